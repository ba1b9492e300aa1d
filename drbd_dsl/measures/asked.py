"""The questions that `of=` may name, in one table: what each is, and how to put it to any model."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from enum import Enum, auto
from functools import partial
from importlib import import_module
from typing import NamedTuple, Protocol, TypeAlias

from drbd_dsl.algebra.flows import Flow, as_meets
from drbd_dsl.algebra.parameters import expressions_in
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError, ModelError, PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.expression import leaves
from drbd_dsl.numerics.value import MAX_DIGITS, Value, from_mpf


class _Function(Protocol):
    def __call__(self, model: Block | Flow, /, *time: Number, **options: object) -> Value: ...


Of: TypeAlias = Callable[..., Value]
"""One of the functions in the table, or a `functools.partial` of it that sets its own options, such as `start`."""


class Span(Enum):
    """The time that a question is about."""

    INSTANT = auto()
    PERIOD = auto()
    """It is a mean from `start` to the time."""
    LIFE = auto()
    LONG_RUN = auto()


class Kind(NamedTuple):
    """A row of the table."""

    span: Span
    first_failure: bool
    """Whether its query is the first failure. The others ask whether the system is up, and take an infinite time."""
    end: int | None
    """WORKS or FAILS, if it is the chance of that, or a mean of that chance."""
    is_bad: bool
    """Whether less of it is better."""
    options: tuple[str, ...] = ()
    is_of_flow: bool = False
    """Whether it is put to the flow and the demand of a `meets`."""


KINDS = {
    "reliability": Kind(Span.INSTANT, True, WORKS, False),
    "unreliability": Kind(Span.INSTANT, True, FAILS, True),
    "mttf": Kind(Span.LIFE, True, None, False),
    "availability": Kind(Span.INSTANT, False, WORKS, False),
    "unavailability": Kind(Span.INSTANT, False, FAILS, True),
    "mean_unavailability": Kind(Span.PERIOD, False, FAILS, True, ("start",)),
    "failure_frequency": Kind(Span.INSTANT, False, None, True),
    "mean_failure_frequency": Kind(Span.PERIOD, False, None, True, ("start", "hidden_only")),
    "mean_up_time": Kind(Span.LONG_RUN, False, None, False),
    "mean_down_time": Kind(Span.LONG_RUN, False, None, True),
    "production_availability": Kind(Span.PERIOD, False, None, False, ("start",), is_of_flow=True),
}


class Question(NamedTuple):
    """One of the library's questions with its time and options, ready for any model."""

    name: str
    kind: Kind
    t: Number | None
    """As the user gave it. The question itself checks it."""
    options: Mapping[str, object]
    function: _Function

    @property
    def is_chance(self) -> bool:
        """Whether it is the chance of one end at one time, and so has an `opposite`."""
        return self.kind.span is Span.INSTANT and self.kind.end is not None

    def refuse_to_vary(self, parameter: Parameter) -> None:
        """Raises `UnsupportedError` if the time or an option holds the parameter, since they would stay behind."""
        held = (leaf for number in expressions_in((self.t, *self.options.values())) for leaf in leaves(number))
        if parameter in held:
            raise UnsupportedError(
                f'the time or the start holds "{parameter.name}", which varies only in the model; give a plain '
                "number, or math.inf for the mean over a test interval"
            )

    def opposite(self) -> Question:
        """The chance of the other end."""
        name = self.name.removeprefix("un") if self.kind.end == FAILS else f"un{self.name}"
        return question_for(getattr(import_module(self.function.__module__), name), self.t)

    def value(self, block: Block, digits: int, limits: Limits) -> Value:
        time = () if self.t is None else (self.t,)
        if self.kind.is_of_flow:
            term = as_meets(block)
            return self.function(term.flow, *time, demand=term.demand, digits=digits, limits=limits, **self.options)
        return self.function(block, *time, digits=digits, limits=limits, **self.options)

    def approx(self, block: Block, digits: float, limits: Limits) -> Approx:
        """The answer and its error, to at least these digits."""
        if digits > MAX_DIGITS:
            raise PrecisionError(f"this needs {self.name} to over {MAX_DIGITS:,} digits; ask for fewer")
        found = self.value(block, max(1, math.ceil(digits)), limits)
        return Approx(from_mpf(found), from_mpf(found.error))


def question_for(of: Of, t: Number | None) -> Question:
    """Raises `ModelError` unless `of` is in the table, and has a time exactly if it takes one."""
    function, options = (of.func, of.keywords) if isinstance(of, partial) and not of.args else (of, {})
    name = getattr(function, "__name__", "")
    if name not in KINDS or not getattr(function, "__module__", "").startswith("drbd_dsl."):
        raise KindError(
            f"of is {name or repr(of):.60}; give one of the library's functions {', '.join(KINDS)}, "
            "without quotes or brackets"
        )
    kind = KINDS[name]
    if unknown := sorted(options.keys() - set(kind.options)):
        raise KindError(f"of sets {unknown[0]} of {name}; it can set {' and '.join(kind.options) or 'no option'}")
    takes_a_time = kind.span in (Span.INSTANT, Span.PERIOD)
    if takes_a_time and t is None:
        raise KindError(
            f"{name} needs a time; give one{'' if kind.first_failure else ', or math.inf for the long run'}"
        )
    if not takes_a_time and t is not None:
        raise ModelError(f"{name} takes no time, but the time is {t!r:.60}; leave it out")
    return Question(name, kind, t, options, function)
