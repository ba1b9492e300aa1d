"""Repaired parts that aren't exponential, against Laplace transforms and sums derived for each law."""

import math

import pytest

import drbd_dsl as d
from drbd_dsl.numerics.arithmetic import LONG_DOUBLE
from tests.repair.oracles import close, mp, proof_tested, repaired


def inverted(transform, t):
    return mp.invertlaplace(transform, mp.mpf(t), method="talbot")


def down_transform(life, mttr):
    """Of the unavailability, from that of the life's density."""
    rate = 1 / mp.mpf(mttr)
    return lambda s: life(s) / (s + rate - rate * life(s))


def gamma(shape):
    return lambda s: (1 + 200 * s) ** -mp.mpf(shape)


@pytest.mark.parametrize(
    ("shape", "mttr", "t"),
    [
        ("2.5", 20, 600),
        ("0.5", 20, 600),
        ("2.5", "1e-4", 900),
        ("2.5", 20, "0.01"),
        ("1.5", 20, 10**12),
        (3, 10**6, 9000),
    ],
    ids=["plain", "pole", "stiff", "early", "late", "mostly down"],
)
def test_gamma_lives(shape, mttr, t):
    part, down = repaired("a", d.Gamma(shape=shape, scale=200), mttr), down_transform(gamma(shape), mttr)
    assert close(d.unavailability(part, t, digits=10), inverted(down, t), 10)
    assert close(d.availability(part, t, digits=10), 1 - inverted(down, t), 10)
    assert close(d.failure_frequency(part, t, digits=10), inverted(lambda s: (s + 1 / mp.mpf(mttr)) * down(s), t), 10)
    assert close(d.mean_unavailability(part, t, digits=10), inverted(lambda s: down(s) / s, t) / mp.mpf(t), 10)


@pytest.mark.skipif(LONG_DOUBLE.bits == 53, reason="this machine has no long doubles")
def test_the_default_digits():
    part = repaired("a", d.Gamma(shape=3, scale=200), 20)
    assert close(d.unavailability(part, 600), inverted(down_transform(gamma(3), 20), 600), 15)


def test_more_digits_are_refused_at_a_time_and_given_in_the_long_run():
    part = repaired("pump", d.Weibull(shape=2, scale=100), 5)
    with pytest.raises(d.PrecisionError, match=r'"pump".*at most 1\d digits'):
        d.availability(part, 50, digits=30)
    assert close(d.unavailability(part, math.inf, digits=50), 5 / (5 + 50 * mp.sqrt(mp.pi)), 50)


@pytest.mark.parametrize(
    ("law", "mean"),
    [
        (d.LogNormal(mu=1, sigma=2), mp.exp(3)),
        (d.Uniform(low=1, high=4), mp.mpf("2.5")),
        (d.Fixed(3), 3),
        (d.Aged(law=d.Gamma(shape=2, scale=1), age=1), 2),
    ],
)
def test_the_long_run_needs_only_the_mean_life(law, mean):
    assert close(d.failure_frequency(repaired("a", law, 2), math.inf, digits=25), 1 / (mp.mpf(mean) + 2), 25)


def test_a_law_with_kinks():
    """The n-th failure is n uniform lives and n − 1 repairs on, whose transform is a sum of delays."""
    low, width, t = mp.mpf("2.1"), mp.mpf("0.9"), mp.mpf("6.5")
    down = sum(
        (-1) ** k * mp.binomial(n, k) * inverted(lambda s, n=n: (5 / (width * s * (s + 5))) ** n / 5, t - delay)
        for n in (1, 2, 3)
        for k in range(n + 1)
        if (delay := n * low + k * width) < t
    )
    part = repaired("a", d.Uniform(low="2.1", high=3), "0.2")
    assert close(d.unavailability(part, "6.5", digits=10), down, 10)
    assert d.unavailability(part, 2, digits=10) == 0


def test_a_pole_after_an_offset_with_parts_dead_on_arrival():
    part = repaired("a", d.Adjusted(law=d.Gamma(shape="0.5", scale=200), offset="100.1", dead="0.1"), 20)

    def without_delay(s):  # until a second life can end, the transform has two terms
        dead = mp.mpf("0.1")
        return (1 - dead) * gamma("0.5")(s) * (s + mp.mpf(1) / 20) / (s + (1 - dead) / 20) ** 2

    down = mp.exp(-mp.mpf("0.9") * 150 / 20) / 10 + inverted(without_delay, mp.mpf("49.9"))
    assert close(d.unavailability(part, 150, digits=10), down, 10)


def test_a_fixed_life():
    part = repaired("a", d.Fixed(2), "0.5")
    assert close(d.unavailability(part, 5, digits=40), mp.exp(-6) + 2 * mp.exp(-2), 40)
    assert close(d.failure_frequency(part, 5), 2 * mp.exp(-2), 15)
    assert close(d.mean_unavailability(part, 4), -mp.expm1(-4) / 8, 15)
    assert d.availability(part, 2) == 0


def test_a_curve_of_a_system():
    block = repaired("a", d.Gamma(shape="2.5", scale=200), 20) + repaired("b", "0.01", 25)
    down = down_transform(gamma("2.5"), 20)
    expected = [0, *(float(inverted(down, t) * -mp.expm1(-mp.mpf(t) / 20) / 5) for t in (1, 300, 5000))]
    assert d.unavailability_curve(block, [0, 1, 300, 5000]) == pytest.approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("law", [d.Weibull(shape="1.5", scale=2), d.Fixed("0.625")], ids=["Weibull", "Fixed"])
def test_repair_after_a_proof_test(law):
    def alive(age):
        return mp.mpf(age < 0.625) if isinstance(law, d.Fixed) else mp.exp(-((age / 2) ** mp.mpf("1.5")))

    def up_from_repair(s):
        return mp.quad(lambda age: 2 * mp.exp(-2 * (s - age)) * alive(age), [0, 0.625, s])

    new = alive(mp.mpf("0.5"))
    for _ in range(3):
        new = new * alive(mp.mpf(1)) + (1 - new) * up_from_repair(mp.mpf(1))
    up = new * alive(mp.mpf("0.75")) + (1 - new) * up_from_repair(mp.mpf("0.75"))
    part = proof_tested("a", law, 1, first="0.5", mttr="0.5")
    assert close(d.availability(part, "4.25", digits=10), up, 10)
    assert close(d.unavailability(part, "4.25", digits=10), 1 - up, 10)
