"""The geometry of a diagram: boxes, and the ways of wiring figures together. All lengths are in pixels."""

import math
from collections.abc import Sequence
from html import escape
from itertools import pairwise
from typing import NamedTuple

from drbd_dsl.pictures.svg.lettering import FAINT_INK, INK, Font, Line, height_of, paragraph, width_of

GAP = 16
"""The length of wire between two figures."""
DASHED = ' stroke-dasharray="5 3"'
_LEADING = 10
"""The space between figures that are stacked, and inside a frame."""
_TAG_HEIGHT = 14


class Figure(NamedTuple):
    """SVG in a rectangle from (0, 0). Its wire comes in on the left at the height `entry`, and leaves at `exit`."""

    svg: str
    width: int
    height: int
    entry: int
    exit: int
    is_solid: bool = False
    """Whether it is one opaque block, which a wire may meet from any side."""

    def at(self, x: int, y: int) -> str:
        return f'<g transform="translate({x} {y})">{self.svg}</g>'


class Tag(NamedTuple):
    """A small coloured label that ties blocks to a pool or a cause drawn elsewhere."""

    words: str
    colour: str


def wire(path: str, *, dashed: bool = False) -> str:
    return f'<path d="{path}"{DASHED if dashed else ""}/>'


def dot(x: int, y: int, radius: float = 3.5, fill: str = INK) -> str:
    return f'<circle cx="{x}" cy="{y}" r="{radius}" fill="{fill}"/>'


