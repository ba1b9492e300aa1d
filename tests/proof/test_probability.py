"""The paper's theorems on probability, and the formulas of users' models, in Coq."""

import re
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl.proof import simp
from drbd_dsl.proof.probability.library import FOR_THE_PAPER, library
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange

X, Y, Z = d.variables("X Y Z")


def test_coq_proves_each_theorem_that_the_manual_cites(coq_with_reals):
    page = (Path(__file__).parents[2] / "docs/paper.md").read_text("utf-8")
    cited = re.findall(r"\[`(\w+)`\]\(\.\./drbd_dsl/proof/probability/theories/", page)
    assert len(cited) > 20
    everything = ", ".join(f"@{name}" for name in cited)
    run = coq_with_reals(
        f"{library(FOR_THE_PAPER)}\nDefinition cited := ({everything}).\nPrint Assumptions cited.\n", whole=True
    )
    assert run.returncode == 0, run.stderr
    homes = set(re.findall(r"^(\w+)\.\S+\s+:", run.stdout, re.MULTILINE))
    assert homes <= {"ClassicalDedekindReals", "Classical_Prop", "FunctionalExtensionality"}
    assert not re.search(r"\b(Admitted|admit|Axioms?|Parameters?|Conjecture)\b", library(FOR_THE_PAPER))


@pytest.mark.parametrize("block", [drive_by_wire(), shuffle_exchange(spares=True, switches=3)], ids=["car", "network"])
def test_coq_accepts_the_formula_of_a_case_study(block, coq_with_reals):
    run = coq_with_reals(d.formula(block).to_coq())
    assert run.returncode == 0, run.stderr


def test_a_simplification_is_chained_in(coq_with_reals):
    theorem = simp(X * (X + Z) * (X + Y) + (Y >> Z))
    run = coq_with_reals(d.formula(theorem.rhs).to_coq(theorem))
    assert run.returncode == 0, run.stderr


def test_coq_rejects_the_formula_of_another_model(coq_with_reals):
    source = d.formula(X + Y).to_coq()
    assert "(X_ + Y_)%life" in source
    assert coq_with_reals(source.replace("(X_ + Y_)%life", "(X_ * Y_)%life")).returncode


def test_what_the_library_does_not_cover_is_refused():
    with pytest.raises(d.UnsupportedError, match='"X"'):
        d.formula(d.load_sharing(X, Y, exponent=1)).to_coq()
