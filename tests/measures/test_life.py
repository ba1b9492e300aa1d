import math
import random
from fractions import Fraction

import attrs
import pytest
from gmpy2 import mpq

import drbd_dsl as d
from drbd_dsl.measures import horizons, immortality, quantiles
from tests.models import EVERYTHING, exponential_or_dead, random_model
from tests.oracles import assert_digits, in_disguise, mp, number, tails

A, B = d.Component("A", d.Exponential(2)), d.Component("B", d.Exponential(3))
W = d.Component("W", d.Weibull(shape="2.5", scale=800))
U, V = d.Component("U", d.Uniform(low=0, high=1)), d.Component("V", d.Uniform(low=2, high=3))
FIXED, COIN = d.Component("F", d.Fixed(5)), d.Component("C", d.Bernoulli("0.25"))


@attrs.frozen
class Pareto(d.Lifetime):
    shape: str

    def cdf(self, t, mp):
        return -mp.expm1(-mp.mpf(self.shape) * mp.log1p(t))

    def sf(self, t, mp):
        return (1 + t) ** -mp.mpf(self.shape)

    def pdf(self, t, mp):
        return mp.mpf(self.shape) * self.sf(t, mp) / (1 + t)


@attrs.frozen
class Mixed(d.Lifetime):
    """Exponential, but for one part in 10,000."""

    rare: d.Lifetime

    def cdf(self, t, mp):
        return (self.rare.cdf(t, mp) - 9999 * mp.expm1(-t)) / 10**4

    def pdf(self, t, mp):
        return (self.rare.pdf(t, mp) + 9999 * mp.exp(-t)) / 10**4


class InFloats(d.Lifetime):
    def cdf(self, t, mp):
        return 1 - math.exp(-t)

    def pdf(self, t, mp):
        return math.exp(-t)


@attrs.frozen
class TwoModes(d.Lifetime):
    """Between the modes its CDF is level to thousands of digits."""

    def cdf(self, t, mp):
        return (mp.ncdf(t, 100, 5) + mp.ncdf(t, 10**6, 10**3)) / 2

    def sf(self, t, mp):
        return (mp.ncdf(-t, -100, 5) + mp.ncdf(-t, -(10**6), 10**3)) / 2

    def pdf(self, t, mp):
        return (mp.npdf(t, 100, 5) + mp.npdf(t, 10**6, 10**3)) / 2


def twice_slowed(law):
    part = d.Component("X", law)
    return d.paced(part, *[d.pace(part, speed="0.1")] * 2)


def switched_to(active, breaks=()):
    in_service, waiting = d.spare_states(B, main=A, dormant=d.Exponential(0), active=active, active_breaks=breaks)
    return (in_service >> A) * (A >> waiting)


@pytest.mark.parametrize(
    ("block", "mean"),
    [
        (W, 800 * mp.gamma("1.4")),
        (d.Component("X", d.Weibull(shape="0.2", scale="1e-9")), mp.mpf("120e-9")),
        (d.Component("X", d.Weibull(shape=500, scale=1)), mp.gamma("1.002")),
        (d.Component("X", d.LogNormal(mu=5, sigma=6)), mp.exp(23)),
        (d.Component("X", Pareto("1.5")), 2),
        (A + d.Component("X", d.Exponential("1e-15")), 10**15 + Fraction(1, 2) - 1 / (2 + Fraction(1, 10**15))),
        (d.warm_spare(A, B, dormancy="1/3"), Fraction(1, 2) + Fraction(2, 9)),
        (d.cold_spare(U, FIXED, V), 8),
        (COIN * FIXED, Fraction(15, 4)),
        (V >> U, Fraction(5, 2)),
        (d.ALWAYS, 0),
        (d.Component("X", d.Gamma(shape=40, scale=1)), 40),
        (d.Component("X", d.Adjusted(law=d.Gamma(shape=40, scale=1), offset="0.001")), "40.001"),
        (d.Component("X", d.ScaledHazard(law=d.Exponential(1), factor="1e-12")), 10**12),
        (d.Component("X", d.LogNormal(mu=0, sigma=10)), mp.exp(50)),
        (d.Component("X", Mixed(d.Exponential("1e-9"))), 1 + Fraction(10**9 - 1, 10**4)),
        (d.Component("X", Pareto("0.8")) * d.Component("Y", Pareto("0.8")), Fraction(5, 3)),
        (twice_slowed(d.Weibull(shape=3, scale=1)), 100 * mp.gamma(mp.mpf(4) / 3)),
        (twice_slowed(d.Uniform(low=0, high=1)), 50),
        (d.Component("X", d.ScaledHazard(law=d.Adjusted(law=d.Exponential(1), offset=7), factor="1e-12")), 10**12 + 7),
        (d.Component("X", d.ScaledHazard(law=d.Weibull(shape=20, scale=1), factor="1e-40")), 100 * mp.gamma("1.05")),
        (d.Component("X", TwoModes()), Fraction(100 + 10**6, 2)),
    ],
)
def test_mttf(block, mean):
    assert_digits(d.mttf(block, digits=25), mean)


