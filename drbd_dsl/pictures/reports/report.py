"""One self-contained HTML page on a model."""

from collections.abc import Iterable
from fractions import Fraction
from os import PathLike

from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, titles_of
from drbd_dsl.arguments import checked_digits, checked_limits, checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, UnsupportedError, warn
from drbd_dsl.numerics.exact import Number, positive
from drbd_dsl.pictures.times import plottable
from drbd_dsl.writing import path_name, write_file

_MAX_SECONDS = Fraction(10**9)
"""Any more is as good as for ever, and need not fit a float."""


class Report:
    """The page that `report` returns. It shows inline in a notebook, and `str` gives its HTML.

    Example:
        >>> "0.367879" in str(report(Component("pump", Exponential("1e-3")), 1000))
        True
    """

    __slots__ = ("_document", "_fragment")

    def __init__(self, document: str, fragment: str) -> None:
        self._document, self._fragment = document, fragment

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the page to a file. For a PDF, print it from a browser.

        Args:
            path: A name that ends in .html or .htm.
            overwrite: Whether a file of that name may be replaced.

        Raises:
            ModelError: If the file exists or can't be written.
            UnsupportedError: If the name has another ending.
        """
        name = path_name(path)
        if not name.lower().endswith((".html", ".htm")):
            raise UnsupportedError(
                f'a report is saved only as HTML, and "{name}" does not end in .html; a browser can print it as PDF'
            )
        write_file(name, self._document, overwrite=overwrite)

    def __str__(self) -> str:
        return self._document

    def _repr_html_(self) -> str:
        return self._fragment

    def __repr__(self) -> str:
        return "<Report: str() gives its HTML, and .save(path) writes it>"


def report(
    block: Block,
    t: Number,
    *,
    title: str | None = None,
    notes: Iterable[str] = (),
    digits: int = 6,
    seconds: Number = 60,
    limits: Limits = DEFAULT_LIMITS,
) -> Report:
    """A page to hand over: one HTML file that prints well, and needs no network, no script and no extra.

    It has the headline figures (availability where parts are repaired), warnings, the diagram, curves, each
    sub-system's figure, importance, the leading cut sets, the parts with their laws, and how each number was computed
    and checked. A section that can't be computed says why.

    Args:
        block: The model.
        t: The mission time, at which the figures are taken and up to which the curves run.
        title: The heading. By default it is the block's name as a sub-system, or "Reliability report".
        notes: Sentences of your own, such as assumptions and sources, to list with the warnings.
        digits: The correct significant digits of the figures. Rankings have at most 4.
        seconds: About the longest that it may take. A question that outruns its share is stopped and left out.
        limits: As for `reliability`.

    Returns:
        The page, to show in a notebook or to save.

    Raises:
        ModelError: If the model is inconsistent, or an argument is out of range.

    Example:
        >>> pump, standby = (Component(name, Exponential("1e-4")) for name in ("pump", "standby"))
        >>> report(cold_spare(pump, standby), 8760, title="Feed pumps").save("pumps.html")
    """
    from drbd_dsl.pictures.reports import page
    from drbd_dsl.pictures.reports.contents import contents_of
    from drbd_dsl.pictures.reports.study import Study

    checked_time(block, t)
    time = plottable(positive(t, "the time of report"))
    allowed = min(positive(seconds, "seconds of report"), _MAX_SECONDS)
    if not isinstance(title, str | None):
        raise KindError(f"title of report is {title!r:.60}; give a string")
    if isinstance(notes, str) or not isinstance(notes, Iterable):
        raise KindError(f"notes of report is {notes!r:.60}; give a list of sentences")
    heading = title or next(iter(titles_of(block)), "Reliability report")
    study = Study(block, components(block), time, checked_digits(digits), checked_limits(limits), float(allowed))
    contents, caught = contents_of(study, heading, [str(note) for note in notes])
    for warning in caught:
        warn(str(warning), type(warning))
    body = page.fragment(contents)
    return Report(page.document(heading, body), body.markup)
