import math
import subprocess
import sys
import threading

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.reports import headlines, subsystems
from tests.pictures.pages import Page, close, page_of
from tests.pictures.reading import SVG

PUMP, VALVE = d.Component("pump", d.Exponential("1e-3")), d.Component("valve", d.Exponential("1e-4"))
PLANT = d.named("plant", d.parallel(*d.copies(2, "train", PUMP)) * VALVE)
PUMP_FAILED, VALVE_FAILED = -math.expm1(-0.5), -math.expm1(-0.05)


def failed(t):
    return 1 - (1 - math.expm1(-t / 1000) ** 2) * math.exp(-t / 10_000)


@pytest.fixture(scope="module")
def plant():
    return page_of(PLANT, 500, notes=["Rates are from the vendor."])


def test_the_headline_figures(plant):
    figures = {words: float(number) for words, number in plant.figures.items()}
    assert failed(figures.pop("B10 life")) == close(0.1, 5)
    assert figures == {
        "Reliability at t = 500": close(1 - failed(500)),
        "Unreliability at t = 500": close(failed(500)),
        "Mean time to failure": close(2 / 1.1e-3 - 1 / 2.1e-3),
    }


def test_the_model_is_stated(plant):
    assert plant.root.findtext("h1") == "plant"
    assert "Rates are from the vendor." in plant.text("Warnings and notes")
    assert {"plant", "train 2/pump", "valve"} <= {text.text for text in plant.sections["Diagram"].iter(f"{SVG}text")}
    assert plant.rows("Parts")[-1] == {"Part": "valve", "Lifetime": "Exponential(0.0001)"}


def test_each_subsystem_has_its_figure(plant):
    rows = plant.rows("Sub-systems")
    assert [row["Sub-system"] for row in rows] == ["train 1", "train 2"]
    assert (float(rows[0]["Unreliability"]), float(rows[0]["Reliability"])) == close((PUMP_FAILED, 1 - PUMP_FAILED))


def test_the_parts_are_ranked(plant):
    *_, valve = rows = plant.rows("Importance")
    assert [row["Part"] for row in rows] == ["train 1/pump", "train 2/pump", "valve"]
    assert float(valve["Birnbaum"]) == close(1 - PUMP_FAILED**2, 4)
    assert float(valve["Fussell–Vesely"]) == close(1 - PUMP_FAILED**2 / failed(500), 4)
    assert float(valve["Risk achievement"]) == close(1 / failed(500), 4)


def test_a_curve_is_drawn_to_scale(plant):
    points = plant.curve("Reliability")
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
    assert float(page.figures["Unreliability at t = 1"]) == close(chance)
    assert 1 - float(page.figures["Reliability at t = 1"]) == close(chance, 5)
    assert "too rare" in page.verdicts["Unreliability at t = 1", "simulation"]


@pytest.mark.parametrize("t", [1, 3])
def test_what_is_certain_is_not_called_too_rare(t):
    page = page_of(d.Component("seal", d.Uniform(low="1.5", high=2)), t)
    assert page.verdicts[f"Unreliability at t = {t}", "simulation"] == "agrees"


def test_constant_probabilities_have_no_lives_and_no_curves():
    page = page_of(d.Component("A", d.Bernoulli("0.1")) + d.Component("B", d.Bernoulli("0.2")), 1)
    assert [float(number) for number in page.figures.values()] == close([0.98, 0.02])
    assert "nothing changes with time" in page.text("Curves")


def test_a_refusal_is_explained_and_the_rest_is_there():
    page = page_of(PUMP * d.Component("pipe"), 500)
    for heading in ("Results", "Curves", "Importance"):
        assert 'no lifetime for "pipe"' in page.text(heading)
    assert {row["Parts"] for row in page.rows("Leading cut sets")} == {"pipe", "pump"}
    assert page.figures == {}


def test_a_question_that_never_ends_is_stopped(monkeypatch):
    def endless(*arguments, **options):
        while True:
            threading.Event().wait(0.01)

    monkeypatch.setattr(headlines, "unreliability", endless)
    page = page_of(PLANT, 500, seconds=1)
    assert "allow more seconds" in page.text("Results")
    assert "allow more seconds" in page.text("Importance")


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
    assert "first 20 of 25 parts" in page.text("Importance")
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
    assert float(page.figures["Unreliability at t = 1"]) == close(math.expm1(-1) ** 2)
    assert page.curve("Unreliability")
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
        (1, {"title": 3}, "give a string"),
        (1, {"notes": "one"}, "list of sentences"),
    ],
)
def test_bad_arguments(t, options, message):
    with pytest.raises(d.ModelError, match=message):
        d.report(PUMP, t, **options)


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
