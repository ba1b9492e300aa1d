"""A plan made ready to compute: for each module a decision diagram, whose variables are its leaves and its groups."""

import math
from collections import ChainMap
from collections.abc import Iterator, MutableMapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.build import Built
from drbd_dsl.bdd.circuit import Circuit, Variable
from drbd_dsl.bdd.wide import vote
from drbd_dsl.engine.compile.circuits import DIRECT_DIAGRAMS, boolean_gates, diagram_of, leaf_variables
from drbd_dsl.engine.compile.clocks import distributed, earliest_first, with_fixed_lives
from drbd_dsl.engine.compile.groups import Division, EntangledGroup, divide, groups_of, roots_of, undivided
from drbd_dsl.engine.compile.modules import Module, leaves_of, names_in
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.queries import FIRST_FAILURE, FirstFailure, Query
from drbd_dsl.engine.solvers.first_failure import FirstFailures
from drbd_dsl.engine.solvers.maintained import maintained_solver
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.phases import PhaseSolver, is_one_timed_leaf
from drbd_dsl.engine.solvers.product_form import product_form
from drbd_dsl.engine.solvers.repaired import policy_for
from drbd_dsl.engine.solvers.solver import GroupSolver, Input, ModuleDiagram, Source
from drbd_dsl.engine.solvers.strategies import Explored, Problem, Purpose, choose_solver
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import log_exact
from drbd_dsl.repair.policy import Policy
from drbd_dsl.shortcuts import Shortcut

LOOSE_PARTS = Shortcut("loose parts join a group with many roots")
PHASES = Shortcut("phases without orders")
"""Without it, the edges of a mission's phases are fixed lives, whose order among the failures is followed."""

_FEW_LOOSE = 4
"""Each part that joins a group may double its states, so only this many do."""


def inputs(source: Source) -> Sequence[Input]:
    """The modules whose laws a source needs."""
    return [Input(source, mpq(1))] if isinstance(source, Module) else source.inputs


