"""The stated limits on a model file, and the two checks that all readers share: depth and work.

Each limit is far past any published fault tree, and low enough that a file at the limit is read in seconds.
"""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from typing import NoReturn, TypeVar

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError, WorkAllowance
from drbd_dsl.numerics.exact import MAX_EXPONENT

_Node = TypeVar("_Node")

MAX_BYTES = 16_000_000
"""Of all the files of one model together."""
MAX_FILES = 1000
"""Of one model, with all that it includes. Real ones have a few dozen."""
MAX_ELEMENTS = 100_000
"""Gates and events."""
MAX_INPUTS = 1_000_000
"""Of all gates together. Each becomes a term."""
MAX_DEPTH = 10_000
"""Levels of gates. Real trees have under a hundred, and generated chains some thousands."""
MAX_XML_TAGS = 2_000_000
"""The parser takes about 150 bytes for each element."""
MAX_EXPRESSION_LENGTH = 4000
"""In Galileo and JSON. Python reads no whole number of over 4,300 digits."""
MAX_EXACT_BITS = 4 * MAX_EXPONENT
"""Of a fraction in an expression: room for 1e±MAX_EXPONENT, at 3.3 bits to a digit."""
MAX_TRANSLATION_STEPS = 3_000_000
"""For untangling spares, dependencies and constraints. A step is one visit to an element."""
MAX_ARITHMETIC_STEPS = 1_000_000
"""A step is one operation on short fractions, which takes a few microseconds."""

BITS_OF_ONE_STEP = 1000
"""Reducing a fraction takes time that grows with the square of its length, and about one step at this length."""


class ArithmeticAllowance(WorkAllowance):
    """For all the expressions of one model."""

    def __init__(self) -> None:
        limit = f"the limit of {MAX_ARITHMETIC_STEPS:,} steps of arithmetic"
        super().__init__(MAX_ARITHMETIC_STEPS, ModelError(f"the expressions are past {limit}; write out their values"))

    def spend_on(self, number: Fraction | mpq) -> None:
        """Spend what it takes to compute with a number of this length."""
        self.spend(1 + (bit_length(number) // BITS_OF_ONE_STEP) ** 2)


def bit_length(number: Fraction | mpq) -> int:
    """The length of the numerator or of the denominator, whichever is longer."""
    return max(number.numerator.bit_length(), number.denominator.bit_length())


def inputs_first(
    roots: Iterable[_Node],
    inputs: Callable[[_Node], Sequence[_Node]],
    name_of: Callable[[_Node], str],
    fail: Callable[[_Node, str], NoReturn],
    levels: str = "gates",
) -> list[_Node]:
    """All that the roots reach, each after its inputs. Calls `fail` on a cycle, or past `MAX_DEPTH` `levels`."""
    depths: dict[_Node, int] = {}
    order = postorder(roots, inputs)
    for node in order:
        below = inputs(node)
        try:
            depths[node] = depth = 1 + max(map(depths.__getitem__, below)) if below else 0
        except KeyError as unvisited:
            ancestor = name_of(unvisited.args[0])
            fail(node, f'a cycle: "{name_of(node)}" has the input "{ancestor}", which leads back to it')
        if depth > MAX_DEPTH:
            fail(node, f'"{name_of(node)}" is past the limit of {MAX_DEPTH:,} {levels} in depth')
    return order
