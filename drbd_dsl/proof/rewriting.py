"""The kernel's rules in the form that tactics use, and matching."""

from collections.abc import Mapping, Sequence
from functools import reduce

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, Component, KOfN, Term
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.proof.goal import is_transparent
from drbd_dsl.proof.kernel import Theorem, infer


def refl(block: Block) -> Theorem:
    return infer("refl", terms=[block])


def symm(theorem: Theorem) -> Theorem:
    return infer("symm", [theorem])


def trans(*steps: Theorem) -> Theorem:
    return reduce(lambda first, second: infer("trans", [first, second]), steps)


def congruence(block: Block, operands: Sequence[Theorem]) -> Theorem:
    unchanged = all(theorem.lhs is theorem.rhs and not theorem.hypotheses for theorem in operands)
    return refl(block) if unchanged else infer("congruence", operands, [block])


def specialise(general: Theorem, values: Mapping[Block, Block], *proofs: Theorem) -> Theorem:
    """`general` for these values of its variables, less the hypotheses that `proofs` prove."""
    return infer("substitute", [general, *proofs], [block for pair in values.items() for block in pair])


def instantiate(theorem: Theorem, replacements: Mapping[str, Lifetime | Block]) -> Theorem:
    """The theorem with new lifetimes for the named parts, or blocks in their place, in its hypotheses too."""
    if not isinstance(theorem, Theorem):
        raise KindError(f"instantiate was given {theorem!r:.60}; give a Theorem, such as one of the LAWS")
    parts = tuple(parts_of(*blocks_of(theorem)).values())
    images = substitute(KOfN(1, parts), replacements)._operands
    special = specialise(theorem, dict(zip(parts, images)))
    parts_of(*blocks_of(special))
    return special


def blocks_of(theorem: Theorem) -> list[Block]:
    return [theorem.lhs, theorem.rhs, *(block for hypothesis in theorem.hypotheses for block in hypothesis.blocks)]


def open_operands(term: Term) -> Sequence[Block]:
    """For `walk` and `fold`: the operands that may be rewritten."""
    return term._operands if is_transparent(term) else ()


def alike(a: Block, b: Block) -> bool:
    return (type(a), a._label, len(a._operands)) == (type(b), b._label, len(b._operands))


def match(pattern: Block, block: Block, fixed: Mapping[Block, Block] | None = None) -> dict[Block, Block] | None:
    """Values for the variables that turn `pattern` into `block`. A part with a lifetime matches only itself."""
    values = dict(fixed or {})
    pending, seen = [(pattern, block)], set()
    while pending:
        general, special = pending.pop()
        if isinstance(general, Component) and (general.lifetime is None or general in values):
            if values.setdefault(general, special) != special:
                return None
        elif not alike(general, special):
            return None
        elif (id(general), id(special)) not in seen:
            seen.add((id(general), id(special)))
            pending.extend(zip(general._operands, special._operands))
    return values


def parts_of(*blocks: Block) -> dict[str, Component]:
    """Each block must be a model on its own, so one may use bare what another has as a spare. Lifetimes must agree."""
    parts: dict[str, Component] = {}
    for block in blocks:
        for name, part in graph_of(block).parts.items():
            if parts.setdefault(name, part).lifetime != part.lifetime:
                raise ModelError(
                    f'"{name}" has two lifetimes, {parts[name].lifetime!r} and {part.lifetime!r}; '
                    "a component is its name, so give it the same one on both sides and in the hypotheses"
                )
    return parts
