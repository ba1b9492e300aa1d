"""One pass of ball arithmetic through a derivation. Whatever it returns holds the true value, however wide it is.

An integral is cut at each kink. Each half of each piece is measured by the distance s from its outer end, which is
where a singularity may be. A *stretch* of s is then bounded in one of two ways, or else is divided:

- by monotony: its probability times the range of the rest of the integrand, which needs no density;
- by Gauss's rule in ln s, with the error bound that follows from the integrand's size in the complex plane.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, reduce
from itertools import pairwise
from typing import NamedTuple

import attrs
from flint import acb, arb
from gmpy2 import mpq

from drbd_dsl.certified.balls import Age, NotAnalytic, Position, ball, law_at, remainder_at
from drbd_dsl.certified.chains import ChainBalls
from drbd_dsl.derivation.breakpoints import Breakpoint, IntegrandBreaks, LawBreakpoints
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.evaluator import Evaluator
from drbd_dsl.derivation.expressions import CONSTANT, UNIT, Chance, Form, Integral, Read, T
from drbd_dsl.engine import NEVER_FAILS
from drbd_dsl.errors import PrecisionError

_S = Form.variable(1)
_MAX_STRETCHES = 10_000
"""In one piece. An ordinary one takes a few dozen, and this many take about a minute."""
_MAX_HALVINGS = 1 << 20
"""How close to an end a stretch may lie. Its bounds are exact fractions, and grow by a bit with each halving."""
_ELLIPSES = (1, 2, 3, 5, 8)
"""log₂ ρ of the ellipses to try. A larger one needs fewer points, until the integrand grows too fast on it."""
_POINTS_STEP = 8
"""Rules have a multiple of this many points, so that few need to be computed."""


class _Stretch(NamedTuple):
    near: mpq
    far: mpq


class _Rule(NamedTuple):
    points: int
    error: arb


class Certifier(Evaluator[acb, Form]):
    """The variables' values are forms in 1 and s. Each integral aims at `bits` of itself, or at `floor` absolutely."""

    def __init__(self, derivation: Derivation, bits: int, floor: arb) -> None:
        super().__init__(derivation)
        self._bits, self._floor, self._tolerance = bits, floor, arb(2) ** -bits
        self._breakpoints, self._chains = IntegrandBreaks(derivation, _kinks), ChainBalls()
        self._gauss = cache(_gauss)
        self._position = Position(acb(), mpq(0))
        self._covered: _Stretch | None = None
        """If set, each reading covers all the values of s in it, and `_position` is not used."""

    def number(self, value: mpq) -> acb:
        return ball(value)

    def law(self, node: Read, values: Sequence[Form]) -> acb:
        module, age = node.module, Age(node.age.at(values), self._position)
        if module.remainder:
            found = remainder_at(module.remainder, age, Age(node.switched.at(values), self._position))
        else:
            found = law_at(module.law or NEVER_FAILS, age)
        return found.pdf() if node.quantity == "f" else found.sf if node.quantity == "R" else found.cdf

    def chance(self, node: Chance, age: Form) -> acb:
        return self._chains.at(node, Age(age, self._position))

    def read(self, node: Read, values: Sequence[Form]) -> acb:
        if self._covered is None:
            return super().read(node, values)
        return acb(reduce(arb.union, self._at_ends(node, values, self._covered)))

    def _at_ends(self, node: Read, values: Sequence[Form], stretch: _Stretch) -> list[arb]:
        """R and F are monotone in the age and, as a Weibull hazard is, in the time of a switch."""
        ages, switches = (
            dict.fromkeys(UNIT * form.at(values).at((mpq(1), end)) for end in stretch)
            for form in (node.age, node.switched)
        )
        before, self._covered = self._covered, None
        found = [self.read(Read(node.quantity, node.module, x, y), values).real for x in ages for y in switches]
        self._covered = before
        return found

    def integral(self, node: Integral, values: Sequence[Form]) -> acb:
        outer = [value[CONSTANT] for value in values]  # no integral is inside another, so none depends on s
        start, end = node.low.at(outer), outer[T]
        kinks = {point.position for point in self._breakpoints.of_integral(node, outer) if not point.width}
        total = arb()
        for low, high in pairwise(sorted(kink for kink in kinks if start <= kink <= end)):
            for variable in (UNIT * low + _S, UNIT * high - _S):
                total += self._half(node, (*values, variable), (high - low) / 2)
        return acb(total)

    def _half(self, node: Integral, values: Sequence[Form], width: mpq) -> arb:
        """The integral over s from 0 to `width`."""
        total, pending = arb(), [_Stretch(mpq(0), width)]
        for _ in range(_MAX_STRETCHES):
            near, far = stretch = pending.pop()
            found = self._by_monotony(node, values, stretch)
            if found is None and near:
                found = self._by_quadrature(node, values, stretch)
            if found is not None:
                total += found
                if not pending:
                    return total
                continue
            # Divide it in the middle of ln s. Next to the end, go twice as deep as last time.
            halvings = _log2(far / near) // 2 if near else _log2(width / far) + 4
            if halvings > _MAX_HALVINGS:
                break
            middle = far / 2**halvings if halvings else (near + far) / 2
            pending += [_Stretch(near, middle), _Stretch(middle, far)]
        raise PrecisionError("an integral can't be bounded closely enough, as a law is too steep or too flat")

    def _by_monotony(self, node: Integral, values: Sequence[Form], stretch: _Stretch) -> arb | None:
        """The range of the body × the chance of the stretch, if that is narrow enough."""
        self._covered = stretch
        body = self.value(node.body, values).real
        self._covered = None
        tails = [
            self._at_ends(tail, values, stretch) for tail in (node.measure, attrs.evolve(node.measure, quantity="R"))
        ]
        mass = min([abs(tail[-1] - tail[0]) for tail in tails], key=arb.rad)
        found = body * mass
        is_lost = not mass > 0  # in rounding, so that dividing the stretch won't help
        return found if found.rad() <= self._floor or is_lost else None

    def _by_quadrature(self, node: Integral, values: Sequence[Form], stretch: _Stretch) -> arb | None:
        """Gauss's rule in u = ln s, if few enough points will do.

        If the integrand on [−1, 1] is analytic and at most M within the ellipse with foci ±1 and semi-axes that add
        up to ρ, then n ≥ 2 points are off by at most 64·M / (15·(ρ² − 1)·ρ^(2n − 2)). We don't use `acb.integral`,
        as an exception in its callback, such as Ctrl-C, turns into a `SystemError`.
        """
        low, high = (ball(end).real.log() for end in stretch)
        centre, radius = (low + high) / 2, (high - low) / 2

        def at(x: acb) -> acb:
            self._position = Position(centre + radius * x, stretch.far / 2)
            return self.value(node.integrand, values) * self._position.s * radius

        target, rules = self._floor + at(acb()).abs_lower() * self._tolerance, []
        most_points = self._bits // 3 + _POINTS_STEP  # past this, two halves are cheaper
        with suppress(NotAnalytic):
            for power in _ELLIPSES:
                rho = arb(2) ** power
                bound = at(acb(arb(0, (rho + 1 / rho) / 2), arb(0, (rho - 1 / rho) / 2))).abs_upper()
                if not bound.is_finite():
                    break
                bound *= 64 / (15 * (rho**2 - 1))
                needed = 1 + float((bound / target + 1).log().upper()) / (2 * power * math.log(2))
                if needed < most_points:
                    points = _POINTS_STEP * math.ceil(needed / _POINTS_STEP)
                    rules.append(_Rule(points, bound / rho ** (2 * points - 2)))
        if not rules:
            return None
        rule = min(rules, key=lambda rule: rule.points)
        return sum([at(acb(x)).real * weight for x, weight in self._gauss(rule.points)], arb(0, rule.error))


def _kinks(node: Read) -> LawBreakpoints:
    """What remains of a spare is exponential or Weibull here, and so has none but those of its wait."""
    rest = node.module.remainder
    law = rest.dormant if rest else node.module.law or NEVER_FAILS
    kinks = [Breakpoint(mpq(kink)) for kink in law._traits().kinks]
    return LawBreakpoints((), switch_times=kinks) if rest else LawBreakpoints(kinks)


def _gauss(points: int) -> list[tuple[arb, arb]]:
    """The nodes and weights of the Gauss-Legendre rule."""
    return [arb.legendre_p_root(points, k, weight=True) for k in range(points)]


def _log2(value: mpq) -> int:
    """Rounded down, for a value of 1 or more."""
    return int(value // 1).bit_length() - 1
