"""Pools, chains and shared loads from tables: against Markov chains, nested integrals, sampling and closed forms."""

import random

import pytest

import drbd_dsl as d
from tests.engine.standby import groups
from tests.oracles import assert_digits, in_disguise, mp, tails

each_kind = pytest.mark.parametrize("kind", groups.KINDS, ids=lambda kind: kind.__name__)


@each_kind
@pytest.mark.parametrize("seed", range(3))
def test_disguised_exponentials_match_the_general_chain(kind, seed):
    block = kind(random.Random(seed), groups.memoryless, 4)
    with groups.without("like parts", "tables of"):
        expected = d.unreliability(block, "0.8", digits=25)
    assert_digits(d.unreliability(block, "0.8", digits=20), expected)
    with groups.without("Markov"):
        assert_digits(d.unreliability(in_disguise(block), "0.8", digits=10), expected)


@each_kind
@pytest.mark.parametrize(
    ("law", "seed"), [(groups.wearing, 0), (groups.alive_at_start, 1), (groups.kinked, 0), (groups.kinked, 2)]
)
def test_any_laws_match_sampling(kind, law, seed):
    block = kind(random.Random(seed), law, 4)
    sampled = d.simulate(block, 100_000, seed=1).reliability("1.3", confidence=1 - 1e-6)
    assert sampled.low <= d.reliability(block, "1.3", digits=6) <= sampled.high


@pytest.mark.parametrize(("kind", "size"), [(groups.chain, 2), (groups.series, 2), (groups.load, 3)])
@pytest.mark.parametrize("seed", range(3))
def test_small_groups_match_the_nested_integrals(kind, size, seed):
    block = kind(random.Random(seed), groups.wearing, size)
    with groups.without("tables of"):
        expected = d.reliability(block, 1, digits=9)
    assert_digits(d.reliability(block, 1, digits=12), expected, 8)


def test_a_long_cold_chain_of_gammas_is_one_gamma():
    chain = d.cold_spare(*groups.parts([d.Gamma(shape="1.3", scale=1)] * 20))
    works, failed = tails(d.Gamma(shape=26, scale=1), 20)
    assert_digits(d.reliability(chain, 20), works)
    assert_digits(d.unreliability(chain, 20), failed)
    assert_digits(d.mttf(chain), 26)


def test_a_hot_pool_and_a_load_without_effect_are_votes():
    law = d.Weibull(shape="1.7", scale=1)
    works, failed = tails(law, "0.6")
    vote = mp.fsum(mp.binomial(7, k) * works**k * failed ** (7 - k) for k in range(3, 8))
    units = groups.parts([law] * 7)
    assert_digits(d.reliability(d.series(*d.shared_spares(units[:3], units[3:], dormancy=1)), "0.6"), vote)
    assert_digits(d.reliability(d.load_sharing(*units, k=3, exponent=0), "0.6"), vote)


def test_with_exponent_1_a_load_lasts_the_mean_of_its_lives():
    """Each survivor ages n/s times as fast, so all lives are used up at the rate n."""
    load = d.load_sharing(*groups.parts([d.Gamma(shape="1.5", scale=1)] * 6), exponent=1)
    assert_digits(d.reliability(load, "1.25"), tails(d.Gamma(shape=9, scale=1), "7.5")[0])
    assert_digits(d.mttf(load), mp.mpf("1.5"))


def test_a_curve_matches_single_values():
    units = groups.parts([d.Weibull(shape="1.5", scale=1)] * 6)
    pool, times = d.series(*d.shared_spares(units[:2], units[2:], dormancy="0.2")), [0, "0.1", 1, 3]
    assert list(d.reliability_curve(pool, times)) == pytest.approx(
        [float(d.reliability(pool, t)) for t in times], 1e-11
    )


def test_four_unlike_spares_are_refused():
    mains = groups.parts([d.Weibull(shape=2, scale=1)] * 2)
    spares = groups.parts([d.Weibull(shape=2, scale=scale) for scale in range(2, 6)])
    with pytest.raises(d.UnsupportedError, match="simulate"):
        d.reliability(d.series(*d.shared_spares(mains, spares, dormancy="0.5")), 1)
