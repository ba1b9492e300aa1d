"""What a theorem may assume about times of failure."""

from collections.abc import Iterable
from itertools import combinations
from typing import Literal, TypeAlias

import attrs

from drbd_dsl.algebra.structures import as_blocks
from drbd_dsl.algebra.terms import NEVER, Block
from drbd_dsl.errors import KindError, ModelError, UnsupportedError

Relation: TypeAlias = Literal["distinct", "earlier", "equal", "no_later", "one_state"]
Condition: TypeAlias = tuple[Block, Literal["=", "<"], Block]

MAX_DISTINCT = 200
"""The hypothesis has a clause for each pair."""


@attrs.frozen(repr=False)
class Hypothesis:
    """An assumption about times of failure. Make one with `distinct`, `earlier`, `equal`, `no_later` or `one_state`.

    Attributes:
        relation: The name of the function that made it.
        blocks: That function's arguments.

    Example:
        >>> earlier(*variables("X Y")).relation
        'earlier'
    """

    relation: Relation
    blocks: tuple[Block, ...]

    def __repr__(self) -> str:
        return f"{self.relation}({', '.join(map(str, self.blocks))})"


def conditions(hypotheses: Iterable[Hypothesis]) -> list[Condition]:
    """The definition of each relation."""
    found: list[Condition] = []
    for hypothesis in hypotheses:
        match hypothesis.relation, hypothesis.blocks:
            case "distinct", blocks:
                found += [(x @ y, "=", NEVER) for x, y in combinations(blocks, 2)]
            case "earlier", (x, y):
                found.append((x, "<", y))
            case "equal", (x, y):
                found.append((x, "=", y))
            case "no_later", (x, y):
                found.append((x * y, "=", x))
            case "one_state", (x, y):
                found.append((x + y, "=", NEVER))
            case _:
                raise ModelError(f"{hypothesis} has no meaning; make a hypothesis with a function such as distinct")
    return found


def distinct(*blocks: Block) -> Hypothesis:
    """Assume that no two blocks fail at the same instant. Several may never fail.

    Args:
        *blocks: Two to 200 blocks. List `ALWAYS` to say that none is dead at time 0.

    Returns:
        The hypothesis, for `assuming=`.

    Raises:
        ModelError: If there are fewer than two.
        UnsupportedError: If there are over 200.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(X @ Y, NEVER, assuming=distinct(X, Y))
        distinct(X, Y) ⊢ X @ Y = NEVER
    """
    members = as_blocks(blocks, "distinct")
    if len(members) < 2:
        raise ModelError("distinct needs at least two blocks; list them, as in distinct(X, Y)")
    if len(members) > MAX_DISTINCT:
        raise UnsupportedError(f"distinct has {len(members)} blocks; list at most {MAX_DISTINCT}, those that matter")
    return Hypothesis("distinct", members)


def earlier(x: Block, y: Block) -> Hypothesis:
    """Assume that `x` fails strictly before `y`. So `earlier(x, NEVER)` says that `x` does fail.

    Args:
        x: The block that fails first.
        y: The block that fails later, or never.

    Returns:
        The hypothesis, for `assuming=`.

    Raises:
        ModelError: If either is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(Y >> X, Y, assuming=earlier(X, Y))
        earlier(X, Y) ⊢ Y >> X = Y
    """
    return Hypothesis("earlier", as_blocks((x, y), "earlier"))


def equal(x: Block, y: Block) -> Hypothesis:
    """Assume that two blocks fail at the same instant, or that neither fails.

    Args:
        x: One block.
        y: The other.

    Returns:
        The hypothesis, for `assuming=`.

    Raises:
        ModelError: If either is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(X @ Y, X, assuming=equal(X, Y))
        equal(X, Y) ⊢ X @ Y = X
    """
    return Hypothesis("equal", as_blocks((x, y), "equal"))


def no_later(x: Block, y: Block) -> Hypothesis:
    """Assume that whenever `y` has failed, `x` has too.

    Args:
        x: The block that fails first, or with the other.
        y: The other.

    Returns:
        The hypothesis, for `assuming=`.

    Raises:
        ModelError: If either is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(X + Y, Y, assuming=no_later(X, Y))
        no_later(X, Y) ⊢ X + Y = Y
    """
    return Hypothesis("no_later", as_blocks((x, y), "no_later"))


def one_state(active: Block, dormant: Block) -> Hypothesis:
    """Assume that at most one of two blocks ever fails, as with the states of a spare.

    Args:
        active: One block.
        dormant: The other.

    Returns:
        The hypothesis, for `assuming=`.

    Raises:
        ModelError: If either is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(X + Y, NEVER, assuming=one_state(X, Y))
        one_state(X, Y) ⊢ X + Y = NEVER
    """
    return Hypothesis("one_state", as_blocks((active, dormant), "one_state"))


def as_hypotheses(assuming: Hypothesis | Iterable[Hypothesis]) -> tuple[Hypothesis, ...]:
    given = tuple(assuming) if isinstance(assuming, Iterable) and not isinstance(assuming, str) else (assuming,)
    for item in given:
        if not isinstance(item, Hypothesis):
            raise KindError(
                f"assuming has {item!r:.60}; give hypotheses from distinct, one_state, earlier, no_later or equal"
            )
    return given
