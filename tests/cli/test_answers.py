"""What each command prints or writes, against formulas derived for the models in conftest."""

import csv
import math
from pathlib import Path
from xml.etree import ElementTree

import mpmath
import pytest

import drbd_dsl as d

mp = mpmath.MPContext()
mp.dps = 60


def column(rows, name):
    return [float(row[name]) for row in rows]


def pumps(t):
    return (1 + 2 * t) * math.exp(-3 * t)


def test_a_table_has_the_digits_asked_for(drbd):
    header, line = drbd("analyze pumps.dft --time 1 --digits 30").stdout.splitlines()
    assert header.split() == ["time", "reliability", "unreliability"]
    assert line.split() == ["1", *(mp.nstr(x, 30, strip_zeros=False) for x in (3 / mp.e**3, 1 - 3 / mp.e**3))]


def test_times_and_parameters_combine(rows):
    found = rows("analyze rate.dft -t 0:1:0.5 -t 3 -p x=1 -p x=1/4")
    assert [(row["x"], row["time"]) for row in found] == [(x, t) for x in ("1", "0.25") for t in ("0", "0.5", "1", "3")]
    assert column(found, "reliability") == pytest.approx([math.exp(-x * t) for x in (1, 0.25) for t in (0, 0.5, 1, 3)])


def test_python_models(rows):
    for model in ("model.py", "model.py:Q", "model.py:chain -p n=3"):
        assert column(rows(f"analyze {model} -t 1"), "reliability") == pytest.approx([math.exp(-3)])
    (row,) = rows("mttf model.py:chain -p n=2 -p spare=True")
    assert (row["spare"], float(row["mttf"])) == (True, 0.75)


def test_density_hazard_and_age(rows):
    (row,) = rows("analyze pumps.dft -t 1 --density --hazard --age 2")
    found = [float(row[key]) for key in ("density", "hazard", "conditional_reliability")]
    assert found == pytest.approx([7 * math.exp(-3), 7 / 3, pumps(3) / pumps(2)])


def test_lives(rows):
    assert rows("mttf pumps.dft -d 20") == [{"mttf": "0.55555555555555555556"}]
    assert rows("mttf pumps.dft --exact") == [{"mttf": "5/9"}]
    assert column(rows("mttf model.py:late"), "mttf") == [math.inf]
    assert [pumps(t) for t in column(rows("life pumps.dft"), "time")] == pytest.approx([0.9])
    assert [pumps(t) for t in column(rows("life pumps.dft -r 0.5 -r 0.1"), "time")] == pytest.approx([0.5, 0.1])


def test_cuts(rows, drbd):
    assert [row["parts"] for row in rows("cuts pumps.dft")] == [["power"], ["pump", "standby"]]
    assert rows("cuts pumps.dft --max-size 1") == [{"size": 1, "parts": ["power"]}]
    assert rows("cuts pumps.dft --kind paths --count") == [{"size": 2, "count": 2}]
    assert rows("cuts model.py:late --kind sequences") == [{"size": 2, "parts": ["B", "A"]}]
    assert "more than these 1" in drbd("cuts pumps.dft --first 1").stderr
    assert not drbd("cuts pumps.dft --first 2").stderr
    assert "none" in drbd("cuts model.py:late --max-size 1").stderr


def test_cuts_by_weight_and_with_constants(rows, drbd):
    Path("coins.dft").write_text("toplevel T; T or V P; P and A B; V prob=0.001; A prob=0.1; B prob=1;")
    found = rows("cuts coins.dft -t 1 -d 3")
    assert [(row["parts"], row["probability"], row["share"]) for row in found] == [
        (["A", "B"], "0.100", "0.991"),
        (["V"], "0.00100", "0.00991"),
    ]
    assert "--constants" in drbd("cuts coins.dft").stderr
    assert sorted(row["parts"] for row in rows("cuts coins.dft --constants")) == [["A"], ["V"]]
    assert "leave out --count" in drbd("cuts coins.dft -t 1 --count", 2).stderr


