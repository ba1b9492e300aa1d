"""`drbd uncertainty`, and `--param` on a model's parameters."""

import json
import math

import pytest
from click.testing import CliRunner

from drbd_dsl.cli import main

MODEL = """
from drbd_dsl import *
p = Parameter("p", "0.2", uncertainty=Uniform(low=0, high="0.5"))
Q = Component("valve", Bernoulli(p)) * Component("pump", Exponential(Parameter("pump rate", 0)))
def lines(n):
    return parallel(*copies(n, "line", Q))
"""


@pytest.fixture
def rows(tmp_path):
    (tmp_path / "drawn.py").write_text(MODEL, "utf-8")
    (tmp_path / "tree.dft").write_text("param x; toplevel A; A lambda=x;", "utf-8")

    def run(command, model, *options):
        result = CliRunner().invoke(main, [command, str(tmp_path / model), "-t", "1", "--json", *options])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run


def test_the_mean_and_the_quantiles(rows):
    found = {row["quantity"]: float(row["value"]) for row in rows("uncertainty", "drawn.py", "-q", "0.9", "--shares")}
    assert found == pytest.approx({"at the values": 0.2, "mean": 0.25, "quantile 0.9": 0.45, "share of p": 1}, abs=0.01)


def test_param_sets_parameters_beside_arguments(rows):
    (row,) = rows("analyze", "drawn.py:lines", "-p", "n=2", "-p", "p=0", "-p", "pump rate=1")
    assert float(row["unreliability"]) == pytest.approx(math.expm1(-1) ** 2)


def test_solve_keeps_the_parameters_of_a_file(rows):
    (row,) = rows("solve", "tree.dft", "-p", "x=1", "--parameter", "x", "--target", "0.5")
    assert float(row["value"]) == pytest.approx(math.log(2))
