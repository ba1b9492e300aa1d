"""Each mistake gets one of our errors, which names the part and the mend."""

import math

import pytest
from scipy import stats

import drbd_dsl as d

X, Y, Z = d.variables("X Y Z")
A = d.Component("A", d.Exponential(1))
Xa, Xd = d.spare_states(X, main=Y, dormancy=0)


class Slipped(d.Lifetime):
    def cdf(self, t, mp):
        return -mp.expm1(-2 * t)

    def pdf(self, t, mp):
        return mp.exp(-2 * t)


class Unary(Slipped):
    def cdf(self, t):
        return t / (1 + t)


NAMES = {name: getattr(d, name) for name in d.__all__}
NAMES |= {"Slipped": Slipped, "Unary": Unary, "math": math, "stats": stats}
NAMES |= {"X": X, "Y": Y, "Z": Z, "A": A, "Xa": Xa, "Xd": Xd}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("Exponential(-1)", "rate of Exponential is -1; give"),
        ("Exponential(math.nan)", "rate of Exponential is nan; give"),
        ("Weibull(shape=math.inf, scale=1)", "shape of Weibull is inf; give"),
        ("Gamma(shape=1, scale=0)", "scale of Gamma is 0; give"),
        ("LogNormal(mu=0, sigma=-2)", "sigma of LogNormal is -2; give"),
        ("Uniform(low=2, high=2)", "low < high"),
        ("Bernoulli(1.5)", "p of Bernoulli is 1.5; give"),
        ("Fixed('1,5')", "time of Fixed is '1,5'; give"),
        ("Exponential.from_mttf(0)", "MTTF of Exponential is 0"),
        ("ScaledHazard(law=2, factor=1)", "law of ScaledHazard is 2; give"),
        ("Component('Z', 0.001)", 'lifetime of "Z" is 0.001; give a Lifetime'),
        ("Component('Z', Exponential)", 'lifetime of "Z"'),
        ("Component(Exponential(1))", "give a string"),
        ("Component('')", "empty"),
        ("reliability(A, [1, 2])", "one number. reliability_curve"),
        ("reliability(Component('seal', Unary()), 1)", r"Unary.cdf.*must take \(t, mp\)"),
        ("Component('Z', stats.expon())", 'lifetime of "Z".*lifetime_from'),
        ("reliability(A, -1)", "time is -1; give"),
        ("unreliability(A, math.inf)", "time is inf; give"),
        ("reliability(A * X, 1)", 'no lifetime for "X"; give'),
        ("reliability(100, A)", "comes before the time"),
        ("reliability([A], 1)", "unpack it"),
        ("reliability(A * Component('A', Exponential(2)), 1)", '"A" has two lifetimes'),
        ("reliability(Component('seal', Slipped()), 1)", '"seal".*Slipped'),
        ("failure_time(X, {'X': -1})", 'time of "X" is -1; give'),
        ("failure_time(X, {'X': math.nan})", 'time of "X" is nan; give'),
        ("failure_time(X * Y, {'X': 1})", 'no time for "Y"'),
        ("warm_spare(Y, X, dormancy=1.5)", r'dormancy of "X" is 1.5; give a number from 0 \(cold\) to 1 \(hot\)'),
        ("spare_states(X, main=Y, dormancy=-1)", 'dormancy of "X" is -1'),
        ("switched_spare(Y, switch=Z, dormancy=2)", "dormancy"),
        ("spare_states(X, main=Y)", "give either"),
        ("spare_states(X, main=Y, dormancy=0, dormant=Fixed(1))", "give either"),
        ("spare_states(X, main=Y, dormant=Fixed(1), active=Fixed(1))", "lambda y"),
        ("k_of_n(3, X, Y)", "is 3; give a whole number from 1 to 2"),
        ("k_of_n(0, X, Y)", "is 0; give a whole number from 1 to 2"),
        ("k_of_n(1.5, X, Y)", "whole number"),
        ("k_of_n(X, Y)", "whole number"),
        ("load_sharing(X, Y, k=3)", "from 1 to 2"),
        ("load_sharing(X, X)", "twice"),
        ("components(A * Component('A', Exponential(2)))", '"A" has two lifetimes.*different names'),
        ("components(A * Component('A'))", '"A" has two lifetimes'),
        ("cold_spare(X, X)", '"X" waits on itself'),
        ("cold_spare(Y, X, X)", '"X" waits on itself'),
        ("spare_states(X, main=X * Y, dormancy=0)", '"X" waits on itself'),
        ("components(cold_spare(series(X, *[Y] * 500), X))", '"X" waits on itself'),
        ("components(substitute(cold_spare(Y, X), {'X': Y}))", '"Y" waits on itself'),
        ("components(Xa * X)", '"X" is a spare and is also used bare'),
        ("components(X * Xd)", '"X" is a spare and is also used bare'),
        ("components(Z * cold_spare(Y, X * Z))", '"Z" is a spare and is also used bare'),
        ("components(cold_spare(Y, X) * cold_spare(Z, X))", '"X" has two different mains.*shared_spares'),
        ("components(load_sharing(X, Y) * X)", '"X" would age at two speeds'),
        ("components(load_sharing(X * Z, Y * Z))", '"Z" would age at two speeds'),
        ("X and Y", r"use \* .* \+"),
        ("X or Y", r"use \* .* \+"),
        ("1 if X else 0", r"use \* .* \+"),
        ("X & Y", r"use \* .* \+"),
        ("X | Y", r"use \* .* \+"),
        ("sum([X, Y])", r"parallel\(\*blocks\)"),
        ("math.prod([X, Y])", r"series\(\*blocks\)"),
        ("X * 3", "is 3; give a block"),
        ("X + Exponential(1)", "make it a part"),
        ("Exponential(1) + X", "make it a part"),
        ("3 >> X", "is 3; give a block"),
        ("X > Y", ">>"),
        ("series([X, Y])", "unpack it"),
        ("parallel(part for part in (X, Y))", "unpack it"),
        ("k_of_n(1, [X, Y])", "unpack it"),
        ("cold_spare(X, [Y, Z])", "unpack it"),
        ("components([X, Y])", "unpack it"),
        ("latex([X, Y])", "unpack it"),
        ("series_parallel([X, Y])", "wrap it"),
        ("shared_spares([X], Y, dormancy=0)", "wrap it"),
        ("shared_spares([], [Y], dormancy=0)", "no mains"),
        ("substitute(X, {'W': Y})", 'no part named "W"; its parts are "X"'),
        ("substitute(X, {X: Y})", "by its name"),
        ("substitute(X, {'X': 0.1})", 'substitute for "X"'),
        ("trigger(X, Y, probability=2)", "probability of trigger is 2"),
        ("trigger(X * Z, Y, probability=0.5)", "name="),
        ("common_cause(A, X, beta=0.1)", "one lifetime"),
        ("common_cause(A, A, beta=0.1)", "twice"),
        ("common_cause(A, beta=2)", "beta of common_cause is 2"),
        ("paced(X, Y)", "make each with pace"),
    ],
)
def test_mistake(source, message):
    with pytest.raises(d.ModelError, match=message):
        eval(source, NAMES)


@pytest.mark.parametrize(
    ("method", "call"),
    [("reliability", "reliability(block, t)"), ("mean", "mttf(block)"), ("simulate", "simulate(block, "), ("x", "'x'")],
)
def test_a_method_in_place_of_a_function_shows_the_call(method, call):
    with pytest.raises(AttributeError) as raised:
        getattr(d.Component("A") * d.Component("B"), method)
    assert call in str(raised.value)


def test_one_name_has_one_repair():
    first, second = (d.Component("A", d.Exponential(1), repair=d.Repair(mttr=mttr)) for mttr in (1, 2))
    with pytest.raises(d.ModelError, match='"A" has two repairs'):
        d.components(first + second)
