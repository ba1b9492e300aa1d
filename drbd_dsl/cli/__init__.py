"""The `drbd` command: its subcommands, and how errors become messages and exit codes."""

import io
import sys
import warnings
from functools import cache
from importlib import import_module
from typing import NoReturn

import click

from drbd_dsl.cli.models import ModelFiles, blame
from drbd_dsl.cli.output import say
from drbd_dsl.cli.wording import for_the_command_line
from drbd_dsl.errors import DrbdError, ModelWarning, PrecisionError, UnsupportedError

_COMMAND_FILES = (
    "questions",
    "cuts",
    "files",
    "availability",
    "certify",
    "simulate",
    "verify",
    "pictures",
    "report",
    "uncertainty",
)
"""A run imports these in turn until it has its command, so the quickest come first."""


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        for name in _COMMAND_FILES:
            if cmd_name not in self.commands:
                defined = vars(import_module(f"{__name__}.{name}")).values()
                self.commands.update({str(c.name): c for c in defined if isinstance(c, click.Command)})
        return super().get_command(ctx, cmd_name)

    def list_commands(self, ctx: click.Context) -> list[str]:
        self.get_command(ctx, "")  # which no file has, so that all are imported
        return super().list_commands(ctx)

    def invoke(self, ctx: click.Context) -> object:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a part's name may be beyond the terminal's code page
            sys.stdout.reconfigure(errors="backslashreplace")
        ctx.ensure_object(ModelFiles)
        say_once = cache(say)
        with warnings.catch_warnings():
            warnings.simplefilter("always", ModelWarning)
            warnings.showwarning = lambda message, *where, **rest: say_once(f"Warning: {message}")
            try:
                return super().invoke(ctx)
            except KeyboardInterrupt:
                _stop("interrupted", 130)
            except MemoryError:
                _stop("out of memory; try drbd simulate, which needs little", 3)
            except DrbdError as error:
                code = 3 if isinstance(error, UnsupportedError | PrecisionError) else 2
                _stop(blame(error) or for_the_command_line(error), code)
            except Exception as error:
                if message := blame(error):
                    _stop(message, 2)
                raise


def _stop(message: str, code: int) -> NoReturn:
    say(f"Error: {message}")
    raise click.exceptions.Exit(code)


@click.group(
    "drbd",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True, "max_content_width": 100},
)
@click.version_option(package_name="drbd_dsl")
def main() -> None:
    """Reliability of dynamic block diagrams and fault trees, to any number of digits.

    A MODEL is a Galileo, Storm JSON or Open-PSA fault tree, or FILE.py:NAME for a block, or a function that returns
    one, in a Python file. That file is run.

    \b
      drbd analyze tree.dft --time 1000 --digits 30
      drbd mttf model.py:design --param rate=1e-4 --param rate=2e-4 --csv

    Exit codes: 0 done, 1 verify found a disagreement or Coq refused a proof, 2 a mistake in the command or the model,
    3 a sound question that is past our limits, 130 interrupted.
    """
