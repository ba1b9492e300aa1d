"""Repaired and tested events: alone, at a fixed time, and as members of a common-cause group."""

import pickle
import warnings
from math import exp, inf

import pytest

import drbd_dsl as d
from tests.formats.open_psa.markup import TIME, event, gate, group, model, needs_scram, scram, tag

pytestmark = pytest.mark.filterwarnings("error")


def alone(expression):
    return model(gate("Top", "x"), event("x", expression))


def pair(expression):
    return model(gate("Top", tag("and", "x", "y")), group("beta-factor", "xy", expression, {2: 0.1}))


def glm(on_demand, t, rate=0.01, repair_rate=0.1):
    limit = rate / (rate + repair_rate)
    return limit + (on_demand - limit) * exp(-(rate + repair_rate) * t)


def down(block, t):
    return pytest.approx(float(d.unavailability(block, t)), rel=1e-12)


@pytest.mark.parametrize(
    ("expression", "chance"),
    [
        (tag("GLM", 0, 0.01, 0.1, TIME), glm(0, 25)),
        (tag("GLM", 0.3, 0.01, 0.1, TIME), glm(0.3, 25)),
        (tag("GLM", 0.3, 0, 0.1, TIME), glm(0.3, 25, rate=0)),
        (tag("GLM", 1, 0.01, 0.1, TIME), glm(1, 25)),
        (tag("periodic-test", 0.01, 10, 8, TIME), 1 - exp(-0.07)),
    ],
    ids=["repaired", "may start down", "only starts down", "starts down", "tested"],
)
def test_a_common_cause_of_maintained_events_is_one_part(read, expression, chance):
    warnings.filterwarnings("ignore", "a Bernoulli part fails only once")
    block = read(pair(expression))
    assert down(block, 25) == 0.1 * chance + (1 - 0.1 * chance) * (0.9 * chance) ** 2
    assert set(d.cut_sets(block)) == {frozenset({"Group[all]"}), frozenset("xy")}
    assert float(d.importance(block, 25)["Group[all]"]) == pytest.approx(1 - (0.9 * chance) ** 2, rel=1e-12)


@pytest.mark.parametrize("written", [tag("GLM", 0.3, 0.01, 0.1, TIME), tag("periodic-test", 0.01, 10, 8, TIME)])
def test_shares_are_written_back(read, tmp_path, written):
    block = read(alone(tag("mul", 0.25, written)))
    d.save(block, tmp_path / "copy.xml")
    assert d.load(tmp_path / "copy.xml") == block


def test_a_share_that_needs_a_draw_is_warned_of(read):
    tested = tag("periodic-test", 0.01, 0.5, 10, 8, TIME)
    with pytest.warns(d.ModelWarning, match=r'"Group\[all\] \(share\)".* read the two as one event'):
        block = read(pair(tested))
    chance = float(d.unavailability(read(alone(tested)), 25))
    assert down(block, 25) == 0.1 * chance + (1 - 0.1 * chance) * (0.9 * chance) ** 2


@pytest.mark.parametrize("question", [d.mttf, lambda block: d.time_to_reliability(block, 0.9)])
@pytest.mark.parametrize("expression", [tag("exponential", 0.01, TIME), tag("GLM", 0, 0.01, 0.1, TIME)])
def test_a_question_on_the_life_of_a_group_is_warned_of(read, expression, question):
    block = pickle.loads(pickle.dumps(read(pair(expression))))
    with pytest.warns(d.ModelWarning, match=r'"Group\[all\]".* only the probability of being down at a time'):
        question(block)


def test_a_first_failure_of_a_repaired_group_is_warned_of_and_a_constant_group_is_not(read):
    with pytest.warns(d.ModelWarning, match="first failure under repair"):
        d.unreliability(read(pair(tag("GLM", 0, 0.01, 0.1, TIME))), 25)
    assert d.mttf(read(pair(0.1))) == inf


def test_a_repaired_event_may_be_sure_to_start_down(read, tmp_path):
    block = read(alone(tag("GLM", 1, 0.01, 0.1, TIME)))
    for t in (0, 7, inf):
        assert down(block, t) == glm(1, t)
    assert d.reliability(block, 7) == 0
    backed = block + d.Component("y", d.Exponential(0.05))
    # The pair is never down only if y outlasts each repair. The chain is: x down, both up, y down.
    assert float(d.mttf(backed)) == pytest.approx((1 + 0.1 * (1 + 0.05 * 100) / 0.06) / (0.15 - 0.1 * 0.01 / 0.06))
    assert float(d.simulate(block, 20_000, seed=1).unavailability(7).value) == pytest.approx(glm(1, 7), abs=0.02)
    d.save(block, tmp_path / "copy.xml")
    assert d.load(tmp_path / "copy.xml") == block


@pytest.mark.parametrize("t", [3, 8.5, 25, 4005])
@pytest.mark.parametrize("repair_rate", [(), (0,), (0.01,), (0.2,), (5000,)])
def test_a_test_at_a_fixed_time_has_the_value_of_one_at_that_mission_time(read, repair_rate, t):
    fixed, over_time = (read(alone(tag("periodic-test", 0.01, *repair_rate, 10, 8, time))) for time in (t, TIME))
    assert down(fixed, 1) == float(d.unavailability(over_time, t))


@needs_scram
@pytest.mark.parametrize("t", [8, 25, 28])
def test_a_test_at_a_fixed_time_has_the_value_that_scram_gives(read, tmp_path, t):
    block = read(alone(tag("periodic-test", 0.01, 10, 8, t)), "model.xml")
    assert float(d.unreliability(block, 1)) == scram(tmp_path / "model.xml", 1)


def test_the_mission_time_may_be_spelled_as_xfta_does(read):
    assert read(alone(tag("exponential", 0.01, "<mission-time/>"))) == d.Component("x", d.Exponential(0.01))
