"""Connectives against truth tables, and expressions and common causes against the specification's formulas."""

import math
import random
import warnings
from fractions import Fraction
from itertools import product
from math import exp

import pytest

import drbd_dsl as d
from tests.formats.open_psa.markup import TIME, event, gate, group, model, needs_scram, parameter, scram, tag, use

pytestmark = pytest.mark.filterwarnings("error")

CHANCES = {"a": 0.1, "b": 0.25, "c": 0.6}
EVENTS = [event(name, chance) for name, chance in CHANCES.items()]
TRUE = '<constant value="true"/>'


def fails(block, t=10):
    return pytest.approx(float(d.unreliability(block, t)), rel=1e-12)


@pytest.mark.parametrize(
    ("formula", "truth"),
    [
        ("a", lambda a, b, c: a),
        (tag("and", *"abca"), lambda a, b, c: a and b and c),
        (tag("or", *"abc"), lambda a, b, c: a or b or c),
        (tag("not", "a"), lambda a, b, c: not a),
        (tag("nand", *"abc"), lambda a, b, c: not (a and b and c)),
        (tag("nor", *"abc"), lambda a, b, c: not (a or b or c)),
        (tag("xor", *"abc"), lambda a, b, c: (a + b + c) % 2),
        (tag("iff", *"ab"), lambda a, b, c: a == b),
        (tag("iff", *"abc"), lambda a, b, c: (a == b) == c),
        (tag("imply", *"ab"), lambda a, b, c: not a or b),
        (tag("imply", *"aa"), lambda a, b, c: True),
        (tag("atleast", *"abc", min=2), lambda a, b, c: a + b + c >= 2),
        (tag("atleast", *"abc", TRUE, min=2), lambda a, b, c: a + b + c >= 1),
        (tag("cardinality", *"abc", min=1, max=2), lambda a, b, c: 1 <= a + b + c <= 2),
        (tag("cardinality", *"abc", min=0, max=0), lambda a, b, c: a + b + c == 0),
        (tag("or", tag("and", "a", tag("not", "b")), tag("and", "b", "c")), lambda a, b, c: c if b else a),
    ],
)
def test_connectives(read, formula, truth):
    block = read(model(gate("Top", formula), *EVENTS))
    expected = sum(
        math.prod(p if failed else 1 - p for failed, p in zip(state, CHANCES.values()))
        for state in product([False, True], repeat=3)
        if truth(*state)
    )
    assert fails(block) == expected


def test_a_plain_tree_is_the_term_a_user_would_write_with_its_gates_named(read):
    block = read(model(gate("Top", tag("or", "Both", "c")), gate("Both", tag("and", "a", "b")), *EVENTS))
    assert str(block) == 'named("Top", named("Both", a + b) * c)'
    assert d.components(block)["a"].lifetime == d.Bernoulli(Fraction(1, 10))


def test_house_events_are_false_unless_the_file_or_the_caller_says(read):
    formula = tag("or", tag("and", "on", "a"), tag("and", "off", "b"))
    source = model(
        gate("Top", formula), tag("define-house-event", TRUE, name="on"), tag("define-house-event", name="off"), *EVENTS
    )
    assert fails(read(source)) == 0.1
    assert fails(read(source, parameters={"on": False, "off": True})) == 0.25


