"""The draws of a model's uncertain parameters, and the answer to a question for one of them."""

import hashlib
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np
from gmpy2 import mpfr

from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.terms import Block
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import DrbdError, ModelError
from drbd_dsl.lifetimes.deviates import Deviate
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.measures.asked import Question, Span, question_for
from drbd_dsl.measures.availability import availability, unavailability
from drbd_dsl.measures.availability_models import time_or_long_run
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.arithmetic import FLOAT64, Array
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.expression import Expression
from drbd_dsl.numerics.value import from_mpf
from drbd_dsl.simulation.draws import Draws

BATCH = 4096
"""Draws are made this many at a time, each batch from a seed of its own, so no executor can change them."""
DIGITS = 7
"""Asked of each answer that is worked out on its own."""

Columns: TypeAlias = Mapping[Expression, Array]
"""Some draws of each parameter."""
Point: TypeAlias = Mapping[Expression, float]


class Design(NamedTuple):
    """`n` draws of some parameters. Those of one depend only on its name, its law and the seed."""

    parameters: tuple[Parameter, ...]
    n: int
    seed: int

    @property
    def batches(self) -> range:
        return range(-(-self.n // BATCH))

    def batch(self, number: int) -> dict[Expression, Array]:
        return {parameter: self._drawn(parameter, number) for parameter in self.parameters}

    def column(self, parameter: Parameter) -> Array:
        return np.concatenate([self._drawn(parameter, number) for number in self.batches])

    def point(self, index: int) -> Point:
        return point_of(self.batch(index // BATCH), index % BATCH)

    def _drawn(self, parameter: Parameter, batch: int) -> Array:
        name = hashlib.sha256(parameter.name.encode("utf-8", "replace")).digest()
        law, seed = parameter.uncertainty, (int.from_bytes(name[:16]), batch, self.seed)
        assert law is not None
        with np.errstate(all="ignore"):
            if isinstance(law, Deviate):
                values = law.drawn(np.random.default_rng(seed), BATCH)
            elif (unknown := np.flatnonzero(np.isnan(values := Draws(seed, BATCH).life(law)))).size:
                with (finer := Draws(seed, BATCH, unknown)).ar.active():
                    values[unknown] = FLOAT64.convert(finer.life(law))
        values = values[: self.n - batch * BATCH]
        if not np.isfinite(values).all():
            raise ModelError(f'a draw of "{parameter.name}" is infinite; give it another uncertainty than {law!r:.80}')
        return values


def point_of(columns: Columns, index: int) -> Point:
    return {parameter: float(column[index]) for parameter, column in columns.items()}


def exactly(point: Point) -> dict[Expression, Fraction]:
    return {parameter: exact(value, "a draw") for parameter, value in point.items()}


class Inquiry(NamedTuple):
    """A question on a model, to be put at any values of its parameters."""

    template: Template
    question: Question
    limits: Limits

    def at(self, point: Point) -> mpfr:
        """The answer for one draw. An error says which draw that is."""
        block = self.model_at(point)
        try:
            return from_mpf(self.question.value(block, DIGITS, self.limits))
        except DrbdError as error:
            error.args = (f"for the draw {_shown(point, point)}, {error}",)
            raise

    @property
    def is_long_run(self) -> bool:
        """Whether its time is infinite, or it has none."""
        return self.question.t is None or time_or_long_run(self.template.block, self.question.t) is None

    @property
    def horizon(self) -> float | None:
        """Where the period ends, if the answer is a mean over one."""
        is_a_mean = self.question.kind.span is Span.PERIOD and not self.is_long_run
        return float(exact(self.question.t, "the time")) if is_a_mean else None

    @property
    def end(self) -> int | None:
        """WORKS or FAILS, if the answer is the chance of that at one time."""
        return self.question.kind.end if self.question.kind.span is Span.INSTANT else None

    def tails_at(self, point: Point) -> tuple[mpfr, mpfr]:
        """The chances of WORKS and FAILS. The greater comes from the smaller, so draws differ in it even near 1."""
        pair = (reliability, unreliability) if self.question.kind.first_failure else (availability, unavailability)
        works, fails = (self._replace(question=question_for(of, self.question.t)) for of in pair)
        if (failed := fails.at(point)) < 0.5:
            return 1 - failed, failed
        return (working := works.at(point)), 1 - working

    def model_at(self, point: Point) -> Block:
        """Raises `ModelError`, with the parameters to blame, if a number is then out of range."""
        values = exactly(point)
        try:
            return self.template.with_values(values)
        except ModelError as error:
            blamed = [one for one in point if not self._takes({one: values[one]})]
            raise ModelError(
                f"the draw {_shown(point, blamed or point)} is out of range: {error}. No draw is dropped, "
                "so give an uncertainty that stays within range, such as Uniform(low=..., high=...)"
            ) from None

    def _takes(self, values: Mapping[Expression, Fraction]) -> bool:
        try:
            self.template.with_values(values)
        except ModelError:
            return False
        return True


def _shown(point: Point, some: Iterable[Expression]) -> str:
    listed = ", ".join(f'"{one.name}" = {point[one]:.6g}' for one in some if isinstance(one, Parameter))
    return listed if len(listed) < 300 else f"{listed[:300]}..."
