"""From a MODEL argument to a block."""

import inspect
import io
import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import attrs
import click

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.parameters import parameters
from drbd_dsl.algebra.structures import substitute, without_repair
from drbd_dsl.algebra.subsystems import subsystems
from drbd_dsl.algebra.terms import Block, Component, as_block
from drbd_dsl.errors import DrbdError, ModelError, ParseError
from drbd_dsl.formats.files import load
from drbd_dsl.lifetimes.parameter import Parameter

Setting: TypeAlias = Mapping[str, Fraction | bool]
"""One value for each parameter."""

_PYTHON = re.compile(r"(.*\.py)(?::([^:/\\]*))?", re.IGNORECASE | re.DOTALL)


@attrs.define
class ModelFiles:
    """What one command knows about its model's files. `model_files()` gives the current command's."""

    top: str | None = None
    """From `--top`."""
    more_paths: tuple[str, ...] = ()
    """From `--with`."""
    parts: str | None = None
    """From `--parts`."""
    table: dict[str, Component] | None = None
    """The parts in that file, once it has been read."""
    without_repair: bool = False
    """From `--without-repair`."""
    keep_parameters: bool = False
    """From `--keep-parameters`."""
    modules: dict[str, ModuleType] = attrs.Factory(dict)
    """The Python files that it has run, by path."""


def model_files() -> ModelFiles:
    return click.get_current_context().ensure_object(ModelFiles)


def read_model(model: str, setting: Setting) -> Block:
    """The block that a MODEL argument names, under the options of the current command."""
    block, files = _as_written(model, setting), model_files()
    if files.parts is not None:
        from drbd_dsl.cli.parts import read_table, with_table

        files.table = files.table or read_table(files.parts, click.get_current_context().params.get("unit") or "h")
        block = with_table(block, files.table, files.parts)
    return without_repair(block) if files.without_repair else block


def _as_written(model: str, setting: Setting) -> Block:
    files, python = model_files(), _PYTHON.fullmatch(model)
    if not python:
        keep = files.keep_parameters or click.get_current_context().command.name in ("solve", "uncertainty")
        return load(model, *files.more_paths, top=files.top, parameters=setting, keep_parameters=keep)
    if files.more_paths:
        raise ModelError(f"--with adds Open-PSA files, and {python[1]} is Python; import what it needs there")
    with redirect_stdout(sys.stderr):  # what the file prints must not end up in our JSON
        block = _from_python(python[1], python[2] or "Q", setting)
    if files.top is None:
        return block
    pieces = subsystems(block)
    if files.top not in pieces:
        raise ModelError(f'{model} has no sub-system "{files.top}"; it has {listed(list(pieces)) or "none"}')
    return pieces[files.top]


def python_files() -> dict[str, str]:
    """The path of each Python model that this command has run, by the name of its module."""
    return {module.__name__: path for path, module in model_files().modules.items()}


def run_again(paths: Mapping[str, str]) -> None:
    """In a worker, run the files from `python_files`, so that it can unpickle the laws and functions that they define.

    A worker that was spawned has none of the command's modules, and can't import one whose file has another name.
    """
    for name, path in paths.items():
        if name not in sys.modules:
            with redirect_stdout(io.StringIO()):
                _execute(Path(path).read_bytes(), _new_module(name, path))


def blame(error: BaseException) -> str | None:
    """The error with its place in a user's Python model, if it came from one."""
    places: list[tuple[str | None, int | None]] = [
        (frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    message = str(error) if isinstance(error, DrbdError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        places.append((error.filename, error.lineno))
        message = f"SyntaxError: {error.msg}"
    return next((f"{path}:{line}: {message}" for path, line in reversed(places) if path in model_files().modules), None)


def _run(path: str) -> ModuleType:
    """Run a file once, as a module that can import its neighbours and be found again by `pickle`."""
    modules = model_files().modules
    if path not in modules:
        try:
            source = Path(path).read_bytes()
        except OSError as error:
            raise ParseError(f"{path}: can't be read: {error.strerror}") from None
        if b"\0" in source:
            raise ParseError(f"{path}: is not UTF-8 text, which Python needs; save it again as UTF-8")
        name = Path(path).stem.replace(".", "_")
        while name in sys.modules or name in sys.stdlib_module_names:
            name += "_"
        modules[path] = _new_module(name, path)
        sys.path.append(str(Path(path).resolve().parent))
        _execute(source, modules[path])
    return modules[path]


def _new_module(name: str, path: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = path
    return module


def _execute(source: bytes, module: ModuleType) -> None:
    path = str(module.__file__)
    try:
        exec(compile(source, path, "exec"), vars(module))
    except SystemExit:
        raise ModelError(f'{path} exits when it is run; put that under if __name__ == "__main__":') from None
    except RecursionError:
        raise ModelError(f"{path} recurses too deeply for Python; for a long run write series(*blocks)") from None


def _from_python(path: str, name: str, setting: Setting) -> Block:
    module = _run(path)
    scope = vars(module)
    if name not in scope:
        blocks = [key for key, value in scope.items() if isinstance(value, Block)]
        functions = [key for key, f in scope.items() if inspect.isfunction(f) and f.__module__ == module.__name__]
        choices = listed([*functions, *reversed(blocks)]) or "no block and no function"
        raise ModelError(f'{path} has no "{name}"; name the model as in {path}:NAME. It defines {choices}')
    found = scope[name]
    if not callable(found):
        return _with_setting(as_block(found, f"{path}:{name}"), setting, f"{path}:{name}")
    try:
        signature = inspect.signature(found)
        takes_any = any(argument.kind is argument.VAR_KEYWORD for argument in signature.parameters.values())
        own = {key: value for key, value in setting.items() if takes_any or key in signature.parameters}
        arguments = {key: int(v) if isinstance(v, Fraction) and v == int(v) else v for key, v in own.items()}
        signature.bind(**arguments)
    except (TypeError, ValueError) as error:
        raise ModelError(f"{path}:{name}: {error}; give each of its arguments as --param NAME=VALUE") from None
    block = as_block(found(**arguments), f"what {path}:{name} returns")
    return _with_setting(block, {key: value for key, value in setting.items() if key not in own}, f"{path}:{name}")


def _with_setting(block: Block, setting: Setting, model: str) -> Block:
    """Each `Parameter` that is set keeps its name, and is no longer uncertain."""
    known = parameters(block) if setting else {}
    if unknown := [key for key in setting if key not in known]:
        mend = f"it has {listed(list(known))}" if known else "use a Parameter, or make it an argument of a function"
        raise ModelError(f"{model} takes no parameters named {listed(unknown)}; {mend}")
    return substitute(block, {key: Parameter(key, value) for key, value in setting.items()}) if setting else block
