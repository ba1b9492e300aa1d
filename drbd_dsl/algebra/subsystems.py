"""Reuse: named pieces of a model, and independent copies of them."""

from collections.abc import Iterable, Iterator, Mapping

import attrs

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.structures import as_blocks, part_names, parts_of
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    LoadSharing,
    Mission,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    as_block,
    rebuild,
    titled,
    titles_of,
    walk,
)
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.numerics.exact import whole

_MAX_TERMS = 10_000_000
"""The terms of all copies together. Each takes about 150 bytes."""


def named(name: str, block: Block) -> Block:
    """The same block with the same parts, under a name that printing, pictures, files and reports keep.

    A name changes no meaning, and `==` ignores it. For an independent copy use `subsystem`.

    Args:
        name: What to call it.
        block: Any term. `ALWAYS` and `NEVER` keep their own names.

    Returns:
        A block equal to `block`.

    Raises:
        ModelError: If the name is empty or no string.

    Example:
        >>> A, B, C = variables("A B C")
        >>> print(named("pumps", A + B) * C)
        named("pumps", A + B) * C
    """
    block = as_block(block, "the block of named")
    return titled(block, (checked_name(name, "named"), *titles_of(block)))


def subsystem(name: str, block: Block, *, shared: Iterable[Block] = ()) -> Block:
    """An independent, named copy of a block: its part `p` becomes `name/p`.

    Args:
        name: What to call the copy.
        block: The design to copy.
        shared: Blocks whose parts keep their names, because all copies use the same ones: a power supply, say.

    Returns:
        The copy. Sub-systems inside it are renamed as its parts are.

    Raises:
        ModelError: If the name is empty, a shared block has no part in `block`, or a new name is that of a shared part.

    Example:
        >>> pump, valve, power = variables("pump valve power")
        >>> list(components(subsystem("left", pump * valve * power, shared=[power])))
        ['left/pump', 'left/valve', 'power']
    """
    return _Design(block, shared, "subsystem").copy(checked_name(name, "subsystem"))


def copies(n: int, name: str, block: Block, *, shared: Iterable[Block] = ()) -> tuple[Block, ...]:
    """`n` independent copies of a block: the sub-systems `name 1` to `name n`. Like copies are computed once.

    Args:
        n: How many.
        name: What to call each, before its number.
        block: The design to copy.
        shared: As for `subsystem`.

    Returns:
        The copies, to unpack into `parallel`, `k_of_n` or any other construct.

    Raises:
        ModelError: As for `subsystem`, and if the copies would have over ten million terms.

    Example:
        >>> train = Component("pump", Bernoulli("0.1"))
        >>> reliability(k_of_n(2, *copies(3, "train", train)), 1, digits=3)
        0.972
    """
    design, name = _Design(block, shared, "copies"), checked_name(name, "copies")
    count = whole(n, "the number of copies", 1, max(1, _MAX_TERMS // max(1, len(design.own))))
    with without_collection():
        return tuple([design.copy(f"{name} {number}") for number in range(1, count + 1)])


def subsystems(block: Block) -> dict[str, Block]:
    """The named pieces of a model: those from `subsystem`, `copies` and `named`, and a loaded tree's gates.

    Args:
        block: The model.

    Returns:
        Each piece by its name, inner ones before those that hold them.

    Raises:
        ModelError: If one name stands for two different pieces.

    Example:
        >>> A, B = variables("A B")
        >>> list(subsystems(named("plant", parallel(*copies(2, "train", A * B)))))
        ['train 1', 'train 2', 'plant']
    """
    found: dict[str, Block] = {}
    for term in walk(block):
        for title in reversed(titles_of(term)):
            if found.setdefault(title, term) != term:
                raise ModelError(f'two different sub-systems are both called "{title}"; give each its own name')
    return found


def shares_a_crew(piece: Block, parts: Mapping[str, Component]) -> bool:
    """Whether a crew of the piece also works on one of these parts that is outside it."""
    inside = parts_of(piece)
    crews = {part.repair.crew for part in inside.values() if part.repair and part.repair.crew}
    outside = (part.repair for name, part in parts.items() if name not in inside)
    return bool(crews) and any(repair and repair.crew in crews for repair in outside)


def driven_parts(block: Block) -> set[str]:
    """The parts whose ageing some construct within the block slows or speeds."""

    def blocks() -> Iterator[Block]:
        for term in walk(block):
            match term:
                case Spared():
                    yield from term.spares
                case Standby() | SpareState():
                    yield term.spare
                case LoadSharing():
                    yield from term.units
                case Paced():
                    yield from (part for pace in term.paces for part in pace.parts)
                case Mission():
                    yield from (key for phase in term.phases for key, _ in phase.speeds)

    return set(part_names(*dict.fromkeys(blocks())))


def checked_name(name: object, function: str) -> str:
    if not isinstance(name, str):
        raise KindError(f'the name of {function} is {name!s:.60}; give a string before the block, such as "train"')
    if not name:
        raise ModelError(f"the name of {function} is empty; give it one")
    return str(name)


class _Design:
    """A block, walked once for any number of copies."""

    def __init__(self, block: Block, shared: Iterable[Block], function: str) -> None:
        self._block = as_block(block, f"the block of {function}")
        terms = list(walk(self._block))
        self._shared: set[str] = set()
        names = {term.name for term in terms if isinstance(term, Component)}
        for common in as_blocks(shared, f"shared= of {function}"):
            inside = part_names(common)
            if inside and names.isdisjoint(inside):
                raise ModelError(f"shared= of {function} has {common!s:.60}, which the block doesn't use; leave it out")
            self._shared.update(inside)
        self.own: list[Term] = []
        """The terms that hold a part which each copy has for itself, operands first."""
        is_own: set[int] = set()
        for term in terms:
            is_own_part = isinstance(term, Component) and term.name not in self._shared
            if is_own_part or any(id(operand) in is_own for operand in term._operands):
                is_own.add(id(term))
                self.own.append(term)

    def copy(self, name: str) -> Block:
        made: dict[int, Block] = {}
        for term in self.own:
            if isinstance(term, Component):
                new: Block = attrs.evolve(term, name=self._part_name(name, term))
            else:
                new = rebuild(term, [made.get(id(operand), operand) for operand in term._operands])
            titles = titles_of(term)
            made[id(term)] = titled(new, tuple(f"{name}/{title}" for title in titles)) if titles else new
        return named(name, made.get(id(self._block), self._block))

    def _part_name(self, name: str, part: Component) -> str:
        new = f"{name}/{part.name}"
        if new in self._shared:
            raise ModelError(f'the copy of "{part.name}" would be the shared part "{new}"; give the copy another name')
        return type(part.name)(new)  # a share of a common cause stays one
