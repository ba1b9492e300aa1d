"""One pass of ball arithmetic through a derivation. Whatever it returns holds the true value, however wide it is."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, reduce

import attrs
from flint import acb, arb, ctx
from gmpy2 import mpq

from drbd_dsl.certified.balls import Age, NotAnalytic, Position, ball, law_at, remainder_at
from drbd_dsl.engine import (
    ExponentialSum,
    MarkovChain,
)
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import Scalar
from drbd_dsl.symbolic.derivation import Derivation
from drbd_dsl.symbolic.evaluator import Evaluator
from drbd_dsl.symbolic.expressions import UNIT, Chance, Form, Integral, Read

_MAX_STRETCHES = 10_000
_MAX_HALVINGS = 1 << 20
_ALONG = Form.variable(1)


class Certifier(Evaluator):
    """The variables' values are forms in 1 and s. Each integral aims at `bits` of itself, or at `floor` absolutely."""

    def __init__(self, derivation: Derivation, bits: int, floor: arb) -> None:
        super().__init__(derivation)
        self._bits, self._floor, self._tolerance = bits, floor, arb(2) ** -bits
        self._position = Position(acb(), mpq(0))
        self._ends: tuple[mpq, mpq] | None = None
        """If set, each reading covers all the values of s between these."""
        self._sums: dict[MarkovChain, dict[int, ExponentialSum[arb]]] = {}
        self._steady: dict[tuple[MarkovChain, Form], dict[int, arb]] = {}
        self._rule, self._left = cache(_gauss), 0

    def number(self, value: mpq) -> acb:
        return ball(value)

    def law(self, node: Read, values: Sequence[Form]) -> acb:
        module, age = node.module, Age(node.age.at(values), self._position)
        if module.remainder:
            found = remainder_at(module.remainder, age, Age(node.switched.at(values), self._position))
        elif module.law:
            found = law_at(module.law, age)
        return found.pdf() if node.kind == "f" else found.sf if node.kind == "R" else found.cdf

    def read(self, node: Read, values: Sequence[Form]) -> Scalar:
        if self._ends is None:
            return super().read(node, values)
        return acb(reduce(arb.union, self._at_ends(node, values, self._ends)))

    def _at_ends(self, node: Read, values: Sequence[Form], ends: tuple[mpq, mpq]) -> list[arb]:
        """R and F are monotone in the age and, as a Weibull hazard is, in the time of a switch."""
        ages, switches = (
            dict.fromkeys(UNIT * form.at(values).at((1, end)) for end in ends) for form in (node.age, node.switched)
        )
        before, self._ends = self._ends, None
        found = [self.read(Read(node.kind, node.module, x, y), values).real for x in ages for y in switches]
        self._ends = before
        return found

    def chance(self, node: Chance, age: Form) -> acb:
        chain, x = node.chain, Age(age, self._position)
        if x.probe < 0:
            age, x = Form(), Age(Form(), self._position)
        jumps = chain.fastest * age[0]
        if not age[1] and not node.slope and 3 * jumps + ctx.prec // 8 < len(set(chain.exits)):
            if (chain, age) not in self._steady:
                self._steady[chain, age] = _uniformised(chain, jumps)
            return acb(self._steady[chain, age][node.outcome])
        if chain not in self._sums:
            self._sums[chain] = chain.closed_form(lambda value: ball(value).real)
        total, t = acb(), x.value
        for rate, coefficients in self._sums[chain][node.outcome].items():
            value = slope = acb()
            for coefficient in reversed(coefficients):
                value, slope = value * t + coefficient, slope * t + value
            total += (slope - ball(rate) * value if node.slope else value) * (ball(-rate) * t).exp()
        return total

    def integral(self, node: Integral, values: Sequence[Form]) -> acb:
        """Each half of each smooth piece is measured from its outer end, which is where a singularity may be."""
        total = arb()
        for low, high in self.pieces(node, [value[0] for value in values]):
            self._left = _MAX_STRETCHES
            for end, sign in ((low, 1), (high, -1)):
                total += self._half(node, (*values, UNIT * end + _ALONG * mpq(sign)), (high - low) / 2)
        return acb(total)

    def _half(self, node: Integral, values: Sequence[Form], width: mpq) -> arb:
        total, stretches = arb(), [(mpq(0), width)]
        while stretches:
            a, b = stretches.pop()
            found = self._by_monotony(node, values, a, b)
            if a and found is None:
                found = self._by_quadrature(node, values, a, b)
            self._left -= 1
            if found is not None:
                total += found
                continue
            halvings = _log2(b / a) // 2 if a else _log2(width / b) + 4
            if self._left < 0 or halvings > _MAX_HALVINGS:
                raise PrecisionError("an integral can't be bounded closely enough, as a law is too steep or too flat")
            middle = b / 2**halvings if halvings else (a + b) / 2
            stretches += [(a, middle), (middle, b)]
        return total

    def _by_monotony(self, node: Integral, values: Sequence[Form], a: mpq, b: mpq) -> arb | None:
        """The range of the body × the chance of the stretch, if that is narrow enough. It needs no density."""
        self._ends = a, b
        body = self.value(node.body, values).real
        self._ends = None
        tails = [self._at_ends(tail, values, (a, b)) for tail in (node.measure, attrs.evolve(node.measure, kind="R"))]
        mass = min([abs(tail[-1] - tail[0]) for tail in tails], key=arb.rad)
        found = body * mass
        is_lost = not mass > 0  # in rounding, so that splitting won't help
        return found if found.rad() <= self._floor or is_lost else None

    def _by_quadrature(self, node: Integral, values: Sequence[Form], a: mpq, b: mpq) -> arb | None:
        """Gauss's rule in u = ln s, if few enough points will do.

        If the integrand on [−1, 1] is analytic and at most M within the ellipse with foci ±1 and semi-axes that add
        up to ρ, then n ≥ 2 points are off by at most 64·M / (15·(ρ² − 1)·ρ^(2n − 2)). We don't use `acb.integral`,
        as an exception in its callback, such as Ctrl-C, turns into a `SystemError`.
        """
        low, high = ball(a).real.log(), ball(b).real.log()
        centre, radius = (low + high) / 2, (high - low) / 2

        def at(x: acb) -> acb:
            self._position = Position(centre + radius * x, b / 2)
            return acb(self.value(node.integrand, values)) * self._position.s * radius

        target, options = self._floor + at(acb()).abs_lower() * self._tolerance, []
        with suppress(NotAnalytic):
            for power in (1, 2, 3, 5, 8):
                rho = arb(2) ** power
                bound = at(acb(arb(0, (rho + 1 / rho) / 2), arb(0, (rho - 1 / rho) / 2))).abs_upper()
                if not bound.is_finite():
                    break
                bound *= 64 / (15 * (rho**2 - 1))
                points = 1 + float((bound / target + 1).log().upper()) / (2 * power * math.log(2))
                if points < self._bits // 3 + 8:
                    count = 8 * math.ceil(points / 8)
                    options.append((count, bound / rho ** (2 * count - 2)))
        if not options:
            return None
        count, error = min(options, key=lambda option: option[0])
        return sum([at(acb(x)).real * weight for x, weight in self._rule(count)], arb(0, error))


