"""The rules of maintained systems, on histories that can be followed by hand and on chains small enough to solve so."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import drbd_dsl as d
from drbd_dsl import Phase, mission
from drbd_dsl.simulation.confidence import Moments
from tests.simulation.test_histories import SURE, holds


def part(name, life, repair=None, **more):
    """With a fixed life, and a fixed time to repair."""
    return d.Component(name, d.Fixed(life), repair=repair and d.Repair(time=d.Fixed(repair), **more))


def hours(block, count):
    """Whether it is up (-) or down (X) in the middle of each hour."""
    times = [hour + 0.5 for hour in range(count)]
    run = d.simulate(block, 1, seed=1, times=times)
    return "".join("-" if run.availability(t).value else "X" for t in times)


ONE, SHARING = d.Crew("one"), d.Crew("sharing", time_sharing=True)
A, B = part("a", 2, 3), part("b", 2, 3)
QUEUED = [part("a", 1, 4, crew=ONE), part("b", 3, 1, crew=ONE), part("c", 2, 1, crew=ONE)]
LEFT, RIGHT = d.shared_spares([part("a", 1, 3), part("b", 2, 9)], [part("s", 50)], dormancy=0)
_, LATE, EARLY = d.shared_spares([part("a", 1, 3), part("b", 3), part("c", 2)], [part("s", 50)], dormancy=0)
TIED = d.shared_spares([part("a", "0.3", 9), part("b", "0.3", 9)], [part("s", 50)], dormancy=0)
FAN, WEAK = part("fan", 1, 2), part("weak", 3)
USED = d.Aged(law=d.Weibull(shape=50, scale=9), age=2)


@pytest.mark.parametrize(
    ("block", "history"),
    [
        (QUEUED[1] * (QUEUED[0] + QUEUED[2] + d.NEVER), "---XXXX-"),  # b waits for a, and for c, which failed before it
        (part("a", 1, 2, crew=SHARING) * (part("b", 2, 9, crew=SHARING) + d.NEVER), "-XXX-X"),
        (d.cold_spare(A, part("b", 4, 9)), "--------XX--"),  # b ages only from 2 to 5, and from 7
        (d.warm_spare(A, part("b", 2, 9), dormancy="0.5"), "---XX--X"),
        (d.cold_spare(A, part("b", 9, 1), fails_to_start=1), "--X----X--"),  # it starts when it comes from repair
        (d.switched_spare(A, part("b", 50), switch=part("switch", 1, 2), dormancy=0), "--X----XX-"),
        (d.switched_spare(A, part("b", 50), switch=part("switch", 2, 9), dormancy=0), "--XXX"),
        (LEFT, "-----XXX"),
        (RIGHT, "--XX----"),  # it gets the spare that a's return frees
        (EARLY, "--XX--"),
        (LATE, "---XXX"),
        (TIED[0], "--"),
        (TIED[1], "XX"),
        (d.cold_spare(part("a", 1), part("b", 2, 1), part("c", 2)), "-------X--X"),  # c serves on when b returns
        (d.cold_spare(d.cold_spare(part("a", 1), part("b", 2, 1)), part("c", 2)), "---------X-"),
        (d.load_sharing(part("a", 1, 9), part("b", 5, 1)), "---X--"),
        (d.paced(A, d.pace(A, speed=0, start=FAN)), "----XXX-"),
        (part("a", 9, 1, replace_at=3), "-" * 12),
        (part("a", 3, 1, replace_at=3), "---X---X"),
        (d.Component("a", d.Fixed(3), repair=d.ProofTest(interval=2, renews=False)), "---X---X"),
        (d.Component("a", d.Fixed(3), repair=d.ProofTest(interval=2, renews=True)), "--------"),
        (d.Component("a", USED, repair=d.Repair(mttr=1, replace_at=5, replacement_time=10**9)), "---XX"),
        (mission(Phase(3, d.NEVER), Phase(1, A)), "---XXX"),  # it is found down, and the mission stays failed
        (mission(Phase(5, d.NEVER), Phase(1, A)), "--------"),  # mended just in time, and the mission is outlasted
        (mission(Phase(2, A), Phase(9, d.NEVER)), "--XXXX"),
        (mission(Phase(2, A, speeds={A: "0.5"}), Phase(2, A, speeds={A: 0}), Phase(9, A)), "-----XXX"),
        (mission(Phase(9, A + WEAK, speeds={A + WEAK: "0.5"})), "------XX"),
        (mission(Phase(3, d.NEVER, speeds={A: 0}), Phase(4, d.NEVER), Phase(0, A)) + part("c", 8), "--------XX"),
    ],
)
def test_a_history_by_hand(block, history):
    assert hours(block, len(history)) == history


def test_a_tested_spare_hides_a_failure_only_until_a_demand():
    spare = d.Component("b", d.Fixed(2), repair=d.ProofTest(interval=100, mttr="1e-6", renews=False))
    run = d.simulate(d.warm_spare(part("a", 5), spare, dormancy="0.5"), 100, seed=1)
    assert (run.failures("4.9"), run.failures(5), run.availability(6).value) == (0, 100, 1)
    assert run.mean_failure_frequency(10).value == 3 / 10  # at the demand, and twice in service
    assert run.mean_failure_frequency(10, hidden_only=True).value == 2 / 10


def test_a_test_at_time_0_finds_a_part_that_is_dead_by_then():
    run = d.simulate(
        d.Component("a", d.Bernoulli("0.5"), repair=d.ProofTest(interval=9, first=0, renews=False)), 2000, seed=1
    )
    assert holds(run.unavailability(1, confidence=SURE), 1 / 4)


def test_a_narrow_law_is_drawn_from_its_own_distribution():
    repair = d.Repair(time=d.LogNormal(mu=0, sigma="0.1"))
    run = d.simulate(d.Component("a", d.Fixed(1), repair=repair), 5000, seed=1)
    for deviations in (-1, 1):
        t = 1 + math.exp(deviations / 10)
        assert holds(run.unavailability(t, confidence=SURE), math.erfc(deviations / math.sqrt(2)) / 2)


def test_a_cold_pair_with_one_fitter():
    pair = d.cold_spare(*(d.Component(name, d.Exponential(1), repair=d.Repair(mttr="0.5", crew=ONE)) for name in "ab"))
    run = d.simulate(pair, 2000, seed=1)  # 0, 1 and 2 are down with the weights 4, 2 and 1
    assert holds(run.mean_unavailability(30, start=10, confidence=SURE), 1 / 7)
    assert holds(run.mean_failure_frequency(30, start=10, confidence=SURE), 2 / 7)
    assert holds(run.mttf(confidence=SURE), 4)


def test_a_mission_with_repair_between_its_needs():
    a = d.Component("a", d.Exponential(1), repair=d.Repair(mttr="0.5"))
    run = d.simulate(mission(Phase(1, d.NEVER, speeds={a: 2}), Phase("0.5", a)), 5000, seed=1)
    assert holds(run.availability(3, confidence=SURE), (1 + math.exp(-4)) / 2 * math.exp(-0.5))
    assert run.mttf().value == math.inf


def test_an_outage_too_short_for_floats_still_counts():
    run = d.simulate(d.Component("a", d.Exponential("1e-12"), repair=d.Repair(mttr="1e-6")), 2000, seed=1)
    assert holds(run.mttf(confidence=SURE), 1e12)
    assert run.mean_failure_frequency(10**13).value * 1e12 == pytest.approx(1, rel=0.03)


def test_a_history_of_standby_depends_on_neither_the_times_nor_the_executor():
    parts = [d.Component(name, d.Weibull(shape=2, scale=1), repair=d.Repair(mttr=1, crew=ONE)) for name in "abc"]
    block = d.warm_spare(*parts, dormancy="0.3", fails_to_start="0.2")
    with ThreadPoolExecutor(2) as pool:
        shared = d.simulate(block, 33_000, seed=3, times=[1, 2], executor=pool)
    alone = pickle.loads(pickle.dumps(d.simulate(block, 33_000, seed=3)))
    assert (shared.failures(1), shared.mean_unavailability(1)) == (alone.failures(1), alone.mean_unavailability(1))


@pytest.mark.parametrize("expected", [0.5, 3, 12, 40])
def test_the_interval_of_a_mean_holds_when_few_samples_are_ever_down(expected):
    rng, n = np.random.default_rng(1), 200
    shares = (rng.random((400, n)) < expected / n) * rng.exponential(0.01, (400, n))
    assert sum(not holds(Moments.of(row).sparse_mean(n, 0.025), 0.01 * expected / n) for row in shares) <= 20


TESTED = d.Component("tested", d.Exponential(1), repair=d.ProofTest(interval=1))
WORN = d.Component("worn", d.Weibull(shape=2, scale=1))


@pytest.mark.parametrize(
    ("block", "words"),
    [
        (A >> B, '"a", "b" is inside an order'),
        (d.spare_states(B, main=A, dormancy=0)[0], "spare's state"),
        (d.cold_spare(A, TESTED), '"tested".*mttr above 0'),
        (d.cold_spare(A, B * FAN, fails_to_start="0.1"), "repaired diagram"),
        (d.warm_spare(A, WORN, dormant=d.Exponential(1)), '"worn".*constant hazards'),
        (d.cold_spare(A, B) * d.cold_spare(A, B, FAN), '"b" is in two groups'),
        (d.cold_spare(A, mission(Phase(1, B))), 'mission that repairs "b"'),
    ],
)
def test_what_has_no_meaning_under_repair_is_refused(block, words):
    with pytest.raises(d.UnsupportedError, match=words):
        d.simulate(block, 1, seed=1)


def test_parameters_take_their_values():
    pair = d.warm_spare(A, part("b", d.Parameter("life", 2), 9), dormancy=d.Parameter("warmth", "0.5"))
    assert hours(pair, 8) == "---XX--X"


def test_a_frequency_needs_a_period():
    with pytest.raises(d.ModelError, match="period"):
        d.simulate(A, 1, seed=1).mean_failure_frequency(2, start=2)
    assert d.simulate(WORN, 10, seed=1).mean_failure_frequency(100).value == 1 / 100
    assert d.simulate(d.cold_spare(A, d.Component("b", d.Exponential(0))), 10, seed=1).mttf().value == math.inf
