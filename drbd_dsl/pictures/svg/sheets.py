"""Whole pictures: as much of a model as stays readable, on one sheet or on several that each fit a page."""

from typing import NamedTuple

from drbd_dsl.pictures.sketch.shapes import Shape, ShapeKind
from drbd_dsl.pictures.sketch.sketching import Sketch
from drbd_dsl.pictures.svg.drawing import Options, Paging, Pen
from drbd_dsl.pictures.svg.figures import GAP
from drbd_dsl.pictures.svg.lettering import FONTS, INK

_MAX_DEPTH = 24
"""Levels of nesting. It bounds the recursion of `Pen`, and no reader follows more."""
_PAGE_WIDTH, _PAGE_HEIGHT = 1250, 1500
"""In pixels. Shrunk from this to A4 or Letter, a part's name is still over 5 points high."""


class Sheet(NamedTuple):
    svg: str
    width: int
    height: int
    is_within_bounds: bool
    """Those that its `Options` put on its size and its number of boxes."""
    opened: frozenset[Shape]
    """The sub-systems that it shows."""
    closed: list[Shape]
    """Those that it leaves as one box, because there is no room or they are shown elsewhere."""

    @property
    def fits_a_page(self) -> bool:
        return self.width <= _PAGE_WIDTH and self.height <= _PAGE_HEIGHT


class Sheets(NamedTuple):
    drawn: list[Sheet]
    left_out: int
    """How many sub-systems are closed on these sheets, and opened on none."""


def sheet_of(sketch: Sketch, options: Options) -> Sheet:
    """One picture, with as many levels of shapes opened as keep it within its size and its number of boxes."""
    if (sheet := _down_to(_MAX_DEPTH, sketch, options)).is_within_bounds:
        return sheet
    sheet = _down_to(1, sketch, options)
    for depth in range(2, _MAX_DEPTH):
        if not (deeper := _down_to(depth, sketch, options)).is_within_bounds:
            break
        sheet = deeper
    return sheet


def sheets_of(sketch: Sketch, options: Options, most: int) -> Sheets:
    """One sheet, if it fits a page. Otherwise one with sub-systems closed, and then those, from the top down."""
    if (whole := sheet_of(sketch, options)).fits_a_page:
        return Sheets([whole], 0)
    drawn: list[Sheet] = []
    pending, opened = [sketch.root], frozenset[Shape]()
    while pending and len(drawn) < most:
        piece = sketch._replace(root=pending[0], bystanders=[]) if drawn else sketch
        drawn.append(sheet := _page_of(piece, options, opened))
        opened |= {piece.root, *sheet.opened}
        pending = [shape for shape in dict.fromkeys([*pending, *sheet.closed]) if shape not in opened]
    return Sheets(drawn, len(pending))


def _page_of(sketch: Sketch, options: Options, opened: frozenset[Shape]) -> Sheet:
    """Opens as many levels of sub-systems as fit a page. What lies in no sub-system is drawn even if it doesn't fit."""

    def with_levels(levels: int) -> Sheet:
        return sheet_of(sketch, options._replace(paging=Paging(levels, opened)))

    fewest = 1 if sketch.root.form is ShapeKind.SUBSYSTEM else 0
    sheet = with_levels(fewest)
    for levels in range(fewest + 1, _MAX_DEPTH):
        if (opened | sheet.opened).issuperset(sheet.closed) or not (fuller := with_levels(levels)).fits_a_page:
            break
        sheet = fuller
    return sheet


def _down_to(depth: int, sketch: Sketch, options: Options) -> Sheet:
    pen = Pen(sketch, options)
    figure = pen.page(depth)
    is_within_bounds = pen.boxes <= options.max_boxes and max(figure.width, figure.height) <= options.max_side
    width, height = figure.width + 2 * GAP, figure.height + 2 * GAP
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'role="img" aria-label="Reliability block diagram"><rect width="{width}" height="{height}" fill="#fff"/>'
        f'<g fill="none" stroke="{INK}" stroke-width="1.3" font-family="{FONTS}">{figure.at(GAP, GAP)}</g></svg>'
    )
    return Sheet(svg, width, height, is_within_bounds, frozenset(pen.opened), pen.closed)
