"""`--parts FILE`."""

import math
from pathlib import Path

import openpyxl
import pytest

from drbd_dsl.cli import main

PLANT = """from drbd_dsl import *
pump, valve = variables("pump valve")
Q = parallel(*copies(2, "train", pump))
A, B = (Component(name, Exponential(1), repair=ProofTest(interval=5)) for name in ("pump", "B"))
split = parallel(*copies(2, "train", parallel(*common_cause(A, B, beta="0.1", name="flood"))))
"""


@pytest.fixture(autouse=True)
def files(drbd):
    Path("plant.py").write_text(PLANT)
    Path("parts.csv").write_text("tag,description,mttf,mttr\npump,Feed pump,9,1\ntrain 2/pump,,4,1\nspare,,1,")


def test_every_command_takes_it():
    assert all("--parts" in {flag for p in command.params for flag in p.opts} for command in main.commands.values())


def test_a_part_takes_the_row_of_its_full_name_or_else_of_its_own(rows):
    (row,) = rows("availability plant.py --parts parts.csv -t inf")
    assert float(row["availability"]) == pytest.approx(1 - 1 / 10 * 1 / 5)


def test_a_sheet_gives_data_to_a_tree_whose_other_parts_are_named(drbd, rows):
    book = openpyxl.Workbook()
    for row in ["Tag", "Rate"], ["power", 3]:
        book.active.append(row)
    book.copy_worksheet(book.active)
    book.save("book.xlsx")
    assert "--parts FILE:NAME" in drbd("analyze pumps.dft --parts book.xlsx -t 1", 2).stderr
    line = "analyze pumps.dft --parts book.xlsx:Sheet -t 1"
    assert float(rows(line)[0]["reliability"]) == pytest.approx(3 * math.exp(-5))
    assert 'doesn\'t list "pump", "standby"' in drbd(line).stderr


def test_what_would_change_the_risk_unseen_is_refused_or_named(drbd):
    assert "but the model's parts are" in drbd("analyze model.py --parts parts.csv -t 1", 2).stderr
    assert "with a common cause" in drbd("analyze plant.py:split --parts parts.csv -t 1", 2).stderr
    assert "no longer hidden" in drbd("convert plant.py:A --parts parts.csv").stderr
