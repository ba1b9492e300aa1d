"""The HTML of a report. Every string is escaped on its way in, unless it is already `Html`."""

from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources
from itertools import compress
from typing import NamedTuple, TypeAlias

import attrs

from drbd_dsl.pictures.svg.lettering import printable

_LONGEST_TEXT = 2000
"""In characters: room for any message of ours, but not for a name that would fill the page."""


@attrs.frozen
class Html:
    """Markup that is safe as it stands."""

    markup: str


Content: TypeAlias = Html | str
Row: TypeAlias = Sequence[Content]


class Heading(NamedTuple):
    """Of a column of a table."""

    words: str
    is_number: bool = False


def element(tag: str, *contents: Content, style_class: str = "") -> Html:
    opening = f'<{tag} class="{style_class}">' if style_class else f"<{tag}>"
    inside = (c.markup if isinstance(c, Html) else escape(printable(c, _LONGEST_TEXT)) for c in contents)
    return Html(f"{opening}{''.join(inside)}</{tag}>")


def sections(contents: Mapping[str, Sequence[Html]]) -> list[Html]:
    """A section under each title that has any contents."""
    return [element("section", element("h2", title), *inside) for title, inside in contents.items() if inside]


def note(words: str) -> Html:
    return element("p", words, style_class="note")


def first_of(shown: int, count: int, noun: str) -> str:
    """A sentence to add to a table's note, if the table leaves something out."""
    return f" These are the first {shown:,} of {count:,} {noun}." if shown < count else ""


def absence(what: str) -> Html:
    """Says what couldn't be computed."""
    return element("p", element("b", "Not computed: "), f"{what}. The last section says why.", style_class="missing")


def bullets(sentences: Iterable[str]) -> Html:
    return element("ul", *(element("li", sentence) for sentence in sentences))


def table(headings: Sequence[Heading], rows: Sequence[Row]) -> Html:
    """A column that no row fills is left out."""
    is_filled = [any(row[column] for row in rows) for column in range(len(headings))]

    def line(tag: str, cells: Iterable[Content]) -> Html:
        columns = compress(zip(cells, headings, strict=True), is_filled)
        return element("tr", *(element(tag, cell, style_class="number" * h.is_number) for cell, h in columns))

    head = element("thead", line("th", (heading.words for heading in headings)))
    return element("table", head, element("tbody", *(line("td", row) for row in rows)))


def bar(share: float) -> Html:
    """A bar that fills this share of its cell."""
    return Html(f'<span class="bar" style="width: {min(max(share, 0), 1):.1%}"></span>')


def fragment(contents: Iterable[Html]) -> Html:
    """The report with its styles, to stand inside another page."""
    style = resources.files(__package__).joinpath("style.css").read_text("utf-8")
    return element("div", element("style", Html(style)), *contents, style_class="drbd")


def document(title: str, body: Html) -> str:
    """A whole page. Its policy forbids the browser to run scripts or to fetch anything."""
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"""
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"{element('title', title).markup}<style>@page {{ margin: 16mm }}</style></head>"
        f"<body>{body.markup}</body></html>\n"
    )
