"""Expressions of the mission time, and the part that fails with such a probability.

The format gives an event's probability as any expression of the time t. A term needs a law, so we follow the
expressions of the form `offset + slope·g(t)`, where g is t itself or the probability that one built-in gives.
That covers the built-ins at a scaled or shifted time, their shares in common causes, and `1 − exp(−λt)` spelled out.
Anything else raises `UnsupportedError`.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.open_psa.arithmetic import bounded, chance_of_failure, power, real, shown
from drbd_dsl.formats.open_psa.grammar import MISSION_TIMES
from drbd_dsl.lifetimes.derived import Adjusted
from drbd_dsl.lifetimes.down_at_first import DownAtFirst
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.numerics.exact import non_negative, plain, positive, proportion
from drbd_dsl.numerics.expression import Expression

_ZERO, _ONE = Fraction(0), Fraction(1)
_FORGOTTEN = 20_000
"""exp(−x) counts as 0 beside 1 from here on. That is far below the digits kept, and short of an underflow."""
DRAW_SUFFIX = " (share)"


class FailureProcess(NamedTuple):
    """A part that starts to age at `delay`. As a function of time, it is the probability that the part is down."""

    law: Lifetime
    delay: Fraction = _ZERO
    repair: Maintenance | None = None


class OverTime(NamedTuple):
    """`offset + slope·process(t)`, or `offset + slope·t` if there is no process. The slope is never 0."""

    offset: Fraction
    slope: Fraction
    process: FailureProcess | None = None


Quantity: TypeAlias = Fraction | OverTime

MISSION_TIME = OverTime(_ZERO, _ONE)


def no_law(what: str) -> UnsupportedError:
    """The refusal of an expression whose dependence on time we can't follow."""
    return UnsupportedError(
        f"{what} is no law that is supported; use <exponential>, <Weibull>, <GLM> or <periodic-test>, "
        "with the mission time only in its last argument"
    )


def _sum(x: Quantity, y: Quantity) -> Quantity:
    if not isinstance(x, OverTime):
        return y._replace(offset=bounded(y.offset + x)) if isinstance(y, OverTime) else bounded(x + y)
    if not isinstance(y, OverTime):
        return _sum(y, x)
    if x.process != y.process:
        raise no_law("a sum of two functions of time")
    offset, slope = bounded(x.offset + y.offset), bounded(x.slope + y.slope)
    return OverTime(offset, slope, x.process) if slope else offset


def product(x: Quantity, y: Quantity) -> Quantity:
    """x·y, where at most one depends on time."""
    if isinstance(x, OverTime):
        if isinstance(y, OverTime):
            raise no_law("a product of two functions of time")
        return OverTime(x.offset and bounded(x.offset * y), bounded(x.slope * y), x.process) if y else _ZERO
    return product(y, x) if isinstance(y, OverTime) else bounded(x * y) if x and y else _ZERO


def _difference(x: Quantity, y: Quantity) -> Quantity:
    return _sum(x, product(y, -_ONE))


def _quotient(x: Quantity, y: Quantity) -> Quantity:
    if not y:
        raise ModelError("<div> divides by zero")
    return product(x, 1 / _constant(y, "a divisor"))


def _exp(x: Quantity) -> Quantity:
    """exp(a − bt) is exp(a) times the survival of an exponential life."""
    if not isinstance(x, OverTime):
        return _exp_of(x)
    if x.process or x.slope > 0:
        raise no_law("<exp> of anything but a falling line in time")
    at_start = _exp_of(x.offset)
    return OverTime(at_start, -at_start, FailureProcess(Exponential(-x.slope)))


def _exp_of(x: Fraction) -> Fraction:
    return power(real("exp", _ONE), x) if isinstance(x, Expression) else real("exp", x)


def _constant(x: Quantity, what: str) -> Fraction:
    if isinstance(x, OverTime):
        raise no_law(f"{what} that depends on time")
    return x


def _speed_and_start(time: OverTime, tag: str) -> tuple[Fraction, Fraction]:
    """The time argument of a built-in, as `speed·(t − start)`."""
    if time.process or time.slope < 0:
        raise no_law(f"<{tag}> at a time that doesn't rise evenly with the mission time")
    return time.slope, time.offset and -time.offset / time.slope


def _exponential(rate: Quantity, time: Quantity) -> Quantity:
    """1 − exp(−rate·time)."""
    if isinstance(rate, OverTime):  # only the product counts
        rate, time = time, rate
    rate = non_negative(_constant(rate, "a failure rate"), "the rate of <exponential>")
    if not isinstance(time, OverTime):
        return chance_of_failure(rate * non_negative(time, "the time of <exponential>"))
    speed, start = _speed_and_start(time, "exponential")
    return OverTime(_ZERO, _ONE, FailureProcess(Exponential(rate * speed), start))