def alone(expression, *more):
    return model(gate("Top", "x"), event("x", expression), *more)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (tag("sub", 1, 0.2, tag("div", 1, 2, 5)), 0.7),
        (tag("mul", tag("neg", 0.5), tag("add", -1, 0.5)), 0.25),
        (tag("div", tag("pi"), tag("pow", 2, 2.5)), math.pi / 2**2.5),
        (tag("div", tag("mod", 7, 4), tag("ceil", 9.5)), 0.3),
        (tag("mean", tag("min", 0.1, 0.2), tag("max", 0.3, 0.4), tag("abs", tag("floor", -0.5))), 0.5),
        (tag("sin", tag("log10", tag("sqrt", 2))), math.sin(math.log10(2) / 2)),
        (tag("ite", tag("and", tag("lt", 1, 2), tag("not", tag("eq", 1, 2))), 0.1, 0.2), 0.1),
        (tag("switch", tag("case", tag("gt", 1, 1), 0.1), tag("case", tag("geq", 1, 1), 0.2), 0.3), 0.2),
        (tag("uniform-deviate", 0.1, 0.4), 0.25),
        (tag("normal-deviate", 0.1, 0.01), 0.1),
        (tag("lognormal-deviate", 0.01, 3, 0.95), 0.01),
        (tag("lognormal-deviate", -3, 0.5), exp(-3 + 0.125)),
        (tag("gamma-deviate", 2, 0.1), 0.2),
        (tag("beta-deviate", 1, 4), 0.2),
        (tag("exponential", 0.01, TIME), 1 - exp(-0.1)),
        (tag("exponential", 0.01, 24), 1 - exp(-0.24)),
        (tag("exponential", 0.01, tag("div", TIME, 2)), 1 - exp(-0.05)),
        (tag("sub", 1, tag("exp", tag("mul", -0.01, TIME))), 1 - exp(-0.1)),
        (tag("mul", 0.01, TIME), 0.1),
        (tag("mul", 0.5, tag("exponential", 0.01, TIME)), (1 - exp(-0.1)) / 2),
        (tag("Weibull", 20, 1.5, 0, TIME), 1 - exp(-(0.5**1.5))),
        (tag("Weibull", 20, 1.5, 4, TIME), 1 - exp(-(0.3**1.5))),
        (tag("Weibull", 20, 1.5, 11, TIME), 0),
        (tag("GLM", 0.2, 0.01, 0, TIME), 1 - 0.8 * exp(-0.1)),
        (tag("GLM", 0.2, 0.01, 0.04, 10), 0.2),
    ],
)
def test_expressions(read, expression, expected):
    assert fails(read(alone(expression))) == expected


def test_a_histogram_follows_the_specification_and_warns_that_scram_does_not(read):
    with pytest.warns(d.ModelWarning, match="SCRAM takes that number for the bin's weight"):
        block = read(alone(tag("histogram", 0, tag("bin", 1, 0.1), tag("bin", 4, 0.5))))
    assert fails(block) == 0.4


def test_parameters_are_exact_and_may_be_given(read):
    source = alone(
        tag("exponential", use("rate"), TIME), parameter("rate", tag("div", use("n"), 3)), parameter("n", 0.1)
    )
    assert read(source) == d.Component("x", d.Exponential("1/30"))
    assert read(source, parameters={"n": 2}) == d.Component("x", d.Exponential("2/3"))
    with pytest.raises(d.ModelError, match='no parameter or house event "m"; it defines "rate", "n"'):
        read(source, parameters={"m": 2})


def test_a_unit_that_is_not_converted_gives_a_warning(read):
    with pytest.warns(d.ModelWarning, match=":4: a number in years-1 is taken as it stands"):
        read(alone(tag("exponential", use("rate"), TIME), parameter("rate", 1, unit="years-1")))


@pytest.mark.parametrize(
    ("expression", "repair"),
    [
        (tag("GLM", 0, 0.01, 0.125, TIME), d.Repair(mttr=8)),
        (tag("periodic-test", 0.01, 720, 100, TIME), d.ProofTest(interval=720, first=100)),
        (tag("periodic-test", 0.01, 0.125, 720, 100, TIME), d.ProofTest(interval=720, first=100, mttr=8)),
        (tag("periodic-test", 0.01, 1, 0.125, 720, 9, 0, 0, 1, 1, 0, TIME), d.ProofTest(interval=720, first=9, mttr=8)),
    ],
)
def test_repair_and_proof_tests(read, expression, repair):
    assert read(alone(expression)) == d.Component("x", d.Exponential(0.01), repair=repair)


@pytest.mark.parametrize(("on_demand", "rate"), [(0, 0.01), (0.3, 0.01), (0.3, 0)])
def test_a_glm_has_the_unavailability_of_the_specification(read, on_demand, rate):
    warnings.filterwarnings("ignore", "a Bernoulli part fails only once")
    block, total = read(alone(tag("GLM", on_demand, rate, 0.1, TIME))), rate + 0.1
    expected = rate / total - (rate - on_demand * total) / total * exp(-total * 10)
    assert float(d.unavailability(block, 10)) == pytest.approx(expected, rel=1e-12)


