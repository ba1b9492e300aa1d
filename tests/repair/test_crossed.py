"""Features that are each right alone, used inside one another."""

import math
import pickle
import runpy

import mpmath
import pytest

import drbd_dsl as d

AGED = d.Aged(law=d.Fixed(10), age=3)


def test_a_fixed_life_is_whole_again_after_a_repair(tmp_path):
    part = d.Component("A", AGED, repair=d.Repair(mttr=1))
    assert part != d.Component("A", d.Fixed(7), repair=d.Repair(mttr=1))
    assert float(d.unavailability(part, 15, digits=8)) == pytest.approx(math.exp(-8))
    assert float(d.unavailability(part, 18, digits=8)) == pytest.approx(math.exp(-11) + math.exp(-1))
    assert float(d.unavailability(part, math.inf)) == pytest.approx(1 / 11)
    assert d.simulate(part, 200, seed=1).unavailability(15).value < 0.02
    assert d.without_repair(part) == d.Component("A", d.Fixed(7))
    d.save(part, tmp_path / "model.py")
    assert runpy.run_path(str(tmp_path / "model.py"))["Q"] == part == pickle.loads(pickle.dumps(part))
    with pytest.raises(d.ParseError, match="is Python"):
        d.load(tmp_path / "model.py")


def test_the_age_of_a_fixed_life_counts_for_replacement_and_ends_at_a_test():
    replaced = d.Component("A", AGED, repair=d.Repair(mttr=1, replace_at=8))
    assert d.reliability(replaced, 30) == 1 == d.simulate(replaced, 20, seed=1).reliability(30).value
    tested = d.Component("A", AGED, repair=d.ProofTest(interval=12, renews=True))
    assert d.unavailability_curve(tested, [8, 20, 23]).tolist() == [1, 0, 1]


def crewed(name):
    return d.Component(name, d.Exponential(1), repair=d.Repair(mttr=1, crew=d.Crew("fitter", time_sharing=True)))


def test_a_subsystem_waits_for_a_crew_that_works_elsewhere():
    plant = d.named("pair", crewed("A") + crewed("B")) * crewed("C")
    # none down, one of the pair, C, and both of those
    rates = mpmath.matrix([[-3, 2, 1, 0], [1, -3, 0, 1], [1, 0, -3, 2], [0, 0.5, 0.5, -2]])
    assert float(d.subsystem_reliability(plant, 1)["pair"]) == pytest.approx(float(sum(mpmath.expm(rates)[0, :])))


def test_a_subsystem_whose_waits_are_left_out_says_so():
    plant = d.cold_spare(crewed("C"), d.named("pair", crewed("A") + crewed("B")))
    with pytest.warns(d.ModelWarning, match='"pair" leaves out waiting'):
        d.subsystem_reliability(plant, 1)


def test_a_parameter_is_not_lost_in_silence():
    rate = d.Parameter("rate", 4)
    with pytest.warns(d.ModelWarning, match="mpf on the left"):
        assert mpmath.mpf(2) * rate == 8
    assert rate * mpmath.mpf(2) == rate * 2


def test_a_time_that_holds_the_parameter_is_not_left_behind():
    interval = d.Parameter("interval", 10)
    valve = d.Component("valve", d.Exponential("0.01"), repair=d.ProofTest(interval=interval))
    with pytest.raises(d.UnsupportedError, match='holds "interval"'):
        d.solve(valve, interval, of=d.mean_unavailability, target="0.001", parameter=interval)
    with pytest.warns(d.ModelWarning, match='leaves out "interval"'):
        assert ("interval", "value") not in d.sensitivity(valve, interval / 2, of=d.unavailability, digits=2)


def test_the_hidden_failures_of_a_mission_are_refused_and_not_0():
    pair = d.safety_group("pair", 1, 2, rate="0.5", interval=1)
    with pytest.raises(d.UnsupportedError, match="a mission"):
        d.mean_failure_frequency(d.mission(d.Phase(3, pair)), 2, hidden_only=True)
