"""A curve against time as inline SVG, so that a report needs no Matplotlib."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.pictures.reports.page import Html, element
from drbd_dsl.pictures.svg.lettering import FAINT_INK, FONTS, Font, Line

_WIDTH, _HEIGHT = 440, 270
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 415, 28, 230
"""The edges of the plotting area."""
_MAX_STEPS = 6
"""Between the ticks of an axis. More would crowd their labels."""
_TICK_FONT = Font(11, FAINT_INK)


class _Tick(NamedTuple):
    value: float
    label: str


class _Axis(NamedTuple):
    """Maps the values from `low` to `high` onto the pixels from `start` to `end`."""

    low: float
    high: float
    ticks: list[_Tick]
    start: int
    end: int

    def pixel(self, value: float) -> float:
        return round(self.start + (self.end - self.start) * ((value - self.low) / (self.high - self.low)), 1)


def chart(title: str, across: str, times: Sequence[float], values: Sequence[float], *, logarithmic: bool) -> Html:
    """The values, which are probabilities, against rising times. A logarithmic scale leaves out those that are 0."""
    points = list(zip(times, values))
    if logarithmic and any(values):
        points = [(time, math.log10(value)) for time, value in points if value > 0]
        y = _decades(min(power for _, power in points), max(power for _, power in points))
    else:
        y = _linear(min(values), max(values), _BOTTOM, _TOP)
    x = _linear(0, times[-1], _LEFT, _RIGHT)
    x = x._replace(high=times[-1], ticks=[tick for tick in x.ticks if tick.value <= times[-1] * (1 + 1e-9)])
    grid = [f"M{x.pixel(tick.value)} {_TOP}V{_BOTTOM}" for tick in x.ticks]
    grid += [f"M{_LEFT} {y.pixel(tick.value)}H{_RIGHT}" for tick in y.ticks]
    labels = [Line(tick.label, _TICK_FONT).at(x.pixel(tick.value), _BOTTOM + 16) for tick in x.ticks]
    labels += [Line(tick.label, _TICK_FONT).at(_LEFT - 6, y.pixel(tick.value) + 4, "end") for tick in y.ticks]
    labels += [Line(title, Font(13, bold=True)).at(_LEFT, 16, "start")]
    labels += [Line(across, _TICK_FONT).at((_LEFT + _RIGHT) / 2, _HEIGHT - 6)]
    curve = " ".join(f"{x.pixel(time)},{y.pixel(value)}" for time, value in points)
    svg = (
        f'<svg width="{_WIDTH}" height="{_HEIGHT}" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" fill="none" '
        f'font-family="{FONTS}">{element("title", f"{title} against time").markup}'
        f'<path d="{"".join(grid)}" stroke="#e3e7ec"/><path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" stroke="#8793a1"/>'
        f"{''.join(labels)}"
        f'<polyline points="{curve}" stroke="#3d6fa8" stroke-width="1.8" stroke-linejoin="round"/></svg>'
    )
    return element("figure", Html(svg))


def _linear(low: float, high: float, start: int, end: int) -> _Axis:
    """An axis that covers the range, with ticks at multiples of 1, 2 or 5 times a power of ten."""
    if high - low <= max(1e-6 * high, 1e-300):  # as good as flat: a closer look would need labels of many digits
        low, high = 0, high if high > 1e-300 else 1
    decade = 10.0 ** math.floor(math.log10((high - low) / _MAX_STEPS))
    step = next(factor * decade for factor in (1, 2, 5, 10, 20) if factor * decade * _MAX_STEPS >= high - low)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    ticks = [_Tick(n * step, _label(n * step, is_plain=step >= 1e-5 and high < 1e7)) for n in range(first, last + 1)]
    return _Axis(first * step, last * step, ticks, start, end)


def _decades(low: float, high: float) -> _Axis:
    """A vertical axis for the base-10 logarithms of probabilities."""
    last = math.ceil(high)
    step = max(1, math.ceil((last - low) / _MAX_STEPS))
    powers = range(last, min(math.floor(low), last - 1) - step, -step)
    return _Axis(
        powers[-1], last, [_Tick(power, _label(10.0**power, is_plain=power >= -3)) for power in powers], _BOTTOM, _TOP
    )


def _label(value: float, *, is_plain: bool) -> str:
    """Without an exponent if it is plain, which is for numbers that are short that way."""
    if is_plain or not value:
        return f"{value:,.6f}".rstrip("0").rstrip(".")
    mantissa, exponent = f"{value:.8e}".split("e")
    return f"{float(mantissa):.9g}e{int(exponent)}"