class Program:
    """The diagrams of all the modules that a query needs. `digits` only guides the choice of solvers."""

    def __init__(
        self,
        root: Module,
        limits: Limits,
        digits: int,
        purpose: Purpose = Purpose.NUMBERS,
        query: Query = FIRST_FAILURE,
        like: "Program | None" = None,
    ) -> None:
        """`like` is a program with the same settings. What it has built or explored is not worked out again."""
        self._borrowed: dict[Module, ModuleDiagram] = like.diagrams if like else {}
        self._built: MutableMapping[Circuit, Built] = ChainMap({}, like._built) if like else {}  # adds none to those
        self._explored: Explored = like._explored if like else {}
        if root.holds_repair and not purpose.is_numbers:
            raise UnsupportedError("this question doesn't account for repair; ask it of without_repair(block)")
        self.query = query
        self.policies: dict[Module, Policy] = {}
        """The solver of each repaired part, at a time or in the long run."""
        self.root, self._limits, self._digits, self._purpose = root, limits, digits, purpose
        self.diagrams: dict[Module, ModuleDiagram] = {}
        self._chain_ceilings: dict[Module, float] = {}
        self._traits: dict[Module, Traits] = {}
        self.order = postorder([root], self.below)
        """The modules that get computed, leaves first."""
        self.own_traits = {m: self.policies[m].traits() if m in self.policies else m.traits for m in self.order}
        """Those of the modules that are parts, for this query. The others have the defaults."""
        self.solvers = [s for found in self.diagrams.values() for s in found.sources if isinstance(s, GroupSolver)]
        self.markov = [solver for solver in self.solvers if isinstance(solver, MarkovSolver)]
        self.integrated = [solver for solver in self.solvers if solver.integrates]
        self.tabulates = any(solver.tabulates for solver in self.solvers)
        self.size = len(self.order) + sum(found.diagram.size for found in self.diagrams.values())

    def occurrences(self, solvers: Sequence[Source]) -> int:
        """How often these sources occur in the model. Their errors add up over all the places."""
        counts: dict[Module, int] = {}
        chosen = set(solvers)
        for module in self.order if solvers else ():
            sources = self.diagrams[module].sources if module in self.diagrams and not module.law else []
            counts[module] = sum((s in chosen) + sum(counts[leaf] for leaf, _ in inputs(s)) for s in sources)
        return counts.get(self.root, 0)

    @cached_property
    def roundings(self) -> float:
        """Roughly how many rounding errors the root's value gathers, but for those in Markov chains."""
        found: dict[Module, float] = {}
        for module in self.order if self.root.holds_repair else [self.root]:
            if module in self.policies:
                found[module] = 2 + self.own_traits[module].stiffness
            elif module.holds_repair:
                leaves = [found[leaf] for source in self.diagrams[module].sources for leaf, _ in inputs(source)]
                in_groups = [leaf.roundings for leaf in module.leaves if module.dynamic and not leaf.holds_repair]
                found[module] = 1 + len(leaves) + sum(leaves) + 2 * len(in_groups) + sum(in_groups)
            else:
                found[module] = module.roundings
        return found[self.root]

    def scales(self) -> Iterator[float]:
        """The logarithms of the times and speeds that the model turns on."""
        yield from (traits.log_scale for traits in self.own_traits.values())
        yield from (-log_exact(rate) for solver in self.solvers for rate in solver.rates() if rate)

    def below(self, module: Module) -> list[Module]:
        """The modules whose laws this one is computed from."""
        if module.repaired and not isinstance(self.query, FirstFailure) and module not in self.policies:
            self.policies[module] = policy_for(module.repaired, self.query)
        if module.law or module.remainder or module in self.policies:
            return []
        sources = dict.fromkeys(self.diagram_of(module).sources)
        return list(dict.fromkeys(leaf for source in sources for leaf, _ in inputs(source)))

    def diagram_of(self, module: Module) -> ModuleDiagram:
        if module not in self.diagrams:
            if module.holds_repair and isinstance(self.query, FirstFailure):
                self.diagrams[module] = self._first_failures.diagram_of(module)
            else:
                self.diagrams[module] = self._borrowed.get(module) or self._structure_of(self._purpose, module)
        return self.diagrams[module]

    @cached_property
    def _first_failures(self) -> FirstFailures:
        return FirstFailures(self._limits, *(partial(self._structure_of, p) for p in (self._purpose, Purpose.EXACT)))

    def _structure_of(self, purpose: Purpose, module: Module) -> ModuleDiagram:
        """When the module is down, in terms of its leaves and groups."""
        try:
            return self._compile(module, purpose)
        except TooLarge as error:
            raise refusal(names_in(module.first_leaves), error) from None

    def _compile(self, module: Module, purpose: Purpose) -> ModuleDiagram:
        if module.is_vote and DIRECT_DIAGRAMS.is_on:
            count = len(module.leaves)
            diagram = vote(module.gates[-1].needed, count, self._limits.nodes)
            return ModuleDiagram(diagram, [*module.leaves], [*range(count)])
        division = divide(module := distributed(module))
        if _is_lopsided(division):
            division = undivided(module)
        groups = groups_of(division, earliest_first(division) if module.timed else roots_of(division))
        if any(group.is_maintained and len(group.roots) > 1 for group in groups.values()):
            whole = product_form(module, dict(enumerate(module.gates)), module.root, self.query, self._limits.nodes)
            if whole:  # a group with many roots would have an outcome for each set of them
                return ModuleDiagram(vote(1, 1, self._limits.nodes), [whole], [None])
        solvers = {group.roots[0]: self._solver(module, group, purpose) for group in reversed(groups.values())}
        gates, limit = division.gates, self._limits.nodes
        variables = leaf_variables(gates, division.owners)
        variables += (Variable(tuple(g.roots), tuple(solvers[g.roots[0]].outcomes)) for g in groups.values())
        if division.module.root in solvers:  # one group is all there is
            return ModuleDiagram(vote(1, 1, limit), [solvers[division.module.root]], [None])
        logic = boolean_gates(gates, division.module.networks, division.owners, limit)
        circuit = Circuit(tuple(logic), division.module.root, tuple(variables))
        diagram, variables = self._built.get(circuit) or self._built.setdefault(circuit, diagram_of(circuit, limit))
        firsts = [variable.gates[0] for variable in variables]
        return ModuleDiagram(
            diagram,
            [solvers[gate] if gate in solvers else module.leaves[gates[gate].leaf] for gate in firsts],
            [None if gate in solvers else gates[gate].leaf for gate in firsts],
        )

    def _solver(self, module: Module, group: EntangledGroup, purpose: Purpose) -> GroupSolver:
        positions = group.leaf_positions
        try:
            if group.is_maintained:
                root, *others = group.roots
                quick = None if others else product_form(module, group.gates, root, self.query, self._limits.nodes)
                return quick or maintained_solver(group, leaves_of(module), self.query, self._limits.states)
            if module.timed and any(gate.timing for gate in group.gates.values()):
                if purpose.is_numbers and (solver := self._in_phases(module, group)):
                    return solver
                group = with_fixed_lives(group)
            problem = Problem(group, module, self._limits, self._digits, purpose, self._chain_ceilings, self._explored)
            return choose_solver(problem)
        except TooLarge as error:
            raise refusal(names_in(module.first_leaves[position] for position in positions), error) from None

    def _in_phases(self, module: Module, group: EntangledGroup) -> GroupSolver | None:
        """A group of a mission without repair, if it needn't be followed through its orders of failure."""
        if not PHASES.is_on:
            return None
        if is_one_timed_leaf(group):
            return PhaseSolver(group)
        with suppress(UnsupportedError):  # it is no Markov chain
            return maintained_solver(group, leaves_of(module), None, self._limits.states)
        return None

    def traits(self, top: Module) -> Traits:
        """The shortest scale, the kinks and the peaks of a module's law."""
        for module in postorder([top], lambda module: () if module in self._traits else self.below(module)):
            if module in self.policies:
                self._traits[module] = self.own_traits[module]
            elif module.law or module.remainder:
                self._traits[module] = module.traits
            elif module not in self._traits:
                sources = set(self.diagrams[module].sources)
                found = [self._traits[s] if isinstance(s, Module) else s.traits(self.traits) for s in sources]
                self._traits[module] = Traits(
                    min([traits.log_scale for traits in found], default=math.inf),
                    tuple({age for traits in found for age in traits.kinks}),
                    tuple({Fraction(float(age)) for traits in found for age in traits.peaks}),
                    smooth=all(traits.smooth for traits in found),
                )
        return self._traits[top]


def _is_lopsided(division: Division) -> bool:
    """Whether there is one group with many roots, and beside it only a few memoryless parts.

    A group is followed until all its roots are settled, so it has fewer states with the rest of the module taken in.
    """
    module, gates, owners = division
    if not owners or not module.memoryless or not LOOSE_PARTS.is_on:
        return False
    loose = [module.leaves[gates[variable.gates[0]].leaf] for variable in leaf_variables(gates, owners)]
    roots = list(roots_of(division).values())
    is_alone = len(roots) == 1 and len(loose) <= _FEW_LOOSE < len(roots[0]) - len(loose)
    return is_alone and all(leaf.law for leaf in loose)


def refusal(names: list[str], error: TooLarge) -> UnsupportedError:
    """The error for the user: which parts passed which limit, and the ways out."""
    higher = "pass higher limits=Limits(...), or " if "Limits." in str(error) else ""
    return UnsupportedError(
        f"the parts {listed(names)} are entangled, and together {error}; "
        f"{higher}estimate the answer with simulate(block, n, seed=...)"
    )
