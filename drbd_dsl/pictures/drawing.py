"""Laying shapes out as SVG. Text is monospaced, so its width is known without any font at hand."""

import unicodedata
from collections.abc import Sequence
from html import escape
from itertools import islice
from typing import NamedTuple, assert_never

from drbd_dsl.pictures.shapes import MANY, Shape, members

MAX_BOXES = 400
MAX_DEPTH = 24
_ROOM = 500
"""Pixels of width or height allowed for each block of the longest run."""
_LONGEST_TEXT = 32
_GAP, _BOX = 14, 30
_INK = "#263445"
_STYLES = {
    "part": 'fill="#e8f0fa"',
    "repeated": 'fill="#ffe2a8" stroke-width="2.6"',
    "folded": 'fill="#fff" stroke="#8793a1" stroke-dasharray="1.5 3"',
    "constant": 'fill="#fff"',
}
_DASHED = ' stroke-dasharray="5 3"'


class _Figure(NamedTuple):
    """SVG in a rectangle from (0, 0), with a wire that enters and leaves at the height `wire`."""

    svg: str
    width: int
    height: int
    wire: int

    def at(self, x: int, y: int) -> str:
        return f'<g transform="translate({x} {y})">{self.svg}</g>'


def svg_of(root: Shape, repeated: set[str], longest: int) -> str:
    """Open one more level at a time, for as long as the picture stays readable."""
    pen = _Pen(repeated, longest)
    body = pen.draw(root, 1)
    for depth in range(2, MAX_DEPTH + 1):
        if not pen.cut_short:
            break
        deeper = _Pen(repeated, longest)
        figure = deeper.draw(root, depth)
        if deeper.boxes > MAX_BOXES or max(figure.width, figure.height) > _ROOM * max(longest, 8):
            break
        pen, body = deeper, figure
    wire, end = _GAP + body.wire, body.width + 4 * _GAP
    svg = [body.at(2 * _GAP, _GAP), f'<path d="M{_GAP} {wire}h{_GAP}M{end - _GAP} {wire}h-{_GAP}"/>']
    svg += [f'<circle cx="{x}" cy="{wire}" r="3.5" fill="{_INK}"/>' for x in (_GAP, end - _GAP)]
    x, height = 2 * _GAP, body.height + 2 * _GAP
    for meaning, style in sorted(pen.legend.items()):
        svg.append(f'<rect x="{x}" y="{height}" width="20" height="12" rx="2" {style}/>')
        svg.append(_text(meaning, x + 26, height + 10, 11, "start"))
        x += _width(meaning, 11) + 44
    width, height = max(end, x), height + 24 * bool(pen.legend)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" '
        f'role="img" aria-label="Reliability block diagram"><rect width="{width}" height="{height}" fill="#fff"/>'
        f'<g fill="none" stroke="{_INK}" stroke-width="1.3" font-family="DejaVu Sans Mono, Menlo, Consolas, monospace">'
        f"{''.join(svg)}</g></svg>"
    )


