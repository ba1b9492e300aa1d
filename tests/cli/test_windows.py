"""What Windows does differently, brought about on any system."""

import os
import subprocess
import sys
from pathlib import Path

import drbd_dsl

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(drbd_dsl.__file__).parents[1])}


def test_a_pipe_in_a_code_page(tmp_path):
    (tmp_path / "tree.dft").write_text('toplevel T; T or "∫"; "∫" lambda=1;', "utf-8")
    command = [sys.executable, "-m", "drbd_dsl", "cuts", "tree.dft", "--csv"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=ENVIRONMENT | {"PYTHONIOENCODING": "cp1252"})
    assert printed.splitlines()[1] == rb"1,\u222b"


def test_spawned_workers_find_a_law_in_a_file_with_dots_in_its_name(tmp_path):
    (tmp_path / "own.v2.py").write_text(
        "from drbd_dsl import *\n"
        "class Lomax(Lifetime):\n"
        "    def cdf(self, t, mp): return t / (1 + t)\n"
        "    def pdf(self, t, mp): return 1 / (1 + t) ** 2\n"
        "Q = Component('seal', Lomax())\n"
    )
    code = "import multiprocessing; multiprocessing.set_start_method('spawn'); from drbd_dsl.cli import main; main()"
    command = [sys.executable, "-c", code, "simulate", "own.v2.py", "-t", "3", "-n", "1e4", "-j", "2", "--csv"]
    printed = subprocess.check_output(command, cwd=tmp_path, env=ENVIRONMENT, text=True)
    assert abs(float(printed.splitlines()[1].split(",")[2]) - 0.25) < 0.03
