"""Generic formulas, against the paper's theorems, brute force and the engine."""

import itertools
import math
import random
import re
from fractions import Fraction

import pytest
import sympy

import drbd_dsl as d
from drbd_dsl import Bernoulli, Component, Exponential, Fixed, Gamma, Uniform, Weibull, formula
from drbd_dsl.engine.limits import Limits
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange
from tests import models

A, B, C, D, X, Y = d.variables("A B C D X Y")
t, y = sympy.symbols("t y")


def law(kind, name, age=t):
    return sympy.Function(f"{kind}_{name}")(age)


def papers_spare(main, spare):
    active = f"∫[0, t] f_{main}(y)*∫[y, t] f_{{{spare}_a|{main}=y}}(x) dx dy"
    return f"1 - {active} - ∫[0, t] f_{main}(y)*F_{{{spare}_d}}(y) dy"


def test_the_papers_operators_and_spares():
    Xa, Xd = d.spare_states(X, main=Y, dormancy="0.3")
    for block, expected in [
        (X * Y, "R_X(t)*R_Y(t)"),
        (X + Y, "1 - (1 - R_X(t))*(1 - R_Y(t))"),
        (d.hot_spare(X, Y), "1 - (1 - R_X(t))*(1 - R_Y(t))"),
        (X >> Y, "1 - ∫[0, t] f_X(y)*F_Y(y) dy"),
        (d.inclusive_after(X, Y), "1 - ∫[0, t] f_X(y)*F_Y(y) dy"),
        (X @ Y, "1"),
        (d.cold_spare(Y, X), "1 - ∫[0, t] f_Y(y)*∫[y, t] f_{X_a|Y=y}(x) dx dy"),
        (d.warm_spare(Y, X, dormancy="0.3"), papers_spare("Y", "X")),
        ((Xa >> Y) * (Y >> Xd), papers_spare("Y", "X")),
        ((Y >> Xd) * (Xa >> Y), papers_spare("Y", "X")),
    ]:
        assert formula(block).text.split("\n")[0] == f"R(t) = {expected}"


def test_the_drive_by_wire_theorem():
    found = formula(drive_by_wire())
    assert found.text.split("\n") == [
        "R(t) = R_TF(t)*R_EF(t)*R_BCU(t)*R_{WSP(PC, SC)}(t)*R_TS(t)*R_BS(t)",
        "R_{WSP(PC, SC)}(t) = " + papers_spare("PC", "SC"),
        "∫[y, t] f_{SC_a|PC=y}(x) dx = F_SC(t - 0.5*y) - F_SC(0.5*y)",
        "F_{SC_d}(y) = F_SC(0.5*y)",
    ]
    independent, densities, spare = found.hypotheses
    assert re.findall('"(.*?)"', independent) == ["TF", "EF", "BCU", "PC", "SC", "TS", "BS"]
    assert re.findall('"(.*?)"', densities) == ["PC", "SC"]
    assert "0.5" in spare
    assert all(hypothesis in str(found) for hypothesis in found.hypotheses)
    assert float(found.evaluate(1000)) == pytest.approx(math.exp(-2.3) + math.exp(-3.3), rel=1e-14)


def test_the_shuffle_exchange_theorem():
    lines = formula(shuffle_exchange(spares=True)).text.split("\n")
    upper, lower = ("*".join(f"R_S{path}_{n}(t)" for n in range(16)) for path in (1, 2))
    assert lines[0] == f"R(t) = R_{{WSP(Y, Ys)}}(t)*(1 - (1 - {upper})*(1 - {lower}))*R_{{WSP(Z, Zs)}}(t)"
    assert {f"R_{{WSP({end}, {end}s)}}(t) = {papers_spare(end, end + 's')}" for end in "YZ"} < set(lines)


def read_back(text, chances):
    """The value of a formula without integrals, from its text alone."""
    scope = {f"R_{name}": lambda _, p=p: p for name, p in chances.items()}
    scope |= {f"F_{name}": lambda _, p=p: 1 - p for name, p in chances.items()}
    for line in reversed(text.split("\n")):
        name, body = line.split("(t) = ")
        value = eval(body, scope | {"t": None})
        scope[name] = lambda _, value=value: value
    return value


def test_shared_parts_are_not_taken_for_independent():
    for seed in range(40):
        rng = random.Random(seed)
        block = models.random_model(rng, lambda _: None, ("*", "+"), parts=6, steps=14)
        chances = {name: Fraction(rng.randint(1, 9), 10) for name in d.components(block)}
        expected = 0
        for alive in itertools.product((0, 1), repeat=len(chances)):
            if d.failure_time(block, dict(zip(chances, alive))) > 0:
                expected += math.prod(p if up else 1 - p for p, up in zip(chances.values(), alive))
        assert read_back(formula(block).text, chances) == expected


def test_large_models_stay_in_proportion():
    parts = d.variables(" ".join(f"P{n}" for n in range(1500)))
    ladder = formula(d.series(*(a + b for a, b in itertools.pairwise(parts))))
    assert len(ladder.text) < 100 * len(parts)
    ways, more = 1, 2  # with no two failures side by side, there are Fibonacci many ways to work
    for _ in parts:
        ways, more = more, ways + more
    short = formula(d.series(*(a + b for a, b in itertools.pairwise(parts[:20]))))
    assert read_back(short.text, {part.name: Fraction(1, 2) for part in parts[:20]}) == Fraction(17711, 2**20)
    value = ladder.evaluate(1, {part.name: Bernoulli("0.5") for part in parts})
    assert float(value) == pytest.approx(ways / 2 ** len(parts), rel=1e-14, abs=0)
    assert len(formula(d.warm_spare(*parts[:100], dormancy="0.5")).text) < 30_000
    assert len(formula(d.k_of_n(30, *parts[:60])).text) < 500
    with pytest.raises(d.UnsupportedError, match="too large"):
        ladder.to_sympy()
    with pytest.raises(d.UnsupportedError, match='"P0"'):
        formula(d.load_sharing(*parts[:12]), limits=Limits(states=100))