class _Pen:
    def __init__(self, repeated: set[str], longest: int) -> None:
        self.repeated, self.longest = repeated, longest
        self.boxes, self.cut_short = 0, False
        self.legend: dict[str, str] = {}

    def draw(self, shape: Shape, depth: int, spare: bool = False) -> _Figure:
        """This recurses, but only `depth` levels."""
        while shape.kind == "spare" or (shape.kind == "series" and len(shape.inside) == 1):
            shape, spare = shape.inside[0], spare or shape.kind == "spare"
        if shape.inside and (not depth or self.boxes > MAX_BOXES):
            self.cut_short = True
            run = f"{_count(shape.length)} in {shape.kind}"
            return self._box({"frame": shape.label, "condition": "order matters"}.get(shape.kind, run), "folded")
        match shape.kind:
            case "part" | "constant" | "spare":
                is_repeated = shape.kind == "part" and shape.label in self.repeated
                return self._box(shape.label, "repeated" if is_repeated else shape.kind, spare, shape.note)
            case "series" | "parallel":
                figures = [
                    self._box(item, "folded") if isinstance(item, str) else self.draw(item, depth - 1, spare)
                    for item in self._folded(shape)
                ]
                return _row(figures) if shape.kind == "series" else _stack(figures)
            case "frame":
                return _frame(self.draw(shape.inside[0], depth - 1, spare), shape.label)
            case "condition":
                subject, other = (self.draw(member, depth - 1, spare) for member in shape.inside)
                return _frame(_condition(subject, shape.label, other), "")
            case _:
                assert_never(shape.kind)

    def _folded(self, run: Shape) -> Sequence[Shape | str]:
        """A long run keeps its ends, and as many as fit of the members that are more than a plain part."""
        head = list(islice(members(run), 1000))
        if run.length <= self.longest:
            return head
        notable = [n for n, member in enumerate(head) if n < 2 or not self._is_plain(member)]
        known = dict(enumerate(head)) | {run.length - 1: next(members(run, backwards=True))}
        items: list[Shape | str] = []
        done = 0
        for n in sorted({*notable[: self.longest - 2], run.length - 1}):
            if n > done:
                gap = MANY if run.length == MANY == n + 1 else n - done
                items.append(known[done] if gap == 1 and done in known else f"{_count(gap)} more")
            items.append(known[n])
            done = n + 1
        return items

    def _is_plain(self, shape: Shape) -> bool:
        while shape.kind in ("series", "spare") and len(shape.inside) == 1:
            shape = shape.inside[0]
        return shape.kind == "part" and shape.label not in self.repeated

    def _box(self, label: str, style: str, spare: bool = False, note: str = "") -> _Figure:
        self.boxes += 1
        if spare:
            self.legend["spare"] = _STYLES["part"] + _DASHED
        if style in ("repeated", "folded"):
            self.legend["repeated part" if style == "repeated" else "folded"] = _STYLES[style]
        width = max(44, _width(label, 13) + 16)
        tip = f"<title>{escape(_printable(note, 300))}</title>" if note else ""
        box = f'<rect width="{width}" height="{_BOX}" rx="4" {_STYLES[style]}{_DASHED * spare}/>'
        return _Figure(tip + box + _text(label, width // 2, 20, 13), width, _BOX, _BOX // 2)


def _row(figures: Sequence[_Figure]) -> _Figure:
    wire, x, svg = max(figure.wire for figure in figures), 0, []
    for figure in figures:
        svg += [f'<path d="M{x} {wire}h-{_GAP}"/>' * bool(x), figure.at(x, wire - figure.wire)]
        x += figure.width + _GAP
    return _Figure("".join(svg), x - _GAP, wire + max(figure.height - figure.wire for figure in figures), wire)


def _stack(figures: Sequence[_Figure]) -> _Figure:
    width, y, svg, wires = max(figure.width for figure in figures) + 2 * _GAP, 0, [], []
    for figure in figures:
        x, wire = (width - figure.width) // 2, y + figure.wire
        svg += [f'<path d="M0 {wire}H{x}M{x + figure.width} {wire}H{width}"/>', figure.at(x, y)]
        wires.append(wire)
        y += figure.height + 10
    svg.append(f'<path d="M0 {wires[0]}V{wires[-1]}M{width} {wires[0]}V{wires[-1]}" stroke-linecap="square"/>')
    return _Figure("".join(svg), width, y - 10, (wires[0] + wires[-1]) // 2)


def _frame(inner: _Figure, title: str) -> _Figure:
    top = 24 if title else 10
    width, height = max(inner.width + 20, _width(title, 11) + 16), top + inner.height + 10
    x, wire = (width - inner.width) // 2, top + inner.wire
    svg = f'<rect width="{width}" height="{height}" rx="7" fill="{_INK}" fill-opacity=".04" stroke="#b4bdc8"/>'
    svg += _text(title, width // 2, 16, 11) + f'<path d="M0 {wire}H{x}M{x + inner.width} {wire}H{width}"/>'
    return _Figure(svg + inner.at(x, top), width, height, wire)


def _condition(subject: _Figure, caption: str, other: _Figure) -> _Figure:
    """The wire runs through `subject` only. The block that it is compared with lies below, off the wire."""
    width = max(subject.width, other.width, _width(caption, 11))
    x, y = (width - subject.width) // 2, subject.height + 26
    svg = f'<path d="M0 {subject.wire}H{x}M{x + subject.width} {subject.wire}H{width}"/>' + subject.at(x, 0)
    svg += _text(caption, width // 2, y - 9, 11) + other.at((width - other.width) // 2, y)
    return _Figure(svg, width, y + other.height, subject.wire)


def _count(number: int) -> str:
    return f"{number:,}" if number < MANY else "very many"


def _printable(text: str, most: int = _LONGEST_TEXT) -> str:
    """The middle of a long text goes, since names often differ only at their ends."""
    text = text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def _width(text: str, size: int) -> int:
    return round(size * sum(1.1 if unicodedata.east_asian_width(c) in "WF" else 0.61 for c in _printable(text)))


def _text(text: str, x: int, y: int, size: int, anchor: str = "middle") -> str:
    style = f'font-size="{size}" text-anchor="{anchor}" fill="{_INK}" stroke="none"'
    return f'<text x="{x}" y="{y}" {style}>{escape(_printable(text))}</text>' if text else ""
