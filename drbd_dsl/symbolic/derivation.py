"""Write out a compiled model as expressions."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import Module, names_in
from drbd_dsl.engine.limits import Limits, TooLarge
from drbd_dsl.engine.program import Origin, Program
from drbd_dsl.engine.solvers.markov import Chain
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.engine.states.residuals import NEVER, NOW, ZERO_BIT, members
from drbd_dsl.engine.states.residuals import ZERO as AT_ZERO
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.questions import checked_limits
from drbd_dsl.symbolic.expressions import (
    ONE,
    START,
    TIME,
    UNIT,
    ZERO,
    Chance,
    Expression,
    Form,
    Integral,
    Kind,
    Read,
    derivative,
    everything,
    lift,
    read,
)

Outcomes: TypeAlias = dict[int, Expression]
_Ages: TypeAlias = Mapping[int, Form]

MAX_NESTING = 20


class Derivation:
    """The reliability and the CDF of each module of a plan, as functions of t."""

    def __init__(self, root: Module, limits: Limits, *, chains_only: bool = False) -> None:
        self._limits = attrs.evolve(checked_limits(limits), dimensions=MAX_NESTING)
        self.program = program = Program(root, self._limits, 15, chains_only=chains_only)
        self._slopes: dict[Module, Expression] = {}
        self.tails: dict[Module, tuple[Expression, Expression]] = {}
        for module in program.order:
            if module not in program.routines:
                self.tails[module] = Read("R", module, TIME), Read("F", module, TIME)
                continue
            try:
                self.tails[module] = self._composite(module)
            except TooLarge as error:
                raise UnsupportedError(
                    f"the orders in which {listed(names_in(module.places))} may fail are too many to write out: "
                    f"they {error}; reliability(block, t) doesn't need to"
                ) from None

    def _composite(self, module: Module) -> tuple[Expression, Expression]:
        diagram, sources, _ = self.program.routines[module]
        works, fails = diagram.tails([self._outcomes(source) for source in sources])
        return lift(works), lift(fails)

    def _outcomes(self, source: Origin) -> Outcomes:
        if isinstance(source, Module):
            return dict(enumerate(self.tails[source]))
        if isinstance(source, Chain):
            return {outcome: Chance(source, outcome) for outcome in source.outcomes}
        return self._group(source)

    def _group(self, stages: Stages) -> Outcomes:
        return _Histories(stages, self._limits.states).outcomes()

    def definition(self, module: Module, kind: Kind) -> Expression:
        if kind == "f" and module not in self._slopes:
            self._slopes[module] = ZERO - derivative(self.tails[module][0])
        return self._slopes[module] if kind == "f" else self.tails[module][kind == "F"]

    def uses(self, node: Expression) -> Sequence[Expression]:
        """All that is directly below a node, the definition of a module that it reads included."""
        return (
            self.tails[node.module]
            if isinstance(node, Read) and node.module in self.program.routines
            else everything(node)
        )

    def require_nesting(self, most: int, mend: str) -> None:
        """Refuse, by the names of its parts, the first module whose integrals are nested deeper."""
        depths: dict[Expression, int] = {}
        for module, tails in self.tails.items() if self.program.integrated else ():
            for top in tails:
                for node in postorder([top], lambda node: () if node in depths else self.uses(node)):
                    depths[node] = isinstance(node, Integral) + max([depths[n] for n in self.uses(node)], default=0)
                if depths[top] > most:
                    names = listed(names_in(module.places))
                    raise UnsupportedError(
                        f"the parts {names} need integrals nested {depths[top]} deep or more; {mend}"
                    )


class _Histories:
    """Sums over the orders in which a group's watched leaves may fail, with an integral for each time of failure.

    A watched leaf enters each product once: by its density when it fails, or else by its reliability at the age at
    which it stops mattering, or at the end. A fixed life needs no integral, only R(age now)·F(age at the end).
    """

    def __init__(self, stages: Stages, most: int) -> None:
        self.stages, self.most = stages, most
        self.known: dict[object, Outcomes] = {}

    def outcomes(self) -> Outcomes:
        automaton, total = self.stages.automaton, dict[int, Expression]()
        ages = dict.fromkeys(range(len(automaton.leaves)), START)
        weights, examined = {automaton.first: ONE}, 0

        def move(state: int, leaves: int, by: int, weight: Expression) -> None:
            to = automaton.replace(state, leaves, by)
            weights[to] = weights.get(to, ZERO) + weight * self._survival(self._gone(state, to) & examined, ages)

        for n in members(self.stages.watched & automaton.live[automaton.first]):
            leaf = automaton.leaves[n]
            if leaf.dead_at_start or leaf.inert:
                earlier, weights = weights, {}
                for state, weight in earlier.items():
                    if not (leaf.inert and automaton.live[state] >> n & 1):
                        weights[state] = weights.get(state, ZERO) + weight
                    else:
                        move(state, 1 << n, NEVER, weight * self._read("R", n, ages))
                    if leaf.dead_at_start and automaton.live[state] >> n & 1:
                        move(state, 1 << n, AT_ZERO, weight * self._read("F", n, ages))
                examined |= 1 << n
        earlier, weights = weights, {}
        for state, weight in earlier.items():
            move(state, ZERO_BIT, NOW, weight)
        for state, weight in weights.items():
            _gather(total, self._from(state, START, ages, 2, 0), weight.__mul__)
        return total

    def _read(self, kind: Kind, leaf: int, ages: _Ages) -> Expression:
        module = self.stages.leaves[leaf]
        return read(kind, module, ages[leaf], ages[leaf + 1] if module.remainder else START)

    def _gone(self, state: int, to: int) -> int:
        return self.stages.automaton.live[state] & ~self.stages.automaton.live[to]

    def _survival(self, leaves: int, ages: _Ages) -> Expression:
        return math.prod([self._read("R", n, ages) for n in members(leaves & self.stages.watched)], start=ONE)

    def _from(self, state: int, now: Form, ages: _Ages, variable: int, steps: int) -> Outcomes:
        """The weight of each outcome at t, from entering `state` at `now`. `variable` is the first that is free."""
        stages, stage = self.stages, self.stages.stages[state]
        key = state, now, variable, *(ages[n] for n in stage.speeds)
        if key in self.known:
            return self.known[key]
        if len(self.known) > self.most or steps > MAX_NESTING:
            raise TooLarge(f"need over {self.most:,} terms (Limits.states), or {MAX_NESTING} failures in a row")

        def aged(time: Form) -> _Ages:
            return {n: ages[n] + (time - now) * speed for n, speed in stage.speeds.items()}

        def onward(failed: int, to: int, time: Form, free: int) -> Outcomes:
            then, found = aged(time), dict[int, Expression]()
            survival = self._survival(self._gone(state, to) & ~failed, then)
            _gather(found, self._from(to, time, then, free, steps + 1), survival.__mul__)
            return found

        final, roots, weight = aged(TIME), stages.automaton.states[state][0], ONE
        odds: dict[int, tuple[Expression, Expression, Expression | None]] = {}
        for n in members(stages.automaton.live[state] & ~stages.stopwatches):
            works, failed = self._read("R", n, final), self._read("F", n, final)
            if not stages.watched >> n & 1:
                odds[n] = works, failed, None
            elif stage.settled:
                since = failed - self._read("F", n, ages) if stage.speeds[n] else ZERO
                odds[n] = works, since, self._read("R", n, ages)
            else:
                weight *= works
        if not stage.settled:
            roots = stages.automaton.terms.replace(roots, stages.watched, NEVER)
        total = self.known[key] = {}
        _gather(total, stages.spread(roots, odds), weight.__mul__)
        y = Form.variable(variable)
        for n, to in stage.steps:
            leaf, then = stages.leaves[n], aged(y)
            measure = Read("F", leaf, then[n], then[n + 1] if leaf.remainder else START)
            for outcome, body in onward(1 << n, to, y, variable + 1).items():
                whole = self._read("F", n, final) - self._read("F", n, ages)
                share = whole if body is ONE else Integral(variable, now, measure, body)
                total[outcome] = total.get(outcome, ZERO) + share
        due: dict[Form, int] = {}  # lives that end at one instant do so whatever the variables are, or almost never
        for n, life in stages.fixed.items():
            if 1 << n in stage.deadlines:
                time = now + (UNIT * life - ages[n]) * (1 / stage.speeds[n])
                due[time] = due.get(time, 0) | 1 << n
        for time, leaves in due.items():
            n = members(leaves)[0]
            happens = self._read("R", n, ages) * self._read("F", n, final)
            _gather(total, onward(leaves, stage.deadlines[leaves], time, variable), happens.__mul__)
        return total


def _gather(total: Outcomes, more: Mapping[int, Expression], scale: Callable[[Expression], Expression]) -> None:
    for outcome, weight in more.items():
        if (scaled := scale(weight)) is not ZERO:
            total[outcome] = total.get(outcome, ZERO) + scaled
