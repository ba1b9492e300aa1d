"""Text in SVG. No font is at hand to measure, so widths are estimated, generously enough for any common sans-serif."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from html import escape
from typing import Literal, NamedTuple

FONTS = "Helvetica, Arial, 'Liberation Sans', sans-serif"
INK = "#263445"
FAINT_INK = "#566475"

_LONGEST_TEXT = 200
"""In characters. Past it a name is no longer something to read, and loses its middle."""
_EMS = ((" fijlrtI.,:;'!|()[]/-", 0.38), ("mwMW@%", 0.98))
"""Widths of the narrow and the wide characters in DejaVu Sans, the widest of the likely fonts, in units of its size."""
_WORD = re.compile(r"[^ /_]+(?:[ _]\w\d?\b,?)?[ /_]?|[ /_]")
"""With the separator after it. A short suffix, as in "pump 1", stays with its word."""
_HUMP = re.compile(r"(?<=[a-z\d])(?=[A-Z][a-z])|(?<=[-.(])(?=[^\W\d])")
"""Where the words of "PumpFailsToStart" or "EFW-PUMP-START" meet."""
_OVERHANG = 4
"""Characters by which a word may be too long for its line. A box a little wider reads better than a broken word."""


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
    """The text in lines of about `columns` characters, broken between words where it has any."""
    lines = [""]
    for word in _words(printable(text), columns):
        if len((lines[-1] + word).rstrip()) > columns and lines[-1]:
            lines.append("")
        lines[-1] += word
    return [Line(line.rstrip(" "), font) for line in lines if line]


def _words(text: str, columns: int) -> Iterator[str]:
    """The pieces between which a line may break. One that is too long breaks at its capitals, or else anywhere."""
    for word in _WORD.findall(text):
        if len(word.rstrip()) <= columns + _OVERHANG:
            yield word
            continue
        for hump in _HUMP.split(word):
            yield from (hump[start : start + columns] for start in range(0, len(hump), columns))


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
    return "".join(character if _is_writing(character) else "\ufffd" for character in text)


def _is_writing(character: str) -> bool:
    """Python counts other spaces than ASCII's as unprintable, and the joiners that Persian and Hindi need."""
    return character.isprintable() or unicodedata.category(character) == "Zs" or character in "\u200c\u200d"


def _em(character: str) -> float:
    if unicodedata.east_asian_width(character) in "WF":
        return 1.1
    return next((em for characters, em in _EMS if character in characters), 0.72 if character.isupper() else 0.62)
