"""Recognising, in a term, the construct that built it.

`mutually_exclusive`, the paper's form of a spare and the dynamic gates of a loaded fault tree add no
kind of term: they are spelled out in the operators. Drawn literally they would repeat their parts, so each function
here undoes one spelling, and returns None for any other term. How simultaneous failures are ranked is left out.
"""

from enum import Enum, auto
from typing import NamedTuple

from drbd_dsl.algebra.terms import Active, Block, Dormant, Operation, Operator, Spared, Standby


class Relation(Enum):
    AFTER = auto()
    BEFORE = auto()
    TOGETHER = auto()


class Comparison(NamedTuple):
    """Fails with `subject`, if that fails in this relation to all the `others`."""

    subject: Block
    relation: Relation
    others: tuple[Block, ...]


class Claim(NamedTuple):
    """A main that is replaced by `spare`, unless another main has taken that first."""

    main: Block
    spare: Block


def papers_spare(left: Block, right: Block) -> Spared | None:
    """The spare for which `left * right` is the paper's `(Xa >> Y) * (Y >> Xd)`, in either order."""
    for first, second in ((left, right), (right, left)):
        used, unused = _operands(first, Operator.AFTER), _operands(second, Operator.AFTER)
        if used and unused and isinstance(active := used[0], Active):
            dormant = Dormant(active.spare, active.main, active.waiting)
            if used[1] == active.main and unused == (active.main, dormant):
                return Spared((active.main,), (active.spare,), active.waiting, 0)
    return None


def spare_itself(left: Block, right: Block) -> Standby | None:
    """The waiting spare for which `left * right` is `Xa * Xd`, in either order."""
    for active, dormant in ((left, right), (right, left)):
        if isinstance(active, Active) and dormant == Dormant(active.spare, active.main, active.waiting):
            return Standby(active.spare, active.main, active.waiting)
    return None


def comparison(term: Block) -> Comparison | None:
    """Reads a temporal operator, or a priority gate as `mutually_exclusive` and `load` spell it."""
    if not isinstance(term, Operation):
        return None
    left, right = term.left, term.right
    if term.operator in (Operator.OR, Operator.BEFORE) and (ranked := _ranked_within_an_instant(right)):
        # `x + precedes` keeps x if the ranking holds, and `x << precedes` keeps it if it doesn't.
        earlier, later = ranked if term.operator is Operator.OR else ranked[::-1]
        if left == earlier:
            return Comparison(left, Relation.BEFORE, (later,))
        if left == later:
            return Comparison(left, Relation.AFTER, (earlier,))
    match term.operator:
        case Operator.AFTER | Operator.INCLUSIVE_AFTER:
            return Comparison(left, Relation.AFTER, (right,))
        case Operator.BEFORE:
            return Comparison(left, Relation.BEFORE, (right,))
        case Operator.SIMULTANEOUS:
            # To fail together with a series that one is in, is to fail no later than the rest of it.
            rest = _rest_of_series(left, right)
            return Comparison(right, Relation.BEFORE, rest) if rest else Comparison(left, Relation.TOGETHER, (right,))
        case _:
            return None


def _rest_of_series(run: Block, member: Block) -> tuple[Block, ...]:
    """The other members of `a * b * …`, or none if `member` is not among them."""
    later: list[Block] = []
    while pair := _operands(run, Operator.AND):
        run, last = pair
        if member in pair:
            return (last if run == member else run, *reversed(later))
        later.append(last)
    return ()


def _ranked_within_an_instant(term: Block) -> tuple[Block, Block] | None:
    """(x, y), if the term is "x precedes y" as a loaded tree has it where a dependency can make the two tie.

    That is `(x << y) * tie * …`, where each tie is `u @ y` or `(u @ y) << v`.
    """
    tied_with: list[Block] = []
    while run := _operands(term, Operator.AND):
        term, tie = run
        guarded = _operands(tie, Operator.BEFORE)
        if not (together := _operands(guarded[0] if guarded else tie, Operator.SIMULTANEOUS)):
            return None
        tied_with.append(together[1])
    pair = _operands(term, Operator.BEFORE)
    return pair if pair and tied_with and all(other == pair[1] for other in tied_with) else None


def claim(term: Block) -> Claim | None:
    """Undoes `main + spare * lost`, a loaded spare gate that `shared_spares` can't express.

    There `lost` is one comparison or a series of two, each of which says that other mains fail before this one.
    """
    if not (gate := _operands(term, Operator.OR)) or not (backup := _operands(gate[1], Operator.AND)):
        return None
    main, (spare, lost) = gate[0], backup
    losses = [comparison(loss) for loss in _operands(lost, Operator.AND) or [lost]]
    is_lost_to_rivals = all(loss and loss.relation is Relation.BEFORE and loss.others == (main,) for loss in losses)
    return Claim(main, spare) if is_lost_to_rivals else None


def _operands(term: Block, operator: Operator) -> tuple[Block, Block] | None:
    return (term.left, term.right) if isinstance(term, Operation) and term.operator is operator else None
