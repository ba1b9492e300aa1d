import random
import re

import pytest

import drbd_dsl as d
from drbd_dsl.proof import LAWS, Calc, distinct, earlier, equal, instantiate, no_later, one_state, prove, simp, to_coq
from tests.models import random_model
from tests.proof.equations import beyond_rewriting, cluttered, parts

X, Y, Z, A, B = d.variables("X Y Z A B")


def accepted(coqc, *theorems):
    source = to_coq(*theorems)
    assert not re.search(r"(?i)admit|axiom|parameter|conjecture", source)
    names = re.findall(r"^Theorem (\w+)", source, re.MULTILINE)
    run = coqc(f"{source}Definition everything := (tt, {', '.join(names)}).\nPrint Assumptions everything.\n")
    assert (run.returncode, run.stdout.strip(), run.stderr) == (0, "Closed under the global context", "")
    return names


def test_coq_accepts_every_law(coqc):
    assert accepted(coqc, *LAWS.values()) == list(LAWS)


def test_coq_accepts_simp_on_100_parts(coqc):
    theorem = simp(cluttered(random.Random(0), 100))
    assert theorem.rhs != theorem.lhs
    assert accepted(coqc, theorem) == ["theorem_1"]


def test_coq_accepts_a_users_theorems(coqc):
    active, dormant = d.spare_states(X, main=Y, dormancy="0.3")
    hypotheses = [distinct(active, dormant, Y), one_state(active, dormant)]
    warm = prove(d.warm_spare(Y, X, dormancy="0.3"), (active >> Y) * (Y >> dormant), assuming=hypotheses)
    shared, big = d.load_sharing(X, Y), d.parallel(*parts(20))
    theorems = [
        warm,
        instantiate(warm, {"Y": A * B, "X": d.load_sharing(X, Z)}),
        prove(d.cold_spare(Y, X), d.spare_states(X, main=Y, dormancy=0)[0] >> Y, assuming=earlier(d.ALWAYS, X)),
        prove(d.hot_spare(Y, X), X + Y),
        prove(d.cold_spare(A * (B + Z), X), d.cold_spare(A * B + A * Z, X)),
        prove(d.k_of_n(2, X, Y, Z), X * Y + X * Z + Y * Z),
        prove(d.NEVER >> d.ALWAYS, d.NEVER),
        prove(big * (X + Y), big * X + big * Y),
        instantiate(prove(shared * A + A, A), {"X": X * Z}),
        instantiate(prove(X + Z, Y + Z, assuming=[equal(X, Y), distinct(X, Y, Z), equal(X, Y)]), {"Y": X}),
        Calc(A * B + Z).rw(prove(X * Y, X, assuming=no_later(X, Y))).rw("or_comm", reverse=True).qed(),
        prove(X >> d.series(*parts(12)), d.series(*(X >> part for part in parts(12)))),
        prove(X << d.k_of_n(2, *parts(9)), d.k_of_n(8, *(X << part for part in parts(9)))),
        prove(d.k_of_n(1, *parts(20)) * X, big * X * Y, assuming=earlier(X, Y)),
        *(simp(random_model(random.Random(seed), parts=3, steps=6)) for seed in range(25)),
    ]
    assert len(accepted(coqc, *theorems)) == len(theorems)


def test_coq_accepts_terms_that_are_huge_as_trees(coqc):
    p = parts(40)
    chain = d.cold_spare(X * X, *p)
    pool = d.series(*d.shared_spares([X * X, *p[:3]], p[3:6], dormancy="0.5"))
    theorems = [simp(chain), simp(pool), Calc(chain * A).rw(prove(Y * A, Y, assuming=no_later(Y, A))).qed()]
    assert len(accepted(coqc, *theorems)) == 3
    assert re.search(r"\(\* v \d+%N is P39_ \*\)", to_coq(theorems[0]))


def test_names_stay_names(coqc):
    names = ["x. Admitted. (*", "forall", "AND", "T", "v", "é", "泵", "a b", "a_b", "a-b", "1", '"*)', "ſ", "_"]
    blocks = [d.Component(name) for name in names]
    source = to_coq(theorem := simp(d.series(*blocks, *blocks)))
    assert len(set(re.search(r"Theorem theorem_1 \((.*) : T\)", source)[1].split())) == len(names)
    assert accepted(coqc, theorem, LAWS["and_comm"], prove(X * Y, Y * X)) == ["theorem_1", "and_comm"]


def test_coq_rejects_a_falsified_statement(coqc):
    source = to_coq(LAWS["after_after"])
    true, misprinted = "= (OR (OR (AFTER X_ Y_)", "= (AND (OR (AFTER X_ Y_)"
    assert source.count(true) == 1
    run = coqc(source.replace(true, misprinted))
    assert run.returncode != 0
    assert "expected to have type" in " ".join(run.stderr.split())


def test_coq_checks_the_orderings_itself(coqc):
    # Falsified throughout, the derivation still fits together, and only the decision step can object.
    prelude, derivation = to_coq(LAWS["and_self"]).split("(* The derivations")
    run = coqc(f"{prelude}(*{derivation.replace('AND', 'AFTER')}")
    assert run.returncode != 0
    assert "checked 1" in run.stderr


def test_coq_checks_a_large_static_equation_itself(coqc):
    prelude, derivation = to_coq(prove(d.k_of_n(1, *parts(12)), d.parallel(*parts(12)))).split("(* The derivations")
    run = coqc(f"{prelude}(*{derivation.replace('K_OF_N 1', 'K_OF_N 2').replace('Votes 1', 'Votes 2')}")
    assert run.returncode != 0
    assert "Circuits.tautology" in run.stderr


def test_a_dormancy_is_written_as_it_is():
    third = d.warm_spare(d.warm_spare(X, Y, dormancy="0.3"), Z, dormancy="1/3")
    statement = to_coq(prove(third * X, X)).partition("Theorem theorem_1")[2]
    assert "(STANDBY 0.3 X_ Y_)" in statement
    assert "(STANDBY (1 # 3) (OR" in statement


def test_what_cannot_be_exported_is_refused():
    shared = X
    for _ in range(40):
        shared = shared * shared
    with pytest.raises(d.UnsupportedError, match="symbols"):
        to_coq(prove(shared, X))
    with pytest.raises(d.ModelError, match="give theorems"):
        to_coq(list(LAWS.values()))
    pytest.importorskip("z3")
    with pytest.raises(d.UnsupportedError, match="Z3 leaves no proof"):
        to_coq(prove(*beyond_rewriting()))
