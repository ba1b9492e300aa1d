"""Every error and warning that the library raises on purpose."""


class DrbdError(Exception):
    """The base of all our errors."""


class ModelError(DrbdError):
    """A model or a question makes no sense as written."""


class ParseError(DrbdError):
    """A file can't be read as a model."""


class PrecisionError(DrbdError):
    """The digits that were asked for can't be had."""


class UnsupportedError(DrbdError):
    """The question makes sense, but is past what we can answer or past a limit."""


class TooLarge(UnsupportedError):
    """A limit was passed. The message says which; whoever knows the parts' names adds them."""


class KindError(ModelError, TypeError):
    """An argument is the wrong kind of thing. Callers may catch it as either base."""


class ModelWarning(UserWarning):
    """A model was read in one of several possible ways."""


def how_to_install(package: str, extra: str) -> str:
    """Two commands that work in any folder. Neither asks an index for this project, which is on none."""
    return f'pip install {package}, or pip install "path/to/clone[{extra}]"'
