"""The base of all laws, and the way to bring your own."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from drbd_dsl.errors import KindError
from drbd_dsl.lifetimes import checks, custom
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array
from drbd_dsl.numerics.exact import Number
from drbd_dsl.numerics.protocols import Maths, Real


class Lifetime(ABC):
    """The law of a time to failure. Subclass it and give `cdf` and `pdf` to bring your own.

    Both get the time as an mpmath number, and the mpmath context `mp` that it belongs to. Compute with
    `mp.exp`, `mp.mpf("0.1")` and so on, not with `math` or the `mpmath` module, which don't follow the
    precision in use. The law may put weight on 0 and on "never", but may not jump in between.
    It must be hashable, and must not change once it is in a model.
    """

    __slots__ = ("__weakref__",)

    @abstractmethod
    def cdf(self, t: Real, mp: Maths) -> Real:
        """P(life ≤ t), for t ≥ 0."""

    @abstractmethod
    def pdf(self, t: Real, mp: Maths) -> Real:
        """The derivative of `cdf`, for t > 0."""

    def sf(self, t: Real, mp: Maths) -> Real:
        """P(life > t). Giving it directly is faster, and reaches further into the tail."""
        return 1 - self.cdf(t, mp)

    def kinks(self) -> Sequence[Number]:
        """The times at which the density starts, stops, jumps or bends sharply."""
        return ()

    def _traits(self) -> Traits:
        return checks.examine(self)

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        """The law at ages x ≥ 0, which are exact or in `ar`."""
        return custom.read(self, ar, x)


def as_lifetime(value: object, what: str) -> Lifetime:
    if not isinstance(value, Lifetime):
        foreign = type(value).__module__.startswith(("scipy.", "surpyval.", "reliability."))
        mend = "convert it with lifetime_from" if foreign else "give a Lifetime, such as Exponential(0.001)"
        raise KindError(f"{what} is {value!r:.60}; {mend}")
    if type(value).__hash__ is None:
        raise KindError(f"{what} is not hashable; make {type(value).__name__} a frozen class")
    return value
