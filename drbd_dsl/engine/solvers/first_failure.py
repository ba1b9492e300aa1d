"""The first failure of a module that holds repair.

A leaf is *in series* if its module can't work without it. Then the module's first failure is the earlier of the leaf's
own and that of the rest with the leaf always up, and those two are independent. So the module is compiled into its
leaves in series, and one Markov chain for the rest. For a part in series, repair comes too late to matter.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS, Cofactors
from drbd_dsl.bdd.wide import vote
from drbd_dsl.engine.compile.gates import LEAF
from drbd_dsl.engine.compile.groups import opened
from drbd_dsl.engine.compile.modules import (
    NEVER_FAILS,
    Module,
    Occurrence,
    RepairedPart,
    law_of_series,
    leaves_of,
    names_in,
    part,
)
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.maintained.reading import part_of
from drbd_dsl.engine.queries import FIRST_FAILURE
from drbd_dsl.engine.solvers.maintained import maintained_solver
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.solver import ModuleDiagram, Source
from drbd_dsl.engine.states.products import diagram_chain, vote_chain
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.markov.chain import Chain
from drbd_dsl.repair.replaced import until_first_down

_WAYS_OUT = "use availability, estimate it with simulate(block, n, seed=...), or ask it of without_repair(block)"
_ALWAYS_UP = Chain({0: mpq(1)}, [{}], [WORKS])


class FirstFailures:
    """Compiles the modules of one program, and keeps the chains of those that may recur.

    `structure_of` gives the diagram of a module as it stands. `exact_structure_of` gives it with a Markov chain for
    every group that can have one.
    """

    def __init__(
        self,
        limits: Limits,
        structure_of: Callable[[Module], ModuleDiagram],
        exact_structure_of: Callable[[Module], ModuleDiagram],
    ) -> None:
        self._limits, self._structure_of, self._exact_structure_of = limits, structure_of, cache(exact_structure_of)
        self._chains: dict[Module, Chain] = {}
        self._first_lives = cache(_first_lives)

    def diagram_of(self, module: Module) -> ModuleDiagram:
        """Raises `UnsupportedError` if what is not in series is no Markov chain, or too large a one."""
        if module.repaired:
            return self._series([module])
        if module.is_vote and module.gates[-1].is_series:
            return self._series(module.leaves)
        in_series: set[int] = set()
        if _is_maintained(module):
            in_series = _plainly_in_series(module)
        elif not module.is_vote:
            in_series = _in_series(found := self._structure_of(module))
            if not any(module.leaves[at].holds_repair for at in found.leaves if at is not None and at not in in_series):
                return found
        others = [leaf for at, leaf in enumerate(module.leaves) if at not in in_series]
        if _is_maintained(module) or _has_clock(module, others) or _needs_a_plant(others):
            rest = chain_to_failure(module, in_series, self._limits)
        else:
            rest = MarkovSolver(self._product_to_failure(module, in_series))
        return self._series([module.leaves[at] for at in sorted(in_series)], rest)

    def _series(self, leaves: Sequence[Module], *others: Source) -> ModuleDiagram:
        """A series of these sources, in which the exponential lives are one."""
        lives = [life for leaf in leaves for life in (self._first_lives(leaf.repaired) if leaf.repaired else [leaf])]
        exponential = Counter(life for life in lives if isinstance(life.law, Exponential))
        if exponential and (law := law_of_series(exponential)):
            lives = [part(law), *(life for life in lives if life not in exponential)]
        count = len(lives) + len(others)
        return ModuleDiagram(vote(1, count, self._limits.nodes), [*lives, *others], [None] * count)

    def _product_to_failure(self, top: Module, always_up: set[int]) -> Chain:
        """From the chains of the independent modules below it, leaves first. Only its own ends when it fails."""
        occurrences = [leaf for at, leaf in enumerate(leaves_of(top)) if at not in always_up]
        names, modules = names_in(occurrences), [occurrence.module for occurrence in occurrences]
        for occurrence in occurrences:
            if (module := occurrence.module).gates and not module.law:
                occurrences += leaves_of(module)
            elif module not in self._chains:
                self._chains[module] = _chain_of_part(occurrence)
        try:
            for module in postorder(modules, self._below):
                if module not in self._chains:
                    self._chains[module] = self._product(module, set(), ends_in_failure=False)
            return self._product(top, always_up, ends_in_failure=True)
        except TooLarge as error:
            raise _too_large(names, error) from None

    def _below(self, module: Module) -> Sequence[Module]:
        sources = () if module in self._chains else self._exact_structure_of(module).sources
        return [source for source in sources if isinstance(source, Module)]

    def _product(self, module: Module, always_up: set[int], *, ends_in_failure: bool) -> Chain:
        most = self._limits.states
        if module.is_vote:
            chains = [self._chains[leaf] for leaf in module.leaves]
            return vote_chain(chains, module.gates[-1].needed, most, ends_in_failure=ends_in_failure)
        diagram, sources, leaves = self._exact_structure_of(module)
        chains = [_ALWAYS_UP if at in always_up else self._chain_of(s, module) for s, at in zip(sources, leaves)]
        return diagram_chain(chains, diagram, most, ends_in_failure=ends_in_failure)

    def _chain_of(self, source: Source, module: Module) -> Chain:
        """An unrepaired group, such as a spare with its main, has the chain of its solver."""
        if isinstance(source, Module):
            return self._chains[source]
        if not isinstance(source, MarkovSolver):
            raise UnsupportedError(
                f"among {listed(names_in(module.first_leaves))} is a spare or an order that is no Markov chain, "
                f"so it can't back up repaired parts in a question on the first failure; {_WAYS_OUT}"
            )
        return source.chain


def _first_lives(repaired: RepairedPart) -> list[Module]:
    """Parts without repair, of which the first to fail does so when this one is first down.

    A proof test may also renew a part that works, which only a constant hazard ignores.
    """
    if isinstance(repaired.repair, Repair):
        return [part(law) for law in until_first_down(repaired.law, repaired.repair, repaired.name)]
    hazard = repaired.law._constant_hazard()
    if not repaired.repair.renews or (hazard and not hazard.dead):
        return [part(repaired.law)]
    raise UnsupportedError(
        f'each proof test renews "{repaired.name}", whose law is {repaired.law!r:.60}, and the first failure of a '
        f"proof-tested part is computed only for an exponential life; {_WAYS_OUT}"
    )


def _chain_of_part(occurrence: Occurrence) -> Chain:
    """A part passes through the phases of its life, and then through those of its repair, if it has one."""
    own = part_of(occurrence)
    down, rates = len(own.life), own.life + (own.repair or (mpq(0),))
    moves = [{phase + 1: rate} if rate else {} for phase, rate in enumerate(rates)]
    ends = (0, 1 - own.dead_on_arrival), (down, own.dead_on_arrival)
    moves[-1] = {end: rates[-1] * chance for end, chance in ends if rates[-1] * chance and end != len(rates) - 1}
    starts = {state: chance for state, chance in ((0, 1 - own.dead_at_start), (down, own.dead_at_start)) if chance}
    return Chain(starts, moves, [WORKS] * down + [FAILS] * (len(rates) - down))


def _in_series(found: ModuleDiagram) -> set[int]:
    """The positions of a module's leaves in series: with such a leaf down, no path of the diagram leads to WORKS."""
    outcomes = [(WORKS, FAILS) if isinstance(source, Module) else source.outcomes for source in found.sources]
    leaves = {variable: at for variable, at in enumerate(found.leaves) if at is not None}
    paths = Cofactors[int](found.diagram, [dict.fromkeys(some, 1) for some in outcomes]).given(list(leaves), WORKS)
    return {at for at, (_, if_down) in zip(leaves.values(), paths) if not if_down}


