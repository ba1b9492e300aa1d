"""`outlasts`, the arithmetic of waiting, and their export."""

import itertools
import pickle
import random
import re
import sys
from collections import Counter
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import Standby
from drbd_dsl.proof import LAWS, Calc, Counterexample, earlier, instantiate, kernel, no_later, outlasts, prove, to_coq
from drbd_dsl.proof.cases import Cases
from drbd_dsl.proof.logic import Logic
from examples.shuffle_exchange import shuffle_exchange
from tests.proof.equations import INF, OPERATORS, all_times, block, mutated, parts, some_times, tree, value

X, Y, Z, A, B = d.variables("X Y Z A B")
MAINS, SPARES = parts(24)[:12], parts(24)[12:]


@pytest.fixture(autouse=True)
def no_z3(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)


def warm(main, *spares, dormancy="0.3"):
    return d.warm_spare(main, *spares, dormancy=dormancy)


def pool(*spares, dormancy):
    return d.series(*d.shared_spares([A, B], spares, dormancy=dormancy))


def refuted(better, worse, **keywords):
    with pytest.raises(Counterexample, match=r"≥ .* is false") as caught:
        outlasts(better, worse, **keywords)
    found = caught.value
    assert d.failure_time(better, found.times) == found.lhs_time < found.rhs_time == d.failure_time(worse, found.times)


ORDERS = {
    "the paper's network": (shuffle_exchange(spares=True), shuffle_exchange(spares=False)),
    "colder": (warm(X, Y, dormancy="0.1"), warm(X, Y, dormancy="1/3")),
    "cold over hot": (d.cold_spare(X, Y), X + Y),
    "colder in a row": (warm(X, *SPARES[:6], dormancy="0.1"), warm(X, *SPARES[:6])),
    "colder in every stage": (d.series(*map(d.cold_spare, MAINS, SPARES)), d.series(*map(warm, MAINS, SPARES))),
    "roles swapped": (d.parallel(*MAINS) * d.cold_spare(X, Y), warm(Y, X) * d.parallel(*MAINS)),
    "another spare": (warm(X, Z, Y, A), warm(X, Y, A)),
    "another in a pool": (pool(X, Y, dormancy="0.3"), pool(X, dormancy="0.3")),
    "a colder pool": (pool(X, dormancy=0), pool(X, dormancy="0.3")),
    "spares of parts over a spare system": (
        d.series(*map(d.cold_spare, MAINS[:5], SPARES)),
        d.cold_spare(d.series(*MAINS[:5]), d.series(*SPARES[:5])),
    ),
    "no switch": (d.cold_spare(X, Y), d.switched_spare(X, Y, switch=Z, dormancy="0.2")),
    "a lower vote": (d.k_of_n(5, *MAINS), d.k_of_n(6, *reversed(MAINS))),
    "after": (d.series(*(X >> main for main in MAINS)), X),
}


@pytest.mark.parametrize(("better", "worse"), ORDERS.values(), ids=ORDERS)
def test_an_order_holds_and_its_converse_is_refuted(better, worse):
    theorem = outlasts(better, worse)
    assert (theorem.lhs, theorem.relation, theorem.rhs, theorem.hypotheses) == (better, "≥", worse, ())
    for times in some_times(random.Random(0), better, worse):
        assert d.failure_time(better, times) >= d.failure_time(worse, times)
    refuted(worse, better)


def test_random_orders_agree_with_brute_force():
    rng, verdicts = random.Random(0), Counter()
    for _ in range(150):
        better = tree(rng, "XYZ", 2)
        worse = mutated(rng, better, "XYZ")
        true = all(value(better, times) >= value(worse, times) for times in all_times("XYZ"))
        verdicts[true] += 1
        (outlasts if true else refuted)(block(better), block(worse))
    assert min(verdicts[True], verdicts[False]) > 30


def waiting(rng, depth):
    """A random term with spares, and its time as a function of the lives."""
    if not depth:
        name = rng.choice("XYZ")
        return d.Component(name), lambda lives: lives[name]
    (main, main_time), (life, life_time) = waiting(rng, depth - 1), waiting(rng, rng.randrange(depth))
    if rng.random() < 0.5:
        kind = rng.choice(["*", "+", ">>", "<<", "@", ">="])
        return OPERATORS[kind][0](main, life), lambda lives: OPERATORS[kind][1](main_time(lives), life_time(lives))
    speed = rng.choice([Fraction(0), Fraction(1, 2)])

    def time(lives):
        switch, age = main_time(lives), life_time(lives)
        return min(age / speed if speed else INF, age + (1 - speed) * switch) if age else 0

    return Standby(life, main, speed), time


def test_arithmetic_agrees_with_the_definition_of_waiting():
    rng, verdicts = random.Random(0), Counter()
    grid = [dict(zip("XYZ", lives)) for lives in itertools.product([0, 1, 2, 3, 4, INF], repeat=3)]
    for _ in range(120):
        (better, better_time), (worse, worse_time) = waiting(rng, 2), waiting(rng, 1)
        cases = Cases(better + worse, better, ())
        verdicts[cases.refutation is None] += 1
        if cases.refutation is None:
            assert all(better_time(lives) >= worse_time(lives) for lives in grid)
        else:
            lives = {cases.nodes.terms[atom].name: life for atom, life in cases.refutation.items()}
            assert better_time(lives) < worse_time(lives)
    assert min(verdicts[True], verdicts[False]) > 10


