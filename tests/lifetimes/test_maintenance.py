"""`Crew`, `Repair` and `ProofTest` as data: their checks, their printing, and the files that can or can't hold them."""

import pickle
from fractions import Fraction

import attrs
import pytest

import drbd_dsl as d

WORN = d.Weibull(shape=2, scale=900)
BEYOND_RATES = [
    d.Repair(mttr=8, crew=d.Crew('the "A" team', size=2, time_sharing=True)),
    d.Repair(time=d.Gamma(shape="2.5", scale=8)),
    d.Repair(mttr=8, replace_at=400, replacement_time="0.5"),
    d.ProofTest(interval=100, mttr=2, renews=False, crew=d.Crew("fitter's mate")),
]


@pytest.mark.parametrize("repair", [*BEYOND_RATES, d.ProofTest(interval=1, renews=True)], ids=repr)
def test_a_repair_survives_printing_pickling_and_saving(repair, tmp_path):
    part = d.Component("pump", WORN, repair=repair)
    d.save(part, tmp_path / "model.py")
    scope = {}
    exec((tmp_path / "model.py").read_text(), scope)
    for copy in (scope["Q"].repair, pickle.loads(pickle.dumps(repair))):
        assert (copy, repr(copy)) == (repair, repr(repair))


@pytest.mark.parametrize("suffix", ["dft", "json", "xml"])
@pytest.mark.parametrize("repair", BEYOND_RATES, ids=repr)
def test_other_formats_refuse_by_name(repair, suffix, tmp_path):
    with pytest.raises(d.UnsupportedError, match='"pump"'):
        d.save(d.Component("pump", d.Exponential(1), repair=repair), tmp_path / f"model.{suffix}")


def test_equal_repairs_are_equal_however_they_are_given():
    assert d.Repair(time=d.Weibull(shape=1, scale=8)) == d.Repair(mttr=8)
    assert d.Repair(time=d.Exponential(4)).mttr == Fraction(1, 4)
    assert d.ProofTest(interval=1, renews=True) == d.ProofTest(interval=1) != d.ProofTest(interval=1, renews=False)


@pytest.mark.parametrize(
    ("repair", "message"),
    [
        (lambda: d.Repair(mttr=1, crew=d.Crew("fitters", size=0)), 'size of the crew "fitters" is 0'),
        (lambda: d.Repair(mttr=1, crew=d.Crew("fitters", size="2")), "whole number"),
        (lambda: d.Repair(mttr=1, crew="fitters"), "give a Crew"),
        (lambda: d.Repair(), "neither mttr nor time"),
        (lambda: d.Repair(mttr=1, time=WORN), "both mttr and time"),
        (lambda: d.Repair(time=8), "unlike mttr is a law"),
        (lambda: d.Repair(time=d.Exponential(0)), 'repair "pump".*infinite'),
        (lambda: d.Repair(time=d.Fixed(0)), 'repair "pump".*may be 0'),
        (lambda: d.Repair(mttr=1, replace_at=0), 'replace_at of "pump" is 0'),
        (lambda: d.Repair(mttr=1, replace_at=1, replacement_time=-1), 'replacement_time of "pump" is -1'),
        (lambda: d.Repair(mttr=1, replacement_time=1), '"pump".*never replaced'),
        (lambda: d.ProofTest(interval=1, renews="no"), "True or False"),
        (lambda: d.ProofTest(interval=1, crew=d.Crew("fitters")), '"pump".*nothing to do'),
    ],
)
def test_bad_input_is_named(repair, message):
    with pytest.raises(d.ModelError, match=message):
        d.Component("pump", WORN, repair=repair())


def test_one_crew_has_one_size():
    a, b = (d.Component(n, WORN, repair=d.Repair(mttr=1, crew=d.Crew("men", size))) for n, size in zip("ab", (1, 2)))
    with pytest.raises(d.ModelError, match=r'"a" has Crew\("men"\), but "b" has Crew\("men", size=2\)'):
        d.availability(a + b, 1)


@pytest.mark.parametrize("choice", [{}, {"renews": True}, {"renews": False}])
def test_a_changed_test_says_whether_it_renews_only_if_the_user_did(choice):
    changed, direct = (
        attrs.evolve(d.ProofTest(interval=100, **choice), mttr=2),
        d.ProofTest(interval=100, mttr=2, **choice),
    )
    assert (changed, repr(changed)) == (direct, repr(direct))
    assert changed.renews == choice.get("renews", True)
