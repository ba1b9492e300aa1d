"""A form in symbols, with other numbers put into it, is the form of the model with those numbers."""

import pickle

import pytest
import sympy

import drbd_dsl as d
from drbd_dsl import Component, Exponential, Parameter

a, b, k = Parameter("a", 1), Parameter("b", 1), Parameter("k", 0)
A, B, C = Component("A", Exponential(a)), Component("B", Exponential(b)), Component("C", Exponential(2 * a))
OTHERS = {"a": sympy.Rational(2, 3), "b": sympy.Integer(5), "k": sympy.Rational(1, 7)}


def moved(block):
    return d.substitute(block, {name: str(OTHERS[name]) for name in d.parameters(block)})


@pytest.mark.parametrize(
    "block",
    [
        (A + B) * Component("P", d.Bernoulli(k)),
        d.warm_spare(A, B, C, dormancy=k) * Component("D", Exponential(3)),
        d.cold_spare(A, Component("G", d.Gamma(shape=2, scale=b)), fails_to_start=k),
        d.parallel(*d.common_cause(*d.copies(2, "line", Component("M", Exponential.from_mttf(a))), beta=k)),
    ],
)
def test_a_closed_form_keeps_its_parameters(block):
    form = pickle.loads(pickle.dumps(d.closed_form(block)))
    assert sympy.expand(form.to_sympy().subs(OTHERS) - d.closed_form(moved(block)).to_sympy()) == 0
    assert form.evaluate(1) == pytest.approx(d.reliability(block, 1), rel=1e-14)


def test_names_stay_names():
    odd = Component("A", Exponential(Parameter("pump rate", 1) + Parameter("t", 1) + Parameter("lambda", 1)))
    form = d.closed_form(odd)
    assert form.text == "exp(-t*(lambda_ + pump_rate + t_))"
    assert r"\mathrm{pump\ rate}" in form.latex


def test_what_is_no_rational_function_stays_at_its_value():
    with pytest.warns(d.ModelWarning, match="shows the parameters' values"):
        assert d.closed_form(Component("A", Exponential(Parameter("a", 4) ** 0.5))).text == "exp(-2*t)"


def test_a_formula_keeps_dormancies_and_speeds():
    X, Y, Z = d.variables("X Y Z")
    shown = d.formula(d.warm_spare(Y, X, dormancy=k))
    assert "F_X(t - (1 - k)*y) - F_X(k*y)" in shown.text
    assert 'the spare "X" ages k times as fast' in shown.hypotheses[-1]
    block = d.paced(d.warm_spare(Y, X, dormancy=k / 3) + Z, d.pace(Z, speed=b + k, start=Y))
    assert d.formula(block).to_sympy().subs(OTHERS) == d.formula(moved(block)).to_sympy()
