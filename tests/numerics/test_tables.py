"""Bases, tables, convolutions and marching in each arithmetic, against closed forms."""

import math
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from gmpy2 import mpq

from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Digits, exact_array, to_exact
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.basis import Basis, gauss_rule
from drbd_dsl.numerics.chebyshev.convolution import applied, convolve, march, moments, whole_ages
from drbd_dsl.numerics.chebyshev.curves import Curves, tabulate, tabulate_law
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading, following
from drbd_dsl.numerics.chebyshev.resolution import Resolution, transferred
from drbd_dsl.numerics.double_double import DOUBLE_DOUBLE

mp = mpmath.MPContext()
mp.dps = 50
WIDE = Digits(160)
ZERO_TO_TWO = exact_array([0, 1, 2]).tolist()

arithmetics = pytest.mark.parametrize(
    ("ar", "digits"),
    [(FLOAT64, 11), (LONG_DOUBLE, 11 if LONG_DOUBLE.bits == 53 else 15), (DOUBLE_DOUBLE, 20), (Digits(100), 18)],
    ids=["doubles", "long doubles", "double-doubles", "MPFR"],
)


def numbers(values):
    with WIDE.active():
        return [mp.mpf(int(x.numerator)) / int(x.denominator) for x in to_exact(transferred(values.ravel(), WIDE))]


def assert_close(values, expected, digits):
    assert max(abs(x / y - 1) for x, y in zip(numbers(values), expected, strict=True)) < mp.mpf(10) ** -digits


@arithmetics
@pytest.mark.parametrize("closed", [False, True])
def test_a_basis_integrates_a_polynomial_exactly(ar, digits, closed):
    with ar.active():
        basis = Basis(ar, 9, closed=closed)
        z, values = numbers(basis.points)[1:-1], (basis.points * basis.points * basis.points * 4)[None]
        assert_close(basis.integral(values), [1], digits)
        assert_close((values @ basis.running_from_start)[:, 1:-1], [x**4 for x in z], digits - 2)
        assert_close((values @ basis.running_to_end)[:, 1:-1], [1 - x**4 for x in z], digits)
        assert basis.tail(values) < 10.0**-digits


@arithmetics
def test_a_gauss_rule_is_exact_below_twice_its_points(ar, digits):
    with ar.active():
        points, weights = gauss_rule(ar, 6)
        assert_close((ar.exp(ar.log(points) * 11) * weights)[None].sum(axis=1), [mp.mpf(1) / 12], digits)


def poles_around_one(ar, digits):
    """The law with the density 1 / (4·√|x − 1|) on [0, 2]."""
    resolution = Resolution(ar, digits, -3 * digits * math.log(10))

    def density(axis, distances):
        from_one = abs(distances * axis.directions[:, None] + (axis.anchors - 1)[:, None])
        return ar.exp(ar.log(from_one) * -0.5) / 4

    pieces = Grading(0).pieces_between(ZERO_TO_TWO, two_sided=True)
    return tabulate_law(resolution, pieces, density, ar.full(1, 0), ar.full(1, 0))


@arithmetics
def test_a_law_keeps_its_digits_on_both_sides_of_a_pole(ar, digits):
    near = mpq(1, 10**20)
    with ar.active():
        law = poles_around_one(ar, digits)
        law.require_whole(1)
        where = law.axis.locate(exact_array([near, mpq(3, 4), 1 - near, 1 + near]))
        roots = [mp.sqrt(1 - mp.mpf("1e-20")), mp.mpf("0.5"), mp.mpf("1e-10"), -mp.mpf("1e-10")]
        assert_close(law.failed(where), [(1 - root) / 2 for root in roots], digits - 1)
        assert_close(law.working(where), [(1 + root) / 2 for root in roots], digits - 1)
        assert_close(law.density(where), [1 / abs(4 * root) for root in roots], digits - 1)


@pytest.mark.parametrize(("ar", "digits"), [(FLOAT64, 11), (DOUBLE_DOUBLE, 14)], ids=["doubles", "double-doubles"])
def test_a_convolution_of_two_poles(ar, digits):
    """At t = 2 + s both laws are singular, at y = 1 and y = 1 + s, and the integral has a closed form."""
    s = mp.mpf("0.25")
    with ar.active():
        law = poles_around_one(ar, digits)
        found = convolve(law.curves, law.axis, law.density, ar.array([2]), ar.array([mpq(1, 4)]), of_density=True)
    assert_close(found, [(mp.pi + 4 * mp.asinh(mp.sqrt((1 - s) / s))) / 16], digits - 1)


def curve(resolution, function, pieces):
    def values(axis, distances, _):
        return function(axis.positions(distances))

    return Curves.through(*tabulate(resolution, pieces, values, lambda _, rows: resolution.allowed(rows)))


def test_marching_with_a_limited_reach():
    """u(t) = ∫ u(y) dy over the last unit of time, plus what makes exp(−t/8) the solution."""
    resolution, edges = Resolution(FLOAT64, 11, -60), exact_array(range(7)).tolist()
    analysis, sizes = resolution.basis.analysis, []

    def extend(axis, earlier):
        last = Axis(resolution, axis.pieces[-1:])
        t = last.positions(last.nodes()[0])[0]
        weights = moments(axis, window.axis, window.at, whole_ages(t, t * 0), of_density=False)
        known = np.exp(-t / 8) - 8 * (np.exp(-np.maximum(t - 1, 0) / 8) - np.exp(-t / 8))
        known += 0 if earlier is None else applied(weights[:-1], earlier)[0]
        sizes.append(len(axis.pieces))
        return np.linalg.solve(np.eye(t.size) - weights[-1] @ analysis.T, known)[None]

    with FLOAT64.active():
        window = curve(resolution, np.ones_like, Grading(0, smooth=True).pieces(mpq(0), mpq(1)))
        solution = Curves.through(*march(resolution, Grading(0).pieces_between(edges), extend, "marching", mpq(1)))
        assert_close(solution.at(solution.axis.locate(np.array([5.5]))), [mp.exp(-mp.mpf("5.5") / 8)], 10)
    assert sizes == [1, 2, 3, 3, 3, 3]


def test_pieces_follow_a_peak_that_another_table_has_found():
    resolution, plain = Resolution(FLOAT64, 8, -40), Grading(0, smooth=True).pieces(mpq(0), mpq(1))

    def peak(x):
        return np.exp(-(((x - 0.3) / 1e-5) ** 2))

    with FLOAT64.active():
        guide = curve(
            resolution, peak, Grading(0, peaks=[mpq(n, 10**5) for n in (29995, 30000, 30005)]).pieces(mpq(0), mpq(1))
        )
        pieces = following(plain, guide.axis.pieces)
        missed, found = (curve(resolution, peak, first) for first in (plain, pieces))
        assert missed.at(missed.axis.locate(np.array([0.3]))) == 0
        assert found.at(found.axis.locate(np.array([0.3])))[0] == pytest.approx([1], rel=1e-7)
    assert all(left.ends[1] == right.ends[0] for left, right in pairwise(pieces))


def test_a_jump_that_is_not_declared_is_refused():
    with FLOAT64.active(), pytest.raises(Unresolved, match="kink or jump"):
        curve(Resolution(FLOAT64, 11, -60), lambda x: 1.0 + (x > 0.3), Grading(0).pieces(mpq(0), mpq(1)))
