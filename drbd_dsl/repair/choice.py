"""Which policy computes a repaired part."""

from fractions import Fraction
from functools import lru_cache, partial

from gmpy2 import mpfr, mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.intervals import tails_at
from drbd_dsl.lifetimes.laws import Bernoulli, Fixed, simplest
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new, rate_of_every_life
from drbd_dsl.numerics.arithmetic import Digits, bits_for, log_exact
from drbd_dsl.numerics.chebyshev.pieces import about_exp
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.ageing import Ageing
from drbd_dsl.repair.alternating import FixedCycles, TwoStates
from drbd_dsl.repair.cycles import Cycle, cycles_of
from drbd_dsl.repair.general import GenerallyRenewed
from drbd_dsl.repair.policy import FirstLife, MeanLife, Policy, Refinement, Steady
from drbd_dsl.repair.renewal import Renewed
from drbd_dsl.repair.replaced import first_replacement
from drbd_dsl.repair.structure import is_unchanging
from drbd_dsl.repair.tested import Tested

_KEPT_TABLES = 64
"""Tables are kept for the next question, such as the unavailability after the availability. Each takes about 100 kB."""
_OVERSHOOT = 0.03
"""A table goes this much further than it is read, so that no time asked for is a jump at its very end."""
_NEGLIGIBLE = mpfr("1e-100000")
"""A chance of reaching the age of replacement that is less than this would only make a huge fraction."""


def over_time(law: Lifetime, repair: Maintenance, horizon: mpq, refinement: Refinement) -> Policy:
    """The policy for times up to `horizon`."""
    if isinstance(repair, ProofTest):
        return _tested(law, repair, horizon, refinement) if horizon or not repair.first else FirstLife(law)
    replaced_at = first_replacement(law, repair)
    if not horizon and replaced_at != 0:
        return FirstLife(law)
    is_aged = law is not as_new(law)
    is_replaced = replaced_at is not None and (replaced_at <= horizon or is_aged)
    if repair.mttr is None or is_replaced or (is_aged and isinstance(law, Fixed)):
        _refuse_timetable(as_new(law), repair)
        return _generally_renewed(law, repair, about_exp(log_exact(horizon or 1) + _OVERSHOOT), refinement)
    if (first := law._constant_hazard()) and (new := as_new(law)._constant_hazard()):
        return TwoStates.of(first, new, repair.mttr)
    if isinstance(law, Fixed):
        return FixedCycles(mpq(law.time), 1 / mpq(repair.mttr))
    power_of_two = mpq(2) ** (horizon.numerator.bit_length() - horizon.denominator.bit_length() + 1)
    return _renewed(law, repair.mttr, power_of_two / 2 if power_of_two >= 2 * horizon else power_of_two, refinement)


def in_the_long_run(law: Lifetime, repair: Maintenance, mean_life: MeanLife, refinement: Refinement) -> Policy:
    """The policy once the start is forgotten: a constant, or under proof tests a function that repeats itself."""
    law = as_new(law)
    if is_unchanging(law) and not (isinstance(repair, Repair) and repair.replacement_time):
        return Steady(_tails(law, Fraction(0), refinement)[1])
    if isinstance(repair, Repair):
        return steady(law, repair, mean_life, refinement)
    if not repair.renews and law._traits().immortal:
        return Steady(Fraction(0))
    return _tested(law, repair, None, refinement)


def steady(law: Lifetime, repair: Repair, mean_life: MeanLife, refinement: Refinement) -> Steady:
    """A new part that has its own crew: the mean time down in a cycle, and its failures, over its mean length."""
    oldest = first_replacement(law, repair)
    up = mean_life(law) if oldest is None else mean_life(law, oldest)
    if isinstance(up, float):
        return Steady(Fraction(0))  # sooner or later it draws a life that never ends
    _refuse_timetable(law, repair)
    dead = _tails(law, Fraction(0), refinement)[1]
    replaced, failed = (Fraction(0), Fraction(1)) if oldest is None else _tails(law, oldest, refinement)
    down = failed * Fraction(repair.mttr or mean_life(repair._time_law())) + replaced * repair.replacement_time
    # A part that is dead on arrival never came up to fail, unless it took the place of a working one in no time.
    failures = failed - dead + replaced * (1 if repair.replacement_time else dead)
    return Steady(down / (up + down), failures / (up + down))


def _refuse_timetable(law: Lifetime, repair: Repair) -> None:
    """With nothing but set times a part never forgets its start, and stays in step with others like it."""
    if not isinstance(repair.time, Fixed):
        return
    if isinstance(law, Fixed):
        is_refused = repair.replace_at is None or law.time <= repair.replace_at
    else:
        is_refused = isinstance(simplest(law), Bernoulli) and bool(repair.replace_at) and not repair.replacement_time
    if is_refused:
        raise UnsupportedError(
            f"{law!r:.60} with {repair!r:.80} goes down and up only at set times, which is not computed; "
            "give the life or the repair some spread, or use simulate"
        )


def _tails(law: Lifetime, age: Fraction, refinement: Refinement) -> tuple[Fraction, Fraction]:
    if not age and (hazard := law._constant_hazard()):
        return 1 - hazard.dead, hazard.dead
    if not age and not law._traits().dead_at_start:
        return Fraction(1), Fraction(0)
    survives, fails = (tail[0] for tail in tails_at(law, Digits(bits_for(refinement.digits) + 128), mpq(age)))
    return fraction_of(survives) if survives > _NEGLIGIBLE else Fraction(0), fraction_of(fails)


def _tested(law: Lifetime, test: ProofTest, horizon: mpq | None, refinement: Refinement) -> Policy:
    """Without a `horizon`, in the long run."""
    cycle = partial(_cycle, as_new(law), test.mttr, refinement)
    if test.renews or rate_of_every_life(law) is not None:
        return Tested.of(law, test, partial(cycle, mpq(test.interval)), in_the_long_run=horizon is None)
    return Ageing(law, test, horizon, refinement, cycle)


@lru_cache(maxsize=_KEPT_TABLES)
def _cycle(law: Lifetime, mttr: Fraction, refinement: Refinement, horizon: mpq) -> Cycle:
    (cycle,) = cycles_of([law], 1 / mpq(mttr), horizon, *refinement)
    with cycle.ar.active():
        _ = cycle.in_repair  # built now, while a failure can still be put down to this part
    return cycle


@lru_cache(maxsize=_KEPT_TABLES)
def _renewed(law: Lifetime, mttr: Fraction, horizon: mpq, refinement: Refinement) -> Renewed:
    cycles = cycles_of(list(dict.fromkeys([law, as_new(law)])), 1 / mpq(mttr), horizon, *refinement)
    return Renewed(cycles[0], cycles[-1])


_generally_renewed = lru_cache(maxsize=_KEPT_TABLES)(GenerallyRenewed)
