"""The options that commands share, and the frame of a command that prints rows."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import wraps
from itertools import product
from typing import TypeVar

import click

from drbd_dsl.cli.models import Setting, read
from drbd_dsl.cli.output import Row, print_rows, progress, report, say
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.numerics.exact import exact, non_negative
from drbd_dsl.numerics.value import MAX_DIGITS

_T = TypeVar("_T")
_MOST = 100_000
_SWITCHES = {"true": True, "false": False}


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


def _times(ctx: click.Context, option: click.Parameter, given: Sequence[str]) -> list[Fraction]:
    return [non_negative(t, "the time") for written in given for t in _numbers(written, "the time")]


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
    except ModelError:
        raise
    except (TypeError, ValueError):
        raise click.BadParameter("give states=N, dimensions=N or nodes=N, with a whole number N") from None


times_option = click.option(
    *("-t", "--time", "times"),
    multiple=True,
    required=True,
    metavar="T",
    callback=_times,
    help="A time, or a range START:STOP:STEP. Repeat for more.",
)
parameters_option = click.option(
    *("-p", "--param", "settings"),
    multiple=True,
    metavar="NAME=VALUE",
    callback=_settings,
    help="A tree's param, or a function's argument. Repeat a name, or give a range, to try each combination.",
)
digits_option = click.option(
    "-d", "--digits", type=click.IntRange(1, MAX_DIGITS), default=15, metavar="N", help="Correct significant digits."
)
limits_option = click.option(
    "--limit",
    "limits",
    multiple=True,
    metavar="NAME=N",
    callback=_limits,
    help="Allow more states, dimensions or nodes.",
)


def counted(items: Sequence[_T], unit: str) -> Iterator[_T]:
    """The items, with progress shown as they are taken."""
    tell = report(unit)
    for done, item in enumerate(items):
        if len(items) > 1:
            tell(done, len(items))
        yield item


def question(answer: Callable[..., Iterable[Row]]) -> click.Command:
    """A command that prints the rows which `answer(block, **its options)` gives for each setting of the parameters."""

    @wraps(answer)
    def run(model: str, settings: list[Setting], as_json: bool, as_csv: bool, **options: object) -> None:
        if as_json and as_csv:
            raise click.UsageError("give --json or --csv, not both")
        rows: list[Row] = []
        try:
            with progress():
                for setting in counted(settings, "settings"):
                    for row in answer(read(model, setting)[0], **options):
                        rows.append({f"param {key}" if key in row else key: v for key, v in setting.items()} | {**row})
        except BaseException:
            if rows and not as_json:  # what has been worked out is still right
                print_rows(rows, as_json=False, as_csv=as_csv)
            raise
        print_rows(rows, as_json=as_json, as_csv=as_csv)
        if any(row.get("agrees") is False for row in rows):
            say("Error: the methods disagree; trust none of them for this model")
            raise click.exceptions.Exit(1)

    command = click.command(run)
    click.argument("model")(parameters_option(command))
    click.option("--json", "as_json", is_flag=True, help="Print a JSON list of rows.")(command)
    return click.option("--csv", "as_csv", is_flag=True, help="Print CSV.")(command)
