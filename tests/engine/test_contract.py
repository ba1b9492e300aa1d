"""What every numeric question promises: exact ends, independence of mpmath's state, refusals, and large models."""

import math
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, mp, tails

X = d.Component("X", d.Weibull(shape="2.5", scale=800))
Y = d.Component("Y", d.Weibull(shape="0.5", scale=1000))
SPARE = d.warm_spare(Y, X, dormancy="0.3")
U, V = (d.Component(name, d.Uniform(low=1, high=2)) for name in "UV")


def parts(prefix, count, law):
    return [d.Component(f"{prefix}{n}", law(n)) for n in range(count)]


@pytest.mark.parametrize(
    ("block", "t", "works"),
    [
        (d.NEVER, 5, 1),
        (d.ALWAYS, 0, 0),
        (SPARE, 0, 1),
        (X @ Y, 900, 1),
        (X >> X, 900, 1),
        (d.cold_spare(U, V), 2, 1),
        (d.cold_spare(U, V), 4, 0),
        (d.warm_spare(U, V, dormancy="0.5"), "3.5", 0),
        (d.Component("F", d.Fixed("0.3")), 0.3, 0),
    ],
)
def test_exact_ends(block, t, works):
    for value, expected in ((d.reliability(block, t), works), (d.unreliability(block, t), 1 - works)):
        assert (value, value.error) == (expected, 0)
    assert d.reliability_curve(block, [float(t)]) == pytest.approx([works], abs=0)


def test_a_chance_near_one_is_not_called_exact():
    assert d.reliability(SPARE, "1e-30").error > 0


def test_far_below_a_float():
    assert_digits(d.reliability(X, 10**5, digits=30), tails(X.lifetime, 10**5)[0])
    assert d.reliability_curve(X, [10**5, 1e300]).tolist() == [0, 0]
    with pytest.raises(d.PrecisionError, match="least that can be held"):
        d.reliability(X, 10**9)


def test_a_root_of_a_tail_that_underflows_is_refused():
    faint = d.Component("G", d.ScaledHazard(law=d.Gamma(shape=2, scale=1), factor="1e-12"))
    with pytest.raises(d.PrecisionError, match="least that can be held"):
        d.reliability(faint + d.Component("C", d.Bernoulli("0.5")), 10**10)


def test_a_hundred_digits():
    gammas = parts("g", 2, lambda n: d.Gamma(shape=Fraction(3 + 4 * n, 10), scale=1))
    assert_digits(d.reliability(d.cold_spare(*gammas), 2, digits=100), mp.exp(-2))


def test_the_callers_precision_is_neither_read_nor_written():
    expected = {digits: str(d.reliability(SPARE, 1200, digits=digits)) for digits in (5, 15, 30, 40)}
    with mpmath.workdps(3), ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda digits: str(d.reliability(SPARE, 1200, digits=digits)), [*expected] * 3)
        assert list(found) == [*expected.values()] * 3
        assert mpmath.mp.dps == 3


def test_the_method_is_named():
    assert "quadrature" in d.reliability(SPARE, 1).method
    assert "Markov" in d.reliability(d.cold_spare(*parts("e", 2, d.Exponential)), 1).method


def test_curves_keep_the_shape_and_order_of_their_times():
    times = np.array([[900.0, 0.0], [900.0, 30.0]])
    expected = [[float(tails(X.lifetime, t)[0]) for t in row] for row in times]
    assert d.reliability_curve(X, times) == pytest.approx(np.array(expected), rel=1e-12)
    assert d.reliability_curve(X, (t for t in ["900", Fraction(30)])) == pytest.approx(expected[1])
    assert d.reliability_curve(X, []).shape == (0,)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: d.reliability(X, -1), "time is -1"),
        (lambda: d.reliability(X, math.nan), "finite"),
        (lambda: d.reliability(100, X), "before the time"),
        (lambda: d.reliability(X, 1, digits=0), "digits is 0"),
        (lambda: d.reliability(X, 1, limits=5), "Limits"),
        (lambda: d.reliability(d.Component("Z") * X, 1), '"Z"'),
        (lambda: d.reliability_curve(X, 5), "list or an array"),
        (lambda: d.reliability_curve(X, np.array([1.0, -2.0])), "is -2"),
        (lambda: d.Limits(states=0), "states"),
    ],
)
def test_bad_questions(ask, message):
    with pytest.raises(d.ModelError, match=message):
        ask()


@pytest.mark.parametrize(
    ("block", "limits", "cause"),
    [
        (d.load_sharing(*parts("p", 8, lambda n: d.Exponential(n + 1))), d.Limits(states=50), "Limits.states"),
        (d.load_sharing(*parts("p", 8, lambda n: X.lifetime)), d.Limits(dimensions=1), "Limits.dimensions"),
        (d.k_of_n(10, *parts("p", 20, lambda n: X.lifetime)), d.Limits(nodes=50), "Limits.nodes"),
    ],
)
def test_refusals_name_the_parts_and_the_limit(block, limits, cause):
    with pytest.raises(d.UnsupportedError, match=f'"p0".*{cause}.*simulate'):
        d.reliability(block, 1, limits=limits)


def test_a_faulty_law_in_a_pool_is_reported_with_its_part():
    class Doubled(d.Lifetime):
        def cdf(self, t, mp):
            return 1 - mp.exp(-t)

        def pdf(self, t, mp):
            return 2 * mp.exp(-t)

    slots = d.shared_spares([d.Component("faulty", Doubled()), X], [Y], dormancy=0)
    with pytest.raises(d.ModelError, match='the lifetime of "faulty"'):
        d.reliability(d.series(*slots), 1)


def test_a_long_series():
    block = d.NEVER
    for part in parts("s", 3000, lambda n: d.Weibull(shape=2, scale=n + 1)):
        block *= part
    assert_digits(d.reliability(block, 1), mp.exp(mp.zeta(2, 3001) - mp.zeta(2)))


def test_a_ladder_of_shared_parts():
    rungs = parts("r", 2000, lambda n: d.Bernoulli("0.5"))
    block = d.series(*(a + b for a, b in pairwise(rungs)))
    assert_digits(d.reliability(block, 1, digits=30), mp.fib(2002) / mp.mpf(2) ** 2000)


def test_a_long_chain_of_cold_spares():
    block = d.cold_spare(*parts("g", 8, lambda n: d.Gamma(shape="1.25", scale=1)))
    assert_digits(d.reliability(block, 9, digits=8), tails(d.Gamma(shape=10, scale=1), 9)[0])


def test_a_large_pool_of_like_parts():
    mains, spares = (parts(prefix, 8, lambda n: d.Exponential(1)) for prefix in "ms")
    block = d.series(*d.shared_spares(mains, spares, dormancy=0))
    assert_digits(d.reliability(block, 1, limits=d.Limits(states=2000)), tails(d.Gamma(shape=9, scale="1/8"), 1)[0])


def test_many_like_units_share_a_load():
    block = d.load_sharing(*parts("u", 24, lambda n: d.Exponential(1)))
    assert_digits(d.reliability(block, 1), tails(d.Gamma(shape=24, scale="1/24"), 1)[0])
