"""Matplotlib plots. Each draws on the `Axes` that it is given, or on a new one, and returns it."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from drbd_dsl.algebra.terms import Block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError, UnsupportedError, how_to_install
from drbd_dsl.measures.importance import Measure, importance
from drbd_dsl.measures.reliability import reliability_curve, unreliability_curve
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import Number, exact, non_negative, positive, text, whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_POINTS = 200
_DIGITS = 6


def plot_reliability(
    designs: Block | Mapping[str, Block],
    times: Number | Iterable[Number],
    *,
    ax: "Axes | None" = None,
    limits: Limits = DEFAULT_LIMITS,
) -> "Axes":
    """One curve for a block, or one for each of {label: block}, at these times or from 0 up to one time."""
    ax = _curves(designs, times, ax, lambda block, ages: reliability_curve(block, ages, limits=limits))
    ax.set_ylabel("Reliability")
    return ax


def plot_unreliability(
    designs: Block | Mapping[str, Block],
    times: Number | Iterable[Number],
    *,
    ax: "Axes | None" = None,
    limits: Limits = DEFAULT_LIMITS,
) -> "Axes":
    """As `plot_reliability`, for the chance of failure on a logarithmic scale. Where it is 0 there is no curve."""

    def curve(block: Block, ages: list[Number]) -> Array:
        chances = unreliability_curve(block, ages, limits=limits)
        return np.where(chances > 0, chances, np.nan)

    ax = _curves(designs, times, ax, curve)
    ax.set_yscale("log")
    ax.set_ylabel("Unreliability")
    return ax


def plot_importance(
    block: Block,
    t: Number,
    *,
    measure: Measure = "birnbaum",
    top: int = 20,
    ax: "Axes | None" = None,
    limits: Limits = DEFAULT_LIMITS,
) -> "Axes":
    """The `top` most important parts at time `t`, as bars. An infinite one is hatched, and longer than the rest."""
    most = whole(top, "top of plot_importance", 1, 1000)
    _require(ax)
    values = importance(block, t, measure=measure, digits=_DIGITS, limits=limits)
    ranked = sorted(((name, float(value)) for name, value in values.items()), key=lambda row: -abs(row[1]))[:most]
    reach = 1.15 * max((abs(value) for _, value in ranked if math.isfinite(value)), default=0) or 1
    ax = ax or _new_axes(height=1.2 + 0.3 * max(len(ranked), 4))
    bars = ax.barh(range(len(ranked)), [max(-reach, min(value, reach)) for _, value in ranked])
    for bar, (_, value) in zip(bars, ranked):
        bar.set_hatch("//" if math.isinf(value) else "")
    ax.bar_label(bars, [f"{value:.3g}".replace("inf", "∞") for _, value in ranked], padding=3)
    ax.set_yticks(range(len(ranked)), [_plain(name) for name, _ in ranked])
    ax.yaxis.set_inverted(True)
    ax.margins(x=0.15)
    title = measure.replace("fussell_vesely", "Fussell–Vesely").replace("_", " ")
    shown = f" (top {len(ranked)} of {len(values)} parts)" if len(ranked) < len(values) else ""
    noun = "worth" if measure.startswith("risk") else "importance"
    ax.set_xlabel(f"{title[0].upper()}{title[1:]} {noun} at t = {text(exact(t, 'the time')):.20}{shown}")
    return ax


def _curves(
    designs: Block | Mapping[str, Block],
    times: Number | Iterable[Number],
    ax: "Axes | None",
    curve: Callable[[Block, list[Number]], Array],
) -> "Axes":
    if not isinstance(designs, Block | Mapping):
        raise KindError(f'the designs are {designs!s:.60}; give a block, or a dictionary as in {{"as built": block}}')
    labelled = {"": designs} if isinstance(designs, Block) else designs
    if isinstance(times, Iterable) and not isinstance(times, str):
        ages = sorted(non_negative(time, "a time of the plot") for time in times)
    else:
        end = positive(times, "the last time of the plot")
        ages = [end * step / _POINTS for step in range(_POINTS + 1)]
    if not ages or not labelled:
        raise ModelError("there is nothing to plot; give at least one design and one time")
    if ages[-1] > 1e300 or 0 < ages[-1] < 1e-280:
        raise ModelError(f"a plot can't show the time {text(ages[-1]):.20}; choose units that bring it nearer to 1")
    _require(ax)
    curves = [curve(block, list(ages)) for block in labelled.values()]  # first, so that a refusal leaves no figure
    if np.isnan(curves).all():
        raise ModelError("the unreliability is 0 at all these times, which a log scale can't show; give later times")
    ax = ax or _new_axes(height=4)
    for label, values, dashes in zip(labelled, curves, cycle(["-", "--", "-.", ":"])):
        # Matplotlib's legend leaves out a label that starts with an underscore.
        shown = " " * str(label).startswith("_") + _plain(str(label))
        ax.plot([float(age) for age in ages], values, dashes, label=shown, marker="o" * (len(ages) < 3))
    if not isinstance(designs, Block):
        ax.legend()
    ax.set_xlabel("Time")
    ax.margins(x=0)
    ax.grid(True, alpha=0.3)
    return ax


def _plain(label: str) -> str:
    return label.replace("$", r"\$")


def _require(ax: object) -> None:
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
