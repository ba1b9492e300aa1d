"""Progress and its warning, on a clock that the tests move by hand."""

import io
import itertools
import subprocess
import sys
import threading
import types
import warnings

import click
import pytest

import drbd_dsl as d
from drbd_dsl import progress
from drbd_dsl.cli import output

CAPTURED = {"capture_output": True, "text": True, "timeout": 120}


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.fixture
def clock(monkeypatch):
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def work_through(clock, steps, seconds_each, total):
    with progress.task("counting sheep", total, way_out="count fewer") as work:
        for _ in range(steps):
            clock.now += seconds_each
            work.advance()


def shown_on(stream, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "stderr", stream)
    work_through(*arguments)
    return stream.getvalue()


def test_a_quick_task_shows_nothing(clock, monkeypatch):
    assert shown_on(Terminal(), monkeypatch, clock, 10, 0.1, 10) == ""


@pytest.mark.parametrize("stream", [Terminal, Notebook])
def test_a_slow_task_shows_an_estimate_and_wipes_it(clock, monkeypatch, capsys, stream):
    text = shown_on(stream(), monkeypatch, clock, 10, 1, 10)
    assert "counting sheep: 3 s so far, about 7 s more" in text
    assert "\n" not in text
    assert not text.split("\r")[-2].strip()
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("stream", [Terminal, Notebook, io.StringIO])
def test_a_long_task_warns_once_and_early(clock, monkeypatch, stream):
    with pytest.warns(d.SlowWarning, match="this question may take 5 min or more; count fewer") as caught:
        shown_on(stream(), monkeypatch, clock, 10, 1, 300)
    assert [warning.filename for warning in caught] == [__file__]


def test_the_warning_shows_by_default():
    script = "from drbd_dsl import progress as p; p.QUIET_SECONDS = p.LONG_SECONDS = -1; p.task('x').__enter__()"
    assert "SlowWarning: this question" in subprocess.run([sys.executable, "-c", script], **CAPTURED).stderr


def test_without_a_total_it_counts_and_warns_after_a_minute(clock, monkeypatch):
    with pytest.warns(d.SlowWarning, match="has taken 61 s"):
        assert "counting sheep (60): 60 s so far" in shown_on(Terminal(), monkeypatch, clock, 70, 1, None)


def test_a_slow_first_step_is_no_cause_for_a_warning(clock):
    with warnings.catch_warnings(action="error"), progress.task("like parts", 40) as work:
        clock.now += 3
        for _ in range(40):
            work.advance()
            clock.now += 0.3


def test_earlier_inner_tasks_do_not_inflate_the_estimate(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with progress.task("one flock", 1):
        clock.now += 20
        work_through(clock, 10, 1, 10)
    assert "21 s so far, about 9 s more" in stream.getvalue()


def test_an_inner_task_is_a_share_of_the_outer_step(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with progress.task("flocks", 4):
        work_through(clock, 10, 1, 10)
    assert "5 s so far, about 35 s more" in stream.getvalue()


def test_a_pipe_gets_no_line(clock, monkeypatch):
    assert shown_on(io.StringIO(), monkeypatch, clock, 10, 1, 10) == ""


@pytest.fixture
def hurried(monkeypatch):
    """A clock that gains a second whenever it is read, so that any question is a long one."""
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=itertools.count().__next__))


def parts(laws):
    return [d.Component(f"part {n}", law) for n, law in enumerate(laws)]


WEARING = parts([d.Weibull(shape="1.5", scale=n) for n in (1, 1, 2, 3, 4)])
CONSTANT = parts([d.Exponential(n) for n in range(1, 9)])


@pytest.mark.parametrize(
    ("block", "title"),
    [
        (d.load_sharing(*WEARING[:4], k=1), "tabulating a shared load"),
        (d.cold_spare(*WEARING), "tabulating the use of spares"),
        (d.series(*d.shared_spares(WEARING[:2], WEARING[2:4], dormancy="0.5")), "integrating"),
        (d.k_of_n(3, *(a >> CONSTANT[0] for a in CONSTANT[1:])), "finding the states of a Markov chain"),
    ],
)
def test_each_solver_shows_signs_of_life_and_can_be_stopped(hurried, monkeypatch, block, title):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with warnings.catch_warnings(action="ignore"):
        d.reliability(block, 1, digits=6)
    assert title in stream.getvalue()
    monkeypatch.setattr(progress, "LONG_SECONDS", 2)
    with warnings.catch_warnings(action="error"), pytest.raises(d.SlowWarning, match="simulate"):
        d.reliability(block, 1, digits=6)


def test_a_command_that_waits_keeps_its_line_alive(hurried, monkeypatch):
    drawn = threading.Event()

    class Watched(Terminal):
        def flush(self):
            if "2 of 5 settings done" in self.getvalue():
                drawn.set()

    monkeypatch.setattr(progress, "_REDRAW_SECONDS", 0.001)
    monkeypatch.setattr(sys, "stderr", stream := Watched())
    with click.Context(click.Command("waiting")), output.progress():
        output.report("settings")(2, 5)
        assert drawn.wait(60)
    assert stream.getvalue().endswith(" \r")


def test_an_error_wipes_the_line_and_ends_the_task(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())

    @progress.task("waiting")
    def interrupted():
        clock.now += 5
        progress.tick()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    written = stream.getvalue()
    clock.now += 5
    progress.tick()
    assert stream.getvalue() == written
    assert written.endswith(" \r")