def test_random_formulas_agree_with_the_engine():
    for seed in range(40):
        rng = random.Random(seed)
        block, time = models.random_model(rng, models.any_law, parts=2, steps=2), rng.choice([0, "0.5", 1, "1.3"])
        found = formula(block)
        assert found.latex.count("&=") == len(found.text.split("\n"))
        expected = float(d.reliability(block, time, digits=8))
        assert float(found.evaluate(time, digits=6)) == pytest.approx(expected, rel=1e-6), seed


def test_one_formula_serves_many_laws():
    found = formula(d.cold_spare(Y, X))
    halves = dict.fromkeys("XY", Gamma(shape="0.5", scale=1))  # their sum is exponential
    assert str(found.evaluate(1, halves, digits=30)) == "0.367879441171442321595523770161"
    assert float(found.evaluate(100, halves)) == pytest.approx(math.exp(-100), rel=1e-14, abs=0)
    flat = dict.fromkeys("XY", Uniform(low=1, high=2))
    assert [float(found.evaluate(time, flat)) for time in (0, "2.5", 5)] == pytest.approx([1, 0.875, 0], abs=1e-15)
    chain = formula(d.cold_spare(A, B, C)).evaluate(2, dict.fromkeys("ABC", Exponential(1)), digits=6)
    assert float(chain) == pytest.approx(5 * math.exp(-2), rel=1e-6)


@pytest.mark.parametrize("active", [None, lambda _: Exponential(2)])
def test_a_wait_with_its_own_law(active):
    Xa, Xd = d.spare_states(X, main=Y, dormant=Exponential(1), active=active)
    found = formula((Xa >> Y) * (Y >> Xd))
    assert found.text.split("\n")[0] == "R(t) = " + papers_spare("Y", "X")
    laws = {"Y": Exponential(1)} | ({} if active else {"X": Exponential(2)})
    assert float(found.evaluate(1, laws, digits=10)) == pytest.approx(math.exp(-1) + math.exp(-2), rel=1e-10)


def test_lifetimes_must_meet_the_hypotheses():
    for laws in (dict.fromkeys("XY", Fixed(1)), dict.fromkeys("XY", Bernoulli(1))):
        with pytest.raises(d.ModelError, match="breaks a hypothesis"):
            formula(X @ Y).evaluate(2, laws)
        assert formula(d.substitute(X @ Y, laws)).evaluate(2) == 0
    assert formula(X * Y).evaluate(2, {"X": Fixed(3), "Y": Bernoulli("0.25")}) == 0.75


def test_bad_input():
    found = formula(X >> Y)
    for ask, message in [
        (lambda: formula(3), "the model"),
        (lambda: formula(X, limits=3), "limits is 3"),
        (lambda: found.evaluate(1), 'no lifetime for "X", "Y"'),
        (lambda: found.evaluate(1, {"Z": Fixed(1)}), 'no part named "Z"'),
        (lambda: found.evaluate(1, {"X": A}), 'the lifetime of "X"'),
        (lambda: found.evaluate(-1), "the time is -1"),
        (lambda: found.evaluate(1, dict.fromkeys("XY", Exponential(1)), digits=0), "digits is 0"),
    ]:
        with pytest.raises(d.ModelError, match=message):
            ask()
    with pytest.raises(d.UnsupportedError, match="nested 2 deep"):
        formula(d.cold_spare(A, B, C, D)).evaluate(1, dict.fromkeys("ABCD", Weibull(shape=2, scale=1)), digits=111)


def test_latex():
    assert r"R(t) &= 1 - \int_{0}^{t} f_{X}(y)\,F_{Y}(y)\,dy" in formula(X >> Y).latex
    assert r"F_{X}(t - \frac{2}{3}\,y)" in formula(d.warm_spare(Y, X, dormancy="1/3"))._repr_latex_()


def test_names_stay_names():
    found = formula(d.warm_spare(Component("M1") + B, Component("a}$\\input{x}\n{0}"), dormancy="0.5"))
    assert "R_MM1(t) = 1 - (1 - R_M1(t))*(1 - R_B(t))" in found.text
    assert len(found.text.split("\n")) == 4
    bare = re.sub(r"\\[{}$]", "", found.latex)
    assert "$" not in bare
    assert "\\input" not in bare
    assert bare.count("{") == bare.count("}")


def test_sympy():
    assert formula(X >> Y).to_sympy() == 1 - sympy.Integral(law("f", "X", y) * law("F", "Y", y), (y, 0, t))
    a, b, c = (law("R", name) for name in "ABC")
    vote = formula(d.k_of_n(2, A, B, C)).to_sympy().subs({law("F", name): 1 - law("R", name) for name in "ABC"})
    assert sympy.expand(vote) == a * b + a * c + b * c - 2 * a * b * c
    chain = formula(d.cold_spare(A, B, C)).to_sympy()
    for name in "ABC":  # uniform on [0, 1], so for t ≤ 1 all have failed within a simplex
        chain = chain.replace(sympy.Function(f"F_{name}"), lambda x: x)
        chain = chain.replace(sympy.Function(f"f_{name}"), lambda x: sympy.Integer(1))
    assert sympy.expand(chain.doit()) == 1 - t**3 / 6