def _weibull(*arguments: Quantity) -> Quantity:
    """1 − exp(−((time − shift)/scale)**shape), and 0 up to the shift."""
    scale, shape, shift = (_constant(x, "a parameter of <Weibull>") for x in arguments[:3])
    scale, shape = positive(scale, "the scale of <Weibull>"), positive(shape, "the shape of <Weibull>")
    shift, time = non_negative(shift, "the time shift of <Weibull>"), arguments[3]
    if not isinstance(time, OverTime):
        age = max(non_negative(time, "the time of <Weibull>") - shift, _ZERO)
        return chance_of_failure(power(age / scale, shape))
    speed, start = _speed_and_start(time, "Weibull")
    return OverTime(
        _ZERO, _ONE, FailureProcess(Weibull(shape=shape, scale=scale / speed), start + (shift and shift / speed))
    )


def _glm(*arguments: Quantity) -> Quantity:
    """The unavailability of a part that is down at the start with chance γ, fails at rate λ and is repaired at μ.

    That is γ + (λ/(λ + μ) − γ)·(1 − exp(−(λ + μ)·time)).
    """
    on_demand, rate, repair_rate = (_constant(x, "a parameter of <GLM>") for x in arguments[:3])
    on_demand, time = proportion(on_demand, "the probability on demand of <GLM>"), arguments[3]
    total = non_negative(rate, "the failure rate of <GLM>") + non_negative(repair_rate, "the repair rate of <GLM>")
    repair_rate = repair_rate if repair_rate > 0 else _ZERO
    if not repair_rate or not isinstance(time, OverTime):
        limit = rate / total if total else on_demand
        return _sum(on_demand, product(limit - on_demand, _exponential(total, time)))
    speed = _speed_from_the_start(time, "GLM")
    return OverTime(_ZERO, _ONE, _two_states(on_demand, rate * speed, repair_rate * speed))


def _two_states(starts_down: Fraction, rate: Fraction, repair_rate: Fraction) -> FailureProcess:
    """A part that starts down with a chance γ, and then fails and is repaired at constant rates."""
    law: Lifetime = Exponential(rate)
    if starts_down == 1:
        return FailureProcess(DownAtFirst(law), repair=Repair(mttr=1 / repair_rate))
    if starts_down:
        law = Adjusted(law=law, dead=starts_down) if rate else Bernoulli(starts_down)
    # A repair draws the life anew, so a share γ of repairs leave the part down. Those that succeed come at the rate μ.
    return FailureProcess(law, repair=Repair(mttr=(1 - starts_down) / repair_rate))


def rates_of_two_states(law: Lifetime, repair: Repair) -> tuple[Fraction, Fraction, Fraction] | None:
    """The γ, λ and μ of the `<GLM>` that a repaired part is, if it is one."""
    if repair.mttr is None:
        return None
    match law:
        case Exponential(rate=rate):
            return _ZERO, rate, 1 / repair.mttr
        case DownAtFirst(law=Exponential(rate=rate)):
            return _ONE, rate, 1 / repair.mttr
        case Adjusted(law=Exponential(rate=rate), offset=0, dead=dead, immortal=0) if dead < 1:
            return dead, rate, (1 - dead) / repair.mttr
        case Bernoulli(p=dead) if dead < 1:
            return dead, _ZERO, (1 - dead) / repair.mttr
    return None


def _speed_from_the_start(time: OverTime, tag: str) -> Fraction:
    if time.offset:
        raise UnsupportedError(f"<{tag}> at a shifted time is not supported; give it <system-mission-time/>")
    return _speed_and_start(time, tag)[0]


def _periodic_test(*arguments: Quantity) -> Quantity:
    """The unavailability of a proof-tested part. With 4 arguments a test mends at once; with 5 or 11 it takes time."""
    given = [non_negative(_constant(x, "a test's parameter"), "an argument of <periodic-test>") for x in arguments[:-1]]
    match given:
        case [rate, interval, first]:
            repair_rate = None
        case [rate, repair_rate, interval, first]:
            pass
        case [rate, _, repair_rate, interval, first, harm, duration, _, coverage, bad_restart]:
            _require_perfect_test(*map(plain, (harm, duration, coverage, bad_restart)))
        case _:
            raise ModelError(f"<periodic-test> has {len(arguments)} arguments, but takes 4, 5 or 11")
    positive(interval, "the interval of <periodic-test>")
    if not isinstance(time := arguments[-1], OverTime):
        time = plain(non_negative(time, "the time of <periodic-test>"))
        return _tested_at(time, plain(rate), repair_rate and plain(repair_rate), plain(interval), plain(first))
    speed, repair_rate = _speed_from_the_start(time, "periodic-test"), repair_rate and max(_ZERO, repair_rate)
    mttr = 1 / (repair_rate * speed) if repair_rate else _ZERO
    test = None if repair_rate == 0 else ProofTest(interval=interval / speed, first=first / speed, mttr=mttr)
    return OverTime(_ZERO, _ONE, FailureProcess(Exponential(rate * speed), repair=test))


