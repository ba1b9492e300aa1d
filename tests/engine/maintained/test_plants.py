"""Dependent repair, against chains that are written down by hand and solved by mpmath."""

import math
import random
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.engine.maintained.like_units import LIKE_UNITS
from tests.repair.oracles import close, mp

FAIL, MEND = mp.mpf(1) / 100, mp.mpf(1) / 8


def unit(name, law=None, **repair):
    return d.Component(name, law or d.Exponential("0.01"), repair=d.Repair(**({"mttr": 8} | repair)))


def generator(moves):
    """From {(source, target): rate}, over states numbered from 0."""
    rates = mp.zeros(1 + max(map(max, moves)))
    for (source, target), rate in moves.items():
        rates[source, target] += rate
        rates[source, source] -= rate
    return rates


def stationary(moves):
    rates = generator(moves).T
    rates[0, :] = mp.ones(1, rates.cols)
    return mp.lu_solve(rates, mp.eye(rates.cols)[:, 0])


def by_number_down(failures, repairs):
    return {(n, n + 1): rate for n, rate in enumerate(failures)} | {(n + 1, n): rate for n, rate in enumerate(repairs)}


def test_every_question_of_a_pair_that_may_not_start():
    block, start = d.warm_spare(unit("a"), unit("b"), dormancy="0.25", fails_to_start="0.1"), mp.mpf("0.9")
    moves = by_number_down([FAIL * (start + 0.25), FAIL], [MEND, 2 * MEND]) | {(0, 2): FAIL * (1 - start)}
    limit, at_20 = stationary(moves), mp.expm(generator(moves) * 20)
    assert close(d.unavailability(block, math.inf, digits=30), limit[2], 30)
    assert close(d.unavailability(block, 20, digits=30), at_20[0, 2], 30)
    assert close(d.failure_frequency(block, 20), FAIL * (at_20[0, 0] * (1 - start) + at_20[0, 1]), 15)
    assert close(d.mean_down_time(block), 4, 15)
    assert close(
        d.mean_unavailability(block, 20),
        mp.quad(lambda t: mp.expm(generator(moves) * t)[0, 2], [0, 20], method="gauss-legendre", maxdegree=3) / 20,
        15,
    )
    while_up = generator(moves)[:2, :2]
    assert close(d.reliability(block, 500), sum(mp.expm(while_up * 500)[0, :]), 15)
    assert close(d.mttf(block, digits=30), mp.lu_solve(-while_up, mp.ones(2, 1))[0], 30)
    assert "Markov" in d.unavailability(block, 20).method


def test_stiffness_costs_no_digits():
    block, fail = d.cold_spare(*(unit(name, d.Exponential("1e-30")) for name in "abc")), mp.mpf("1e-30")
    weights = [(fail / MEND) ** n / math.factorial(n) for n in range(4)]
    for time in 10**6, 10**40, math.inf:
        assert close(d.unavailability(block, time, digits=25), weights[3] / sum(weights), 25)


@pytest.mark.parametrize("time_sharing", [False, True])
def test_a_large_pool_of_like_parts_with_a_crew_has_a_state_for_each_number_down(time_sharing):
    units = d.copies(30, "u", unit("u", crew=d.Crew("fitters", 2, time_sharing=time_sharing)))
    block = d.series(*d.shared_spares(units[:20], units[20:], dormancy="0.5"))
    failures = [FAIL * (min(20, 30 - n) + mp.mpf(max(0, 10 - n)) / 2) for n in range(30)]
    limit = stationary(by_number_down(failures, [MEND * min(2, n + 1) for n in range(30)]))
    assert close(d.unavailability(block, math.inf, limits=d.Limits(states=31)), sum(limit[11:]), 15)


def test_a_crew_finishes_its_jobs_in_order():
    crew = d.Crew("fitter")
    a, b = unit("a", crew=crew), unit("b", d.Exponential("0.03"), mttr=2, crew=crew)
    # none, a, b, a then b, b then a
    moves = {(0, 1): FAIL, (0, 2): 3 * FAIL, (1, 3): 3 * FAIL, (2, 4): FAIL}
    limit = stationary(moves | {(1, 0): MEND, (3, 2): MEND, (2, 0): 0.5, (4, 1): 0.5})
    assert close(d.unavailability(a + b, math.inf), limit[3] + limit[4], 15)
    assert close(d.unavailability(a + b * d.ALWAYS, math.inf), limit[1] + limit[3] + limit[4], 15)


