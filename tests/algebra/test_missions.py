"""Writing a mission: its meaning, its mistakes, and the forms that it is kept and shown in."""

import math
import pickle
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl import Phase, mission

A, B, C = (d.Component(name, d.Exponential("0.1")) for name in "ABC")
FLIGHT = mission(Phase(1, A * B, name="<climb>"), Phase(8, A + B, speeds={B * C: "0.5"}), Phase(1, B * C))


@pytest.mark.parametrize(
    ("lives", "expected"),
    [((1, 99, 99), 1), ((2, 3, 99), 5), ((99, 3, 99), 9), ((99, 99, "5.5"), Fraction(19, 2)), ((2, 7, 7), math.inf)],
)
def test_when_it_fails(lives, expected):
    assert d.failure_time(FLIGHT, dict(zip("ABC", lives))) == expected


def test_it_is_kept_whole(tmp_path):
    d.save(FLIGHT, tmp_path / "flight.py")
    scope = {name: getattr(d, name) for name in d.__all__}
    assert eval(repr(FLIGHT), scope) == pickle.loads(pickle.dumps(FLIGHT)) == FLIGHT
    exec((tmp_path / "flight.py").read_text("utf-8"), saved := {})
    assert saved["Q"] == FLIGHT
    assert d.failure_time(d.subsystem("x", FLIGHT), {"x/A": 2, "x/B": 3, "x/C": 99}) == 5


def test_pictures_show_the_phases():
    from matplotlib.figure import Figure

    assert "&lt;climb&gt;, from 0 to 1" in str(d.diagram(FLIGHT))
    ax = d.plot_reliability(FLIGHT, 12, ax=Figure().add_subplot())
    assert [segment[0, 0] for segment in ax.collections[0].get_segments()] == [1, 9, 10]
    assert sum(abs(ax.lines[0].get_xdata() - 9) < 1e-6) == 2


PUMP = d.Component("pump", d.Weibull(shape=2, scale=9), repair=d.Repair(mttr=1))
REFUSED = {
    "duration of a phase is -1": lambda: Phase(-1, A),
    "in that order": lambda: Phase(A, 1),
    "speed in a phase is -1": lambda: Phase(1, A, speeds={A: -1}),
    "no phases": mission,
    "make each with Phase": lambda: mission(A),
    'both called "phase 2"': lambda: mission(Phase(1, A, name="phase 2"), Phase(1, A)),
    '"B", which is in no phase': lambda: mission(Phase(1, A, speeds={A * B: 2})),
    '"A" has two speeds': lambda: mission(Phase(1, A * B, speeds={A: 3, A + B: 2})),
    "also used outside": lambda: d.reliability(FLIGHT * C, 1),
    "unlike speeds": lambda: mission(Phase(1, d.cold_spare(A, B), speeds={B: 2})),
    "inner mission": lambda: mission(Phase(1, FLIGHT, speeds={A: 2})),
    "takes a mission": lambda: d.failure_by_phase(FLIGHT * PUMP),
    "in an order of failures": lambda: d.cut_sets(FLIGHT >> A),
    "exponential or Erlang": lambda: d.reliability(mission(Phase(1, d.NEVER), Phase(1, PUMP)), 2),
    "formula doesn't cover the mission": lambda: d.formula(FLIGHT),
    "closed form doesn't cover the mission": lambda: d.closed_form(FLIGHT),
    "no theorem for.* a mission": lambda: d.certify(FLIGHT, 1),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_refusal_names_its_cause(words):
    with pytest.raises(d.DrbdError, match=words):
        REFUSED[words]()


@pytest.mark.parametrize("suffix", ["dft", "json", "xml"])
def test_a_fault_tree_has_no_phases(suffix, tmp_path):
    with pytest.raises(d.UnsupportedError, match="no phases"):
        d.save(FLIGHT, tmp_path / f"flight.{suffix}")
