"""The first time at which the reliability is at or below a target, as in the B10 life."""

from __future__ import annotations

import math
from bisect import bisect_left

import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl import engine, progress
from drbd_dsl.algebra.shares import warn_of_shares
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.laws import Bernoulli, Fixed, Uniform
from drbd_dsl.measures.horizons import FAR_BEYOND, far_time
from drbd_dsl.measures.questions import compiled
from drbd_dsl.numerics.approx import INFINITY, ONE, ZERO, Approx, settle
from drbd_dsl.numerics.arithmetic import Digits, bits_for, log_exact
from drbd_dsl.numerics.exact import Number, proportion, text
from drbd_dsl.numerics.value import Value

_ROUGH_DIGITS = 7
"""The crossing is first closed in on with cheap readings. From there, secants need only about three dear ones."""
_FIRST_DIGITS = 2
"""Before that come readings with these, if they build tables. Finer tables then span only the last percent or so."""
_LOST_DIGITS = 3
"""The least that a law must have beyond the digits asked for, since the last bracket is told by a difference."""
_MAX_DOUBLINGS = 20_000
"""In one stride. That is 1e6000, well within the range of a time."""
_SHORT_STRIDE = 4
"""A crossing within strides of this many doublings is the usual case, and isn't worth a horizon."""


