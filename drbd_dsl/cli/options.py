"""The options that commands share."""

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from itertools import product
from typing import TypeAlias, TypedDict, get_args

import click

from drbd_dsl.cli.models import Setting, model_files
from drbd_dsl.engine.limits import Limits
from drbd_dsl.measures.backends import Backend
from drbd_dsl.measures.importance import Measure
from drbd_dsl.numerics.exact import exact, non_negative
from drbd_dsl.numerics.value import MAX_DIGITS

Option: TypeAlias = Callable[[click.Command], click.Command]
Times: TypeAlias = Sequence[Fraction]
MEASURES = click.Choice(get_args(Measure))
_MOST = 100_000
"""Times or combinations. A slip in a range must not fill the memory with rows."""
_SWITCHES = {"true": True, "false": False}


class Precision(TypedDict):
    """What a command gets from the options in `precision`, and passes on to a question."""

    digits: int
    limits: Limits


def _numbers(written: str, what: str) -> list[Fraction]:
    """One number, or those from START to STOP in steps of STEP."""
    if "," in written:  # 1,000 and 1,5 are single numbers to many
        raise click.BadParameter(
            f"{written!r} has a comma; write decimals with a point, and repeat the option for more"
        )
    ends = [exact(number, what) for number in written.split(":")]
    if len(ends) == 1:
        return ends
    if len(ends) != 3 or ends[2] <= 0 or not 0 <= (ends[1] - ends[0]) / ends[2] < _MOST:
        raise click.BadParameter(f"{written!r} is not a rising range START:STOP:STEP of at most {_MOST:,} values")
    start, stop, step = ends
    return [start + step * n for n in range((stop - start) // step + 1)]


def _finite_times(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> list[Fraction]:
    return [non_negative(t, "the time") for written in given for t in _numbers(written, "the time")]


def _any_times(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> list[Fraction | float]:
    """As `_finite_times`, and `inf` for the long run."""
    found: list[Fraction | float] = []
    for written in given:
        found += [math.inf] if written.strip().lower() in ("inf", "infinity") else _finite_times(ctx, option, [written])
    return found


def _settings(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> list[Setting]:
    values: dict[str, list[Fraction | bool]] = {}
    for pair in given:
        name, _, value = map(str.strip, pair.rpartition("="))
        if not name:
            raise click.BadParameter(f"{pair!r} is not NAME=VALUE")
        switch = _SWITCHES.get(value.lower())
        values.setdefault(name, []).extend(_numbers(value, f'the parameter "{name}"') if switch is None else [switch])
    if math.prod(map(len, values.values())) > _MOST:
        raise click.BadParameter(f"there are more than {_MOST:,} combinations; give fewer values")
    return [dict(zip(values, point)) for point in product(*values.values())]


def _limits(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> Limits:
    try:
        return Limits(**{name: int(value) for name, value in (pair.split("=") for pair in given)})
    except (TypeError, ValueError):
        raise click.BadParameter("give states=N, dimensions=N or nodes=N, with a whole number N") from None


def _remember(ctx: click.Context, option: click.Parameter, given: object) -> None:
    setattr(model_files(), str(option.name), given)


class Whole(click.IntRange):
    """A whole number, which may be written as 1e6."""

    name = "whole number"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> int:
        found = re.fullmatch(r"([-+]?\d{1,100})(?:[eE](\d{1,2}))?", str(value).strip().replace("_", ""))
        if not found:
            self.fail(f"{value!r:.60} is not a whole number, such as 1000 or 1e6", param, ctx)
        return int(super().convert(int(found[1]) * 10 ** int(found[2] or 0), param, ctx))


def _count(*flags: str, default: int, low: int = 1, high: int | None = None, help: str) -> Option:
    return click.option(*flags, type=Whole(low, high), default=default, metavar="N", help=help)


_many = partial(click.option, multiple=True)
_times = partial(_many, "-t", "--time", "times", metavar="T")
_on_reading = partial(click.option, callback=_remember, expose_value=False)
"""An option that `read_model` applies, and the command doesn't see."""

times_or_inf = partial(_times, callback=_any_times)
"""`--time` for a command that gives it its own help and default, and can answer for the long run."""
timed: Option = _times(
    required=True, callback=_finite_times, help="A time, or a range START:STOP:STEP. Repeat for more."
)
mission_time = click.option("-t", "--time", required=True, metavar="T", help="The mission time.")
digits_option = partial(click.option, "-d", "--digits", type=Whole(1, MAX_DIGITS), metavar="N")

_P_HELP = "A model's parameter, or a function's argument. Repeat a name, or give a range, to try each combination."
_WITH_HELP = "A further file of an Open-PSA model. Repeat for more."
_PARTS_HELP = "A table (CSV, TSV or .xlsx) that gives its data to the model's parts by name."
_LIMIT_HELP = "Raise or lower the limit on states, dimensions or nodes."
_parameters: Option = _many("-p", "--param", "settings", metavar="NAME=VALUE", callback=_settings, help=_P_HELP)
_top: Option = _on_reading("--top", metavar="NAME", help="The gate or sub-system to ask about.")
_with: Option = _on_reading("--with", "more_paths", multiple=True, metavar="FILE", help=_WITH_HELP)
_parts: Option = _on_reading("--parts", metavar="FILE", help=_PARTS_HELP)
_unrepaired: Option = _on_reading("--without-repair", is_flag=True, help="Ignore repairs and proof tests.")
_kept: Option = _on_reading("--keep-parameters", is_flag=True, help="Keep a file's parameters by name.")


def varied(command: click.Command) -> click.Command:
    """Add the options on reading a MODEL. The command gets `settings`, and `read_model` applies the others."""
    return _kept(_unrepaired(_parts(_with(_top(_parameters(command))))))


limited: Option = _many("--limit", "limits", metavar="NAME=N", callback=_limits, help=_LIMIT_HELP)
precision: tuple[Option, ...] = (digits_option(default=15, help="Correct significant digits."), limited)
with_backend: Option = click.option(
    "--backend",
    type=click.Choice(get_args(Backend)),
    default="auto",
    help="What computes reliability, unreliability and the mean life.",
)


def sampling_of(default: int, what: str) -> tuple[Option, ...]:
    """The options of a command that draws so many samples by default."""
    return (
        _count("-n", "--samples", default=default, help=what),
        _count("--seed", default=0, low=0, help="The same seed repeats a result."),
        _count("-j", "--jobs", default=1, high=256, help="Processes to use."),
    )


sampling = sampling_of(10**6, "Lives to draw.")
