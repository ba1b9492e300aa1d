import copy
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import attrs
import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import Standby
from drbd_dsl.proof import (
    LAWS,
    Hypothesis,
    Theorem,
    distinct,
    earlier,
    equal,
    instantiate,
    kernel,
    no_later,
    prove,
    simp,
)
from drbd_dsl.proof.goal import spare_facts
from drbd_dsl.proof.orderings import _orderings
from tests.proof.equations import INF, agree, all_times, cluttered, parts

X, Y, Z = d.variables("X Y Z")
ROOT = Path(__file__).parents[2]


def test_orderings_are_all_there_once():
    # Ordered partitions of n times, with a first and a last class that may be empty.
    assert [_orderings(n).shape[1] for n in range(8)] == [1, 3, 11, 51, 299, 2163, 18731, 189171]

    def pattern(times):
        return tuple(a < b for a in times for b in times)

    listed = {pattern([0, 15, *column]) for column in _orderings(4).T.tolist()}
    assert listed == {pattern([0, INF, *times.values()]) for times in all_times("ABCD")}


@pytest.mark.parametrize("dormancy", [0, Fraction(1, 3), Fraction(1, 2)])
def test_what_the_kernel_knows_of_a_spare_is_true(dormancy):
    grid = [0, Fraction(1, 2), 1, 2, 3, INF]
    for lhs, _, rhs in spare_facts(Standby(X, Y, Fraction(dormancy))):
        for life in grid:
            for main in grid:
                age = dormancy * main if dormancy else 0
                fails = life if life in (0, INF) else life / dormancy if life <= age else main + life - age
                assert d.failure_time(Standby(X, Y, Fraction(dormancy)), {"X": life, "Y": main}) == fails
                plain = [_with_spare_as_z(side) for side in (lhs, rhs)]
                assert len({d.failure_time(side, {"X": life, "Y": main, "Z": fails}) for side in plain}) == 1


def _with_spare_as_z(block):
    if isinstance(block, Standby):
        return Z
    return block._build(block._label, tuple(map(_with_spare_as_z, block._operands)))


@pytest.mark.parametrize(
    "forge",
    [
        lambda law: Theorem(),
        lambda law: Theorem(X, Y, ()),
        lambda law: Theorem(lhs=X, rhs=Y),
        lambda law: type("Mine", (Theorem,), {}),
        lambda law: setattr(law, "rhs", Y),
        lambda law: setattr(copy.copy(law), "rhs", Y),
        lambda law: setattr(copy.deepcopy(law), "hypotheses", ()),
        lambda law: delattr(law, "hypotheses"),
    ],
)
def test_a_theorem_cannot_be_built_or_changed(forge):
    with pytest.raises(d.ModelError, match="can't be built"):
        forge(LAWS["and_self"])
    assert str(LAWS["and_self"]) == "⊢ X * X = X"


def test_evolve_makes_no_theorem():
    with pytest.raises(attrs.exceptions.NotAnAttrsClassError):
        attrs.evolve(LAWS["and_self"], rhs=Y)


@pytest.mark.parametrize("rule", [kernel.decide, kernel.z3])
@pytest.mark.parametrize("k", [0, 4])
def test_a_vote_evolved_out_of_range_is_refused(rule, k):
    with pytest.raises(d.ModelError, match="from 1 to 3"):
        rule(attrs.evolve(d.k_of_n(2, X, Y, Z), k=k), d.NEVER)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_keeps_hypotheses_and_derivation(protocol):
    theorem = instantiate(prove(X * Y, X, assuming=no_later(X, Y)), {"X": Y + Z})
    loaded = pickle.loads(pickle.dumps(theorem, protocol))
    assert str(loaded) == "no_later(Y + Z, Y) ⊢ (Y + Z) * Y = Y + Z"
    assert [step.rule for step in loaded.derivation()] == ["decide", "substitute"]


def test_an_altered_pickle_is_checked():
    saved = pickle.dumps(prove(X * Y, X, assuming=no_later(X, Y)))
    assert b"no_later" in saved
    with pytest.raises(d.ModelError, match="decide does not apply"):
        pickle.loads(saved.replace(b"no_later", b"distinct"))


def test_a_long_derivation_replays_and_pickles():
    theorem = simp(cluttered(random.Random(0), 200))
    assert len(theorem.derivation()) > 2000
    assert theorem.replay() == pickle.loads(pickle.dumps(theorem)) == theorem


