"""The paper's theorems on probability, and the formulas of users' models, in Coq."""

import re
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl.proof import prove, simp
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
        f"{library(FOR_THE_PAPER)}\n{with_densities()}Definition cited := ({everything}).\nPrint Assumptions cited.\n",
        whole=True,
    )
    assert run.returncode == 0, run.stderr
    homes = set(re.findall(r"^(\w+)\.\S+\s+:", run.stdout, re.MULTILINE))
    assert homes <= {"ClassicalDedekindReals", "Classical_Prop", "FunctionalExtensionality"}
    assert not re.search(r"\b(Admitted|admit|Axioms?|Parameters?|Conjecture)\b", library(FOR_THE_PAPER))


@pytest.mark.parametrize("block", [drive_by_wire(), shuffle_exchange(spares=True, switches=3)], ids=["car", "network"])
def test_coq_accepts_the_formula_of_a_case_study(block, coq_with_reals):
    run = coq_with_reals(d.formula(block).to_coq())
    assert run.returncode == 0, run.stderr


def statement(source):
    return " ".join(source[source.index("Theorem reliability_formula") : source.rindex("\nProof.")].split())


def test_the_statement_is_the_printed_formula():
    formula = d.formula(d.cold_spare(Y @ Z, X))
    assert formula.text.splitlines() == [
        "R(t) = 1 - ∫[0, t] f_M1(y)*∫[y, t] f_{X_a|M1=y}(x) dx dy",
        "R_M1(t) = 1",
        "∫[y, t] f_{X_a|M1=y}(x) dx = F_X(t - y)",
    ]
    stated = "Rel system t = 1 - integral (CDF block1) (fun y => CDF X_ (t - y)) 0 t /\\ Rel block1 t = 1."
    assert statement(formula.to_coq()).endswith(stated)
    assert d.formula(X << Y).text == "R(t) = R_X(t)*R_Y(t) + ∫[0, t] f_Y(y)*R_X(y) dy"
    assert statement(d.formula(X << Y).to_coq()).endswith(
        "= Rel X_ t * Rel Y_ t + integral (CDF Y_) (fun y => Rel X_ y) 0 t."
    )


@pytest.mark.filterwarnings("error:.*another, equal formula")
def test_coq_accepts_printed_formulas_of_each_kind(coq_with_reals):
    A, B = d.variables("A B")
    dead, sure = d.Component("D", d.Bernoulli("0.1")), d.Component("F", d.Fixed(5))
    swapped = prove(d.cold_spare(X, Y) * A, A * d.cold_spare(Y, X))
    blocks = [
        d.cold_spare(Y @ Z, X),
        d.spare_states(X, main=Y, dormancy="0.3")[0] * A + Y * B,
        A * X * Y * (X >> Y),
        d.series(*d.shared_spares([A, B], [X], dormancy=1)),
        (X >> d.ALWAYS) * d.cold_spare(Y + Y, Z) * (A @ A),
        d.warm_spare(A + dead, X, dormancy="1/3"),
        d.k_of_n(2, A, B * Z, d.warm_spare(sure, X, dormancy="0.5")),
        d.network([(0, 1, A), (0, 2, B), (1, 2, Z), (1, 3, X << Y), (2, 3, dead)], terminals=[0, 3]),
    ]
    sources = [*(d.formula(block).to_coq() for block in blocks), d.formula(swapped.rhs).to_coq(swapped)]
    run = coq_with_reals("".join(f"Module Case{n}.\n{source}End Case{n}.\n" for n, source in enumerate(sources)))
    assert run.returncode == 0, run.stderr


def test_coq_rejects_a_misprinted_integral(coq_with_reals):
    source = d.formula(d.warm_spare(Y, X, dormancy="0.3")).to_coq()
    assert "t - 0.7 * y" in statement(source)
    assert coq_with_reals(source.replace("t - 0.7 * y", "t - 0.6 * y")).returncode


def with_densities():
    """The theorems for a spare with laws of its own, and a false one whose proof Coq must reject."""
    active, dormant = d.spare_states(X, main=Y, dormant=d.Exponential(2), active=lambda y: d.Exponential(1 + y))
    serving, waiting = active >> Y, Y >> dormant
    sources = [d.formula(block).to_coq() for block in (serving * waiting, waiting * serving, serving)]
    theorems = [source[source.index("Theorem reliability_formula") :] for source in sources]
    false = theorems[-1].replace("(f_active y) y t", "(f_active y) 0 t").replace("exact", "Fail exact")
    theorems.append(false.replace("Qed.", "Abort."))
    return "".join(text.replace("reliability_formula", f"spare{n}") for n, text in enumerate(theorems))


def test_a_spare_with_laws_of_its_own_reaches_the_papers_theorem():
    active, dormant = d.spare_states(X, main=Y, dormant=d.Exponential(2), active=lambda y: d.Exponential(1 + y))
    stated = statement(d.formula((active >> Y) * (Y >> dormant)).to_coq())
    assert "has_conditional_density X_a_ Y_ f_active t ->" in stated
    with pytest.raises(d.UnsupportedError, match="dormant="):
        d.formula(Z * active).to_coq()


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


def test_another_formula_is_proved_with_a_warning_where_the_printed_one_has_no_theorem(coq_with_reals):
    block = d.warm_spare(d.Component("F", d.Fixed(5)) * Y, X, dormancy="1/3")
    with pytest.warns(d.ModelWarning, match="another, equal formula"):
        source = d.formula(block).to_coq()
    run = coq_with_reals(source)
    assert run.returncode == 0, run.stderr
