"""Exact sums of exponentials, as `theories/spare_sequences.v` reads them."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.protocols import Real
from drbd_dsl.numerics.value import private_context
from drbd_dsl.proof.identifiers import is_short, rational


class Term(NamedTuple):
    """coefficient · t^power · exp(−rate · t)"""

    coefficient: Fraction
    power: int
    rate: Fraction


class Sum:
    """Like terms are gathered, and those that cancel are dropped."""

    def __init__(self, terms: Iterable[tuple[Fraction, int, Fraction]] = ()) -> None:
        gathered: dict[tuple[Fraction, int], Fraction] = {}
        for coefficient, power, rate in terms:
            gathered[rate, power] = gathered.get((rate, power), 0) + coefficient
        self.terms = [Term(c, power, rate) for (rate, power), c in gathered.items() if c]

    @staticmethod
    def constant(value: Fraction | int) -> "Sum":
        return Sum([(Fraction(value), 0, Fraction(0))])

    def __add__(self, other: "Sum") -> "Sum":
        return Sum(self.terms + other.terms)

    def __sub__(self, other: "Sum") -> "Sum":
        return self + other * Sum.constant(-1)

    def __mul__(self, other: "Sum") -> "Sum":
        return Sum((c * b, n + m, r + s) for c, n, r in self.terms for b, m, s in other.terms)

    def __str__(self) -> str:
        if not all(is_short(c) and is_short(rate) for c, _, rate in self.terms):
            raise UnsupportedError("a closed form has fractions too long for Coq; round the rates, or use enclose")
        return f"[{'; '.join(f'({rational(c)}, {n}%nat, {rational(rate)})' for c, n, rate in self.terms)}]"

    def stored(self, outflow: Fraction) -> "Sum":
        """The F with F(0) = 0 and F' = self − outflow · F."""
        terms = []
        for c, power, rate in self.terms:
            if rate == outflow:
                terms.append((c / (power + 1), power + 1, rate))
                continue
            gap = outflow - rate
            terms += [(-c * math.perm(power, j) / (-gap) ** (j + 1), power - j, rate) for j in range(power + 1)]
            terms.append((-terms[-1][0], 0, outflow))
        return Sum(terms)

    def lost_bits(self, t: Fraction) -> int:
        """At most how many bits cancel when the terms are added up at this time."""
        return math.ceil(sum(abs(c) * t**power for c, power, _ in self.terms)).bit_length()

    def at(self, t: Fraction, unit: Fraction) -> Fraction:
        """The value, to the nearest multiple of `unit`."""
        mp = private_context(self.lost_bits(t) + 2 * unit.denominator.bit_length() + 64)

        def number(value: Fraction) -> Real:
            return mp.mpf(value.numerator) / value.denominator

        total = mp.fsum(mp.exp(number(-rate * t)) * number(c * t**power / unit) for c, power, rate in self.terms)
        return exact(mp.nint(total), "a chance") * unit