RARELY = d.Component("R", d.Weibull(shape=50, scale=1)), d.Component("S", d.Weibull(shape=50, scale="1e9"))


@pytest.mark.parametrize(
    "block", [d.NEVER, COIN, A >> B, W >> A, U >> A, d.cold_spare(W, COIN), RARELY[1] >> RARELY[0]]
)
def test_mttf_is_infinite_if_the_system_may_never_fail(block):
    assert d.mttf(block) == math.inf


def test_a_horizon_that_is_too_near_is_caught(monkeypatch):
    for user in (horizons, immortality, quantiles):
        monkeypatch.setattr(user, "far_time", lambda *_: mpq(1))
    block = twice_slowed(d.Uniform(low=0, high=1))
    assert_digits(d.mttf(block, digits=6), 50)
    assert_digits(d.time_to_reliability(d.Component("X", d.Exponential("1e-9")) + A, "0.5", digits=6), mp.ln2 * 1e9)


def test_declared_breaks_find_a_narrow_window_of_switch_times():
    block = switched_to(lambda y: d.Exponential("0.01" if 0.70 < y < 0.71 else 2), breaks=[0.70, 0.71])
    low, high = mp.mpf("0.70"), mp.mpf("0.71")
    window = mp.quad(lambda y: 2 * mp.exp(-2 * y - (2 - y) / 100), [low, high])
    found = d.reliability(block, 2, digits=10)
    assert_digits(found, mp.exp(-4) * (5 - 2 * (high - low)) + window)
    assert "assuming that active= is smooth" in found.method
    assert "active=" not in d.reliability(d.warm_spare(A, W, dormant=d.Exponential(1)), 1, digits=3).method
    assert_digits(d.mttf(block, digits=2), 1 + (mp.exp(-2 * low) - mp.exp(-2 * high)) * mp.mpf("99.5"))
    assert 'active_breaks=["0.7", "0.71"]' in repr(block)


@pytest.mark.parametrize("breaks", [0.7, "0.7", [-1], range(10**9)], ids=range(4))
def test_bad_breaks_are_refused(breaks):
    with pytest.raises(d.DrbdError, match='active_breaks of "B"'):
        switched_to(d.Exponential, breaks)


def test_a_tail_without_a_mean_is_refused():
    with pytest.raises(d.PrecisionError, match="too heavy"):
        d.mttf(d.Component("X", Pareto("1")))


def test_mttf_follows_a_spare_whose_life_depends_on_the_switch_time():
    block = switched_to(lambda y: d.Exponential(y + Fraction(1, 10**6)))
    assert_digits(d.mttf(block, digits=3), mp.mpf("0.5") + 2 * mp.exp("2e-6") * mp.e1("2e-6"))


def test_a_target_at_which_the_reliability_levels_off_is_refused():
    with pytest.raises(d.PrecisionError, match="levels off"):
        d.time_to_reliability(A >> B, "0.4")
    with pytest.raises(d.PrecisionError, match="levels off"):
        d.time_to_reliability(d.Component("X", d.Weibull(shape=5, scale=1)) + COIN + FIXED, "0.75")


def test_a_law_in_floats_gives_the_digits_that_it_has():
    part = d.Component("X", InFloats())
    assert_digits(d.time_to_reliability(part, "0.9", digits=8), -mp.log("0.9"))
    assert_digits(d.mttf(part, digits=10), 1)
    assert d.reliability_curve(part, [1, 800]) == pytest.approx([math.exp(-1), 0])
    with pytest.raises(d.PrecisionError, match="loses 3"):
        d.time_to_reliability(part, "0.9", digits=11)
    with pytest.raises(d.PrecisionError, match="least that can be held"):
        d.reliability(part, 800, digits=5)


