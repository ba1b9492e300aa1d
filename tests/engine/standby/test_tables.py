"""Pools, sequences and shared loads from tables: against Markov chains, nested integrals, sampling and closed forms."""

import random

import pytest

import drbd_dsl as d
from tests.engine.standby import groups
from tests.oracles import assert_digits, in_disguise, mp, tails

each_kind = pytest.mark.parametrize("kind", groups.METHODS, ids=lambda kind: kind.__name__)


def by_tables(kind, value):
    assert groups.METHODS[kind] in value.method
    return value


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_disguised_exponentials_match_the_general_chain(kind, seed):
    block = kind(random.Random(seed), groups.memoryless, 4)
    with groups.without("like parts", "tables of"):
        expected = d.unreliability(block, "0.8", digits=25)
    assert "Markov" in expected.method
    assert_digits(d.unreliability(block, "0.8", digits=20), expected)
    with groups.without("Markov"):
        assert_digits(by_tables(kind, d.unreliability(in_disguise(block), "0.8", digits=10)), expected)


@each_kind
@pytest.mark.parametrize(
    ("law", "seed"), [(groups.wearing, 0), (groups.alive_at_start, 1), (groups.kinked, 0), (groups.kinked, 2)]
)
def test_any_laws_match_sampling(kind, law, seed):
    block = kind(random.Random(seed), law, 4)
    sampled = d.simulate(block, 100_000, seed=1).reliability("1.3", confidence=1 - 1e-6)
    assert sampled.low <= by_tables(kind, d.reliability(block, "1.3", digits=6)) <= sampled.high


@pytest.mark.parametrize(("kind", "size"), [(groups.sequence, 2), (groups.series, 2), (groups.load, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_small_groups_match_the_nested_integrals(kind, size, seed):
    block = kind(random.Random(seed), groups.wearing, size)
    with groups.without("tables of"):
        expected = d.reliability(block, 1, digits=9)
    assert groups.METHODS[kind] not in expected.method
    assert_digits(by_tables(kind, d.reliability(block, 1, digits=12)), expected, 8)


def test_a_long_cold_sequence_of_gammas_is_one_gamma():
    spares = d.cold_spare(*groups.parts([d.Gamma(shape="1.3", scale=1)] * 20))
    works, failed = tails(d.Gamma(shape=26, scale=1), 20)
    assert_digits(by_tables(groups.sequence, d.reliability(spares, 20)), works)
    assert_digits(d.unreliability(spares, 20), failed)
    assert_digits(d.mttf(spares), 26)


def test_a_hot_pool_and_a_load_without_effect_are_votes():
    law = d.Weibull(shape="1.7", scale=1)
    works, failed = tails(law, "0.6")
    vote = mp.fsum(mp.binomial(7, k) * works**k * failed ** (7 - k) for k in range(3, 8))
    units = groups.parts([law] * 7)
    pool = d.series(*d.shared_spares(units[:3], units[3:], dormancy=1))
    assert_digits(by_tables(groups.series, d.reliability(pool, "0.6")), vote)
    assert_digits(d.reliability(d.load_sharing(*units, k=3, exponent=0), "0.6"), vote)


def test_with_exponent_1_a_load_lasts_the_mean_of_its_lives():
    """Each survivor ages n/s times as fast, so all lives are used up at the rate n."""
    load = d.load_sharing(*groups.parts([d.Gamma(shape="1.5", scale=1)] * 6), exponent=1)
    assert_digits(by_tables(groups.load, d.reliability(load, "1.25")), tails(d.Gamma(shape=9, scale=1), "7.5")[0])
    assert_digits(d.mttf(load), mp.mpf("1.5"))


def test_a_curve_matches_single_values():
    units = groups.parts([d.Weibull(shape="1.5", scale=1)] * 6)
    pool, times = d.series(*d.shared_spares(units[:2], units[2:], dormancy="0.2")), [0, "0.1", 1, 3]
    assert list(d.reliability_curve(pool, times)) == pytest.approx(
        [float(d.reliability(pool, t)) for t in times], 1e-11
    )
