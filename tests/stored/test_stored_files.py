"""What the second release wrote still loads with the same meaning, and the command prints the same columns."""

import csv
import json
import pickle
import runpy
from pathlib import Path

import pytest

import drbd_dsl as d
from tests.stored.files import printed
from tests.stored.objects import answer, models_as_stored

FOLDER = Path(__file__).with_name("version_2")
OUTPUT = json.loads((FOLDER / "commands.out").read_text())


def name_of(path):
    return path.name.partition(".")[0].replace("_", " ")


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py.txt")), ids=lambda path: path.name)
def test_python_source_builds_the_same_model(path):
    assert runpy.run_path(path)["Q"] == models_as_stored()[name_of(path)]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.[djx][fsm]*")), ids=lambda path: path.name)
def test_a_fault_tree_gives_the_answer_of_its_model(path):
    expected = pickle.loads(FOLDER.with_suffix(".pickle").read_bytes())["answers"][name_of(path)]
    assert str(answer(name_of(path), d.load(path))) == str(expected)


@pytest.mark.parametrize("command", OUTPUT)
@pytest.mark.parametrize(("flag", "read"), [("--json", json.loads), ("--csv", lambda s: csv.DictReader(s.split("\n")))])
def test_the_command_prints_the_same_columns_first(monkeypatch, command, flag, read):
    monkeypatch.chdir(FOLDER)
    for old, new in zip(read(OUTPUT[command][flag]), read(printed(command, flag)), strict=True):
        assert list(new)[: len(old)] == list(old)
        assert old.items() <= new.items()
