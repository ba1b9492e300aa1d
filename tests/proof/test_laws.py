import re
import subprocess
import sys
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl import ALWAYS, NEVER
from drbd_dsl.proof import LAWS, Counterexample, distinct, earlier, one_state, prove
from tests.proof.equations import agree, all_times

X, Y, Z = d.variables("X Y Z")
ROOT = Path(__file__).parents[2]

PAPER = [
    (X * ALWAYS, ALWAYS),
    ((X * Y) * Z, X * (Y * Z)),
    (X * Y, Y * X),
    (X * X, X),
    (X * NEVER, X),
    (X + ALWAYS, X),
    ((X + Y) + Z, X + (Y + Z)),
    (X + Y, Y + X),
    (X + X, X),
    (X + NEVER, NEVER),
    (X + (X * Y), X),
    (X >> (Y >> Z), ((X >> Y) + (X >> Z)) + (Y >> Z)),
    ((X >> Y) + (Y >> X), NEVER),
    (X >> (Y * Z), (X >> Y) * (X >> Z)),
    (X * (Y + Z), (X * Y) + (X * Z)),
    (X + (Y * Z), (X + Y) * (X + Z)),
    (d.inclusive_after(X, Y), (X >> Y) * (X @ Y)),
    (X >> (Y + Z), (X >> Y) + (X >> Z)),
    (X @ Y, Y @ X),
]


def test_the_first_laws_are_the_19_rows_of_the_paper():
    assert [(law.lhs, law.rhs) for law in LAWS.values()][:19] == PAPER
    assert str(LAWS["after_and_distrib"]) == "⊢ X >> (Y * Z) = (X >> Y) * (X >> Z)"


@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_decided_and_true(name):
    assert (LAWS[name].rule, LAWS[name].hypotheses) == ("decide", ())
    assert agree(LAWS[name], all_times("XYZ"))


def test_the_misprinted_row_is_false_as_a_product():
    with pytest.raises(Counterexample) as caught:
        prove(X >> (Y >> Z), ((X >> Y) + (X >> Z)) * (Y >> Z))
    assert (caught.value.times, caught.value.lhs_time, caught.value.rhs_time) == ({"X": 3, "Y": 2, "Z": 1}, 3, 2)


@pytest.mark.parametrize("dormancy", ["0.3", 1])
def test_warm_spare_is_the_papers_form_when_times_are_distinct(dormancy):
    active, dormant = d.spare_states(X, main=Y, dormancy=dormancy)
    sides = d.warm_spare(Y, X, dormancy=dormancy), (active >> Y) * (Y >> dormant)
    hypotheses = (distinct(active, dormant, Y), one_state(active, dormant))
    assert prove(*sides, assuming=hypotheses).hypotheses == hypotheses
    with pytest.raises(Counterexample) as caught:
        prove(*sides)
    assert d.failure_time(dormant, caught.value.times) == caught.value.times["Y"]


def test_cold_spare_is_the_papers_form_unless_dead_from_the_start():
    active, dormant = d.spare_states(X, main=Y, dormancy=0)
    for hypotheses in [distinct(active, dormant, Y, ALWAYS), one_state(active, dormant)], [earlier(ALWAYS, X)]:
        assert prove(d.cold_spare(Y, X), active >> Y, assuming=hypotheses).hypotheses == tuple(hypotheses)
    with pytest.raises(Counterexample) as caught:
        prove(d.cold_spare(Y, X), active >> Y, assuming=distinct(active, dormant, Y))
    assert caught.value.times["X"] == 0


def test_hot_spare_is_parallel():
    assert str(prove(d.hot_spare(Y, X), X + Y)) == "⊢ hot_spare(Y, X) = X + Y"


@pytest.mark.parametrize("waiting", [{"dormancy": 0}, {"dormancy": "0.3"}, {"dormant": d.Exponential(1)}])
def test_a_spare_fails_in_one_state_only(waiting):
    active, dormant = d.spare_states(X, main=Y, **waiting)
    assert prove(active + dormant, NEVER).hypotheses == ()


def test_the_docs_list_the_papers_laws():
    page = (ROOT / "docs/proofs.md").read_text("utf-8")
    rows = re.findall(r"^\| \d+ \| `(\w+)` \| `(.*)` \|$", page, re.MULTILINE)
    assert rows == [(name, str(LAWS[name]).removeprefix("⊢ ")) for name in list(LAWS)[:19]]


def test_importing_proves_nothing():
    script = """
import sys, drbd_dsl
print("drbd_dsl.proof" in sys.modules)
from drbd_dsl.proof import orderings
print(orderings._orderings.cache_info().misses, "z3" in sys.modules)
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    assert run.stdout.split() == ["False", "0", "False"]
