"""Which solver from tables takes a pool or a shared load, and when the general solver is the better choice."""

from typing import NamedTuple

from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.tabled.inputs import has_late_pole, kinks_of
from drbd_dsl.engine.solvers.tabled.load import LoadTables
from drbd_dsl.engine.solvers.tabled.requests import shifted
from drbd_dsl.engine.solvers.tabled.series import CountedSpares
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver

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


def for_pool(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """Raises `TooLarge` if its laws have too many kinks."""
    kinks = {module: kinks_of(module) for module in pool.modules}
    if None in kinks.values() or any(spare.dormancy > 1 for spare in pool.spares):
        return None
    shifted([age for main in pool.all_mains for age in kinks[main] or ()], pool.spares, lambda m: kinks[m] or ())
    if len(pool.all_mains) == 1:
        return CountedSpares(pool) if _suits_chain(pool, allowance) else None
    depth = len(pool.spares) + (len(pool.all_mains) > _FEW_MAINS)
    if not allowance.favours_tables(depth, _MOST_POOL_DIGITS):
        return None
    return CountedSpares(pool) if pool.is_series and len(set(pool.spares)) <= 1 else None


def _suits_chain(pool: Pool, allowance: Allowance) -> bool:
    """The general solver takes a chain link by link, at any length, so nothing is lost by leaving it to that."""
    if any(map(has_late_pole, pool.modules)) or len(pool.spares) == 1:
        return False
    is_alike = len(pool.spares) >= _LINKS_PER_KERNEL * len(set(pool.spares))
    return allowance.digits <= (_MOST_POOL_DIGITS if is_alike else QUICK_DIGITS)
