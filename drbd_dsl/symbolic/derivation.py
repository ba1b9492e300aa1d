"""Write out a compiled model as expressions."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import TypeAlias

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.arguments import checked_limits
from drbd_dsl.engine import (
    MarkovChain,
    Module,
    NestedIntegrals,
    Odds,
    Program,
    Purpose,
    Source,
    Stages,
    names_in,
)
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import TooLarge, UnsupportedError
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

    def __init__(self, root: Module, limits: Limits, purpose: Purpose = Purpose.FORMULA) -> None:
        self._limits = attrs.evolve(checked_limits(limits), dimensions=MAX_NESTING)
        self.program = program = Program(root, self._limits, 15, purpose)
        self.integrated = [solver.stages for solver in program.solvers if isinstance(solver, NestedIntegrals)]
        self._slopes: dict[Module, Expression] = {}
        self.tails: dict[Module, tuple[Expression, Expression]] = {}
        for module in program.order:
            if module not in program.diagrams:
                self.tails[module] = Read("R", module, TIME), Read("F", module, TIME)
                continue
            try:
                self.tails[module] = self._composite(module)
            except TooLarge as error:
                raise UnsupportedError(
                    f"the orders in which {listed(names_in(module.first_leaves))} may fail are too many to write out: "
                    f"they {error}; reliability(block, t) doesn't need to"
                ) from None

    def _composite(self, module: Module) -> tuple[Expression, Expression]:
        diagram, sources, _ = self.program.diagrams[module]
        works, fails = diagram.tails([self._outcomes(source) for source in sources])
        return lift(works), lift(fails)

    def _outcomes(self, source: Source) -> Outcomes:
        if isinstance(source, Module):
            return dict(enumerate(self.tails[source]))
        if isinstance(source, MarkovChain):
            return {outcome: Chance(source, outcome) for outcome in source.outcomes}
        if isinstance(source, NestedIntegrals):
            return self._group(source.stages)
        raise TypeError(f"a program compiled for a formula holds {source.method}")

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
            if isinstance(node, Read) and node.module in self.program.diagrams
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
                    names = listed(names_in(module.first_leaves))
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
        ages, total = dict.fromkeys(range(len(self.stages.leaves)), START), dict[int, Expression]()
        weights = self.stages.start_weights(lambda leaf: (self._read("R", leaf, ages), self._read("F", leaf, ages)))
        for state, weight in weights.items():
            _gather(total, self._from(state, START, ages, 2, 0), lift(weight).__mul__)
        return total

    def _read(self, kind: Kind, leaf: int, ages: _Ages) -> Expression:
        module = self.stages.leaves[leaf]
        return read(kind, module, ages[leaf], ages[leaf + 1] if module.remainder else START)

    def _from(self, state: int, now: Form, ages: _Ages, variable: int, steps: int) -> Outcomes:
        """The weight of each outcome at t, from entering `state` at `now`. `variable` is the first that is free."""
        stages, stage = self.stages, self.stages.transitions[state]
        key = state, now, variable, *(ages[n] for n in stage.speeds)
        if key in self.known:
            return self.known[key]
        if len(self.known) > self.most or steps > MAX_NESTING:
            raise TooLarge(f"need over {self.most:,} terms (Limits.states), or {MAX_NESTING} failures in a row")

        def aged(time: Form) -> _Ages:
            return {n: ages[n] + (time - now) * speed for n, speed in stage.speeds.items()}

        def onward(failed: Collection[int], to: int, time: Form, free: int) -> Outcomes:
            then, found = aged(time), dict[int, Expression]()
            survival = math.prod([self._read("R", n, then) for n in stages.dropped(state, to, failed)], start=ONE)
            _gather(found, self._from(to, time, then, free, steps + 1), survival.__mul__)
            return found

        final, weight = aged(TIME), ONE
        odds: dict[int, Odds[Expression]] = {}
        for n in stages.live(state):
            works, failed = self._read("R", n, final), self._read("F", n, final)
            if n not in stages.watched:
                odds[n] = Odds(works, failed)
            elif stage.settled:
                since = failed - self._read("F", n, ages) if stage.speeds[n] else ZERO
                odds[n] = Odds(works, since, self._read("R", n, ages))
            else:
                weight *= works
        total = self.known[key] = {}
        _gather(total, stages.final_outcomes(state, odds), weight.__mul__)
        y = Form.variable(variable)
        for n, to in stage.failures.items():
            leaf, then = stages.leaves[n], aged(y)
            measure = Read("F", leaf, then[n], then[n + 1] if leaf.remainder else START)
            for outcome, body in onward([n], to, y, variable + 1).items():
                whole = self._read("F", n, final) - self._read("F", n, ages)
                share = whole if body is ONE else Integral(variable, now, measure, body)
                total[outcome] = total.get(outcome, ZERO) + share
        due: dict[
            Form, frozenset[int]
        ] = {}  # lives that end at one instant do so whatever the variables are, or almost never
        for n, life in stages.fixed.items():
            if frozenset([n]) in stage.deadlines:
                time = now + (UNIT * life - ages[n]) * (1 / stage.speeds[n])
                due[time] = due.get(time, frozenset()) | {n}
        for time, leaves in due.items():
            n = min(leaves)
            happens = self._read("R", n, ages) * self._read("F", n, final)
            _gather(total, onward(leaves, stage.deadlines[leaves], time, variable), happens.__mul__)
        return total


def _gather(
    total: Outcomes, more: Mapping[int, Expression | int], scale: Callable[[Expression | int], Expression]
) -> None:
    for outcome, weight in more.items():
        if (scaled := scale(weight)) is not ZERO:
            total[outcome] = total.get(outcome, ZERO) + scaled
