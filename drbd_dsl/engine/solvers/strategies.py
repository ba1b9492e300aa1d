"""The choice of a solver for an entangled group: named strategies, tried in order until one stays within the limits."""

import math
from collections.abc import Callable, Hashable
from enum import Enum, auto
from functools import cached_property, partial
from typing import TypeAlias

import attrs
from gmpy2 import mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.compile.slots import Shape, shape_of
from drbd_dsl.engine.like_parts.causes import shared_cause_in
from drbd_dsl.engine.like_parts.loads import SharedLoad, shared_load_in
from drbd_dsl.engine.like_parts.moves import system_of_load, system_of_pool
from drbd_dsl.engine.like_parts.pools import Pool, pool_in
from drbd_dsl.engine.limits import Limits
from drbd_dsl.engine.solvers.integrals import NestedIntegrals
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.solver import GroupSolver
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.engine.solvers.tabled import choice
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.exponential import system_of
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.explorer import TransitionSystem
from drbd_dsl.shortcuts import Shortcut

_FEW_STATES = 300
"""In hardware floats, a chain with about this many states more than it has leaves costs what one integral does."""
_FEW_STATES_FOR_MANY_DIGITS = 3000
"""Beyond 15 digits quadrature slows down about ten times more than a chain does."""
_FEW_LIKE_STATES = 3000
"""A chain with more states than this takes longer to build than the tables of the same group."""
_RETRY_BELOW = 0.7
"""Once a small chain has failed, it is tried inside that group only on groups below this share of its size."""
_FEW_STAGES = 64
"""Running integrals are worth it while the states grow in step with the leaves: this many, and four for each."""


Explored: TypeAlias = dict[Hashable, tuple[TransitionSystem[mpq], list[mpq]]]
"""By the key of a shape, the transition system of the first such group, and the rates that it had."""


class Purpose(Enum):
    """What a program is compiled for. That decides which solvers it may hold."""

    NUMBERS = auto()
    NUMBERS_WITHOUT_TABLES = auto()
    """For laws or times at which the tables of a pool or a load have failed."""
    FORMULA = auto()
    """Only Markov chains and nested integrals, which can be written out."""
    GENERIC_FORMULA = auto()
    """The same, but an independent block is read by its own law and never written out, as in the Coq library."""
    EXACT = auto()
    """Only Markov chains, which have closed forms."""
    INTEGRALS = auto()
    """Only nested integrals, even for exponential parts."""

    @property
    def is_numbers(self) -> bool:
        return self in (Purpose.NUMBERS, Purpose.NUMBERS_WITHOUT_TABLES)


@attrs.define(slots=False)
class Problem:
    """A group to solve, and the terms on which to solve it."""

    group: EntangledGroup
    module: Module
    limits: Limits
    digits: int
    purpose: Purpose
    chain_ceilings: dict[Module, float]
    """Shared by a whole program: for a module, the size of group from which a small chain isn't worth trying."""
    explored: Explored

    @cached_property
    def shape(self) -> Shape | None:
        return shape_of(self.group) if self.may_be_a_chain else None

    def solver_of(self, system: TransitionSystem[mpq]) -> MarkovSolver:
        """From the group's transition system, whose slots are its rates. That is kept for other groups of its shape."""
        if self.shape:
            self.explored[self.shape.key] = system, self.shape.rates
        return MarkovSolver(system.bound(mpq), self.group)

    @cached_property
    def leaves(self) -> list[Module]:
        return [self.group.module_leaves[position] for position in self.group.leaf_positions]

    @cached_property
    def size(self) -> int:
        return sum(leaf.size for leaf in self.leaves)

    @property
    def may_be_a_chain(self) -> bool:
        """Whether every leaf is memoryless, and the purpose allows a Markov chain."""
        return self.purpose is not Purpose.INTEGRALS and all(leaf.memoryless for leaf in self.leaves)

    @property
    def needs_a_chain(self) -> bool:
        """Whether integrals are ruled out, or have nothing to gain because every leaf is a single phase."""
        is_plain = all(isinstance(leaf.law, Exponential | Bernoulli) for leaf in self.leaves)
        return self.may_be_a_chain and (is_plain or self.purpose is Purpose.EXACT)

    @cached_property
    def pool(self) -> Pool | None:
        return pool_in(self.group)

    @cached_property
    def load(self) -> SharedLoad | None:
        return shared_load_in(self.group, self.limits.states)

    @property
    def allowance_for_tables(self) -> choice.Allowance | None:
        """None if tables are ruled out. They count as integrals nested two deep."""
        if self.purpose is not Purpose.NUMBERS or self.max_dimensions < TabledSolver.dimensions:
            return None
        return choice.Allowance(self.digits, self.max_dimensions, self.limits.dimensions is not None)

    @property
    def max_dimensions(self) -> int:
        return self.limits._dimensions_at(self.digits)