GROUPS = [  # the model, its factors, and the share of each event that takes down one, two and three members
    ("beta-factor", {3: 0.2}, [0.8, 0, 0.2]),
    ("MGL", {2: 0.2, 3: 0.25}, [0.8, 0.2 * 0.75 / 2, 0.2 * 0.25]),
    ("alpha-factor", {1: 0.7, 2: 0.2, 3: 0.1}, [0.7 / 1.4, 0.2 / 1.4, 3 * 0.1 / 1.4]),
    ("phi-factor", {1: 0.7, 2: 0.2, 3: 0.1}, [0.7, 0.2, 0.1]),
]


@pytest.mark.parametrize(("kind", "factors", "shares"), GROUPS)
@pytest.mark.parametrize(("written", "total"), [(0.1, 0.1), (tag("exponential", 0.05, TIME), 1 - exp(-0.5))])
def test_common_causes_split_the_probability(read, kind, factors, shares, written, total):
    block = read(model(gate("Top", tag("atleast", *"xyz", min=2)), group(kind, "xyz", written, factors)))
    one, two, three = (share * total for share in shares)
    at_most_one_alone = (1 - one) ** 3 + 3 * one * (1 - one) ** 2
    assert fails(block) == 1 - at_most_one_alone * (1 - two) ** 3 * (1 - three)


@pytest.mark.parametrize(
    ("definitions", "cause"),
    [
        ([gate("Top", tag("not", "x")), event("x", tag("exponential", 1, TIME))], ':2: .* negates "x", which depends'),
        ([gate("Top", tag("xor", "a", "x")), event("x", tag("Weibull", 1, 2, 0, TIME))], 'negates "x"'),
        ([gate("Top", "x"), event("x", tag("sin", TIME))], ':3: for "x", <sin> of a function of time'),
        ([gate("Top", "x"), event("x", tag("exp", tag("neg", TIME)))], "a probability that falls with time"),
        ([gate("Top", "x"), event("x", tag("extern-function", name="f"))], "calls an outside library"),
        ([gate("Top", "x"), event("x", tag("periodic-test", 1, 1, 1, 9, 9, 0, 2, 1, 1, 0, TIME))], "that takes time"),
        ([gate("Top", "a"), tag("define-substitution", name="Recovery")], ':3: "Recovery": substitutions'),
        ([gate("Top", "a"), tag("define-alignment", name="Phases")], ':3: "Phases": alignments'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_change_the_answer_is_refused_by_name(read, definitions, cause):
    with pytest.raises(d.UnsupportedError, match=cause):
        read(model(*definitions, *EVENTS))


def test_what_the_top_does_not_need_is_no_obstacle(read):
    tree = tag("define-event-tree", tag("initial-state", tag("sequence", name="S")), name="Accident")
    unused = [gate("Other", tag("not", "x")), event("x", tag("sin", TIME))]
    with pytest.warns(d.ModelWarning, match='the event tree "Accident" is left out'):
        assert fails(read(model(gate("Top", "a"), *unused, *EVENTS, beside=tree), top="Top")) == 0.1


def random_model(rng):
    """Connectives over constant probabilities, and beside them a common-cause group that ages."""
    names, gates = list(CHANCES), []
    for number in range(5):
        kind = rng.choice(["and", "or", "not", "xor", "nand", "nor", "atleast"])
        count = {"not": 1, "xor": 2}.get(kind, 3)
        inputs = [names[-1], *rng.sample(names[:-1], count - 1)]
        gates.append(gate(f"G{number}", tag(kind, *inputs, **({"min": 2} if kind == "atleast" else {}))))
        names.append(f"G{number}")
    kind, factors, _ = rng.choice(GROUPS)
    ageing = rng.choice([tag("exponential", 0.05, TIME), tag("Weibull", 20, 1.5, 4, TIME)])
    top = gate("Top", tag("atleast", "G4", *"xyz", min=rng.randint(2, 3)))
    return model(top, *gates, *EVENTS, group(kind, "xyz", ageing, factors))


@needs_scram
def test_random_models_have_the_value_that_scram_gives(read, tmp_path):
    for seed in range(12):
        block = read(random_model(random.Random(seed)), "model.xml")
        assert float(d.unreliability(block, 10)) == scram(tmp_path / "model.xml", 10)
