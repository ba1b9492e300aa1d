"""The terms of gates, for all readers. Unlike `series` and `parallel`, these leave out constants."""

from collections.abc import Iterable

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Operation, Operator, titled, titles_of

_MOST_TITLES = 16
"""Gates with one input pile their names on one term. A chain of thousands would take memory by its square."""


def under_gate_name(name: str, term: Block) -> Block:
    """The term of a gate, as the sub-system of that name."""
    return titled(term, (name, *titles_of(term)[1 - _MOST_TITLES :]))


def earliest(blocks: Iterable[Block]) -> Block:
    """Fails with the first of the blocks."""
    return _join(Operator.AND, blocks, neutral=NEVER, decisive=ALWAYS)


def latest(blocks: Iterable[Block]) -> Block:
    """Fails with the last of the blocks."""
    return _join(Operator.OR, blocks, neutral=ALWAYS, decisive=NEVER)


def _join(operator: Operator, blocks: Iterable[Block], *, neutral: Block, decisive: Block) -> Block:
    joined = neutral
    for block in blocks:
        if block is decisive:
            return block
        if block is not neutral:
            joined = block if joined is neutral else Operation(operator, joined, block)
    return joined
