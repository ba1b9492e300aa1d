"""`safety_group` against annex B of IEC 61508-6, and against its formulas where rates are small."""

import math

import pytest

import drbd_dsl as d

YEAR = 8760
SHEET = {"rate": "5e-7", "diagnostic_coverage": "0.9", "mttr": 8, "beta": "0.02", "beta_detected": "0.01"}


def pfd(k, n, **figures):
    return float(d.mean_unavailability(d.safety_group("group", k, n, interval=YEAR, **figures), math.inf, digits=5))


@pytest.mark.parametrize(("k", "n", "published"), [(1, 2, 4.5e-6), (2, 3, 4.6e-6)])
def test_the_tables_of_annex_b(k, n, published):
    """The figures are at second hand, and have two digits."""
    assert pfd(k, n, **SHEET) == pytest.approx(published, rel=0.02)


def test_the_pfh_of_annex_b():
    group = d.safety_group("group", 1, 1, interval=YEAR, **SHEET)
    assert float(d.mean_failure_frequency(group, 10 * YEAR, hidden_only=True, digits=5)) == pytest.approx(5e-8, 1e-3)


def test_the_first_of_two_staggered_tests_ends_a_common_failure():
    assert pfd(1, 2, rate="1e-10", beta="0.1", staggered=True) == pytest.approx(1e-11 * YEAR / 4, rel=1e-3)


def test_a_partial_test_leaves_the_rest_to_the_full_one():
    expected = 1e-8 * (0.8 * (YEAR / 2 + 8) + 0.2 * (5 * YEAR / 2 + 8))
    assert pfd(1, 1, rate="1e-8", mttr=8, test_coverage="0.8", full_interval=5 * YEAR) == pytest.approx(expected, 1e-3)


def test_without_a_full_test_the_rest_stays():
    group = d.safety_group("valve", 1, 1, rate="1e-9", interval=YEAR, test_coverage="0.8")
    expected = 1e-9 * (0.8 * YEAR / 2 + 0.2 * 10 * YEAR / 2)
    assert float(d.mean_unavailability(group, 10 * YEAR, digits=5)) == pytest.approx(expected, rel=1e-3)


def test_staggering_takes_a_pair_from_a_third_to_five_twenty_fourths():
    square = (1e-8 * YEAR) ** 2
    assert pfd(1, 2, rate="1e-8") == pytest.approx(square / 3, rel=1e-3)
    assert pfd(1, 2, rate="1e-8", staggered=True) == pytest.approx(square * 5 / 24, rel=1e-3)


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ({"k": 3}, 'k of "valves" is 3'),
        ({"n": 10**9}, 'n of "valves"'),
        ({"diagnostic_coverage": 90}, 'diagnostic_coverage of "valves" is 90'),
        ({"interval": 0}, 'interval of "valves" is 0'),
        ({"full_interval": 1}, 'full_interval of "valves" is 1; give at least'),
        ({"staggered": "no"}, 'staggered of "valves"'),
    ],
)
def test_an_error_names_the_group(figures, cause):
    with pytest.raises(d.ModelError, match=cause):
        d.safety_group("valves", **{"k": 1, "n": 2, "rate": 1, "interval": 2} | figures)
