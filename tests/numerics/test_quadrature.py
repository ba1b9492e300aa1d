"""Chebyshev rules and adaptive panels, against integrals with closed forms."""

import math
from fractions import Fraction

import numpy as np
import pytest

from drbd_dsl.numerics.arithmetic import FLOAT64, Digits
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved, mesh_over, refine
from drbd_dsl.numerics.chebyshev.basis import rule


@pytest.mark.parametrize(("ar", "error"), [(FLOAT64, 1e-15), (Digits(200), 1e-57)])
def test_a_rule_is_exact_up_to_its_degree(ar, error):
    with ar.active():
        chebyshev = rule(ar, 16)
        for power in range(17):
            values = (chebyshev.points**power)[None]
            assert abs(chebyshev.integral(values)[0] - ar.number(Fraction(1, power + 1))) < error
            assert abs(values @ chebyshev.running_from_start - values * chebyshev.points / (power + 1)).max() < error


def test_the_tail_tells_a_polynomial_from_a_kink():
    with FLOAT64.active():
        chebyshev = rule(FLOAT64, 16)
        smooth, kinked = chebyshev.tail(np.array([chebyshev.points**13, abs(chebyshev.points - 0.3)]))
    assert smooth < 1e-15 < 1e-4 < kinked


def integrals(function, lengths, **hints):
    """Of function(distance from the start, distance to the end), each to about 1e-13."""

    def sample(mesh):
        x, left, slope = mesh.nodes()
        return {"f": function(x, left) * slope}

    def judge(mesh, data):
        totals = mesh.totals(data["f"])
        return {"total": totals}, mesh.too_coarse(data["f"], 1e-13 * totals[mesh.owner])

    with FLOAT64.active():
        return refine(mesh_over(rule(FLOAT64, 32), np.array(lengths, dtype=float), 0, **hints), sample, judge)["total"]


def test_poles_at_both_ends():
    assert integrals(lambda x, left: (x * left) ** -0.5, [1, 7]) == pytest.approx([math.pi] * 2, rel=1e-12)


def test_a_layer_far_thinner_than_the_span():
    assert integrals(lambda x, _: np.exp(-x), [1e12, 1]) == pytest.approx([1, -math.expm1(-1)], rel=1e-12)


def test_a_declared_kink_and_a_declared_peak():
    kinked = integrals(lambda x, _: abs(x - 0.3), [1], kinks=[np.array([0.3])])
    peaked = integrals(lambda x, _: np.exp(-(((x - 0.3) / 1e-3) ** 2)), [1], peaks=[np.array([0.3])])
    assert [*kinked, *peaked] == pytest.approx([0.29, math.sqrt(math.pi) / 1000], rel=1e-11)


def test_a_divergent_integral_is_refused():
    with pytest.raises(Unresolved):
        integrals(lambda x, _: 1 / x, [1])
