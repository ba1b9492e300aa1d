"""From a model's laws to the backend's."""

from collections.abc import Callable, Sequence
from functools import lru_cache

from gmpy2 import mpq
from mpmath import MPContext

from drbd_dsl.algebra.waiting import breaks_of, remaining_law
from drbd_dsl.derivation.breakpoints import Breakpoint, LawBreakpoints
from drbd_dsl.engine import NEVER_FAILS, Module, Remainder
from drbd_dsl.lifetimes.calls import MPMATH_LOCK
from drbd_dsl.lifetimes.custom import require_digits
from drbd_dsl.lifetimes.derived import Adjusted, Aged, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.mpmath_backend.built_in import ExponentialLaw, GammaLaw, LogNormalLaw, StepLaw, UniformLaw, WeibullLaw
from drbd_dsl.mpmath_backend.derived import AdjustedLaw, AgedLaw, ScaledHazardLaw
from drbd_dsl.mpmath_backend.law import NEW, ScalarLaw
from drbd_dsl.mpmath_backend.users_laws import users_law
from drbd_dsl.numerics.exact import fraction_of

_RECENT_SWITCHES = 16
"""The readings of one point, and all those of an inner integral, share a switch time for each spare."""


class MpmathLaws:
    """The laws of one pass.

    Args:
        mp: The context, at the precision of the pass.
        digits: How many the question wants. A law that has fewer is refused.
        actual: The law to use for one that a module holds. A generic formula has only stand-ins.
    """

    def __init__(self, mp: MPContext, digits: int, actual: Callable[[Lifetime], Lifetime]) -> None:
        self._mp, self._digits, self._actual = mp, digits, actual
        self._of_part: dict[Module, ScalarLaw] = {}
        self._of_lifetime = lru_cache(maxsize=1024)(self._converted)
        self.after_switch = lru_cache(maxsize=_RECENT_SWITCHES)(self._after_switch)

    def of_part(self, module: Module) -> ScalarLaw:
        if module not in self._of_part:
            self._of_part[module] = self._of(module.law or NEVER_FAILS)
        return self._of_part[module]

    def breakpoints(self, module: Module) -> LawBreakpoints:
        """Those that stay at one age. What remains of a spare has others, which `moving_breakpoints` gives."""
        with MPMATH_LOCK:
            if not module.remainder:
                return LawBreakpoints(self.of_part(module).breakpoints())
            wait, then = self._of(module.remainder.dormant), module.remainder.then
            if not isinstance(then, Lifetime):
                return LawBreakpoints((), [*wait.breakpoints(), *(Breakpoint(mpq(y)) for y in breaks_of(then))])
            own = self._of(then)
            kinks = [position for position, width in own.breakpoints() if not width and position > own.begins]
            resuming_at_a_kink = [wait.age_at(own.hazard(kink)) for kink in kinks if kink != own.ends]
            return LawBreakpoints(
                [Breakpoint(NEW, width) for _, width in own.breakpoints()],
                [*wait.breakpoints(), *(Breakpoint(y) for y in resuming_at_a_kink if y)],
            )

    def moving_breakpoints(self, module: Module, switched: mpq) -> Sequence[mpq]:
        """The times in service at which a spare that came in at `switched` has a kink or a narrow peak."""
        law = self.after_switch(module, switched)
        with MPMATH_LOCK:
            found = () if law is None else law.own_breakpoints() if isinstance(law, AgedLaw) else law.breakpoints()
        return [position for position, _ in found if position > 0]

    def _after_switch(self, module: Module, switched: mpq) -> ScalarLaw | None:
        """What remains of a spare. None if it is as good as certain to have died waiting."""
        remainder, switched = module.remainder or Remainder(NEVER_FAILS, NEVER_FAILS), max(switched, NEW)
        if not isinstance(remainder.then, Lifetime):
            return self._of_lifetime(remaining_law(remainder.then, fraction_of(switched)))
        own = self._of(remainder.then)
        with MPMATH_LOCK:
            hazard = self._of(remainder.dormant).hazard(switched)
            if hazard > -self._mp.mag(own.least_sf) // 2:
                return None
            age = own.age_at(hazard)
            return StepLaw(self._mp, 0, 0) if age is None else AgedLaw(own, age)

    def _of(self, law: Lifetime) -> ScalarLaw:
        return self._of_lifetime(self._actual(law))

    def _converted(self, law: Lifetime) -> ScalarLaw:
        require_digits(law, law._traits(), self._digits)
        with MPMATH_LOCK:
            return scalar_law(self._mp, law)


def scalar_law(mp: MPContext, law: Lifetime) -> ScalarLaw:
    """The backend's own version of a law."""
    match law:
        case Exponential(rate=rate):
            return ExponentialLaw(mp, rate) if rate else StepLaw(mp, 0, 0)
        case Weibull():
            return WeibullLaw(mp, law)
        case Gamma():
            return GammaLaw(mp, law)
        case LogNormal():
            return LogNormalLaw(mp, law)
        case Uniform():
            return UniformLaw(mp, law)
        case Fixed(time=time):
            return StepLaw(mp, time, 1)
        case Bernoulli(p=p):
            return StepLaw(mp, 0, p)
        case Adjusted():
            return AdjustedLaw(scalar_law(mp, law.law), law)
        case ScaledHazard():
            return ScaledHazardLaw(scalar_law(mp, law.law), law.factor)
        case Aged():
            return AgedLaw(scalar_law(mp, law.law), mpq(law.age))
    return users_law(mp, law)
