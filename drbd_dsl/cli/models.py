"""From a MODEL argument to a block."""

import inspect
import re
import sys
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import TypeAlias

import click

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.errors import DrbdError, ModelError, ParseError
from drbd_dsl.formats.files import load_with_gates

Setting: TypeAlias = Mapping[str, Fraction | bool]
"""One value for each parameter."""

_PYTHON = re.compile(r"(.*\.py)(?::([^:/\\]*))?", re.IGNORECASE | re.DOTALL)


def read(model: str, setting: Setting) -> tuple[Block, Mapping[str, Block]]:
    """The block, and such of its subterms as have names."""
    python = _PYTHON.fullmatch(model)
    if python:
        with redirect_stdout(sys.stderr):  # what the file prints must not end up in our JSON
            return _from_python(python[1], python[2] or "Q", setting), {}
    return load_with_gates(model, setting)


def blame(error: BaseException) -> str | None:
    """The error with its place in a user's Python model, if it came from one."""
    places: list[tuple[str | None, int | None]] = [
        (frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    message = str(error) if isinstance(error, DrbdError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SyntaxError):
        places.append((error.filename, error.lineno))
        message = f"SyntaxError: {error.msg}"
    return next((f"{path}:{line}: {message}" for path, line in reversed(places) if path in _modules()), None)


def _modules() -> dict[str, ModuleType]:
    """The Python files that this command has run, by path."""
    modules: dict[str, ModuleType] = click.get_current_context().meta.setdefault(__name__, {})
    return modules


def _run(path: str) -> ModuleType:
    """Run a file once, as a module that can import its neighbours and be found again by `pickle`."""
    if path not in _modules():
        try:
            source = Path(path).read_bytes()
        except OSError as error:
            raise ParseError(f"{path}: can't be read: {error.strerror}") from None
        if b"\0" in source:
            raise ParseError(f"{path}: is not UTF-8 text, which Python needs; save it again as UTF-8")
        name = Path(path).stem.replace(".", "_")
        while name in sys.modules or name in sys.stdlib_module_names:
            name += "_"
        module = sys.modules[name] = _modules()[path] = ModuleType(name)
        module.__file__ = path
        sys.path.append(str(Path(path).resolve().parent))
        try:
            exec(compile(source, path, "exec"), vars(module))
        except SystemExit:
            raise ModelError(f'{path} exits when it is run; put that under if __name__ == "__main__":') from None
        except RecursionError:
            raise ModelError(f"{path} recurses too deeply for Python; for a long run write series(*blocks)") from None
    return _modules()[path]


def _from_python(path: str, name: str, setting: Setting) -> Block:
    module = _run(path)
    scope = vars(module)
    if name not in scope:
        blocks = [key for key, value in scope.items() if isinstance(value, Block)]
        functions = [key for key, f in scope.items() if inspect.isfunction(f) and f.__module__ == module.__name__]
        choices = listed([*functions, *reversed(blocks)]) or "no block and no function"
        raise ModelError(f'{path} has no "{name}"; name the model as in {path}:NAME. It defines {choices}')
    found = scope[name]
    if callable(found):
        arguments = {key: int(v) if isinstance(v, Fraction) and v == int(v) else v for key, v in setting.items()}
        try:
            inspect.signature(found).bind(**arguments)
        except (TypeError, ValueError) as error:
            raise ModelError(f"{path}:{name}: {error}; give each of its arguments as --param NAME=VALUE") from None
        return as_block(found(**arguments), f"what {path}:{name} returns")
    if setting:
        raise ModelError(f"{path}:{name} takes no parameters; make it a function of them that returns the block")
    return as_block(found, f"{path}:{name}")
