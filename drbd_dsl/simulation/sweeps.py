"""A function at every combination of its parameters."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import islice, product
from typing import TYPE_CHECKING, TypeVar

from drbd_dsl.errors import KindError, UnsupportedError
from drbd_dsl.simulation.jobs import Progress, completed, reporter

if TYPE_CHECKING:
    from concurrent.futures import Executor

_T = TypeVar("_T")
_MAX_POINTS = 1_000_000
"""Every point and result is kept, which at this many takes some hundreds of megabytes."""


def sweep(
    function: Callable[..., _T],
    parameters: Mapping[str, Iterable[object]],
    *,
    executor: "Executor | None" = None,
    progress: Progress = None,
) -> list[tuple[dict[str, object], _T]]:
    """Call a function with every combination of some parameters, here or in parallel.

    Args:
        function: It gets each combination by keyword.
        parameters: A list of values for each of its arguments.
        executor: Any `concurrent.futures.Executor`. Without one the calls run in this thread.
        progress: True for a line on standard error, False for none, or a function of (done, total). By default the
            line shows on a terminal or in a notebook after a second.

    Returns:
        (arguments, result) pairs. The last parameter varies fastest, whatever the executor.

    Raises:
        ModelError: If a parameter has no list of values.
        UnsupportedError: If there are over a million combinations, or a process pool can't pickle the function.

    Example:
        >>> def survives(rate):
        ...     return reliability(Component("pump", Exponential(rate)), 1, digits=3)
        >>> sweep(survives, {"rate": [1, 2]})
        [({'rate': 1}, 0.368), ({'rate': 2}, 0.135)]
    """
    if not callable(function) or not isinstance(parameters, Mapping):
        raise KindError('sweep takes a function and lists of its arguments, as in sweep(f, {"rate": [1, 2]})')
    axes = {}
    for name, values in parameters.items():
        if not isinstance(name, str) or not isinstance(values, Iterable) or isinstance(values, str):
            raise KindError(f"sweep has {name!r:.40}: {values!r:.60}; give an argument's name and a list of values")
        axes[name] = list(islice(values, _MAX_POINTS + 1))
    if math.prod(map(len, axes.values())) > _MAX_POINTS:
        raise UnsupportedError(f"the sweep has more than {_MAX_POINTS:,} points; give fewer values, or split it")
    points = [dict(zip(axes, values)) for values in product(*axes.values())]
    report = reporter(progress, "points", len(points))
    results: dict[int, _T] = {}
    for index, result in completed((partial(_at_point, function, point) for point in points), executor):
        results[index] = result
        report(len(results))
    return [(point, results[index]) for index, point in enumerate(points)]


def _at_point(function: Callable[..., _T], point: dict[str, object]) -> _T:
    try:
        return function(**point)
    except Exception as error:
        error.add_note(f"in the sweep, at {point!r:.300}")
        raise
