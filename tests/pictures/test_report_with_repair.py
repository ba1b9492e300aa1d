import math

import pytest

import drbd_dsl as d
from tests.pictures.pages import close, page_of

RATE, MTTR = 0.01, 10
PUMP = d.Component("pump", d.Exponential(RATE), repair=d.Repair(mttr=MTTR))
VALVE = d.Component("valve", d.Exponential("1e-4"), repair=d.ProofTest(interval=1000))


def pump_down(t):
    return RATE / (RATE + 1 / MTTR) * -math.expm1(-(RATE + 1 / MTTR) * t)


@pytest.fixture(scope="module")
def pumps():
    return page_of(d.parallel(*d.copies(2, "train", PUMP)), 20)


@pytest.fixture(scope="module")
def valves():
    return page_of(d.parallel(*d.copies(2, "line", VALVE)), 3000)


def test_availability_leads_and_first_failure_follows(pumps):
    figures = {words: float(number) for words, number in pumps.figures.items()}
    assert next(iter(figures)) == "Availability at t = 20"
    assert figures["Availability at t = 20"] == close(1 - pump_down(20) ** 2)
    assert figures["Long-run unavailability"] == close(1 / 121)
    assert figures["Long-run failure frequency"] == close(2 / MTTR / 121)
    assert figures["Mean time to failure"] == close((3 * RATE + 1 / MTTR) / (2 * RATE**2))
    assert pumps.curve("Availability") != pumps.curve("Reliability")


def test_the_tables_are_of_unavailability(pumps):
    assert float(pumps.rows("Sub-systems")[0]["Unavailability"]) == close(pump_down(20))
    assert pumps.rows("Parts")[0]["Repair"] == "Repair(mttr=10)"


def test_simulation_confirms_the_figures_with_repair(pumps):
    assert list(pumps.verdicts.values()) == ["agrees"] * 3


def test_a_mission_that_ends_with_a_test_is_also_read_just_before_it(valves):
    worst = -math.expm1(-0.1)
    mean = 1 + 2 * math.expm1(-0.1) / 0.1 - math.expm1(-0.2) / 0.2
    assert float(valves.figures["Unavailability at t = 3000"]) == 0
    assert float(valves.figures["Unavailability just before the test at t = 3000"]) == close(worst**2)
    assert float(valves.figures["Mean unavailability (PFDavg) up to t = 3000"]) == close(mean)
    assert "Long-run unavailability" not in valves.text("Results")
    row = valves.rows("Sub-systems")[0]
    assert (float(row["Unavailability"]), float(row["Mean unavailability up to t"])) == close((worst, 1 - worst / 0.1))


def test_repair_inside_a_spare_is_refused_by_name():
    page = page_of(d.cold_spare(PUMP, d.Component("standby", d.Exponential(RATE))), 20)
    assert not any("at t = 20" in words for words in page.figures)
    assert '"pump"' in page.text("Results")
