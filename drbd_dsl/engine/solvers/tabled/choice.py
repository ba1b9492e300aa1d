"""Which solver from tables takes a group.

Each function gives None if the group isn't of its kind, or the general solver is the better choice. It raises
`TooLarge` with its reason if the group is of its kind and it can't take it.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.like_parts.causes import SharedCause
from drbd_dsl.engine.like_parts.loads import SharedLoad
from drbd_dsl.engine.like_parts.pools import Pool, Spare
from drbd_dsl.engine.solvers.tabled.inputs import has_late_pole, kinks_of
from drbd_dsl.engine.solvers.tabled.load import LoadTables
from drbd_dsl.engine.solvers.tabled.odd_spare import MOST_SPARES, OddSpare, odd_place
from drbd_dsl.engine.solvers.tabled.requests import shifted
from drbd_dsl.engine.solvers.tabled.series import CountedSpares
from drbd_dsl.engine.solvers.tabled.shared_cause import GivenTheCause
from drbd_dsl.engine.solvers.tabled.solver import TabledSolver
from drbd_dsl.engine.solvers.tabled.unlike import SPARES, UnlikeSpares
from drbd_dsl.engine.solvers.tabled.votes import PoolUnderGates
from drbd_dsl.errors import TooLarge

QUICK_DIGITS = 23
"""Up to here tables run in double-doubles, with the digits that their errors' adding up takes."""
_MOST_POOL_DIGITS, _MOST_LOAD_DIGITS = 60, 40
"""In MPFR the time grows with about the fifth power of the digits. At these a small group takes some minutes."""
_FEW_MAINS = 6
"""With one spare the general solver needs a single integral, but a state for each main, or for each set of them."""
_LINKS_PER_KERNEL = 6
"""In MPFR, the moments of one law cost about what this many spares of a sequence cost the general solver."""
_DEAD_AT_START = "have too many parts that may be dead at time 0"


class Allowance(NamedTuple):
    """What the user has asked for and allows."""

    digits: int
    max_dimensions: int
    is_explicit: bool
    """Whether they set `Limits.dimensions` themselves, and so take on a long wait."""

    def favours_tables(self, depth: int, most_digits: int) -> bool:
        """Given how deep the general solver would nest its integrals. Raises `TooLarge` if neither has the digits."""
        if self.digits <= QUICK_DIGITS:
            return depth > 1
        if depth > self.max_dimensions and self.digits > most_digits and not self.is_explicit:
            raise TooLarge(f"are asked for over {most_digits} digits")
        return depth > self.max_dimensions


def for_load(load: SharedLoad, allowance: Allowance) -> TabledSolver | None:
    if not allowance.favours_tables(load.depth - 1, _MOST_LOAD_DIGITS):
        return None
    return LoadTables(load, [kinks_of(units.module) for units in load.units])