def _gauss(count: int) -> list[tuple[arb, arb]]:
    return [arb.legendre_p_root(count, k, weight=True) for k in range(count)]


def _log2(value: mpq) -> int:
    return int(value // 1).bit_length() - 1


def _uniformised(chain: MarkovChain, jumps: mpq) -> dict[int, arb]:
    """exp(−Λt) Σ (Λt)ⁿ/n! · p(0) Pⁿ. Past n = 2Λt the weights at least halve, so the rest is under twice the next."""
    stays = [ball(1 - exit / chain.fastest).real for exit in chain.exits]
    moves = [[(to, ball(rate / chain.fastest).real) for to, rate in row.items()] for row in chain.moves]
    chances = [ball(chain.starts.get(state, 0)).real for state in range(len(moves))]
    mean, n, sums = ball(jumps).real, 0, dict.fromkeys(chain.outcomes, arb())
    weight, small = (-mean).exp(), arb(2) ** -ctx.prec
    while n <= 2 * jumps or weight > small:
        later = [chance * stay for chance, stay in zip(chances, stays)]
        for chance, row, result in zip(chances, moves, chain.results):
            sums[result] += weight * chance
            for to, share in row:
                later[to] += chance * share
        n += 1
        chances, weight = later, weight * mean / n
    return {result: total + (2 * weight).union(0) for result, total in sums.items()}
