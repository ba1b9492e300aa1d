"""Reading a table of laws from any arithmetic, since one from the store may be in another than the reader's."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.chebyshev.curves import LawTable
from drbd_dsl.numerics.chebyshev.line_integrals import between
from drbd_dsl.numerics.chebyshev.pieces import Located
from drbd_dsl.numerics.chebyshev.resolution import TableArithmetic, transferred


class TableLookup:
    """The laws of a table at some ages. Each array has a row for each law, and is worked out when first asked for."""

    def __init__(self, table: LawTable, ar: TableArithmetic, ages: Array) -> None:
        self._table, self._ar, self._own = table, ar, table.axis.resolution.ar
        with self._own.active():
            self._where = table.axis.locate(transferred(ages, self._own))

    def _read(self, what: Callable[[Located], Array]) -> Array:
        with self._own.active():
            found = what(self._where)
        return transferred(found, self._ar)

    @cached_property
    def density(self) -> Array:
        return self._read(self._table.density)

    @cached_property
    def failed(self) -> Array:
        return self._read(self._table.failed)

    @cached_property
    def working(self) -> Array:
        return self._read(self._table.working)

    @cached_property
    def dead_at_start(self) -> Array:
        """With one column."""
        return transferred(self._table.dead_at_start, self._ar)[:, None]

    @cached_property
    def exactly(self) -> Array:
        """If the laws are those of rising times T₀, T₁ and so on: for each m, the chance that exactly m have passed.

        It is a difference of tails, taken between the smaller ones. Its error is then small beside the chances of m
        or fewer and of m or more, which is all that a sum over m of a rising or falling chance needs.
        """
        working, failed = self.working, self.failed
        return np.concatenate([working[:1], between(working[1:], working[:-1], failed[1:], failed[:-1], 0)])