@attrs.frozen
class Strategy(Shortcut):
    """One way to solve groups."""

    solve: Callable[[Problem], GroupSolver | None]
    """Gives None if the group isn't of its kind. Raises `TooLarge` with the reason if it is, and yet is declined."""
    is_general: bool = False
    """Whether it takes every group of its laws, so that its reason for declining is the first to tell the user."""
    is_trial: bool = False
    """Whether it is a quick try within limits of its own, so that its reason is of no use to the user."""


def _explored_before(problem: Problem) -> GroupSolver | None:
    """The transition system of an earlier group that differs only in its rates, with this group's in their slots."""
    if not problem.shape or not (known := problem.explored.get(problem.shape.key)):
        return None
    system, slots = known
    rates = dict(zip(slots, problem.shape.rates))

    def new_rate(slot: mpq) -> mpq:
        return rates[slot] if slot else slot

    return MarkovSolver(system.bound(new_rate), problem.group)


def _chain_of_like_parts(problem: Problem) -> GroupSolver | None:
    """A pool or a shared load of exponential parts, whose states are numbers of parts."""
    if not problem.may_be_a_chain:
        return None
    most = problem.limits.states
    if problem.purpose is Purpose.NUMBERS and problem.digits <= choice.QUICK_DIGITS:
        most = min(most, _FEW_LIKE_STATES + problem.size)
    system = system_of_pool(problem.pool, most) if problem.pool else problem.load and system_of_load(problem.load, most)
    return problem.solver_of(system) if system else None


def _pool_tables(
    choose: Callable[[Pool, choice.Allowance], TabledSolver | None], problem: Problem
) -> GroupSolver | None:
    """A sequence or a pool of spares with any laws, from the times at which each position asks for spares."""
    if not (allowance := problem.allowance_for_tables) or not problem.pool:
        return None
    return choose(problem.pool, allowance)


def _load_tables(problem: Problem) -> GroupSolver | None:
    """A shared load with any laws, from tables over the survivors' age and the time that remains."""
    if not (allowance := problem.allowance_for_tables) or not problem.load:
        return None
    if len(outcomes := {state.outcome for state in problem.load.states.values()}) == 1:  # enough units can't fail
        return MarkovSolver(Chain({0: mpq(1)}, [{}], list(outcomes)))
    return choice.for_load(problem.load, allowance)


def _shared_cause_tables(problem: Problem) -> GroupSolver | None:
    """Pools and sequences with any laws, from one integral over the time at which the block that they share fails."""
    if not (allowance := problem.allowance_for_tables) or not problem.group.nodes or problem.pool or problem.load:
        return None
    if not (shared := shared_cause_in(problem.group)):
        raise TooLarge("hold a fixed life, or depend on each other through more than one supply, cause or switch")
    return choice.for_shared_cause(shared, allowance)


