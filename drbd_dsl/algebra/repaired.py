"""The terms of a model whose meaning under repair doesn't follow from their meaning without it."""

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Block, Component, KOfN, Operation, Operator, Spared, Term, Wired, walk


def is_order(term: Block) -> bool:
    """Whether it compares times of failure, which has no meaning under repair."""
    return isinstance(term, Operation) and term.operator not in (Operator.AND, Operator.OR)


def is_parallel(term: Block) -> bool:
    """Whether it is a `hot_spare`, which is a plain parallel under repair too."""
    return isinstance(term, Spared) and len(term.mains) == 1 and term.waiting == 1 and term._is_plain


def dynamic_with_repair(block: Block) -> list[Term]:
    """The spares, loads, paces, orders and causes mended apart that hold a repaired part, inner ones first."""
    repaired: set[int] = set()
    found: list[Term] = []
    for term in walk(block):
        if isinstance(term, Component) and term.repair is not None:
            repaired.add(id(term))
        elif repaired and not repaired.isdisjoint(map(id, term._operands)):
            repaired.add(id(term))
            if is_order(term) or not isinstance(term, Operation | KOfN | Wired):
                found.append(term)
    return found


def repaired_in(term: Block) -> str:
    """The names of its repaired parts, for a message."""
    return listed(part_names(*(part for part in walk(term) if isinstance(part, Component) and part.repair)))
