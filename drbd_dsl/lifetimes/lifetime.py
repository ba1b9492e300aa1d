"""The base of all laws, and the way to bring your own."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes import checks, custom, from_density
from drbd_dsl.lifetimes.reading import ConstantHazard, Hazards, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array
from drbd_dsl.numerics.exact import Number, literal, non_negative
from drbd_dsl.numerics.protocols import Maths, Real


class Lifetime(ABC):
    """The law of a time to failure. Subclass it and give `pdf` to bring your own, with `cdf` or `sf` if known.

    Each gets the time as an mpmath number, and the mpmath context `mp` that it belongs to. Compute with
    `mp.exp`, `mp.mpf("0.1")` and so on, not with `math` or the `mpmath` module, which don't follow the
    precision in use. A density alone must integrate to 1. With a `cdf`, the law may put weight on 0 and on
    "never", but may not jump in between. It must be hashable, and must not change once it is in a model.

    On first use the density is compared with the slope of the CDF at 22 quantiles, and its integral with the rise of
    the CDF between the quantiles 1e-12 and 1 − 1e-12. A law from `active=` that is close to an earlier one borrows its
    quantiles, and has 5 slopes compared.

    Raises:
        ModelError: From the first question that uses the law, if it jumps, if `pdf` isn't the slope of `cdf`,
            or if a `pdf` that stands alone is no density.

    Example:
        >>> class Lomax(Lifetime):
        ...     def pdf(self, t, mp):
        ...         return 1 / (1 + t) ** 2
        >>> reliability(Component("seal", Lomax()), 2, digits=20)
        0.33333333333333333333
    """

    __slots__ = ("__weakref__",)

    def cdf(self, t: Real, mp: Maths) -> Real:
        """The distribution function. By default it is 1 − `sf` if that is given, or else the integral of `pdf`.

        Args:
            t: An age of 0 or more.
            mp: The mpmath context to compute in.

        Returns:
            P(life ≤ t).
        """
        return from_density.tail(self, t, mp, later=False) if self._has_only_a_density() else 1 - self.sf(t, mp)

    @abstractmethod
    def pdf(self, t: Real, mp: Maths) -> Real:
        """The density.

        Args:
            t: An age above 0.
            mp: The mpmath context to compute in.

        Returns:
            The derivative of `cdf`. At a kink either side's will do.
        """

    def sf(self, t: Real, mp: Maths) -> Real:
        """The survival function. Giving it directly is faster, and reaches further into the tail.

        Args:
            t: An age of 0 or more.
            mp: The mpmath context to compute in.

        Returns:
            P(life > t).
        """
        return from_density.tail(self, t, mp, later=True) if self._has_only_a_density() else 1 - self.cdf(t, mp)

    def kinks(self) -> Sequence[Number]:
        """Where integrals over this law must be split.

        Returns:
            The ages at which the density starts, stops, jumps or bends sharply. By default there are none.
        """
        return ()

    def _has_only_a_density(self) -> bool:
        return type(self).cdf is Lifetime.cdf and type(self).sf is Lifetime.sf

    def _at_values(self) -> "Lifetime":
        """The law with the values of its parameters in their place, for one that is met outside a model's graph."""
        return self

    def _traits(self) -> Traits:
        return checks.examine(self)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        """The law at ages x ≥ 0, which are exact or in `ar`."""
        return custom.read(self, ar, x)

    def _hazards(self, ar: Arithmetic, x: Array) -> Hazards | None:
        """As `_at`, for a law that has its hazards in closed form. Others give None, whatever the ages."""
        return None

    def _constant_hazard(self) -> ConstantHazard | None:
        """The law in that form, under whichever name it was given, or None if it is not known to have it."""
        return None

    def _phase_rates(self, most: int) -> tuple[Fraction, ...] | None:
        """The rates of the exponential phases that a life passes through in turn. A rate of 0 never ends.

        None if it has no such phases, has more than `most`, or may be over at the start.
        """
        hazard = self._constant_hazard()
        return (hazard.rate,) if hazard and not hazard.dead else None

    def _exact_mean(self, bits: int) -> Fraction | float | None:
        """The mean life in closed form, or None. It may be `math.inf`, and is rounded to `bits` if it is irrational."""
        if (hazard := self._constant_hazard()) is None:
            return None
        return (1 - hazard.dead) / hazard.rate if hazard.rate else math.inf if hazard.dead < 1 else Fraction(0)


def as_lifetime(value: object, what: str) -> Lifetime:
    """`value`, once it is known to be a law. `what` names it in the error."""
    if not isinstance(value, Lifetime):
        raise KindError(f"{what} is {value!r:.60}; {_way_to_a_law(value)}")
    if type(value).__hash__ is None:
        raise KindError(f"{what} is not hashable; make {type(value).__name__} a frozen class")
    return value


def _way_to_a_law(value: object) -> str:
    if type(value).__module__.startswith(("scipy.", "surpyval.", "reliability.")):
        return "convert it with lifetime_from"
    if isinstance(value, type) and issubclass(value, Lifetime):
        return f"give it its parameters, as in {value.__name__}(...)"
    with suppress(ModelError):
        number = non_negative(value, "it")
        shown = literal(number).replace('"', "" if isinstance(value, float) else '"')
        if number > 1:
            return f"give a Lifetime: Exponential.from_mttf({shown}) for a mean life, or Fixed({shown}) for a sure one"
        return (
            f"give a Lifetime: Bernoulli.from_reliability({shown}) for a fixed chance of working, "
            f"Bernoulli({shown}) for one of having failed, or Exponential({shown}) for a failure rate"
        )
    return "give a Lifetime, such as Exponential(0.001)"
