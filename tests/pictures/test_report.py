import math
import subprocess
import sys
import threading
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.reports import headlines, subsystems
from drbd_dsl.pictures.reports.wording import Wording
from tests.pictures.pages import Page, close, page_of, rounded
from tests.pictures.reading import SVG

PUMP, VALVE = d.Component("pump", d.Exponential("1e-3")), d.Component("valve", d.Exponential("1e-4"))
PLANT = d.named("plant", d.parallel(*d.copies(2, "train", PUMP)) * VALVE)
PUMP_FAILED, VALVE_FAILED = -math.expm1(-0.5), -math.expm1(-0.05)


def failed(t):
    return 1 - (1 - math.expm1(-t / 1000) ** 2) * math.exp(-t / 10_000)


@pytest.fixture(scope="module")
def plant():
    return page_of(PLANT, 500, unit="h", notes=["Rates are from the vendor."])


def test_the_headline_figures(plant):
    assert plant.cards == {"Chance of success": "80.4%", "Chance of failure": "0.196", "Odds of failure": "1 in 5.1"}
    figures = plant.figures
    assert failed(figures.pop("B10 life, by which one in ten has failed, in hours")) == close(0.1, 5)
    assert figures == {
        "Reliability over 500 hours": close(1 - failed(500)),
        "Unreliability over 500 hours": close(failed(500)),
        "Mean time to first failure, in hours": close(2 / 1.1e-3 - 1 / 2.1e-3),
    }


def test_the_model_is_stated(plant):
    assert plant.root.findtext("h1") == "plant"
    assert "Rates are from the vendor." in plant.text("Notes")
    assert {"plant", "train 2/pump", "valve"} <= {text.text for text in plant.sections["Diagram"].iter(f"{SVG}text")}
    assert plant.rows("Parts")[-1] == {"Part": "valve", "MTTF": "1.14 years", "Failures per million hours": "100"}
    assert "Nothing is repaired" in plant.text("Modelling conventions")
    assert "spare" not in plant.text("Modelling conventions")


def test_each_subsystem_has_its_figure(plant):
    rows = plant.rows("Sub-systems")
    assert [row["Sub-system"] for row in rows] == ["train 1", "train 2"]
    assert (rounded(rows[0]["Chance of failure"]), rounded(rows[0]["Chance of success"])) == (
        PUMP_FAILED,
        1 - PUMP_FAILED,
    )


def test_a_spare_subsystem_says_that_it_is_taken_alone():
    page = page_of(d.cold_spare(*d.copies(2, "train", PUMP)), 500)
    assert [row["Note"] for row in page.rows("Sub-systems")] == ["", "as if in plain service throughout"]


def test_the_parts_are_ranked(plant):
    *_, valve = rows = plant.rows("Main contributors")
    assert [row["Part"] for row in rows] == ["train 1/pump", "train 2/pump", "valve"]
    assert rounded(valve["Birnbaum"]) == 1 - PUMP_FAILED**2
    assert rounded(valve["Share of failures"]) == 1 - PUMP_FAILED**2 / failed(500)
    assert rounded(valve["Risk achievement"]) == 1 / failed(500)


def test_a_mission_is_given_by_phase():
    flight = d.mission(d.Phase(100, PUMP * VALVE, name="climb"), d.Phase(400, VALVE, name="cruise"))
    page, climbed = page_of(flight, 500, unit="min"), math.exp(-0.11)
    assert rounded(page.cards["Chance of success"]) == climbed * math.exp(-0.04)
    climb, cruise = page.rows("By phase")
    assert (climb["Phase"], climb["Duration"], rounded(climb["Success to its end"])) == ("climb", "1.67 hours", climbed)
    assert rounded(cruise["Chance of failing in it"]) == -climbed * math.expm1(-0.04)


