"""Which modules are tabulated, up to what age they are read, and how deep the integrals then nest."""

from collections.abc import Iterator

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.expressions import CONSTANT, Expression, Form, Integral, Read, T, nodes
from drbd_dsl.engine import Module, names_in
from drbd_dsl.errors import UnsupportedError

MOST_DIGITS_BY_DEPTH = {2: 110, 3: 20}
"""The points grow as the digits to the power of the depth. Past these they take over several minutes."""
MAX_LEVELS = 100
"""Of integrals in all, tables included. Each takes a few frames of Python's stack, and seconds at the least."""


class Nesting:
    """A module with integrals is tabulated if it is read inside two others, where a table takes fewer values of it.

    Args:
        derivation: The model.
        outer: How many integrals lie around the whole of it: 1 for a mean.
    """

    def __init__(self, derivation: Derivation, outer: int = 0) -> None:
        self._derivation, self._outer = derivation, outer
        self._readings: dict[Module, list[tuple[Read, int]]] = {}
        """For each module that is read, from the root down: its readings, with how many of its integrals hold each."""
        around = {derivation.program.root: outer}
        for module in reversed(derivation.program.order):
            if module in around:
                self._readings[module] = list(_readings_in(derivation.tails[module]))
                for reading, depth in self._readings[module]:
                    if derivation.nesting(reading.module):
                        around[reading.module] = max(around.get(reading.module, 0), around[module] + depth)
        self.tabulated = {module for module, depth in around.items() if depth >= 2}

    def reaches(self, time: mpq) -> dict[Module, mpq]:
        """The greatest age at which each module with integrals is read, for a question about this time."""
        found = {self._derivation.program.root: time}
        for module, readings in self._readings.items():
            for reading, _ in readings:
                if reading.module in self._readings and reading.module is not module:
                    age = _greatest(reading.age, found[module])
                    found[reading.module] = max(found.get(reading.module, age), age)
        return found

    def require(self, digits: int, mend: str) -> None:
        """Raises `UnsupportedError`, naming the parts, if the integrals nest too deep for so many digits."""
        self._derivation.require_nesting(MAX_LEVELS, f"mpmath takes at most {MAX_LEVELS}, and {mend}")
        most = max([1, *(depth for depth, limit in MOST_DIGITS_BY_DEPTH.items() if digits <= limit)])
        depths: dict[Module, int] = {}
        for module, readings in reversed(self._readings.items()):
            inside = (n + (0 if r.module in self.tabulated else depths.get(r.module, 0)) for r, n in readings)
            depths[module] = max(inside, default=0)
            if (depth := depths[module] + (1 if module in self.tabulated else self._outer)) > most:
                at = f" beyond {MOST_DIGITS_BY_DEPTH[most + 1]} digits" if most + 1 in MOST_DIGITS_BY_DEPTH else ""
                beside = ", one of which is that of the mean" if self._outer else ""
                raise UnsupportedError(
                    f"the parts {listed(names_in(module.first_leaves))} need integrals nested {depth} deep or more; "
                    f"mpmath takes at most {most}{at}{beside}, and {mend}"
                )


def _readings_in(tops: tuple[Expression, ...]) -> Iterator[tuple[Read, int]]:
    """Each reading, with the number of integrals around it."""
    level, depth = set(tops), 0
    while level:
        found = {node for top in level for node in nodes(top, inner=False)}
        yield from ((node, depth) for node in found if isinstance(node, Read))
        level, depth = {node.integrand for node in found if isinstance(node, Integral)}, depth + 1


def _greatest(age: Form, time: mpq) -> mpq:
    """The variables of integration lie in order between 0 and t. At the corners of that range the last few are t."""
    inner = age.weights[T + 1 :]
    return age[CONSTANT] + time * (age[T] + max(sum(inner[first:], mpq(0)) for first in range(len(inner) + 1)))
