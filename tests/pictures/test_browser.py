"""The report in headless Chromium."""

import html
import json
import re

import pytest

import drbd_dsl as d
from examples.figures import CHROMIUM, run_chromium

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not on the PATH")

MARKUP = '</td></svg></style><img src=x onerror="window.ran=1"><script>window.ran=1</script>&amp;'
MEASURING = """<script>
const all = selector => [...document.querySelectorAll(selector)];
const spills = text => {
    const inner = text.getBoundingClientRect(), outer = text.parentNode.querySelector("rect").getBoundingClientRect();
    return inner.left < outer.left || inner.right > outer.right || inner.top < outer.top || inner.bottom > outer.bottom;
};
onload = () => document.body.textContent = JSON.stringify({
    ran: "ran" in window,
    fetching: all(".drbd [src], .drbd [href], .drbd script").length,
    overflow: document.documentElement.scrollWidth - document.documentElement.clientWidth,
    labels: all("rect[rx='4'] ~ text").length,
    spilling: all("rect[rx='4'] ~ text").filter(spills).map(text => text.textContent),
    curves: all("polyline").map(line => line.getBoundingClientRect().width),
    texts: all("h1, li, td").map(cell => cell.textContent),
});
</script>"""


@pytest.fixture(scope="module")
def report():
    names = [MARKUP, "W" * 90, "Emergency feedwater pump discharge valve", "SwitchStuckInIntermediatePosition"]
    first, second, *rest = (d.Component(name, d.Exponential("1e-4")) for name in names)
    model = d.named(MARKUP, d.cold_spare(first, second)) * d.series(*rest)
    return d.report(model, 1000, title=MARKUP, notes=[MARKUP])


def test_names_stay_text_and_everything_fits(report, tmp_path):
    # As in a notebook, without the page's policy, which would hide a fault in the escaping.
    path = tmp_path / "notebook.html"
    path.write_text(f'<!DOCTYPE html><meta charset="utf-8">{MEASURING}<body>{report._repr_html_()}', "utf-8")
    dom = run_chromium(path, "--dump-dom", "--window-size=800,600")
    seen = json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.DOTALL)[1]))
    assert (seen["ran"], seen["fetching"], seen["overflow"], seen["spilling"]) == (False, 0, 0, [])
    assert seen["labels"] >= 4
    assert min(seen["curves"]) > 200
    assert seen["texts"].count(MARKUP) == 5  # the title, the note, the sub-system, and the part in two tables


def test_the_saved_page_prints_on_a_few_sheets(report, tmp_path):
    report.save(tmp_path / "report.html")
    run_chromium(tmp_path / "report.html", f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 2 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 4
