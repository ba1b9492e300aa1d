"""What happens to a part after it has failed: it is repaired at once, or when a proof test finds it."""

from fractions import Fraction
from typing import TypeAlias

import attrs

from drbd_dsl.errors import KindError
from drbd_dsl.lifetimes.miscalls import explained
from drbd_dsl.numerics.exact import Number, exact, literal, non_negative, positive


@attrs.frozen(init=False, repr=False)
class Repair:
    """A failure shows at once, and after an exponential time the part is as good as new.

    Each part has its own crew, and goes on ageing while the system is down.

    Args:
        mttr: The mean time to repair, above 0.

    Raises:
        ModelError: If `mttr` is no number. One out of range is refused by `Component`, which can name the part.

    Example:
        >>> Component("pump", Exponential("1e-3"), repair=Repair(mttr=8)).repair
        Repair(mttr=8)
    """

    mttr: Fraction

    @explained("Repair(mttr=...), with the mean time to repair, which is 1 / rate", synonyms={"MTTR": "mttr"})
    def __init__(self, *, mttr: Number) -> None:
        self.__attrs_init__(exact(mttr, "mttr of Repair"))

    def __repr__(self) -> str:
        return f"Repair(mttr={literal(self.mttr)})"


@attrs.frozen(init=False, repr=False)
class ProofTest:
    """A failure stays hidden until the next test. Tests are at `first`, `first + interval` and so on.

    A test takes no time, and leaves a working part as good as new. A failed part is so after an exponential repair.

    Args:
        interval: The time between tests, above 0.
        first: The time of the first test, by default `interval`. Give others to stagger the tests of several parts.
        mttr: The mean time to repair a failure that a test has found. With 0 the test itself mends it.

    Raises:
        ModelError: If an argument is no number. One out of range is refused by `Component`, which can name the part.

    Example:
        >>> Component("valve", Exponential("2e-6"), repair=ProofTest(interval=8760, first=4380)).repair
        ProofTest(interval=8760, first=4380)
    """

    interval: Fraction
    first: Fraction
    mttr: Fraction

    @explained("ProofTest(interval=..., first=..., mttr=0)", synonyms={"period": "interval", "MTTR": "mttr"})
    def __init__(self, *, interval: Number, first: Number | None = None, mttr: Number = 0) -> None:
        period = exact(interval, "interval of ProofTest")
        start = period if first is None else exact(first, "first of ProofTest")
        self.__attrs_init__(period, start, exact(mttr, "mttr of ProofTest"))

    def __repr__(self) -> str:
        first = f", first={literal(self.first)}" if self.first != self.interval else ""
        mttr = f", mttr={literal(self.mttr)}" if self.mttr else ""
        return f"ProofTest(interval={literal(self.interval)}{first}{mttr})"


Maintenance: TypeAlias = Repair | ProofTest


def check_maintenance(value: object, part: str) -> None:
    """Raises `ModelError`, with the name of the part, unless `value` is a `Repair` or a `ProofTest` in range."""
    if isinstance(value, Repair):
        positive(value.mttr, f'mttr of "{part}"')
    elif isinstance(value, ProofTest):
        positive(value.interval, f'the test interval of "{part}"')
        non_negative(value.first, f'the first test of "{part}"')
        non_negative(value.mttr, f'mttr of "{part}"')
    else:
        raise KindError(f'repair of "{part}" is {value!r:.60}; give Repair(mttr=...) or ProofTest(interval=...)')
