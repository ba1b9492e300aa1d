"""Building and taking apart diagrams: variables, series, parallel and voting."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import partial, reduce
from typing import TypeAlias, TypeVar, overload

import attrs

from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    KOfN,
    Operation,
    Operator,
    Term,
    as_block,
    fold,
    rebuild,
    titled,
    titles_of,
    walk,
)
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import Number, exact, whole
from drbd_dsl.numerics.expression import Expression

_Key = TypeVar("_Key")
_ForPart: TypeAlias = Lifetime | Maintenance | Block
_Substitute: TypeAlias = _ForPart | Number


def as_blocks(values: Iterable[object], what: str) -> tuple[Block, ...]:
    if not isinstance(values, Iterable) or isinstance(values, str):
        raise KindError(f"{what} takes a list of blocks here, not {values!s:.60}; wrap it in [ ]")
    return tuple([v if isinstance(v, Block) else as_block(v, f"an argument of {what}") for v in values])


def variables(names: str) -> tuple[Component, ...]:
    """Components without lifetimes, for theorems and generic formulas.

    Args:
        names: The names, separated by spaces or commas.

    Returns:
        One component for each name.

    Raises:
        ModelError: If `names` is no string.

    Example:
        >>> variables("X Y")
        (Component("X"), Component("Y"))
    """
    if not isinstance(names, str):
        raise KindError(f'variables takes one string of names, as in variables("X Y Z"), not {names!r:.60}')
    return tuple(Component(name) for name in names.replace(",", " ").split())


def inclusive_after(x: Block, y: Block) -> Block:
    """Like `x >> y`, but a tie counts too.

    Args:
        x: The block whose failure is passed on.
        y: The block that must have failed by then.

    Returns:
        A block that fails with `x` if `y` fails no later, and otherwise never.

    Raises:
        ModelError: If either is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> print(failure_time(inclusive_after(X, Y), {"X": 2, "Y": 2}))
        2
    """
    return Operation(Operator.INCLUSIVE_AFTER, *as_blocks((x, y), "inclusive_after"))


def series(*blocks: Block) -> Block:
    """`a * b * ...`: works while all the blocks work.

    Args:
        *blocks: Any number of blocks.

    Returns:
        Their product, or `NEVER` if there are none.

    Raises:
        ModelError: If one is no block. Unpack a list with `*`.

    Example:
        >>> print(series(*variables("A B C")))
        A * B * C
    """
    return joined_by(Operator.AND, as_blocks(blocks, "series")) if blocks else NEVER


def parallel(*blocks: Block) -> Block:
    """`a + b + ...`: works while any of the blocks works.

    Equal blocks are one block, and add no redundancy. For like ones that fail independently use `copies`.

    Args:
        *blocks: Any number of blocks.

    Returns:
        Their sum, or `ALWAYS` if there are none.

    Raises:
        ModelError: If one is no block. Unpack a list with `*`.

    Example:
        >>> print(parallel(*variables("A B C")))
        A + B + C
    """
    return joined_by(Operator.OR, as_blocks(blocks, "parallel")) if blocks else ALWAYS


def joined_by(operator: Operator, blocks: Iterable[Block]) -> Block:
    """`a * b * c` or `a + b + c`, grouped from the left. There must be at least one block."""
    with without_collection():
        return reduce(partial(Operation, operator), blocks)


def series_parallel(groups: Iterable[Iterable[Block]]) -> Block:
    """Groups in series, each of blocks in parallel.

    Args:
        groups: A list of lists of blocks.

    Returns:
        A block that works while each group has a working member.

    Raises:
        ModelError: If `groups` is no list of lists of blocks.

    Example:
        >>> A, B, C, D = variables("A B C D")
        >>> print(series_parallel([[A, B], [C, D]]))
        (A + B) * (C + D)
    """
    return series(*(parallel(*group) for group in _groups(groups, "series_parallel")))


def parallel_series(groups: Iterable[Iterable[Block]]) -> Block:
    """Groups in parallel, each of blocks in series.

    Args:
        groups: A list of lists of blocks.

    Returns:
        A block that works while all members of some group work.

    Raises:
        ModelError: If `groups` is no list of lists of blocks.

    Example:
        >>> A, B, C, D = variables("A B C D")
        >>> print(parallel_series([[A, B], [C, D]]))
        A * B + C * D
    """
    return parallel(*(series(*group) for group in _groups(groups, "parallel_series")))


def _groups(groups: Iterable[Iterable[Block]], what: str) -> list[tuple[Block, ...]]:
    if not isinstance(groups, Iterable):
        raise KindError(f"{what} takes a list of lists of blocks, as in {what}([[A, B], [C, D]])")
    return [as_blocks(group, what) for group in groups]


def k_of_n(k: int, *blocks: Block) -> Block:
    """A vote: works while at least `k` of the blocks work.

    Args:
        k: How many must work, from 1 to their number. A fault tree's vote counts failures instead.
        *blocks: The voters. They may share parts.

    Returns:
        The vote.

    Raises:
        ModelError: If `k` is out of range, or a voter is no block.

    Example:
        >>> sensors = copies(3, "channel", Component("sensor", Bernoulli("0.1")))
        >>> print(reliability(k_of_n(2, *sensors), 1, digits=3))
        0.972
    """
    members = as_blocks(blocks, "k_of_n")
    if not members:
        raise ModelError("k_of_n has no blocks; list them after k")
    return KOfN(whole(k, f"k of k_of_n with {len(members)} blocks", 1, len(members)), members)


def components(block: Block) -> dict[str, Component]:
    """The parts of a model.

    Args:
        block: The model.

    Returns:
        Each part by its name, in order of first appearance.

    Raises:
        ModelError: If the model is unsound, for instance because one name has two lifetimes.

    Example:
        >>> X, Y = variables("X Y")
        >>> list(components((X >> Y) * X))
        ['X', 'Y']
    """
    graph_of(block, keep_networks=True)
    return parts_of(block)


def parts_of(block: Block) -> dict[str, Component]:
    """As `components`, with no checks. Of the mentions of one part it takes the first that has a description."""
    parts: dict[str, Component] = {}
    for term in walk(block):
        if isinstance(term, Component) and not parts.setdefault(term.name, term).description:
            parts[term.name] = term
    return parts


def descriptions(block: Block) -> dict[str, str]:
    """The description of each part that has one, by name, on one line."""
    return {name: line for name, part in parts_of(block).items() if (line := " ".join(part.description.split()))}


def part_names(*blocks: Block) -> list[str]:
    """The names of the parts in the blocks, each once. Unlike `components`, it takes any piece of a model."""
    return list(dict.fromkeys(term.name for block in blocks for term in walk(block) if isinstance(term, Component)))


@overload
def substitute(block: Block, replacements: Mapping[str, _Substitute]) -> Block: ...
@overload
def substitute(block: Block, replacements: Mapping[Parameter, Number]) -> Block: ...
@overload
def substitute(block: Block, replacements: Mapping[str | Parameter, _Substitute]) -> Block: ...
def substitute(block: Block, replacements: Mapping[_Key, _Substitute]) -> Block:
    """Give parts new lifetimes or repairs, put blocks in their place, or give parameters numbers, all at once.

    Args:
        block: The model, which is left as it is.
        replacements: A law, a `Repair`, a `ProofTest` or a block for the name of a part, and a number for a
            `Parameter` or its name. A part that gets a law or a repair keeps all else, and a new part of the same
            name keeps the description unless it has its own. The number may itself hold parameters.

    Returns:
        The new model.

    Raises:
        ModelError: If the model has no such part or parameter, or a number is out of range where it comes to stand.

    Example:
        >>> X, Y, Z = variables("X Y Z")
        >>> substitute(X * Y, {"X": Exponential(2), "Y": Y + Z})
        Component("X", Exponential(2)) * (Component("Y") + Component("Z"))
        >>> rate = Parameter("rate", 1)
        >>> substitute(Component("X", Exponential(3 * rate)), {rate: 2})
        Component("X", Exponential(6))
    """
    if not isinstance(replacements, Mapping):
        raise KindError('substitute takes a dictionary, as in substitute(block, {"X": Exponential(1)})')
    template = Template(block)
    new: dict[str, _ForPart] = {}
    numbers: dict[Expression, Fraction] = {}
    for key, value in replacements.items():
        if not isinstance(key, str | Parameter):
            raise KindError(f'substitute has the key {key!s:.60}; give each part by its name, as in {{"X": ...}}')
        if isinstance(key, Parameter) or (key in template.parameters and not isinstance(value, _ForPart)):
            parameter = template.parameter(key)
            numbers[parameter] = exact(value, f'the substitute for the parameter "{parameter.name}"')
        else:
            new[key] = value if isinstance(value, _ForPart) else as_block(value, f'the substitute for "{key}"')
    block = template.with_values(numbers) if numbers else block
    return _with_parts(block, new) if new else block


def _with_parts(block: Block, new: Mapping[str, _ForPart]) -> Block:
    names: dict[str, None] = {}

    def visit(term: Term, operands: list[Block]) -> Block:
        if isinstance(term, Component):
            names[term.name] = None
            block = _in_place_of(term, new.get(term.name, term))
            return term if block is term else titled(block, titles_of(term) + titles_of(block))
        return rebuild(term, operands)

    result = fold(block, visit)
    unknown = [name for name in new if name not in names]
    if unknown:
        raise ModelError(f"the model has no part named {listed(unknown)}; its parts are {listed(list(names))}")
    return result


def _in_place_of(part: Component, new: _ForPart) -> Block:
    if isinstance(new, Lifetime):
        return attrs.evolve(part, lifetime=new)
    if isinstance(new, Maintenance):
        return attrs.evolve(part, repair=new)
    if isinstance(new, Component) and new.name == part.name and part.description and not new.description:
        return titled(attrs.evolve(new, description=part.description), titles_of(new))
    return new


def without_repair(block: Block) -> Block:
    """The same model with nothing repaired or proof-tested, for the questions that refuse repair.

    Args:
        block: The model.

    Returns:
        A block with the same parts and lifetimes.

    Raises:
        ModelError: If `block` is no block.

    Example:
        >>> without_repair(Component("pump", Exponential(1), repair=Repair(mttr=8)))
        Component("pump", Exponential(1))
    """

    def visit(term: Term, operands: list[Block]) -> Block:
        if isinstance(term, Component) and term.repair is not None:
            return titled(attrs.evolve(term, repair=None), titles_of(term))
        return rebuild(term, operands)

    return fold(block, visit)
