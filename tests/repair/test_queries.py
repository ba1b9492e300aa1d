"""One plan answers every query, and nothing that reads laws can take a repaired part for an unrepaired one."""

import pytest
from gmpy2 import mpq

import drbd_dsl as d
from drbd_dsl import engine
from drbd_dsl.bdd.diagram import FAILS
from drbd_dsl.engine.queries import FIRST_FAILURE
from drbd_dsl.repair.policy import Refinement
from tests.repair.oracles import close, mean_time, mp, rates_while_up, repaired, survival

PAIR = repaired("a", 1, "0.5") + repaired("b", 1, "0.5")


def test_one_plan_serves_the_three_queries():
    plan, refinement = engine.plan_for(PAIR), Refinement(15)
    expected = {
        FIRST_FAILURE: 1 - survival(rates_while_up(PAIR), 2),
        engine.AtATime(mpq(2), refinement): (mp.expm1(-6) / 3) ** 2,
        engine.InTheLongRun(lambda law: 1 / law.rate, refinement): mp.mpf(1) / 9,
    }
    for query, chance in expected.items():
        model = engine.CompiledModel(plan, 15, d.Limits(), query=query)
        assert close(engine.value_of_tail(model, mpq(2), FAILS), chance, 15)


def test_rates_in_series_are_summed_only_for_the_first_failure():
    block = repaired("a", 1, "0.5") * repaired("b", 2, 1) * d.Component("c", d.Exponential(4))
    plan = engine.plan_for(block)
    assert [module.law for module in engine.Program(plan.module, d.Limits(), 15).order] == [d.Exponential(7), None]
    assert close(d.availability(block, 1), (2 + mp.exp(-3)) / 3 * (1 + 2 * mp.exp(-3)) / 3 * mp.exp(-4), 15)


@pytest.mark.parametrize("purpose", ["FORMULA", "EXACT", "INTEGRALS"])
def test_a_plan_with_repair_is_not_written_out(purpose):
    with pytest.raises(d.UnsupportedError, match="repair"):
        engine.Program(engine.plan_for(PAIR).module, d.Limits(), 15, engine.Purpose[purpose])


def test_a_first_failure_long_after_every_first_life_is_found():
    """The mean is about 1e40 first lives, so the horizon must come from the chain. The law is all but exponential."""
    block = repaired("a", 1, "1e-40") + repaired("b", 1, "1e-40")
    assert close(d.time_to_reliability(block, "0.5", digits=6), mp.log(2) * mp.mpf("5e39"), 6)


def test_the_mean_of_a_chain_in_series_with_a_part():
    block = PAIR * repaired("c", "0.1", 1)
    assert close(d.mttf(block, digits=10), mean_time(rates_while_up(block)), 10)


def test_each_solver_names_its_method():
    worn = repaired("worn", d.Gamma(shape="2.5", scale=1), 1)
    assert "Markov chain" in d.reliability(PAIR, 1).method
    assert "Markov chain" not in d.availability(PAIR, 1).method
    assert "the renewal equation" in d.importance(worn + PAIR, 1, digits=6)["a"].method
