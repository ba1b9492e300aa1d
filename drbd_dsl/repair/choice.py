"""Which policy computes a repaired part."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache, partial

from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.arithmetic import Digits, bits_for, exact_array
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.alternating import FixedCycles, TwoStates
from drbd_dsl.repair.cycles import Cycle, cycles_of
from drbd_dsl.repair.policy import FirstLife, Policy, Refinement, Steady
from drbd_dsl.repair.renewal import Renewed
from drbd_dsl.repair.structure import is_unchanging
from drbd_dsl.repair.tested import Tested

_KEPT_TABLES = 64
"""Tables are kept for the next question, such as the unavailability after the availability. Each takes about 100 kB."""


def over_time(law: Lifetime, repair: Maintenance, horizon: mpq, refinement: Refinement) -> Policy:
    """The policy for times up to `horizon`."""
    if isinstance(repair, ProofTest) and (horizon or not repair.first):
        return _tested(law, repair, refinement, in_the_long_run=False)
    if not horizon:
        return FirstLife(law)
    mttr = _mttr(repair)
    if (first := law._constant_hazard()) and (new := as_new(law)._constant_hazard()):
        return TwoStates.of(first, new, mttr)
    if isinstance(law, Fixed):
        return FixedCycles(mpq(law.time), 1 / mpq(mttr))
    power_of_two = mpq(2) ** (horizon.numerator.bit_length() - horizon.denominator.bit_length() + 1)
    return _renewed(law, mttr, power_of_two / 2 if power_of_two >= 2 * horizon else power_of_two, refinement)


def in_the_long_run(
    law: Lifetime, repair: Maintenance, mean_life: Callable[[Lifetime], Fraction | float], refinement: Refinement
) -> Policy:
    """The policy once the start is forgotten: a constant, or under proof tests a function that repeats itself."""
    law = as_new(law)
    if is_unchanging(law):
        return Steady(_dead_at_start(law, refinement.digits))
    if isinstance(repair, ProofTest):
        return _tested(law, repair, refinement, in_the_long_run=True)
    hazard = law._constant_hazard()
    mean, dead = mean_life(law), hazard.dead if hazard else _dead_at_start(law, refinement.digits)
    if isinstance(mean, float):
        return Steady(Fraction(0))  # sooner or later it draws a life that never ends
    cycle = mean + _mttr(repair)
    return Steady(_mttr(repair) / cycle, (1 - dead) / cycle)  # a part that is dead on arrival never came up to fail


def _mttr(repair: Maintenance) -> Fraction:
    if repair.mttr is None:
        raise UnsupportedError("a law for the time to repair is not computed; give mttr")
    return repair.mttr


def _dead_at_start(law: Lifetime, digits: float) -> Fraction:
    if not law._traits().dead_at_start:
        return Fraction(0)
    wide = Digits(bits_for(digits) + 64)
    with wide.active():
        return 1 - fraction_of(law._at(wide, exact_array([0])).sf[0])


def _tested(law: Lifetime, test: ProofTest, refinement: Refinement, *, in_the_long_run: bool) -> Tested:
    cycle = partial(_cycle, as_new(law), test.mttr, mpq(test.interval), refinement)
    return Tested.of(law, test, cycle, in_the_long_run=in_the_long_run)


@lru_cache(maxsize=_KEPT_TABLES)
def _cycle(law: Lifetime, mttr: Fraction, horizon: mpq, refinement: Refinement) -> Cycle:
    (cycle,) = cycles_of([law], 1 / mpq(mttr), horizon, *refinement)
    with cycle.ar.active():
        _ = cycle.in_repair  # built now, while a failure can still be put down to this part
    return cycle


@lru_cache(maxsize=_KEPT_TABLES)
def _renewed(law: Lifetime, mttr: Fraction, horizon: mpq, refinement: Refinement) -> Renewed:
    cycles = cycles_of(list(dict.fromkeys([law, as_new(law)])), 1 / mpq(mttr), horizon, *refinement)
    return Renewed(cycles[0], cycles[-1])
