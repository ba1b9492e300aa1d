"""The plots of uncertainty show the numbers of the analysis."""

import numpy as np
import pytest

import drbd_dsl as d
from drbd_dsl.pictures.plots import new_figure


def part(name, high):
    return d.Component(name, d.Exponential(d.Parameter(name, high / 4, uncertainty=d.Uniform(low=0, high=high))))


def axes():
    return new_figure(3).add_subplot()


def test_the_band_holds_nine_draws_in_ten():
    ax = d.plot_uncertainty(part("a", 1), [1, 2], of=d.reliability, seed=1, ax=axes())
    corners = ax.collections[0].get_paths()[0].vertices
    assert sorted({y for x, y in corners if x == 2}) == pytest.approx(np.exp([-1.9, -0.1]), rel=0.03)
    mean, point = (line.get_ydata()[1] for line in ax.lines)
    assert (mean, point) == pytest.approx((-np.expm1(-2) / 2, np.exp(-0.5)), rel=0.03)


def test_the_histogram_and_the_ranking():
    found = d.uncertainty(part("small", 0.01) * part("$large$", 1), 1, n=2000, seed=1)
    shares, edges, _ = d.plot_histogram(found, ax=axes()).patches[0].get_data()
    assert (shares.sum(), edges[0], edges[-1]) == pytest.approx((1, found.samples.min(), found.samples.max()))
    ranking = d.plot_variance_shares(found, ax=axes())
    assert [label.get_text() for label in ranking.get_yticklabels()] == [r"\$large\$", "small"]
    with pytest.raises(d.ModelError, match="takes what uncertainty"):
        d.plot_histogram(part("a", 1))
