"""Random models over every operator, construct and law, against definitions that owe nothing to the engine."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import assume, given, settings, strategies as st

import drbd_dsl as d
from tests.models import EVERYTHING, STATIC, TEMPORAL, any_law, exponential_or_dead, random_model
from tests.oracles import assert_digits, in_disguise, mp, sum_over_orders, sum_over_states

seeds = st.integers(0, 10**6).map(random.Random)
SHALLOW = d.Limits(dimensions=1)

CHAINS, QUADRATURE = "Markov chains", "quadrature over the order of failures"
MOST_REFUSED = 0.3
outcomes = Counter()


def if_shallow(question, *arguments, **options):
    outcomes["asked"] += 1
    try:
        return question(*arguments, limits=SHALLOW, **options)
    except d.UnsupportedError:
        outcomes["refused"] += 1
        assume(False)


def by(solver, value):
    """The value, which is counted if that solver had a share in it. Some random models have no entangled group."""
    outcomes["meant", solver] += 1
    outcomes["solved", solver] += solver in value.method
    return value


@pytest.fixture(autouse=True)
def the_solvers_are_reached():
    """An engine that refused every hard model, or gave them all to one solver, would otherwise pass."""
    outcomes.clear()
    yield
    assert outcomes["refused"] <= MOST_REFUSED * outcomes["asked"]
    for solver in (CHAINS, QUADRATURE):
        assert outcomes["solved", solver] >= outcomes["meant", solver] / 3


@given(seeds)
def test_static_diagrams_match_the_sum_over_states(rng):
    block = random_model(rng, any_law, STATIC, parts=6, steps=8)
    assert_digits(d.unreliability(block, "0.9", digits=30), sum_over_states(block, "0.9"))


@given(seeds, st.sampled_from(["0.001", "1", "7"]))
def test_exponentials_match_the_sum_over_orders(rng, t):
    block = random_model(rng, exponential_or_dead, STATIC + TEMPORAL, parts=4, steps=6)
    assert_digits(by(CHAINS, d.unreliability(block, t, digits=30)), sum_over_orders(block, t))


@given(seeds, st.sampled_from(["0.2", "0.5", "2.7"]))
def test_weibulls_of_one_shape_match_the_sum_over_orders(rng, shape):
    block = random_model(rng, exponential_or_dead, STATIC + TEMPORAL, parts=4, steps=6)
    base = d.Weibull(shape=shape, scale=1)
    rates = {n: p.lifetime.rate for n, p in d.components(block).items() if isinstance(p.lifetime, d.Exponential)}
    weibulls = d.substitute(block, {name: d.ScaledHazard(law=base, factor=rate) for name, rate in rates.items()})
    assert_digits(by(QUADRATURE, d.unreliability(weibulls, 2)), sum_over_orders(block, 2 ** mp.mpf(shape)))


@given(seeds)
def test_chains_and_quadrature_agree(rng):
    block = random_model(rng, exponential_or_dead, EVERYTHING, parts=3, steps=4)
    for question in (d.unreliability, d.reliability, d.density):
        integrated = by(QUADRATURE, if_shallow(question, in_disguise(block), 1, digits=10))
        assert_digits(integrated, by(CHAINS, question(block, 1, digits=30)))


@settings(max_examples=60)
@given(seeds, st.sampled_from(["0.5", "1", "1.3", "2.5"]))
def test_any_model_matches_simulation(rng, t):
    block = random_model(rng, any_law, EVERYTHING, parts=3, steps=4)
    failed, works = (if_shallow(question, block, t) for question in (d.unreliability, d.reliability))
    assert abs(mp.mpf(failed) + works - 1) <= failed.error + works.error
    sampled = d.simulate(block, 20_000, seed=1).unreliability(t, confidence=1 - 1e-6)
    assert sampled.low <= failed <= sampled.high


@settings(max_examples=15)
@given(seeds)
def test_matches_sampling_through_failure_time(rng):
    block = random_model(rng, lambda rng: d.Uniform(low=0, high=rng.randint(1, 3)), EVERYTHING, parts=3, steps=3)
    failed = float(if_shallow(d.unreliability, block, "1.2", digits=6))
    highs = {name: part.lifetime.high for name, part in d.components(block).items()}
    draws = ({name: high * Fraction(rng.random()) for name, high in highs.items()} for _ in range(300))
    share = np.mean([d.failure_time(block, times) <= 1.2 for times in draws])
    assert abs(share - failed) <= 5 * (failed * (1 - failed) / 300) ** 0.5 + 0.01


@settings(max_examples=40)
@given(seeds)
def test_curves_never_rise_and_match_single_values(rng):
    block, times = random_model(rng, any_law, EVERYTHING, parts=3, steps=3), np.arange(13) / 4
    works, failed = (if_shallow(curve, block, times) for curve in (d.reliability_curve, d.unreliability_curve))
    assert (np.diff(works) <= 2e-12 * works[1:]).all()
    assert works + failed == pytest.approx(1, rel=2e-12)
    assert works[5] == pytest.approx(float(d.reliability(block, times[5])), rel=2e-12, abs=0)
