"""Errors that show the right call, for a constructor that is called as another library's would be."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec

from drbd_dsl.errors import KindError, ModelError

_P = ParamSpec("_P")


def explained(
    usage: str, *, synonyms: Mapping[str, str] | None = None, other_calls: Mapping[str, str] | None = None
) -> Callable[[Callable[_P, None]], Callable[_P, None]]:
    """Decorate an `__init__`, so that arguments which don't fit it raise a `KindError` with a call that does.

    Args:
        usage: The general form of the call, shown if the user's own can't be corrected.
        synonyms: Our name for each name that can mean only one of our parameters, as "eta" means "scale".
        other_calls: For a name that belongs to another constructor, that call, with `{}` for the value.
    """

    def decorate(init: Callable[_P, None]) -> Callable[_P, None]:
        signature, owner = inspect.signature(init), init.__qualname__.partition(".")[0]
        unchecked: Callable[..., None] = init

        def fits(*args: object, **kwargs: object) -> bool:
            try:
                signature.bind(*args, **kwargs)
            except TypeError:
                return False
            return True

        def succeeds(*args: object, **kwargs: object) -> bool:
            """Tried on the object that the failed call has left, which nobody will see."""
            try:
                unchecked(*args, **kwargs)
            except (TypeError, ModelError):
                return False
            return True

        def mend(self: object, values: tuple[object, ...], given: dict[str, object]) -> str:
            named = {(synonyms or {}).get(name, name): value for name, value in given.items()}
            for name, call in (other_calls or {}).items():
                if name in named:
                    return f"write {call.format(_shown(named[name]))}"
            if len(named) == len(given) and succeeds(self, *values, **named):
                return f"write {owner}({_listed(values, named)})"
            in_order = dict(zip([name for name in signature.parameters if name not in named][1:], values))
            if values and len(in_order) == len(values) and succeeds(self, **in_order, **named):
                call = f"{owner}({_listed((), in_order | named)})"
                return f"name the arguments, since libraries order them differently: {call}, if that is the order meant"
            return f"write {usage}"

        @wraps(init)
        def checked(*args: _P.args, **kwargs: _P.kwargs) -> None:
            try:
                init(*args, **kwargs)
            except TypeError:
                if fits(*args, **kwargs):
                    raise
                advice = mend(args[0], args[1:], kwargs)
                raise KindError(f"{owner}({_listed(args[1:], kwargs)}) doesn't fit; {advice}") from None

        return checked

    return decorate


def _shown(value: object) -> str:
    return f"{value!r:.80}"


def _listed(values: tuple[object, ...], named: Mapping[str, object]) -> str:
    return ", ".join([*map(_shown, values), *(f"{name}={_shown(value)}" for name, value in named.items())])
