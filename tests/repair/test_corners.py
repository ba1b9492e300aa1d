"""Used parts, rare failures, poles and tests at time 0, against integrals and transforms derived for each."""

import math

import pytest

import drbd_dsl as d
from tests.repair.oracles import close, mp, proof_tested, repaired

WEAR = d.Weibull(shape=3, scale=1000)
USED = d.Aged(law=WEAR, age=900)


def wear(age):
    return mp.exp(-((mp.mpf(age) / 1000) ** 3))


@pytest.mark.parametrize(
    ("used", "new"),
    [
        (d.Aged(law=USED, age=10), WEAR),
        (d.ScaledHazard(law=USED, factor=8), d.Weibull(shape=3, scale=500)),
        (d.Adjusted(law=USED, dead="0.1"), d.Adjusted(law=WEAR, dead="0.1")),
    ],
)
def test_the_long_run_forgets_an_age_at_any_depth(used, new):
    expected = d.unavailability(repaired("a", new, 10), math.inf, digits=12)
    assert close(d.unavailability(repaired("a", used, 10), math.inf, digits=10), mp.mpf(expected), 10)


@pytest.mark.parametrize("t", [3, 10**9])
def test_a_used_part_is_repaired_as_new(t):
    """Aged by 1, an Erlang life of two stages is in either stage with the chance 1/2."""

    def down(s):
        return (1 / (1 + s) + 1 / (1 + s) ** 2) / 2 / (s + 2 - 2 / (1 + s) ** 2)

    part = repaired("a", d.Aged(law=d.Gamma(shape=2, scale=1), age=1), "0.5")
    assert close(d.unavailability(part, t, digits=9), mp.invertlaplace(down, t), 9)
    assert close(d.failure_frequency(part, t, digits=9), mp.invertlaplace(lambda s: (s + 2) * down(s), t), 9)


def test_a_used_part_is_new_after_a_test():
    part = proof_tested("a", USED, 200)
    first, later = mp.quad(lambda x: 1 - wear(900 + x) / wear(900), [0, 200]), mp.quad(lambda x: 1 - wear(x), [0, 200])
    assert close(d.mean_unavailability(part, math.inf), later / 200, 15)
    assert close(d.mean_unavailability(part, 1000), (first + 4 * later) / 1000, 15)


def test_a_used_part_that_fails_its_first_test_is_repaired_as_new():
    passed, mended = wear(1100) / wear(900), mp.quad(lambda x: mp.exp(-x / 50) / 50 * wear(150 - x), [0, 150])
    up = passed * wear(150) + (1 - passed) * mended
    assert close(d.availability(proof_tested("a", USED, 200, mttr=50), 350, digits=9), up, 9)


def test_only_a_new_part_may_be_dead_on_arrival():
    law = d.Aged(law=d.Adjusted(law=d.Exponential(1), dead="0.5"), age=1)
    assert close(d.unavailability(repaired("a", law, 1), 2), -mp.expm1(-3) / mp.mpf("1.5"), 15)
    assert d.unavailability(proof_tested("a", d.Aged(law=d.Bernoulli("0.5"), age=1), 1), 1) == 0.5


@pytest.mark.parametrize("repair", [d.Repair(mttr=100), d.ProofTest(interval=400, mttr=30)], ids=["repair", "test"])
def test_the_simulation_renews_a_used_part(repair):
    part = d.Component("a", USED, repair=repair)
    found = d.simulate(part, n=4000, seed=1).mean_unavailability(3000)
    assert float(found.value) == pytest.approx(float(d.mean_unavailability(part, 3000, digits=3)), rel=0.06)


@pytest.mark.parametrize(
    ("shape", "scale", "t", "rate", "digits"), [(3, 50_000, 1500, "1e-6", 3), (4, 10**6, 1020, "1e-9", 13)]
)
def test_a_rare_failure_is_not_taken_for_a_steady_state(shape, scale, t, rate, digits):
    """No second life can have ended by t, so the part is down only in its first repair."""

    def in_repair(age):
        return shape / age * (age / scale) ** shape * mp.exp(-((age / scale) ** shape) - (t - 1000 - age) / 24)

    a = repaired("a", d.Adjusted(law=d.Weibull(shape=shape, scale=scale), offset=1000), 24)
    total = mp.mpf(rate) + mp.mpf(1) / 8
    a_down, b_down = mp.quad(in_repair, [0, t - 1000]), mp.mpf(rate) / total * -mp.expm1(-total * t)
    found = d.unavailability(a * repaired("b", rate, 8), t, digits=digits)
    assert close(found, a_down + b_down - a_down * b_down, digits)


def test_a_rare_failure_of_a_used_part():
    """It is the hazard times the mttr, less a millionth."""
    part = repaired("a", d.Aged(law=d.Weibull(shape=2, scale=10**8), age=10**5), "0.1")
    assert close(d.unavailability(part, 10**5, digits=3), mp.mpf("4e-12"), 3)


def test_the_tail_of_a_repair_counts_beside_a_part_that_is_seldom_down():
    """Long after the only life so far has ended, the part is down with a chance of about 1e-20."""
    a, b = repaired("a", d.Uniform(low=80, high=81), 1), d.Component("b", d.Bernoulli("1e-20"))
    assert close(d.unavailability(a * b, 126, digits=3), mp.exp(-45) - mp.exp(-46) + mp.mpf("1e-20"), 3)


@pytest.mark.parametrize("factor", ["0.1", "0.5"])
def test_a_pole_at_the_end_of_a_life(factor):
    part = proof_tested("a", d.ScaledHazard(law=d.Uniform(low=0, high=1000), factor=factor), 2000)
    assert close(d.mean_up_time(part, digits=10), 1000 / (1 + mp.mpf(factor)), 10)


@pytest.mark.parametrize("law", [d.Exponential("0.05"), WEAR], ids=["exponential", "Weibull"])
def test_a_test_at_time_zero_has_been_done_at_time_zero(law):
    """A part that passes is renewed, and the new one may be dead on arrival too."""
    part = proof_tested("a", d.Adjusted(law=law, dead="0.1"), 100, first=0, mttr=10)
    assert close(d.unavailability(part, 0, digits=10), mp.mpf("0.19"), 10)
    assert d.unavailability_curve(part, [0]) == pytest.approx([0.19])


def test_a_fixed_life_just_after_it_has_ended():
    assert close(d.availability(repaired("a", d.Fixed(1), 10**100), "1.5"), mp.mpf("0.5e-100"), 15)
