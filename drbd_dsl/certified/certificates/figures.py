"""All the numbers in a certificate: bounds on each source's chances, and from them the bounds on the result.

The engine supplies the values, and they are widened by margins within which Coq can confirm them. Parts are cheap to
bound, so they get far more digits than are needed. Integrals are dear, so they get as few as will do.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.structures import inclusive_after
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.certified.certificates.intervals import ONE, ZERO, Interval, evaluate
from drbd_dsl.certified.certificates.setting import Setting
from drbd_dsl.certified.certificates.stretches import Integrand, Stretch, TooSteep, plan, power_of_ten_below
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.measures.reliability import reliability, unreliability
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.protocols import Real
from drbd_dsl.numerics.value import Value, private_context
from drbd_dsl.proof.probability.conditioning import Kind
from drbd_dsl.proof.probability.decomposition import OrderedPair, Source

MAX_PLACES = 400
"""Decimal places that Coq may have to work to: the digits asked for, and the zeros before those of a small result."""

MAX_INTEGRAL_DIGITS = 40
"""Coq's time for an integral grows about as the cube of its digits."""

_GUARD_PLACES = 8
"""Places beyond those of the result. Each part and each step of a formula adds a few units of the last place."""

_BOX_PLACES = 30
"""More places, for a bound over ranges that is far smaller than the result at the model's own values."""

_FIRST_MARGIN = 32
"""An integral is first bounded this many times more closely than the result. It enters two chances, each from both
sides, and half the result's width is kept for rounding it to a short decimal."""

_TIGHTENING = 8
"""Where that is too wide, each new try costs Coq about one more digit."""

_PLANNED_SHARE = Fraction(3, 4)
"""Of an integral's error, what its stretches may use. The rest is for rounding."""

_Function: TypeAlias = Callable[[Fraction], Fraction]

_SERVING_SITUATIONS, _WAITING_SITUATIONS = (2, 3), (3, 4)
"""The positions among `SITUATIONS` of those whose chances hold each integral."""


class _Age(NamedTuple):
    """The age `start + slope * y` of a pair's second life, where its main fails at y."""

    start: Fraction
    slope: Fraction

    def at(self, y: Fraction) -> Fraction:
        return self.start + self.slope * y

    def reached(self, ages: Iterable[Fraction]) -> set[Fraction]:
        """The times y at which it is one of these ages."""
        return {(age - self.start) / self.slope for age in ages if self.slope}


class BoundedIntegral(NamedTuple):
    """Bounds on one of a pair's integrals, and how Coq gets there."""

    bounds: Interval
    stretches: Sequence[Stretch]
    error: Fraction
    """About how far each bound is from the truth."""
    digits: int
    """How many significant digits that takes."""


class PairIntegrals(NamedTuple):
    """The chances that the main has failed after time 0 and the second still works, and that the second went first."""

    serving: BoundedIntegral
    waiting: BoundedIntegral


