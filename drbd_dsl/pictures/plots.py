"""Matplotlib plots. Each draws on the `Axes` that it is given, or on a new one, and returns it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeAlias

import numpy as np
import numpy.typing as npt

from drbd_dsl.algebra.flows import Flow
from drbd_dsl.algebra.missions import boundaries, missions_in
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.structures import components, descriptions
from drbd_dsl.algebra.terms import NEVER, Block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError, UnsupportedError, how_to_install
from drbd_dsl.measures.availability import availability_curve, unavailability_curve
from drbd_dsl.measures.availability_models import time_or_long_run
from drbd_dsl.measures.capacity import capacity_distribution
from drbd_dsl.measures.density import density_curve, hazard_curve
from drbd_dsl.measures.importance import Measure, importance
from drbd_dsl.measures.reliability import reliability_curve, unreliability_curve
from drbd_dsl.numerics.exact import Number, exact, positive, text, whole
from drbd_dsl.pictures.times import plotted_times, with_boundaries, with_maintenance

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Designs: TypeAlias = Block | Mapping[str, Block]
Times: TypeAlias = Number | Iterable[Number]

_DIGITS = 6
"""Of an importance: more than a bar or its label shows."""
_MAX_BARS = 1000
_LEAST_CHANCE = 1e-12
"""The foot of a distribution's axis. The levels of a large plant go down to 1e-100, and would flatten the rest."""
_MAX_DOTS = 60
_LETTERS_ACROSS = 80
"""About how many letters of a phase's name fit along the time axis."""


class _Curve(Protocol):
    def __call__(self, block: Block, times: Iterable[Number], *, limits: Limits) -> npt.NDArray[np.float64]: ...


class _Quantity(NamedTuple):
    """What a plot has on its vertical axis."""

    name: str
    curve: _Curve
    is_logarithmic: bool = False
    follows_repair: bool = False
    """Whether it jumps at proof tests and bends after repairs, and so needs times of its own there."""


