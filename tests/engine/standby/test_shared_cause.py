"""Pools and sequences that share a supply, a common cause or a switch: against Markov chains, sampling and formulas."""

import random

import pytest

import drbd_dsl as d
from tests.engine.standby import groups
from tests.engine.standby.groups import parts, some, unit
from tests.oracles import assert_digits, mp, tails

METHOD = "given when their shared cause fails"
WEAR = d.Weibull(shape=2, scale=1)


def supplied_pool(rng, law, cause):
    *mains, apart = parts(some(rng, law, 3, 2))
    spares = parts([law(rng)] * 3)
    return d.series(
        *d.shared_spares([*d.trigger(cause, *mains), apart], spares, dormancy=rng.choice(groups.DORMANCIES))
    )


def supplied_sequence(rng, law, cause, count=3):
    main, *spares = parts(some(rng, law, count + 1, 3))
    return d.warm_spare(main * cause, *spares, dormancy=rng.choice(groups.DORMANCIES[:-1]))


def switched(rng, law, cause, count=3):
    main, *spares = parts(some(rng, law, count + 1, 3))
    return d.switched_spare(main, *spares, switch=cause, dormancy=rng.choice(groups.DORMANCIES[:-1]))


def beside_its_supply(rng, law, cause):
    return supplied_sequence(rng, law, cause) + cause * unit(law(rng))


def two_sequences(rng, law, cause):
    return supplied_sequence(rng, law, cause, 2) + supplied_sequence(rng, law, cause, 1)


def read_elsewhere(rng, law, cause):
    """The group has three roots, and the cause is a supply to one and a switch to another."""
    first, second = switched(rng, law, cause, 2), supplied_sequence(rng, law, cause, 1)
    return d.k_of_n(2, first, second * unit(law(rng)), cause + unit(law(rng)))


each_kind = pytest.mark.parametrize("kind", [supplied_pool, beside_its_supply, switched, two_sequences, read_elsewhere])


def solved(question, *arguments, digits):
    value = question(*arguments, digits=digits)
    assert METHOD in value.method
    return value


@each_kind
@pytest.mark.parametrize("seed", range(2))
def test_exponential_parts_match_the_markov_chain(kind, seed):
    rng = random.Random(seed)
    cause = unit((d.Bernoulli("0.9"), d.Bernoulli("0.2"), d.Exponential("0.7")))  # it may fail at 0, later, or never
    block = kind(rng, groups.memoryless, cause)
    for question, t in (d.unreliability, "0.8"), (d.reliability, 0), (d.density, "0.8"):
        expected = question(block, t, digits=20)
        assert "Markov" in expected.method
        with groups.without("Markov", "single integral", "running integrals"):
            assert_digits(solved(question, block, t, digits=7), expected)


@each_kind
@pytest.mark.parametrize("law", [groups.wearing, groups.kinked])
def test_any_laws_match_sampling(kind, law):
    rng = random.Random(1)
    block = kind(rng, law, unit(law(rng)))
    sampled = d.simulate(block, 100_000, seed=1).reliability("1.7", confidence=1 - 1e-6)
    assert sampled.low <= solved(d.reliability, block, "1.7", digits=4) <= sampled.high


def test_a_switch_that_may_not_respond():
    main, *spares = parts([d.Gamma(shape="1.5", scale=1)] * 9)
    block = d.switched_spare(main, *spares, switch=unit(d.Bernoulli("1e-9")), dormancy=0)
    alone, together = (tails(d.Gamma(shape=shape, scale=1), "0.5")[1] for shape in ("1.5", "13.5"))
    assert_digits(solved(d.unreliability, block, "0.5", digits=12), together + (alone - together) * mp.mpf("1e-9"))


def test_a_supply_and_a_common_cause_are_one_cause():
    def pool(mains):
        return d.series(*d.shared_spares(mains, parts([WEAR] * 4), dormancy="0.2"))

    both = pool(d.trigger(unit(WEAR), *d.common_cause(*parts([WEAR] * 3), beta="0.25")))
    own, shared = (d.ScaledHazard(law=WEAR, factor=factor) for factor in ("0.75", "1.25"))
    expected = solved(d.reliability, pool(d.trigger(unit(shared), *parts([own] * 3))), 1, digits=8)
    assert_digits(solved(d.reliability, both, 1, digits=6), expected)


def unlike(count):
    return parts(d.Weibull(shape=2, scale=scale) for scale in range(1, count + 1))


def supplied(count):
    return d.trigger(unit(WEAR), *parts([WEAR] * count))


@pytest.mark.parametrize(
    ("mains", "spares", "gate", "digits", "reason"),
    [
        (parts([WEAR] * 2), unlike(4), d.series, 9, "over 3 spares that are not all alike"),
        (parts([WEAR] * 2), parts([WEAR] * 4), d.series, 70, "asked for over 60 digits"),
        (supplied(2), unlike(4), d.series, 9, "share a cause, and have a pool whose spares are not all alike"),
        (supplied(2), parts([WEAR] * 4), d.parallel, 9, "positions under another gate than one series"),
        (supplied(2) + supplied(2), parts([WEAR] * 4), d.series, 9, "more than one supply"),
    ],
)
def test_a_refusal_says_why_the_tables_declined(mains, spares, gate, digits, reason):
    with pytest.raises(d.UnsupportedError, match=f"nested more than .*{reason}.*simulate"):
        d.reliability(gate(*d.shared_spares(mains, spares, dormancy="0.5")), 1, digits=digits)
