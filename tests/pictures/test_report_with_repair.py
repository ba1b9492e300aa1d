import math

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.reports.kinds import kind_of
from tests.pictures.pages import close, page_of, rounded

RATE, MTTR = 0.01, 10
PUMP = d.Component("pump", d.Exponential(RATE), repair=d.Repair(mttr=MTTR))
VALVE = d.Component("valve", d.Exponential("1e-4"), repair=d.ProofTest(interval=1000))


def mean_down(t):
    """Of one pump."""
    speed = RATE + 1 / MTTR
    return RATE / speed * (1 + math.expm1(-speed * t) / (speed * t))


def test_a_plant_leads_with_availability_downtime_and_trips():
    page = page_of(PUMP, 730, unit="d")
    assert list(page.cards) == ["Availability", "Downtime a year", "Trips a year"]
    assert page.cards["Downtime a year"] == f"{365 * mean_down(730):.1f} days"
    assert rounded(page.cards["Availability"]) == 1 - mean_down(730)
    assert rounded(page.cards["Trips a year"]) == 365 * RATE * (1 - mean_down(730))
    assert page.figures["Long-run unavailability"] == close(1 / 11)
    assert "PFDavg" not in page.in_view
    assert list(page.verdicts.values()) == ["agrees"] * 3  # a trip is all but certain


def test_a_safety_function_leads_with_its_pfdavg_and_is_ranked_by_it():
    # At 1,100 the valve has just been tested, and the relay is the more likely to be down.
    relay = d.Component("relay", d.Exponential("2e-5"), repair=d.ProofTest(interval=2200))
    page = page_of(VALVE * relay, 1100, unit="h")

    def mean_up(rate):
        """With the valve, and a relay of this rate."""
        both = 1e-4 + rate
        return -(math.expm1(-1000 * both) + math.exp(-1000 * rate) * math.expm1(-100 * both)) / (1100 * both)

    pfd = 1 - mean_up(2e-5)
    assert (rounded(page.cards["PFDavg"]), rounded(page.cards["Risk reduction factor"])) == (pfd, 1 / pfd)
    assert rounded(page.cards["PFH, per hour"]) == 1.2e-4 * (1 - pfd)
    assert (page.cards["Band of the PFDavg"], page.cards["Band of the PFH"]) == ("SIL 1 band", "below SIL 1")
    assert "alone is no SIL" in page.text("Results")
    first, second = page.rows("Main contributors")
    assert (first["Part"], rounded(second["Share of PFDavg"])) == ("valve", 1 - (1 - mean_up(0)) / pfd)


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (VALVE * d.series(*d.variables("a b")), "mission"),
        (d.cold_spare(PUMP, VALVE), "plant"),
        (d.safety_group("g", 1, 2, rate=1, interval=1, diagnostic_coverage=0.5, mttr=1, test_coverage=0.5), "safety"),
        (d.safety_group("g", 2, 3, rate=1, interval=1, beta=0.1, test_coverage=0.5), "safety"),
    ],
)
def test_the_kind_is_told_from_the_model(model, kind):
    assert kind_of([model], None) == kind


def test_the_kind_can_be_chosen_and_a_test_at_the_end_is_not_yet_done():
    page = page_of(VALVE, 3000, kind="plant", unit="h")
    assert "Availability" in page.cards
    assert page.figures["Unavailability just before the test at 3,000 hours"] == close(-math.expm1(-0.1))


def test_lost_production_counts_part_load_and_what_is_in_series():
    trains = d.meets(sum(d.rated(train, 50) for train in d.copies(2, "train", PUMP)), 100)
    page = page_of(trains * d.Component("inlet", d.Bernoulli("0.1")), 200)
    lost = 1 - 0.9 * (1 - mean_down(200))
    assert rounded(page.cards["Lost production"]) == lost
    shares = {row["Part"]: rounded(row["Share of lost production"]) for row in page.rows("Main contributors")}
    assert shares["inlet"] == 1 - mean_down(200) / lost
    assert page.rows("Ratings")[0] == {"Block": "train 1", "Rating": "50", "Of the demand": "50%"}
    assert set(page.verdicts.values()) == {"agrees"}


