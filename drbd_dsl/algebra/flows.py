"""Flows: amounts that blocks deliver while they are up, and the block that says whether a flow is enough."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple, NoReturn, Self, TypeAlias, TypeVar

import attrs

from drbd_dsl.algebra.block import Block, Operator, as_block, fold, rebuild, titled, titles_of
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.numerics.exact import Number, non_negative, plain, positive

_T = TypeVar("_T")
Steps: TypeAlias = tuple[Fraction | Operator, ...]
"""A flow in postfix order, without its blocks. Each number is the capacity of the next block."""

_MAX_RATINGS = 100_000
"""A flow is held written out, so one that is added to itself again and again must be stopped."""


@attrs.frozen(repr=False)
class Flow:
    """An amount, such as a plant's output. Make one with `rated`, and use this class in annotations.

        f + g     side by side: the amounts add. So does `sum(flows)`.
        f * g     one after the other: the lesser amount passes

    A flow is no block, and the two don't mix. `meets` makes a block of a flow. Flows are immutable and hashable.

    Raises:
        ModelError: If an operand is no flow.

    Example:
        >>> A, B, C = variables("A B C")
        >>> print((rated(A, 50) + rated(B, 50)) * rated(C, 80))
        (rated(A, 50) + rated(B, 50)) * rated(C, 80)
    """

    _steps: Steps
    _blocks: tuple[Block, ...]

    def __add__(self, other: "Flow") -> "Flow":
        """Side by side: the amounts add."""
        return self._joined(Operator.OR, other)

    def __mul__(self, other: "Flow") -> "Flow":
        """One after the other: the lesser amount passes."""
        return self._joined(Operator.AND, other)

    def _joined(self, operator: Operator, other: object) -> "Flow":
        right = as_flow(other, f"an operand of {operator} on a flow")
        if len(self._blocks) + len(right._blocks) > _MAX_RATINGS:
            raise ModelError(f"a flow would have over {_MAX_RATINGS:,} rated blocks; rate whole trains, not parts")
        return Flow((*self._steps, *right._steps, operator), self._blocks + right._blocks)

    if not TYPE_CHECKING:  # type checkers should still reject these

        def __radd__(self, other: object) -> "Flow":
            return self if type(other) is int and not other else as_flow(other, "the left operand of + on a flow")

        def __rmul__(self, other: object) -> NoReturn:
            as_flow(other, "the left operand of * on a flow")

        def __ge__(self, other: object) -> NoReturn:
            raise KindError("flows have only + and *, and are not ordered; for a block write meets(flow, demand)")

        __gt__ = __le__ = __lt__ = __rshift__ = __lshift__ = __matmul__ = __sub__ = __ge__

    def __str__(self) -> str:
        return str(meets(self, 1)).removeprefix("meets(").removesuffix(", 1)")

    def __repr__(self) -> str:
        return repr(meets(self, 1)).removeprefix("meets(").removesuffix(", 1)")


class Layout(NamedTuple):
    """All of a `Meets` but its blocks."""

    steps: Steps
    demands: tuple[Fraction, ...]
    """In rising order. A user's block has one."""


@attrs.frozen(eq=False, repr=False)
class Meets(Block):
    """Is up while a flow is at least a demand. Its operands are the rated blocks, followed by any *selectors*.

    Only the questions on capacity have several demands, so that one plan serves them all. Each demand but the first
    then has a selector, and must be met only once that has failed.
    """

    layout: Layout
    blocks: tuple[Block, ...]

    def __attrs_post_init__(self) -> None:
        self._seal(self.layout, self.blocks)

    @classmethod
    def _build(cls, label: Layout, operands: tuple[Block, ...]) -> Self:
        return cls(label, operands)

    @property
    def flow(self) -> Flow:
        return Flow(self.layout.steps, self.blocks[: len(self.blocks) + 1 - len(self.layout.demands)])

    @property
    def demand(self) -> Fraction:
        return self.layout.demands[-1]


def rated(block: Block, capacity: Number) -> Flow:
    """The flow that is `capacity` while the block is up, and 0 while it is down.

    Args:
        block: Any block. Rated blocks may share parts, spares and crews. `NEVER` gives a constant, such as a limit.
        capacity: What it delivers, in any unit. A unit's load has no effect on its ageing.

    Returns:
        A flow, to combine with `+` and `*`.

    Raises:
        ModelError: If the capacity is negative, or `block` is no block.

    Example:
        >>> pump, power = variables("pump power")
        >>> print(rated(pump * power, "37.5"))
        rated(pump * power, "37.5")
    """
    block = as_block(block, "the block of rated (which comes before the capacity)")
    name = getattr(block, "name", None)
    return Flow((non_negative(capacity, f'the capacity of "{name}"' if name else "a capacity"),), (block,))


def meets(flow: Flow, demand: Number) -> Block:
    """The block that is up while the flow is at least the demand. Every question and construct takes it.

    Args:
        flow: What is delivered.
        demand: What is needed, in the unit of the capacities.

    Returns:
        The block. An exact question refuses it if the flow has too many distinct levels near the demand.

    Raises:
        ModelError: If the demand is not above 0, or `flow` is no flow.

    Example:
        >>> A, B, C = variables("A B C")
        >>> sorted(map(sorted, cut_sets(meets(rated(A, 60) + rated(B, 40) + rated(C, 40), 100))))
        [['A'], ['B', 'C']]
    """
    flow = as_flow(flow, "the flow of meets (which comes before the demand)")
    return Meets(Layout(flow._steps, (positive(demand, "the demand"),)), flow._blocks)


def as_flow(value: object, what: str) -> Flow:
    if isinstance(value, Flow):
        return value
    if isinstance(value, Block):
        mend = "give the flow itself" if isinstance(value, Meets) else "give it a capacity with rated(block, capacity)"
        raise KindError(f"{what} is the block {value!s:.60}, not a flow; {mend}")
    raise KindError(f"{what} is {value!r:.60}; give a flow, as in rated(A, 50) + rated(B, 50)")


def as_meets(block: Block) -> Meets:
    """The model of a question on production."""
    if not isinstance(block, Meets):
        raise KindError(
            f"production_availability needs a flow and a demand, but the model is {block!s:.60}; "
            "give meets(flow, demand), with all that the flow needs inside its rated blocks"
        )
    return block


def with_plain_ratings(block: Block) -> Block:
    """The model with its capacities and demands at their values. They decide its structure, so no formula has them."""

    def visit(term: Block, operands: list[Block]) -> Block:
        if not isinstance(term, Meets):
            return rebuild(term, operands)
        steps = tuple([plain(step) if isinstance(step, Fraction) else step for step in term.layout.steps])
        return titled(Meets(Layout(steps, (*map(plain, term.layout.demands),)), tuple(operands)), titles_of(term))

    return fold(block, visit)


def capacities(steps: Steps) -> list[Fraction]:
    """That of each rated block."""
    return [step for step in steps if isinstance(step, Fraction)]


def combined(steps: Steps, values: Iterable[_T], join: Callable[[Operator, _T, _T], _T]) -> _T:
    """Fold a flow, given a value for each rated block. The operator is `OR` for a sum, and `AND` for the lesser."""
    stack, unread = list[_T](), iter(values)
    for step in steps:
        if isinstance(step, Operator):
            right = stack.pop()
            stack[-1] = join(step, stack[-1], right)
        else:
            stack.append(next(unread))
    return stack[0]
