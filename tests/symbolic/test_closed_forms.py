"""Closed forms, against sums derived for each case and against the engine."""

import math
import random
from fractions import Fraction

import pytest
import sympy

import drbd_dsl as d
from drbd_dsl import Bernoulli, Component, Exponential, Gamma, Weibull, closed_form
from drbd_dsl.engine.limits import Limits
from examples.drive_by_wire import drive_by_wire
from tests import models


def parts(*rates):
    return [Component(f"P{n}", Exponential(rate)) for n, rate in enumerate(rates)]


def test_known_sums():
    a, b = parts(1, 2)
    for block, terms in [
        (a + b, [(1, 0, 1), (1, 0, 2), (-1, 0, 3)]),
        (a * (a + b), [(1, 0, 1)]),
        (a >> b, [(Fraction(1, 3), 0, 0), (1, 0, 1), (Fraction(-1, 3), 0, 3)]),
        (d.cold_spare(a, b), [(2, 0, 1), (-1, 0, 2)]),
        (d.cold_spare(*parts(3, 3, 3)), [(1, 0, 3), (3, 1, 3), (Fraction(9, 2), 2, 3)]),
        (d.k_of_n(2, *parts(1, 1, 1)), [(3, 0, 2), (-2, 0, 3)]),
        (a + Component("D", Bernoulli("0.25")), [(Fraction(3, 4), 0, 0), (Fraction(1, 4), 0, 1)]),
        (d.ALWAYS, []),
        (d.NEVER, [(1, 0, 0)]),
    ]:
        assert list(closed_form(block).terms) == terms
    assert closed_form(d.cold_spare(*parts(3, 3, 3))) == closed_form(Component("E", Gamma(shape=3, scale="1/3")))


def test_printing():
    found, t = closed_form(drive_by_wire()), sympy.Symbol("t")
    assert str(found) == "exp(-0.0023*t) + 0.001*t*exp(-0.0033*t)"
    assert found.latex == r"e^{-0.0023\,t} + 0.001\,t\,e^{-0.0033\,t}"
    assert found.to_sympy() == sympy.exp(-23 * t / 10_000) + t * sympy.exp(-33 * t / 10_000) / 1000
    assert str(closed_form(d.ALWAYS)) == "0"


def test_random_models_agree_with_the_engine():
    for seed in range(60):
        block = models.random_model(random.Random(seed), models.exponential_or_dead, parts=3, steps=3)
        found, expected = closed_form(block), d.reliability(block, 2, digits=25)
        assert abs(Fraction(str(found.evaluate(2, digits=25))) - Fraction(str(expected))) < 2e-25, seed
        assert eval(found.text, {"exp": math.exp, "t": 2}) == pytest.approx(float(expected), abs=1e-8)


def test_evaluation_survives_cancelling():
    found = closed_form(d.cold_spare(*parts(1, 1 + Fraction(1, 10**100))))
    assert str(found.evaluate(1, digits=20)) == "0.73575888234288464319"  # 2/e
    assert (found.evaluate(0), found.evaluate(0).error) == (1, 0)
    with pytest.raises(d.PrecisionError, match="underflows"):
        found.evaluate("1e30")


def test_refusals():
    a, b = parts(1, 2)
    for block, message in [
        (a * Component("worn", Weibull(shape=2, scale=1)), 'unlike "worn";'),
        (d.load_sharing(a, b, exponent="0.5"), "irrational"),
        (d.parallel(*parts(*(2**n for n in range(40)))), "too many terms"),
    ]:
        with pytest.raises(d.UnsupportedError, match=message):
            closed_form(block, limits=Limits(nodes=5000))
    with pytest.raises(d.ModelError, match='no lifetime for "X"'):
        closed_form(Component("X"))
