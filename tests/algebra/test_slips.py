"""A slip in the paper's expression is warned of, with the form intended. Sound models stay silent."""

import itertools
import math
import pickle
import warnings

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.block import Operation, Operator, _unflatten
from drbd_dsl.algebra.terms import SpareState

A, B, X, Y, Z = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABXYZ", 1))
Xa, Xd = d.spare_states(X, main=Y, dormancy="0.3")
Q = (Xa >> Y) * (Y >> Xd)
Za, Zd = d.spare_states(Z, main=Q, dormancy="0.5")
Ba, Bd = d.spare_states(B, main=A * Z, dormancy="0.5")
Ca, Cd = d.spare_states(X, main=Y, dormancy=0)


def warnings_of(block, ask=d.reliability):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask(block, 1)
    assert {warning.filename for warning in caught} <= {__file__}
    return [str(warning.message) for warning in caught if "copies" not in str(warning.message)]


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        ((Xd >> Y) * (Y >> Xa), "can never fail"),
        ((Xa >> Y) * (Xd >> Y), "can never fail"),
        ((Xa << Y) * (Y << Xd), "can never fail"),
        ((Xa >> Y) + (Y >> Xd), "can never fail"),
        (Xa >> Y * Y >> Xd, "can never fail.*brackets"),
        ((Xa >> Z) * (Z >> Xd), "never against its own main, Y"),
        ((Xa >> Y) * (Z >> Xd), "never against its own main, Y"),
        (Xa >> Y, "dies waiting"),
        (d.spare_states(d.Component("X", d.Bernoulli("0.1")), main=Y, dormancy=0)[0] >> Y, "dies waiting"),
        ((Y + Xa) * A, "dies waiting"),
    ],
)
def test_a_slip_is_shown_the_form_intended(block, cause):
    with pytest.warns(d.ModelWarning, match=rf"(?=.*{cause}).*\(Xa >> Y\) \* \(Y >> Xd\)") as caught:
        d.reliability(block, 1)
    assert len(caught) == 1


def test_the_form_is_written_with_the_users_own_names():
    (message,) = warnings_of((Bd >> A * Z) * (A * Z >> Ba))
    assert message.startswith("Bd >> (A * Z) can never fail")
    assert message.endswith("(Ba >> (A * Z)) * ((A * Z) >> Bd)")
    assert "can never fail" in warnings_of((Za >> Q) * (Zd >> Q))[0]
    assert "pump/Xd >> pump/Y can never fail" in warnings_of(d.subsystem("pump", (Xd >> Y) * (Y >> Xa)) * A)[0]


@pytest.mark.parametrize(
    "ask", [d.unreliability, d.enclose, lambda q, _: d.mttf(q * A), lambda q, _: d.simulate(q, 10, seed=0)]
)
def test_each_numeric_question_warns(ask):
    (message,) = warnings_of(Xa >> Y, ask)
    assert "dies waiting" in message


@pytest.mark.parametrize(
    "block",
    [
        Q,
        Xa,
        Xd,
        Y + Xa * Xd,
        (Xa * Xd) >> A,
        Q * (Xa >> A),
        (Za >> Q) * (Q >> Zd),
        (Ba >> Z * A) * (Z * A >> Bd),
        Ca >> Y,
        (Ca >> Y) * (Y >> Cd),
        A >> d.NEVER,
        (A * B) @ (A * Z),
        d.switched_spare(Y, X, Z, switch=A, dormancy="0.5"),
        d.series(*d.mutually_exclusive(A * Z, B * Z, X)),
    ],
)
def test_a_sound_model_is_silent(block):
    assert warnings_of(block) == []


def test_the_orders_that_a_reader_wrote_are_not_the_users_slips(tmp_path):
    events = "A lambda=1; B lambda=2;"
    (tmp_path / "t.dft").write_text(f"toplevel T; T or P B; P por G A; G and A B; {events}")
    assert warnings_of(d.load(tmp_path / "t.dft")) == []


def test_an_order_is_warned_of_exactly_if_no_times_make_it_fail():
    lives = [dict(zip("AB", pair)) for pair in itertools.product([1, 2, math.inf], repeat=2)]
    for outer, inner in itertools.product(set(Operator) - {Operator.AND, Operator.OR}, Operator):
        for block in Operation(outer, A, Operation(inner, A, B)), Operation(outer, Operation(inner, B, A), A):
            never = all(d.failure_time(block, times) == math.inf for times in lives)
            assert bool(warnings_of(block)) == never, block


def test_the_states_keep_their_types():
    assert (type(Xa), type(Xd)) == (d.Active, d.Dormant)
    assert type(pickle.loads(pickle.dumps(Xa))) is d.Active
    assert type(d.substitute(Xd, {"Y": A})) is d.Dormant
    parts = [(d.Component, (part.name, part.lifetime), []) for part in (Y, X)]
    for state, is_active in (Xa, True), (Xd, False):  # as earlier releases pickled them
        assert _unflatten([*parts, (SpareState, (state.waiting, is_active), [0, 1])]) == state
