"""Laws of repair, replacement by age, tests that don't renew, and the mean failure frequency, against derivations."""

import math
import warnings

import pytest

import drbd_dsl as d
from tests.repair.oracles import close, mp, proof_tested, repaired

WORN = d.Weibull(shape=2, scale=10)


def part(law, name="v", **repair):
    return d.Component(name, law, repair=d.Repair(**repair))


def survival(age):
    return mp.exp(-((mp.mpf(age) / 10) ** 2))


def area(start, end):
    """The integral of `survival`."""
    return 5 * mp.sqrt(mp.pi) * (mp.erf(mp.mpf(end) / 10) - mp.erf(mp.mpf(start) / 10))


def test_an_erlang_repair_is_a_chain_of_three_states():
    up = mp.expm(mp.matrix([[-1, 1, 0], [0, -4, 4], [4, 0, -4]]) * 2)[0, 0]
    pump = part(d.Exponential(1), time=d.Gamma(shape=2, scale="0.25"))
    assert close(d.availability(pump, 2, digits=10), up, 10)
    assert close(d.failure_frequency(pump, 2, digits=10), up, 10)
    assert close(d.mean_down_time(pump, digits=30), mp.mpf("0.5"), 30)


def test_a_fixed_repair_is_a_sum_of_poisson_terms():
    """It is up after n repairs if exactly n failures fall in the t − n that it has spent up."""

    def up(t):
        return sum(mp.exp(n - t) * (t - n) ** n / mp.factorial(n) for n in range(int(t) + 1))

    pump, end = part(d.Exponential(1), time=d.Fixed(1)), mp.mpf("2.5")
    mean = mp.quad(up, [0, 1, 2, end]) / end
    assert close(d.availability(pump, "2.5", digits=10), up(end), 10)
    assert close(d.mean_unavailability(pump, "2.5", digits=10), 1 - mean, 10)
    assert close(d.mean_failure_frequency(pump, "2.5", digits=10), mean, 10)


@pytest.mark.parametrize("planned", [0, 2])
def test_replacement_in_the_long_run(planned):
    bearing, reached = part(WORN, time=d.Uniform(low=2, high=4), replace_at=4, replacement_time=planned), survival(4)
    down, stops = 3 * (1 - reached) + planned * reached, 1 if planned else 1 - reached
    assert close(d.unavailability(bearing, math.inf, digits=25), down / (down + area(0, 4)), 25)
    assert close(d.mean_up_time(bearing, digits=25), area(0, 4) / stops, 25)


@pytest.mark.parametrize("age", [0, 3, 9])
def test_a_part_that_never_fails_has_its_planned_stops(age):
    """After the first, stop n + 1 is going on if n stops have ended within the time spent down."""
    law, first, t = d.Aged(law=d.Exponential(0), age=age), max(0, 4 - age), mp.mpf("10.5")
    spans = [t - first - 4 * n for n in range(3) if t > first + 4 * n]
    down = sum(mp.exp(-span) * span**n / mp.factorial(n) for n, span in enumerate(spans))
    stops = sum(mp.gammainc(n, 0, span, regularized=True) if n else first > 0 for n, span in enumerate(spans))
    idle = part(law, mttr=7, replace_at=4, replacement_time=1)
    assert close(d.unavailability(idle, "10.5", digits=6), down, 6)
    assert close(d.mean_failure_frequency(idle, "10.5", digits=6), stops / t, 6)
    assert d.unavailability(idle, 0) == (not first)


def test_replacement_in_no_time_against_its_laplace_transform():
    """The life is uniform on [0, 4] and is cut at 1. Expand in exp(−s), and invert each term that has begun."""

    def term(s, order):
        mending = 1 / (4 * s * (s + 2))  # the transform is m(1 − x) / (1 − 2m(1 − x) − 3x/4), with x = exp(−s)
        first, ratio = mending / (1 - 2 * mending), (mp.mpf(3) / 4 - 2 * mending) / (1 - 2 * mending)
        return first * (ratio - 1) * ratio ** (order - 1) if order else first

    expected = sum(mp.invertlaplace(lambda s, n=n: term(s, n), mp.mpf("2.5") - n, degree=30) for n in range(3))
    assert close(
        d.unavailability(part(d.Uniform(low=0, high=4), mttr="0.5", replace_at=1), "2.5", digits=9), expected, 9
    )


def test_replacement_changes_the_first_failure():
    used = part(d.Aged(law=WORN, age=3), mttr=1, replace_at=4)
    assert close(d.reliability(used, 11, digits=25), survival(4) ** 3 / survival(3) * survival(2), 25)
    assert close(d.mttf(used), (area(3, 4) + survival(4) * area(0, 4) / (1 - survival(4))) / survival(3), 15)
    in_series = part(WORN, mttr=1, replace_at=8) * d.Component("timer", d.Fixed(12))
    assert close(d.mttf(in_series), area(0, 8) + survival(8) * area(0, 4), 15)
    stopped = part(WORN, mttr=1, replace_at=4, replacement_time=1)
    assert d.reliability(stopped, 4) == 0
    assert close(d.mttf(stopped), area(0, 4), 15)
    with pytest.raises(d.UnsupportedError, match='"v"'):
        d.reliability(stopped + repaired("w", 1, 1), 1)


