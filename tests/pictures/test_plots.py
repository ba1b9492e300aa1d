import io
import math
import sys

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import drbd_dsl as d

A, B, C = (d.Component(name, d.Exponential(rate)) for name, rate in (("A", 1), ("B", 2), ("C", 3)))


@pytest.fixture
def ax():
    pyplot.close("all")  # other tests may have left figures open
    yield Figure().add_subplot()
    pyplot.close("all")


def texts(artists):
    return [artist.get_text() for artist in artists]


def test_designs_share_the_given_axes(ax):
    assert d.plot_reliability({"one": A, "two": A * B}, 2, ax=ax) is ax
    assert texts(ax.get_legend().get_texts()) == ["one", "two"]
    for line, rate in zip(ax.lines, (1, 3), strict=True):
        times, values = line.get_data()
        assert (times[0], times[-1]) == (0, 2)
        np.testing.assert_allclose(values, np.exp(-rate * np.array(times)))
    assert not pyplot.get_fignums()


def test_unreliability_keeps_tiny_values_on_a_log_scale(ax):
    made = d.plot_unreliability(A + B, iter(["1e-10", 0, 1e-20]))
    assert made is not ax
    assert made.get_yscale() == "log"
    np.testing.assert_allclose(made.lines[0].get_ydata(), [np.nan, 2e-40, 2e-20], rtol=1e-9)


def test_importance_is_ranked_from_the_top(ax):
    assert d.plot_importance(A * B * C, 1, top=2, ax=ax) is ax
    assert texts(ax.get_yticklabels()) == ["C", "B"]
    assert ax.yaxis_inverted()
    assert [bar.get_width() for bar in ax.patches] == pytest.approx([math.exp(-3), math.exp(-4)], rel=1e-5)
    assert "top 2 of 3" in ax.get_xlabel()


def test_an_infinite_importance_is_the_longest_bar(ax):
    d.plot_importance(B * C + A, 1, measure="risk_reduction", ax=ax)
    assert (texts(ax.get_yticklabels())[0], texts(ax.texts)[0]) == ("A", "∞")
    assert math.inf > ax.patches[0].get_width() > ax.patches[1].get_width()


def test_labels_stay_text(ax):
    name = r"_$\nonsense$"
    d.plot_reliability({name: A}, 1, ax=ax)
    assert len(ax.get_legend().get_texts()) == 1
    d.plot_importance(d.Component(name, d.Exponential(1)), 1, ax=ax)
    ax.figure.savefig(io.BytesIO())


@pytest.mark.parametrize(
    ("designs", "times", "message"),
    [([A, B], 1, "dictionary"), (A, -1, "above 0"), (A, [], "nothing"), (d.Component("X"), 1, "no lifetime")],
)
def test_bad_input_leaves_no_figure(ax, designs, times, message):
    with pytest.raises(d.ModelError, match=message):
        d.plot_reliability(designs, times)
    assert not pyplot.get_fignums()


@pytest.mark.parametrize(("block", "t", "message"), [(d.NEVER, 1, "log scale"), (A, "1e400", "choose units")])
def test_what_cannot_be_shown_is_refused(block, t, message):
    with pytest.raises(d.ModelError, match=message):
        d.plot_unreliability(block, t)


def test_a_figure_is_not_an_axes(ax):
    with pytest.raises(d.ModelError, match="one Matplotlib Axes"):
        d.plot_reliability(A, 1, ax=ax.figure)


def test_without_matplotlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.axes", None)
    with pytest.raises(d.UnsupportedError, match=r"\[plot\]"):
        d.plot_reliability(A, 1)


def test_availability_shows_its_first_bend_on_a_long_axis(ax):
    pump = d.Component("pump", d.Exponential("1e-3"), repair=d.Repair(mttr=10))
    times, values = d.plot_availability(pump, 100_000, ax=ax).lines[0].get_data()
    assert times[1] < 10
    np.testing.assert_allclose(values, (100 + np.exp(-0.101 * np.array(times))) / 101)


def test_a_sawtooth_keeps_every_tooth(ax):
    valve = d.Component("valve", d.Exponential("1e-4"), repair=d.ProofTest(interval=7))
    _, values = d.plot_unavailability(valve, 3000, ax=ax).lines[0].get_data()
    assert np.isclose(values, -math.expm1(-7e-4), rtol=1e-5).sum() == 3000 // 7
    with pytest.raises(d.UnsupportedError, match="over 2,000 proof tests"):
        d.plot_unavailability(valve, 10**15)


def test_density_and_hazard_leave_a_gap_where_they_are_infinite(ax):
    infant = d.Component("infant", d.Weibull(shape="0.5", scale=1))
    d.plot_density(infant, [0, 1, 4], ax=ax)
    d.plot_hazard(infant, [0, 1, 4], ax=ax)
    density, hazard = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose([density[1:], hazard[1:]], [[math.exp(-1) / 2, math.exp(-2) / 4], [1 / 2, 1 / 4]])
    assert not np.isfinite([density[0], hazard[0]]).any()
    ax.figure.savefig(io.BytesIO())
