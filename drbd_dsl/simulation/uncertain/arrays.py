"""The answers for a batch of draws, from one compiled model whose numbers are arrays."""

import math
from collections.abc import Callable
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
from drbd_dsl.numerics.periods import common_period
from drbd_dsl.repair.schedule import dates
from drbd_dsl.simulation.uncertain.compiling import Gates, Smooth, Step
from drbd_dsl.simulation.uncertain.draws import Columns
from drbd_dsl.simulation.uncertain.sources import Chances, Moment, Numbers, Reader, VaryingChain, reader_of, two_way

_MAX_FLOATS = 10_000_000
"""Held at once by the diagrams and chains, but for a small factor."""
_TOLERANCE = 1e-6
"""Between two rules of quadrature."""
_RULES = (5, 12), (7, 16), (11, 24), (18, 34), (30, 48)
"""Nodes in an octave, and how many octaves to go below the length, and for an endless integral above it too."""


class ArrayModel(NamedTuple):
    """The steps that compute a model, and the question to put to it."""

    steps: list[Step]
    question: Question
    is_long_run: bool
    horizon: float | None
    """Where the period ends, if the answer is a mean over one."""
    typical: float
    """The answer at the parameters' own values."""

    def at(self, columns: Columns, size: int) -> Array:
        """The answer for each draw, or NaN where doubles can't be trusted with it."""
        floats = sum(step.diagram.size if isinstance(step, Gates) else 1 for step in self.steps)
        floats += sum(step.floats(bool(self.horizon)) for step in self.steps if isinstance(step, VaryingChain))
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
        if (
            kind.span is Span.LIFE
            and len(steps) == 2
            and isinstance(chain, VaryingChain)
            and chain.labels.max() == FAILS
        ):
            return mean_passage(*chain.bound(numbers), chain.labels != WORKS)
        readers = [self._reader(step, numbers, columns, size) for step in steps]

        def read(moment: Moment) -> Array:
            """The chances of WORKS and FAILS, and if it is needed the frequency of failure."""
            return self._read([reader and reader(moment) for reader in readers], size, self._needs_frequency)

        if kind.span is Span.LIFE:
            return _integral(lambda age: read(Moment(Fraction(0), age))[WORKS], self.typical, is_endless=True)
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
    def _needs_frequency(self) -> bool:
        return self.question.kind.end is None and self.question.kind.span is not Span.LIFE

    def _reader(self, step: Step, numbers: Numbers, columns: Columns, size: int) -> Reader | None:
        if isinstance(step, Smooth):
            return lambda _: Chances(dict(zip(step.outcomes, step.chances.at(columns, size))), dict)
        if isinstance(step, VaryingChain):
            return (
                step.reader_up_to(self.horizon, numbers, self._needs_frequency)
                if self.horizon
                else step.reader(numbers)
            )
        return reader_of(step, numbers) if isinstance(step, Component) else None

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
            total = total + _integral(lambda since: read(moment(since)), float(high - low))  # noqa: B023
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


def _through(gates: Gates, inputs: list[Chances], size: int, needs_frequency: bool) -> Chances:
    chances = [source.of for source in inputs]
    works, fails = (np.broadcast_to(tail, size) for tail in gates.diagram.tails(chances))
    frequency: Array | int = 0
    if needs_frequency:
        frequency = failure_rate(cofactors_of(gates.diagram, chances, FLOAT64), [each.changes() for each in inputs])
    return two_way(works, fails, lambda: np.broadcast_to(frequency, size))


def _integral(function: Callable[[float], Array], length: float, is_endless: bool = False) -> Array:
    """From 0 to `length`, or for ever with that as the scale, by Gauss's rule on each octave of the age.

    Each node is followed through the octaves, so a chain's matrix for it is the square of the one before. The result is
    NaN where the last two rules disagree. They share neither their nodes nor their reach.
    """
    estimate = np.full(1, math.nan)
    for order, octaves in _RULES:
        coarse, estimate = estimate, np.zeros(1)
        for node, weight in zip(*np.polynomial.legendre.leggauss(order)):
            first = math.ldexp(length, -octaves)
            estimate = estimate + weight * first / 2 * function(first * (1 + node) / 2)
            for width in (math.ldexp(first, octave) for octave in range(octaves * (1 + is_endless))):
                estimate = estimate + weight * width / 2 * function(width * ((3 + node) / 2))
        if (is_settled := abs(estimate - coarse) <= _TOLERANCE * estimate).all():
            break
    return np.where(is_settled, estimate, np.nan)
