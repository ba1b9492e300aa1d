"""A group of exponential parts as an acyclic Markov chain."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl import progress
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Laws
from drbd_dsl.engine.states.chains import ChainRates
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, Floats, log_exact, to_exact
from drbd_dsl.numerics.quadrature.adaptive import Unresolved
from drbd_dsl.numerics.semiring import Field
from drbd_dsl.shortcuts import Shortcut

ExponentialSum: TypeAlias = dict[mpq, list[Field]]
"""Σ c·tᵏ·exp(−λt), as {λ: [c for k = 0, 1, …]}."""

_Result = TypeVar("_Result", int, Change)

UNIFORMISATION = Shortcut("uniformisation")
_MAX_JUMPS = 500
"""Uniformisation takes about twice as many steps as the fastest rate has jumps. Past this the closed form wins."""
_JUMPS_PER_RATE = 10
"""Or past this many for each different rate of exit, if that is more. The closed form has a term for each such rate."""
_LONG_RUN_BITS = 32
"""Past `_MAX_JUMPS`, exp(jumps) may overflow a double. MPFR takes over, with these bits for the extra roundings."""
_MAX_BITS = 1 << 17
"""The most bits to spend on cancellation in the closed form: about 40,000 digits."""
_ZERO = mpq(0)


class _Share(NamedTuple, Generic[_Result]):
    """A result, be it the chance of an outcome or the density of a change, is a weighted sum of states' chances."""

    result: _Result
    state: int
    weight: mpq


