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


@attrs.frozen(repr=False)
class Hypothesis:
    """Made by `distinct`, `earlier`, `equal`, `no_later` and `one_state`."""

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
    """No two fail at the same instant. Several may never fail. List `ALWAYS` to say that none is dead at time 0."""
    members = as_blocks(blocks, "distinct")
    if len(members) < 2:
        raise ModelError("distinct needs at least two blocks; list them, as in distinct(X, Y)")
    if len(members) > MAX_DISTINCT:
        raise UnsupportedError(f"distinct has {len(members)} blocks; list at most {MAX_DISTINCT}, those that matter")
    return Hypothesis("distinct", members)


def earlier(x: Block, y: Block) -> Hypothesis:
    """`x` fails strictly before `y`. So `earlier(x, NEVER)` says that `x` does fail."""
    return Hypothesis("earlier", as_blocks((x, y), "earlier"))


def equal(x: Block, y: Block) -> Hypothesis:
    """Both fail at the same instant, or neither fails."""
    return Hypothesis("equal", as_blocks((x, y), "equal"))


def no_later(x: Block, y: Block) -> Hypothesis:
    """Whenever `y` has failed, `x` has too."""
    return Hypothesis("no_later", as_blocks((x, y), "no_later"))


def one_state(active: Block, dormant: Block) -> Hypothesis:
    """At most one of the two ever fails, as with the states of a spare."""
    return Hypothesis("one_state", as_blocks((active, dormant), "one_state"))


def as_hypotheses(assuming: Hypothesis | Iterable[Hypothesis]) -> tuple[Hypothesis, ...]:
    given = tuple(assuming) if isinstance(assuming, Iterable) and not isinstance(assuming, str) else (assuming,)
    for item in given:
        if not isinstance(item, Hypothesis):
            raise KindError(
                f"assuming has {item!r:.60}; give hypotheses from distinct, one_state, earlier, no_later or equal"
            )
    return given