def time_to_reliability(block: Block, target: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The first time at which the reliability is `target` or less.

    Args:
        block: The model.
        target: A reliability between 0 and 1. With 0.9 the answer is the B10 life, and with 0.5 the median.
        digits: How many significant digits of the time must be right.
        limits: Bounds on the work.

    Returns:
        The time. It is 0 if the system starts at or below the target, and infinite if it never gets there.

    Raises:
        ModelError: If the model or the target makes no sense.
        PrecisionError: If the digits can't be had, as when the reliability levels off just at the target.
        UnsupportedError: Past a limit.

    Example:
        >>> time_to_reliability(Component("bearing", Weibull(shape=2, scale=800)), "0.9", digits=6)
        259.674
    """
    model, level = compiled(block, digits, limits), proportion(target, "the target reliability")
    if not 0 < level < 1:
        raise ModelError(f"the target reliability is {text(level)}; give one between 0 and 1, as 0.9 for B10 life")
    parts = components(block)
    if not any(part.repair for part in parts.values()):  # `compiled` warns of those
        warn_of_shares(parts)
    search = _QuantileSearch(model, mpq(level))
    with progress.task("closing in on the time", way_out="ask for fewer digits"):
        found = search.find()
    return found.as_value(model.digits, f"a bracketed root of the reliability; {search.method}")


def _width(digits: int) -> mpq:
    """The relative length of a bracket whose every point has these digits, with room for two more such lengths."""
    return mpq(1, 8 * 10**digits)


def _off_the_root(time: mpq, width: mpq) -> mpq:
    """A time a quarter of the width later. A secant may land so close to the root that its side takes many digits."""
    return time * (1 + width / 4)


class _QuantileSearch:
    """Keeps a time that is surely too early and one that is late enough, and closes the gap between them."""

    def __init__(self, model: engine.CompiledModel, target: mpq) -> None:
        self._model = model
        self._end, self._level = (FAILS, 1 - target) if target > 0.5 else (WORKS, target)
        self._rough_digits = min(model.digits, _ROUGH_DIGITS)
        self._digits = min(model.digits, _FIRST_DIGITS) if model.program.tabulates else self._rough_digits
        model.require(model.digits + _LOST_DIGITS)
        self._gaps: dict[mpq, mpfr] = {}
        self.method = ""

    def _gap(self, time: mpq) -> mpfr:
        """log(tail / level), signed to be above 0 before the crossing, and 0 if that can't be told."""

        def excess(working: float) -> Approx:
            digits = min(working + 1 + self._digits, self._model.most_digits)
            answers = engine.tail_at(self._model, time, self._end, digits, log_exact(self._level) - 3 * digits)
            self.method = answers.method
            return answers.approx(0).times(1 / self._level) - ONE

        if time not in self._gaps:
            spare = self._model.spare_digits + max(0, self._rough_digits - self._digits)
            found = settle(excess, 1, spare).value
            self._gaps[time] = gmpy2.log1p(max(found, mpfr(-1))) * (1 if self._end == WORKS else -1)
        return self._gaps[time]

    def find(self) -> Approx:
        with Digits(bits_for(self._model.digits) + 64).active():
            if self._gap(mpq(0)) <= 0:
                return ZERO
            if (bracket := self._bracket()) is None:
                return INFINITY
            kinks = sorted(mpq(k) for k in self._model.program.traits(self._model.program.root).kinks)
            early, late = self._between_kinks(*bracket, kinks)
            width = _width(self._model.digits)
            if late in kinks:  # R may jump across the target there, or come to rest on it
                self._digits = self._model.digits
                if self._gap(late * (1 - width)) > 0 and self._is_reached(late, width):
                    return Approx(mpfr(late), mpfr(late * width))
            for digits in sorted({self._digits, max(self._digits, self._rough_digits), self._model.digits}):
                self._digits = digits
                early, late = self._close(early, late, _width(digits))
            return self._crossing(early, late, width)

    def _between_kinks(self, early: mpq, late: mpq, kinks: list[mpq]) -> tuple[mpq, mpq]:
        """A bracket within this one that has no kink inside."""
        times = [early, *(kink for kink in kinks if early < kink < late), late]
        first = bisect_left(times, True, key=lambda time: self._gap(time) <= 0)
        return times[first - 1], times[first]

    def _crossing(self, early: mpq, late: mpq, width: mpq) -> Approx:
        """The answer from the last bracket, whose length is its error. R must be seen to pass the target."""
        if not self._gap(late) and self._gap(beyond := late * (1 + width)) < 0:
            late = beyond
        if not self._gap(late):
            raise PrecisionError(
                f"the reliability levels off at the target from about {float(late):.3g} on, so that no crossing "
                "can be told; give a target a little higher or lower, or ask for fewer digits"
            )
        share = self._share(self._gap(early), self._gap(late))
        return Approx(mpfr(early + (late - early) * share), mpfr(late - early))

    def _is_reached(self, kink: mpq, width: mpq) -> bool:
        """A tie with the target is believed only if no law has a tail that could hide a tiny excess."""
        laws = [module.law for module in self._model.program.order if module.law or module.remainder]
        is_exact = not self._model.program.markov and all(isinstance(law, Uniform | Fixed | Bernoulli) for law in laws)
        return is_exact or self._gap(kink) < 0 or self._gap(kink * (1 + width)) < 0

    def _bracket(self) -> tuple[mpq, mpq] | None:
        """Two times around the crossing, by growing strides from the model's scale. None if there is no crossing."""
        program = self._model.program
        scale = program.traits(program.root).log_scale
        time, step = mpq(2) ** round(scale / math.log(2) if scale < math.inf else 0), 1
        is_early = self._gap(time) > 0
        while step < _MAX_DOUBLINGS:
            other = time * 2**step if is_early else time / 2**step
            if (self._gap(other) > 0) != is_early:
                return min(time, other), max(time, other)
            if is_early and step > _SHORT_STRIDE and other > self._horizon(self._gap(other)):
                beyond = other * FAR_BEYOND  # the horizon is only reasoned out, so R must bear it out
                return None if self._gap(beyond) > 0 else (other, beyond)
            time, step = other, min(step + (step + 1) // 2, _MAX_DOUBLINGS)
        raise PrecisionError("the reliability reaches the target beyond 1e±6000 times its scale, if ever")

    def _horizon(self, gap: mpfr) -> mpq:
        """A time after which all further failures are too unlikely to close this gap."""
        log_chance = float(gmpy2.log(min(gap, mpfr(1)))) + log_exact(self._level) - 2
        return far_time(self._model.program, log_chance)

    @staticmethod
    def _share(before: mpfr, after: mpfr) -> mpq:
        """How far from the first of two gaps to the second a straight line crosses 0."""
        return mpq(before / (before - after)) if (before - after).is_finite() else mpq(1, 2)

    def _close(self, early: mpq, late: mpq, width: mpq) -> tuple[mpq, mpq]:
        """Secants through the last two points, in log-time, with bisection when they stray or stall."""
        last, spans = [early, late], [math.inf] * 3
        while late - early > width * early:
            (a, b), time = last[-2:], mpq(0)
            if self._gap(a) != self._gap(b):
                move = gmpy2.log(b / a) * self._share(self._gap(a), self._gap(b))
                time = mpq(gmpy2.exp(move) * a) if abs(move) < _MAX_DOUBLINGS else time
            spans.append(abs(log_exact(b / a)) or float(abs(b / a - 1)))
            if not early <= time <= late or spans[-1] > spans[-4] / 2:
                time = mpq(gmpy2.sqrt(early * late))
            time = _off_the_root(time, width)
            time = mpq(mpfr(max(early * (1 + width / 2), min(late * (1 - width / 2), time))))
            early, late = (time, late) if self._gap(time) > 0 else (early, time)
            last.append(time)
        return early, late
