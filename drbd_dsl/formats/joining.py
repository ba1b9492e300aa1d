"""The terms of `or` and `and` gates. Unlike `series` and `parallel`, these leave out constants."""

from collections.abc import Iterable

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Operation, Operator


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
