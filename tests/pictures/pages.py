"""Reading a report back, as its reader would."""

import re
from unittest import mock
from xml.etree import ElementTree

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.reports import sampling, uncertain


class Page:
    """A report's sections by their headings. Its body is well-formed XML, or this fails."""

    def __init__(self, report):
        self.root = ElementTree.fromstring(re.search("<body>(.*)</body>", str(report), re.DOTALL)[1])
        self.sections = {section.findtext("h2"): section for section in self.root.iter("section")}

    @property
    def cards(self):
        return {card.text: card.findtext("b") for card in self.sections["Results"].iterfind(".//div[@class='card']")}

    @property
    def figures(self):
        """Those that are given in full."""
        return {row["Figure"]: float(row["Value"]) for row in self.rows("The figures in full")}

    @property
    def in_view(self):
        """All the text outside the closed section."""
        return " ".join(text for each in self.root if each.tag not in ("details", "style") for text in each.itertext())

    def text(self, heading):
        return " ".join(self.sections[heading].itertext())

    def rows(self, heading):
        """Of the section's first table, each by the headings of the columns."""
        section = self.sections[heading].find(".//table")
        headings = [cell.text for cell in section.iter("th")]
        return [
            dict(zip(headings, ("".join(cell.itertext()) for cell in row))) for row in section.iterfind(".//tbody/tr")
        ]

    def curve(self, title):
        """The points of a chart, in pixels."""
        (chart,) = (s for s in self.sections["Over time"].iter("svg") if s.findtext("title") == f"{title} against time")
        return [tuple(map(float, point.split(","))) for point in chart.find("polyline").get("points").split()]

    @property
    def verdicts(self):
        return {(row["Figure"], row["Check"]): row["Verdict"] for row in self.rows("How they were checked")}


def close(number, digits=6):
    return pytest.approx(number, rel=10.0 ** (1 - digits), abs=0)


def rounded(words):
    """What a rounded figure such as "1,370" or "≈ 43.5%" may stand for."""
    number = float(re.search(r"\d[\d,.e-]*", words)[0].replace(",", ""))
    return close(number / (100 if "%" in words else 1), 3)


def page_of(block, t, **options):
    """With fewer samples and draws than a user's, to be quick."""
    with mock.patch.object(sampling, "_SAMPLES", (2000, 4000)), mock.patch.object(uncertain, "_MOST_DRAWS", 2000):
        return Page(d.report(block, t, **options))