def plot_reliability(
    designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The reliability against time.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense.
        UnsupportedError: If Matplotlib is missing, or a curve is past the limits.

    Example:
        >>> A, B = (Component(name, Exponential("1e-3")) for name in "AB")
        >>> plot_reliability({"one": A, "two": A + B}, 5000).figure.savefig("designs.png")
    """
    return _plot(_Quantity("Reliability", reliability_curve), designs, times, ax, limits)


def plot_unreliability(
    designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The chance of having failed against time, on a logarithmic scale. Where it is 0 there is no line.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense, or the chance is 0 at all the times.
        UnsupportedError: If Matplotlib is missing, or a curve is past the limits.

    Example:
        >>> plot_unreliability(Component("pump", Exponential("1e-6")), [1, 10, 100]).set_xscale("log")
    """
    return _plot(_Quantity("Unreliability", unreliability_curve, is_logarithmic=True), designs, times, ax, limits)


def plot_availability(
    designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The availability against time. Times are added round each proof test and repair, to show the true shape.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense.
        UnsupportedError: If Matplotlib is missing, a curve is past the limits, or it spans over 2,000 proof tests.

    Example:
        >>> pump = Component("pump", Exponential("1e-3"), repair=Repair(mttr=10))
        >>> plot_availability(pump, 100).figure.savefig("availability.png")
    """
    return _plot(_Quantity("Availability", availability_curve, follows_repair=True), designs, times, ax, limits)


def plot_unavailability(
    designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The chance of being down against time, on a linear scale, since a proof test takes it back to 0.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense.
        UnsupportedError: If Matplotlib is missing, a curve is past the limits, or it spans over 2,000 proof tests.

    Example:
        >>> valve = Component("valve", Exponential("2e-6"), repair=ProofTest(interval=8760))
        >>> plot_unavailability(valve, 5 * 8760).figure.savefig("sawtooth.png")
    """
    return _plot(_Quantity("Unavailability", unavailability_curve, follows_repair=True), designs, times, ax, limits)


def plot_density(
    designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The density of the time to failure. Where it is infinite or only a limit there is no line.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense.
        UnsupportedError: If Matplotlib is missing, or a curve is past the limits.

    Example:
        >>> plot_density(Component("bearing", Weibull(shape=3, scale=800)), 1500).get_ylabel()
        'Density'
    """
    return _plot(_Quantity("Density", density_curve), designs, times, ax, limits)


def plot_hazard(designs: Designs, times: Times, *, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS) -> "Axes":
    """The failure rate of a system that still works. Once it has failed for certain there is no line.

    Args:
        designs: One block, or a dictionary of blocks by their labels in the legend.
        times: A list of times, or one time, which means even steps from 0 up to it.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a line for each design.

    Raises:
        ModelError: If a model or a time makes no sense.
        UnsupportedError: If Matplotlib is missing, or a curve is past the limits.

    Example:
        >>> early, worn = (Component(f"mode {k}", Weibull(shape=k, scale=800)) for k in ("0.5", "4"))
        >>> plot_hazard(early * worn, 1000).figure.savefig("bathtub.png")
    """
    return _plot(_Quantity("Hazard rate", hazard_curve), designs, times, ax, limits)


def plot_importance(
    block: Block,
    t: Number,
    *,
    measure: Measure = "birnbaum",
    top: int = 20,
    ax: "Axes | None" = None,
    limits: Limits = DEFAULT_LIMITS,
) -> "Axes":
    """The most important parts, as bars. An infinite importance is hatched, and longer than the rest.

    Args:
        block: The model.
        t: The time.
        measure: As for `importance`.
        top: How many parts to show.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with the largest bar at the top.

    Raises:
        ModelError: As for `importance`, or if `top` is not from 1 to 1,000.
        UnsupportedError: If Matplotlib is missing, or the model is past the limits.

    Example:
        >>> A, B, C = (Component(name, Exponential("1e-3")) for name in "ABC")
        >>> plot_importance((A + B) * C, 100).get_yticklabels()[0].get_text()
        'C'
    """
    most = whole(top, "top of plot_importance", 1, _MAX_BARS)
    _require(ax)
    values = importance(block, t, measure=measure, digits=_DIGITS, limits=limits)
    ranked = sorted(((name, float(value)) for name, value in values.items()), key=lambda row: -abs(row[1]))[:most]
    known = descriptions(block)
    ax = ranked_bars([(f"{name}: {known[name]}" if name in known else name, value) for name, value in ranked], ax)
    title = measure.replace("fussell_vesely", "Fussell–Vesely").replace("_", " ")
    shown = f" (top {len(ranked)} of {len(values)} parts)" if len(ranked) < len(values) else ""
    noun = "worth" if measure.startswith("risk") else "importance"
    ax.set_xlabel(f"{title[0].upper()}{title[1:]} {noun} at t = {text(exact(t, 'the time')):.20}{shown}")
    return ax


def ranked_bars(ranked: Sequence[tuple[str, float]], ax: "Axes | None") -> "Axes":
    """A labelled bar for each name, the first at the top."""
    reach = 1.15 * max((abs(value) for _, value in ranked if math.isfinite(value)), default=0) or 1
    ax = ax or _new_axes(height=1.2 + 0.3 * max(len(ranked), 4))
    bars = ax.barh(range(len(ranked)), [max(-reach, min(value, reach)) for _, value in ranked])
    for bar, (_, value) in zip(bars, ranked):
        bar.set_hatch("//" if math.isinf(value) else "")
    ax.bar_label(bars, [f"{value:.3g}".replace("inf", "∞") for _, value in ranked], padding=3)
    ax.set_yticks(range(len(ranked)), [_plain(name) for name, _ in ranked])
    ax.yaxis.set_inverted(True)
    ax.margins(x=0.15)
    return ax


def plot_capacity(
    flow: Flow, t: Number, *, demand: Number | None = None, ax: "Axes | None" = None, limits: Limits = DEFAULT_LIMITS
) -> "Axes":
    """The chance of each level of a flow, and of that level or less, on a logarithmic scale down to 1e-12.

    Args:
        flow: What is delivered.
        t: The time, or `math.inf` for the long run.
        demand: A level to mark.
        ax: The Matplotlib `Axes` to draw on. By default a new figure is made.
        limits: As for `reliability`.

    Returns:
        The `Axes`, with a stem for each level and a line of steps.

    Raises:
        ModelError: As for `capacity_distribution`, or if the demand is not above 0.
        UnsupportedError: If Matplotlib is missing, or as for `capacity_distribution`.

    Example:
        >>> a, b = copies(2, "train", Component("pump", Exponential("1e-3")))
        >>> plot_capacity(rated(a, 60) + rated(b, 40), 100, demand=50).figure.savefig("capacity.png")
    """
    needed = None if demand is None else positive(demand, "the demand")
    _require(ax)
    found = capacity_distribution(flow, t, digits=_DIGITS, limits=limits)
    levels, chances = np.array([[float(level), float(chance)] for level, chance in found.items()]).T
    at_most, foot = chances.cumsum(), max(chances.min() / 5, _LEAST_CHANCE)
    shown = at_most > foot
    ax = ax or _new_axes(height=4)
    ax.vlines(levels[shown], foot, chances[shown].clip(foot), label="this level")
    if shown.sum() <= _MAX_DOTS:
        ax.plot(levels[shown], chances[shown], "o", color="C0", markersize=4)
    ax.step(levels[shown], at_most[shown], where="post", color="C1", label="this level or less")
    if needed is not None:
        ax.axvline(float(needed), color="0.3", linestyle=":", label=f"demand {text(needed):.20}")
    when = "in the long run" if time_or_long_run(NEVER, t) is None else f"at t = {text(exact(t, 'the time')):.20}"
    ax.set(xlabel="Capacity", ylabel=f"Chance {when}", yscale="log", ylim=(foot, 2))
    ax.grid(True, alpha=0.3)
    ax.legend(loc="upper left")
    return ax


def _plot(quantity: _Quantity, designs: Designs, times: Times, ax: "Axes | None", limits: Limits) -> "Axes":
    labelled, axis = _labelled(designs), plotted_times(times)
    _require(ax)
    if quantity.follows_repair and len(axis) > 1:
        axis = with_maintenance(
            axis, [part for block in labelled.values() for part in components(at_values(block)).values()]
        )
    axis = with_boundaries(axis, boundaries(*labelled.values()))
    # All is computed first, so that a refusal leaves no figure.
    curves = [quantity.curve(block, axis, limits=limits) for block in labelled.values()]
    if quantity.is_logarithmic:
        curves = [np.where(values > 0, values, np.nan) for values in curves]
        if np.isnan(curves).all():
            raise ModelError(
                f"the {quantity.name.lower()} is 0 at all these times, which a log scale can't show; give later times"
            )
    ax = ax or _new_axes(height=4)
    for label, values, dashes in zip(labelled, curves, cycle(["-", "--", "-.", ":"])):
        # Matplotlib's legend leaves out a label that starts with an underscore.
        shown = " " * str(label).startswith("_") + _plain(str(label))
        ax.plot([float(time) for time in axis], values, dashes, label=shown, marker="o" * (len(axis) < 3))
    if not isinstance(designs, Block):
        ax.legend()
    if quantity.is_logarithmic:
        ax.set_yscale("log")
    ax.set(xlabel="Time", ylabel=quantity.name)
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    mark_phases(ax, list(labelled.values()), axis[0], axis[-1])
    return ax


def mark_phases(ax: "Axes", blocks: Sequence[Block], start: Fraction, end: Fraction) -> None:
    """A dotted line where each phase ends. If all the missions have the same phases, those with room are named."""
    if inside := [float(time) for time in boundaries(*blocks) if start < time < end]:
        ax.vlines(inside, 0, 1, transform=ax.get_xaxis_transform(), colors="0.3", linestyles=":", linewidths=1)
    schedules = {tuple(zip(found.titles, found.windows)) for block in blocks for found in missions_in(block)}
    for title, window in schedules.pop() if len(schedules) == 1 else ():
        left, right = max(start, window.start), min(end, window.end)
        if (right - left) * _LETTERS_ACROSS > (end - start) * len(title):
            middle = float(left + right) / 2
            ax.text(middle, 1.01, _plain(title), transform=ax.get_xaxis_transform(), ha="center", va="bottom", size=8)


def _labelled(designs: Designs) -> Mapping[str, Block]:
    if isinstance(designs, Block):
        return {"": designs}
    if not isinstance(designs, Mapping):
        raise KindError(f'the designs are {designs!s:.60}; give a block, or a dictionary as in {{"as built": block}}')
    if not designs:
        raise ModelError("there is nothing to plot; give at least one design")
    return designs


def _plain(label: str) -> str:
    """Matplotlib would read what lies between dollar signs as a formula."""
    return label.replace("$", r"\$")


def _require(ax: object) -> None:
    """Refuses, before any work is done, if Matplotlib is missing or `ax` is neither None nor an `Axes`."""
    try:
        from matplotlib.axes import Axes
    except ImportError:
        raise UnsupportedError(f"plots need Matplotlib; {how_to_install('matplotlib', 'plot')}") from None
    if ax is not None and not isinstance(ax, Axes):
        raise KindError(f"ax is a {type(ax).__name__}; give one Matplotlib Axes, as from fig, ax = plt.subplots()")


def new_figure(height: float) -> "Figure":
    """A figure that needs no screen."""
    _require(None)
    from matplotlib.figure import Figure

    return Figure(figsize=(6.4, height), layout="constrained")


def _new_axes(height: float) -> "Axes":
    from matplotlib import pyplot

    return pyplot.figure(figsize=(6.4, height), layout="constrained").add_subplot()
