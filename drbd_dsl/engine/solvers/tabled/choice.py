"""Which solver from tables takes a pool or a shared load, and when the general solver is the better choice."""

from typing import NamedTuple

from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.tabled.inputs import has_late_pole, kinks_of
from drbd_dsl.engine.solvers.tabled.load import LoadTables
from drbd_dsl.engine.solvers.tabled.odd_spare import MOST_SPARES, OddSpare, odd_place
from drbd_dsl.engine.solvers.tabled.requests import shifted
from drbd_dsl.engine.solvers.tabled.series import CountedSpares
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.unlike import SPARES, UnlikeSpares
from drbd_dsl.engine.solvers.tabled.votes import PoolUnderGates

QUICK_DIGITS = 23
"""Up to here tables run in double-doubles, with the digits that their errors' adding up takes."""
_MOST_POOL_DIGITS, _MOST_LOAD_DIGITS = 60, 40
"""In MPFR the time grows with about the fifth power of the digits. At these a small group takes some minutes."""
_FEW_MAINS = 6
"""With one spare the general solver needs a single integral, but a state for each main, or for each set of them."""
_LINKS_PER_KERNEL = 6
"""In MPFR, the moments of one law cost about what this many links of a chain cost the general solver."""


class Allowance(NamedTuple):
    """What the user has asked for and allows."""

    digits: int
    max_dimensions: int
    is_explicit: bool
    """Whether they set `Limits.dimensions` themselves, and so take on a long wait."""

    def favours_tables(self, depth: int, most_digits: int) -> bool:
        """Given how deep the general solver would nest its integrals."""
        if self.digits <= QUICK_DIGITS:
            return depth > 1
        return depth > self.max_dimensions and (self.digits <= most_digits or self.is_explicit)


def for_load(load: SharedLoad, allowance: Allowance) -> TabledSolver | None:
    """Raises `TooLarge` if its laws have too many kinks."""
    kinks = [kinks_of(units.module) for units in load.units]
    if None in kinks or not allowance.favours_tables(load.depth - 1, _MOST_LOAD_DIGITS):
        return None
    return LoadTables(load, [ages or () for ages in kinks])


def for_series(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """A chain, or like spares for a series. Like those below, it raises `TooLarge` if the laws have too many kinks."""
    if not _can_tabulate(pool):
        return None
    if len(pool.all_mains) == 1:
        return CountedSpares(pool) if _suits_chain(pool, allowance) else None
    is_suited = pool.is_series and len(set(pool.spares)) <= 1
    return CountedSpares(pool) if is_suited and allowance.favours_tables(_depth(pool), _MOST_POOL_DIGITS) else None


def for_gates(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """Like spares under any gates. If several mains may be dead at time 0, there must be spares enough for all."""
    dead = sum(main.dead_at_start for main in pool.all_mains)
    if not _suits_lines(pool, allowance) or len(set(pool.spares)) != 1:
        return None
    return (
        None if dead > 1 and (dead >= len(pool.spares) or pool.spares[0].module.dead_at_start) else PoolUnderGates(pool)
    )


def for_odd_spare(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """A series whose spares are alike but for one."""
    place = odd_place(pool.spares)
    if place is None or not pool.is_series or len(pool.spares) > MOST_SPARES or not _suits_lines(pool, allowance):
        return None
    return None if _may_tie_or_run_out_at_zero(pool) else OddSpare(pool, place, for_unlike_spares(pool, allowance))


def for_unlike_spares(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """Any three spares under any gates."""
    if len(pool.spares) != SPARES or not _suits_lines(pool, allowance, _MOST_LOAD_DIGITS):
        return None
    return None if _may_tie_or_run_out_at_zero(pool) else UnlikeSpares(pool)


def _can_tabulate(pool: Pool) -> bool:
    kinks = {module: kinks_of(module) for module in pool.modules}
    if None in kinks.values() or any(spare.dormancy > 1 for spare in pool.spares):
        return False
    shifted([age for main in pool.all_mains for age in kinks[main] or ()], pool.spares, lambda m: kinks[m] or ())
    return True


def _depth(pool: Pool) -> int:
    """How deep the general solver nests its integrals, with many mains counted as one level more."""
    return len(pool.spares) + (len(pool.all_mains) > _FEW_MAINS)


def _suits_lines(pool: Pool, allowance: Allowance, most_digits: int = _MOST_POOL_DIGITS) -> bool:
    """An integral over tables for each time costs about what two nested integrals do."""
    is_deep = len(pool.all_mains) > 1 and _depth(pool) > TabledSolver.dimensions
    return is_deep and allowance.favours_tables(_depth(pool), most_digits) and _can_tabulate(pool)


def _may_tie_or_run_out_at_zero(pool: Pool) -> bool:
    """Whether two positions may ask for spares at time 0, or one may ask for the last."""
    dead = sum(main.dead_at_start for main in pool.all_mains)
    return dead > 1 or (dead == 1 and all(spare.module.dead_at_start for spare in pool.spares[:-1]))


def _suits_chain(pool: Pool, allowance: Allowance) -> bool:
    """The general solver takes a chain link by link, at any length, so nothing is lost by leaving it to that."""
    if any(map(has_late_pole, pool.modules)) or len(pool.spares) == 1:
        return False
    is_alike = len(pool.spares) >= _LINKS_PER_KERNEL * len(set(pool.spares))
    return allowance.digits <= (_MOST_POOL_DIGITS if is_alike else QUICK_DIGITS)
