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
