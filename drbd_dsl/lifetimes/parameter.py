"""A number with a name, and with a law for how well it is known."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import ClassVar, Self

from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.deviates import Deviate
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.exact import Check, Number, exact, literal, plain
from drbd_dsl.numerics.expression import Expression


class Parameter(Expression):
    """A named number. It stands wherever a law, a repair or a construct takes a number that isn't a count.

    So does arithmetic on it with `+ - * / **`. Other functions, such as those of `math` and `mpmath`, see only its
    value and lose the name. It is its name: all parts that use it share it, through `copies` too. Ordinary questions
    use its value. `uncertainty`, `sensitivity`, `solve` and `substitute` vary it. It is equal to no plain number.

    Args:
        name: Any text but the empty one.
        value: The number that ordinary questions use.
        uncertainty: The law from which `uncertainty` draws it, such as `LogNormal.from_mean` or `Uniform`.

    Raises:
        ModelError: If an argument is the wrong kind of thing, or itself holds a parameter.

    Example:
        >>> rate = Parameter("rate", "1e-3", uncertainty=LogNormal.from_mean("1e-3", error_factor=3))
        >>> pumps = Component("A", Exponential(rate)) + Component("B", Exponential(2 * rate))
        >>> unreliability(pumps, 100, digits=4)
        0.01725
    """

    __slots__ = ("_name", "_uncertainty")
    _name: str
    _uncertainty: Lifetime | Deviate | None
    _any_made: ClassVar[bool] = False
    """Until one is, no model needs to be searched for them."""

    def __new__(cls, name: str, value: Number, *, uncertainty: Lifetime | Deviate | None = None) -> Self:
        if not isinstance(name, str) or not name:
            error = ModelError if isinstance(name, str) else KindError
            raise error(f'a parameter\'s name is {name!r:.60}; give some text first, as in Parameter("rate", "1e-3")')
        number = exact(value, f'the value of "{name}"')
        if not isinstance(uncertainty, Lifetime | Deviate | None) or type(uncertainty).__hash__ is None:
            raise KindError(
                f'the uncertainty of "{name}" is {uncertainty!r:.60}; give a hashable law, such as '
                "LogNormal.from_mean(mean, error_factor=3) or Uniform(low=..., high=...)"
            )
        if _holds_a_parameter(number) or _holds_a_parameter(uncertainty):
            raise ModelError(
                f'the value or the uncertainty of "{name}" holds another parameter; give plain numbers, and write '
                "a figure that follows from others as arithmetic on them"
            )
        Parameter._any_made = True
        return cls._new(number, "", (), hash((name, number)))._described(str.__str__(name), uncertainty)

    def _described(self, name: str, uncertainty: Lifetime | Deviate | None) -> Self:
        object.__setattr__(self, "_name", name)
        object.__setattr__(self, "_uncertainty", uncertainty)
        return self

    def _twin(self) -> Self:
        return super()._twin()._described(self._name, self._uncertainty)

    @property
    def name(self) -> str:
        """What it is called."""
        return self._name

    @property
    def value(self) -> Fraction:
        """The number that ordinary questions use."""
        return plain(self)

    @property
    def uncertainty(self) -> Lifetime | Deviate | None:
        """The law from which it is drawn, if it has one."""
        return self._uncertainty

    def __hash__(self) -> int:  # type: ignore[override]
        return self._digest

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Parameter) or self._name != other._name:
            return False
        same_law = self._uncertainty is other._uncertainty or self._uncertainty == other._uncertainty
        return same_law and self.as_integer_ratio() == other.as_integer_ratio()

    def __repr__(self) -> str:
        name = repr(self._name) if '"' in self._name else f'"{repr(self._name)[1:-1]}"'
        law = "" if self._uncertainty is None else f", uncertainty={self._uncertainty!r}"
        return f"Parameter({name}, {literal(self.value)}{law})"

    def __reduce__(self) -> tuple[Callable[..., Fraction], tuple[object, ...]]:
        return _unpickled, (self._name, self.value, self._uncertainty, self._checks)


def _unpickled(
    name: str, value: Fraction, uncertainty: Lifetime | Deviate | None, checks: tuple[Check, ...]
) -> Parameter:
    """Pickles name this function."""
    return Parameter(name, value, uncertainty=uncertainty)._with_checks(checks)


def _holds_a_parameter(value: object) -> bool:
    if isinstance(value, BuiltIn):
        return any(map(_holds_a_parameter, value._arguments().values()))
    return isinstance(value, Expression)