def _plainly_in_series(module: Module) -> set[int]:
    """The positions of the leaves that the root reaches through series alone, and that no spare or crew involves."""
    gates = module.gates
    reached = postorder([module.root], lambda n: gates[n].operands if gates[n].is_series else ())
    ends = [end for pace in module.paces for end in (pace.start, pace.until, *pace.leaves)]
    involved = postorder([*ends, *(n for n, gate in enumerate(gates) if gate.is_dynamic)], lambda n: gates[n].operands)
    return {gates[n].leaf for n in set(reached).difference(involved) if gates[n].kind is LEAF}


def _is_maintained(module: Module) -> bool:
    return any(gate.is_maintained for gate in module.gates)


def _has_clock(module: Module, leaves: Sequence[Module]) -> bool:
    """Whether a mission is among its own gates, or in these leaves of it."""
    return module.timed and (any(gate.timing for gate in module.gates) or any(leaf.timed for leaf in leaves))


def _needs_a_plant(modules: Sequence[Module]) -> bool:
    """Whether some repaired parts at any depth depend on each other, or on the dates of tests."""
    below = postorder(modules, lambda module: module.leaves if module.holds_repair else ())
    return any(_is_maintained(m) or (m.repaired and isinstance(m.repaired.repair, ProofTest)) for m in below)


def chain_to_failure(module: Module, always_up: set[int], limits: Limits) -> MarkovSolver:
    """The whole of a module as one plant, but for the leaves at these positions, up to its first failure."""
    leaves = [Occurrence(part(NEVER_FAILS)) if at in always_up else leaf for at, leaf in enumerate(leaves_of(module))]
    try:
        return maintained_solver(opened(module), leaves, FIRST_FAILURE, limits.states)
    except TooLarge as error:
        raise _too_large(names_in(leaves), error) from None


def _too_large(names: list[str], error: TooLarge) -> UnsupportedError:
    return UnsupportedError(
        f"for their first failure under repair, the parts {listed(names)} {error}; "
        f"pass higher limits=Limits(...), {_WAYS_OUT}"
    )
