"""Modules: the pieces of a model that share no part with the rest, and so act as single parts."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.waiting import steady_kinks
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, VOTE, Gate, GatePace, LoadNode, Node, PoolNode, Wiring
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, simplest
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, Repair
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.structure import is_unchanging
from drbd_dsl.shortcuts import Shortcut

SUMS_OF_RATES = Shortcut("sums of rates")
"""A series of exponential parts is one exponential part."""

NEVER_FAILS: Exponential = Exponential(0)
MAX_PHASES = 64
"""A gamma law with a whole shape up to this may be written as a row of exponential phases, a state for each."""
_MAX_RATE_BITS = 4096
"""Rates are summed exactly. Past this size of denominator, multiplying the reliabilities is the quicker way."""
_REMAINDER_ROUNDINGS = 16
"""A remainder is read through the inverse of one law and a quotient of another, each of which magnifies rounding."""


class Remainder(NamedTuple):
    """What is left of a spare after a wait under `dormant`: its own law resumed, or a law for each switch time."""

    dormant: Lifetime
    then: Lifetime | Callable[[Fraction], Lifetime]


class RepairedPart(NamedTuple):
    """A part that is repaired or proof-tested. What it gives to the module above it depends on the query."""

    law: Lifetime
    repair: Maintenance
    name: str
    """That of the first such part, for a refusal."""


@attrs.define(eq=False, repr=False, getstate_setstate=False)
class Module:
    """One part, or gates and paces over leaves that are modules themselves.

    A module has no names in it, so equal ones are one object, and are computed once. Make one with `part`,
    `part_for`, `remainder` or `composite`.
    """

    law: Lifetime | None = None
    """Its law, if it is a part or a series of exponential parts, without repair."""
    repaired: RepairedPart | None = None
    remainder: Remainder | None = None
    traits: Traits = attrs.field(default=Traits())
    """Those of `law`."""
    gates: tuple[Gate, ...] = ()
    """Operands first."""
    root: int = 0
    """The gate that fails when the module does."""
    paces: tuple[GatePace, ...] = ()
    leaves: tuple["Module", ...] = ()
    networks: tuple[Wiring, ...] = ()
    """The graphs of its network gates."""
    nodes: tuple[Node, ...] = ()
    """The data of its pools and loads."""
    first_leaves: tuple["Occurrence", ...] = ()
    """Its leaves where it first occurs, to name their parts in a refusal."""
    size: int = 1
    """How many leaves and gates it has at all depths."""
    roundings: float = 1.0
    """Roughly how many rounding errors its value gathers."""
    memoryless: bool = False
    """Whether it can be written as a Markov chain."""
    dynamic: bool = False
    """Whether order or speed matters anywhere in it."""
    paced: bool = False
    """Whether speed does."""
    dead_at_start: bool = False
    """Whether it may fail at time 0."""
    timeless: bool = False
    """Whether all its parts are `Bernoulli`, and so fail at time 0 or never. Then any gate is Boolean logic."""
    jumps: bool = False
    """Whether it holds a fixed life or a mission, so that its CDF may jump."""
    timed: bool = False
    """Whether it holds a mission."""
    holds_repair: bool = False
    """Whether it is a repaired part, or has one at any depth. Then only a `Program` for a query can compute it."""

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        """A field that an earlier release didn't pickle takes its default."""
        for field in attrs.fields(Module):
            setattr(self, field.name, state.get(field.name, field.default))

    @property
    def inert(self) -> bool:
        """Whether it is a part that fails at time 0 or never."""
        return self.law is not None and self.memoryless and self.traits.log_scale == float("inf")

    @property
    def is_vote(self) -> bool:
        """Whether it is one static gate over its leaves, each once and in order."""
        gate, count = self.gates[-1], len(self.leaves)
        is_only_gate = count == self.root == len(self.gates) - 1
        return is_only_gate and gate.kind is VOTE and 0 < gate.needed <= count and gate.operands == tuple(range(count))

    def speeds(self) -> Iterator[tuple[int, mpq]]:
        """Each leaf gate with each speed but 1 that a pace, a pool or a load can give it."""
        yield from ((leaf, pace.speed) for pace in self.paces for leaf in pace.leaves)
        for gate in self.gates if self.nodes else ():
            node = self.nodes[gate.leaf] if gate.is_node else None
            if isinstance(node, PoolNode):
                yield from (wait for wait in zip(gate.operands[node.mains :], node.dormancies) if wait[1] != 1)
            elif isinstance(node, LoadNode):
                yield from ((unit, speed) for unit in gate.operands for speed in node.speeds[1:])


class Occurrence(NamedTuple):
    """One place where a module occurs in a model. Unlike the module, it knows the names of its parts."""

    module: Module
    leaves: tuple["Occurrence", ...] = ()
    name: str | None = None
    """The name, if it is a part."""


def part(law: Lifetime) -> Module:
    """The module of one part. A law that is an exponential or a Bernoulli one by another name is stored as that."""
    timeless = isinstance(law, Bernoulli)
    law = simplest(law)
    traits = law._traits()
    return Module(
        law=law,
        traits=traits,
        roundings=1 if timeless else 2 + traits.stiffness,  # a fixed chance is an exact number, rounded once
        timeless=timeless,
        memoryless=isinstance(law, Bernoulli) or law._phase_rates(MAX_PHASES) is not None,
        dead_at_start=traits.dead_at_start,
        jumps=isinstance(law, Fixed),
    )


