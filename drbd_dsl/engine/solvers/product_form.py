"""Crews over a static diagram in the long run, without the order of their queues.

With c fitters, a set of j parts is down with the chance that it would have if each had its own, times ∏ i/min(i, c) for
i up to j, and scaled to add up to 1. A working part fails at its mean rate, whatever else is down. This is the product
form of a closed network of queues. It holds for any laws of life, and under time sharing for any laws of repair too. A
crew that takes parts in turn needs one exponential time for all its jobs.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.circuit import Circuit, Variable
from drbd_dsl.bdd.counting import Sums, Tally, weighted_sums
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.compile.circuits import boolean_gates, diagram_of
from drbd_dsl.engine.compile.gates import LEAF, NEVER_GATE, VOTE, CrewNode, Gate, GateKind
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.queries import InTheLongRun, Query
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Input, Laws
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Array, Digits
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.numerics.periods import common_period
from drbd_dsl.shortcuts import Shortcut

PRODUCT_FORM = Shortcut("the product form of crews")

_STATIC = (LEAF, VOTE, GateKind.NETWORK, GateKind.POSITION, GateKind.CREW)
_GUARD_BITS = 32
"""For the roundings of the sums, which are a few for each part."""
_MOST_IN_LONG_DOUBLES = 300
"""Up to this many parts, their 11 spare bits do as well, and their range holds the greatest weight, 300!, with ease."""


def product_form(
    module: Module, gates: Mapping[int, Gate], root: int, query: Query, max_nodes: int
) -> GroupSolver | None:
    """The solver of one of a module's gates. None unless only crews that have the product form tie its leaves."""
    if not isinstance(query, InTheLongRun) or module.paces or not PRODUCT_FORM.is_on:
        return None
    below = {number: gates[number] for number in postorder([root], lambda number: gates[number].operands)}
    crews = [(gate, module.nodes[gate.leaf]) for gate in below.values() if gate.kind is GateKind.CREW]
    if not crews or any(gate.kind not in _STATIC for gate in below.values()):
        return None
    queues: list[tuple[int, list[int]]] = []
    for gate, crew in crews:
        parts = {number: module.leaves[gates[number].leaf] for number in gate.operands}
        queued = {number: part.repaired.repair for number, part in parts.items() if part.repaired}
        if not isinstance(crew, CrewNode) or not _has_product_form(crew, list(queued.values())):
            return None
        queues.append((crew.size, list(queued)))
    plain = [NEVER_GATE] * (max(below) + 1)
    for number, gate in below.items():
        if gate.kind is GateKind.POSITION:
            plain[number] = Gate(VOTE, (gates[gate.operands[0]].operands[gate.needed],), 1)
        elif gate.kind is not GateKind.CREW:
            plain[number] = gate
    return ProductForm(module, plain, root, queues, max_nodes, hidden_only=query.hidden_only)


def _has_product_form(crew: CrewNode, repairs: Sequence[Repair | ProofTest]) -> bool:
    """A planned stop that takes time is a job for the crew like any other."""
    at_once = [repair for repair in repairs if isinstance(repair, Repair)]
    means = {repair.mttr for repair in at_once} | {each.replacement_time for each in at_once if each.replacement_time}
    return len(at_once) == len(repairs) and (crew.time_sharing or (len(means) <= 1 and None not in means))


class ProductForm(GroupSolver):
    """It reads each leaf as if that had its own crew. `queues` has each crew's size, and the gates of its parts."""

    method = "the product form of crews"
    integrates = False
    outcomes = (WORKS, FAILS)

    def __init__(
        self,
        module: Module,
        gates: Sequence[Gate],
        root: int,
        queues: Sequence[tuple[int, Sequence[int]]],
        max_nodes: int,
        *,
        hidden_only: bool,
    ) -> None:
        leaves = [number for number, gate in enumerate(gates) if gate.kind is LEAF]
        logic = tuple(boolean_gates(gates, module.networks, (), max_nodes))
        self._diagram, asked = diagram_of(Circuit(logic, root, tuple(Variable((n,)) for n in leaves)), max_nodes)
        order = {number: at for at, number in enumerate(dict.fromkeys([*(v.gates[0] for v in asked), *leaves]))}
        self.inputs = [Input(module.leaves[gates[number].leaf], mpq(1)) for number in order]
        self.states = self._diagram.size
        self._queues = [(size, sorted(order[number] for number in parts)) for size, parts in queues if parts]
        intervals = [_test_intervals(leaf) for leaf, _ in self.inputs]
        self._period = common_period(interval for some in intervals for interval in some)
        self._is_counted = [bool(some) or not hidden_only for some in intervals]

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        works, fails, _ = self._sums(laws, times, with_rates=False)
        return {WORKS: works, FAILS: fails}

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        return {Change(WORKS, FAILS): self._sums(laws, times, with_rates=True)[-1]}

    def _sums(self, laws: Laws, times: Array, *, with_rates: bool) -> list[Array]:
        """The `Sums`, scaled so that the two chances add up to 1."""
        ar, readings = laws.accuracy.ar, {leaf: laws.read(leaf, times) for leaf, _ in self.inputs}
        tails = [readings[leaf].tails for leaf, _ in self.inputs]
        rates = [readings[i.module].pdf if with_rates and c else None for i, c in zip(self.inputs, self._is_counted)]
        is_small = ar is FLOAT64 and LONG_DOUBLE.bits > ar.bits and len(tails) <= _MOST_IN_LONG_DOUBLES
        wide = LONG_DOUBLE if is_small else Digits(ar.bits + _GUARD_BITS)

        def carried(values: Array) -> Array:
            return wide.convert(values[:1] if (values == values[0]).all() else values)

        with wide.active():
            sums: Sums = weighted_sums(
                self._diagram,
                [[carried(tail) for tail in both] for both in tails],
                [None if rate is None else carried(rate) for rate in rates],
                [Tally(parts, wide.array(_weights(size, len(parts)))) for size, parts in self._queues],
            )
            total = wide.full(times.shape, 0) + sums.works + sums.fails
            shares = [np.asarray(each / total) for each in sums]
        return [ar.convert(share) for share in shares]

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        found = [traits_of(leaf) for leaf, _ in self.inputs]
        kinks, peaks = (tuple({*sum(ages, ())}) for ages in zip(*((each.kinks, each.peaks) for each in found)))
        return Traits(min(each.log_scale for each in found), kinks, peaks, smooth=all(each.smooth for each in found))

    def rates(self) -> Iterable[mpq]:
        return ()

    @property
    def period(self) -> Fraction | None:
        return None if self._period is None else fraction_of(self._period)

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return mpq(0)


def _weights(size: int, parts: int) -> Iterable[mpq]:
    return accumulate((mpq(down, min(down, size)) for down in range(1, parts + 1)), mul, initial=mpq(1))


def _test_intervals(top: Module) -> set[Fraction]:
    parts = (module.repaired for module in postorder([top], lambda module: module.leaves))
    return {part.repair.interval for part in parts if part and isinstance(part.repair, ProofTest)}
