"""Run each page's examples in one namespace: `python` blocks as they stand, and `pycon` blocks against their output."""

import doctest
import re
from pathlib import Path

import pytest

import drbd_dsl
from drbd_dsl import proof

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scope = {"__name__": "__main__"}
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for kind, source in BLOCK.findall(page.read_text("utf-8")):
        if kind == "python":
            exec(compile(source, page.name, "exec"), scope)
        else:
            test = doctest.DocTestParser().get_doctest(source, scope, page.name, page.name, 0)
            assert not runner.run(test, clear_globs=False).failed
            scope = test.globs


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text("utf-8"), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", prose):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_papers_table_names_real_functions_and_tests():
    rows = re.findall(r"^\| (?!Paper).*\|(.*)\|(.*)\|$", (ROOT / "docs/paper.md").read_text("utf-8"), re.MULTILINE)
    assert len(rows) > 20
    public = {*drbd_dsl.__all__, *(f"proof.{name}" for name in proof.__all__)}
    for functions, tests in rows:
        assert set(re.findall(r"`([\w.]+)`", functions)) <= public
        for test in tests.split(","):
            path, name = test.strip("` ").split("::")
            assert f"\ndef {name}(" in (ROOT / "tests" / path).read_text("utf-8"), test


def test_the_architecture_names_real_files():
    for line in (ROOT / "docs/architecture.md").read_text("utf-8").splitlines():
        folder = "".join(re.findall(r"^\| `([\w/]+/)`", line))
        for name in re.findall(r"`([\w/]+(?:\.py|\.v|/))`", line.removeprefix(f"| `{folder}`")):
            assert (ROOT / "drbd_dsl" / folder / name).exists() or (ROOT / name).exists(), name
        assert (ROOT / "drbd_dsl" / folder).exists()