def part_for(component: Component, *, is_struck: bool = False) -> Module:
    """The module of a component, with its repair if that makes any difference. A common cause may strike any part."""
    law = component.lifetime or NEVER_FAILS
    is_stopped = isinstance(component.repair, Repair) and component.repair.replacement_time > 0
    if component.repair is None or (is_unchanging(law) and not is_struck and not is_stopped):
        return part(law)
    return Module(repaired=RepairedPart(law, component.repair, component.name), holds_repair=True)


def remainder(dormant: Lifetime, then: Lifetime | Callable[[Fraction], Lifetime]) -> Module:
    """The module of a spare's life after the switch. The next leaf after it is a stopwatch for the switch time."""
    own = then._traits() if isinstance(then, Lifetime) else dormant._traits()._replace(dead_at_start=False)
    if own.dead_at_start:
        raise UnsupportedError(f"a spare with dormant= can't resume in {then!r}, which may be dead at the start")
    kinks = () if isinstance(then, Lifetime) else steady_kinks(then)
    return Module(
        remainder=Remainder(dormant, then),
        traits=Traits(own.log_scale, kinks, digits=own.digits, log_least=own.log_least),
        roundings=_REMAINDER_ROUNDINGS * (2 + own.stiffness + dormant._traits().stiffness),
    )


def stopwatch(breaks: tuple[Fraction, ...]) -> Module:
    """A leaf that never fails, whose age is a spare's switch time. The spare's law has its breaks at these ages."""
    module = part(NEVER_FAILS)
    module.traits = module.traits._replace(kinks=breaks)
    return module


class Blueprint(NamedTuple):
    """All that identifies a composite module. The fields are those of `Module`."""

    gates: tuple[Gate, ...]
    root: int
    paces: tuple[GatePace, ...]
    leaves: tuple[Module, ...]
    networks: tuple[Wiring, ...] = ()
    nodes: tuple[Node, ...] = ()


def composite(blueprint: Blueprint, first_leaves: tuple[Occurrence, ...]) -> Module:
    """The module of some gates over other modules."""
    gates, root, paces, leaves, networks, nodes = blueprint
    counts, is_dynamic = Counter(leaves), bool(paces) or max(gates).is_dynamic
    is_maintained = bool(nodes) and max(gates).is_maintained
    timings = len({gate.timing for gate in gates if gate.timing}) if is_dynamic else 0
    timeless = not (is_maintained or timings) and all(leaf.timeless for leaf in counts)
    # A leaf is one level of a diagram: a product and a sum, of half a rounding each. A group's outcomes are more.
    own_roundings = 1 + len(leaves) * (2 + timings if is_dynamic and not timeless else 1)
    module = Module(
        gates=gates,
        root=root,
        paces=paces,
        leaves=leaves,
        networks=networks,
        nodes=nodes,
        first_leaves=first_leaves,
        size=len(gates) + sum([leaf.size * count for leaf, count in counts.items()]),
        roundings=own_roundings + sum([leaf.roundings * count for leaf, count in counts.items()]),
        memoryless=not (is_maintained or timings) and all(leaf.memoryless for leaf in counts),
        dynamic=is_dynamic or any(leaf.dynamic for leaf in counts),
        dead_at_start=any(leaf.dead_at_start for leaf in counts) or _uses_always(gates, root),
        timeless=timeless,
        jumps=timings > 0 or any(leaf.jumps for leaf in counts),
        timed=timings > 0 or any(leaf.timed for leaf in counts),
        holds_repair=is_maintained or any(leaf.holds_repair for leaf in counts),
    )
    module.paced = any(module.speeds()) or any(leaf.paced for leaf in counts)
    if module.is_vote and gates[-1].is_series and (law := law_of_series(counts)):
        module.law, module.traits, module.roundings = law, law._traits(), part(law).roundings
    return module


def _uses_always(gates: tuple[Gate, ...], root: int) -> bool:
    always = {index for index, gate in enumerate(gates) if gate == ALWAYS_GATE}
    return bool(always) and (root in always or any(always.intersection(gate.operands) for gate in gates))


def law_of_series(counts: Counter[Module]) -> Exponential | None:
    """The one exponential law of so many of each of these in series, if they have one."""
    if not SUMS_OF_RATES.is_on:
        return None
    rate = mpq(0)
    for leaf, count in counts.items():
        if not isinstance(leaf.law, Exponential) or rate.denominator.bit_length() > _MAX_RATE_BITS:
            return None
        rate += count * mpq(leaf.law.rate)
    return Exponential(fraction_of(rate))


def leaves_of(module: Module) -> list[Occurrence]:
    """Its leaves, with the names that they have where it first occurs."""
    return [named._replace(module=leaf) for leaf, named in zip(module.leaves, module.first_leaves)]


def names_in(occurrences: Iterable[Occurrence]) -> list[str]:
    """The names of their parts at all depths, from left to right."""
    found: dict[str, None] = {}
    stack = list(occurrences)[::-1]
    while stack:
        occurrence = stack.pop()
        stack += reversed(occurrence.leaves)
        if occurrence.name is not None:
            found[occurrence.name] = None
    return list(found)
