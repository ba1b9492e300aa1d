"""Redundancy that isn't there: a parallel or a vote that lists one block more than once.

A component is its name, so a function that builds a train without renaming its parts gives the same train each time.
"""

from collections.abc import Sequence

from drbd_dsl.algebra.terms import Block, Constant, KOfN, Operation, Operator, titles_of
from drbd_dsl.errors import warn

_SHOWN = 80
"""The most characters of a block that the warning quotes."""


def warn_of_equal_operands(block: Block) -> None:
    """Give one `ModelWarning` if some parallel or vote in `block` has equal operands."""
    pending, seen = [block], set[int]()
    while pending:  # not `walk`, since a whole run of + is one step here
        term = pending.pop()
        if not term._operands or id(term) in seen:
            continue
        seen.add(id(term))
        operands: Sequence[Block] = term._operands
        if isinstance(term, KOfN):
            kind, repeated = "vote", _first_repeated(operands)
        elif isinstance(term, Operation) and term.operator is Operator.OR:
            operands, starts = _unwound(term, seen)
            kind, repeated = "parallel", _first_repeated([*operands, *starts])
        else:
            repeated = None
        if repeated is not None:
            warn(
                f"a {kind} has {_shown(repeated)} more than once, which adds no redundancy: a component is its name. "
                'For like blocks that fail independently use copies(n, "name", block)'
            )
            return
        pending += operands


def _unwound(run: Operation, seen: set[int]) -> tuple[list[Block], list[Block]]:
    """For a + b + c + d, the operands [d, c, b, a] and the shorter runs [a + b + c, a + b] that it starts with.

    Those count too, since `parallel(a + b, a + b)` is a + b + (a + b). A run stops at a sub-system, and at one that
    is in `seen`, so that no step is taken twice.
    """
    operands: list[Block] = [run.right]
    starts: list[Block] = []
    left = run.left
    while isinstance(left, Operation) and left.operator is Operator.OR and not titles_of(left) and id(left) not in seen:
        seen.add(id(left))
        starts.append(left)
        operands.append(left.right)
        left = left.left
    return [*operands, left], starts


def _first_repeated(blocks: Sequence[Block]) -> Block | None:
    if len({block._hash for block in blocks}) == len(blocks):
        return None
    met: set[Block] = set()
    for block in blocks:
        if block in met and not isinstance(block, Constant):
            return block
        met.add(block)
    return None


def _shown(block: Block) -> str:
    if titles := titles_of(block):
        return f'the parts of "{titles[0]}"'
    written = str(block)
    return written if len(written) <= _SHOWN else f"{written[:_SHOWN]}..."
