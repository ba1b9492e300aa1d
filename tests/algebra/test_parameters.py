"""A model with parameters is the plain model at their values, and at any others that are substituted."""

import dataclasses
import math
import pickle
import runpy
import warnings
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl import Component, Exponential, ModelError, Parameter, Weibull, parameters, substitute


def parts(law=None, repair=None):
    return [Component(name, law or Exponential(1), repair=repair) for name in "ABC"]


A, B, C = parts()
WORN = Weibull(shape=2, scale=3)
GROUP = {"rate": 1, "interval": "0.4", "mttr": "0.1", "diagnostic_coverage": "0.5", "full_interval": "1.2"}
# Each model takes a number. It is built at a value that invites a simplification, and then moved to another.
MODELS = {
    "rate": (lambda x: Component("A", Exponential(x)) * B, 0, "0.5"),
    "mttf": (lambda x: Component("A", Exponential.from_mttf(x)), 1, 2),
    "shape": (lambda x: Component("A", Weibull(shape=x, scale=2)), 1, 2),
    "phases": (lambda x: d.cold_spare(A, Component("B", d.Gamma(shape=x, scale=2))), 1, 2),
    "median": (lambda x: Component("A", d.LogNormal.from_median(x, sigma=1)), 1, 2),
    "error factor": (lambda x: Component("A", d.LogNormal.from_mean(2, error_factor=x)), 2, 3),
    "chance": (lambda x: Component("A", d.Bernoulli.from_reliability(x)) * B, 1, "0.5"),
    "age": (lambda x: Component("A", d.Aged(law=WORN, age=x)), 0, 1),
    "dead": (lambda x: Component("A", d.Adjusted(law=WORN, dead=x)), 0, "0.5"),
    "cold": (lambda x: d.warm_spare(A, B, dormancy=x), 0, "0.5"),
    "hot": (lambda x: d.warm_spare(A, B, dormancy=x), 1, "0.5"),
    "dormant": (lambda x: d.warm_spare(A, B, dormant=Exponential(x)), 0, "0.5"),
    "start": (lambda x: d.cold_spare(A, B, fails_to_start=x), 0, "0.5"),
    "load": (lambda x: d.load_sharing(A, B, exponent=x), 0, 2),
    "pace": (lambda x: d.paced(A + B, d.pace(A, speed=x, start=B)), 1, 2),
    "trigger": (lambda x: d.parallel(*d.trigger(C, A, B, probability=x, name="draw")), 1, "0.5"),
    "no cause": (lambda x: d.parallel(*d.common_cause(*parts(WORN), beta=x)), 0, "0.5"),
    "all cause": (lambda x: d.parallel(*d.common_cause(*parts(WORN), beta=x)), "0.5", 1),
    "mttr": (lambda x: d.parallel(*parts(repair=d.Repair(mttr=x))), 1, 2),
    "test": (lambda x: d.series(*parts(repair=d.ProofTest(interval="0.3", mttr=x))), 0, 2),
    "repair law": (lambda x: Component("A", Exponential(1), repair=d.Repair(time=d.Gamma(shape=x, scale=1))), 1, 2),
    "replacement": (lambda x: parts(repair=d.Repair(mttr=1, replace_at=2, replacement_time=x))[0], 0, 1),
    "duration": (lambda x: d.mission(d.Phase(x, A), d.Phase(1, A + B)), "0.5", "0.25"),
    "speed": (lambda x: d.mission(d.Phase("0.5", A, speeds={B: x}), d.Phase(1, A + B)), 1, 2),
    **{
        name: (lambda x, name=name: d.safety_group("group", 1, 2, **GROUP | {name: x}), value, other)
        for name, value, other in [
            ("beta", 0, "0.1"),
            ("beta_detected", 0, "0.1"),
            ("diagnostic_coverage", 0, "0.9"),
            ("test_coverage", 1, "0.9"),
            ("interval", "0.4", "0.6"),
        ]
    },
    "copies": (lambda x: d.parallel(*d.copies(2, "line", Component("A", Exponential(x)))), 1, 2),
}


def answers(block):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", d.ModelWarning)
        return pytest.approx([float(ask(block, 1, digits=8)) for ask in (d.unreliability, d.unavailability)], rel=1e-7)