def test_a_spare_is_switched_in_when_the_switch_returns():
    main, spare = unit("a"), d.Component("b", d.Exponential(0))
    block = d.switched_spare(main, spare, switch=unit("s", mttr=2), dormancy=0)
    # main up or down, with the switch up; main up, covered or uncovered, with the switch down
    moves = {(0, 1): FAIL, (1, 0): MEND, (0, 2): FAIL, (1, 3): FAIL, (2, 4): FAIL, (3, 2): MEND, (4, 2): MEND}
    assert close(d.unavailability(block, math.inf), stationary(moves | {(2, 0): 0.5, (3, 1): 0.5, (4, 1): 0.5})[4], 15)


def test_survivors_carry_the_load_even_when_too_few_are_left():
    block = d.load_sharing(*d.copies(3, "u", unit("u")), k=2, exponent=2)
    limit = stationary(by_number_down([3 * FAIL, 4.5 * FAIL, 9 * FAIL], [MEND, 2 * MEND, 3 * MEND]))
    assert close(d.unavailability(block, math.inf), limit[2] + limit[3], 15)


def test_a_pace_follows_the_present_state():
    motor, fan = unit("motor"), unit("fan")
    moves = {(0, 1): FAIL, (0, 2): FAIL, (1, 3): FAIL, (2, 3): 5 * FAIL}
    limit = stationary(moves | {(target, source): MEND for source, target in moves})
    block = d.paced(motor, d.pace(motor, speed=5, start=fan))
    assert close(d.unavailability(block, math.inf), limit[1] + limit[3], 15)


@pytest.mark.parametrize("beta", ["0.25", "1"])
def test_a_common_cause_repaired_apart(beta):
    block, common = d.parallel(*d.common_cause(unit("a"), unit("b"), beta=beta, apart=True)), FAIL * mp.mpf(beta)
    moves = by_number_down([2 * (FAIL - common), FAIL], [MEND, 2 * MEND]) | {(0, 2): common}
    assert close(d.unavailability(block, math.inf), stationary(moves)[2], 15)


def test_erlang_times_and_a_spare_that_stays_failed():
    main = d.Component("a", d.Exponential("0.01"), repair=d.Repair(time=d.Gamma(shape=2, scale=4)))
    block = d.cold_spare(main, d.Component("b", d.Exponential("0.02")))
    alone = {(0, 1): FAIL, (1, 2): 0.25, (2, 0): 0.25}
    moves = alone | {(a + 3, b + 3): rate for (a, b), rate in alone.items()} | {(1, 4): 2 * FAIL, (2, 5): 2 * FAIL}
    assert close(d.unavailability(block, 300), sum(mp.expm(generator(moves) * 300)[0, 4:]), 15)
    assert close(d.unavailability(block, math.inf), mp.mpf(8) / 108, 15)


def test_the_first_failure_of_tested_pairs():
    pair = d.parallel(*d.copies(2, "v", d.Component("v", d.Exponential("0.01"), repair=d.ProofTest(interval=10))))

    def within(time):
        return 1 - mp.expm1(-FAIL * time) ** 2

    for count in 1, 2:
        block = d.series(*d.copies(count, "pair", pair))
        assert close(d.reliability(block, 1003, digits=25), (within(10) ** 100 * within(3)) ** count, 25)
        mean = mp.quad(lambda t, count=count: within(t) ** count, [0, 10]) / (1 - within(10) ** count)
        assert close(d.mttf(block, digits=20), mean, 20)
    median = mp.mpf(d.time_to_reliability(pair, "0.5"))
    assert close(within(10) ** mp.floor(median / 10) * within(median % 10), 0.5, 15)


