"""What `of=` takes."""

import math
from functools import partial

import pytest

import drbd_dsl as d
from drbd_dsl.measures.asked import question_for

PART = d.Component("pump", d.Exponential(2))


def test_a_question_is_put_with_its_time_and_options():
    mean = question_for(partial(d.mean_unavailability, start=1), 2).approx(PART, 12.3, d.Limits())
    assert mean.digits >= 12.3
    assert float(mean.value) == pytest.approx(1 - (math.exp(-2) - math.exp(-4)) / 2, rel=1e-12)
    assert question_for(d.mttf, None).value(PART, 5, d.Limits()) == pytest.approx(0.5)


def reliability(block, t):
    """A user's own function, with the name of one of ours."""


@pytest.mark.parametrize(
    ("of", "t", "message"),
    [
        ("mttf", None, "of is 'mttf'; give one of the library's functions reliability, "),
        (d.hazard, 1, "of is hazard"),
        (reliability, 1, "the library's functions"),
        (partial(d.mttf, digits=3), None, "of sets digits of mttf"),
        (d.availability, None, "availability needs a time; give one, or math.inf"),
        (d.mttf, 5, "mttf takes no time"),
    ],
)
def test_anything_else_is_refused(of, t, message):
    with pytest.raises(d.ModelError, match=message):
        question_for(of, t)