def _small_chain(problem: Problem) -> GroupSolver | None:
    """Erlang phases and inner modules written out into one chain, if that stays small."""
    if not problem.may_be_a_chain or problem.needs_a_chain:
        return None
    ceiling = problem.chain_ceilings.get(problem.module, math.inf)
    if problem.size < ceiling:
        few = _FEW_STATES if problem.digits <= 15 else _FEW_STATES_FOR_MANY_DIGITS
        try:
            return problem.solver_of(
                system_of(Automaton(problem.group, lambda _: True, problem.limits.states, problem.size + few))
            )
        except TooLarge:
            ceiling = problem.size * _RETRY_BELOW  # so that a long sequence of spares doesn't try again at every link
    problem.chain_ceilings.update(dict.fromkeys(problem.leaves, ceiling))
    return None


def _single_integral(problem: Problem) -> GroupSolver | None:
    """One integral over the laws of memoryless modules, each of which is then a small chain of its own."""
    if not problem.may_be_a_chain or problem.needs_a_chain:
        return None
    return _integrals(problem, lambda leaf: leaf.jumps, min(1, problem.max_dimensions))


def _markov_chain(problem: Problem) -> GroupSolver | None:
    if not problem.may_be_a_chain:
        return None
    return problem.solver_of(system_of(Automaton(problem.group, lambda _: True, problem.limits.states)))


def _running_integrals(problem: Problem) -> GroupSolver | None:
    """Leaves in which only order matters are written out, since running integrals cost less than tables of them."""
    if problem.purpose is Purpose.GENERIC_FORMULA:
        return None
    if not any(leaf.dynamic and not leaf.paced and not leaf.memoryless for leaf in problem.leaves):
        return None

    def is_opened(leaf: Module) -> bool:
        return leaf.jumps or (leaf.dynamic and not leaf.paced)

    return _integrals(problem, is_opened, min(1, problem.max_dimensions), _FEW_STAGES + 4 * problem.size)


def _nested_integrals(problem: Problem) -> GroupSolver | None:
    return None if problem.needs_a_chain else _integrals(problem, lambda leaf: leaf.jumps, problem.max_dimensions)


def _integrals(
    problem: Problem, is_opened: Callable[[Module], bool], dimensions: int, trial_states: int | None = None
) -> NestedIntegrals:
    """A leaf that holds a fixed life is always opened, as an integral over its density would miss the jump."""
    automaton = Automaton(problem.group, is_opened, problem.limits.states, trial_states)
    return NestedIntegrals(Stages(automaton, dimensions))


STRATEGIES = (
    Strategy("transition system of the same shape", _explored_before),
    Strategy("Markov chain of like parts", _chain_of_like_parts, is_trial=True),
    Strategy("small Markov chain", _small_chain),
    Strategy("tables of a sequence or a series", partial(_pool_tables, choice.for_series)),
    Strategy("tables of a pool under gates", partial(_pool_tables, choice.for_gates)),
    Strategy("tables of a pool with an odd spare", partial(_pool_tables, choice.for_odd_spare)),
    Strategy("tables of three unlike spares", partial(_pool_tables, choice.for_unlike_spares)),
    Strategy("tables of a shared load", _load_tables),
    Strategy("single integral over modules", _single_integral, is_trial=True),
    Strategy("Markov chain", _markov_chain, is_general=True),
    Strategy("running integrals", _running_integrals, is_trial=True),
    Strategy("tables of pools with a shared cause", _shared_cause_tables),
    Strategy("nested integrals", _nested_integrals, is_general=True),
)


def choose_solver(problem: Problem) -> GroupSolver:
    """The solver of the first strategy that takes the group. Or else `TooLarge`, with the reasons why they declined."""
    reasons: dict[Strategy, str] = {}
    with progress.task("following the order of failures", way_out="estimate the answer with simulate"):
        for strategy in STRATEGIES:
            try:
                if strategy.is_on and (solver := strategy.solve(problem)):
                    return solver
            except TooLarge as error:
                reasons[strategy] = str(error)  # not the error itself, whose traceback holds the automaton
    general = next((why for by, why in reasons.items() if by.is_general), "need a strategy that is switched off")
    special = dict.fromkeys(why for by, why in reasons.items() if not (by.is_general or by.is_trial or why == general))
    if special:
        general += f"; the methods for pools and loads decline them, as they {', and '.join(special)}"
    raise TooLarge(general)
