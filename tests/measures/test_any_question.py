"""Importance and slopes for each question that `of=` takes, against formulas worked out by mpmath."""

import math
from functools import partial

import pytest

import drbd_dsl as d
from drbd_dsl.measures.weighers import ONE_INTEGRAL
from tests.oracles import assert_digits, mp

MEASURES = ["birnbaum", "criticality", "fussell_vesely", "risk_achievement", "risk_reduction"]
TESTED = {"valve": ("0.01", 6), "a": ("0.1", 2), "b": ("0.2", 3)}
VALVE, A, B = (d.Component(n, d.Exponential(r), repair=d.ProofTest(interval=i)) for n, (r, i) in TESTED.items())
SAFETY = VALVE * (A + B)


def repaired(name, rate, mttr):
    return d.Component(name, d.Exponential(rate), repair=d.Repair(mttr=mttr))


def by_definition(measure, q, if_dead, if_perfect, weighted=None):
    return {
        "birnbaum": if_dead - if_perfect,
        "criticality": weighted and weighted / q,
        "fussell_vesely": (q - if_perfect) / q,
        "risk_achievement": if_dead / q,
        "risk_reduction": q / if_perfect,
    }[measure]


def down(name, t):
    return -mp.expm1(-mp.mpf(TESTED[name][0]) * (t % TESTED[name][1]))


def safety_down(t, **given):
    valve, a, b = (given.get(name, down(name, t)) for name in TESTED)
    return valve + (1 - valve) * a * b


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(("start", "end"), [(1, 5), (0, math.inf)])
def test_shares_of_a_mean_unavailability(measure, start, end):
    marks = [t for t in (0, 1, 2, 3, 4, 5, 6) if start <= t <= end]

    def mean(f):
        with mp.workdps(20):
            return mp.quad(f, marks, method="gauss-legendre") / (marks[-1] - start)

    ask = partial(d.importance, SAFETY, end, of=partial(d.mean_unavailability, start=start), measure=measure, digits=10)
    extremes = (mean(partial(safety_down, a=state)) for state in (1, 0))
    weighted = mean(lambda t: (safety_down(t, a=1) - safety_down(t, a=0)) * down("a", t))
    expected = by_definition(measure, mean(safety_down), *extremes, weighted)
    assert_digits(quick := ask()["a"], expected, 10)
    with ONE_INTEGRAL.switched_off():
        assert_digits(slow := ask()["a"], expected, 10)
    assert "a model for each part" in slow.method
    assert "a model for each part" not in quick.method


def test_a_mean_weighs_spares_and_parts_that_cannot_matter():
    main, spare, other, idle = (d.Component(name, d.Exponential(1)) for name in ("main", "spare", "other", "idle"))
    block = d.cold_spare(main, spare) * other * (other + idle)
    found = d.importance(block, 2, of=d.mean_unavailability, digits=10)
    assert_digits(found["other"], mp.quad(lambda t: (1 + t) * mp.exp(-t), [0, 2]) / 2, 10)
    assert_digits(found["spare"], mp.quad(lambda t: -mp.expm1(-t) * mp.exp(-t), [0, 2]) / 2, 10)
    assert found["idle"] == 0


def test_the_first_failure_and_the_mean_life_under_repair():
    """A repaired pair has the mean life (3λ + μ) / 2λ²."""
    pair, lone = repaired("a", 1, "0.1") + repaired("b", 1, "0.1"), d.Component("c", d.Exponential(2))
    assert_digits(d.importance(pair, of=d.mttf, measure="risk_achievement", digits=6)["a"], mp.mpf(13) / 2, 6)
    assert_digits(d.importance(pair, of=d.mttf, measure="fussell_vesely", digits=6)["a"], 1, 6)
    assert d.importance(pair * lone, of=d.mttf, measure="risk_achievement", digits=3)["c"] == math.inf
    survives = sum(mp.expm(mp.matrix([[-2, 2], [10, -11]]))[0, :])
    found = d.importance(pair * lone, 1, of=d.reliability)
    assert_digits(found["c"], survives, 15)
    assert_digits(found["a"], -mp.expm1(-1) * mp.exp(-2), 15)


def test_shares_of_a_frequency():
    """In series it is the availability times the sum of the rates."""
    block = repaired("a", 1, "0.1") * repaired("b", 2, "0.1")
    found = d.importance(block, math.inf, of=d.failure_frequency, measure="risk_reduction")
    assert_digits(found["a"], 3 / mp.mpf("1.1") / 2, 15)


