"""A group of exponential parts as an acyclic Markov chain."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.states.automaton import Automaton
from drbd_dsl.engine.states.residuals import outcome
from drbd_dsl.engine.states.symmetry import Symmetry
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Floats, Scalar, to_exact
from drbd_dsl.numerics.quadrature.adaptive import Unresolved

Terms: TypeAlias = dict[mpq, list[Scalar]]
"""Σ c·tᵏ·exp(−λt), as {λ: [c for k = 0, 1, …]}."""

_MAX_JUMPS = 500
_MAX_BITS = 1 << 17
_ZERO = mpq(0)


def _at_zero(leaf: Module) -> tuple[mpq, mpq]:
    dead = mpq(leaf.law.p) if isinstance(leaf.law, Bernoulli) else _ZERO
    return 1 - dead, dead


class Chain:
    """Its *channels* are the chance of each outcome, or with `flux` the density of each change of outcome.

    The channel of a change holds the outcome before in its low bits, and the outcome after above them.
    """

    def __init__(self, automaton: Automaton) -> None:
        rates = [mpq(leaf.law.rate) if isinstance(leaf.law, Exponential) else _ZERO for leaf in automaton.leaves]
        starts = automaton.starts(-1, _at_zero)
        moves: dict[int, dict[int, mpq]] = {-1: starts}
        symmetry = Symmetry(automaton, rates)

        def targets(state: int) -> dict[int, mpq]:
            if state >= 0:
                found = moves[state] = {}
                for leaf, speed in symmetry.speeds(state).items():
                    if speed:
                        target = symmetry.representative(automaton.replace(state, 1 << leaf))
                        found[target] = found.get(target, _ZERO) + speed * rates[leaf]
            return moves[state]

        order = postorder([-1], targets)[-2::-1]
        place = {state: index for index, state in enumerate(order)}
        self.moves = [{place[target]: rate for target, rate in moves[state].items()} for state in order]
        """The rates from each state to later ones."""
        self.starts = {place[state]: mpq(chance) for state, chance in starts.items()}
        self.exits = [sum(row.values(), _ZERO) for row in self.moves]
        self.results = [outcome(automaton.states[state][0]) for state in order]
        self.outcomes = sorted(set(self.results))
        self.fastest = max(self.exits)
        self.slowest = min([rate for row in self.moves for rate in row.values()], default=_ZERO)
        self.width = len(automaton.states[0][0])
        self._sums: dict[tuple[bool, int], dict[int, Terms]] = {}

    @cached_property
    def depth(self) -> int:
        longest = [0] * len(self.moves)
        for state in reversed(range(len(longest))):
            longest[state] = 1 + max([longest[target] for target in self.moves[state]], default=-1)
        return max(longest)

    @property
    def endings(self) -> set[int]:
        """The outcomes that it may stay in for ever."""
        return {result for result, exit in zip(self.results, self.exits) if not exit}

    def roundings(self, horizon: mpq) -> float:
        """About how many rounding errors a chance gathers, at a time up to `horizon`."""
        return 4 * float(min(self.fastest * horizon, mpq(_MAX_JUMPS)))

    def _channels(self, flux: bool) -> list[tuple[int, int, mpq]]:
        """(channel, state, weight): a channel is a weighted sum of the chances of states."""
        if not flux:
            return [(result, state, _ZERO + 1) for state, result in enumerate(self.results)]
        return [
            (before | self.results[target] << self.width, state, rate)
            for state, before in enumerate(self.results)
            for target, rate in self.moves[state].items()
            if self.results[target] != before
        ]

    def at(self, ar: Arithmetic, x: Array, flux: bool) -> dict[int, Array]:
        jumps = ar.convert(x) * ar.number(self.fastest)
        few = jumps <= _MAX_JUMPS
        if few.all():
            return self._uniformised(ar, jumps, flux)
        found = {channel: ar.full(x.shape, 0) for channel, _, _ in self._channels(flux)}
        for channel, values in self._uniformised(ar, jumps[few], flux).items() if few.any() else ():
            found[channel][few] = values
        for channel, values in self._summed(ar, to_exact(x[~few]), flux).items():
            found[channel][~few] = values
        return found

    def _uniformised(self, ar: Arithmetic, jumps: Array, flux: bool) -> dict[int, Array]:
        """p(t) = exp(−Λt) Σ (Λt)ⁿ/n! · p(0) Pⁿ with P = 1 + Q/Λ. No term is negative, so nothing cancels."""
        count, fastest = len(self.moves), self.fastest or 1
        entries = [(state, state, fastest - exit) for state, exit in enumerate(self.exits)]
        entries += [(target, state, rate) for state, row in enumerate(self.moves) for target, rate in row.items()]
        step, _ = _product(ar, entries, fastest)
        gather, channels = _product(ar, self._channels(flux), 1)
        if not channels:
            return {}
        chances = ar.full(count, 0)
        chances[list(self.starts)] = ar.convert(np.array(list(self.starts.values())))
        most, ceiling = jumps.max(), ar.number(fastest if flux else 1)
        rows, term = [gather(chances)], ar.number(1)
        sums = rows[0]
        while most and (len(rows) <= max(2 * most, self.depth) or term * ceiling > ar.epsilon * sums.min()):
            chances, term = step(chances), term * most / len(rows)
            rows.append(gather(chances))
            sums = sums + rows[-1] * term
        if jumps.size > 1:
            sums = rows[-1][:, None] * ar.full(jumps.shape, 1)
            for n in range(len(rows) - 1, 0, -1):
                sums = sums * (jumps / n) + rows[n - 1][:, None]
        return dict(zip(channels, sums.reshape(len(channels), -1) * ar.exp(-jumps)))

    def closed_form(self, number: Callable[[mpq], Scalar], flux: bool = False, sign: int = -1) -> dict[int, Terms]:
        """Each channel as a sum of exponentials. With `sign` 1 nothing cancels, which bounds the rounding error."""
        inflows: list[Terms] = [{} for _ in self.moves]
        uses: dict[int, list[tuple[int, mpq]]] = {}
        for channel, state, weight in self._channels(flux):
            uses.setdefault(state, []).append((channel, weight))
        found: dict[int, Terms] = {}
        for state, exit in enumerate(self.exits):
            # p' + exit·p = inflow, solved term by term.
            chance, own = {}, [number(self.starts.get(state, _ZERO))]
            for rate, given in inflows[state].items():
                if rate == exit:
                    own += [c / (k + 1) for k, c in enumerate(given)]
                    continue
                gap, carried = number(exit - rate if sign < 0 else abs(exit - rate)), 0
                solved = chance[rate] = list(given)
                for k in reversed(range(len(given))):
                    solved[k] = carried = (given[k] + sign * (k + 1) * carried) / gap
                own[0] += sign * carried
            chance[exit], inflows[state] = own, {}
            for target, rate in self.moves[state].items():
                _add(inflows[target], chance, number(rate))
            for channel, weight in uses.get(state, ()):
                _add(found.setdefault(channel, {}), chance, number(weight))
        return found

    def _summed(self, ar: Arithmetic, x: Array, flux: bool) -> dict[int, Array]:
        """The closed form, with as many more bits as cancel in it."""

        def evaluate(bits: int, sign: int) -> dict[int, Array]:
            wide = Digits(bits)
            with wide.active():
                if (flux, sign * bits) not in self._sums:
                    self._sums[flux, sign * bits] = self.closed_form(mpfr, flux, sign)
                sums, t = self._sums[flux, sign * bits], wide.convert(x)
                decays = {rate: wide.exp(t * -rate) for rate in set(self.exits)}
                return {
                    channel: sum((decays[rate] * _horner(cs, t) for rate, cs in terms.items()), wide.full(x.shape, 0))
                    for channel, terms in sums.items()
                }

        bounds, bits = evaluate(64, 1), 64 * math.ceil(ar.bits / 64) + 128
        least = mpfr(Fraction(1, 10**5000)) if isinstance(ar, Floats) else 0
        while bits < _MAX_BITS:
            values = evaluate(bits, -1)
            slack = mpfr(2) ** (ar.bits + 48 - bits)
            if all((bounds[channel] * slack <= values[channel] + least).all() for channel in values):
                return {channel: ar.convert(abs(value)) for channel, value in values.items()}
            bits *= 2
        raise Unresolved(f"the closed form of a Markov chain cancels in more than {_MAX_BITS} bits")


def _product(
    ar: Arithmetic, entries: list[tuple[int, int, mpq]], scale: mpq | int
) -> tuple[Callable[[Array], Array], list[int]]:
    """Multiplication by the sparse matrix of (row, column, value / scale), and the rows that it has."""
    entries.sort(key=lambda entry: entry[0])
    firsts = {row: index for index, (row, _, _) in reversed(list(enumerate(entries)))}
    rows = sorted(firsts)
    starts, columns = np.array([firsts[row] for row in rows]), np.array([column for _, column, _ in entries])
    values = ar.convert(np.array([value for _, _, value in entries], dtype=object) / scale)
    return lambda vector: np.add.reduceat(vector[columns] * values, starts), rows


def _add(total: Terms, terms: Terms, weight: Scalar) -> None:
    for rate, coefficients in terms.items():
        sums = total.setdefault(rate, [])
        sums += [0] * (len(coefficients) - len(sums))
        for k, coefficient in enumerate(coefficients):
            sums[k] += coefficient * weight


def _horner(coefficients: list[Scalar], t: Array) -> Scalar:
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = t * value + coefficient
    return value
