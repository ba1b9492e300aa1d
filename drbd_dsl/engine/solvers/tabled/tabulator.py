"""Tables are built in an arithmetic of their own, whatever that of the pass, and from tables of their inputs.

So a law is evaluated at a few hundred ages, however slow it is, and all the rest is sums and products. Up to 12 digits
those run in doubles, and up to 26 in double-doubles, which are the same on every machine.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from gmpy2 import mpfr, mpq

from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.accuracy import Accuracy
from drbd_dsl.engine.solvers.solver import Laws
from drbd_dsl.engine.solvers.store import MOST_PAIRED_DIGITS, Demand, TableKey
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import (
    FLOAT64,
    LONG_DOUBLE,
    Arithmetic,
    Array,
    Digits,
    bits_for,
    exact_array,
    log_exact,
)
from drbd_dsl.numerics.chebyshev.adaptive import Unresolved
from drbd_dsl.numerics.chebyshev.curves import LawTable, tabulate_law
from drbd_dsl.numerics.chebyshev.pieces import Axis, Grading
from drbd_dsl.numerics.chebyshev.resolution import OutOfRange, Resolution, TableArithmetic, transferred
from drbd_dsl.numerics.double_double import DOUBLE_DOUBLE
from drbd_dsl.shortcuts import Shortcut

_Result = TypeVar("_Result")

DOUBLES = Shortcut("tables in doubles")
DOUBLE_DOUBLES = Shortcut("tables in double-doubles")

LOG_LEAST_FLOOR = -240 * math.log(10)
"""What underflow in doubles may lose, even after it has been multiplied by a time, and with room for the low halves."""
_LOG_WIDEST_TIME = 40 * math.log(10)
"""Further from 1, products of times and densities could leave the range of a double."""
_MOST_DOUBLE_DIGITS = 12.0
"""A double has nearly 16, and the sums of a table lose the rest."""
_SPARE_BITS = 20
"""For MPFR: a polynomial's values span orders of magnitude, and a law magnifies the rounding of its age."""
_SPARE_LONG_BITS = 5
"""For the rounding inside a dynamic module, if it is evaluated in long doubles."""


class TablesFailed(PrecisionError):
    """No arithmetic gave a table that settles, so another pass would do no better."""


class Tabulator:
    """Builds tables to one demand in one arithmetic. `with_tabulator` makes one, and tries again if need be."""

    def __init__(self, laws: Laws, demand: Demand, ar: TableArithmetic) -> None:
        self.laws, self.demand, self.ar = laws, demand, ar
        self.resolution = Resolution(ar, demand.digits, demand.log_floor)

    def stored(
        self, keys: Sequence[TableKey[_Result]], build: Callable[["Tabulator", list[int]], Sequence[_Result]]
    ) -> list[_Result]:
        """The tables of these keys. `build` gets the positions of those that the store lacks, and makes them at once.

        A table from the store may be in another arithmetic.
        """
        accuracy = self.laws.accuracy
        if accuracy.bounding:  # that looks for exact zeros, which a table in doubles might only feign
            demand = accuracy.store.with_room(keys[0], self.demand)
            return list(with_tabulator(self.laws, demand, lambda other: build(other, list(range(len(keys))))))
        found = {n: table for n, key in enumerate(keys) if (table := accuracy.store.find(key, self.demand))}
        if missing := [n for n in range(len(keys)) if n not in found]:
            demand = accuracy.store.with_room(keys[missing[0]], self.demand)
            for n, table in zip(missing, with_tabulator(self.laws, demand, lambda other: build(other, missing))):
                accuracy.store.keep(keys[n], demand, table)
                found[n] = table
        return [found[n] for n in range(len(keys))]

    def stored_law(self, module: Module) -> LawTable:
        """The table of an input's law up to the latest time, from the store if it is there."""
        key = TableKey[LawTable]((LawTable, module))
        return self.stored([key], lambda builder, _: [builder.law(module, builder.demand.latest)])[0]

    def law(self, module: Module, end: mpq, origin: mpq | int = 0) -> LawTable:
        """The table of an input's law, for the ages from `origin` to `origin` + `end`, counted from `origin`."""
        ar, reader, traits = self.ar, self._arithmetic_to_read(module), self.laws.traits(module)
        with reader.active():
            magnitude = reader.exp(reader.array([mpfr(self.demand.log_floor + self.demand.digits * math.log(10))]))
            accuracy = Accuracy(reader, self.demand.digits, magnitude[0], self.laws.accuracy.store)
            laws = self.laws.of_input(module, accuracy, origin + end)

        def density(axis: Axis, distances: Array) -> Array:
            with reader.active():
                ages = axis.ages(transferred(distances, reader), exact=bool(traits.kinks))
                found = laws.read(module, ages + exact_array([origin]) if origin else ages).pdf
            return transferred(found, ar)

        edges = sorted({mpq(0), end, *(kink - origin for kink in map(mpq, traits.kinks) if 0 < kink - origin < end)})
        grading = Grading(traits.log_scale, traits.smooth, peaks=[mpq(peak) - origin for peak in traits.peaks])
        with reader.active():
            works, fails = laws.read(module, exact_array([origin, origin + end])).tails
        dead, alive = transferred(fails[:1], ar), transferred(works[1:], ar)
        table = tabulate_law(self.resolution, grading.pieces_between(edges), density, dead, alive)
        table.require_whole(1)
        return table

    def _arithmetic_to_read(self, module: Module) -> Arithmetic:
        """MPFR costs little at so few ages, unless each is an integral. Then long double serves, if it can."""
        if self.ar is FLOAT64:
            return FLOAT64
        bits = bits_for(self.demand.digits + math.log10(module.roundings))
        is_long_enough = bits_for(self.demand.digits) + _SPARE_LONG_BITS <= LONG_DOUBLE.bits
        if module.dynamic and is_long_enough and not self.resolution.is_wide:
            return LONG_DOUBLE
        return _wide(bits)


def _wide(bits: int) -> Digits:
    """With spare bits, and then as many as cost no more."""
    return Digits(64 * math.ceil((bits + _SPARE_BITS) / 64) - 1)


def _arithmetics(laws: Laws, demand: Demand) -> Iterator[TableArithmetic]:
    """Those that may do, quickest first."""
    is_in_range = demand.log_floor > LOG_LEAST_FLOOR and abs(log_exact(demand.latest)) < _LOG_WIDEST_TIME
    if is_in_range and not (laws.accuracy.bounding and isinstance(laws.accuracy.ar, Digits)):
        if demand.digits <= _MOST_DOUBLE_DIGITS and DOUBLES.is_on:
            yield FLOAT64
        if demand.digits <= MOST_PAIRED_DIGITS and DOUBLE_DOUBLES.is_on:
            yield DOUBLE_DOUBLE
    yield _wide(bits_for(demand.digits))


def with_tabulator(laws: Laws, demand: Demand, work: Callable[[Tabulator], _Result]) -> _Result:
    """Do some work in the quickest arithmetic in which it succeeds. Raises `TablesFailed` if there is none.

    Where double-doubles fail for any reason but their range, MPFR would only fail more slowly.
    """
    reason = ""
    for ar in _arithmetics(laws, demand):
        try:
            with ar.active():
                result = work(Tabulator(laws, demand, ar))
        except Unresolved as error:
            reason = str(error)
            if ar is DOUBLE_DOUBLE and not isinstance(error, OutOfRange):
                break
        else:
            if not isinstance(ar, Digits):
                laws.accuracy.log_lost = LOG_LEAST_FLOOR
            return result
    raise TablesFailed(f"{reason}; ask for fewer digits, or use simulate")
