"""Every error and warning that the library raises on purpose, and what several stages use to raise them."""

import inspect
import warnings


class DrbdError(Exception):
    """The base of all our errors. Each message names the cause and the mend.

    Example:
        >>> all(issubclass(error, DrbdError) for error in (ModelError, ParseError, PrecisionError, UnsupportedError))
        True
    """


class ModelError(DrbdError):
    """A model or a question makes no sense as written.

    Example:
        >>> try:
        ...     k_of_n(3, *variables("A B"))
        ... except ModelError as error:
        ...     print(error)
        k of k_of_n with 2 blocks is 3; ...
    """


class ParseError(DrbdError):
    """A file can't be read as a model. The message gives the file, the line and the cause.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("tree.dft").write_text("toplevel T; T or A;")
        >>> try:
        ...     load("tree.dft")
        ... except ParseError as error:
        ...     print(error)
        tree.dft...
    """


class PrecisionError(DrbdError):
    """The digits that were asked for can't be had. Fewer are never returned in their place.

    Example:
        >>> import scipy.stats
        >>> try:
        ...     reliability(Component("A", lifetime_from(scipy.stats.fisk(3))), 2, digits=40)
        ... except PrecisionError:
        ...     print("that law computes in floats")
        that law computes in floats
    """


class UnsupportedError(DrbdError):
    """The question makes sense, but is past what we can answer or past one of the `Limits`.

    Example:
        >>> try:
        ...     exact_mttf(Component("A", Weibull(shape=2, scale=1)))
        ... except UnsupportedError:
        ...     print("that mean is no fraction")
        that mean is no fraction
    """


class TooLarge(UnsupportedError):
    """A limit was passed. The message says which; whoever knows the parts' names adds them."""


class KindError(ModelError, TypeError):
    """An argument is the wrong kind of thing. Callers may catch it as either base."""


class ModelWarning(UserWarning):
    """A model may not mean what its author meant, or a file was read in one of several possible ways.

    Example:
        >>> import warnings
        >>> pump = Component("pump", Exponential(1))
        >>> with warnings.catch_warnings(record=True) as caught:
        ...     warnings.simplefilter("always", ModelWarning)
        ...     _ = reliability(pump + pump, 1)
        >>> print(caught[0].message)
        a parallel has pump more than once, ... copies...
    """


class SlowWarning(UserWarning):
    """A question is expected to take over a minute. Filter it as an "error" to have such questions stopped.

    Example:
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error", SlowWarning)
        ...     reliability(Component("pump", Exponential(1)), 1, digits=3)
        0.368
    """


def warn(message: str, category: type[Warning] = ModelWarning) -> None:
    """Warn at the user's own line, however deep in the package the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] in (__package__, "contextlib"):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class WorkAllowance:
    """A number of steps that a stage may take, so that no input can make it run for long."""

    def __init__(self, steps: int, refusal: DrbdError) -> None:
        self._left, self._refusal = steps, refusal

    def spend(self, steps: int) -> None:
        """Raises the refusal once more steps are spent than were allowed."""
        self._left -= steps
        if self._left < 0:
            raise self._refusal


def how_to_install(package: str, extra: str) -> str:
    """Two commands that work in any folder. Neither asks an index for this project, which is on none."""
    return f'pip install {package}, or pip install "path/to/clone[{extra}]"'
