"""A part's description means nothing, is kept by all that copies the part, and stays text wherever it is shown."""

import copy
import csv
import io
import json
import pickle
import runpy
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

import drbd_dsl as d
from drbd_dsl.cli import main

AWKWARD = '=1+1 <script>"Kühler" & $x$ \\ *) fan'
PUMP = d.Component("pump", d.Exponential("1e-3"), repair=d.Repair(mttr=8), description=AWKWARD)
TWIN = d.Component("twin", PUMP.lifetime, repair=PUMP.repair)
BARE = d.Component("pump", PUMP.lifetime, repair=PUMP.repair)
RATE = d.Parameter("rate", 1)


def described(block):
    return [part.description for part in d.components(block).values() if part.description]


def test_it_is_no_part_of_equality_or_meaning():
    assert (PUMP, hash(PUMP)) == (BARE, hash(BARE))
    assert d.availability(BARE * PUMP, 5) == d.availability(BARE, 5)
    assert described(BARE * PUMP * BARE) == [AWKWARD]
    with pytest.raises(d.ModelError, match='the description of "A" is 3; give a string'):
        d.Component("A", description=3)


@pytest.mark.parametrize(
    "change",
    [
        lambda part: pickle.loads(pickle.dumps(d.named("x", part) * TWIN)),
        copy.copy,
        lambda part: eval(repr(part), {name: getattr(d, name) for name in ("Component", "Exponential", "Repair")}),
        lambda part: d.subsystem("left", part + TWIN),
        lambda part: d.copies(2, "train", part)[1],
        lambda part: d.substitute(part, {"pump": d.Exponential(2)}),
        lambda part: d.substitute(part, {"pump": d.Repair(mttr=2)}),
        lambda part: d.substitute(part, {"pump": d.Component("pump", d.Exponential(2))}),
        lambda part: d.substitute(d.substitute(part, {"pump": d.Exponential(RATE)}), {RATE: 2}),
        d.without_repair,
        lambda part: d.parallel(*d.common_cause(part, TWIN, beta="0.1")),
        lambda part: d.parallel(*d.common_cause(part, TWIN, beta="0.1", apart=True)),
    ],
)
def test_it_survives(change):
    assert described(change(PUMP)) == [AWKWARD]


def test_substitute_takes_a_repair_and_keeps_the_law():
    test = d.ProofTest(interval=10)
    assert d.substitute(PUMP * TWIN, {"pump": test}) == d.Component("pump", PUMP.lifetime, repair=test) * TWIN
    with pytest.raises(d.ModelError, match='mttr of "pump"'):
        d.substitute(PUMP, {"pump": d.Repair(mttr=-1)})


def test_python_source_and_open_psa_keep_it(tmp_path):
    d.save((PUMP + TWIN) * BARE, tmp_path / "model.py")
    assert described(runpy.run_path(str(tmp_path / "model.py"))["Q"]) == [AWKWARD]
    d.save((BARE + TWIN) * PUMP, tmp_path / "model.xml")
    assert described(d.load(tmp_path / "model.xml")) == [AWKWARD]


def test_a_part_that_open_psa_renames_keeps_both_texts(tmp_path):
    with pytest.warns(d.ModelWarning, match="P_1"):
        d.save(d.Component("P 1", d.Bernoulli("0.5"), description="Feed\0\npump"), tmp_path / "model.xml")
    assert described(d.load(tmp_path / "model.xml")) == ["Feed pump"]
    assert ElementTree.parse(tmp_path / "model.xml").find(".//attribute").get("value") == "P 1"


def test_a_diagram_shows_it_as_text():
    picture = ElementTree.fromstring(str(d.diagram(BARE * (TWIN + PUMP))))
    shown = " ".join(element.text for element in picture.iter("{http://www.w3.org/2000/svg}text"))
    assert AWKWARD in shown


def test_the_tables_of_the_command_show_it_as_text(tmp_path):
    d.save(PUMP * TWIN, path := tmp_path / "model.xml")
    ranked = CliRunner().invoke(main, ["importance", str(path), "-t", "5", "--csv"]).stdout
    rows = csv.DictReader(io.StringIO(ranked))
    assert {row["part"]: row["description"] for row in rows} == {"pump": f"'{AWKWARD}", "twin": ""}
    cuts = json.loads(CliRunner().invoke(main, ["cuts", str(path), "--json"]).stdout)
    assert sorted(row["descriptions"] for row in cuts) == [[AWKWARD], ["twin"]]


def test_the_bars_of_importance_show_it_as_text():
    axes = d.plot_importance(d.Component("P", PUMP.lifetime, description="$x_$ fan"), 5)
    axes.figure.canvas.draw()  # as mathematics it would not parse
    assert axes.get_yticklabels()[0].get_text().replace("\\", "") == "P: $x_$ fan"