@pytest.mark.parametrize("name", MODELS)
def test_a_parameter_stands_for_a_number_and_is_never_lost(name, tmp_path):
    build, value, other = MODELS[name]
    x = Parameter("x", value, uncertainty=d.LogNormal.from_mean(1, error_factor=3))
    model = build(x)
    assert parameters(model) == {"x": x}
    assert answers(model).expected == answers(build(value))
    assert answers(substitute(model, {x: other})).expected == answers(build(other))
    assert not parameters(substitute(model, {"x": other}))
    d.save(model, tmp_path / "model.py")
    for twin in pickle.loads(pickle.dumps(model)), eval(repr(model), vars(d) | {n: getattr(d, n) for n in d.__all__}):
        assert twin == model != build(value)
    assert runpy.run_path(tmp_path / "model.py")["Q"] == model


def test_arithmetic_is_exact_and_prints_as_python():
    x, y = Parameter("x", 3), Parameter("y", "0.5")
    number = (0.1 * x - (y - 1)) / (x * y) + (-x) ** 2 + 4**y + "1/3"
    assert Fraction(number) == Fraction(8, 15) + 9 + 2 + Fraction(1, 3)
    assert eval(repr(number)) == number == pickle.loads(pickle.dumps(number))
    assert substitute(Component("A", d.Fixed(number)), {x: 1, y: 1}).lifetime == d.Fixed("163/30")
    assert len({x, Parameter("z", 3), 3, x + y, y + x}) == 5


def test_a_long_sum_does_not_recurse():
    total = sum(Parameter(f"rate {i}", 1) for i in range(1500))
    part = pickle.loads(pickle.dumps(Component("A", Exponential(total))))
    assert d.exact_mttf(substitute(part, {"rate 7": 501})) == Fraction(1, 2000)


@pytest.mark.parametrize("other", [Parameter("x", 2), Parameter("x", 1, uncertainty=Exponential(1))])
def test_a_parameter_is_its_name(other):
    model = Component("A", Exponential(Parameter("x", 1))) * Component("B", Exponential(other))
    for ask in parameters, d.mttf, d.cut_sets:
        with pytest.raises(ModelError, match='the parameter "x" is both'):
            ask(model)


def test_a_part_has_the_same_parameter_everywhere():
    with pytest.raises(ModelError, match="two lifetimes"):
        d.mttf(A * Component("A", Exponential(Parameter("x", 1))))


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("cold", 2, 'dormancy of "B" is 2'),
        ("no cause", 2, "beta of common_cause is 2"),
        ("load", 1e9, "exponent of load_sharing"),
        ("mttr", 0, 'mttr of "A" is 0'),
        ("rate", -1, 'for "A", the rate of Exponential is -1'),
    ],
)
def test_a_substitute_is_checked_where_it_comes_to_stand(name, value, message):
    model = pickle.loads(pickle.dumps(MODELS[name][0](Parameter("x", 1))))
    with pytest.raises(ModelError, match=message):
        substitute(model, {"x": value})


def test_mistakes_are_named():
    x = Parameter("x", 1)
    for mistake, message in [
        (lambda: substitute(A, {x: 1}), 'no parameter named "x"'),
        (lambda: Parameter(1, 1), "name"),
        (lambda: Parameter("y", x), "another parameter"),
        (lambda: Parameter("y", 1, uncertainty=3), "give a hashable law"),
        (lambda: 1 / (x - 1), "1 / 0"),
        (lambda: d.k_of_n(x, A, B), "whole number"),
        (lambda: d.LogNormal.from_mean(1, error_factor=1), "above 1"),
    ]:
        with pytest.raises(ModelError, match=message):
            mistake()


def test_parameters_are_found_in_a_users_code():
    @dataclasses.dataclass(frozen=True)
    class Own(d.Lifetime):
        rate: Fraction

        def sf(self, t, mp):
            return mp.exp(-t * mp.mpf(self.rate.numerator) / self.rate.denominator)

        def pdf(self, t, mp):
            return self.sf(t, mp) * self.rate.numerator / self.rate.denominator

    x = Parameter("x", 1)
    assert substitute(Component("A", Own(x)), {x: 2}).lifetime == Own(Fraction(2))
    active, _ = d.spare_states(B, main=A, dormant=Exponential(0), active=lambda y: Exponential(x + y * 0))
    for model, expected in (active, 2 / math.e), (substitute(active, {x: 2}), 2 / math.e - math.e**-2):
        assert float(d.reliability(model, 1, digits=4)) == pytest.approx(expected, rel=1e-3)


def test_the_error_factor_is_the_95th_percentile_over_the_median():
    part = Component("A", d.LogNormal.from_mean(7, error_factor=5))
    high, median = (d.time_to_reliability(part, level, digits=30) for level in ("0.05", "0.5"))
    assert abs(high / median - 5) < 1e-28
    assert abs(d.mttf(part, digits=30) - 7) < 1e-28
    assert repr(part.lifetime) == "LogNormal.from_mean(7, error_factor=5)"
