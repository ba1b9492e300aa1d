"""A plan made ready to compute: for each module a decision diagram, whose variables are its leaves and its groups."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import DecisionDiagram, Variable, decide, visiting_order, vote
from drbd_dsl.engine.compile.gates import LEAF
from drbd_dsl.engine.compile.groups import Division, EntangledGroup, divide, groups_of, undivided
from drbd_dsl.engine.compile.modules import Module, names_in
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.solvers.markov import MarkovChain
from drbd_dsl.engine.solvers.solver import GroupSolver, Input
from drbd_dsl.engine.solvers.strategies import Problem, Purpose, choose_solver
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import log_exact
from drbd_dsl.shortcuts import Shortcut

Source: TypeAlias = Module | GroupSolver
"""What gives the chances of one variable of a diagram. The sources of a diagram are independent."""

VOTES = Shortcut("votes")
"""The diagram of one vote over independent leaves is written down directly."""
LOOSE_PARTS = Shortcut("loose parts join a group with many roots")

_FEW_LOOSE = 4
"""Each part that joins a group may double its states, so only this many do."""


class ModuleDiagram(NamedTuple):
    diagram: DecisionDiagram
    sources: list[Source]
    """One for each variable."""
    leaves: list[int | None]
    """For each source that is a leaf of the module, its position among them."""


def inputs(source: Source) -> Sequence[Input]:
    """The modules whose laws a source needs."""
    return [Input(source, mpq(1))] if isinstance(source, Module) else source.inputs


class Program:
    """The diagrams of all the modules that a question needs. `digits` only guides the choice of solvers."""

    def __init__(self, root: Module, limits: Limits, digits: int, purpose: Purpose = Purpose.NUMBERS) -> None:
        self.root, self._limits, self._digits, self._purpose = root, limits, digits, purpose
        self.diagrams: dict[Module, ModuleDiagram] = {}
        self._chain_ceilings: dict[Module, float] = {}
        self._traits: dict[Module, Traits] = {}
        self.order = postorder([root], self.below)
        """The modules that get computed, leaves first."""
        self.solvers = [s for found in self.diagrams.values() for s in found.sources if isinstance(s, GroupSolver)]
        self.chains = [solver for solver in self.solvers if isinstance(solver, MarkovChain)]
        self.integrated = [solver for solver in self.solvers if solver.integrates]
        self.size = len(self.order) + sum(len(found.diagram.asks) for found in self.diagrams.values())

    def occurrences(self, solvers: Sequence[GroupSolver]) -> int:
        """How often these solvers occur in the model. Their errors add up over all the places."""
        counts: dict[Module, int] = {}
        chosen = set(solvers)
        for module in self.order if solvers else ():
            sources = self.diagrams[module].sources if module in self.diagrams and not module.law else []
            counts[module] = sum((s in chosen) + sum(counts[leaf] for leaf, _ in inputs(s)) for s in sources)
        return counts.get(self.root, 0)

    def scales(self) -> Iterator[float]:
        """The logarithms of the times and speeds that the model turns on."""
        yield from (module.traits.log_scale for module in self.order)
        yield from (-log_exact(rate) for solver in self.solvers for rate in solver.rates() if rate)

    def below(self, module: Module) -> list[Module]:
        """The modules whose laws this one is computed from."""
        if module.law or module.remainder:
            return []
        sources = dict.fromkeys(self.diagram_of(module).sources)
        return list(dict.fromkeys(leaf for source in sources for leaf, _ in inputs(source)))

    def diagram_of(self, module: Module) -> ModuleDiagram:
        if module not in self.diagrams:
            try:
                self.diagrams[module] = self._compile(module)
            except TooLarge as error:
                raise refusal(names_in(module.first_leaves), error) from None
        return self.diagrams[module]

    def _compile(self, module: Module) -> ModuleDiagram:
        if module.is_vote and VOTES.is_on:
            count = len(module.leaves)
            diagram = vote(module.gates[-1].needed, count, self._limits.nodes)
            return ModuleDiagram(diagram, [*module.leaves], [*range(count)])
        return self._diagram(module, divide(module))

    def _diagram(self, module: Module, division: Division) -> ModuleDiagram:
        gates, owners = division
        # Each variable gets a number: that of its group, or a negative one for a loose leaf, which is in no group.
        variable_of = {index: -1 - index for index, gate in enumerate(gates) if gate.kind is LEAF} | owners
        order = visiting_order(gates, module.root, variable_of)
        roots: dict[int, list[int]] = {}
        for gate in order:
            if gate in variable_of:
                roots.setdefault(variable_of[gate], []).append(gate)
        loose = [module.leaves[gates[tops[0]].leaf] for owner, tops in roots.items() if owner < 0]
        is_lopsided = len(roots) - 1 == len(loose) <= _FEW_LOOSE < max(map(len, roots.values())) - len(loose)
        if is_lopsided and module.memoryless and all(leaf.law for leaf in loose) and LOOSE_PARTS.is_on:
            # A group runs until all its roots are settled. If it has many, it is smaller with the rest taken in.
            return self._diagram(module, undivided(module))
        groups = groups_of(module, division, {owner: tops for owner, tops in roots.items() if owner >= 0})
        sources: list[Source] = []
        variables, leaves = [], []
        for owner, tops in reversed(roots.items()):
            leaves.append(None if owner >= 0 else gates[tops[0]].leaf)
            source = self._solver(module, groups[owner]) if owner >= 0 else module.leaves[gates[tops[0]].leaf]
            sources.append(source)
            variables.append(Variable(tops, (0, 1) if isinstance(source, Module) else source.outcomes))
        is_bare = len(order) == len(variables) == 1
        diagram = vote(1, 1, 1) if is_bare else decide(gates, order, variables, self._limits.nodes)
        return ModuleDiagram(diagram, sources, leaves)

    def _solver(self, module: Module, group: EntangledGroup) -> GroupSolver:
        try:
            return choose_solver(
                Problem(group, module, self._limits, self._digits, self._purpose, self._chain_ceilings)
            )
        except TooLarge as error:
            raise refusal(names_in(module.first_leaves[position] for position in group.leaf_positions), error) from None

    def traits(self, top: Module) -> Traits:
        """The shortest scale, the kinks and the peaks of a module's law."""
        for module in postorder([top], lambda module: () if module in self._traits else self.below(module)):
            if module.law or module.remainder:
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


def refusal(names: list[str], error: TooLarge) -> UnsupportedError:
    """The error for the user: which parts passed which limit, and the ways out."""
    higher = "pass higher limits=Limits(...), or " if "Limits." in str(error) else ""
    return UnsupportedError(
        f"the parts {listed(names)} are entangled, and together {error}; "
        f"{higher}estimate the answer with simulate(block, n, seed=...)"
    )
