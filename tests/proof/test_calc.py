import pytest

import drbd_dsl as d
from drbd_dsl.proof import LAWS, Calc, Counterexample, earlier, no_later, prove

A, B, C, X, Y = d.variables("A B C X Y")


def test_steps_chain():
    calc = Calc((A >> B) * (A >> C) + A * B).rw("after_and_distrib", reverse=True)
    assert repr(calc) == "Calc: ⊢ (A >> B) * (A >> C) + A * B = (A >> (B * C)) + A * B"
    theorem = calc.rw(LAWS["or_comm"]).eq((A >> (C * B)) * d.NEVER).simp().qed()
    assert (theorem.lhs, theorem.rhs) == ((A >> B) * (A >> C) + A * B, A >> (C * B))
    assert theorem.replay() == theorem


def test_rw_takes_the_outermost_leftmost_match_wherever_it_occurs():
    assert Calc((A * B) * C).rw("and_comm").qed().rhs == C * (A * B)
    assert Calc(A * B + (B * C >> A * B)).rw("and_comm").qed().rhs == B * A + (B * C >> B * A)
    shared = A * B
    assert Calc(shared + (B * C >> shared)).rw("and_comm").qed().rhs == B * A + (B * C >> B * A)
    assert Calc(A * B + B * C).rw("and_comm", where={"Y": C}).qed().rhs == A * B + C * B


def test_rw_needs_a_value_for_each_variable():
    with pytest.raises(d.ModelError, match='no value to "Y"'):
        Calc(A).rw("or_absorb", reverse=True)
    assert Calc(A).rw("or_absorb", reverse=True, where={"Y": B}).qed().rhs == A + A * B


def test_a_part_with_a_lifetime_matches_only_itself():
    pump = d.Component("pump", d.Exponential(1))
    assert Calc(A * B + pump * C).rw(prove(pump * X, X * pump)).qed().rhs == A * B + C * pump


def test_hypotheses_are_used_and_gathered():
    assert str(Calc(A * B, assuming=earlier(A, B)).eq(A).qed()) == "earlier(A, B) ⊢ A * B = A"
    conditional = prove(X * Y, X, assuming=no_later(X, Y))
    assert str(Calc(A * B + C).rw(conditional).qed()) == "no_later(A, B) ⊢ A * B + C = A + C"
    with pytest.raises(d.ModelError, match="no times meet"):
        Calc(A * B, assuming=earlier(B, A)).rw(conditional)


def test_rw_goes_into_spares_but_not_paced_blocks():
    assert Calc(d.cold_spare(A * B, C)).rw("and_comm").qed().rhs == d.cold_spare(B * A, C)
    with pytest.raises(d.ModelError, match="nothing in it matches"):
        Calc(d.load_sharing(A * B, C)).rw("and_comm")
    with pytest.raises(d.ModelError, match="also used bare"):
        Calc(d.hot_spare(A, B) * d.spare_states(B, main=A, dormancy=1)[0]).rw(prove(d.hot_spare(Y, X), X + Y))


def test_a_failed_step_shows_the_goal_and_why_and_changes_nothing():
    calc = Calc(A + B).rw("or_comm")
    with pytest.raises(d.ModelError, match=r"step 2 fails on B \+ A: nothing in it matches .* X \* Y = Y \* X"):
        calc.rw("and_comm")
    with pytest.raises(Counterexample, match=r"(?s)B \+ A = A is false: with .*step 2"):
        calc.eq(A)
    with pytest.raises(d.ModelError, match="no law named 'and_com'"):
        calc.rw("and_com")
    with pytest.raises(d.ModelError, match="for some of X, Y"):
        calc.rw("or_comm", where={"Q": A})
    assert calc.qed().rhs == B + A