def for_series(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """A sequence of any spares, or like spares for a series."""
    if len(pool.all_mains) == 1:
        is_suited = _suits_sequence(pool, allowance)
    else:
        is_plain = pool.is_series and len(set(pool.spares)) <= 1
        is_suited = is_plain and allowance.favours_tables(_depth(pool.all_mains, pool.spares), _MOST_POOL_DIGITS)
    if not is_suited:
        return None
    _require_tables(pool.all_mains, pool.spares)
    return CountedSpares(pool)


def for_gates(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """Like spares under any gates. If several mains may be dead at time 0, there must be spares enough for all."""
    if len(set(pool.spares)) != 1 or not _suits_lines(pool, allowance):
        return None
    dead = sum(main.dead_at_start for main in pool.all_mains)
    if dead > 1 and (dead >= len(pool.spares) or pool.spares[0].module.dead_at_start):
        raise TooLarge(_DEAD_AT_START)
    return PoolUnderGates(pool)


def for_odd_spare(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """A series whose spares are alike but for one."""
    if (place := odd_place(pool.spares)) is None or not pool.is_series or not _suits_lines(pool, allowance):
        return None
    if len(pool.spares) > MOST_SPARES:
        raise TooLarge(f"have over {MOST_SPARES} spares, of which one differs")
    _require_order_at_zero(pool)
    has_densities = len(pool.spares) == SPARES and (allowance.digits <= _MOST_LOAD_DIGITS or allowance.is_explicit)
    return OddSpare(pool, place, UnlikeSpares(pool) if has_densities else None)


def for_unlike_spares(pool: Pool, allowance: Allowance) -> TabledSolver | None:
    """Any three spares under any gates."""
    if len(pool.spares) > SPARES and len(set(pool.spares)) > 1 and len(pool.all_mains) > 1:
        raise TooLarge(f"have a pool of over {SPARES} spares that are not all alike")
    if len(pool.spares) != SPARES or not _suits_lines(pool, allowance, _MOST_LOAD_DIGITS):
        return None
    _require_order_at_zero(pool)
    return UnlikeSpares(pool)


def for_shared_cause(shared: SharedCause, allowance: Allowance) -> TabledSolver | None:
    """Sequences of any spares, and series with like spares, that share a supply, a common cause or a switch."""
    solver = GivenTheCause(shared)
    sizes = [len(members) for members in shared.gates.classes]
    depth = sum(_depth(item.mains, item.spares) * size for item, size in zip(shared.classes, sizes) if item)
    if depth <= TabledSolver.dimensions or not allowance.favours_tables(depth, _MOST_LOAD_DIGITS):
        return None
    for mains, spares in solver.dependents:
        if len(mains) > 1 and len(set(spares)) > 1:
            raise TooLarge("share a cause, and have a pool whose spares are not all alike")
        _require_tables([shared.cause, *(main.module for main in mains)], spares)
    return solver


def _require_tables(mains: Iterable[Module], spares: Sequence[Spare]) -> None:
    """Raises `TooLarge` unless the times at which positions with these mains ask for spares can be tabulated."""
    if any(spare.dormancy > 1 for spare in spares):
        raise TooLarge("have a spare that ages faster while it waits than in service")
    kinks: dict[Module, set[mpq]] = {module: kinks_of(module) for module in dict(spares)}
    shifted([age for main in set(mains) for age in kinks_of(main)], spares, kinks.__getitem__)


def _depth(mains: Sequence[object], spares: Sequence[Spare]) -> int:
    """How deep the general solver nests its integrals, with many mains counted as one level more."""
    return len(spares) + (len(mains) > _FEW_MAINS)


def _suits_lines(pool: Pool, allowance: Allowance, most_digits: int = _MOST_POOL_DIGITS) -> bool:
    """An integral over tables for each time costs about what two nested integrals do."""
    depth = _depth(pool.all_mains, pool.spares)
    if len(pool.all_mains) == 1 or depth <= TabledSolver.dimensions or not allowance.favours_tables(depth, most_digits):
        return False
    _require_tables(pool.all_mains, pool.spares)
    return True


def _require_order_at_zero(pool: Pool) -> None:
    """Raises `TooLarge` if two positions may ask for spares at time 0, or one may ask for the last."""
    dead = sum(main.dead_at_start for main in pool.all_mains)
    if dead > 1 or (dead == 1 and all(spare.module.dead_at_start for spare in pool.spares[:-1])):
        raise TooLarge(_DEAD_AT_START)


def _suits_sequence(pool: Pool, allowance: Allowance) -> bool:
    """The general solver takes one spare after another, at any length, so nothing is lost by leaving it to that."""
    if any(map(has_late_pole, pool.modules)) or len(pool.spares) == 1:
        return False
    is_alike = len(pool.spares) >= _LINKS_PER_KERNEL * len(set(pool.spares))
    return allowance.digits <= (_MOST_POOL_DIGITS if is_alike else QUICK_DIGITS)
