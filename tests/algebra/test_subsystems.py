import pickle
import warnings
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.redundancy import warn_of_equal_operands

A, B, C = (d.Component(name, d.Bernoulli("0.1")) for name in "ABC")


def test_copies_fail_independently_but_for_what_they_share():
    train = Fraction(81, 100)
    expected = (3 * train**2 - 2 * train**3) * Fraction(9, 10)
    vote = d.k_of_n(2, *d.copies(3, "train", A * B * C, shared=[C]))
    assert float(d.reliability(vote, 1)) == pytest.approx(float(expected), rel=1e-14)


def test_inner_names_follow_the_copy():
    plant = d.subsystem("north", d.parallel(*d.copies(2, "train", A)))
    assert list(d.components(plant)) == ["north/train 1/A", "north/train 2/A"]
    assert list(d.subsystems(plant)) == ["north/train 1", "north/train 2", "north"]


def test_a_copy_keeps_spares_and_repairs():
    valve = d.Component("V", d.Exponential(1), repair=d.Repair(mttr=2))
    assert d.components(d.subsystem("x", valve))["x/V"].repair == valve.repair
    assert d.failure_time(d.subsystem("x", d.cold_spare(A, B)), {"x/A": 2, "x/B": 3}) == 5


@pytest.mark.parametrize(
    "again",
    [
        lambda block: eval(repr(block), vars(d).copy()),
        lambda block: pickle.loads(pickle.dumps(block)),
        lambda block: d.substitute(block, {"train 1/A": d.Exponential(1)}),
        d.without_repair,
    ],
)
def test_names_are_kept(again):
    plant = d.named("plant", d.parallel(*d.copies(2, "train", A + B)) * d.named("feed", C))
    assert list(d.subsystems(again(plant))) == ["train 1", "train 2", "feed", "plant"]


def test_a_name_changes_no_meaning():
    assert d.named("x", A * B) == A * B
    assert d.latex(d.named("x", A + B) * C) == r"\overbrace{A + B}^{x} \cdot C"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: d.subsystem(A, "train"), "give a block"),
        (lambda: d.subsystem("", A), "empty"),
        (lambda: d.copies(0, "train", A), "number of copies"),
        (lambda: d.copies(10**9, "train", A), "number of copies"),
        (lambda: d.subsystem("x", A, shared=[B]), "doesn't use"),
        (lambda: d.subsystem("x", A * d.Component("x/A"), shared=[d.Component("x/A")]), "another name"),
        (lambda: d.subsystems(d.named("x", A) * d.named("x", B)), "both called"),
        (lambda: 3 * A, "copies"),
        (lambda: A * 3, "copies"),
    ],
)
def test_mistakes_are_named(build, message):
    with pytest.raises(d.ModelError, match=message):
        build()


@pytest.mark.parametrize(
    "block",
    [
        d.parallel(A, A, A),
        d.parallel(A + B, A + B),
        d.parallel(A * B, C, A * B),
        d.parallel(A + B, C, A + B),
        C * d.k_of_n(2, A * B, A * B, A * B),
        d.cold_spare(C, d.named("one", A * B) + d.named("two", A * B)),
    ],
    ids=str,
)
def test_equal_operands_are_warned_of_once(block):
    with pytest.warns(d.ModelWarning, match="copies") as caught:
        warn_of_equal_operands(block)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("block", [A * A, A * B + A * C, (A + B) * (A + B), d.NEVER + A + d.NEVER], ids=str)
def test_shared_parts_are_no_mistake(block):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warn_of_equal_operands(block)
    assert not caught
