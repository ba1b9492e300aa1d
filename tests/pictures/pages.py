"""Reading a report back, as its reader would."""

import re
from xml.etree import ElementTree

import pytest

import drbd_dsl as d


class Page:
    """A report's sections by their headings. Its body is well-formed XML, or this fails."""

    def __init__(self, report):
        self.root = ElementTree.fromstring(re.search("<body>(.*)</body>", str(report), re.DOTALL)[1])
        self.sections = {section.findtext("h2"): section for section in self.root.iter("section")}

    @property
    def figures(self):
        cards = self.sections["Results"].iterfind(".//div[@class='card']")
        return {card.text: card.findtext("b") for card in cards}

    def text(self, heading):
        return " ".join(self.sections[heading].itertext())

    def rows(self, heading):
        """Of the section's table, each by the headings of the columns."""
        section = self.sections[heading]
        headings = [cell.text for cell in section.iter("th")]
        return [dict(zip(headings, (cell.text for cell in row))) for row in section.iterfind(".//tbody/tr")]

    def curve(self, title):
        """The points of a chart, in pixels."""
        (chart,) = (s for s in self.sections["Curves"].iter("svg") if s.findtext("title") == f"{title} against time")
        return [tuple(map(float, point.split(","))) for point in chart.find("polyline").get("points").split()]

    @property
    def verdicts(self):
        return {(row["Figure"], row["Check"]): row["Verdict"] for row in self.rows("How they were checked")}


def close(number, digits=6):
    return pytest.approx(number, rel=10.0 ** (1 - digits), abs=0)


def page_of(block, t, **options):
    return Page(d.report(block, t, **options))