def test_a_tested_spare_hides_a_failure_only_while_it_waits():
    spare = d.Component("b", d.Exponential("0.01"), repair=d.ProofTest(interval=50, first=20, mttr=4))
    block = d.warm_spare(unit("a"), spare, dormancy="0.5")
    # main up, with the spare waiting, failed unseen or in repair; main down, with it serving or in repair
    moves = {(0, 1): FAIL / 2, (0, 3): FAIL, (1, 4): FAIL, (2, 4): FAIL, (3, 4): FAIL}
    rates, test = generator(moves | {(2, 0): 0.25, (4, 3): 0.25, (3, 0): MEND, (4, 2): MEND}), mp.eye(5)
    test[1, 1], test[1, 2] = 0, 1
    period = mp.expm(rates * 50) * test
    for periods in 0, 3, 1000:
        expected = (mp.expm(rates * 20) * test * period**periods * mp.expm(rates * 7))[0, 4]
        assert close(d.unavailability(block, 27 + 50 * periods, digits=20), expected, 20)
    late = d.mean_unavailability(block, 5070, start=5020)
    assert close(d.mean_unavailability(block, math.inf), mp.mpf(late), 14)


def like_plant(rng):
    """Like units in one of several ways of depending on each other."""
    crew = rng.choice([None, d.Crew("c"), d.Crew("c"), d.Crew("c", 2, time_sharing=True)])
    law = rng.choice([d.Exponential("0.05"), d.Exponential("0.05"), d.Gamma(shape=2, scale=10)])
    a, b, c, e = d.copies(4, "u", unit("u", law, crew=crew))
    other, start = unit("other", mttr=3, crew=crew), {"fails_to_start": rng.choice([0, "0.2"]), "dormancy": "0.5"}
    struck = d.common_cause(*d.copies(3, "s", unit("s", crew=crew)), beta="0.3", apart=True)
    return rng.choice(
        [
            lambda: d.k_of_n(2, a, b, c) * other,
            lambda: d.k_of_n(rng.randint(1, 2), *d.shared_spares([a, b], [c, e], **start)),
            lambda: d.shared_spares([a, b, c], [other], **start)[1],
            lambda: d.series(*d.shared_spares([a * other, b * other], [c], **start)),
            lambda: d.warm_spare(other, a, b, c, **start),
            lambda: d.warm_spare(a, b, **start) + d.warm_spare(c, e, **start),
            lambda: d.load_sharing(a * b, c * e),
            lambda: d.k_of_n(2, *struck) + other,
        ]
    )()


@pytest.mark.parametrize("seed", range(24))
def test_merging_like_units_changes_nothing(seed):
    block = like_plant(random.Random(seed))

    def answers():
        return d.unavailability(block, 30, digits=9), d.mttf(block, digits=9)

    with LIKE_UNITS.switched_off():
        apart = answers()
    for merged, expected in zip(answers(), apart):
        assert close(merged, mp.mpf(expected), 8)


def test_a_long_queue_is_refused_at_once_with_the_ways_out():
    parts = [unit(f"p{n}", mttr=Fraction(n + 1), crew=d.Crew("fitter")) for n in range(40)]
    with pytest.raises(d.UnsupportedError, match=r"time_sharing=True.*simulate"):
        d.unavailability(d.k_of_n(30, *parts), math.inf)


@pytest.mark.parametrize(
    ("block", "error", "words"),
    [
        (d.cold_spare(unit("a"), unit("b", d.Weibull(shape=2, scale=1))), d.UnsupportedError, '"b" has the law Weib'),
        (d.cold_spare(unit("a"), unit("b", replace_at=5, replacement_time=1)), d.UnsupportedError, '"b" is replaced'),
        (unit("a") >> unit("b"), d.UnsupportedError, "inside an order"),
        (d.cold_spare(unit("a"), unit("b") * unit("c"), fails_to_start="0.1"), d.ModelError, "make that spare one"),
        (
            d.cold_spare(unit("a"), d.Component("b", d.Exponential(1), repair=d.ProofTest(interval=9))),
            d.ModelError,
            '"b" is proof-tested with an mttr of 0',
        ),
        (
            d.cold_spare(unit("a"), unit("b"), unit("c")) * d.cold_spare(d.cold_spare(unit("a"), unit("b")), unit("c")),
            d.ModelError,
            "two different pools",
        ),
    ],
)
def test_what_has_no_chain_is_refused_by_name(block, error, words):
    with pytest.raises(error, match=words):
        d.unavailability(block, 10)
