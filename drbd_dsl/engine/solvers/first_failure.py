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
from drbd_dsl.engine.compile.modules import MAX_PHASES, Module, Occurrence, RepairedPart, law_of_series, names_in, part
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.solver import ModuleDiagram, Source
from drbd_dsl.engine.states.products import diagram_chain, vote_chain
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.markov.chain import Chain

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
        self._first_life = cache(_first_life)

    def diagram_of(self, module: Module) -> ModuleDiagram:
        """Raises `UnsupportedError` if what is not in series is no Markov chain, or too large a one."""
        if module.repaired:
            return self._series([module])
        if module.is_vote and module.gates[-1].is_series:
            return self._series(module.leaves)
        in_series: set[int] = set()
        if not module.is_vote:
            in_series = _in_series(found := self._structure_of(module))
            if not any(module.leaves[at].holds_repair for at in found.leaves if at is not None and at not in in_series):
                return found
        rest = MarkovSolver(self._chain_to_failure(module, in_series))
        return self._series([module.leaves[at] for at in sorted(in_series)], rest)

    def _series(self, leaves: Sequence[Module], *others: Source) -> ModuleDiagram:
        """A series of these sources, in which the exponential lives are one."""
        lives = [self._first_life(leaf.repaired) if leaf.repaired else leaf for leaf in leaves]
        exponential = Counter(life for life in lives if isinstance(life.law, Exponential))
        if exponential and (law := law_of_series(exponential)):
            lives = [part(law), *(life for life in lives if life not in exponential)]
        count = len(lives) + len(others)
        return ModuleDiagram(vote(1, count, self._limits.nodes), [*lives, *others], [None] * count)

    def _chain_to_failure(self, top: Module, always_up: set[int]) -> Chain:
        """From the chains of the modules below it, leaves first. Only its own ends when it fails."""
        occurrences = [leaf for at, leaf in enumerate(_leaves_of(top)) if at not in always_up]
        names, modules = names_in(occurrences), [occurrence.module for occurrence in occurrences]
        for occurrence in occurrences:
            if (module := occurrence.module).gates and not module.law:
                occurrences += _leaves_of(module)
            elif module not in self._chains:
                self._chains[module] = _chain_of_part(occurrence)
        try:
            for module in postorder(modules, self._below):
                if module not in self._chains:
                    self._chains[module] = self._product(module, set(), ends_in_failure=False)
            return self._product(top, always_up, ends_in_failure=True)
        except TooLarge as error:
            raise UnsupportedError(
                f"for their first failure under repair, the parts {listed(names)} {error}; "
                f"pass higher limits=Limits(...), {_WAYS_OUT}"
            ) from None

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


def _leaves_of(module: Module) -> list[Occurrence]:
    """Its leaves, with the names that they have where it first occurs."""
    return [named._replace(module=leaf) for leaf, named in zip(module.leaves, module.first_leaves)]


def _first_life(repaired: RepairedPart) -> Module:
    """The part without its repair. A proof test also renews a part that works, which only a constant hazard ignores."""
    hazard = repaired.law._constant_hazard()
    if isinstance(repaired.repair, Repair) or (hazard and not hazard.dead):
        return part(repaired.law)
    raise UnsupportedError(
        f'each proof test renews "{repaired.name}", whose law is {repaired.law!r:.60}, and the first failure of a '
        f"proof-tested part is computed only for an exponential life; {_WAYS_OUT}"
    )


def _chain_of_part(occurrence: Occurrence) -> Chain:
    """A part passes through its exponential phases and fails. If it is repaired, it then starts anew."""
    module = occurrence.module
    law, repair = module.repaired[:2] if module.repaired else (module.law, None)
    if law is None:
        raise _no_chain(occurrence, "waits under a law of its own")
    if isinstance(repair, ProofTest):
        raise _no_chain(occurrence, "is proof-tested")
    if repair and repair.mttr is None:
        raise _no_chain(occurrence, f"has {repair!r:.80}")
    renewed, dead, dead_on_arrival = as_new(law) if repair else law, mpq(0), mpq(0)
    if (first := law._constant_hazard()) and (new := renewed._constant_hazard()):
        rates, dead, dead_on_arrival = [new.rate], mpq(first.dead), mpq(new.dead)
    elif renewed is not law or not (rates := list(law._phase_rates(MAX_PHASES) or ())):
        raise _no_chain(occurrence, f"has the law {law!r:.60}")
    ageing = [{phase + 1: mpq(rate)} if rate else {} for phase, rate in enumerate(rates)]
    mending = {0: (1 - dead_on_arrival) / mpq(repair.mttr)} if repair and repair.mttr and dead_on_arrival < 1 else {}
    starts = {state: chance for state, chance in ((0, 1 - dead), (len(rates), dead)) if chance}
    return Chain(starts, [*ageing, mending], [WORKS] * len(rates) + [FAILS])


def _no_chain(occurrence: Occurrence, reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"{listed(names_in([occurrence]))} {reason}, and the first failure of redundant parts under repair is "
        f"computed only for exponential or Erlang lives with Repair or none; {_WAYS_OUT}"
    )


def _in_series(found: ModuleDiagram) -> set[int]:
    """The positions of a module's leaves in series: with such a leaf down, no path of the diagram leads to WORKS."""
    outcomes = [(WORKS, FAILS) if isinstance(source, Module) else source.outcomes for source in found.sources]
    leaves = {variable: at for variable, at in enumerate(found.leaves) if at is not None}
    paths = Cofactors[int](found.diagram, [dict.fromkeys(some, 1) for some in outcomes]).given(list(leaves), WORKS)
    return {at for at, (_, if_down) in zip(leaves.values(), paths) if not if_down}