def _tested_at(
    time: Fraction, rate: Fraction, repair: Fraction | None, interval: Fraction, first: Fraction
) -> Fraction:
    """The unavailability of a proof-tested part at one time. At the instant of a test, it is that just before.

    A time x after a test that found it down with the chance r, it is down with the chance F(x) + r·G(x). F is the
    CDF of its life, and G(x) = (μ·exp(−μx) − λ·exp(−λx))/(μ − λ) what it adds to have started in repair. So from test
    to test r approaches F/(1 − G) by the factor G.
    """
    if time <= first or repair == 0:
        return chance_of_failure(rate * time)
    later_tests = math.ceil((time - first) / interval) - 1
    since_test = time - first - later_tests * interval
    if repair is None:
        return chance_of_failure(rate * since_test)

    def added(x: Fraction) -> Fraction:
        if repair == rate:
            return (1 - rate * x) * _decay(rate * x)
        return (repair * _decay(repair * x) - rate * _decay(rate * x)) / (repair - rate)

    factor = added(interval)
    limit = chance_of_failure(rate * interval) / (1 - factor)
    remembered = _decay(-later_tests * real("log", abs(factor))) if factor else Fraction(not later_tests)
    found = limit + (chance_of_failure(rate * first) - limit) * remembered * (-1 if factor < 0 else 1) ** later_tests
    return bounded(chance_of_failure(rate * since_test) + found * added(since_test))


def _decay(x: Fraction) -> Fraction:
    return real("exp", -x) if x < _FORGOTTEN else _ZERO


def _require_perfect_test(harm: Fraction, duration: Fraction, coverage: Fraction, bad_restart: Fraction) -> None:
    flaws = {
        "that can cause a failure": harm > 0,
        "that takes time": duration > 0,
        "that can miss a failure": coverage != 1,
        "after which a restart can go wrong": bad_restart > 0,
    }
    if found := [flaw for flaw, is_there in flaws.items() if is_there]:
        raise UnsupportedError(f"<periodic-test> has a test {' and '.join(found)}, which is not supported")


OPERATIONS_OVER_TIME: dict[str, Callable[..., Quantity]] = {
    **dict.fromkeys(MISSION_TIMES, lambda: MISSION_TIME),
    "add": lambda *terms: reduce(_sum, terms),
    "sub": lambda *terms: reduce(_difference, terms),
    "mul": lambda *factors: reduce(product, factors),
    "div": lambda *factors: reduce(_quotient, factors),
    "neg": lambda x: product(x, -_ONE),
    "exp": _exp,
    "exponential": _exponential,
    "Weibull": _weibull,
    "GLM": _glm,
    "periodic-test": _periodic_test,
}
"""By tag: the operations whose arguments may depend on the mission time."""


def event_with(probability: Quantity, name: str) -> Block:
    """The block that is down at each time with this probability.

    Raises `ModelError` for a number that is no probability, and `UnsupportedError` for a function that is no law.
    """
    at_start = probability.offset if isinstance(probability, OverTime) else probability
    if not 0 <= at_start <= 1:
        raise ModelError(f"the probability is {shown(at_start)}; give a number from 0 to 1")
    if not isinstance(probability, OverTime):
        return Component(name, Bernoulli(probability))
    dead, slope, process = probability
    if slope < 0 or dead == 1 or (process and dead + slope > 1):
        raise no_law("a probability that falls with time, or rises past 1,")
    if process is None:  # such as λt, the rare-event form, which is held at 1 from where it gets there
        process, slope = FailureProcess(Uniform(low=0, high=(1 - dead) / slope)), 1 - dead
    if process.repair is None:
        is_plain = slope == 1 and not process.delay
        adjustments = {"offset": process.delay, "dead": dead, "immortal": 1 - dead - slope}
        return Component(name, process.law if is_plain else Adjusted(law=process.law, **adjustments))
    if dead:
        raise UnsupportedError("a constant added to <GLM> or <periodic-test> is not supported; make it its own event")
    return _share_of(name, process.law, process.repair, slope)


def _share_of(name: str, law: Lifetime, repair: Maintenance, share: Fraction) -> Block:
    """The block that is down with this share of a maintained part's chance, at every time. It is one part if it can be,
    since cut sets and importance count parts."""
    if share == 1:
        return Component(name, law, repair=repair)
    if isinstance(repair, ProofTest) and not repair.mttr:  # each test draws anew whether it can fail before the next
        return Component(name, Adjusted(law=law, immortal=1 - share), repair=repair)
    if isinstance(repair, Repair) and (rates := rates_of_two_states(law, repair)):
        starts_down, rate, repair_rate = rates  # the sum of the rates stays, and both ends are scaled
        scaled = _two_states(share * starts_down, share * rate, repair_rate + (1 - share) * rate)
        return Component(name, scaled.law, repair=scaled.repair)
    return Component(name, law, repair=repair) + Component(name + DRAW_SUFFIX, Bernoulli(share))
