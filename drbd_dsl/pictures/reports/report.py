"""One self-contained HTML page on a model."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from os import PathLike

from drbd_dsl.algebra.structures import components
from drbd_dsl.algebra.terms import Block, as_block, titles_of
from drbd_dsl.arguments import checked_digits, checked_limits, checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import KindError, ModelError, UnsupportedError, warn
from drbd_dsl.numerics.exact import Number, positive
from drbd_dsl.numerics.units import TIMES, hours_in, plain
from drbd_dsl.pictures.reports.kinds import Kind, kind_of
from drbd_dsl.pictures.times import plottable
from drbd_dsl.writing import path_name, write_file

MAX_DESIGNS = 8
"""More columns don't fit a page."""
_MAX_SECONDS = Fraction(10**9)
"""Any more is as good as for ever, and need not fit a float."""


class Report:
    """The page that `report` returns. It shows inline in a notebook, and `str` gives its HTML.

    Example:
        >>> "0.367879" in str(report(Component("pump", Exponential("1e-3")), 1000))
        True
    """

    __slots__ = ("_document", "_fragment", "_is_hurried")

    def __init__(self, document: str, fragment: str, is_hurried: bool = False) -> None:
        self._document, self._fragment, self._is_hurried = document, fragment, is_hurried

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
    block: Block | Mapping[str, Block],
    t: Number,
    *,
    unit: str | None = None,
    kind: Kind | None = None,
    title: str | None = None,
    notes: Iterable[str] = (),
    digits: int = 6,
    seconds: Number = 60,
    limits: Limits = DEFAULT_LIMITS,
) -> Report:
    """A page to hand over: one HTML file that prints well, and needs no network, no script and no extra.

    A plant leads with availability, downtime, trips and lost production, a safety function with PFDavg and PFH, and a
    mission with its chance of success. Contributors, uncertainty, the diagram, the parts and the conventions follow.
    Where the exact methods give no leading figure, it has an estimate by simulation, and says so.

    Args:
        block: The model, or up to 8 designs by their names, to set side by side.
        t: The period over which means are taken, or the mission time.
        unit: The unit of t and of the model's times, such as "h" or "days". Times then read as people say them.
        kind: "plant", "safety" or "mission". By default a model with phases or with little repair is a mission, and one
            in which at least half of the maintained parts, spares aside, are proof-tested is a safety function.
        title: The heading. By default it is the block's name as a sub-system, or "Reliability report".
        notes: Sentences of your own, such as assumptions and sources, to list with the warnings.
        digits: The correct significant digits of the figures in full. The others are rounded to 3.
        seconds: About the longest that it may take. A question that outruns its share is stopped and left out.
        limits: As for `reliability`.

    Returns:
        The page, to show in a notebook or to save.

    Raises:
        ModelError: If the model is inconsistent, or an argument is out of range.

    Example:
        >>> pump, standby = (Component(name, Exponential("1e-4")) for name in ("pump", "standby"))
        >>> report(cold_spare(pump, standby), 8760, unit="h", title="Feed pumps").save("pumps.html")
    """
    from drbd_dsl.pictures.reports import page
    from drbd_dsl.pictures.reports.contents import contents_of
    from drbd_dsl.pictures.reports.study import Study
    from drbd_dsl.pictures.reports.wording import Wording

    designs = _checked_designs(block)
    for design in designs.values():
        checked_time(design, t)
        components(design)
    time = plottable(positive(t, "the time of report"))
    allowed = min(positive(seconds, "seconds of report"), _MAX_SECONDS)
    if not isinstance(title, str | None):
        raise KindError(f"title of report is {title!r:.60}; give a string")
    if isinstance(notes, str) or not isinstance(notes, Iterable):
        raise KindError(f"notes of report is {notes!r:.60}; give a list of sentences")
    heading = title or (next(iter(titles_of(block)), "") if isinstance(block, Block) else "Designs compared")
    heading, digits, limits = heading or "Reliability report", checked_digits(digits), checked_limits(limits)
    chosen, wording = kind_of(designs.values(), kind), Wording(_hours_in(unit), min(digits, 3))
    each = float(allowed) / len(designs)
    # Each study is made when its turn comes, since that starts its clock.
    studies = ((name, Study(model, time, chosen, wording, digits, limits, each)) for name, model in designs.items())
    contents, caught, is_hurried = contents_of(studies, heading, [str(note) for note in notes])
    for warning in caught:
        warn(str(warning), type(warning))
    body = page.fragment(contents)
    return Report(page.document(heading, body), body.markup, is_hurried)


def _checked_designs(block: Block | Mapping[str, Block]) -> dict[str, Block]:
    if not isinstance(block, Mapping):
        return {"": block}
    if not 0 < len(block) <= MAX_DESIGNS:
        raise ModelError(f"report has {len(block)} designs; give from 1 to {MAX_DESIGNS}, or compare more with sweep")
    if not all(isinstance(name, str) and name for name in block):
        raise KindError(f'the names of the designs are {list(block)!r:.60}; give text, as in {{"as built": block}}')
    return {name: as_block(design, f'the design "{name}"') for name, design in block.items()}


def _hours_in(unit: object) -> Fraction | None:
    hours = hours_in(plain(unit)) if isinstance(unit, str) else None
    if unit is not None and hours is None:
        raise ModelError(f"unit of report is {unit!r:.60}; give {TIMES}, or none if the model's times aren't times")
    return hours
