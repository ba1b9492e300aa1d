"""Intervals with rational ends, to foresee what Coq's interval arithmetic will make of a formula."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Protocol, Self, TypeVar, assert_never

import attrs

from drbd_dsl.proof.probability.conditioning import Conditioning, Kind
from drbd_dsl.proof.probability.decomposition import Source


@attrs.frozen
class Interval:
    """The numbers from `low` to `high`."""

    low: Fraction
    high: Fraction

    @staticmethod
    def around(middle: Fraction | int, radius: Fraction | int = 0) -> "Interval":
        return Interval(Fraction(middle - radius), Fraction(middle + radius))

    def __add__(self, other: "Interval") -> "Interval":
        return Interval(self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Interval") -> "Interval":
        products = [x * y for x in (self.low, self.high) for y in (other.low, other.high)]
        return Interval(min(products), max(products))

    def outward(self, unit: Fraction) -> "Interval":
        """The least interval around this one whose ends are multiples of `unit`."""
        return Interval(math.floor(self.low / unit) * unit, math.ceil(self.high / unit) * unit)

    def padded(self, unit: Fraction) -> "Interval":
        """`outward`, and a unit more for Coq's own rounding. Coq finds an exact 0 exactly, so that stays."""
        return self if self == ZERO else self.outward(unit) + Interval.around(0, unit)


ZERO, ONE = Interval.around(0), Interval.around(1)


def evaluate(formula: Conditioning, chances: Mapping[Source, Sequence[Interval]], unit: Fraction) -> Interval:
    """The operations of `enclosed` in `theories/bounds.v`, each rounded outward to a multiple of `unit`."""
    values: dict[int, Interval] = {}
    for number, step in formula.steps.items():
        own = () if step.source is None else chances[step.source]
        operands = [values[n] for n in step.operands]
        cases = [operands]
        if step.kind is Kind.PIVOT:  # it is linear in its chance, so it is greatest and least at the ends of that
            cases = [[Interval.around(end), *operands[1:]] for end in (operands[0].low, operands[0].high)]
        found = [step_value(step.kind, own, case, ZERO, ONE) for case in cases]
        values[number] = Interval(min(f.low for f in found), max(f.high for f in found)).outward(unit)
    return values[formula.result]


class _Ring(Protocol):
    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...


_R = TypeVar("_R", bound=_Ring)


def step_value(kind: Kind, chances: Sequence[_R], operands: Sequence[_R], zero: _R, one: _R) -> _R:
    """`formula_value` of `theories/models.v`, for one step."""
    match kind:
        case Kind.IMPOSSIBLE:
            return zero
        case Kind.CERTAIN:
            return one
        case Kind.WORKS:
            return chances[0]
        case Kind.BOTH:
            return operands[0] * operands[1]
        case Kind.EITHER:
            return one - (one - operands[0]) * (one - operands[1])
        case Kind.PIVOT:
            return operands[0] * operands[1] + (one - operands[0]) * operands[2]
        case Kind.CASES:
            return sum((chance * operand for chance, operand in zip(chances, operands)), zero)
        case _:
            assert_never(kind)
