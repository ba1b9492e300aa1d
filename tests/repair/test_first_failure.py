"""The first failure under repair, against dense matrices over every state."""

import math
import random
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.markov.transient import SQUARING, UNIFORMISATION
from tests.repair.oracles import (
    close,
    mean_time,
    mp,
    proof_tested,
    random_structure,
    rates_while_up,
    repaired,
    survival,
)


def bank(n, spare, rate, mend):
    """The rates of n like parts, by how many are down, until more than `spare` are."""
    rates = mp.zeros(spare + 1)
    for down in range(spare + 1):
        rates[down, down] = -(n - down) * rate - down * mend
        if down:
            rates[down, down - 1], rates[down - 1, down] = down * mend, (n - down + 1) * rate
    return rates


@pytest.mark.parametrize("seed", range(8))
def test_random_models(seed):
    rng = random.Random(seed)
    parts = [repaired(name, rng.choice(["0.01", "0.02"]), rng.choice([1, 1, 3])) for name in "abc"]
    block = random_structure(rng, [*parts, d.Component("d", d.Exponential("0.01"), repair=rng.choice(parts).repair)])
    block = block + d.Component("e", d.Exponential("0.02")) * parts[0] if seed % 2 else block
    rates = rates_while_up(block)
    assert close(d.reliability(block, 300, digits=25), survival(rates, 300), 25)
    assert close(d.unreliability(block, "0.01"), 1 - survival(rates, "0.01"), 15)
    assert close(d.mttf(block, digits=12), mean_time(rates), 12)


@pytest.mark.parametrize("method", [UNIFORMISATION, SQUARING], ids=lambda method: method.name)
@pytest.mark.parametrize("digits", [12, 15, 30])
def test_either_method_keeps_the_digits_of_a_stiff_chain(method, digits):
    block = d.k_of_n(38, *d.copies(40, "disk", repaired("d", "1e-6", 1)))
    rates = bank(40, 2, mp.mpf("1e-6"), 1)
    with method.switched_off():
        for t in (Fraction(1, 1000), 30, 10**6, 10**15):
            assert close(d.unreliability(block, t, digits=digits), 1 - survival(rates, t), digits)
        assert close(d.reliability(block, 10**15, digits=digits), survival(rates, 10**15), digits)


def test_the_life_questions():
    block = repaired("a", "0.001", 10) + repaired("b", "0.003", 2)
    rates = rates_while_up(block)
    density = -sum((mp.expm(rates * 50) * rates)[0, :])
    assert close(d.density(block, 50), density, 15)
    assert close(d.hazard(block, 50), density / survival(rates, 50), 15)
    assert close(d.conditional_reliability(block, 900, age=100), survival(rates, 1000) / survival(rates, 100), 15)
    assert close(survival(rates, d.time_to_reliability(block, "0.9")), mp.mpf("0.9"), 15)
    assert d.reliability_curve(block, [0, 5e4]) == pytest.approx([1, float(survival(rates, 50_000))], rel=1e-12)


def test_like_parts_under_a_common_cause_are_merged():
    parts = d.common_cause(*d.copies(30, "d", repaired("d", "1e-3", 1)), beta="0.1")
    found = d.reliability(d.k_of_n(26, *parts), 1000, limits=d.Limits(states=10))
    assert close(found, survival(bank(30, 4, mp.mpf("9e-4"), 1), 1000) * mp.exp(-mp.mpf("0.1")), 15)


def test_like_trains_are_merged():
    trains = d.copies(3, "train", repaired("pump", "0.01", 1) * repaired("valve", "0.02", 3))
    block = d.k_of_n(2, *trains)
    assert close(d.mttf(block, digits=12, limits=d.Limits(states=4)), mean_time(rates_while_up(block)), 12)


def test_blocks_in_series_are_solved_apart():
    pair = repaired("a", "0.001", 10) + repaired("b", "0.003", 2)
    others = repaired("pump", d.Weibull(shape=2, scale=100), 5), proof_tested("valve", "0.01", 7)
    found = d.reliability(d.series(*d.copies(200, "pair", pair), *others), 100, limits=d.Limits(states=3))
    assert close(found, survival(rates_while_up(pair), 100) ** 200 * mp.exp(-2), 15)


def test_an_unrepaired_spare_backs_up_a_repaired_part():
    spares = d.cold_spare(*(d.Component(name, d.Exponential(2)) for name in ("main", "spare")))
    rates = mp.matrix(  # by the spares' failures, with the pump up or down
        [[-3, 1, 2, 0, 0], [4, -6, 0, 2, 0], [0, 0, -3, 1, 2], [0, 0, 4, -6, 0], [0, 0, 0, 0, -1]]
    )
    assert close(d.reliability(repaired("pump", 1, "0.25") + spares, 2), survival(rates, 2), 15)


def test_an_erlang_life_is_a_row_of_phases():
    block = repaired("a", d.Gamma(shape=2, scale="0.5"), "0.25") + repaired("b", 1, "0.2")
    rates = mp.matrix([[-3, 2, 0, 1, 0], [0, -3, 2, 0, 1], [4, 0, -5, 0, 0], [5, 0, 0, -7, 2], [0, 5, 0, 0, -7]])
    assert close(d.mttf(block, digits=12), mean_time(rates), 12)


def test_a_part_that_may_never_fail():
    block = repaired("a", 1, 1) + d.Component("b", d.Bernoulli("0.25"))
    assert close(d.unreliability(block, 1), -mp.expm1(-1) / 4, 15)
    assert close(d.reliability(block, 10**30), mp.mpf("0.75"), 15)
    assert d.mttf(block) == d.time_to_reliability(block, "0.5") == math.inf


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (repaired("b", d.Weibull(shape=2, scale=1), 1), '"b" has the law Weibull'),
        (d.Component("b", d.Weibull(shape=2, scale=1)), '"b" has the law Weibull'),
        (d.parallel(*(repaired(f"p{n}", n, 1) for n in range(1, 30))), "over 100 states"),
    ],
)
def test_what_is_no_small_chain_is_refused(other, words):
    with pytest.raises(d.UnsupportedError, match=f"{words}.*simulate"):
        d.reliability(repaired("a", 1, 1) + other, 1, limits=d.Limits(states=100))


def test_parts_in_series_with_an_entangled_block_stay_out_of_its_chain():
    a, b, shared = (repaired(name, "0.01", 1) for name in ("a", "b", "shared"))
    others = proof_tested("valve", "0.01", 7), repaired("pump", d.Weibull(shape=2, scale=100), 5)
    found = d.reliability(d.series(a + shared, *others, b + shared), 100)
    assert close(found, survival(rates_while_up((a + shared) * (b + shared)), 100) * mp.exp(-2), 15)


def test_a_pool_of_spares_in_series_with_a_tested_valve():
    *mains, spare = d.copies(3, "pump", d.Component("p", d.Weibull(shape=2, scale=100)))
    pool = d.shared_spares(mains, [spare], dormancy=0)
    found = d.reliability(d.series(*pool, proof_tested("valve", "0.01", 7)), 100, digits=6)
    assert close(found, mp.mpf(d.reliability(d.series(*pool), 100, digits=8)) / mp.e, 6)
