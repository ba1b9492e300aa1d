"""Messages, exit codes and progress."""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from drbd_dsl.cli import main

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("analyze pumps.dft", "--time"),
        ("analyze missing.dft -t 1", "missing.dft: can't be read"),
        ("analyze missing.py:Q -t 1", "missing.py: can't be read"),
        ("analyze . -t 1", "can't be read"),
        ("analyze pumps.dft -t -1", "the time is -1"),
        ("analyze pumps.dft -t soon", "give a finite number"),
        ("analyze pumps.dft -t 1,000", "has a comma"),
        ("analyze pumps.dft -t 0:1e99:1", "at most 100,000"),
        ("analyze pumps.dft -t 0:1:0", "START:STOP:STEP"),
        ("analyze pumps.dft -t 1 -d 0", "--digits"),
        ("analyze pumps.dft -t 1 --json --csv", "not both"),
        ("analyze pumps.dft -t 1 --limit size=1", "states=N"),
        ("analyze pumps.dft -t 1 --limit states=0", "--limit states is 0"),
        ("analyze rate.dft -t 1", '"x".* by --param x='),
        ("analyze rate.dft -t 1 -p x", "NAME=VALUE"),
        ("analyze rate.dft -t 1 -p x=true", '"x"'),
        ("analyze rate.dft -t 1 -p x=1 -p y=1", '"y"'),
        ("analyze rate.dft -t 1 -p x=1:999:1 -p y=1:999:1", "combinations"),
        ("analyze model.py:R -t 1", 'no "R".*"chain", "late", "Q"'),
        ("analyze model.py:Q -t 1 -p n=1", "takes no parameters"),
        ("analyze model.py:chain -t 1", "'n'.*--param"),
        ("analyze model.py:chain -t 1 -p n=1.5", "model.py:7: TypeError"),
        ("analyze model.py:__name__ -t 1", "give a block"),
        ("simulate pumps.dft -t 1 -n 2.5", "not a whole number"),
        ("simulate pumps.dft -t 1 -n 1e99", "number of samples"),
        ("life pumps.dft -r 90", "90"),
        ("simulate pumps.dft -t 1 --confidence 95", "such as 0.95"),
        ("convert pumps.dft out.txt", r"\.py or \.dft"),
        ("convert pumps.dft nowhere/out.py", "can't be written"),
        ("convert rate.dft -p x=1 -p x=2", "one value"),
        ("diagram pumps.dft out.svg --longest-run 1", "--longest-run is 1"),
        ("diagram pumps.dft out.png", r"\.svg"),
        ("plot pumps.dft model.py -t 1", r"\.png"),
        ("plot pumps.dft out.png -t 1 -t 2 --importance birnbaum", "one time"),
    ],
)
def test_a_mistake_on_the_line(drbd, line, message):
    result = drbd(line, 2)
    assert re.search(f"Error: .*{message}", result.stderr), result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    ("name", "source", "message"),
    [
        ("bad.dft", "toplevel T;\nT and A B;\nA lambda=1;", 'bad.dft:2: .*"B"'),
        ("bad.py", "\nQ = (", "bad.py:2: SyntaxError"),
        ("bad.py", "\nQ = A", "bad.py:2: NameError"),
        ("bad.py", "from drbd_dsl import *\nQ = Exponential(-1)", "bad.py:2: the rate of Exponential is -1"),
        ("bad.py", "from drbd_dsl import *\nQ = Component('X')", 'no lifetime for "X"'),
        ("bad.py", "raise SystemExit", "exits when it is run"),
        ("bad.py", "Q\0 \0", "UTF-8"),
        ("bad.py", "# coding: nonsense", "bad.py.*encoding"),
    ],
)
def test_a_mistake_in_the_model(drbd, name, source, message):
    Path(name).write_text(source)
    assert re.search(f"Error: .*{message}", drbd(f"analyze {name} -t 1", 2).stderr)


def test_a_refusal_has_its_own_code(drbd):
    Path("pool.py").write_text(
        "from drbd_dsl import *\nA, B, C, S = (Component(n, Exponential(ord(n))) for n in 'ABCS')\n"
        "Q = parallel(*shared_spares([A, B, C], [S], dormancy=0.5))"
    )
    message = drbd("analyze pool.py -t 1 --limit states=2", 3).stderr
    assert re.search(r"\(--limit states=N\); give a higher --limit, or .* drbd simulate$", message), message


def test_a_warning_is_said_once(drbd):
    Path("vague.dft").write_text("param x; toplevel T; T wsp A B; A lambda=x; B lambda=1;")
    (line,) = drbd("analyze vague.dft -t 1 -p x=1 -p x=2").stderr.splitlines()
    assert re.match("Warning: vague.dft.*dorm", line)


@pytest.mark.parametrize("line", ["convert {} a.py", "convert {} a.dft", "diagram {} a.svg", "plot {} -t 1 a.pdf"])
def test_a_file_is_replaced_only_by_force_and_success(drbd, line):
    output = Path(line.split()[-1])
    output.write_text("mine")
    assert "--force" in drbd(line.format("pumps.dft"), 2).stderr
    drbd(line.format("rate.dft --force"), 2)
    assert output.read_bytes() == b"mine"
    drbd(line.format("pumps.dft --force"))
    assert output.read_bytes() != b"mine"


def test_every_option_has_help_and_is_in_the_manual(drbd):
    manual = (ROOT / "docs/command-line.md").read_text("utf-8")
    assert len(main.list_commands(None)) > 10
    for name, command in main.commands.items():
        usage = drbd(f"{name} --help").stdout
        assert f"`{name}" in manual
        for flag in (flag for option in command.params for flag in option.opts if flag.startswith("--")):
            assert flag in usage
            assert flag in manual


def test_the_manual_shows_real_output(drbd):
    manual = (ROOT / "docs/command-line.md").read_text("utf-8")
    for name, source in re.findall(r"`(\S+)`:\n\n```\w+\n(.*?)```", manual, re.DOTALL):
        Path(name).write_text(source)
    examples = re.findall(r"^\$ drbd ([^\n]*)\n(.*?)(?=^\$|^```)", manual, re.MULTILINE | re.DOTALL)
    assert len(examples) > 5
    for line, output in examples:  # NumPy may change its random streams
        shown, printed = (re.sub("simulation.*", "", text).split() for text in (output, drbd(line).stdout))
        assert shown == printed


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_until_an_interrupt(drbd):
    screen, terminal = os.openpty()
    command = [sys.executable, "-m", "drbd_dsl", *shlex.split("simulate pumps.dft -t 1 -n 1000000000")]
    environment = os.environ | {"PYTHONPATH": str(ROOT)}

    def listen():  # a shell starts background jobs deaf to interrupts
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(command, stderr=terminal, env=environment, preexec_fn=listen) as process:
        os.close(terminal)
        shown = b""
        while b"samples done" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert process.returncode == 130
    assert b"Traceback" not in shown
