"""What users pickled with a release still loads, and means what it did."""

import pickle
from pathlib import Path

import pytest

import drbd_dsl as d
from tests.stored.objects import version_1


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(Path(__file__).with_name("version_1.pickle").read_bytes())


@pytest.mark.parametrize("kind", ["laws", "terms", "limits"])
def test_it_equals_what_the_same_code_builds_today(stored, kind):
    assert stored[kind] == version_1()[kind]
    assert repr(stored[kind]) == repr(version_1()[kind])


def test_a_value_keeps_its_digits_and_its_account(stored):
    value = stored["value"]
    assert str(value) == "0.5366093234522736443873494292979065747514"
    assert value.digits == 40
    assert 0 < value.error < 1e-40
    assert "quadrature" in value.method


def test_a_term_and_limits_can_still_be_used(stored):
    assert str(d.reliability(stored["terms"][0], 1200, digits=12, limits=stored["limits"])) == "0.536609323452"


def test_theorems_are_whole(stored):
    for old, new in zip(stored["theorems"], version_1()["theorems"], strict=True):
        assert (old.lhs, old.rhs, old.hypotheses) == (new.lhs, new.rhs, new.hypotheses)
