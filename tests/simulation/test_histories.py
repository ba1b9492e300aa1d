"""Simulated failures, tests and repairs, against the exact answers, with which they share no code."""

import math
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import Network
from drbd_dsl.simulation import histories
from tests.models import any_law
from tests.networks import is_joined, random_topology
from tests.repair.oracles import proof_tested, random_structure, repaired

SURE = 1 - Fraction(1, 10**5)


def holds(estimate, value):
    return estimate.low - 1e-9 <= value <= estimate.high + 1e-9


def any_part(rng, name):
    law, time = any_law(rng), Fraction(rng.randint(2, 8), 4)
    return rng.choice(
        [
            d.Component(name, law),
            repaired(name, law, time),
            proof_tested(name, law, time),
            proof_tested(name, law, time, first=rng.choice([0, "0.3"]), mttr="0.4"),
        ]
    )


def check_a_random_model(seed, samples=20_000):
    rng = random.Random(seed)
    spare = d.cold_spare(*(d.Component(name, d.Exponential(1)) for name in ("main", "spare")))
    block, t = random_structure(rng, [spare, *(any_part(rng, name) for name in "abc")]), Fraction(rng.randint(4, 16), 4)
    run = d.simulate(block, samples, seed=seed, times=[t])
    assert holds(run.unavailability(t, confidence=SURE), d.unavailability(block, t, digits=4))
    mean = d.mean_unavailability(block, t, start="0.5", digits=6)
    assert holds(run.mean_unavailability(t, start="0.5", confidence=SURE), mean)


@pytest.mark.parametrize("seed", range(8))
def test_availability_of_random_models(seed):
    check_a_random_model(seed)


@pytest.mark.parametrize("seed", range(4))
def test_first_failure_of_random_models(seed):
    rng = random.Random(seed)
    block = random_structure(rng, [repaired(name, rng.randint(1, 3), rng.choice(["0.2", 1])) for name in "abcd"])
    run = d.simulate(block, 20_000, seed=seed)
    assert holds(run.reliability(1, confidence=SURE), d.reliability(block, 1, digits=6))
    assert holds(run.mttf(confidence=SURE), d.mttf(block, digits=6))


def test_first_failure_of_a_tested_pair():
    survives_an_interval = 1 - math.expm1(-0.5) ** 2
    run = d.simulate(proof_tested("a", 1, "0.5") + proof_tested("b", 1, "0.5"), 20_000, seed=1)
    assert holds(run.reliability(3, confidence=SURE), survives_an_interval**6)


def test_a_test_on_the_day_has_been_done():
    run = d.simulate(proof_tested("a", d.Fixed("0.05"), "0.1"), 10, seed=1)
    assert [run.availability(t).value for t in ("0.29", "0.3", "0.35", "0.7")] == [0, 1, 0, 1]


def test_a_history_depends_on_neither_the_times_nor_the_executor():
    block = repaired("a", d.Weibull(shape=2, scale=1), 1) + proof_tested("b", 1, 1)
    with ThreadPoolExecutor(2) as pool:
        shared = d.simulate(block, 40_000, seed=3, times=[1, 2, 5], executor=pool)
    alone = d.simulate(block, 4e4, seed=3)
    assert (shared.availability(2), shared.failures(2)) == (alone.availability(2), alone.failures(2))


def test_without_repair_the_mean_is_of_the_same_samples():
    run = d.simulate(d.Component("a", d.Uniform(low=0, high=1)), 1000, seed=1)
    assert run.mean_unavailability(1).value == pytest.approx(1 - run.mttf().value)
    assert run.availability("0.5") == run.reliability("0.5")


def test_no_outage_still_gives_an_upper_bound():
    assert d.simulate(repaired("a", "1e-12", 1), 1000, seed=1).mean_unavailability(1).high > 0.003


def test_a_system_that_cannot_fail_has_an_infinite_mean():
    assert d.simulate(repaired("a", 1, 1) + d.Component("b", d.Bernoulli("0.5")), 50, seed=1).mttf().value == math.inf


def test_too_many_events_are_refused_early(monkeypatch):
    monkeypatch.setattr(histories, "_EVENTS_BEFORE_JUDGING", 100)
    run = d.simulate(d.parallel(*d.copies(4, "a", repaired("a", 1, "1e-6"))), 100, seed=1)
    with pytest.raises(d.UnsupportedError, match="shorter time"):
        run.availability(10**9)
    monkeypatch.setattr(histories, "_MAX_EVENTS", 1000)
    with pytest.raises(d.UnsupportedError, match="to fail"):
        run.mttf()


@pytest.mark.parametrize("seed", range(25))
def test_a_network_fails_when_a_plain_search_says_so(seed):
    rng = random.Random(seed)
    topology = random_topology(rng)
    lives = [rng.randint(1, 9) for _ in (*topology.links, *topology.nodes)]
    parts = tuple(d.Component(f"p{n}", d.Fixed(life)) for n, life in enumerate(lives))
    block = Network(topology, parts[: len(topology.links)], parts[len(topology.links) :])
    life = min(t for t in lives if not is_joined(topology, {n for n, own in enumerate(lives) if own <= t}))
    assert d.simulate(block, 2, seed=1).mttf().value == life
    assert d.simulate(block @ d.Component("clock", d.Fixed(life)), 2, seed=1).failures(life) == 2
