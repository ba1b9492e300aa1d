"""What the sections of one report share: the question, the time that is left, and a record of the methods used."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import NamedTuple, TypeVar

import attrs
import mpmath

from drbd_dsl.algebra.missions import missions_in
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.structures import components, descriptions
from drbd_dsl.algebra.terms import Block, Component, Meets, Mission, Struck, walk
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import DrbdError
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.numerics.value import Value
from drbd_dsl.pictures.reports.deadline import OutOfTime, within
from drbd_dsl.pictures.reports.kinds import Kind
from drbd_dsl.pictures.reports.page import Html, absence
from drbd_dsl.pictures.reports.production import as_one_flow
from drbd_dsl.pictures.reports.wording import Wording

_T = TypeVar("_T")
_USUAL_SHARE = 0.25
"""Of the time left, for one question. Should six in a row run out of it, a sixth is still there for the rest."""
_BRIEF = 2
"""Seconds that a first question may spend on imports alone."""
_INSTANT_DIGITS = 9
"""An instant is a share of t with this many zeros more than the figures have digits. Even the millionth test interval
is then so much longer that no digit can tell."""
_MAX_METHODS, _MAX_NAMES = 3, 10
"""The most that one row or paragraph lists, so that it stays a few lines long."""


@attrs.frozen
class Missing:
    """In place of what couldn't be computed."""

    reason: str
    is_for_time: bool = False


class Provenance(NamedTuple):
    """A row of the table of methods."""

    subject: str
    method: str
    accuracy: str


