"""What users pickled with a release still loads, and means what it did."""

import gc
import pickle
from pathlib import Path
from types import FunctionType

import attrs
import pytest

import drbd_dsl as d
from drbd_dsl import proof
from tests.stored.objects import REPAIRS, answer, models_as_stored, models_of_version_2, uses, version_1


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


@pytest.fixture(scope="module")
def second():
    return pickle.loads(Path(__file__).with_name("version_2.pickle").read_bytes())


def unset_fields(root):
    """The attrs fields that nothing has set, in all that `root` holds: those added since it was pickled."""
    seen, pending, unset = set(), [root], set()
    while pending:
        if id(one := pending.pop()) in seen or isinstance(one, type | FunctionType):
            continue
        seen.add(id(one))
        if attrs.has(type(one)):
            unset |= {f"{type(one).__name__}.{f.name}" for f in attrs.fields(type(one)) if not hasattr(one, f.name)}
        pending += gc.get_referents(one)
    return unset


def test_no_field_is_left_unset(stored, second):
    assert unset_fields([stored, second]) == set()
    assert unset_fields([(object.__new__(d.Fixed),)]) == {"Fixed.time"}


def test_the_second_release_s_objects_equal_today_s(second):
    today = version_1() | {"models": models_as_stored(), "repairs": REPAIRS}
    for kind in ("laws", "terms", "limits", "value", "models", "repairs"):
        assert second[kind] == today[kind]
        assert repr(second[kind]) == repr(today[kind])
    assert set(second["models"].values()) == set(today["models"].values())


@pytest.mark.parametrize("name", models_of_version_2())
def test_a_stored_model_gives_its_stored_answer(second, name):
    assert str(answer(name, second["models"][name])) == str(second["answers"][name])


def test_stored_names_of_sub_systems_survive(second):
    assert d.subsystems(second["models"]["sub-systems"]) == d.subsystems(models_of_version_2()["sub-systems"]) != {}


def test_stored_results_can_still_be_read_and_asked(second):
    assert uses(second["results"]) == second["uses"]


def test_stored_theorems_keep_their_hypotheses_and_replay(second):
    x, y = d.variables("X Y")
    theorem = second["conditional theorem"]
    assert (theorem.lhs, theorem.rhs) == (d.inclusive_after(x, y), x >> y)
    assert set(theorem.hypotheses) == {proof.distinct(x, y)}
    for one in (theorem, *second["theorems"]):
        assert (one.replay().lhs, one.replay().rhs) == (one.lhs, one.rhs)