def test_uncertainty_has_a_section_only_if_the_model_has_any(plant):
    p = d.Parameter("p", "0.2", uncertainty=d.Uniform(low="0.1", high="0.5"))
    page = page_of(d.Component("seal", d.Bernoulli(p)), 1)
    failure = page.rows("Uncertainty")[1]
    assert (failure["At stated values"], failure["Mean"], failure["90% range"]) == ("0.2", "0.3", "0.12 to 0.48")
    assert "90% range: 52% to 88%" in page.text("Results")
    assert "Uncertainty" not in plant.sections


def test_designs_stand_side_by_side():
    page = page_of({"one <b>": PUMP, "two": d.parallel(*d.copies(2, "train", PUMP))}, 500)
    rows = {row.pop("Figure"): row for row in page.rows("Side by side")}
    assert {name: rounded(words) for name, words in rows["Chance of failure"].items()} == {
        "one <b>": PUMP_FAILED,
        "two": PUMP_FAILED**2,
    }
    assert rows["Main contributor"]["two"] == "train 1/pump and 1 more: 100% of failures each"
    assert [each.findtext("h1") for each in page.root.iter("article")] == ["one <b>", "two"]


@pytest.mark.parametrize(
    ("hours", "time", "words"),
    [
        (1, Fraction(8760), "1 year"),
        (1, Fraction(4380), "6 months"),
        (1, Fraction(72), "72 hours"),
        (1, Fraction(168), "7 days"),
        (1, 0.2505, "15 minutes"),
        (1, 1e-4, "0.36 seconds"),
        (24, 45.52, "45.5 days"),
        (8760, Fraction(1, 4), "3 months"),
    ],
)
def test_times_read_as_people_say_them(hours, time, words):
    assert Wording(Fraction(hours)).duration(time) == words


def test_a_chance_is_rounded_to_neither_certainty():
    left = [Wording().percent_left(lost) for lost in (0, 1e-30, 4e-7, 0.05, 1 - 1e-9)]
    assert left == ["100%", "over 99.9999999%", "99.999960%", "95.0%", "under 0.1%"]


def test_a_curve_is_drawn_to_scale(plant):
    points = plant.curve("Chance of success so far")
    (left, top), (right, bottom) = points[0], points[-1]
    for x, y in points:
        assert (y - top) / (bottom - top) == pytest.approx(
            failed(500 * (x - left) / (right - left)) / failed(500), abs=2e-3
        )


def test_each_figure_has_its_method_and_the_checks_agree(plant):
    assert set(plant.figures) < {row["Figure"] for row in plant.rows("How the numbers were computed")}
    assert set(plant.verdicts.values()) == {"agrees"}


def test_a_wrong_figure_raises_an_alarm(monkeypatch):
    monkeypatch.setattr(headlines, "unreliability", lambda block, t, **how: d.unreliability(block, 2 * t, **how))
    with pytest.warns(RuntimeWarning, match="disagrees"):
        page = page_of(PLANT, 500)
    assert {verdict for (figure, _), verdict in page.verdicts.items() if "Unreliability" in figure} == {"DISAGREES"}
    assert "Trust none" in page.root.findtext("p[@class='alarm']")


def test_a_rare_failure_keeps_its_digits_and_sampling_claims_nothing():
    page = page_of(d.parallel(*d.copies(3, "train", PUMP)), 1)
    chance = (-math.expm1(-1e-3)) ** 3
    assert page.figures["Unreliability over 1 time unit"] == close(chance)
    assert 1 - page.figures["Reliability over 1 time unit"] == close(chance, 5)
    assert "too rare" in page.verdicts["Unreliability over 1 time unit", "simulation"]


@pytest.mark.parametrize("t", [1, 3])
def test_what_is_certain_is_not_called_too_rare(t):
    page = page_of(d.Component("seal", d.Uniform(low="1.5", high=2)), t, unit="y")
    assert page.verdicts[f"Unreliability over {t} year{'s' * (t > 1)}", "simulation"] == "agrees"


def test_constant_probabilities_have_no_lives_and_no_curves():
    page = page_of(d.Component("A", d.Bernoulli("0.1")) + d.Component("B", d.Bernoulli("0.2")), 1)
    assert page.figures == {"Reliability": close(0.98), "Unreliability": close(0.02)}
    assert "Over time" not in page.sections


