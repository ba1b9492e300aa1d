"""Availability and its kin for exponential parts, against enumeration and formulas derived for each case."""

import math
import random
from fractions import Fraction

import numpy as np
import pytest

import drbd_dsl as d
from tests.repair.oracles import availability_and_frequency, close, mp, proof_tested, random_structure, repaired


def any_part(rng, name):
    rate, time = Fraction(rng.randint(1, 8), 8), Fraction(rng.randint(2, 8), 4)
    return rng.choice(
        [
            d.Component(name, d.Exponential(rate)),
            repaired(name, rate, time),
            proof_tested(name, rate, time),
            proof_tested(name, rate, time, first=rng.choice([0, "0.3", 2]), mttr=rng.choice([1 / rate, "0.1"])),
        ]
    )


@pytest.mark.parametrize("seed", range(12))
def test_random_models_agree_with_enumeration(seed):
    rng = random.Random(seed)
    block, t = random_structure(rng, [any_part(rng, name) for name in "abcde"]), Fraction(rng.randint(1, 12), 4)
    up, frequency = availability_and_frequency(block, t)
    assert close(d.availability(block, t, digits=30), up, 30)
    assert abs(d.unavailability(block, t, digits=30) - (1 - up)) < 1e-30
    assert close(d.failure_frequency(block, t, digits=30), frequency, 30)
    assert d.availability_curve(block, [0, float(t)]) == pytest.approx([1, float(up)], rel=1e-12)


def test_a_tiny_unavailability_keeps_its_digits():
    block = d.parallel(*d.copies(8, "disk", repaired("d", "1e-9", "0.001")))
    assert close(d.unavailability(block, "0.002"), (-mp.expm1(-2 - mp.mpf("2e-12")) / (10**12 + 1)) ** 8, 15)
    assert close(d.unavailability(block, math.inf, digits=50), (1 / mp.mpf(10**12 + 1)) ** 8, 50)


def test_without_repair_it_is_the_reliability():
    a, b = d.Component("a", d.Weibull(shape=2, scale=1)), d.Component("b", d.Exponential(1))
    block = d.cold_spare(a, b)
    assert close(d.availability(block, 1, digits=10), mp.mpf(d.reliability(block, 1, digits=12)), 10)
    assert d.availability(block, math.inf) == 0
    assert close(d.mean_unavailability(b, 2), 1 + mp.expm1(-2) / 2, 15)


def test_a_part_may_be_dead_on_arrival():
    part = repaired("a", d.Adjusted(law=d.Exponential(1), dead="0.25"), "0.25")  # repairs succeed at the rate 3
    assert close(d.unavailability(part, 0), mp.mpf("0.25"), 15)
    assert close(d.unavailability(part, 7), mp.mpf("0.25"), 15)
    assert close(d.failure_frequency(part, math.inf), mp.mpf("0.75"), 15)
    demand = repaired("b", d.Bernoulli("0.5"), 1)
    assert close(d.unavailability(demand, 4), mp.exp(-2) / 2, 15)
    assert d.availability(demand, math.inf) == 1
    assert d.availability(repaired("c", d.Bernoulli(1), 1), 5) == 0


class TestBesideUnrepairedGroups:
    pump, main, spare = repaired("pump", 1, "0.5"), *(d.Component(name, d.Exponential(2)) for name in ("main", "spare"))

    def test_at_a_time(self):
        block, t = self.pump + d.cold_spare(self.main, self.spare), mp.mpf(1)
        pump_down, group_down = -mp.expm1(-3 * t) / 3, 1 - (1 + 2 * t) * mp.exp(-2 * t)
        assert close(d.unavailability(block, 1), pump_down * group_down, 15)
        assert close(d.failure_frequency(block, 1), pump_down * 4 * mp.exp(-2) + (1 - pump_down) * group_down, 15)

    def test_a_group_that_is_sure_to_fail(self):
        group = d.warm_spare(self.main, d.Component("spare", d.Weibull(shape=2, scale=1)), dormancy="0.5")
        assert close(d.unavailability(self.pump + group, math.inf, digits=8), mp.mpf(1) / 3, 8)
        assert d.availability(self.pump * group, math.inf) == 0
        assert d.failure_frequency(self.pump * group, math.inf) == 0

    def test_a_group_that_may_last(self):
        block = self.pump * (self.main >> self.spare)
        assert close(d.availability(block, math.inf, digits=30), mp.mpf(1) / 3, 30)
        assert close(d.failure_frequency(block, math.inf), mp.mpf(1) / 3, 15)
        assert d.failure_frequency(self.main >> self.spare, math.inf) == 0


