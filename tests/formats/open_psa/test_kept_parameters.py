"""With `keep_parameters` a file is the same model, its parameters can be varied, and its deviates are SCRAM's."""

import math
import subprocess
from xml.etree import ElementTree

import pytest

import drbd_dsl as d
from tests.formats.open_psa.markup import TIME, event, gate, group, model, needs_scram, parameter, tag, use


def load(tmp_path, *definitions, **options):
    (tmp_path / "model.xml").write_text(model(*definitions), "utf-8")
    return d.load(tmp_path / "model.xml", **options)


X = use("x")
EVENTS = [
    X,
    tag("mul", 2, tag("sqrt", X), tag("exp", tag("neg", X)), tag("pow", X, 2)),
    tag("exponential", X, TIME),
    tag("exponential", X, 2),
    tag("exponential", 1, tag("mul", X, TIME)),
    tag("Weibull", 2, tag("add", 1, X), 0, TIME),
    tag("Weibull", 2, X, X, 3),
    tag("GLM", X, X, X, TIME),
    tag("mul", X, tag("GLM", 0, 1, 2, TIME)),
    tag("periodic-test", X, tag("div", 1, X), X, X, TIME),
]


@pytest.mark.parametrize("expression", EVENTS)
def test_a_kept_parameter_varies_as_one_that_is_set(tmp_path, expression):
    definitions = gate("top", tag("or", "A", "B")), event("A", expression), event("B", 0.1), parameter("x", 0.25)
    kept = load(tmp_path, *definitions, keep_parameters=True)
    assert d.parameters(kept) == {"x": d.Parameter("x", "0.25")}
    for block, given in (kept, {}), (d.substitute(kept, {"x": "0.4"}), {"x": "0.4"}):
        plain = load(tmp_path, *definitions, parameters=given)
        assert not d.parameters(plain)
        assert float(d.unavailability(block, 1.1)) == pytest.approx(float(d.unavailability(plain, 1.1)), rel=1e-13)


def test_what_would_freeze_a_parameter_says_so(tmp_path):
    tree = gate("top", tag("or", "A", "B")), event("A", tag("min", X, 0.5)), event("B", X)
    with pytest.warns(d.ModelWarning, match='in <min> the parameter "x" is only its value'):
        load(tmp_path, *tree, parameter("x", 0.25), keep_parameters=True)
    with pytest.raises(d.UnsupportedError, match='can\'t keep the uncertain "x"'):
        load(tmp_path, *tree, parameter("x", tag("uniform-deviate", 0, 1)), keep_parameters=True)


PLANT = (
    gate("top", tag("or", "pumps", "valves", "operator")),
    gate("pumps", tag("and", "P1", "P2")),
    gate("valves", tag("and", "V1", "V2", "seal")),
    event("P1", tag("exponential", use("pump_rate"), TIME)),
    event("P2", tag("exponential", tag("mul", 2, use("pump_rate")), TIME)),
    event("seal", tag("exponential", tag("gamma-deviate", 2, 0.01), 100)),
    event("operator", tag("beta-deviate", 2, 150)),
    group("beta-factor", ["V1", "V2"], tag("normal-deviate", 0.1, 0.015), {2: use("beta")}),
    parameter("pump_rate", tag("lognormal-deviate", 1e-4, 3, 0.9)),
    parameter("beta", tag("uniform-deviate", 0.05, 0.3)),
)


def test_each_deviate_is_a_parameter_at_its_mean(tmp_path):
    kept = load(tmp_path, *PLANT, keep_parameters=True)
    found = d.uncertainty(kept, 1000, n=20_000, seed=1)
    assert sorted(found.variance_shares) == ["Group", "beta", "operator", "pump_rate", "seal"]
    assert found.point == pytest.approx(float(d.unreliability(load(tmp_path, *PLANT), 1000)), rel=1e-7)
    for name, each in d.parameters(kept).items():
        assert found.draws(name).mean() == pytest.approx(float(each.value), rel=0.03)
    fixed = load(tmp_path, *PLANT, keep_parameters=True, parameters={"beta": "0.1"})
    assert d.parameters(fixed)["beta"] == d.Parameter("beta", "0.1")


@needs_scram
def test_scram_finds_the_same_mean_and_spread(tmp_path):
    n = 100_000
    found = d.uncertainty(load(tmp_path, *PLANT, keep_parameters=True), 1000, n=n, seed=1)
    options = f"--bdd --uncertainty true --ccf true --seed 1 --num-trials {n} --mission-time 1000".split()
    printed = subprocess.run(["scram", *options, tmp_path / "model.xml"], capture_output=True, check=True, timeout=60)
    results = ElementTree.fromstring(printed.stdout)
    mean, deviation = (float(next(results.iter(name)).get("value")) for name in ("mean", "standard-deviation"))
    assert found.mean.value == pytest.approx(mean, abs=4 * deviation * math.sqrt(2 / n))
    assert found.samples.std() == pytest.approx(deviation, rel=0.05)
    assert abs(found.point / mean - 1) > 0.05  # so the values alone would not pass


def test_a_galileo_file_keeps_its_parameters_too(tmp_path):
    path = tmp_path / "pumps.dft"
    path.write_text("param x; param k; toplevel T; T wsp A B; A lambda=-(1-3)*x^2; B lambda=x dorm=k;", "utf-8")
    kept = d.load(path, parameters={"x": 1, "k": 1}, keep_parameters=True)
    others = {"x": 2, "k": "0.5"}
    assert d.exact_mttf(d.substitute(kept, others)) == d.exact_mttf(d.load(path, parameters=others))
