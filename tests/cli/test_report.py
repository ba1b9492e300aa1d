import math
from pathlib import Path

import pytest

from tests.pictures.pages import Page


def saved():
    return Page(Path("page.html").read_text("utf-8"))


def test_a_report_on_a_tree(drbd):
    options = "--title 'Feed pumps' --note 'A first look.' --without-repair"
    drbd(f"report rate.dft page.html -t 0.5 --unit h -p x=2 -d 9 {options}")
    assert saved().figures["Reliability over 30 minutes"] == pytest.approx(math.exp(-1), rel=1e-8)
    assert saved().root.findtext("h1") == "Feed pumps"
    assert "were ignored. A first look." in saved().text("Notes")


@pytest.mark.parametrize(
    ("arguments", "names"),
    [("rate.dft page.html -p x=1 -p x=2", ["x = 1", "x = 2"]), ("a.py page.html --against a.py:R", ["a.py", "a.py:R"])],
)
def test_designs_stand_side_by_side(drbd, arguments, names):
    Path("a.py").write_text("from drbd_dsl import *\nQ, R = (Component('A', Exponential(x)) for x in (1, 2))")
    drbd(f"report {arguments} -t 1")
    assert saved().rows("Side by side")[0] == {"Figure": "Chance of success", names[0]: "36.8%", names[1]: "13.5%"}


def test_a_warning_on_reading_reaches_the_page_and_the_terminal(drbd):
    Path("doubt.py").write_text(
        "import warnings\nfrom drbd_dsl import *\nwarnings.warn(ModelWarning('a doubt'))\nQ = Component('A')"
    )
    assert "Warning: a doubt" in drbd("report doubt.py page.html -t 1").stderr
    assert "A doubt" in saved().text("Notes")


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