def test_a_refusal_is_explained_and_the_rest_is_there():
    page = page_of(PUMP * d.Component("pipe"), 500)
    assert "Not computed" in page.text("Results")
    assert 'no lifetime for "pipe"' in page.text("What was not computed, and why")
    assert {row["Parts"] for row in page.rows("Leading cut sets")} == {"pipe", "pump"}
    assert page.cards == {}


def test_a_question_that_never_ends_is_stopped(monkeypatch):
    def endless(*arguments, **options):
        while True:
            threading.Event().wait(0.01)

    monkeypatch.setattr(headlines, "unreliability", endless)
    page = page_of(PLANT, 500, seconds=1)
    assert "allow more seconds" in page.text("What was not computed, and why")


def test_a_large_diagram_is_spread_over_sheets_with_each_part_once():
    line = d.series(*(d.Component(f"machine {n}") for n in range(12)))
    hall = d.parallel(*d.copies(6, "line", line))
    diagram = page_of(d.parallel(*d.copies(3, "hall", hall)), 1).sections["Diagram"]
    assert len(diagram.findall(".//figure")) > 1
    names = [title.text for title in diagram.iter(f"{SVG}title")]
    assert len(names) == len(set(names)) == 3 * 6 * 12


def test_long_tables_say_what_they_leave_out(monkeypatch):
    monkeypatch.setattr(subsystems, "_MAX_ROWS", 11)
    page = page_of(d.series(*d.copies(25, "unit", PUMP)), 10)
    assert "first 20 of 25 parts" in page.text("Main contributors")
    assert "first 11 of 25 sub-systems" in page.text("Sub-systems")
    assert [row["Sub-system"] for row in page.rows("Sub-systems")] == [f"unit {n}" for n in range(1, 12)]


def test_the_base_install_is_enough(tmp_path):
    program = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "flint", "pygraphviz", "scipy", "sympy", "z3"]))
from drbd_dsl import *
A, B = (Component(name, Exponential(1)) for name in "AB")
report(network([(0, 1, A), (0, 1, B)], terminals=[0, 1]), 1).save(sys.argv[1])
"""
    subprocess.run([sys.executable, "-c", program, tmp_path / "page.html"], check=True)
    page = Page((tmp_path / "page.html").read_text("utf-8"))
    assert page.figures["Unreliability over 1 time unit"] == close(math.expm1(-1) ** 2)
    assert page.curve("Chance of having failed")
    assert "network: joins 0 and 1" in page.text("Diagram")
    assert "needs python-flint" in page.text("How they were checked")


@pytest.mark.parametrize(
    ("t", "options", "message"),
    [
        (0, {}, "above 0"),
        ([1, 2], {}, "one number"),
        ("1e400", {}, "choose units"),
        (1, {"seconds": 0}, "seconds of report"),
        (1, {"digits": 0}, "digits"),
        (1, {"unit": "miles"}, "unit of report"),
        (1, {"kind": "pump"}, "plant, safety, mission"),
        (1, {"title": 3}, "give a string"),
        (1, {"notes": "one"}, "list of sentences"),
    ],
)
def test_bad_arguments(t, options, message):
    with pytest.raises(d.ModelError, match=message):
        d.report(PUMP, t, **options)


@pytest.mark.parametrize(
    ("designs", "message"), [({}, "0 designs"), ({1: PUMP}, "give text"), ({"a": 1}, 'design "a"'), ([PUMP], "block")]
)
def test_bad_designs(designs, message):
    with pytest.raises(d.ModelError, match=message):
        d.report(designs, 1)


def test_saving_loses_nothing(tmp_path):
    report, path = d.report(d.Component("X"), 1), tmp_path / "page.html"
    path.write_text("mine")
    with pytest.raises(d.ModelError, match="exists"):
        report.save(path)
    with pytest.raises(d.UnsupportedError, match="only as HTML"):
        report.save(tmp_path / "page.pdf")
    assert path.read_text() == "mine"
    report.save(path, overwrite=True)
    assert report._repr_html_() in path.read_text("utf-8")
