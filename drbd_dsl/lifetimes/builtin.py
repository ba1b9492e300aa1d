"""The base of our own laws, which compute on whole arrays and hold their parameters as exact fractions."""

from abc import abstractmethod
from collections.abc import Callable
from fractions import Fraction

from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, exact_array
from drbd_dsl.numerics.exact import Varying, literal, non_negative, plain
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import private_context, to_mpf

_GUARD_BITS = 32
"""Enough to cover the rounding in a law's formula, short of the far tails."""


class BuiltIn(Lifetime):
    """An attrs class whose fields are its parameters. It offers `cdf`, `sf` and `pdf` for users' laws to build on."""

    __slots__ = ()

    @abstractmethod
    def _traits(self) -> Traits: ...
    @abstractmethod
    def _at(self, ar: Arithmetic, x: Array) -> Reading: ...

    def cdf(self, t: Real, mp: Maths) -> Real:
        return self._at_one_age(t, mp, lambda reading: reading.cdf)

    def sf(self, t: Real, mp: Maths) -> Real:
        return self._at_one_age(t, mp, lambda reading: reading.sf)

    def pdf(self, t: Real, mp: Maths) -> Real:
        return self._at_one_age(t, mp, lambda reading: reading.pdf)

    def kinks(self) -> tuple[Fraction, ...]:
        return self._traits().kinks

    def _at_one_age(self, t: Real, mp: Maths, pick: Callable[[Reading], Array]) -> Real:
        bits = mp.prec
        ar = Digits(bits + _GUARD_BITS)
        with ar.active():
            value = pick(self._at_values()._at(ar, exact_array([non_negative(t, "the time")])))[0]
        return mp.mpf(to_mpf(value, private_context(bits)))

    def _arguments(self) -> dict[str, object]:
        """The keyword arguments that make this law again."""
        return {name: getattr(self, name) for name in getattr(self, "__match_args__", ())}

    def _with_arguments(self, changes: dict[str, object]) -> Lifetime:
        """The law with some arguments changed, which are checked as they were at first."""
        return type(self)(**(self._arguments() | changes))

    def _at_values(self) -> Lifetime:
        values = self._arguments()
        changes: dict[str, object] = {name: plain(v) for name, v in values.items() if isinstance(v, Varying)}
        changes |= {
            name: new for name, v in values.items() if isinstance(v, Lifetime) and (new := v._at_values()) is not v
        }
        return self._with_arguments(changes) if changes else self

    def __repr__(self) -> str:
        values = self._arguments()
        shown = {name: literal(v) if isinstance(v, Fraction) else repr(v) for name, v in values.items()}
        arguments = shown.values() if len(shown) == 1 else (f"{name}={value}" for name, value in shown.items())
        return f"{type(self).__name__}({', '.join(arguments)})"
