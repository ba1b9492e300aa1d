"""The numbers that sums over paths and outcomes can be made of."""

from typing import Protocol, Self, TypeVar


class Semiring(Protocol):
    """Whatever adds and multiplies, with its own kind and with the integers 0 and 1.

    Arrays of floats, fractions, balls, sums of exponentials and symbolic expressions all do. So one piece of code
    gives a model's number, its closed form, its enclosure and its formula.
    """

    def __add__(self, other: Self | int, /) -> Self: ...
    def __radd__(self, other: int, /) -> Self: ...
    def __mul__(self, other: Self | int, /) -> Self: ...
    def __rmul__(self, other: int, /) -> Self: ...


Weight = TypeVar("Weight", bound=Semiring)


class _Field(Semiring, Protocol):
    def __truediv__(self, other: Self | int, /) -> Self: ...


Field = TypeVar("Field", bound=_Field)
"""A `Semiring` that also divides."""
