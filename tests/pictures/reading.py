"""Reading a diagram's SVG back, as its viewer would."""

import re
from typing import NamedTuple
from xml.etree import ElementTree

import drbd_dsl as d

SVG = "{http://www.w3.org/2000/svg}"


class Box(NamedTuple):
    lines: list[str]
    tooltip: str | None
    x: int
    y: int
    width: int
    height: int
    is_dashed: bool
    is_amber: bool

    def overlaps(self, other):
        return (
            self.x < other.x + other.width
            and other.x < self.x + self.width
            and self.y < other.y + other.height
            and other.y < self.y + self.height
        )


def parsed(block, **options):
    return ElementTree.fromstring(str(d.diagram(block, **options)))


def boxes(block, **options):
    """Each box with its place in the whole picture, inside which it must lie."""
    root = parsed(block, **options)
    found, pending = [], [(root, 0, 0)]
    while pending:
        group, x, y = pending.pop()
        if (rect := group.find(f"{SVG}rect[@rx='4']")) is not None:
            width, height = int(rect.get("width")), int(rect.get("height"))
            assert 0 <= x <= int(root.get("width")) - width
            assert 0 <= y <= int(root.get("height")) - height
            lines = [text.text for text in group.findall(f"{SVG}text")]
            looks = rect.get("stroke-dasharray") == "5 3", rect.get("fill") == "#ffe2a8"
            found.append(Box(lines, group.findtext(f"{SVG}title"), x, y, width, height, *looks))
        for child in reversed(group.findall(f"{SVG}g")):
            dx, dy = map(int, re.findall(r"-?\d+", child.get("transform", "0 0")))
            pending.append((child, x + dx, y + dy))
    return found


def labels(block, **options):
    return [box.lines[0] for box in boxes(block, **options)]


def by_label(block, **options):
    """The boxes of a picture in which no label is repeated."""
    drawn = boxes(block, **options)
    assert len({box.lines[0] for box in drawn}) == len(drawn)
    return {box.lines[0]: box for box in drawn}


def words(block, **options):
    return [text.text for text in parsed(block, **options).iter(f"{SVG}text")]
