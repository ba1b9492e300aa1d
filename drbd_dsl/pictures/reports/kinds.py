"""What a model is for, which decides the figures that its report leads with."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args

from drbd_dsl.algebra.structures import part_names, parts_of
from drbd_dsl.algebra.terms import Block, Meets, Mission, Spared, walk
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.maintenance import ProofTest

Kind: TypeAlias = Literal["plant", "safety", "mission"]
KINDS: tuple[Kind, ...] = get_args(Kind)
_MOSTLY_UNMAINTAINED = 2
"""So many for each maintained part make a mission. A safety group with partial tests has fewer."""


def kind_of(designs: Iterable[Block], chosen: Kind | None) -> Kind:
    """The one chosen, or else the first of `KINDS` that some design looks like, so that all have the same figures."""
    if chosen is not None and chosen not in KINDS:
        raise ModelError(
            f"kind of report is {chosen!r:.60}; give {', '.join(KINDS)}, or none to tell it from the model"
        )
    apparent = set(map(_apparent, designs))
    return chosen or next(kind for kind in KINDS if kind in apparent)


def _apparent(block: Block) -> Kind:
    terms, parts = list(walk(block)), parts_of(block)
    repairs = {name: part.repair for name, part in parts.items() if part.repair is not None}
    lost_for_good = sum(part.repair is None and not isinstance(part.lifetime, Bernoulli) for part in parts.values())
    if (
        not repairs
        or lost_for_good >= _MOSTLY_UNMAINTAINED * len(repairs)
        or any(isinstance(t, Mission) for t in terms)
    ):
        return "mission"
    spares = set(part_names(*{spare for term in terms if isinstance(term, Spared) for spare in term.spares}))
    are_tested = [isinstance(repair, ProofTest) for name, repair in repairs.items() if name not in spares]
    is_hidden = any(are_tested) and 2 * sum(are_tested) >= len(are_tested)
    return "safety" if is_hidden and not any(isinstance(term, Meets) for term in terms) else "plant"