class TestMeans:
    def test_many_staggered_intervals(self):
        block = proof_tested("a", "1e-6", 24) + proof_tested("b", "3e-6", 24, first=8)

        def down(a, b, length):
            return mp.quad(lambda s: mp.expm1(-(a + s) / 10**6) * mp.expm1(-3 * (b + s) / 10**6), [0, length])

        n = 10**9
        total = down(0, 0, 8) + n * down(8, 0, 16) + (n - 1) * down(0, 16, 8) + down(0, 16, 5)
        assert close(d.mean_unavailability(block, 24 * n + 5, digits=30), total / (24 * n + 5), 30)
        assert close(d.mean_unavailability(block, math.inf, digits=30), (down(8, 0, 16) + down(0, 16, 8)) / 24, 30)

    def test_repair_after_a_test_and_a_later_start(self):
        block = proof_tested("a", "0.5", 1, mttr="0.7") * repaired("b", "0.25", 2)
        nodes, weights = np.polynomial.legendre.leggauss(12)
        up = sum(
            weight * (high - low) / 2 * availability_and_frequency(block, Fraction(low + (high - low) * (1 + x) / 2))[0]
            for low, high in [(1.5, 2), (2, 2.75)]
            for x, weight in zip(nodes, weights)
        )
        assert close(d.mean_unavailability(block, "2.75", start="1.5"), 1 - up / 1.25, 13)

    def test_one_period_stands_for_the_rest_only_once_the_start_is_forgotten(self):
        block = proof_tested("a", "0.5", 1, mttr=3) + repaired("b", "0.25", 2)
        halves = [d.mean_unavailability(block, end, start=end - 75) for end in (75, 150, 225, 300)]
        assert close(d.mean_unavailability(block, 300), sum(map(mp.mpf, halves)) / 4, 14)
        assert close(d.mean_unavailability(block, math.inf), mp.mpf(halves[-1]), 14)

    def test_failures_that_no_test_finds(self):
        block = proof_tested("found", "9e-6", 100) * d.Component("missed", d.Exponential("1e-6"))
        up = -mp.expm1(mp.mpf("-1e-3")) * 10**5 * mp.expm1(mp.mpf("-0.03")) / mp.expm1(mp.mpf("-1e-4"))
        assert close(d.mean_unavailability(block, 30_000), 1 - up / 30_000, 15)
        assert d.mean_unavailability(block, math.inf) == d.unavailability(block, math.inf) == 1

    def test_a_wearing_part_is_renewed_by_each_test(self):
        valve = proof_tested("valve", d.Weibull(shape="0.5", scale=9), 1)
        assert close(d.mean_unavailability(valve, 40), mp.quad(lambda s: -mp.expm1(-mp.sqrt(s / 9)), [0, 1]), 15)
        assert close(d.mean_unavailability(proof_tested("seal", d.Fixed(3), 4), 10), mp.mpf("0.2"), 15)

    def test_up_and_down_times(self):
        pair = repaired("a", "0.001", 10) + repaired("b", "0.002", 40)
        assert close(d.mean_down_time(pair, digits=30), 8, 30)
        assert close(d.mean_up_time(pair, digits=30), 8 * (mp.mpf(101) * 27 / 2 - 1), 30)
        valve = proof_tested("valve", "0.5", 2)
        assert close(d.mean_up_time(valve), 2, 15)
        assert close(d.mean_down_time(valve), 2 / -mp.expm1(-1) - 2, 15)

    def test_a_period_of_no_length_is_an_instant(self):
        assert close(d.mean_unavailability(proof_tested("a", 1, 2), 1, start=1), -mp.expm1(-1), 15)


def test_ten_thousand_parts():
    pairs = d.copies(5000, "pair", repaired("a", "1e-4", 10) + repaired("b", "2e-4", 10))
    assert close(d.availability(d.series(*pairs), math.inf), (1 - mp.mpf(1) / (1001 * 501)) ** 5000, 15)


@pytest.mark.parametrize(
    ("ask", "error", "words"),
    [
        (lambda: d.availability(proof_tested("valve", 1, 2), math.inf), d.ModelError, 'no limit.*"valve".*mean_unav'),
        (lambda: d.failure_frequency(proof_tested("valve", 1, 2), "inf"), d.ModelError, "no limit"),
        (lambda: d.availability(repaired("a", 1, 1), -math.inf), d.ModelError, "finite"),
        (lambda: d.availability(repaired("a", 1, 1), [1, 2]), d.ModelError, "availability_curve"),
        (lambda: d.availability(d.Component("a", repair=d.Repair(mttr=1)), 1), d.ModelError, 'no lifetime for "a"'),
        (lambda: d.mean_unavailability(repaired("a", 1, 1), 1, start=2), d.ModelError, "after the time"),
        (lambda: d.mean_up_time(d.Component("a", d.Exponential(1))), d.ModelError, "mttf"),
        (lambda: d.mean_down_time(proof_tested("a", d.Fixed(1), 2)), d.UnsupportedError, '"a" may fail at a set'),
        (
            lambda: d.mean_unavailability(proof_tested("a", 1, 1) + proof_tested("b", 1, "1.000000001"), math.inf),
            d.UnsupportedError,
            "200,000 proof tests",
        ),
        (
            lambda: d.failure_frequency(proof_tested("a", d.Weibull(shape="0.5", scale=1), 2), 4),
            d.UnsupportedError,
            "infinite",
        ),
    ],
)
def test_refusals(ask, error, words):
    with pytest.raises(error, match=words):
        ask()
