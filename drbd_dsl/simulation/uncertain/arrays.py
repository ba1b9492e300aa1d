"""The answers for a batch of draws, from one compiled model whose numbers are arrays."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.terms import Component
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.slopes import cofactors_of, failure_rate
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.markov.batches import mean_passage
from drbd_dsl.measures.asked import Question, Span
from drbd_dsl.numerics.arithmetic import FLOAT64, Array
from drbd_dsl.numerics.exact import exact, fraction_of, plain
from drbd_dsl.numerics.expression import in_floats
from drbd_dsl.repair.schedule import common_period, dates
from drbd_dsl.simulation.uncertain.compiling import Gates, Step
from drbd_dsl.simulation.uncertain.draws import Columns
from drbd_dsl.simulation.uncertain.interpolation import Interpolant
from drbd_dsl.simulation.uncertain.sources import Chances, Moment, Numbers, Reader, VaryingChain, reader_of, two_way

_MAX_FLOATS = 10_000_000
"""Held at once by the diagrams and chains, but for a small factor."""
_TOLERANCE = 1e-6
"""Between two rules of quadrature. Each halving of the step about doubles the digits, so the finer has far more."""
_HALVINGS = 8
_INTERVAL, _HALF_LINE = range(-3, 3), range(-44, 24)
"""The reach of each map. An integrand that is not negligible at an end keeps the rules from agreeing."""


class ArrayModel(NamedTuple):
    """The steps that compute a model, and the question to put to it."""

    steps: list[Step]
    question: Question
    is_long_run: bool
    typical: float
    """The answer at the parameters' own values."""

    def at(self, columns: Columns, size: int) -> Array:
        """The answer for each draw, or NaN where doubles can't be trusted with it."""
        floats = sum(step.diagram.size if isinstance(step, Gates) else 1 for step in self.steps)
        floats += sum(step.labels.size**2 for step in self.steps if isinstance(step, VaryingChain))
        answers, width = np.empty(size), max(2, _MAX_FLOATS // floats // 2)
        for first in range(0, size, width):
            some = {parameter: column[first : first + width] for parameter, column in columns.items()}
            with np.errstate(all="ignore"):
                answers[first : first + width] = self._answers(some, min(width, size - first))
        return answers

    def _answers(self, columns: Columns, size: int) -> Array:
        suspects = np.zeros(size, dtype=bool)
        numbers = cache(lambda number: np.broadcast_to(in_floats(number, columns, suspects), size))
        (_, kind, t, options, _), steps = self.question, self.steps
        chain = steps[0]
        if kind.span is Span.LIFE and len(steps) == 2 and isinstance(chain, VaryingChain) and chain.labels.max() == FAILS:
            return mean_passage(*chain.bound(numbers), chain.labels != WORKS)
        readers = [_reader(step, numbers, columns, size) for step in steps]

        def read(moment: Moment) -> Array:
            """The chances of WORKS and FAILS, and if it is needed the frequency of failure."""
            needs_frequency = kind.end is None and kind.span is not Span.LIFE
            return self._read([reader and reader(moment) for reader in readers], size, needs_frequency)

        if kind.span is Span.LIFE:
            return _integral(partial(_on_half_line, self.typical), _HALF_LINE, lambda age: read(Moment(Fraction(0), age))[WORKS])
        if self.is_long_run:
            period = fraction_of(common_period(test.interval for test in self._tests) or mpq(0))
            found = self._mean(read, Fraction(0), period, in_the_long_run=True)
        else:
            end = plain(exact(t, "the time"))
            start = plain(exact(options.get("start", 0), "start")) if kind.span is Span.PERIOD else end
            found = self._mean(read, start, end, in_the_long_run=False)
        if kind.span is Span.LONG_RUN:
            return np.asarray(found[FAILS if kind.is_bad else WORKS] / found[-1])
        return np.asarray(found[-1]) if kind.end is None else engine.tail_of((found[WORKS], found[FAILS]), kind.end)

    @property
    def _tests(self) -> set[ProofTest]:
        repairs = (step.repair for step in self.steps if isinstance(step, Component))
        return {repair for repair in repairs if isinstance(repair, ProofTest)}

    def _mean(self, read: Callable[[Moment], Array], start: Fraction, end: Fraction, in_the_long_run: bool) -> Array:
        if start == end:
            return read(Moment(start, 0, in_the_long_run))
        edges, total = {start, end}, np.zeros(1)
        for test in self._tests:
            first = test.first % test.interval if in_the_long_run else test.first
            edges.update(map(fraction_of, dates(*map(mpq, (first, test.interval, start, end)))))
        for low, high in pairwise(sorted(edges)):
            moment = partial(Moment, low, in_the_long_run=in_the_long_run)
            total = total + _integral(partial(_on_interval, float(high - low)), _INTERVAL, lambda x: read(moment(x)))  # noqa: B023
        return total / float(end - start)

    def _read(self, known: list[Chances | None], size: int, needs_frequency: bool) -> Array:
        found: list[Chances] = []
        for step, chances in zip(self.steps, known):
            if isinstance(step, Gates):
                chances = _through(step, [found[index] for index in step.inputs], size, needs_frequency)
            elif self.question.options.get("hidden_only") and not isinstance(getattr(step, "repair", None), ProofTest):
                chances = chances and chances._replace(changes=dict)
            assert chances is not None
            found.append(chances)
        top = found[-1]
        frequency = [top.changes().get((WORKS, FAILS), np.zeros(size))] if needs_frequency else []
        return np.array([top.of[WORKS], top.of[FAILS], *frequency])


def _reader(step: Step, numbers: Numbers, columns: Columns, size: int) -> Reader | None:
    if isinstance(step, Interpolant):
        return lambda _: Chances(dict(enumerate(step.at(columns, size))), dict)
    if isinstance(step, VaryingChain):
        return step.reader(numbers)
    return reader_of(step, numbers) if isinstance(step, Component) else None


def _through(gates: Gates, inputs: list[Chances], size: int, needs_frequency: bool) -> Chances:
    chances = [source.of for source in inputs]
    works, fails = (np.broadcast_to(tail, size) for tail in gates.diagram.tails(chances))
    frequency: Array | int = 0
    if needs_frequency:
        frequency = failure_rate(cofactors_of(gates.diagram, chances, FLOAT64), [each.changes() for each in inputs])
    return two_way(works, fails, lambda: np.broadcast_to(frequency, size))


def _on_interval(length: float, u: float) -> tuple[float, float]:
    """The tanh-sinh map to ages from 0 to `length`, and its slope."""
    ratio = math.exp(-math.pi * math.sinh(u))
    return length / (1 + ratio), length * math.pi * math.cosh(u) * ratio / (1 + ratio) ** 2


def _on_half_line(scale: float, u: float) -> tuple[float, float]:
    """An age that doubles exactly with each unit of u, so that a chain's matrix for it is the square of the last."""
    age = math.ldexp(scale * 2 ** (u % 1), math.floor(u))
    return age, age * math.log(2)


def _integral(rule: Callable[[float], tuple[float, float]], reach: range, function: Callable[[float], Array]) -> Array:
    """The trapezoid rule over the `reach` of a map, halving its step. It is NaN where the last two disagree."""

    def total(offsets: Iterable[float]) -> Array:
        nodes = (rule(whole + offset) for offset in offsets for whole in reach)
        return np.asarray(sum(slope * function(age) for age, slope in nodes))

    estimate = total([0, 0.5]) / 2
    for count in (2**halvings for halvings in range(2, _HALVINGS)):
        coarse, estimate = estimate, estimate / 2 + total(odd / count for odd in range(1, count, 2)) / count
        if not (unsettled := abs(estimate - coarse) > _TOLERANCE * estimate).any():
            break
    return np.where(unsettled, np.nan, estimate)
