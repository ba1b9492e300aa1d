import json
import shlex
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from drbd_dsl.cli import main

FILES = {
    # R = exp(-t) * (1 + 2t) * exp(-2t)
    "pumps.dft": "toplevel Top; Top or power Pumps; Pumps csp pump standby;\n"
    "power lambda=1; pump lambda=2; standby lambda=2 dorm=0;",
    "rate.dft": "param x; toplevel A; A lambda=x;",
    "model.py": """from drbd_dsl import *
print("chatter")
A, B = Component("A", Exponential(1)), Component("B", Exponential(2))
Q = A * B
late = A >> B
def chain(n, spare=False):
    return series(*(Component(f"P{i}", Exponential(1)) for i in range(n))) + (B if spare is True else ALWAYS)
""",
}


@pytest.fixture
def drbd(tmp_path, monkeypatch):
    """Runs a command line in a folder with some models, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, source in FILES.items():
        Path(name).write_text(source)

    def run(line, code=0):
        result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    yield run
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") if module else "") in {path.name for path in tmp_path.iterdir()}:
            del sys.modules[name]


@pytest.fixture
def rows(drbd):
    return lambda line: json.loads(drbd(f"{line} --json").stdout)
