"""What a module would do with one part dead from the start, or perfect, for all the parts of a Markov chain at once.

Either change only starts the chain in another state. So all those starts are explored together, and one backward
pass gives the answer from each.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from copy import copy
from typing import Protocol, TypeVar

import numpy as np
from gmpy2 import mpq

from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.compile.slots import occurrences_in, with_parts
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.like_parts.loads import shared_load_in
from drbd_dsl.engine.like_parts.moves import PoolMoves, own_part
from drbd_dsl.engine.like_parts.pools import pool_in
from drbd_dsl.engine.precision import CompiledModel
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.markov import MarkovSolver
from drbd_dsl.engine.solvers.solver import Source
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.exponential import AutomatonMoves
from drbd_dsl.errors import TooLarge
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.markov.backward import mean_rewards
from drbd_dsl.markov.explorer import explore
from drbd_dsl.numerics.approx import ZERO, Approx
from drbd_dsl.numerics.arithmetic import Array, exact_array
from drbd_dsl.shortcuts import Shortcut

BACKWARD_PASS = Shortcut("one backward pass for all the parts")

_MAX_JUMPS = 2000
"""The pass takes a step for each jump at the fastest rate. Past this many, a closed form for each part is quicker."""
_MORE_STATES = 100
"""It is given up once it needs this many states more than a chain for each change would."""
_MORE_DIGITS = 10
"""A caller that comes back for more digits is taking differences, and will come again for other parts."""

_State = TypeVar("_State", bound=Hashable)


class _Moves(Protocol[_State]):
    def starts(self, odd: Module, *, dead: bool) -> Mapping[_State, mpq]: ...
    def moves(self, state: _State) -> Iterable[tuple[_State, mpq, mpq | int]]: ...
    def outcome(self, state: _State) -> int: ...


def each_part(model: CompiledModel, time: mpq) -> dict[str, "Starts"]:
    """By their names, for those parts in the groups of the model's top module that a backward pass serves."""
    if not time or not BACKWARD_PASS.is_on:
        return {}
    own = {part.name: copy(part.module) for part in occurrences_in(model.plan) if part.name is not None}
    names = {module: name for name, module in own.items()}  # like parts are now told apart by their modules
    leaves = with_parts(model.plan, own, {}).module.leaves
    found: dict[str, Starts] = {}
    for solver in model.program.diagrams[model.program.root].sources:
        if isinstance(solver, MarkovSolver) and solver.group and solver.chain.fastest * time <= _MAX_JUMPS:
            with suppress(TooLarge):
                if _is_load_of_like_units(solver.group, model.limits.states):
                    continue
                starts = _starts_of(model, time, solver.group._replace(module_leaves=leaves), solver.states, names)
                if starts and starts.chain.by_label.keys() <= set(solver.outcomes):  # the diagram knows no others
                    found |= dict.fromkeys(starts.names, starts)
    return found


def _is_load_of_like_units(group: EntangledGroup, max_states: int) -> bool:
    """Then a few units stand for all, and a small chain for each is quicker than the automaton."""
    load = shared_load_in(group, max_states)
    return load is not None and 2 * len(load.units) <= len(group.leaf_positions)


def _starts_of(
    model: CompiledModel, time: mpq, group: EntangledGroup, states: int, names: Mapping[Module, str]
) -> "Starts | None":
    """From the moves of a pool, or else of an automaton. `states` is the size of the group's own chain."""
    most = min(model.limits.states, 2 * len(names) * states + _MORE_STATES)
    if pool := pool_in(group):
        parts = [*pool.all_mains, *(own_part(spare.module) for spare in pool.spares)]
        if all(isinstance(m.law, Exponential) and m.law.rate for m in parts):
            return Starts(model, time, group, PoolMoves(pool), {m: names[m] for m in parts if m in names}, most)
    automaton = Automaton(group, lambda _: True, model.limits.states, most)
    served = {leaf: names[leaf] for leaf in automaton.leaves if leaf in names}
    return Starts(model, time, group, AutomatonMoves(automaton), served, most) if served else None


class Starts:
    """The chain of one group, with two starts for each of the parts in `names`."""

    def __init__(
        self,
        model: CompiledModel,
        time: mpq,
        group: EntangledGroup,
        moves: _Moves[_State],
        names: Mapping[Module, str],
        max_states: int,
    ) -> None:
        self._model, self._time, self._roots = model, time, group.roots
        starts = {(name, dead): moves.starts(odd, dead=dead) for odd, name in names.items() for dead in (False, True)}
        every = {state: mpq(1) for some in starts.values() for state in some}
        system = explore(every, moves.moves, moves.outcome, max_states)
        number = dict(zip(every, system.starts))
        self._starts = {key: {number[state]: chance for state, chance in some.items()} for key, some in starts.items()}
        self.chain, self.names = system.bound(mpq), list(names.values())
        self._passes: dict[int, tuple[float, dict[int, Approx]]] = {}
        """For each end, the digits of the last pass, and what it found."""

    def tail(self, name: str, end: int, digits: float, *, dead: bool) -> Approx:
        """The chance of the module's `end`, if this part is `dead` from the start, or else never fails."""
        if end not in self._passes or self._passes[end][0] < digits:
            more = min(_MORE_DIGITS, self._model.spare_digits) if end in self._passes else 0
            found = self._pass(end, digits + more + math.log10(2))
            self._passes[end] = max(digits + more, min([x.digits for x in found.values()])), found
        found = self._passes[end][1]
        return sum((found[state].times(chance) for state, chance in self._starts[name, dead].items()), ZERO)

    def _pass(self, end: int, digits: float) -> dict[int, Approx]:
        """The reward of a state is the chance of `end`, given the group's outcome in it."""
        model, time, outcomes = self._model, self._time, list(self.chain.by_label)

        def compute(accuracy: Accuracy, index: Array) -> Array:
            program, zero = model.program, accuracy.ar.number(0)
            chances = Evaluation(program, accuracy, time).readings(program.root, exact_array([time])).chances
            diagram, sources, _ = program.diagrams[program.root]

            def given(source: Source, outcome: int) -> Mapping[int, Array | int]:
                if isinstance(source, MarkovSolver) and source.group and source.group.roots == self._roots:
                    return {other: accuracy.ar.full(1, int(other == outcome))[0] for other in source.outcomes}
                return chances(source)

            return np.array([zero + diagram.tails([given(s, outcomes[n]) for s in sources])[end] for n in index])

        solved = model.solve(compute, len(outcomes), (time, time), digits=digits)
        rewards = {outcome: solved.approx(n) for n, outcome in enumerate(outcomes)}
        share = max([reward.error / reward.value for reward in rewards.values() if reward.value], default=0)
        lost = max([reward.error for reward in rewards.values() if not reward.value], default=0)
        found = mean_rewards(self.chain, [rewards[label].value for label in self.chain.labels], time, digits)
        return {state: Approx(mean.value, mean.error + mean.value * share + lost) for state, mean in found.items()}