def test_importance_and_sensitivity(rows):
    found = rows("importance model.py -t 1 -m birnbaum -m risk_achievement")
    assert [row["part"] for row in found] == ["B", "A"]
    assert column(found, "birnbaum") == pytest.approx([math.exp(-1), math.exp(-2)])
    assert column(found, "risk_achievement") == pytest.approx([1 / (1 - math.exp(-3))] * 2)
    found = rows("sensitivity model.py -t 2")
    assert {(row["part"], row["parameter"]) for row in found} == {("A", "rate"), ("B", "rate")}
    assert column(found, "derivative") == pytest.approx([-2 * math.exp(-6)] * 2)


def test_other_questions_and_targets(rows, drbd):
    found = rows("importance model.py --of mttf -m risk_reduction")
    assert (list(found[0]), column(found, "risk_reduction")) == (["part", "risk_reduction"], pytest.approx([3, 1.5]))
    assert column(rows("sensitivity model.py --of mttf -d 8"), "derivative") == pytest.approx([-1 / 9] * 2)
    assert "--time" in drbd("sensitivity model.py", 2).stderr
    Path("fan.py").write_text("from drbd_dsl import *\nQ = Component('fan', Exponential(Parameter('x', 1)))")
    assert column(rows("solve fan.py --of mttf --parameter x --target 4 --target 5"), "value") == [0.25, 0.2]
    assert "no value" in drbd("solve fan.py -t 1 --parameter x --target 0.5 --between 1 2", 2).stderr


def test_simulate(rows):
    line = "simulate pumps.dft -t 1 -n 200000 --confidence 0.9999 --mttf"
    found = rows(line)
    for row, truth in zip(found, (pumps(1), 1 - pumps(1), 5 / 9), strict=True):
        assert truth - 0.02 < float(row["low"]) < truth < float(row["high"]) < truth + 0.02
    assert rows(f"{line} --jobs 2") == found != rows(f"{line} --seed 1")


def test_verify_agrees(rows):
    found = rows("verify pumps.dft -t 0 -t 1 -t 1000 -n 10000 -d 30")
    assert [(row["method"], row["agrees"]) for row in found] == [
        *[("engine", None), ("enclosure", True), ("simulation", True), ("mpmath", True)] * 3
    ]
    assert mp.mpf(found[5]["low"]) <= 3 / mp.e**3 <= mp.mpf(found[5]["high"])
    assert abs(mp.mpf(found[7]["reliability"]) - 3 / mp.e**3) < 1e-30


def test_the_mean_frequency_and_the_pfh(rows):
    Path("valve.py").write_text(
        "from drbd_dsl import *\n"
        "valve = Component('valve', Exponential(1), repair=ProofTest(interval=1))\n"
        "Q = valve + Component('pump', Exponential(1), repair=Repair(mttr=1))\n"
    )
    for flag, expected in ("--mean-frequency", 0.5), ("--hidden-only", (1 - 1 / mp.e) / 2):
        (row,) = rows(f"availability valve.py {flag}")
        assert float(row["mean_failure_frequency"]) == pytest.approx(float(expected))


def test_means_are_simulated_and_verified(rows):
    Path("one.dft").write_text("toplevel T; T or A; A lambda=1 repair=3;")
    down = 1 / 4 - (1 - mp.exp(-4)) / 16
    found = rows("verify one.dft -t 1 -n 10000 -d 8 --mean")
    assert [row["agrees"] for row in found] == [None, True] * 4
    assert float(found[4]["mean_unavailability"]) == pytest.approx(float(down))
    assert float(found[6]["mean_failure_frequency"]) == pytest.approx(float(1 - down))
    *_, last = rows("simulate one.dft -t 1 -n 10000 --frequency --confidence 0.9999")
    assert float(last["low"]) < 1 - down < float(last["high"])


@pytest.mark.parametrize(("life", "checked"), [("lambda=1", 2), ("shape=2 rate=1", 1)])
def test_verify_holds_repair_against_the_simulation(rows, life, checked):
    Path("repaired.dft").write_text(f"toplevel T; T and A B; A {life} repair=3; B lambda=1 repair=3;")
    found = rows("verify repaired.dft -t 1 -n 10000 -d 8")
    assert [(row["method"], row["agrees"]) for row in found] == [("engine", None), ("simulation", True)] * checked
    if checked == 2:
        assert float(found[2]["availability"]) == pytest.approx(float(1 - ((1 - mp.exp(-4)) / 4) ** 2))


