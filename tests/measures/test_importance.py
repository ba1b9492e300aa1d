import math
import random

import pytest

import drbd_dsl as d
from tests.models import EVERYTHING, STATIC, TEMPORAL, any_law, exponential_or_dead, random_model
from tests.oracles import assert_digits, mp, sum_over_orders, sum_over_states, tails

A, B = d.Component("A", d.Exponential(2)), d.Component("B", d.Exponential(3))
W = d.Component("W", d.Weibull(shape="2.5", scale=2))


def check_measures(block, unreliability, digits):
    """Each measure from its definition, given another way to work out an unreliability."""
    q, expected = mp.mpf(unreliability(block)), {}
    for name, part in d.components(block).items():
        dead, perfect = (mp.mpf(unreliability(d.substitute(block, {name: d.Bernoulli(p)}))) for p in (1, 0))
        gain, own = (mp.chop(x - perfect, 1e-35) for x in (dead, q))
        expected[name] = {"birnbaum": gain}
        if q:
            expected[name] |= {
                "criticality": gain * tails(part.lifetime, "0.9")[1] / q,
                "fussell_vesely": own / q,
                "risk_achievement": dead / q,
                "risk_reduction": q / perfect if perfect else math.inf,
            }
    for measure in next(iter(expected.values())):
        found = d.importance(block, "0.9", measure=measure, digits=digits)
        assert list(found.values()) == sorted(found.values(), reverse=True)
        for name, values in expected.items():
            if values[measure] == math.inf:
                assert found[name] == math.inf
            else:
                assert_digits(found[name], values[measure])


@pytest.mark.parametrize("seed", range(20))
def test_static_models_match_brute_force(seed):
    block = random_model(random.Random(seed), any_law, STATIC, parts=5, steps=7)
    check_measures(block, lambda model: sum_over_states(model, "0.9"), 20)


@pytest.mark.parametrize("seed", range(15))
def test_ordered_models_match_brute_force(seed):
    block = random_model(random.Random(seed), exponential_or_dead, STATIC + TEMPORAL, parts=4, steps=5)
    check_measures(block, lambda model: sum_over_orders(model, "0.9"), 15)


@pytest.mark.parametrize("seed", range(15))
def test_models_with_spares_match_substitution(seed):
    block = random_model(random.Random(seed), exponential_or_dead, EVERYTHING, parts=3, steps=4)
    check_measures(block, lambda model: d.unreliability(model, "0.9", digits=40), 10)


def test_a_tiny_importance_keeps_its_digits():
    rare = d.Component("R", d.Exponential("1e-40"))
    assert_digits(d.importance(A * (B + rare), 1)["B"], mp.exp(-2) * -mp.expm1("-1e-40"))
    assert_digits(d.importance(d.cold_spare(W, rare), 1)["R"], tails(W.lifetime, 1)[1])


def test_bad_questions():
    with pytest.raises(d.ModelError, match="risk_reduction"):
        d.importance(A, 1, measure="rrw")
    with pytest.raises(d.ModelError, match="unreliability, which is 0"):
        d.importance(A, 0, measure="criticality")


def test_sensitivity_of_a_static_model():
    def works(rate, shape, scale):
        return 1 - (1 - mp.exp(-rate)) * (1 - mp.exp(-(scale**-shape)))

    found = d.sensitivity(A + W, 1, digits=25)
    assert list(found) == [("A", "rate"), ("W", "shape"), ("W", "scale")]
    for value, orders in zip(found.values(), [(1, 0, 0), (0, 1, 0), (0, 0, 1)]):
        assert_digits(value, mp.diff(works, (2, mp.mpf("2.5"), 2), orders))


@pytest.mark.parametrize("dormancy", ["0", "0.3", "1"])
def test_sensitivity_of_a_spare(dormancy):
    def works(a, b, speed):
        gap = a + speed * b - b
        return mp.exp(-a) + a / gap * (mp.exp(-b) - mp.exp(-gap - b))

    found = d.sensitivity(d.warm_spare(A, B, dormancy=dormancy), 1)
    assert list(found) == [("A", "rate"), ("B", "rate"), ("B", "dormancy")]
    for value, orders in zip(found.values(), [(1, 0, 0), (0, 1, 0), (0, 0, 1)]):
        assert_digits(value, mp.diff(works, (2, 3, mp.mpf(dormancy)), orders))


def test_sensitivity_at_the_end_of_a_range_and_at_a_jump():
    assert_digits(d.sensitivity(d.Component("C", d.Bernoulli(1)), 1)["C", "p"], -1)
    assert d.sensitivity(d.Component("F", d.Fixed(2)), 1)["F", "time"] == 0
    narrow = d.Component("U", d.Uniform(low=100, high=101))
    assert d.sensitivity(narrow, 100)["U", "low"] == d.sensitivity(narrow, "101.0001", digits=1)["U", "high"] == 0
    with pytest.raises(d.PrecisionError, match="jumps"):
        d.sensitivity(d.Component("F", d.Fixed(1)), 1)


def test_a_warm_spare_against_its_own_integral():
    """With the main dead from the start only the spare works, and with the spare dead only the main."""
    main, spare, power = d.Weibull(shape="1.5", scale=2), d.Weibull(shape="2.5", scale=1), d.Exponential("0.1")
    block = d.warm_spare(d.Component("main", main), d.Component("spare", spare), dormancy="0.25")
    found = d.importance(block * d.Component("power", power), 1)
    R = {law: tails(law, 1)[0] for law in (main, spare, power)}

    def switch_at(y):
        return 0.75 * mp.sqrt(y / 2) * tails(main, y)[0] * tails(spare, y / 4 + 1 - y)[0]

    with mp.workdps(30):
        pair = R[main] + mp.quad(switch_at, [0, 1])
    assert_digits(found["power"], pair)
    assert_digits(found["main"], R[power] * (1 - R[spare]))
    assert_digits(found["spare"], R[power] * (1 - R[main]))
