import signal
import threading

import pytest

from drbd_dsl.pictures.reports.deadline import OutOfTime, within


def test_a_job_that_ends_gives_its_result_or_its_error():
    assert within(600, lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        within(600, lambda: 1 / 0)


def test_a_late_job_is_ended_and_not_left_running():
    ended = threading.Event()

    def endless():
        try:
            while True:
                pass
        finally:
            ended.set()

    with pytest.raises(OutOfTime):
        within(0.1, endless)
    assert ended.wait(60)


def test_a_job_that_swallows_one_interrupt_gets_another():
    ended = threading.Event()

    def stubborn():
        for _ in range(2):
            try:
                while True:
                    ended.wait(0.01)
            except KeyboardInterrupt:
                pass
        ended.set()

    with pytest.raises(OutOfTime):
        within(0.1, stubborn)
    assert ended.wait(60)


def test_a_job_that_cannot_be_interrupted_is_left_behind():
    release = threading.Event()
    with pytest.raises(OutOfTime):
        within(0.1, release.wait)
    release.set()


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_the_callers_interrupt_ends_the_job_too():
    ended, caller = threading.Event(), threading.get_ident()

    def endless():
        try:
            ended.wait(0.05)  # until the caller is waiting
            signal.pthread_kill(caller, signal.SIGINT)
            while True:
                ended.wait(0.01)
        finally:
            ended.set()

    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a run in the background ignores the signal
    try:
        with pytest.raises(KeyboardInterrupt):
            within(60, endless)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert ended.wait(10)


@pytest.mark.filterwarnings("error")  # pytest turns what Python would print into a warning
def test_an_interrupt_that_hits_a_finaliser_prints_nothing():
    ended = threading.Event()

    class Slow:
        def __del__(self):
            while True:
                pass

    def job():
        Slow()
        ended.set()

    with pytest.raises(OutOfTime):
        within(0.1, job)
    assert ended.wait(60)
