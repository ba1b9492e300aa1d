"""Choose how to compute each module that a plan needs: a diagram, whose sources are leaves, chains or integrals."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import Diagram, Source, decide, visiting_order, vote
from drbd_dsl.engine.compile.groups import Division, divide, groups_of, undivided
from drbd_dsl.engine.compile.modules import LEAF, Module, is_vote, names_in
from drbd_dsl.engine.limits import Limits, TooLarge
from drbd_dsl.engine.solvers.breakpoints import Features
from drbd_dsl.engine.solvers.integrals import Layout
from drbd_dsl.engine.solvers.markov import Chain
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.engine.states.automaton import Automaton, Group
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import log_exact
from drbd_dsl.numerics.exact import fraction_of

Origin: TypeAlias = Module | Chain | Stages

_FEW_LOOSE = 4
_FEW_STAGES = 64
_FEW_STATES = 300
_FEW_STATES_FOR_MANY_DIGITS = 3000


class Routine(NamedTuple):
    diagram: Diagram
    sources: list[Origin]
    leaves: list[int | None]
    """For each source that is a leaf of the module, its position among them."""


def inputs(source: Origin) -> list[Module]:
    return [source] if isinstance(source, Module) else source.leaves[1:] if isinstance(source, Stages) else []


class Program:
    """With `chains_only` no group is integrated, as exact results need."""

    def __init__(self, root: Module, limits: Limits, digits: int, *, chains_only: bool = False) -> None:
        self.root, self._limits, self._digits, self._chains_only = root, limits, digits, chains_only
        self.routines: dict[Module, Routine] = {}
        self._ceilings: dict[Module, float] = {}
        self._traits: dict[Module, Traits] = {}
        self._layouts: dict[Stages, Layout] = {}
        self.order = postorder([root], self.below)
        """The modules that get computed, leaves first."""
        sources = [source for routine in self.routines.values() for source in routine.sources]
        self.chains = [source for source in sources if isinstance(source, Chain)]
        self.integrated = [source for source in sources if isinstance(source, Stages)]
        self.size = len(self.order) + sum(len(routine.diagram.asks) for routine in self.routines.values())

    def copies(self, kind: type[Chain | Stages]) -> int:
        """How many groups of this kind errors add up over, counting each place where one occurs."""
        counts: dict[Module, int] = {}
        for module in self.order if (self.chains if kind is Chain else self.integrated) else ():
            sources = self.routines[module].sources if module in self.routines and not module.law else []
            counts[module] = sum(isinstance(s, kind) + sum(counts[leaf] for leaf in inputs(s)) for s in sources)
        return counts.get(self.root, 0)

    def scales(self) -> Iterator[float]:
        """The logarithms of the times and speeds that the model turns on."""
        yield from (module.traits.log_scale for module in self.order)
        speeds = {speed for stages in self.integrated for speed in stages.automaton.factors}
        rates = {rate for chain in self.chains for rate in (chain.fastest, chain.slowest)}
        yield from (-log_exact(x) for x in speeds | rates if x)

    def below(self, module: Module) -> list[Module]:
        if module.law or module.remainder:
            return []
        return list(dict.fromkeys(leaf for source in self.routine(module).sources for leaf in inputs(source)))

    def routine(self, module: Module) -> Routine:
        if module not in self.routines:
            try:
                self.routines[module] = self._compile(module)
            except TooLarge as error:
                raise refusal(names_in(module.places), error) from None
        return self.routines[module]

    def _compile(self, module: Module) -> Routine:
        if is_vote(module):
            count = len(module.leaves)
            return Routine(vote(module.gates[-1][0], count, self._limits.nodes), [*module.leaves], [*range(count)])
        return self._diagram(module, divide(module))

    def _diagram(self, module: Module, division: Division) -> Routine:
        gates, owners = division
        ends = {index: -1 - index for index, (code, _) in enumerate(gates) if code == LEAF} | owners
        order = visiting_order(gates, module.root, ends)
        roots: dict[int, list[int]] = {}
        for gate in order:
            if gate in ends:
                roots.setdefault(ends[gate], []).append(gate)
        loose = [module.leaves[gates[tops[0]][1][0]] for owner, tops in roots.items() if owner < 0]
        is_lopsided = len(roots) - 1 == len(loose) <= _FEW_LOOSE < max(map(len, roots.values())) - len(loose)
        if is_lopsided and module.memoryless and all(leaf.law for leaf in loose):
            # A group runs until all its gates are settled. If it has many, it is smaller with the rest taken in.
            return self._diagram(module, undivided(module))
        groups = groups_of(module, division, {owner: tops for owner, tops in roots.items() if owner >= 0})
        origins: list[Origin] = []
        sources, leaves = [], []
        for owner, tops in reversed(roots.items()):
            leaves.append(None if owner >= 0 else gates[tops[0]][1][0])
            origin = self._solver(module, groups[owner]) if owner >= 0 else module.leaves[gates[tops[0]][1][0]]
            origins.append(origin)
            sources.append(Source(tops, (0, 1) if isinstance(origin, Module) else origin.outcomes))
        is_bare = len(order) == len(sources) == 1
        diagram = vote(1, 1, 1) if is_bare else decide(gates, order, sources, self._limits.nodes)
        return Routine(diagram, origins, leaves)

    def _solver(self, module: Module, group: Group) -> Chain | Stages:
        """A small chain if there is one. Failing that a single integral over modules, a large chain, or nested ones."""
        positions = [operands[0] for _, (code, operands) in group.gates if code == LEAF]
        leaves, most = [module.leaves[position] for position in positions], self._limits.states

        deepest = self._limits._dimensions_at(self._digits)

        def chain(states: int) -> Chain:
            return Chain(Automaton(group, lambda _: True, most, states))

        def stages(dimensions: int) -> Stages:
            return Stages(Automaton(group, lambda leaf: leaf.jumps, most), dimensions)

        def merged() -> Stages:
            """With the leaves in which only order matters written out: running integrals cost less than tables."""
            room = _FEW_STAGES + 4 * sum(leaf.size for leaf in leaves)
            opened = Automaton(group, lambda leaf: leaf.jumps or (leaf.dynamic and not leaf.paced), most, room)
            return Stages(opened, min(1, deepest))

        options: list[Callable[[], Chain | Stages]] = [lambda: stages(deepest)]
        if any(leaf.dynamic and not leaf.paced and not leaf.memoryless for leaf in leaves):
            options.insert(0, merged)
        if all(leaf.memoryless for leaf in leaves):
            options = [lambda: chain(most)]
            if not self._chains_only and not all(isinstance(leaf.law, Exponential | Bernoulli) for leaf in leaves):
                size, ceiling = sum(leaf.size for leaf in leaves), self._ceilings.get(module, math.inf)
                if size < ceiling:
                    with suppress(TooLarge):
                        return chain(size + (_FEW_STATES if self._digits <= 15 else _FEW_STATES_FOR_MANY_DIGITS))
                    ceiling = size * 0.7  # so that a long chain of spares doesn't try again at every link
                self._ceilings.update(dict.fromkeys(leaves, ceiling))
                options = [lambda: stages(min(1, deepest)), *options, lambda: stages(deepest)]
        errors = []
        for option in options:
            try:
                return option()
            except TooLarge as error:
                errors.append(TooLarge(*error.args))  # without its traceback, which holds the automaton
        cause = errors[1 if len(errors) > 2 else -1]  # that of the large chain, if there was one
        raise refusal(names_in(module.places[position] for position in positions), cause)

    def layout(self, stages: Stages) -> Layout:
        if stages not in self._layouts:
            traits = [self.traits(leaf) for leaf in stages.leaves]
            kinks = Features(stages, {n: [mpq(age) for age in t.kinks] for n, t in enumerate(traits)})
            peaks = Features(stages, {n: [mpq(age) for age in t.peaks] for n, t in enumerate(traits)})
            scales = [t.log_scale - log_exact(fastest) for t, fastest in zip(traits, top_speeds(stages))]
            self._layouts[stages] = Layout(stages, kinks, peaks, scales, all(t.smooth for t in traits))
        return self._layouts[stages]

    def traits(self, top: Module) -> Traits:
        """Where a module's law has features, and its shortest scale."""
        for module in postorder([top], lambda module: () if module in self._traits else self.below(module)):
            if module.law or module.remainder:
                self._traits[module] = module.traits
            elif module not in self._traits:
                found = [self._traits_of(source) for source in set(self.routines[module].sources)]
                self._traits[module] = Traits(
                    min([traits.log_scale for traits in found], default=math.inf),
                    tuple({age for traits in found for age in traits.kinks}),
                    tuple({Fraction(float(age)) for traits in found for age in traits.peaks}),
                    smooth=all(traits.smooth for traits in found),
                )
        return self._traits[top]

    def _traits_of(self, source: Origin) -> Traits:
        if isinstance(source, Module):
            return self._traits[source]
        if isinstance(source, Chain):
            return Traits(-log_exact(source.fastest), smooth=True)
        layout = self.layout(source)
        kinks, peaks = (
            tuple(fraction_of(age) for age in features.overall()) for features in (layout.kinks, layout.peaks)
        )
        return Traits(min(layout.log_scales), kinks, peaks, smooth=layout.smooth)


def top_speeds(stages: Stages) -> list[mpq]:
    """For each leaf, a speed of 1 or more that it never passes."""
    return [
        max([mpq(1), *(s.speeds.get(n, mpq(0)) for s in stages.stages.values())]) for n in range(len(stages.leaves))
    ]


def refusal(names: list[str], error: TooLarge) -> UnsupportedError:
    higher = "pass higher limits=Limits(...), or " if "Limits." in str(error) else ""
    return UnsupportedError(
        f"the parts {listed(names)} are entangled, and together {error}; "
        f"{higher}estimate the answer with simulate(block, n, seed=...)"
    )