def test_a_light_narrow_peak_of_an_own_law_is_found():
    block = d.cold_spare(d.Component("X", Mixed(d.LogNormal(mu=0, sigma="1e-5"))), A)
    expected = 2 * (9999 * (mp.exp(-3) - mp.exp(-6)) + mp.exp(-4)) / 10**4
    assert_digits(d.density(block, 3, digits=9), expected, 9)


def test_the_life_questions_account_for_repair_or_refuse_it():
    # With repair at rate m, two parts of rate 1 last (3 + m) / 2 on average.
    pair = [d.Component(name, d.Exponential(1), repair=d.Repair(mttr="0.1")) for name in "PQ"]
    assert_digits(d.mttf(d.parallel(*pair)), "6.5")
    assert_digits(d.hazard(d.parallel(*pair), 50), (13 - mp.sqrt(161)) / 2)
    assert d.sensitivity(d.parallel(*pair), 1, digits=3)["P", "mttr"] < 0
    assert_digits(d.mttf(d.cold_spare(*pair)), 12)  # (2 + m) with the spare cold
    with pytest.raises(d.UnsupportedError, match='"P"'):
        d.exact_mttf(d.cold_spare(pair[0], A))


def test_mttf_on_the_other_backend():
    found = d.mttf(W * d.Component("X", W.lifetime), digits=30, backend="mpmath")
    assert_digits(found, 800 * mp.gamma("1.4") / 2 ** mp.mpf("0.4"))
    assert "mpmath" in found.method
    assert d.mttf(W >> A, backend="mpmath") == math.inf
    with pytest.raises(d.ModelError, match="backend"):
        d.mttf(W, backend="scipy")


def test_exact_mttf():
    assert d.exact_mttf(A + B) == Fraction(1, 2) + Fraction(1, 3) - Fraction(1, 5)
    assert d.exact_mttf(A >> B) == math.inf
    with pytest.raises(d.UnsupportedError, match='"W"'):
        d.exact_mttf(W)


@pytest.mark.parametrize("seed", range(25))
def test_mttf_matches_the_exact_fraction(seed):
    block = random_model(random.Random(seed), exponential_or_dead, EVERYTHING, parts=3, steps=3)
    exact = d.exact_mttf(block)
    if exact == math.inf:
        assert d.mttf(block) == d.mttf(in_disguise(block), digits=3) == math.inf
    else:
        assert_digits(d.mttf(block), exact)


@pytest.mark.parametrize("target", ["0.9", "0.5", "1e-40", "0." + "9" * 40])
@pytest.mark.parametrize("digits", [4, 30])
def test_time_to_reliability(target, digits):
    assert_digits(d.time_to_reliability(W, target, digits=digits), 800 * (-mp.log(target)) ** mp.mpf("0.4"))


def test_time_to_reliability_at_jumps_plateaus_and_ends():
    assert d.time_to_reliability(FIXED * W, "0.9") == 5
    assert d.time_to_reliability(COIN * W, "0.9") == 0
    assert d.time_to_reliability(A >> B, "0.1") == math.inf
    assert_digits(d.time_to_reliability((U + COIN) * V, "0.75"), 1)
    assert_digits(d.time_to_reliability(d.cold_spare(U, V), "0.875"), "2.5")
    with pytest.raises(d.ModelError, match="between 0 and 1"):
        d.time_to_reliability(W, 1)


def test_conditional_reliability():
    expected = tails(W.lifetime, 50_001)[0] / tails(W.lifetime, 50_000)[0]
    assert_digits(d.conditional_reliability(W, 1, age=50_000, digits=30), expected)
    assert_digits(d.conditional_reliability(A, "0.5", age=7), mp.exp(number(-1)))


def test_questions_without_an_answer():
    with pytest.raises(d.ModelError, match="failed for certain by 2"):
        d.hazard(U, 2)
    with pytest.raises(d.ModelError, match="failed for certain"):
        d.conditional_reliability(FIXED, 1, age=5)