@pytest.mark.parametrize(
    ("t", "of", "measure", "message"),
    [
        (1, d.failure_frequency, "birnbaum", "birnbaum makes no sense for failure_frequency.*fussell_vesely"),
        (None, d.mttf, "criticality", "criticality makes no sense for mttf"),
        (None, d.mean_down_time, "fussell_vesely", "for mean_down_time.*sensitivity"),
        (1, d.unreliability, "criticality", "first failure under repair"),
        (0, d.mean_unavailability, "fussell_vesely", "which is 0"),
        (math.inf, None, "birnbaum", "mean_unavailability"),
        (None, None, "birnbaum", "needs a time"),
    ],
)
def test_a_measure_without_sense_is_refused(t, of, measure, message):
    with pytest.raises(d.UnsupportedError if t == math.inf else d.ModelError, match=message):
        d.importance(SAFETY, t, of=of, measure=measure)


def series_down(t, la, ta, lb, tb):
    def up(rate, mttr):
        return (1 + rate * mttr * mp.exp(-(rate + 1 / mttr) * t)) / (1 + rate * mttr)

    return 1 - up(la, ta) * up(lb, tb)


@pytest.mark.parametrize(
    ("of", "t", "formula"),
    [
        (d.unavailability, 1, partial(series_down, 1)),
        (d.availability, math.inf, lambda *x: 1 - series_down(mp.inf, *x)),
        (d.mean_unavailability, math.inf, partial(series_down, mp.inf)),
        (d.unreliability, 1, lambda la, ta, lb, tb: -mp.expm1(-la - lb)),
        (d.mttf, None, lambda la, ta, lb, tb: 1 / (la + lb)),
        (d.mean_down_time, None, lambda la, ta, lb, tb: ((1 + la * ta) * (1 + lb * tb) - 1) / (la + lb)),
        (d.failure_frequency, 1, lambda la, ta, lb, tb: (1 - series_down(1, la, ta, lb, tb)) * (la + lb)),
    ],
)
def test_slopes_of_a_repaired_series(of, t, formula):
    found = d.sensitivity(repaired("a", 1, "0.5") * repaired("b", 2, "0.25"), t, of=of, digits=7)
    assert list(found) == [("a", "rate"), ("a", "mttr"), ("b", "rate"), ("b", "mttr")]
    for n, slope in enumerate(found.values()):
        expected = mp.diff(formula, [1, mp.mpf("0.5"), 2, mp.mpf("0.25")], [int(n == k) for k in range(4)])
        assert abs(slope - expected) <= abs(expected) * 1e-7 + 1e-100


def test_an_availability_near_one_keeps_its_slopes():
    block = d.parallel(*(repaired(name, "1e-40", 1) for name in "ab")) * repaired("c", "1e-80", 1)
    assert_digits(d.sensitivity(block, math.inf, of=d.availability, digits=8)["a", "mttr"], mp.mpf("-1e-80"), 8)


def test_slopes_by_the_dates_of_tests():
    def pfd(interval, power):
        return mp.quad(lambda x: (-mp.expm1(-x * interval / 10)) ** power, [0, 1])

    alone = d.sensitivity(A, math.inf, of=d.mean_unavailability, digits=8)
    assert_digits(alone["a", "interval"], mp.diff(partial(pfd, power=1), 2), 8)
    pair = d.sensitivity(d.parallel(*d.copies(2, "x", A)), math.inf, of=d.mean_unavailability, digits=8)
    assert [name for _, name in pair] == ["rate", "rate", "all intervals"]
    assert_digits(list(pair.values())[-1], mp.diff(partial(pfd, power=2), 2), 8)
    # Had the two tests up to t = 4 come every 2 − h, the last would be 2h old.
    assert_digits(d.sensitivity(A, 4, of=d.unavailability, digits=8)["a", "interval"], mp.mpf("-0.2"), 8)


@pytest.mark.parametrize("chance", ["0.1", 1])
def test_slope_by_a_failure_to_start(chance):
    block = d.cold_spare(*(d.Component(name, d.Exponential(2)) for name in "ab"), fails_to_start=chance)
    assert_digits(d.sensitivity(block, of=d.mttf, digits=10)["b", "fails_to_start"], mp.mpf("-0.5"), 10)
    assert_digits(d.sensitivity(block, 1, digits=10)["b", "fails_to_start"], -2 * mp.exp(-2), 10)
