"""Plots of how sure an answer is. Like the others, each draws on an `Axes` and returns it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from drbd_dsl import progress
from drbd_dsl.algebra.missions import boundaries
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import NEVER, Block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.measures.asked import Of, question_for
from drbd_dsl.measures.availability_models import time_or_long_run
from drbd_dsl.measures.reliability import unreliability
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, whole
from drbd_dsl.pictures.plots import Times, _new_axes, _require, mark_phases, ranked_bars
from drbd_dsl.pictures.times import plotted_times, with_boundaries, with_maintenance
from drbd_dsl.simulation.uncertain.analysis import uncertainty
from drbd_dsl.simulation.uncertain.results import Uncertainty

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STEPS = 40
"""Along a band, where each time costs a whole analysis."""
_BINS = 50
_WIDE = 20
"""Positive answers that differ by more than this factor get a logarithmic scale."""


def plot_uncertainty(
    block: Block,
    times: Times,
    *,
    of: Of = unreliability,
    n: int = 2000,
    seed: int,
    ax: Axes | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Axes:
    """An answer against time, in the band from its 5th to its 95th percentile at each time.

    Args:
        block: A model with uncertain parameters.
        times: A list of times, or one time, which means even steps from 0 up to it.
        of: Any question that takes a time. The unreliability has a logarithmic scale.
        n: How many draws. All the times get the same ones.
        seed: Their seed.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `uncertainty`.

    Returns:
        The `Axes`, with the band, the mean, and the answer at the parameters' own values.

    Raises:
        ModelError: As for `uncertainty`.
        UnsupportedError: Likewise, or if Matplotlib is missing.

    Example:
        >>> rate = Parameter("rate", "1e-3", uncertainty=LogNormal.from_mean("1e-3", error_factor=3))
        >>> plot_uncertainty(Component("pump", Exponential(rate)), [10, 50, 100], seed=1).figure.savefig("band.png")
    """
    axis, question, plain = plotted_times(times, _STEPS), question_for(of, 0), at_values(block)
    _require(ax)
    if not question.kind.first_failure and len(axis) > 1:
        axis = with_maintenance(axis, components(plain).values())
    is_logarithmic = question.name == "unreliability"
    axis = [time for time in with_boundaries(axis, boundaries(plain)) if time or not is_logarithmic] or axis
    rows = []
    with progress.task("drawing a band", total=len(axis), way_out="ask for fewer times or draws") as work:
        for time in axis:
            found = uncertainty(block, time, of=of, n=n, seed=seed, limits=limits)
            rows.append((found.quantile("0.05").value, found.quantile("0.95").value, found.mean.value, found.point))
            work.advance()
    (low, high, mean, point), x = np.array(rows).T, [float(time) for time in axis]
    ax = ax or _new_axes(height=4)
    ax.fill_between(x, low, high, alpha=0.25, linewidth=0, label="90% of the draws")
    ax.plot(x, mean, label="mean", marker="o" * (len(x) < 3))
    ax.plot(x, point, "--", color="0.2", label="at the parameters' values")
    ax.set(xlabel="Time", ylabel=_title(question.name), yscale="log" if is_logarithmic and high.any() else "linear")
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=3, frameon=False)
    mark_phases(ax, [plain], axis[0], axis[-1])
    return ax


def plot_histogram(found: Uncertainty, *, ax: Axes | None = None) -> Axes:
    """How the samples of an uncertainty analysis are spread. The scale is logarithmic if they differ widely.

    Args:
        found: What `uncertainty` returned.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.

    Returns:
        The `Axes`, with lines at the mean, the 5th and 95th percentiles, and the answer at the parameters' values.

    Raises:
        ModelError: If a sample is infinite.
        UnsupportedError: If Matplotlib is missing.

    Example:
        >>> rate = Parameter("rate", "1e-3", uncertainty=LogNormal.from_mean("1e-3", error_factor=3))
        >>> plot_histogram(uncertainty(Component("pump", Exponential(rate)), 100, seed=1)).get_xlabel()
        'Unreliability at t = 100'
    """
    samples = _checked(found, "plot_histogram", ax).samples
    least, most = float(samples.min()), float(samples.max())
    if most == math.inf:
        raise ModelError(f"some draws give an infinite {found._of}, which no histogram can show; read its quantiles")
    scale, edges = _bins(least, most, is_near_one=found._ceiling == 1 and found.mean.value > 0.5)
    ax = ax or _new_axes(height=4)
    ax.stairs(np.histogram(samples, edges)[0] / samples.size, edges, fill=True, alpha=0.5)
    low, high = (found.quantile(p).value for p in ("0.05", "0.95"))
    ax.axvline(found.mean.value, label=f"mean, {found._shown(found.mean.value)}")
    ax.axvline(found.point, linestyle="--", color="0.2", label=f"at the values, {found._shown(found.point)}")
    ax.axvline(low, linestyle=":", color="C3", label=f"5% and 95%, {found._shown(low)} and {found._shown(high)}")
    ax.axvline(high, linestyle=":", color="C3")
    ax.set(xlabel=_title(found._of, found._t), ylabel="Share of the draws", xscale=scale)
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


def plot_variance_shares(found: Uncertainty, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """The parameters, ranked by their shares of the variance: which figure is the most worth knowing better.

    Args:
        found: What `uncertainty` returned.
        top: How many parameters to show.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.

    Returns:
        The `Axes`, with the largest bar at the top.

    Raises:
        ModelError: If `top` is not from 1 to 1,000.
        UnsupportedError: If Matplotlib is missing.

    Example:
        >>> rate = Parameter("rate", "1e-3", uncertainty=LogNormal.from_mean("1e-3", error_factor=3))
        >>> found = uncertainty(Component("pump", Exponential(rate)), 100, seed=1)
        >>> plot_variance_shares(found).get_yticklabels()[0].get_text()
        'rate'
    """
    most = whole(top, "top of plot_variance_shares", 1, 1000)
    shares = _checked(found, "plot_variance_shares", ax).variance_shares
    ax = ranked_bars([(name, round(share, 2)) for name, share in shares.items()][:most], ax)
    shown = f" (top {most} of {len(shares)})" if most < len(shares) else ""
    title = _title(found._of, found._t)
    ax.set_xlabel(
        f"Share of the variance of the {title if title[1].isupper() else title[0].lower() + title[1:]}{shown}"
    )
    return ax


def _bins(least: float, most: float, is_near_one: bool) -> tuple[str, Array]:
    """A scale that spreads the samples out, and edges that are even on it."""
    if is_near_one and least > 0 and 0 < (1 - most) * _WIDE < 1 - least:
        odds = np.geomspace(least / (1 - least), most / (1 - most), _BINS + 1)
        scale, edges = "logit", odds / (1 + odds)
    else:
        scale = "log" if 0 < least * _WIDE < most else "linear"
        edges = (np.geomspace if scale == "log" else np.linspace)(least, most, _BINS + 1)
    return scale, np.r_[least, np.clip(edges[1:-1], least, most), most]


def _checked(found: Uncertainty, function: str, ax: object) -> Uncertainty:
    if not isinstance(found, Uncertainty):
        raise KindError(f"{function} takes what uncertainty(block, t, seed=...) returns, not {found!s:.60}")
    _require(ax)
    return found


def _title(question: str, t: Number | None = None) -> str:
    name = "MTTF" if question == "mttf" else question.replace("_", " ").capitalize()
    if t is None:
        return name
    if (time := time_or_long_run(NEVER, t)) is None:
        return f"{name} in the long run"
    return f"{name} {'up to' if question.startswith('mean') else 'at'} t = {float(time):.12g}"