def test_logic_agrees_with_brute_force():
    rng, verdicts = random.Random(0), Counter()

    def static(depth):
        kind = rng.choice(["*", "+", "vote"])
        return (
            (kind, *(static(depth - 1) for _ in range(2 + (kind == "vote")))) if depth else rng.choice([*"XYZ", 0, INF])
        )

    for _ in range(100):
        lhs, rhs, low, high = static(2), static(1), static(0), static(1)
        cases = [times for times in all_times("XYZ") if value(low, times) <= value(high, times)]
        true = all(value(lhs, times) == value(rhs, times) for times in cases)
        verdicts[true] += 1
        proved = Logic(block(lhs), block(rhs), [no_later(block(low), block(high))]).refutation is None
        assert proved == true
    assert min(verdicts[True], verdicts[False]) > 15


def test_arithmetic_finds_a_counterexample_that_chance_would_miss():
    active, _ = d.spare_states(Y, main=X, dormancy="1/977")
    refuted((active @ Z) + (X >> d.ALWAYS), d.NEVER)


def test_an_order_is_no_equation():
    order = outlasts(X + Y, X)
    assert str(order) == "⊢ X + Y ≥ X"
    assert order != prove(X + Y, X, assuming=no_later(Y, X)) != outlasts(X + Y, X, assuming=no_later(Y, X))
    for misuse in (
        lambda: kernel.symm(order),
        lambda: kernel.trans(order, kernel.refl(X)),
        lambda: kernel.congruence((X + Y) << Z, [order, kernel.refl(Z)]),
        lambda: kernel.substitute(LAWS["and_self"], {}, order),
        lambda: kernel.order(LAWS["or_comm"]),
        lambda: kernel.order(LAWS["and_self"]),
        lambda: kernel.absorption(LAWS["or_self"]),
        lambda: kernel.logic(X * Y, X),
        lambda: kernel.arithmetic(warm(X, Y), warm(Y, X)),
    ):
        with pytest.raises(d.ModelError, match="does not apply"):
            misuse()
    with pytest.raises(d.ModelError, match="gives an order"):
        d.formula(X).to_coq(order)


def test_orders_pickle_and_specialise():
    theorem = outlasts(*ORDERS["roles swapped"])
    assert {"logic", "arithmetic"} <= {step.rule for step in theorem.derivation()}
    assert pickle.loads(pickle.dumps(theorem)) == theorem
    special = instantiate(outlasts(d.cold_spare(X, Z), d.cold_spare(Y, Z), assuming=no_later(Y, X)), {"Y": A * B})
    assert str(special) == "no_later(A * B, X) ⊢ cold_spare(X, Z) ≥ cold_spare(A * B, Z)"


def test_calc_chains_orders_with_equations():
    colder = outlasts(d.cold_spare(X, Y), warm(X, Y))
    calc = Calc(A * d.cold_spare(B, Z)).eq(d.cold_spare(Z, B) * A).rw(colder).rw("and_comm").outlasts(A * B)
    assert str(calc.qed()) == "⊢ A * cold_spare(B, Z) ≥ A * B"
    with pytest.raises(d.ModelError, match="can't be reversed"):
        Calc(warm(A, B)).rw(colder, reverse=True)
    with pytest.raises(Counterexample):  # A is less often first once the spare lasts less long
        Calc(A << d.cold_spare(X, Y)).rw(colder)


def test_coq_accepts_orders_and_their_corollaries(coq_with_reals):
    names = ["colder", "roles swapped", "another spare", "no switch", "a lower vote"]
    theorems = [
        *(outlasts(*ORDERS[name]) for name in names),
        outlasts(d.k_of_n(2, d.cold_spare(X, Y), A, B), d.k_of_n(2, B, A, warm(Y, X, dormancy="1.5e-7"))),
        outlasts(warm(X, *parts(40)), warm(X, *parts(39))),
        outlasts(d.cold_spare(X, Z), d.cold_spare(Y, Z), assuming=[earlier(Y, X), no_later(Z, d.NEVER)]),
        Calc(A + d.load_sharing(X, Y)).rw("or_comm").outlasts(A).qed(),
        prove(d.cold_spare(X, Y), d.cold_spare(Y, X)),
    ]
    source = to_coq(*theorems, LAWS["and_comm"])
    assert not re.search(r"(?i)admit|axiom\b|parameter|conjecture", source)
    assert len(re.findall("^Corollary", source, re.MULTILINE)) == len(theorems) - 1
    run = coq_with_reals(source)
    assert run.returncode == 0, run.stderr


def test_the_export_ends_with_the_corollary():
    source = to_coq(outlasts(d.cold_spare(X, Y), warm(Y, X)))
    assert source[source.rindex("Corollary") : source.rindex("\nProof.")].splitlines() == [
        "Corollary theorem_1_reliability (space : Space) (X_ Y_ : life space) :",
        "  let better := (cold_spare X_ Y_)%life in",
        "  let worse := (warm_spare 0.3 Y_ X_)%life in",
        "  forall t, Rel worse t <= Rel better t.",
    ]


@pytest.mark.parametrize(
    ("true", "false", "objection"),
    [("outlasts better worse.", "outlasts worse better.", "expected to have"), (r"\b0\.1\b", "0.9", "Waiting.settled")],
    ids=["the converse", "warmer throughout"],
)
def test_coq_rejects_a_false_order(true, false, objection, coq_with_reals):
    theories, derivation = to_coq(outlasts(*ORDERS["colder"])).split("Section Theorems.")
    run = coq_with_reals(f"{theories}Section Theorems.{re.sub(true, false, derivation)}")
    assert run.returncode != 0
    assert objection in " ".join(run.stderr.split())