def test_each_of_several_flows_has_its_own_shortfall():
    a, b, c = (d.rated(train, 50) for train in d.copies(3, "train", PUMP))
    page = page_of(d.meets(a + b, 100) * d.meets(c, 100), 200)
    assert "Lost production" not in page.cards
    for lost in (mean_down(200), (1 + mean_down(200)) / 2):
        assert f"fail to deliver {100 * lost:.3g}% of it" in page.text("Ratings")


def test_a_figure_at_the_edge_of_a_band_is_in_the_worse():
    seal = d.Component("seal", d.Fixed(99), repair=d.ProofTest(interval=100, renews=True))
    cards = page_of(seal, 500).cards
    assert (cards["PFDavg"], cards["Band of the PFDavg"]) == ("0.01", "SIL 1 band")


def test_a_subsystem_waits_for_a_crew_that_it_shares():
    pump = d.Component("pump", d.Exponential(RATE), repair=d.Repair(mttr=MTTR, crew=d.Crew("fitter")))
    page = page_of(d.parallel(*d.copies(2, "train", pump)), 1e4)
    row = page.rows("Sub-systems")[0]
    # None, one and both are down with the weights 1, 0.2 and 0.02. A pump alone is down for 1/11 of the time.
    assert rounded(row["Downtime in 10,000 time units"]) == 1e4 * 0.12 / 1.22
    assert "includes waiting" in row["Note"]
    assert 'The crew "fitter" does 1 repair at a time' in page.text("Modelling conventions")


def test_what_the_exact_methods_refuse_is_estimated_and_says_so():
    crew = d.Crew("fitter")
    repair = d.Repair(time=d.Fixed(1), crew=crew)
    duty, standby = (d.Component(name, d.Weibull(shape=2, scale=10), repair=repair) for name in ("duty", "standby"))
    seal = d.Component("seal", d.Exponential("0.05"), repair=d.Repair(mttr=2, crew=crew))
    model = d.cold_spare(duty, standby) * d.named("sealing", seal)
    page = page_of(model, 40)
    assert all(words.startswith("≈") for words in page.cards.values())
    assert "estimates by simulation" in page.text("Results")
    down = d.simulate(model, 10_000, seed=1).mean_unavailability(40).value
    assert float(page.cards["Downtime in 40 time units"][2:]) == pytest.approx(40 * down, rel=0.08)
    assert page.rows("Main contributors")[0]["Part"] == "seal"
    assert "leaves out waiting" in page.rows("Sub-systems")[0]["Note"]
    assert "simulate" in page.text("What was not computed, and why")
    assert "simulate" not in page.in_view


def test_a_mission_that_is_refused_has_its_phases_estimated():
    a, b = d.copies(2, "line", d.Component("pump", d.Weibull(shape=2, scale=10), repair=d.Repair(mttr=1)))
    page = page_of(d.mission(d.Phase(5, a * b), d.Phase(5, a + b)), 10)
    first = page.rows("By phase")[0]["Chance of failing in it"]
    assert float(first.removeprefix("≈ ")) == pytest.approx(-math.expm1(-0.5), abs=0.03)
    assert "estimates by simulation" in page.text("By phase")


def test_a_warning_keeps_its_python_for_the_closed_section():
    worn = d.Component(
        "a; give <b>", d.Weibull(shape=2, scale=1e4), repair=d.ProofTest(interval=1000), description="<i>"
    )
    with pytest.warns(d.ModelWarning, match="renews"):
        page = page_of(worn, 2000, unit="h")
    assert page.text("Warnings").endswith("so the risk looks smaller.")
    assert "renews=False" in page.text("Advice")
    assert page.root.find("details").attrib == {}
    assert list(page.rows("Parts")[0].values())[:3] == ["a; give <b>", "<i>", "Weibull (shape 2, scale 1.14 years)"]
