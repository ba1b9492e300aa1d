"""Progress and its warning, on a clock that the tests move by hand."""

import io
import sys
import types
import warnings

import pytest

from drbd_dsl import progress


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


def test_a_long_task_warns_once_and_early(clock, monkeypatch):
    text = shown_on(Terminal(), monkeypatch, clock, 300, 1, 300)
    assert text.startswith("warning: this question may take 5 min or more; count fewer\n")
    assert text.count("warning") == 1


def test_without_a_total_it_counts_and_warns_after_a_minute(clock, monkeypatch):
    text = shown_on(Terminal(), monkeypatch, clock, 70, 1, None)
    assert text.index("counting sheep (60): 60 s so far") < text.index("warning: this question has taken 61 s")


def test_an_inner_task_is_a_share_of_the_outer_step(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stream := Terminal())
    with progress.task("flocks", 4):
        work_through(clock, 10, 1, 10)
    assert "5 s so far, about 35 s more" in stream.getvalue()


def test_a_pipe_gets_nothing_but_a_program_can_ask_for_the_warning(clock, monkeypatch):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert shown_on(io.StringIO(), monkeypatch, clock, 300, 1, 300) == ""
    assert [warning.category for warning in caught] == [progress.SlowWarning]
    assert issubclass(progress.SlowWarning, ResourceWarning)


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