class Figures:
    """Raises `PrecisionError` where Coq would need too many digits."""

    def __init__(self, setting: Setting, t: Fraction, digits: int, limits: Limits, *, of_failure: bool) -> None:
        self._setting, self._model, self._cdfs, self._t, self._limits = setting, setting.model, setting.cdfs, t, limits
        self._formula = formula = setting.script.formulas[self._model.root]
        self._of_failure, question = of_failure, unreliability if of_failure else reliability
        estimate = question(setting.box.block, t, digits=3, limits=limits)
        zeros = -int(private_context(64).floor(private_context(64).log10(estimate))) if estimate else 0
        places = digits + zeros + _GUARD_PLACES + len(str(len(formula.steps)))
        self._size = Fraction(1, 10**zeros)
        self.result = self._bounds(digits, places, estimate)
        if setting.box.premises and self.result.low < self._size / 1000:
            self.result = self._bounds(digits, places + _BOX_PLACES, estimate)

    def _bounds(self, digits: int, places: int, estimate: Value) -> Interval:
        """Choose all the figures, working to so many decimal places."""
        self.places, setting, formula, t = places, self._setting, self._formula, self._t
        if self.places > MAX_PLACES:
            raise PrecisionError(
                f"{digits} digits of a chance of {estimate} would have Coq work to over {MAX_PLACES} decimal "
                f"places; ask for fewer digits or {'a later' if self._of_failure else 'an earlier'} time"
            )
        self._unit = Fraction(1, 10**places)
        self._survival = cache(self._survival_of)
        self.chances: dict[Source, Sequence[Interval]] = {
            part: [self._surviving(part, t).padded(self._unit)] for part in formula.sources if isinstance(part, int)
        }
        self._unneeded = BoundedIntegral(Interval(Fraction(-1), Fraction(2)), [Stretch(Fraction(0), t)], Fraction(1), 1)
        """For an integral that the formula multiplies by 0. Any bounds will do."""
        self.integrals: dict[OrderedPair, PairIntegrals] = {}
        margin, goal = Fraction(1, _FIRST_MARGIN * 10**digits), Fraction(1, 2 * 10**digits)
        while True:
            for pair in self._model.levels[self._model.root].pairs:
                self._bound_pair(pair, margin)
            found = self._evaluated()
            if found.high - found.low <= goal * (found.low if estimate else 1):
                break
            margin /= _TIGHTENING
            if margin * self._size < 100 * self._unit:
                raise PrecisionError(f"the bounds stay too far apart for {digits} digits; use enclose")
        if setting.box.premises:
            self.chances |= {node: [wide] for node in formula.sources if (wide := self._over_box(node))}
            found = self._evaluated()
        elif not estimate:
            found = Interval(Fraction(0), 2 * goal if found.high else found.high)
        bounds = rounded(found, digits)
        return Interval(bounds.low, min(bounds.high, Fraction(1)))

    def _evaluated(self) -> Interval:
        works = evaluate(self._formula, self.chances, self._unit).padded(self._unit)
        return ONE - works if self._of_failure else works

    def _over_box(self, source: Source) -> Interval | None:
        """Bounds on the reliability of a source that has a range."""
        box, t, unit = self._setting.box, self._t, self._unit
        if not isinstance(source, int):
            return None
        if (group := self._setting.groups.get(source)) and group.is_ranged:
            low, high = (forms.reliability.at(t, unit) for forms in (group.worst, group.best))
        elif (part := self._setting.parts.get(source)) is not None and box.is_ranged(part):
            low, high = (self._reliability(Component(part.name, law), t) for law in box.corners(part, t))
        else:
            return None
        return Interval(max(low - 2 * unit, Fraction(0)), high + 2 * unit).outward(unit)

    def _block(self, node: int) -> Block:
        return self._setting.block(node)

    def _on_grid(self, value: Real) -> Fraction:
        """To the nearest hundredth of a unit, so that a tiny value never becomes a huge fraction. Only 0 becomes 0."""
        mp, scale = private_context(bits_for(self.places + 4)), 100 / self._unit
        return max(exact(mp.nint(mp.mpf(value) * int(scale)), "a chance"), Fraction(bool(value))) / scale

    def _reliability(self, block: Block, age: Fraction) -> Fraction:
        return self._on_grid(reliability(block, age, digits=self.places + 2, limits=self._limits))

    def _survival_of(self, node: int, age: Fraction) -> Fraction:
        return self._reliability(self._block(node), age)

    def _surviving(self, node: int, age: Fraction) -> Interval:
        """Bounds on the reliability of a part or of a pair's life."""
        value = self._survival(node, age)
        return Interval.around(value, self._unit) if value else ZERO

    def _bound_pair(self, pair: OrderedPair, margin: Fraction) -> None:
        """Bound its integrals, and then its chances as `chances_from` in `theories/bounds.v` computes them."""
        t, speed, start = self._t, pair.dormancy, Fraction(0)
        serving = waiting = self._unneeded
        if self._counts(pair, _SERVING_SITUATIONS):
            serving = self._integral(pair, self._serving(pair), margin)
        if self._counts(pair, _WAITING_SITUATIONS):
            waiting = self._integral(pair, self._waiting(pair), margin)
        main_works, waits = self._surviving(pair.main, t), self._surviving(pair.second, speed * t)
        main_dead, second_dead = (ONE - self._surviving(life, start) for life in (pair.main, pair.second))
        lasts = self._surviving(pair.second, t)
        chances = [
            main_works * waits,
            main_works * (ONE - waits),
            main_dead * lasts + serving.bounds,
            ONE - main_works - main_dead * (lasts + second_dead) - serving.bounds - waiting.bounds,
            waiting.bounds,
            main_dead * second_dead,
        ]
        self.chances[pair] = [chance.padded(self._unit) for chance in chances]
        self.integrals[pair] = PairIntegrals(serving, waiting)

    def _counts(self, pair: OrderedPair, situations: Sequence[int]) -> bool:
        """Whether the system can work in one of these situations of a pair."""
        steps = self._formula.steps
        cases = [step.operands for step in steps.values() if step.source == pair]
        return any(steps[branches[n]].kind is not Kind.IMPOSSIBLE for branches in cases for n in situations)

    def _serving(self, pair: OrderedPair) -> Integrand:
        age, second = _Age(self._t, pair.dormancy - 1), self._block(pair.second_failure)

        def up_to(y: Fraction) -> Fraction:
            main = self._failing_by(pair.main, y)
            return self._reliability(main + second, self._t) - self._reliability(main, self._t)

        return self._integrand(pair, age, lambda y: self._survival(pair.second, age.at(y)), up_to)

    def _waiting(self, pair: OrderedPair) -> Integrand:
        age, overtaken = _Age(Fraction(0), pair.dormancy), self._block(pair.main) >> self._block(pair.second_failure)
        return self._integrand(
            pair,
            age,
            lambda y: 1 - self._survival(pair.second, age.at(y)),
            lambda y: 1 - self._reliability(overtaken, y),
        )

    def _failing_by(self, node: int, y: Fraction) -> Block:
        """A block that fails at y if this one has failed by then, and otherwise never."""
        if y == self._t:
            return self._block(node)
        name = max((part.name for part in self._model.components(self._model.root)), key=len, default="") + "'"
        return inclusive_after(Component(name, Fixed(y)), self._block(node))

    def _integrand(self, pair: OrderedPair, age: _Age, kernel: _Function, up_to: _Function) -> Integrand:
        main, second = self._cdfs[pair.main], self._cdfs[pair.second]
        breaks, roots = main.breaks | age.reached(second.breaks), main.roots | age.reached(second.roots)
        return Integrand(kernel, lambda y: 1 - self._survival(pair.main, y), cache(up_to), breaks, roots)

    def _integral(self, pair: OrderedPair, integrand: Integrand, margin: Fraction) -> BoundedIntegral:
        """An error of `margin` times the result is always small enough. For a reliability, its value mostly does."""
        value = integrand.up_to(self._t) - integrand.up_to(Fraction(0))
        radius = margin * (self._size if self._of_failure else max(value, self._size))
        digits = len(str(int(value / radius)))
        parts = self._model.components(pair.main, pair.second)
        if digits > MAX_INTEGRAL_DIGITS:
            why = f"Coq would have to integrate to {digits} digits, and takes too long past {MAX_INTEGRAL_DIGITS}"
            self._model.refuse(parts, why)
        try:
            stretches = plan(integrand, self._t, radius * _PLANNED_SHARE)
        except TooSteep:
            self._model.refuse(parts, "their densities are too steep for Coq to integrate")
        bounds = Interval.around(value, radius).outward(max(power_of_ten_below(radius / 10), self._unit))
        return BoundedIntegral(bounds, stretches, radius, digits)


def rounded(found: Interval, digits: int) -> Interval:
    """Outward to two more significant digits than were asked for, which adds under a fifth of the allowed width."""
    low, high = (
        Interval.around(end).outward(power_of_ten_below(end) / 10 ** (digits + 1)) if end > 0 else ZERO
        for end in (found.low, found.high)
    )
    return Interval(low.low, high.high)
