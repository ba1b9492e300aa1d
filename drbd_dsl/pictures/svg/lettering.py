"""Text in SVG. No font is at hand to measure, so widths are estimated, generously enough for any common sans-serif."""

import re
import unicodedata
from collections.abc import Sequence
from html import escape
from typing import Literal, NamedTuple

FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
INK = "#263445"
FAINT_INK = "#566475"

_LONGEST_TEXT = 200
"""In characters. Past it a name is no longer something to read, and loses its middle."""
_EMS = ((" fijlrtI.,:;'!|()[]/-", 0.38), ("mwMW@%", 0.98))
"""Widths of the narrow and the wide characters in DejaVu Sans, the widest of the likely fonts, in units of its size."""


class Font(NamedTuple):
    size: int
    colour: str = INK
    bold: bool = False

    @property
    def line_height(self) -> int:
        return self.size + 4


class Line(NamedTuple):
    """One line of text."""

    words: str
    font: Font

    @property
    def width(self) -> int:
        return round(self.font.size * (1.08 if self.font.bold else 1) * sum(map(_em, self.words)))

    def at(self, x: float, baseline: float, anchor: Literal["start", "middle", "end"] = "middle") -> str:
        weight = ' font-weight="bold"' if self.font.bold else ""
        style = f'font-size="{self.font.size}" text-anchor="{anchor}" fill="{self.font.colour}" stroke="none"{weight}'
        return f'<text x="{x:g}" y="{baseline:g}" {style}>{escape(self.words)}</text>'


def lines_of(text: str, font: Font, columns: int) -> list[Line]:
    """The text in lines of about `columns` characters, broken after a space or a separator where there is one."""
    lines = [""]
    word = rf"[^ /_]{{1,{columns}}}(?:[ _]\w\d?\b,?)?"  # a short suffix, as in "pump 1", stays with its word
    for piece in re.findall(rf"{word}[ /_]?|[ /_]", printable(text)):
        if len((lines[-1] + piece).rstrip()) > columns and lines[-1]:
            lines.append("")
        lines[-1] += piece
    return [Line(line.rstrip(" "), font) for line in lines if line]


def width_of(lines: Sequence[Line]) -> int:
    return max((line.width for line in lines), default=0)


def height_of(lines: Sequence[Line]) -> int:
    return sum(line.font.line_height for line in lines)


def paragraph(lines: Sequence[Line], x: int, top: int, anchor: Literal["start", "middle"] = "middle") -> str:
    """The lines one below the other."""
    svg = []
    for line in lines:
        svg.append(line.at(x, top + line.font.size, anchor))
        top += line.font.line_height
    return "".join(svg)


def printable(text: str, most: int = _LONGEST_TEXT) -> str:
    """The text without what XML forbids. One that is too long loses its middle, as names often differ at their ends."""
    text = text if len(text) <= most else f"{text[: most - 21]}…{text[-20:]}"
    return "".join(character if character.isprintable() else "\ufffd" for character in text)


def _em(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.1
    return next((em for characters, em in _EMS if character in characters), 0.72 if character.isupper() else 0.62)
