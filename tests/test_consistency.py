"""The library against itself, on random models at awkward scales.

No expected value is needed: few digits must be the rounding of many, and the unit of time must not matter. An absolute
tolerance breaks one or the other. To cover a new capability, add a `Family` to `FAMILIES`.
"""

import random
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import pytest

import drbd_dsl as d
from tests.oracles import mp, number

pytestmark = pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")


class Draw:
    """Random times, laws and parts. One seed gives the same ones in any unit of time."""

    def __init__(self, seed, hour):
        self.pick, self._hour, self._count = random.Random(seed).choice, Fraction(hour), 0

    def hours(self, *exponents):
        return self.pick([1, 3, 8]) * Fraction(10) ** self.pick(exponents) * self._hour

    def law(self):
        scale, shape = self.hours(2, 3, 5, 7), self.pick(["0.6", "1.5", "2", "5"])
        plain = self.pick(
            [
                d.Exponential(1 / scale),
                d.Weibull(shape=shape, scale=scale),
                d.Gamma(shape=shape, scale=scale),
                d.LogNormal.from_median(scale, sigma="0.8"),
                d.Uniform(low=scale / 200, high=scale),
            ]
        )
        delayed, used = d.Adjusted(law=plain, offset=self.hours(1)), d.Aged(law=plain, age=scale / 4)
        return self.pick([plain, plain, plain, delayed, used, d.ScaledHazard(law=plain, factor=3)])

    def dormancy(self):
        return self.pick([0, "1e-9", "0.4", "0.999999999"])

    def part(self, law=None, repair=None):
        self._count += 1
        return d.Component(f"part {self._count}", law or self.law(), repair=repair)

    def like_parts(self, count):
        law = self.law()
        return [self.part(law) for _ in range(count)]

    def repaired(self):
        return self.part(repair=d.Repair(mttr=self.hours(-1, 0, 1)))

    def tested(self):
        return self.part(repair=d.ProofTest(interval=self.hours(2, 3), mttr=self.pick([0, self.hours(0)])))


class Question(NamedTuple):
    ask: Callable
    unit: int = 0
    """The power of the unit of time in its answer."""
    takes_a_time: bool = True


LIVES = [Question(d.unreliability), Question(d.reliability), Question(d.hazard, -1), Question(d.mttf, 1, False)]
REPAIRS = [
    Question(d.unavailability),
    Question(d.mean_unavailability),
    Question(d.failure_frequency, -1),
    Question(d.mean_down_time, 1, False),
]


def production(flow, t, digits):
    return d.production_availability(flow, t, demand=5, digits=digits)


class Family(NamedTuple):
    model: Callable[[Draw], d.Block]
    questions: list[Question]


def _mission(draw, a, b):
    speeds = {a: draw.pick([0, "1e-6", 30])}
    phases = (
        d.Phase(draw.hours(-2, 1), a + b, speeds=speeds),
        d.Phase(draw.hours(0, 2), a * b),
        d.Phase(draw.hours(3), b),
    )
    return d.mission(*phases) * draw.part()


def _repaired_mission(draw):
    a, b = (draw.part(d.Exponential(1 / draw.hours(3, 6)), d.Repair(mttr=draw.hours(-1, 1))) for _ in "ab")
    return _mission(draw, a, b)


FAMILIES = {
    "mission": Family(lambda draw: _mission(draw, draw.part(), draw.part()), LIVES),
    "repaired mission": Family(_repaired_mission, LIVES),
    "order": Family(lambda draw: (draw.part() >> draw.part()) * draw.part(), LIVES),
    "spare": Family(lambda draw: d.warm_spare(draw.part(), draw.part(), dormancy=draw.dormancy()), LIVES),
    "spares": Family(lambda draw: d.warm_spare(draw.part(), *draw.like_parts(2), dormancy=draw.dormancy()), LIVES),
    "pool": Family(
        lambda draw: d.series(*d.shared_spares(draw.like_parts(2), draw.like_parts(2), dormancy=draw.dormancy())), LIVES
    ),
    "supply": Family(
        lambda draw: d.series(
            *d.shared_spares(d.trigger(draw.part(), *draw.like_parts(2)), draw.like_parts(3), dormancy=draw.dormancy())
        ),
        LIVES[:2],
    ),
    "switch": Family(
        lambda draw: d.switched_spare(*draw.like_parts(4), switch=draw.part(), dormancy=draw.dormancy()), LIVES[:3]
    ),
    "failure to start": Family(
        lambda draw: d.warm_spare(*draw.like_parts(3), dormancy=draw.dormancy(), fails_to_start="1e-6"), LIVES[:3]
    ),
    "load": Family(lambda draw: d.load_sharing(*draw.like_parts(3), exponent=draw.pick(["0.5", 2])), LIVES),
    "repair": Family(lambda draw: draw.repaired() + draw.repaired(), REPAIRS),
    "replacement": Family(
        lambda draw: draw.part(repair=d.Repair(time=d.Gamma(shape=2, scale=draw.hours(0)), replace_at=draw.hours(2))),
        [REPAIRS[1], *LIVES[::3]],
    ),
    "test that doesn't renew": Family(
        lambda draw: draw.part(repair=d.ProofTest(interval=draw.hours(1), mttr=draw.hours(-1), renews=False)),
        [REPAIRS[0], Question(d.mean_failure_frequency, -1)],
    ),
    "flow": Family(
        lambda draw: sum(d.rated(part, draw.pick([2, 3])) for part in (draw.part(), draw.tested(), draw.tested())),
        [Question(production)],
    ),
    "proof test": Family(lambda draw: d.k_of_n(2, draw.tested(), draw.tested(), draw.repaired()), REPAIRS),
}
CASES = [
    pytest.param(family, question, id=f"{name}, {question.ask.__name__}")
    for name, family in FAMILIES.items()
    for question in family.questions
]


def answer(family, question, seed, *, digits, hour=1):
    """In hours, whatever the unit in which it was asked."""
    draw = Draw(seed, hour)
    model, times = family.model(draw), [draw.hours(0, 1, 2) * Fraction(13, 12)] * question.takes_a_time
    return mp.mpf(question.ask(model, *times, digits=digits)) / number(hour) ** question.unit


@pytest.mark.parametrize(("family", "question"), CASES)
def test_an_answer_depends_on_neither_the_digits_nor_the_unit(family, question, request):
    seed = request.node.callspec.id
    best = answer(family, question, seed, digits=8)
    for digits, hour in (3, 1), (5, 3600):
        found = answer(family, question, seed, digits=digits, hour=hour)
        assert found == best or abs(found - best) <= abs(best) * 10.0**-digits
