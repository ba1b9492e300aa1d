"""The readouts of a chain without cycles, as sums of exponentials."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.errors import PrecisionError
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Floats
from drbd_dsl.numerics.semiring import Field

ExponentialSum: TypeAlias = dict[mpq, list[Field]]
"""Σ c·tᵏ·exp(−λt), as {λ: [c for k = 0, 1, …]}."""

_MAX_BITS = 1 << 17
"""The most bits to spend on cancellation: about 40,000 digits."""
_GUARD_BITS = 48
"""For the roundings in a coefficient, of which there are fewer than 2⁴⁸."""
_BELOW_ALL_FLOATS = Fraction(1, 10**5000)
_ZERO = mpq(0)


def closed_form(chain: Chain, number: Callable[[mpq], Field]) -> dict[int, ExponentialSum[Field]]:
    """The chance of each label, with coefficients of the kind that `number` makes."""
    return dict(zip(chain.by_label, _solved(chain, list(chain.by_label.values()), number, -1)))


class ClosedForms:
    """Evaluates the closed forms of some readouts, with as many more bits as cancel in them."""

    def __init__(self, chain: Chain, readouts: Sequence[Readout]) -> None:
        self._chain, self._readouts = chain, readouts
        self._sums: dict[tuple[int, int], list[ExponentialSum[mpfr]]] = {}

    def at(self, ar: Arithmetic, times: Array) -> Array:
        """A row for each of these exact times, with a column for each readout."""
        sizes, bits = self._evaluate(times, 64, 1), 64 * math.ceil(ar.bits / 64) + 128
        least = mpfr(_BELOW_ALL_FLOATS) if isinstance(ar, Floats) else 0
        while bits < _MAX_BITS:
            values = self._evaluate(times, bits, -1)
            if (sizes * mpfr(2) ** (ar.bits + _GUARD_BITS - bits) <= values + least).all():
                return ar.convert(abs(values))
            bits *= 2
        raise PrecisionError(f"the closed form of a Markov chain cancels in more than {_MAX_BITS} bits")

    def _evaluate(self, times: Array, bits: int, sign: int) -> Array:
        with (wide := Digits(bits)).active():
            if (bits, sign) not in self._sums:
                self._sums[bits, sign] = _solved(self._chain, self._readouts, mpfr, sign)
            t, zero = wide.convert(times), wide.full(times.shape, 0)
            decays = {rate: wide.exp(t * -rate) for rate in set(self._chain.exits)}
            sums = self._sums[bits, sign]
            return np.array([sum((decays[rate] * _horner(cs, t) for rate, cs in s.items()), zero) for s in sums]).T


def _solved(
    chain: Chain, readouts: Sequence[Readout], number: Callable[[mpq], Field], sign: int
) -> list[ExponentialSum[Field]]:
    """State by state, p' + exit·p = inflow, solved term by term.

    The true `sign` is −1. With 1 nothing cancels, which gives the size of the terms, and so bounds the rounding.
    """
    inflows: list[ExponentialSum[Field]] = [{} for _ in chain.moves]
    found: list[ExponentialSum[Field]] = [{} for _ in readouts]
    uses: dict[int, list[tuple[ExponentialSum[Field], mpq]]] = {}
    for total, readout in zip(found, readouts):
        for state, weight in readout.items():
            uses.setdefault(state, []).append((total, weight))
    for state, exit in enumerate(chain.exits):
        if not inflows[state] and state not in chain.starts:
            continue
        progress.tick()
        chance, own = {}, [number(chain.starts.get(state, _ZERO))]
        for rate, given in inflows[state].items():
            if rate == exit:
                own += [c / (k + 1) for k, c in enumerate(given)]
                continue
            gap, carried = number(exit - rate if sign < 0 else abs(exit - rate)), number(_ZERO)
            solved = chance[rate] = list(given)
            for k in reversed(range(len(given))):
                solved[k] = carried = (given[k] + sign * (k + 1) * carried) / gap
            own[0] += sign * carried
        chance[exit], inflows[state] = own, {}
        for target, rate in chain.moves[state].items():
            _add(inflows[target], chance, number(rate))
        for total, weight in uses.get(state, ()):
            _add(total, chance, number(weight))
    return found


def _add(total: ExponentialSum[Field], terms: ExponentialSum[Field], weight: Field) -> None:
    for rate, coefficients in terms.items():
        sums = total.setdefault(rate, [])
        sums += [weight * 0] * (len(coefficients) - len(sums))
        for k, coefficient in enumerate(coefficients):
            sums[k] += coefficient * weight


def _horner(coefficients: list[mpfr], t: Array) -> Array | mpfr:
    value: Array | mpfr = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = t * value + coefficient
    return value