def test_like_parts_are_stopped_together():
    pair = d.parallel(
        *(part(d.Exponential(0), name, time=d.Fixed(1), replace_at=4, replacement_time=1) for name in "ab")
    )
    assert close(d.mean_failure_frequency(pair, 5, digits=6), mp.mpf(1) / 5, 6)
    with pytest.raises(d.UnsupportedError, match=r'"b".*restored at that very time'):
        d.mean_failure_frequency(pair * proof_tested("c", 1, 2), 5)


def test_a_timetable_is_refused():
    for t in (5, math.inf):
        with pytest.raises(d.UnsupportedError, match=r'"v".*only at set times'):
            d.availability(part(d.Fixed(3), time=d.Fixed(1)), t)


def test_lives_that_keep_in_step_with_the_tests_have_no_long_run():
    pair = d.parallel(*(proof_tested(name, d.Uniform(low=2, high=3), 1, renews=False) for name in "ab"))
    assert close(d.mean_unavailability(pair, 30), mp.mpf(1) / 9, 15)
    with pytest.raises(d.UnsupportedError, match="multiple of 3 tests"):
        d.mean_unavailability(pair, math.inf)


def test_a_part_that_passes_its_test_keeps_its_age():
    valve, found = proof_tested("v", WORN, 4, renews=False), 1 - survival(4)
    second = survival(4) - survival(8) + found**2
    up = survival(9) + found * survival(5) + second * survival(1)
    assert close(d.unavailability(valve, 9, digits=30), 1 - up, 30)
    assert d.unavailability(valve, 8) == 0
    assert close(d.reliability(valve, 9), survival(9), 15)
    cycle = 4 * sum(survival(4 * n) for n in range(40))
    assert close(d.mean_unavailability(valve, math.inf), 1 - area(0, mp.inf) / cycle, 15)
    assert close(d.mean_failure_frequency(valve, math.inf), 1 / cycle, 15)


def test_a_part_that_keeps_its_phase_and_takes_time_to_mend():
    """The states are two phases, failed unseen, and in repair."""
    rates = mp.matrix([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, 0, 0], [2, 0, 0, -2]])
    test = mp.matrix([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 0, 1], [0, 0, 0, 1]])
    state = mp.expm(rates / 2) * test * (mp.expm(rates) * test) ** 3 * mp.expm(rates / 4)
    valve = proof_tested("v", d.Gamma(shape=2, scale=1), 1, first="0.5", mttr="0.5", renews=False)
    assert close(d.unavailability(valve, "3.75", digits=10), state[0, 2] + state[0, 3], 10)
    assert close(d.failure_frequency(valve, "3.75", digits=10), state[0, 1], 10)
    finds = ((mp.expm(rates) * test) ** 200 * mp.expm(rates))[0, 2]
    assert close(d.mean_up_time(valve, digits=8), 2, 8)
    assert close(d.mean_failure_frequency(valve, math.inf, digits=8), finds, 8)


def test_hidden_only_counts_the_last_event():
    """The pump is down a third of the time, and fails 2/3 times in a unit of it."""
    pair, failed = proof_tested("valve", 1, 1) + repaired("pump", 1, "0.5"), 1 - mp.exp(-1)
    assert close(d.mean_failure_frequency(pair, math.inf, hidden_only=True), failed / 3, 15)
    assert close(d.mean_failure_frequency(pair, math.inf), failed / 3 + (1 - failed) * 2 / 3, 15)
    assert d.mean_failure_frequency(repaired("pump", 1, 1), 3, hidden_only=True) == 0


def test_hidden_only_warns_of_what_it_leaves_out():
    spare = d.cold_spare(d.Component("a", d.Exponential(1)), d.Component("b", d.Exponential(1)))
    with pytest.warns(d.ModelWarning, match='leaves out the failures of "a", "b"'):
        found = d.mean_failure_frequency(proof_tested("valve", 1, 5) * spare, 1, hidden_only=True)
    assert close(found, mp.quad(lambda t: (1 + t) * mp.exp(-2 * t), [0, 1]), 15)


def test_failures_at_set_times_are_counted():
    assert close(d.mean_failure_frequency(d.Component("a", d.Fixed(2)), 5, start=1), mp.mpf(1) / 4, 15)
    assert close(d.mean_failure_frequency(repaired("a", d.Fixed(2), 1), 5), (2 - mp.exp(-1)) / 5, 15)
    a, b = repaired("a", 1, 1), repaired("b", 1, 1)
    with pytest.raises(d.UnsupportedError, match="as a phase begins"):
        d.mean_failure_frequency(d.mission(d.Phase(1, a + b), d.Phase(1, a * b)), 5)


@pytest.mark.parametrize("law", [WORN, d.Uniform(low=50, high=60), d.LogNormal(mu=3, sigma=1)], ids=repr)
def test_renewing_a_worn_part_unasked_is_warned_of(law):
    with pytest.warns(d.ModelWarning, match='"v" as good as new.*renews=False'):
        d.availability(proof_tested("v", law, 1), 2)


def test_what_is_not_warned_of():
    parts = [proof_tested("a", WORN, 1, renews=True), proof_tested("b", d.Weibull(shape="0.5", scale=1), 1)]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert d.availability(d.series(*parts, proof_tested("c", 1, 1)), 2) == 1


def test_a_repaired_bernoulli_part_is_warned_of():
    with pytest.warns(d.ModelWarning, match='"v" works for ever.*fails_to_start'):
        d.availability(repaired("v", d.Bernoulli("0.1"), 1), 2)
