"""Crews in the long run by the product form, against the Markov chain of their queues and against closed forms."""

import math
import random

import pytest

import drbd_dsl as d
from drbd_dsl.engine.solvers.product_form import PRODUCT_FORM
from tests.repair.oracles import close, mp, proof_tested, random_structure, repaired

SHARING, QUEUE = d.Crew("sharing", time_sharing=True), d.Crew("queue", size=2)


def part(name, law, **repair):
    return d.Component(name, law if isinstance(law, d.Lifetime) else d.Exponential(law), repair=d.Repair(**repair))


def assert_as_the_chain(ask):
    found = ask()
    with PRODUCT_FORM.switched_off():
        expected = ask()
    assert "product form" in found.method
    assert "product form" not in expected.method
    assert close(found, mp.mpf(expected), found.digits - 1)


@pytest.mark.parametrize("seed", range(5))
def test_two_crews_and_an_independent_part(seed):
    rng = random.Random(seed)
    parts = [part(f"s{n}", rng.randint(1, 9), mttr=f"1/{rng.randint(1, 9)}", crew=SHARING) for n in range(2)]
    parts += [part(f"q{n}", rng.randint(1, 9), mttr="0.25", crew=QUEUE) for n in range(3)]
    parts.append(repaired("own", 1, "0.5"))
    block = random_structure(rng, parts) * d.k_of_n(2, *parts)
    assert_as_the_chain(lambda: d.unavailability(block, math.inf, digits=25))
    assert_as_the_chain(lambda: d.mean_up_time(block, digits=10))


def test_only_the_means_of_the_laws_count():
    def erlang(scale):
        return d.Gamma(shape=2, scale=scale)

    a, b = (part(name, erlang(n), time=erlang(f"1/{n}"), crew=SHARING) for n, name in enumerate("ab", 1))
    assert_as_the_chain(lambda: d.failure_frequency(a + b, math.inf))
    waiting = d.k_of_n(2, *(part(f"q{n}", erlang(n), mttr=2, crew=QUEUE) for n in (1, 2, 3)))
    assert_as_the_chain(lambda: d.mean_down_time(waiting))


@pytest.mark.parametrize("hidden_only", [False, True])
def test_beside_a_tested_part(hidden_only):
    a, b = part("a", 1, mttr=1, crew=SHARING), part("b", 2, mttr=3, crew=SHARING)
    block = d.k_of_n(2, a, b, proof_tested("valve", 1, 1))
    assert_as_the_chain(lambda: d.mean_failure_frequency(block, math.inf, hidden_only=hidden_only, digits=10))


def test_a_queue_with_unlike_times_has_no_product_form():
    crew = d.Crew("fitter")
    pair = part("a", 1, mttr=1, crew=crew) + part("b", 1, mttr=2, crew=crew)
    assert "product form" not in d.unavailability(pair, math.inf).method


def test_many_like_parts_are_a_birth_and_death_chain():
    weights = [mp.mpf(1)]
    for down in range(60):
        weights.append(weights[-1] * (60 - down) / 100 / min(down + 1, 2))
    plant = d.k_of_n(55, *(part(f"u{n}", d.Uniform(low=n, high=200 - n), mttr=1, crew=QUEUE) for n in range(60)))
    assert close(d.unavailability(plant, math.inf, digits=30), sum(weights[6:]) / sum(weights), 30)
    assert close(d.failure_frequency(plant, math.inf), weights[5] * 55 / 100 / sum(weights), 15)


def test_crews_that_do_not_interleave_cost_a_sum():
    """Each of 40 pairs has one fitter, and is down with the chance 2 / (1 + 2 + 2) unless its bypass is up."""
    crews = [d.Crew(f"c{n}") for n in range(40)]
    pairs = [[part(f"{crew.name}{side}", 1, mttr=1, crew=crew) for side in "ab"] for crew in crews]
    bypass = repaired("bypass", 1, 1)
    block = d.series(*(d.k_of_n(1, a, b, bypass) for a, b in pairs))
    assert close(d.availability(block, math.inf), (1 + (mp.mpf(3) / 5) ** 40) / 2, 15)


def test_importance():
    block = d.k_of_n(2, *(part(f"s{n}", n, mttr=f"1/{n + 3}", crew=SHARING) for n in (1, 2, 3)))
    found = d.importance(block, math.inf)
    with PRODUCT_FORM.switched_off():
        expected = d.importance(block, math.inf)
    assert all(close(found[name], mp.mpf(expected[name]), 14) for name in expected)
    assert close(found["s1"], 1 - 1 / (1 + mp.mpf(9) / 10 + mp.mpf(2) / 5) - mp.mpf(4) / 23, 14)
