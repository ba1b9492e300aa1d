"""The levels that a flow can take, and the decision diagram of whether it meets a demand.

The rated blocks are decided one at a time, in the order written. A *state* is the stack of the amounts that are still
to be combined, so choices that come to the same amounts are followed once. A state *ends* as soon as it makes no
difference whether the remaining blocks are all up or all down. The cost is blocks × levels, and not 2 to the blocks.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from drbd_dsl.algebra.block import ALWAYS, NEVER, Block, Operator
from drbd_dsl.algebra.flows import Layout, Meets, Steps, capacities, combined
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import plain

MAX_LEVELS = 25_000
"""Of a distribution. Each takes a variable of the plan, and about a third of a millisecond."""
_MAX_STATES_AT_ONCE, _MAX_STATES = 400_000, 5_000_000
"""Unlike capacities double the states with each block, and reach the first within a second."""
_MAX_DEFINITION = 200_000
"""Nodes to spell out as terms, of which each takes a kilobyte on its way through a graph."""
_WORKS, _FAILS = 0, 1
_COMBINE = {Operator.OR: np.add, Operator.AND: np.minimum}


class Layer(NamedTuple):
    """The nodes that ask one operand, and where each leads. 0 is the end at which the demand is met, 1 the other."""

    operand: int
    if_works: Array
    if_fails: Array


class _Rest(NamedTuple):
    """What is still to be done with the top x of the stack, if the remaining blocks all take one state.

    It becomes min(x + `extra`, `limit`). Then `operator` joins it to the amount below it, and `outer` goes on.
    """

    extra: int
    limit: int
    operator: Operator = Operator.OR
    outer: "_Rest | None" = None

    def of(self, stack: Sequence[Array]) -> Array:
        rest, amount = self, stack[-1]
        for below in reversed(stack[:-1]):
            amount = _COMBINE[rest.operator](below, np.minimum(amount + rest.extra, rest.limit))
            rest = rest.outer or rest
        return np.asarray(np.minimum(amount + rest.extra, rest.limit))


class _Choice(NamedTuple):
    """Where the states go with a block up, followed by where they go with it down."""

    ends: Array
    """The grade of the flow, for those that end."""
    goes_on: Array
    """For the others the number of the next state, and else −1."""


_Run: TypeAlias = tuple[Operator | None, list[list[Fraction | Operator]]]
"""The operator at the top of a flow, if it has one, and the steps of each flow that it joins."""


def _from_the_left(steps: Steps) -> Steps:
    """With a + (b + c) as a + b + c, which keeps one amount on the stack in place of two."""

    def members(run: _Run, operator: Operator | None) -> list[list[Fraction | Operator]]:
        own, parts = run
        if own is None or own is operator:
            return parts
        return [parts[0] + [step for part in parts[1:] for step in (*part, own)]]

    def join(operator: Operator, left: _Run, right: _Run) -> _Run:
        (joined := members(left, operator)).extend(members(right, operator))
        return operator, joined

    runs: list[_Run] = [(None, [[capacity]]) for capacity in capacities(steps)]
    return tuple(members(combined(steps, runs, join), None)[0])


def in_whole_units(numbers: Sequence[Fraction]) -> tuple[list[int], Fraction]:
    """The numbers as multiples of the largest unit that they have in common, and that unit."""
    unit = Fraction(math.gcd(*(x.numerator for x in numbers)) or 1, math.lcm(*(x.denominator for x in numbers)))
    return [int(plain(x) / unit) for x in numbers], unit


def _choices(
    steps: Steps, amounts: Sequence[int], can_fail: Sequence[bool], top: int, grade: Callable[[Array], Array]
) -> list[_Choice]:
    """Amounts above `top` count as that, and of the whole flow only its `grade` matters, which rises with it."""
    steps, amounts = _from_the_left(steps), [min(amount, top) for amount in amounts]
    lowest = [0 if may else amount for amount, may in zip(amounts, can_fail)]
    least, most = _rests(steps, lowest, top), _rests(steps, amounts, top)
    stack: list[Array] = []
    choices: list[_Choice] = []
    count, total = 1, 0
    for at, step in enumerate(steps):
        if isinstance(step, Fraction):
            both = np.array([amounts[len(choices)], lowest[len(choices)]], dtype=np.int64 if top < 2**60 else object)
            stack = [*(np.tile(column, 2) for column in stack), both.repeat(count)]
        else:
            stack[-2:] = [np.minimum(_COMBINE[step](*stack[-2:]), top)]
        if at + 1 < len(steps) and isinstance(steps[at + 1], Operator):
            continue
        ends, goes_on = grade(least[at].of(stack)), np.full(2 * count, -1)
        is_open = ends != grade(most[at].of(stack))
        stack, goes_on[is_open] = _distinct([column[is_open] for column in stack])
        choices.append(_Choice(ends, goes_on))
        count, total = stack[0].size, total + stack[0].size
        if count > _MAX_STATES_AT_ONCE or total > _MAX_STATES:
            raise _too_many_levels(f"{count:,} after {len(choices):,} of its {len(amounts):,} rated blocks")
    return choices


def _rests(steps: Steps, amounts: Sequence[int], top: int) -> list[_Rest]:
    """For the stack after each step, if the later blocks deliver these amounts."""
    rest, rests, unread = _Rest(0, top), [], list(amounts)
    for step in reversed(steps):
        rests.append(rest)
        if isinstance(step, Operator):
            rest = _Rest(0, top, step, rest)
        elif outer := rest.outer:
            amount = min(unread.pop() + rest.extra, rest.limit) + outer.extra
            is_sum = rest.operator is Operator.OR
            rest = outer._replace(extra=min(amount, top)) if is_sum else outer._replace(limit=min(amount, outer.limit))
    return rests[::-1]


def _distinct(columns: Sequence[Array]) -> tuple[list[Array], Array]:
    """The different rows of a table, and the position of each row among those."""
    key = columns[0]
    for column in columns[1:]:
        key = np.unique(key, return_inverse=True)[1] * column.size + np.unique(column, return_inverse=True)[1]
    _, firsts, positions = np.unique(key, return_index=True, return_inverse=True)
    return [column[firsts] for column in columns], positions


def _too_many_levels(count: str) -> UnsupportedError:
    return UnsupportedError(
        f"the flow has too many distinct levels ({count}); round the capacities down to a coarser step, such as a "
        "thousandth of the demand, or estimate the answer with simulate(meets(flow, demand), n, seed=...)"
    )


def levels_of(steps: Steps, top: Fraction | None = None) -> list[Fraction]:
    """The amounts above 0 that a flow has with its blocks in any states, rising, and cut off at `top`."""
    numbers = capacities(steps)
    (*amounts, highest), unit = in_whole_units([*numbers, top or sum(map(plain, numbers), Fraction(0))])
    choices = _choices(steps, amounts, [True] * len(amounts), highest, lambda amount: amount)
    levels = np.unique(np.concatenate([ends[goes_on < 0] for ends, goes_on in choices]))
    if levels.size > MAX_LEVELS:
        raise _too_many_levels(f"{levels.size:,}, where the limit is {MAX_LEVELS:,}")
    return [level * unit for level in levels.tolist() if level]


def layers_of(layout: Layout, can_fail: Sequence[bool]) -> tuple[list[Layer], int]:
    """The reduced diagram of a `Meets`, and its root. Nodes are numbered from 2, the bottom layer first.

    The selectors are a chain at the bottom, which a flow enters at that of the first demand which it doesn't meet.
    """
    count, demands = len(can_fail) + 1 - len(layout.demands), len(layout.demands)
    numbers, _ = in_whole_units([*capacities(layout.steps), *layout.demands])
    marks = np.array(numbers[count:], dtype=np.int64 if numbers[-1] < 2**60 else object)
    choices = _choices(layout.steps, numbers[:count], can_fail, numbers[-1], lambda x: marks.searchsorted(x, "right"))
    end_of = np.array([_FAILS, *range(demands, 1, -1), _WORKS])  # by the number of demands that are met
    layers = [Layer(count + met - 1, end_of[[met + 1]], end_of[[0]]) for met in range(demands - 1, 0, -1)]
    size, nodes = demands + 1, np.zeros(0, dtype=int)
    for operand, (ends, goes_on) in reversed(list(enumerate(choices))):
        targets = end_of[ends]
        targets[goes_on >= 0] = nodes[goes_on[goes_on >= 0]]
        nodes, if_fails = np.split(targets, 2)
        if (asks := nodes != if_fails).any():
            branches, positions = _distinct([nodes[asks], if_fails[asks]])
            layers.append(Layer(operand, *branches))
            nodes[asks], size = size + positions, size + branches[0].size
    root = int(nodes[0])
    return layers if root > demands else layers[: max(0, root - 1)], root


def as_choices(term: Meets) -> Block:
    """A term of `*` and `+` that fails exactly when this one does. It has two operators for each node."""
    layers, root = layers_of(term.layout, [block is not NEVER for block in term.blocks])
    if root > _MAX_DEFINITION:
        raise _too_many_levels(f"this question spells out {root:,} cases, where the limit is {_MAX_DEFINITION:,}")
    blocks = [NEVER, ALWAYS]
    for operand, if_works, if_fails in layers:
        for up, down in zip(if_works.tolist(), if_fails.tolist()):
            with_it = term.blocks[operand] if up == _WORKS else term.blocks[operand] * blocks[up]
            blocks.append(with_it if down == _FAILS else with_it + blocks[down])
    return blocks[root]


def like_ratings(steps: Steps) -> list[list[int]]:
    """The sets of rated blocks, by position, that are added to each other and have one capacity."""
    numbers, found = capacities(steps), dict[tuple[int, Fraction], list[int]]()

    def close(run: list[int]) -> list[int]:
        for at in run:
            found.setdefault((run[0], numbers[at]), []).append(at)
        return []

    def join(operator: Operator, left: list[int], right: list[int]) -> list[int]:
        if operator is Operator.AND:
            return close(left) + close(right)
        left += right
        return left

    close(combined(steps, ([at] for at in range(len(numbers))), join))
    return [positions for positions in found.values() if len(positions) > 1]
