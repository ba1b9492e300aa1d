"""What the tactics share: derived rules, matching, and the parts of an equation."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import reduce
from typing import TypeAlias

from drbd_dsl.algebra.graph import graph_of, require_same_part
from drbd_dsl.algebra.repaired import dynamic_with_repair, is_order, is_parallel, repaired_in
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, Component, KOfN, Operation, Operator
from drbd_dsl.errors import KindError, UnsupportedError, warn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.proof import kernel
from drbd_dsl.proof.goal import is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, equal
from drbd_dsl.proof.kernel import Theorem

Deciding: TypeAlias = Callable[[Block, Block, Sequence[Hypothesis]], Theorem | None]
"""An attempt to prove that two blocks are equal under some hypotheses."""


def chained(*steps: Theorem) -> Theorem:
    """From `a = b`, `b = c` and so on to `y = z`, `a = z`."""
    return reduce(kernel.trans, steps)


def absorbing(better: Block, worse: Block) -> tuple[Block, Block]:
    """The two sides of the equation that says `better ≥ worse`."""
    return Operation(Operator.OR, better, worse), better


def attempting(rule: Callable[..., Theorem], hide: Sequence[Block] = ()) -> Deciding:
    """One of the kernel's decision steps, with None for a goal that it can't prove."""

    def attempt(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
        with suppress(kernel.NotInferred, UnsupportedError):
            return rule(lhs, rhs, given, hide)
        return None

    return attempt


def knowing(
    facts: Sequence[Theorem], attempt: Deciding, lhs: Block, rhs: Block, given: Sequence[Hypothesis]
) -> Theorem | None:
    """An attempt that may also use these equations."""
    theorem = attempt(lhs, rhs, [*given, *(equal(fact.lhs, fact.rhs) for fact in facts)])
    return kernel.substitute(theorem, {}, *facts) if theorem and facts else theorem


def specialised(theorem: Theorem, values: Mapping[Block, Block]) -> Theorem:
    """An equation or an order, for these values of its variables."""
    if theorem.relation == "=":
        return kernel.substitute(theorem, values)
    return kernel.order(kernel.substitute(kernel.absorption(theorem), values))


def rewritten(block: Block, operands: Sequence[Theorem]) -> Theorem:
    """`block` with each operand replaced by its equal. If none changes, the block may be of any kind."""
    unchanged = all(theorem.lhs is theorem.rhs and not theorem.hypotheses for theorem in operands)
    return kernel.refl(block) if unchanged else kernel.congruence(block, operands)


def instantiate(theorem: Theorem, replacements: Mapping[str, Lifetime | Block]) -> Theorem:
    """Specialise a theorem, and its hypotheses with it.

    Args:
        theorem: The general theorem.
        replacements: A block or a law for some of its parts, by name.

    Returns:
        The special theorem.

    Raises:
        ModelError: If it has no part of some name, or a side would be no sound model.

    Example:
        >>> A, B = variables("A B")
        >>> instantiate(LAWS["or_self"], {"X": A * B})
        ⊢ A * B + A * B = A * B
    """
    if not isinstance(theorem, Theorem):
        raise KindError(f"instantiate was given {theorem!r:.60}; give a Theorem, such as one of the LAWS")
    parts = tuple(parts_of(*blocks_of(theorem)).values())
    images = substitute(KOfN(1, parts), replacements)._operands
    special = specialised(theorem, dict(zip(parts, images)))
    parts_of(*blocks_of(special))
    return special


def blocks_of(theorem: Theorem) -> list[Block]:
    """Its two sides, and the blocks of its hypotheses."""
    return [theorem.lhs, theorem.rhs, *(block for hypothesis in theorem.hypotheses for block in hypothesis.blocks)]


def open_operands(term: Block) -> Sequence[Block]:
    """For `walk` and `fold`: the operands that may be rewritten."""
    return term._operands if is_transparent(term) else ()


def alike(a: Block, b: Block) -> bool:
    """Whether the two differ at most in their operands."""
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
    """The parts of all these blocks by name. Raises `ModelError` if a name has two lifetimes or two repairs.

    Each block need only be a model on its own, so one may use bare what another has as a spare.
    """
    parts: dict[str, Component] = {}
    for block in blocks:
        _warn_of_repair(block)
        for name, part in graph_of(block).parts.items():
            require_same_part(parts.setdefault(name, part), part)
    return parts


def _warn_of_repair(block: Block) -> None:
    if terms := [term for term in dynamic_with_repair(block) if not is_parallel(term) and not is_order(term)]:
        warn(
            f"a theorem speaks of lives without repair, and may be false with the repair of {repaired_in(terms[0])}, "
            "which is inside a spare, a shared load or a common cause mended apart; state it of without_repair(block)"
        )