def box(lines: Sequence[Line], style: str, tooltip: str = "") -> Figure:
    """A block, as large as its text needs. `style` is attributes for its rectangle."""
    width, height = max(44, width_of(lines) + 16), height_of(lines) + 14
    title = f"<title>{escape(tooltip)}</title>" if tooltip else ""
    svg = f'{title}<rect width="{width}" height="{height}" rx="4" {style}/>{paragraph(lines, width // 2, 7)}'
    return Figure(svg, width, height, height // 2, height // 2, is_solid=True)


def words(lines: Sequence[Line]) -> Figure:
    """Text alone, set from the left."""
    height = height_of(lines)
    return Figure(paragraph(lines, 0, 0, "start"), width_of(lines), height, height // 2, height // 2)


def widened(figure: Figure, width: int, *, dashed: bool = False) -> Figure:
    """The figure in the middle of a greater width, with its wire drawn out to both sides."""
    if width <= figure.width:
        return figure
    x = (width - figure.width) // 2
    leads = wire(f"M0 {figure.entry}H{x}M{x + figure.width} {figure.exit}H{width}", dashed=dashed)
    return Figure(leads + figure.at(x, 0), width, figure.height, figure.entry, figure.exit)


def row(figures: Sequence[Figure], *, wired: bool = True, dashed: bool = False) -> Figure:
    """Figures from left to right, each entered at the height at which the one before is left."""
    tops, level = [], 0
    for figure in figures:
        tops.append(level - figure.entry)
        level += figure.exit - figure.entry
    shift, x, svg = -min(tops), 0, []
    for figure, top in zip(figures, tops):
        if x and wired:
            svg.append(wire(f"M{x} {shift + top + figure.entry}h-{GAP}", dashed=dashed))
        svg.append(figure.at(x, shift + top))
        x += figure.width + GAP
    height = shift + max(top + figure.height for figure, top in zip(figures, tops))
    return Figure("".join(svg), x - GAP, height, shift, shift + level)


def in_lines(figures: Sequence[Figure], most: int, room: int) -> list[Sequence[Figure]]:
    """The figures in as few lines as hold at most `most` of them in the width `room`, and as evenly as may be."""
    total = sum(figure.width + GAP for figure in figures)
    count = max(math.ceil(len(figures) / most), math.ceil(total / room))
    lines: list[list[Figure]] = [[]]
    used = 0
    for figure in figures:
        is_past_its_share = used + figure.width / 2 > total * len(lines) / count
        if lines[-1] and (is_past_its_share or len(lines[-1]) == most):
            lines.append([])
        lines[-1].append(figure)
        used += figure.width + GAP
    return [*lines]


def snake(lines: Sequence[Figure]) -> Figure:
    """One series over several lines. The wire returns from the end of each to the start of the next."""
    if len(lines) == 1:
        return lines[0]
    width = max(line.width for line in lines) + 2 * GAP
    svg, y = [wire(f"M0 {lines[0].entry}h{GAP}")], 0
    for line, following in pairwise(lines):
        end, between = GAP + line.width, y + line.height + GAP
        back = f"M{end} {y + line.exit}h{GAP // 2}V{between}H{GAP // 2}V{between + GAP + following.entry}H{GAP}"
        svg += [line.at(GAP, y), wire(back), wire(f"M{end // 2 + 8} {between - 4}l-7 4l7 4")]
        y = between + GAP
    last = lines[-1]
    svg += [last.at(GAP, y), wire(f"M{GAP + last.width} {y + last.exit}H{width}")]
    return Figure("".join(svg), width, y + last.height, lines[0].entry, y + last.exit)


def stack(figures: Sequence[Figure], *, standby: bool = False, dashed: bool = False) -> Figure:
    """Figures in parallel. With `standby` the wire runs through the first, and the others hang on dashed wires."""
    if len(figures) == 1:
        return figures[0]
    width, y, svg, entries, exits = max(figure.width for figure in figures) + 2 * GAP, 0, [], [], []
    for place, figure in enumerate(figures):
        svg.append(widened(figure, width, dashed=dashed or (standby and place > 0)).at(0, y))
        entries.append(y + figure.entry)
        exits.append(y + figure.exit)
        y += figure.height + _LEADING
    svg.append(wire(f"M0 {entries[0]}V{entries[-1]}M{width} {exits[0]}V{exits[-1]}", dashed=dashed or standby))
    entry, leaving = (entries[0], exits[0]) if standby else (_middle(entries), _middle(exits))
    return Figure("".join(svg), width, y - _LEADING, entry, leaving)


def _middle(heights: Sequence[int]) -> int:
    """Halfway down a bus, or at a branch that is so near to that that the step between them would look like a slip."""
    halfway = (heights[0] + heights[-1]) // 2
    nearest = min(heights, key=lambda height: abs(height - halfway))
    return nearest if abs(nearest - halfway) < GAP else halfway


def voter(line: Line) -> Figure:
    """The rounded node, such as "2 of 3", at which the branches of a vote meet."""
    width = line.width + 14
    svg = f'<rect width="{width}" height="24" rx="12" fill="#fff"/>{line.at(width // 2, 16)}'
    return Figure(svg, width, 24, 12, 12)


def switch(actuator: Figure) -> Figure:
    """An open contact, with the block that must work to close it hanging below."""
    width = max(actuator.width, 44)
    x, level = width // 2, 14
    svg = wire(f"M0 {level}H{x - 14}M{x + 14} {level}H{width}", dashed=True) + wire(f"M{x - 14} {level}l26 -13")
    svg += dot(x - 14, level, 2.8, "#fff") + dot(x + 14, level, 2.8, "#fff")
    svg += f'<path d="M{x} 7V32" stroke-dasharray="1.5 2"/>' + actuator.at(x - actuator.width // 2, 32)
    return Figure(svg, width, 32 + actuator.height, level, level)


def above(wired: Figure, aside: Figure) -> Figure:
    """One figure on the wire, and below it another that the wire doesn't touch."""
    width = max(wired.width, aside.width)
    top = wired.height + _LEADING
    svg = widened(wired, width).at(0, 0) + aside.at((width - aside.width) // 2, top)
    return Figure(svg, width, top + aside.height, wired.entry, wired.exit)


def column(figures: Sequence[Figure], space: int = _LEADING) -> Figure:
    """Figures one below the other, from the left, with no wire."""
    svg, y = [], 0
    for figure in figures:
        svg.append(figure.at(0, y))
        y += figure.height + space
    height = y - space
    return Figure("".join(svg), max(figure.width for figure in figures), height, height // 2, height // 2)


def frame(inner: Figure, heading: Sequence[Line], style: str) -> Figure:
    """A rectangle round a figure, with lines of text in its top left corner."""
    top = _LEADING + height_of(heading)
    inner = widened(inner, max(inner.width, width_of(heading)) + 2 * _LEADING)
    height = top + inner.height + _LEADING
    svg = f'<rect width="{inner.width}" height="{height}" rx="7" {style}/>{paragraph(heading, _LEADING, 5, "start")}'
    return Figure(svg + inner.at(0, top), inner.width, height, top + inner.entry, top + inner.exit)


def outlined(inner: Figure) -> Figure:
    """A figure inside a block, at whose edge the wires from outside end."""
    width, height = inner.width + 2 * _LEADING, inner.height + 2 * _LEADING
    svg = f'<rect width="{width}" height="{height}" rx="7" fill="#fff"/>{inner.at(_LEADING, _LEADING)}'
    return Figure(svg, width, height, height // 2, height // 2, is_solid=True)


def tag_figure(tag: Tag) -> Figure:
    line = Line(tag.words, Font(10, "#fff", bold=True))
    width = line.width + 8
    svg = f'<rect width="{width}" height="{_TAG_HEIGHT}" rx="7" fill="{tag.colour}" stroke="none"/>'
    return Figure(svg + line.at(width // 2, 11), width, _TAG_HEIGHT, _TAG_HEIGHT // 2, _TAG_HEIGHT // 2)


def tagged(figure: Figure, tags: Sequence[Tag]) -> Figure:
    """The figure with tags astride its top edge."""
    labels = [tag_figure(tag) for tag in tags]
    figure = widened(figure, sum(label.width + 2 for label in labels))
    rise = _TAG_HEIGHT - 5
    svg, x = [figure.at(0, rise)], figure.width
    for label in reversed(labels):
        x -= label.width + 2
        svg.append(label.at(x, 0))
    return figure._replace(
        svg="".join(svg), height=figure.height + rise, entry=figure.entry + rise, exit=figure.exit + rise
    )


def numbered(figure: Figure, number: int) -> Figure:
    """The figure with its place in an order of failure written on the wire before it."""
    svg = f'<circle cx="9" cy="9" r="9" fill="#fff" stroke="{FAINT_INK}"/>' + Line(str(number), Font(10)).at(9, 12.5)
    return row([Figure(svg, 18, 18, 9, 9), figure])


def with_terminals(figure: Figure) -> Figure:
    """The figure between the two ends of the whole diagram."""
    body = widened(figure, figure.width + 2 * GAP)
    return body._replace(svg=body.svg + dot(0, body.entry) + dot(body.width, body.exit))
