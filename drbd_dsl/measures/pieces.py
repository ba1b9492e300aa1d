"""The term of each site, so that a question about a small group of a large plant can be put to that group alone."""

from collections.abc import Iterator

from drbd_dsl.algebra.terms import Block, Component, Constant, fold, walk
from drbd_dsl.measures.sites import Sites


def pieces_of(block: Block, sites: Sites) -> dict[str, Block]:
    """For each part of an entangled site, the term that has exactly the site's parts, if nothing else has any of them.

    The site is then a function of that term. Without a constant in the model it can only be the term itself.
    """
    site_of = sites.entangled()
    wanted = set(site_of.values())
    largest, found = max(map(len, wanted), default=0), dict[frozenset[str], Block]()

    def names(term: Block, operands: list[frozenset[str] | None]) -> frozenset[str] | None:
        if None in operands:
            return None
        own = frozenset([term.name] if isinstance(term, Component) else []).union(*filter(None, operands))
        if own in wanted:
            found[own] = term
        return own if len(own) <= largest else None

    if not wanted or any(isinstance(term, Constant) for term in walk(block)):
        return {}
    fold(block, names)
    alone = {own: term for own, term in found.items() if own.isdisjoint(_names_beside(term, block))}
    return {name: alone[own] for name, own in site_of.items() if own in alone}


def _names_beside(piece: Block, block: Block) -> Iterator[str]:
    rest = walk(block, lambda term: () if term is piece else term._operands)
    return (term.name for term in rest if isinstance(term, Component))