@attrs.define
class Study:
    """One model at one time, under study."""

    written: Block
    """The model with its parameters."""
    t: Fraction
    kind: Kind
    wording: Wording
    digits: int
    limits: Limits
    seconds: float
    provenance: list[Provenance] = attrs.field(factory=list)
    gaps: list[tuple[str, str]] = attrs.field(factory=list)
    """What couldn't be computed, and why."""
    is_hurried: bool = False
    """Whether any of that was for lack of time."""
    _started: float = attrs.field(factory=time.monotonic)

    @cached_property
    def block(self) -> Block:
        return at_values(self.written)

    @cached_property
    def parts(self) -> dict[str, Component]:
        return components(self.block)

    @cached_property
    def descriptions(self) -> dict[str, str]:
        return descriptions(self.block)

    @cached_property
    def missions(self) -> list[Mission]:
        return missions_in(self.block)

    @cached_property
    def flows(self) -> list[Meets]:
        return list(dict.fromkeys(term for term in walk(self.block) if isinstance(term, Meets)))

    @cached_property
    def production(self) -> Block | Missing:
        """The whole model as one `meets`, if it has a lost production."""
        if not self.flows:
            return Missing("the model has no flow")
        return self.attempt(partial(as_one_flow, self.block))

    @cached_property
    def recurring_causes(self) -> set[str]:
        return {term.cause.name for term in walk(self.block) if isinstance(term, Struck) and term.part.repair}

    @cached_property
    def is_repaired(self) -> bool:
        return any(part.repair is not None for part in self.parts.values())

    @cached_property
    def proof_tests(self) -> set[ProofTest]:
        return {part.repair for part in self.parts.values() if isinstance(part.repair, ProofTest)}

    @property
    def ends_with_a_test(self) -> bool:
        """Whether a test at t mends some part at once, so that the availability jumps there."""
        instant = [test for test in self.proof_tests if not test.mttr]
        return any(self.t >= test.first and not (self.t - test.first) % test.interval for test in instant)

    @property
    def has_steady_state(self) -> bool:
        """Whether the availability settles at a value worth stating: no test makes it jump, and no part is lost."""
        parts = [part for name, part in self.parts.items() if name not in self.recurring_causes]
        return not self.proof_tests and all(part.repair or isinstance(part.lifetime, Bernoulli) for part in parts)

    @property
    def moment(self) -> Fraction:
        """The time of the tables: t, or an instant before a test at t, which would leave them little but zeros."""
        return self.t * (1 - Fraction(1, 10 ** (self.digits + _INSTANT_DIGITS))) if self.ends_with_a_test else self.t

    @property
    def moment_in_words(self) -> str:
        return f"{'just before the test ' * self.ends_with_a_test}at {self.span}"

    @property
    def span(self) -> str:
        """The time t in words."""
        return self.wording.duration(self.t) + ("" if self.wording.hours else f" time unit{'s' * (self.t != 1)}")

    @property
    def failure_measure(self) -> str:
        """What the weight of a cut set is a share of."""
        return "unavailability" if self.is_repaired else "unreliability"

    @property
    def is_timeless(self) -> bool:
        """Whether each part is failed from the start or never, as in many a fault tree."""
        are_constant = all(isinstance(part.lifetime, Bernoulli) for part in self.parts.values())
        return are_constant and not self.is_repaired and not self.missions

    @property
    def seconds_left(self) -> float:
        return self.seconds - (time.monotonic() - self._started)

    def record(self, subject: str, values: Sequence[Value]) -> None:
        """Note how these values were computed, for the table of methods."""
        methods = list(dict.fromkeys(value.method for value in values))
        more = [f"and {len(methods) - _MAX_METHODS} like these"] if len(methods) > _MAX_METHODS else []
        error = max((value.error for value in values), key=float, default=0)
        size = "exact" if not error else f"estimated error {'up to ' * (len(values) > 1)}{mpmath.nstr(error, 2)}"
        self.provenance.append(Provenance(subject, " | ".join(methods[:_MAX_METHODS] + more), size))

    def attempt(self, question: Callable[[], _T], share: float = _USUAL_SHARE, *, after: object = None) -> _T | Missing:
        """The answer, or why there is none. The question may take this share of the time that is left.

        `after` is the outcome of an easier question. If that ran out of time, this one isn't tried.
        """
        if isinstance(after, Missing) and after.is_for_time:
            return Missing("an easier question ran out of time; allow more seconds", is_for_time=True)
        allowed = share * self.seconds_left
        if allowed <= 0:
            return Missing(f"the report's {self.seconds:g} s were used up; allow more seconds", is_for_time=True)
        try:
            return within(allowed, question)
        except OutOfTime:
            reason = f"it was stopped after {allowed:.3g} s, its share of {self.seconds:g} s; allow more seconds"
            return Missing(reason, is_for_time=True)
        except MemoryError:
            return Missing("it ran out of memory")
        except DrbdError as error:
            return Missing(str(error))

    def beyond_reach(self, like: float, share: float) -> Missing | None:
        """Why a question isn't worth starting with this share of the time left, if one like it took `like` seconds."""
        if like <= max(_BRIEF, share * self.seconds_left):
            return None
        return Missing(
            f"the first of its kind took {like:.3g} s of {self.seconds:g} s; allow more seconds", is_for_time=True
        )

    def attempt_best(self, answers: Iterator[_T], share: float = _USUAL_SHARE) -> _T | Missing:
        """As `attempt`, for ever better answers: the last that came before they ended, failed or ran out of time."""
        latest = deque[_T](maxlen=1)
        outcome = self.attempt(partial(latest.extend, answers), share)
        return latest[0] if latest or outcome is None else outcome

    def attempt_each(self, names: Sequence[str], question: Callable[[str], _T]) -> dict[str, _T | Missing]:
        """As `attempt`, for many small questions that have one share of the time between them."""
        outcomes: dict[str, _T | Missing] = {}

        def ask_all() -> None:
            for name in names:
                try:
                    outcomes[name] = question(name)
                except DrbdError as error:
                    outcomes[name] = Missing(str(error))

        stopped = self.attempt(ask_all)
        return outcomes if stopped is None else {name: outcomes.get(name, stopped) for name in names}

    def asking(self, question: Callable[..., _T], *arguments: object) -> Callable[[], _T]:
        """A question about the whole model, with the report's digits and limits, to `attempt`."""
        return partial(question, self.block, *arguments, digits=self.digits, limits=self.limits)

    def absences(self, outcomes: Mapping[str, object]) -> list[Html]:
        """A paragraph that names the outcomes that are `Missing`. Their reasons are kept for the last section."""
        by_reason: dict[str, list[str]] = {}
        for name, outcome in outcomes.items():
            if isinstance(outcome, Missing):
                by_reason.setdefault(outcome.reason, []).append(name)
                self.is_hurried |= outcome.is_for_time
        self.gaps += [(_listed(names), reason) for reason, names in by_reason.items()]
        return [absence(_listed([name for names in by_reason.values() for name in names]))] if by_reason else []


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MAX_NAMES:,} more" if len(names) > _MAX_NAMES else ""
    return "; ".join(names[:_MAX_NAMES]) + more