def test_optimised_python_checks_as_much():
    script = """
import pickle
from drbd_dsl import DrbdError, variables
from drbd_dsl.proof import LAWS, Theorem, no_later, prove
from drbd_dsl.proof.kernel import decide, trans
X, Y = variables("X Y")
altered = pickle.dumps(prove(X * Y, X, assuming=no_later(X, Y))).replace(b"no_later", b"distinct")
for forge in (
    lambda: Theorem(X, Y), lambda: prove(X, Y), lambda: decide(X, Y), lambda: pickle.loads(altered),
    lambda: trans(LAWS["and_comm"], LAWS["or_comm"]),
):
    try:
        print(forge())
    except DrbdError:
        print("refused")
"""
    run = subprocess.run([sys.executable, "-O", "-c", script], capture_output=True, text=True, cwd=ROOT, check=True)
    assert run.stdout.split() == ["refused"] * 5


@pytest.mark.parametrize(
    ("rule", "premises", "terms"),
    [
        ("trans", ["and_comm", "or_comm"], []),
        ("congruence", ["and_self", "and_self"], [X + Y]),
        ("congruence", ["and_self"], [X * X + Y]),
        ("decide", [], [X, Y]),
        ("decide", [], [X * Y, Y * X, X * Y]),
        ("z3", [], [X, Y]),
        ("refl", [], [X, Y]),
        ("substitute", ["and_self"], [X]),
        ("sorry", [], [X, Y]),
    ],
)
def test_rules_refuse_what_does_not_fit(rule, premises, terms):
    with pytest.raises(d.ModelError, match="does not apply"):
        kernel._replay_step(rule, [LAWS[name] for name in premises], terms, [])


def test_a_premise_must_be_a_theorem():
    lookalike = attrs.make_class("Lookalike", ["lhs", "rhs", "hypotheses", "uses_z3"])(X, Y, (), False)
    with pytest.raises(d.ModelError, match="not a Theorem"):
        kernel.symm(lookalike)
    with pytest.raises(d.ModelError, match="no meaning"):
        prove(X, Y, assuming=Hypothesis("equal", (X, Y, Z)))


def test_equals_do_not_replace_equals_in_a_paced_block():
    # X * X = X, yet slowing the block X * X does not slow a bare X.
    model = d.paced(X * X, d.pace(X * X, speed="0.5"))
    body, start, until, part = model._operands
    proofs = [LAWS["and_self"], *(kernel.refl(term) for term in (start, until, part))]
    assert body == proofs[0].lhs
    with pytest.raises(d.ModelError, match="does not apply"):
        kernel.congruence(model, proofs)


def test_equals_do_not_replace_a_spare_whose_law_is_read():
    a, b = d.Component("A", d.Exponential(1)), d.Component("B", d.Exponential(2))
    active, other = (d.spare_states(spare, main=Y, dormant=d.Exponential(1))[0] for spare in (a, b))
    times = {"A": 2, "B": 2, "Y": 1}
    assert d.failure_time(active, times) != d.failure_time(other, times)
    with pytest.raises(d.ModelError, match="does not apply"):
        kernel.congruence(active, [kernel.refl(Y), prove(a, b, assuming=equal(a, b))])


def test_hypotheses_follow_every_rule():
    ordered = prove(X * Y, X, assuming=earlier(X, Y))
    assert str(instantiate(ordered, {"X": Y, "Y": X})) == "earlier(Y, X) ⊢ Y * X = Y"
    assert kernel.symm(ordered).hypotheses == (earlier(X, Y),)
    assert kernel.trans(LAWS["and_comm"], instantiate(ordered, {"X": Y, "Y": X})).hypotheses == (earlier(Y, X),)
    assert kernel.congruence(X * Y + X * Y, [ordered, ordered]).hypotheses == (earlier(X, Y),)


def test_only_the_hypothesis_that_is_proved_is_discharged():
    general = prove(X + Z, Y + Z, assuming=[equal(X, Y), distinct(X, Z)])
    proof = prove(X, Y, assuming=[no_later(X, Y), no_later(Y, X)])
    assert kernel.substitute(general, {}, proof).hypotheses == (distinct(X, Z), no_later(X, Y), no_later(Y, X))
    assert kernel.substitute(general, {}, LAWS["and_self"]).hypotheses == general.hypotheses


def test_substitution_reaches_into_spares_and_paced_blocks():
    a, b = parts(2)
    shared = d.load_sharing(X, Y)
    special = instantiate(prove(shared * shared + d.hot_spare(a, b), shared + a + b), {"X": X * Z, "P1": d.ALWAYS})
    assert special.rhs == d.load_sharing(X * Z, Y) + a + d.ALWAYS
    assert agree(special, all_times(["X", "Y", "Z", "P0"])[::7])


def test_substitution_must_leave_models():
    with pytest.raises(d.ModelError, match="waits on itself"):
        instantiate(prove(d.hot_spare(Y, X), X + Y), {"X": Y})
    with pytest.raises(d.ModelError, match='no part named "W"'):
        instantiate(LAWS["and_comm"], {"W": X})
    timed = instantiate(LAWS["and_self"], {"X": d.Exponential(1)})
    assert timed.rhs == d.Component("X", d.Exponential(1))
