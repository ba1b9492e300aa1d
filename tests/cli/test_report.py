import math
from pathlib import Path

import pytest

from tests.pictures.pages import Page


def saved():
    return Page(Path("page.html").read_text("utf-8"))


def test_a_report_on_a_tree(drbd):
    drbd("report rate.dft page.html -t 0.5 -p x=2 -d 9 --title 'Feed pumps' --note 'A first look.' --without-repair")
    assert float(saved().figures["Reliability at t = 0.5"]) == pytest.approx(math.exp(-1), rel=1e-8)
    assert saved().root.findtext("h1") == "Feed pumps"
    assert "were ignored. A first look." in saved().text("Warnings and notes")


def test_a_warning_on_reading_reaches_the_page_and_the_terminal(drbd):
    Path("doubt.py").write_text(
        "import warnings\nfrom drbd_dsl import *\nwarnings.warn(ModelWarning('a doubt'))\nQ = Component('A')"
    )
    assert "Warning: a doubt" in drbd("report doubt.py page.html -t 1").stderr
    assert "a doubt" in saved().text("Warnings and notes")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("page.html -t 1", "--force"),
        ("page.pdf -t 1", "end its name in .html"),
        ("nowhere/page.html -t 1", "no folder"),
        ("page.html -f -t soon", "time"),
        ("page.html -f -t 1 --seconds 0", "above 0"),
    ],
)
def test_mistakes_lose_nothing(drbd, arguments, message):
    Path("page.html").write_text("mine")
    assert message in drbd(f"report pumps.dft {arguments}", 2).stderr
    assert Path("page.html").read_text() == "mine"