@pytest.mark.parametrize(("slip", "verdicts"), [("1.000000000001", ["False", "True", "False"]), ("1.5", ["False"] * 3)])
def test_verify_catches_a_wrong_engine(drbd, monkeypatch, slip, verdicts):
    right = d.reliability

    def slipped(block, t, **options):
        return right(block, t if options["backend"] == "mpmath" else slip, **options)

    monkeypatch.setattr(d, "reliability", slipped)
    result = drbd("verify pumps.dft -t 1 -n 10000 --csv", 1)
    assert [row["agrees"] for row in csv.DictReader(result.stdout.splitlines())][1:] == verdicts
    assert "disagree" in result.stderr


def test_verify_says_when_there_is_no_enclosure(drbd, monkeypatch):
    def refuse(*arguments, **options):
        raise d.UnsupportedError("out of reach")

    monkeypatch.setattr(d, "enclose", refuse)
    result = drbd("verify pumps.dft -t 1 -n 1000")
    assert "no enclosure: out of reach" in result.stderr
    assert [line.split()[1] for line in result.stdout.splitlines()] == ["method", "engine", "simulation", "mpmath"]


def test_convert_there_and_back(drbd, rows):
    drbd("convert pumps.dft converted.py")
    source = Path("converted.py").read_text()
    assert 'Pumps = named("Pumps", cold_spare(pump, standby))\nTop = named("Top", power * Pumps)\n' in source
    assert drbd("convert pumps.dft").stdout == source
    drbd("convert converted.py:Q back.dft")
    assert column(rows("analyze back.dft -t 1"), "reliability") == pytest.approx([pumps(1)])


def test_pictures(drbd):
    drbd("diagram pumps.dft pumps.svg")
    assert "standby" in "".join(ElementTree.parse("pumps.svg").getroot().itertext())
    drbd("plot rate.dft rates.svg -t 5 -p x=1 -p x=2 --unreliability")
    assert all(words in Path("rates.svg").read_text() for words in ("x=1", "x=2", "Unreliability"))
    drbd("plot pumps.dft model.py both.png -t 5")
    assert Path("both.png").read_bytes().startswith(b"\x89PNG")
    drbd("plot pumps.dft ranked.svg -t 1 --importance criticality")
    assert "Criticality" in Path("ranked.svg").read_text()


def test_names_stay_text(drbd, rows):
    names = ["=1+1", "a, b", "red\x1b[31m"]
    Path("names.py").write_text(f"from drbd_dsl import *\nQ = series(*map(Component, {names}))")
    assert sorted(row["parts"][0] for row in rows("cuts names.py")) == names
    cells = [row["parts"] for row in csv.DictReader(drbd("cuts names.py --csv").stdout.splitlines())]
    assert sorted(cells) == ['"a, b"', "'=1+1", r"red\x1b[31m"]


def test_a_parameter_does_not_hide_a_column(rows):
    Path("clash.dft").write_text("param time; toplevel A; A lambda=time;")
    (row,) = rows("analyze clash.dft -t 1 -p time=2")
    assert (row["param time"], row["time"]) == ("2", "1")


def test_a_count_may_have_an_exponent(rows):
    assert rows("simulate pumps.dft -t 1 -n 2e3") == rows("simulate pumps.dft -t 1 -n 2000")


def test_top_and_without_repair_choose_what_is_asked(rows, drbd):
    Path("plant.py").write_text(
        "from drbd_dsl import *\n"
        'pair = parallel(*copies(2, "pump", Component("A", Exponential(1), repair=Repair(mttr=1))))\n'
        'Q = named("pair", pair) * Component("B", Exponential(1))\n'
    )
    assert rows("mttf plant.py --top pair --without-repair -d 3") == [{"mttf": "1.50"}]
    assert '"pump 1", "pump 2", "pair"' in drbd("mttf plant.py --top pairs", 2).stderr
    assert "--with adds Open-PSA files" in drbd("mttf plant.py --with more.xml", 2).stderr


@pytest.mark.parametrize("backend", ["auto", "panels", "mpmath"])
def test_each_backend_answers(rows, backend):
    assert rows(f"analyze pumps.dft -t 1 -d 8 --backend {backend}")[0]["reliability"] == f"{3 * math.exp(-3):.8g}"
    assert rows(f"mttf pumps.dft -d 4 --backend {backend}") == [{"mttf": "0.5556"}]