class MarkovChain(GroupSolver):
    """Its `starts`, `moves` and `results` are those of `ChainRates`."""

    method = "Markov chains"
    integrates = False

    def __init__(self, rates: ChainRates) -> None:
        self.starts, self.moves, self.results = rates
        self.exits = [sum(row.values(), _ZERO) for row in self.moves]
        self.states = len(self.moves)
        self.outcomes = sorted(set(self.results))
        self.fastest = max(self.exits)
        self._most_jumps = max(_MAX_JUMPS, _JUMPS_PER_RATE * len(set(self.exits)))
        self.slowest = min([rate for row in self.moves for rate in row.values()], default=_ZERO)
        self._sums: dict[tuple[type, int], list[ExponentialSum[mpfr]]] = {}
        """The closed forms so far, by the kind of result and the bits, negated for the signed sums."""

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

    def rates(self) -> Iterable[mpq]:
        return self.fastest, self.slowest

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        return Traits(-log_exact(self.fastest), smooth=True)

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        return self._at(laws.accuracy.ar, times, self._outcome_shares())

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        shares = [
            _Share(Change(before, self.results[target]), state, rate)
            for state, before in enumerate(self.results)
            for target, rate in self.moves[state].items()
            if self.results[target] != before
        ]
        return self._at(laws.accuracy.ar, times, shares) if shares else {}

    def closed_form(self, number: Callable[[mpq], Field]) -> dict[int, ExponentialSum[Field]]:
        """The chance of each outcome as a sum of exponentials, with coefficients of the kind that `number` makes."""
        return self._solved(number, self._outcome_shares(), -1)

    def mean_time_in(self, outcome: int) -> mpfr:
        """At the precision in force. It is infinite if the chain may stay in that outcome for ever."""
        ahead = [mpfr(0)] * self.states
        for state in reversed(range(self.states)):
            later = sum((ahead[target] * rate for target, rate in self.moves[state].items()), mpfr(0))
            if self.exits[state]:
                ahead[state] = (later + (self.results[state] == outcome)) / self.exits[state]
            elif self.results[state] == outcome:
                ahead[state] = mpfr(math.inf)
        return sum((ahead[state] * chance for state, chance in self.starts.items() if chance), mpfr(0))

    def _outcome_shares(self) -> list[_Share[int]]:
        return [_Share(result, state, mpq(1)) for state, result in enumerate(self.results)]

    def _at(
        self, ar: Arithmetic, x: Array, shares: list[_Share[_Result]], *, is_widened: bool = False
    ) -> dict[_Result, Array]:
        jumps = ar.convert(x) * ar.number(self.fastest)
        few = jumps <= (self._most_jumps if UNIFORMISATION.is_on else 0)
        if (few & (jumps > _MAX_JUMPS)).any() and not is_widened:
            with (wide := Digits(ar.bits + _LONG_RUN_BITS)).active():
                widened = self._at(wide, to_exact(x), shares, is_widened=True)
            return {result: ar.convert(values) for result, values in widened.items()}
        if few.all():
            return self._uniformised(ar, jumps, shares)
        found = {share.result: ar.full(x.shape, 0) for share in shares}
        for result, values in self._uniformised(ar, jumps[few], shares).items() if few.any() else ():
            found[result][few] = values
        for result, values in self._summed(ar, to_exact(x[~few]), shares).items():
            found[result][~few] = values
        return found

    def _uniformised(self, ar: Arithmetic, jumps: Array, shares: list[_Share[_Result]]) -> dict[_Result, Array]:
        """p(t) = exp(−Λt) Σ (Λt)ⁿ/n! · p(0) Pⁿ with P = 1 + Q/Λ. No term is negative, so nothing cancels."""
        count, fastest = len(self.moves), self.fastest or 1
        entries = [(state, state, fastest - exit) for state, exit in enumerate(self.exits)]
        entries += [(target, state, rate) for state, row in enumerate(self.moves) for target, rate in row.items()]
        step = _product(ar, entries, fastest)
        row_of = {result: row for row, result in enumerate(sorted({share.result for share in shares}))}
        gather = _product(ar, [(row_of[result], state, weight) for result, state, weight in shares], 1)
        chances = ar.full(count, 0)
        chances[list(self.starts)] = ar.convert(np.array(list(self.starts.values())))
        most, ceiling = jumps.max(), ar.number(fastest if isinstance(shares[0].result, Change) else 1)
        rows, term = [gather(chances)], ar.number(1)
        sums = rows[0]
        while most and (len(rows) <= max(2 * most, self.depth) or term * ceiling > ar.epsilon * sums.min()):
            chances, term = step(chances), term * most / len(rows)
            rows.append(gather(chances))
            progress.tick()
            sums = sums + rows[-1] * term
        if jumps.size > 1:
            sums = rows[-1][:, None] * ar.full(jumps.shape, 1)
            for n in range(len(rows) - 1, 0, -1):
                sums = sums * (jumps / n) + rows[n - 1][:, None]
        return dict(zip(row_of, sums.reshape(len(row_of), -1) * ar.exp(-jumps)))

    def _solved(
        self, number: Callable[[mpq], Field], shares: list[_Share[_Result]], sign: int
    ) -> dict[_Result, ExponentialSum[Field]]:
        """Each result as a sum of exponentials. With `sign` 1, not −1, nothing cancels: that bounds the rounding."""
        inflows: list[ExponentialSum[Field]] = [{} for _ in self.moves]
        uses: dict[int, list[tuple[_Result, mpq]]] = {}
        for result, state, weight in shares:
            uses.setdefault(state, []).append((result, weight))
        found: dict[_Result, ExponentialSum[Field]] = {}
        for state, exit in enumerate(self.exits):
            progress.tick()
            # p' + exit·p = inflow, solved term by term.
            chance, own = {}, [number(self.starts.get(state, _ZERO))]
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
            for target, rate in self.moves[state].items():
                _add(inflows[target], chance, number(rate))
            for result, weight in uses.get(state, ()):
                _add(found.setdefault(result, {}), chance, number(weight))
        return found

    def _summed(self, ar: Arithmetic, x: Array, shares: list[_Share[_Result]]) -> dict[_Result, Array]:
        """The closed form, with as many more bits as cancel in it."""
        results = sorted({share.result for share in shares})

        def evaluate(bits: int, sign: int) -> dict[_Result, Array]:
            wide = Digits(bits)
            with wide.active():
                key = type(shares[0].result), sign * bits
                if key not in self._sums:
                    solved = self._solved(mpfr, shares, sign)
                    self._sums[key] = [solved[result] for result in results]
                t = wide.convert(x)
                decays = {rate: wide.exp(t * -rate) for rate in set(self.exits)}
                return {
                    result: sum((decays[rate] * _horner(cs, t) for rate, cs in terms.items()), wide.full(x.shape, 0))
                    for result, terms in zip(results, self._sums[key])
                }

        bounds, bits = evaluate(64, 1), 64 * math.ceil(ar.bits / 64) + 128
        least = mpfr(Fraction(1, 10**5000)) if isinstance(ar, Floats) else 0
        while bits < _MAX_BITS:
            values = evaluate(bits, -1)
            slack = mpfr(2) ** (ar.bits + 48 - bits)
            if all((bounds[result] * slack <= values[result] + least).all() for result in values):
                return {result: ar.convert(abs(value)) for result, value in values.items()}
            bits *= 2
        raise Unresolved(f"the closed form of a Markov chain cancels in more than {_MAX_BITS} bits")


def _product(ar: Arithmetic, entries: list[tuple[int, int, mpq]], scale: mpq | int) -> Callable[[Array], Array]:
    """Multiplication by the sparse matrix of (row, column, value / scale), which has no empty row."""
    entries.sort(key=lambda entry: entry[0])
    firsts = {row: index for index, (row, _, _) in reversed(list(enumerate(entries)))}
    rows = sorted(firsts)
    starts, columns = np.array([firsts[row] for row in rows]), np.array([column for _, column, _ in entries])
    values = ar.convert(np.array([value for _, _, value in entries], dtype=object) / scale)
    return lambda vector: np.add.reduceat(vector[columns] * values, starts)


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
