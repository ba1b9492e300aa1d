"""A message that reaches the command line names flags and commands, and not Python."""

import ast
import re
from pathlib import Path

import pytest

from drbd_dsl.cli.wording import for_the_command_line

PACKAGE = Path(__file__).parents[2] / "drbd_dsl"
PYTHON = re.compile(r"\bLimits\b|\w\(block|max_size|\b(limits|digits|overwrite|parameters)=|use simulate")
NOT_BEHIND_A_COMMAND = {"proof", "symbolic"}
# These are about Python's own arguments and methods, so no command leads to them.
ONLY_IN_PYTHON = (
    "give Limits(",
    "parameters takes a dictionary",
    ".count()",
    "give one in Component",
    "substitute takes",
    "takes what uncertainty(",
    "a parameter is immutable",
)


def messages(path):
    """The text of each call that is raised or returned, with 1 for each field of an f-string."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        call = node.exc if isinstance(node, ast.Raise) else node.value if isinstance(node, ast.Return) else None
        for text in call.args if isinstance(call, ast.Call) else ():
            pieces = text.values if isinstance(text, ast.JoinedStr) else [text]
            yield "".join(str(piece.value) if isinstance(piece, ast.Constant) else "1" for piece in pieces)


def test_every_mend_in_the_source_has_words_for_the_command_line():
    paths = [path for path in PACKAGE.rglob("*.py") if not set(path.parts) & NOT_BEHIND_A_COMMAND]
    mends = [m for path in paths for m in messages(path) if PYTHON.search(m) and " " in m]
    assert len(mends) > 8
    left = [m for m in map(for_the_command_line, mends) if PYTHON.search(m)]
    assert [m for m in left if not any(words in m for words in ONLY_IN_PYTHON)] == []


def test_a_name_is_not_reworded():
    assert for_the_command_line('"Limits.nodes" (Limits.nodes)') == '"Limits.nodes" (--limit nodes=N)'


@pytest.mark.parametrize(
    ("line", "code", "ending"),
    [
        ("mttf worn.dft --exact", 3, "drbd mttf without --exact gives the mean in digits"),
        ("verify worn.dft -t 1 -n 100 -d 3", 0, "but drbd analyze estimates it"),
        ("convert worn.dft pumps.dft", 2, "replace it with --force"),
    ],
)
def test_a_refusal_names_a_command(drbd, line, code, ending):
    events = "".join(f"{name} shape=2 rate={scale} dorm=0;" for scale, name in enumerate("ABC", 1))
    Path("worn.dft").write_text(f"toplevel T; T csp A B C; {events}")
    assert drbd(line, code).stderr.strip().endswith(ending)


def test_an_error_in_a_python_model_keeps_its_python(drbd):
    Path("mine.py").write_text("from drbd_dsl import load\nQ = load('rate.dft')")
    assert 'parameters={"x": ...}' in drbd("analyze mine.py -t 1", 2).stderr
