"""The kinds of term. They are only data: `meaning` gives their sense, and `definitions` unfolds the derived kinds."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from enum import StrEnum
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeAlias, TypeVar, cast

import attrs

from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, check_maintenance

_T = TypeVar("_T")
_set = object.__setattr__
_PartLabel: TypeAlias = tuple[str, Lifetime | None, Maintenance | None] | tuple[str, Lifetime | None]
"""A part's name, lifetime and repair. Pickles of format version 1 have no repair."""


class Operator(StrEnum):
    AND = "*"
    OR = "+"
    AFTER = ">>"
    BEFORE = "<<"
    SIMULTANEOUS = "@"
    INCLUSIVE_AFTER = "inclusive_after"


@attrs.frozen(eq=False, repr=False)
class Block:
    """A time to failure from 0 to infinity. Operators build terms and never rewrite them; `==` is structural.

    Python binds `>>` and `<<` more loosely than `*` and `+`, and `@` like `*`. Blocks are immutable and hashable.
    Make them from `Component`, the operators and the constructs, and use this class in annotations.

        X * Y     series: fails with the first
        X + Y     parallel: fails with the last
        X >> Y    after: fails with X if Y failed earlier, and otherwise never
        X << Y    before: fails with X if Y is still working then, and otherwise never
        X @ Y     simultaneous: fails if both fail at one instant, and otherwise never

    Raises:
        ModelError: If an operand is no block.

    Example:
        >>> X, Y = variables("X Y")
        >>> print(failure_time(X * Y, {"X": 3, "Y": 5}), failure_time(X >> Y, {"X": 3, "Y": 5}))
        3 inf
    """

    _label: object = attrs.field(init=False)
    _operands: tuple["Block", ...] = attrs.field(init=False)
    _hash: int = attrs.field(init=False)
    _titles: tuple[str, ...] = attrs.field(init=False)
    """Its names as a sub-system. They are no part of its meaning, nor of `==`."""

    def _seal(self, label: object, operands: tuple["Block", ...]) -> None:
        """Record what identifies this term. Its hash is kept, so that nothing has to descend for it."""
        self._record(label, operands, hash((label, *[operand._hash for operand in operands])))

    def _record(self, label: object, operands: tuple["Block", ...], digest: int) -> None:
        _set(self, "_label", label)
        _set(self, "_operands", operands)
        _set(self, "_hash", digest)
        _set(self, "_titles", ())

    @classmethod
    def _build(cls, label: Any, operands: tuple["Block", ...]) -> Self:
        """The inverse of `_seal`."""
        raise NotImplementedError

    def __mul__(self, other: "Block") -> "Block":
        """Series: fails with the first."""
        return operate(Operator.AND, self, other)

    def __add__(self, other: "Block") -> "Block":
        """Parallel: fails with the last."""
        return operate(Operator.OR, self, other)

    def __rshift__(self, other: "Block") -> "Block":
        """After: fails with `self` if `other` failed earlier, and otherwise never."""
        return operate(Operator.AFTER, self, other)

    def __lshift__(self, other: "Block") -> "Block":
        """Before: fails with `self` if `other` is still working then, and otherwise never."""
        return operate(Operator.BEFORE, self, other)

    def __matmul__(self, other: "Block") -> "Block":
        """Simultaneous: fails if both fail at the same instant, and otherwise never."""
        return operate(Operator.SIMULTANEOUS, self, other)

    if not TYPE_CHECKING:  # these only explain a mistake, which type checkers should still reject

        def __radd__(self, other: object) -> NoReturn:
            _refuse_left(other, "+", 0, "for sum(blocks) write parallel(*blocks)")

        def __rmul__(self, other: object) -> NoReturn:
            _refuse_left(other, "*", 1, "for prod(blocks) write series(*blocks)")

        def __rrshift__(self, other: object) -> NoReturn:
            as_block(other, "the left operand")

        __rlshift__ = __rmatmul__ = __rrshift__

        def __gt__(self, other: object) -> NoReturn:
            raise KindError("blocks are not ordered; write >> for after, << for before, or inclusive_after(x, y)")

        __lt__ = __ge__ = __le__ = __gt__

        def __and__(self, other: object) -> NoReturn:
            raise KindError("blocks have no & or |; use * for series and + for parallel")

        __or__ = __and__

        def __getattr__(self, name: str) -> NoReturn:
            raise AttributeError(_no_attribute(name), name=name, obj=self)

        def __bool__(self) -> NoReturn:
            raise KindError("a block is not true or false; in place of `and` use * (series), and of `or` + (parallel)")

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Block):
            return NotImplemented
        pending: list[tuple[Block, Block]] = [(self, other)]
        seen: set[tuple[int, int]] = set()
        while pending:
            a, b = pending.pop()
            if a is b or (id(a), id(b)) in seen:
                continue
            if (a._hash, type(a), len(a._operands), a._label) != (b._hash, type(b), len(b._operands), b._label):
                return False
            seen.add((id(a), id(b)))
            pending.extend(zip(a._operands, b._operands))
        return True

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        order = list(walk(self))
        place = {id(term): index for index, term in enumerate(order)}
        rows = [(type(t), t._label, [place[id(o)] for o in t._operands]) for t in order]
        return _unflatten, (rows, {index: titles for index, term in enumerate(order) if (titles := titles_of(term))})

    def __str__(self) -> str:
        from drbd_dsl.algebra.printing import python

        return python(self)

    def __repr__(self) -> str:
        from drbd_dsl.algebra.printing import python

        return python(self, full=True)

    def _repr_latex_(self) -> str:
        from drbd_dsl.algebra.latex import for_notebook, latex

        return for_notebook(latex(self))


@attrs.frozen(eq=False, repr=False)
class Component(Block):
    """A part. It is its name: different names fail independently, and one name is one part wherever it stands.

    Args:
        name: Any text but the empty one.
        lifetime: Its law. Without one it is a variable, for theorems and generic formulas.
        repair: A `Repair` or a `ProofTest`. Without one it stays failed.

    Raises:
        ModelError: If an argument is the wrong kind of thing, or a time of the repair is out of range.

    Example:
        >>> pump = Component("pump", Weibull(shape=2, scale=1000))
        >>> print(reliability(pump, 500, digits=6))
        0.778801
    """

    name: str
    lifetime: Lifetime | None = None
    repair: Maintenance | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise KindError(f'a component\'s name is {self.name!r:.60}; give a string, as in Component("pump", ...)')
        if type(self.name) is not str:  # NumPy's strings and enums print as something else
            _set(self, "name", str.__str__(self.name))
        if not self.name:
            raise ModelError("a component's name is empty; give it one")
        if self.lifetime is not None:
            as_lifetime(self.lifetime, f'the lifetime of "{self.name}"')
        if self.repair is not None:
            check_maintenance(self.repair, self.name)
        self._record((self.name, self.lifetime, self.repair), (), hash(self.name))

    @classmethod
    def _build(cls, label: _PartLabel, operands: tuple[Block, ...]) -> Self:
        return cls(label[0], label[1], repair=label[2] if len(label) > 2 else None)


@attrs.frozen(eq=False, repr=False)
class Constant(Block):
    failed: bool

    def __attrs_post_init__(self) -> None:
        self._seal(self.failed, ())

    @classmethod
    def _build(cls, label: bool, operands: tuple[Block, ...]) -> "Constant":
        return _CONSTANTS[label]


_CONSTANTS = (Constant(False), Constant(True))
NEVER: Block = _CONSTANTS[False]
ALWAYS: Block = _CONSTANTS[True]


@attrs.frozen(eq=False, repr=False)
class Operation(Block):
    operator: Operator
    left: Block
    right: Block

    def __attrs_post_init__(self) -> None:
        self._record(self.operator, (self.left, self.right), hash((self.operator, self.left._hash, self.right._hash)))

    @classmethod
    def _build(cls, label: Operator, operands: tuple[Block, ...]) -> Self:
        return cls(label, *operands)


@attrs.frozen(eq=False, repr=False)
class KOfN(Block):
    """Works while k of the blocks work."""

    k: int
    blocks: tuple[Block, ...]

    def __attrs_post_init__(self) -> None:
        self._seal(self.k, self.blocks)

    @classmethod
    def _build(cls, label: int, operands: tuple[Block, ...]) -> Self:
        return cls(label, operands)


@attrs.frozen
class DormantLaw:
    """A wait with a law of its own, and perhaps a law for what remains after a switch at a given time."""

    dormant: Lifetime
    active: Callable[[Fraction], Lifetime] | None


Waiting: TypeAlias = Fraction | DormantLaw


@attrs.frozen(eq=False, repr=False)
class Standby(Block):
    """When `spare` itself fails, waiting until `main` fails and working from then on. Only definitions build it."""

    spare: Block
    main: Block
    waiting: Waiting

    def __attrs_post_init__(self) -> None:
        self._seal(self.waiting, (self.main, self.spare))

    @classmethod
    def _build(cls, label: Waiting, operands: tuple[Block, ...]) -> Self:
        return cls(operands[1], operands[0], label)


@attrs.frozen
class Pace:
    """From the failure of `start` up to that of `until`, each of `parts` ages `speed` times as fast."""

    parts: tuple[Block, ...]
    speed: Fraction
    start: Block
    until: Block


@attrs.frozen(eq=False, repr=False)
class Paced(Block):
    """`body`, with parts whose ageing depends on other failures, mutually if need be. Overlapping speeds multiply."""

    body: Block
    paces: tuple[Pace, ...]

    def __attrs_post_init__(self) -> None:
        operands = (self.body, *(block for p in self.paces for block in (p.start, p.until, *p.parts)))
        self._seal(tuple((p.speed, len(p.parts)) for p in self.paces), operands)

    @classmethod
    def _build(cls, label: tuple[tuple[Fraction, int], ...], operands: tuple[Block, ...]) -> Self:
        paces = (Pace(tuple(parts), speed, a, b) for parts, speed, a, b in split_paces(label, operands))
        return cls(operands[0], tuple(paces))


def split_paces(
    label: Iterable[tuple[Fraction, int]], operands: Sequence[_T]
) -> Iterator[tuple[Sequence[_T], Fraction, _T, _T]]:
    """(parts, speed, start, until) for each pace, from whatever stands in for the operands of a `Paced`."""
    at = 1
    for speed, count in label:
        yield operands[at + 2 : at + 2 + count], speed, operands[at], operands[at + 1]
        at += 2 + count


@attrs.frozen(eq=False, repr=False)
class SpareState(Block):
    """When a spare dies after being switched in (`active`), or while it waits."""

    spare: Block
    main: Block
    waiting: Waiting
    active: bool

    def __attrs_post_init__(self) -> None:
        self._seal((self.waiting, self.active), (self.main, self.spare))

    @classmethod
    def _build(cls, label: tuple[Waiting, bool], operands: tuple[Block, ...]) -> Self:
        return cls(operands[1], operands[0], *label)


@attrs.frozen(eq=False, repr=False)
class Spared(Block):
    """Main number `index` with the spares that it can get from a pool. A plain spare is a pool with one main."""

    mains: tuple[Block, ...]
    spares: tuple[Block, ...]
    waiting: Waiting
    index: int

    def __attrs_post_init__(self) -> None:
        self._seal((len(self.mains), self.waiting, self.index), self.mains + self.spares)

    @classmethod
    def _build(cls, label: tuple[int, Waiting, int], operands: tuple[Block, ...]) -> Self:
        return cls(operands[: label[0]], operands[label[0] :], *label[1:])


@attrs.frozen(eq=False, repr=False)
class LoadSharing(Block):
    units: tuple[Block, ...]
    k: int
    exponent: Fraction

    def __attrs_post_init__(self) -> None:
        self._seal((self.k, self.exponent), self.units)

    @classmethod
    def _build(cls, label: tuple[int, Fraction], operands: tuple[Block, ...]) -> Self:
        return cls(operands, *label)


@attrs.frozen(cache_hash=True)
class Topology:
    """The graph of a network, without its blocks. Links and terminals give nodes by their positions in `nodes`."""

    nodes: tuple[Hashable, ...]
    links: tuple[tuple[int, int], ...]
    terminals: tuple[int, ...]
    directed: bool


@attrs.frozen(eq=False, repr=False)
class Network(Block):
    """Works while its terminals are joined. Each link and each node has a block, `NEVER` if it can't fail."""

    topology: Topology
    links: tuple[Block, ...]
    nodes: tuple[Block, ...]

    def __attrs_post_init__(self) -> None:
        self._seal(self.topology, self.links + self.nodes)

    @classmethod
    def _build(cls, label: Topology, operands: tuple[Block, ...]) -> Self:
        return cls(label, operands[: len(label.links)], operands[len(label.links) :])


Primitive: TypeAlias = Component | Constant | Operation | KOfN | Standby | Paced
Derived: TypeAlias = SpareState | Spared | LoadSharing | Network
Term: TypeAlias = Primitive | Derived


def as_block(value: object, what: str) -> Term:
    """`value`, once it is known to be a term."""
    if isinstance(value, Block):
        return cast("Term", value)
    if isinstance(value, Lifetime):
        raise KindError(f'{what} is the lifetime {value!r}; make it a part with Component("name", {value!r})')
    if isinstance(value, Iterable) and not isinstance(value, str):
        raise KindError(f"{what} is a {type(value).__name__}; unpack it with *, as in series(*blocks)")
    raise KindError(f"{what} is {value!r:.60}; give a block, such as a Component")


_USE_COPIES = 'give a block. For {n} like ones write parallel(*copies({n}, "name", block)), or series, or k_of_n'


def _refuse_left(value: object, symbol: str, start: int, mend: str) -> None:
    if isinstance(value, int) and value == start:
        raise KindError(f"the left operand of {symbol} is {start}, which is no block; {mend}")
    if isinstance(value, int):
        raise KindError(f"the left operand of {symbol} is {value}, which is no block; {_USE_COPIES.format(n=value)}")
    as_block(value, f"the left operand of {symbol}")


def _no_attribute(name: str) -> str:
    """Other libraries have methods where we have functions, so show the call."""
    import drbd_dsl

    function = {"sf": "reliability", "ff": "unreliability", "cdf": "unreliability", "mean": "mttf"}.get(name, name)
    if function.islower() and function in drbd_dsl.__all__:
        first, *others = inspect.signature(getattr(drbd_dsl, function)).parameters.values()
        if first.name == "block":
            needed = [p.name + "=..." * (p.kind is p.KEYWORD_ONLY) for p in others if p.default is p.empty]
            return f"a block has no method {name!r}; call the function {function}({', '.join(['block', *needed])})"
    return f"a block has no attribute {name!r}"


def operate(operator: Operator, left: Block, right: object) -> Block:
    if isinstance(right, Block):
        return Operation(operator, left, right)
    if isinstance(right, int) and operator is Operator.AND:
        raise KindError(f"an operand of * is {right}; {_USE_COPIES.format(n=right)}")
    return Operation(operator, left, as_block(right, f"an operand of {operator}"))


def rebuild(term: Block, operands: Sequence[Block]) -> Block:
    """The same kind of term, under the same names, on other operands."""
    unchanged = all(new is old for new, old in zip(operands, term._operands))
    return term if unchanged else _with_titles(term._build(term._label, tuple(operands)), titles_of(term))


def titles_of(term: Block) -> tuple[str, ...]:
    """The names of a term as a sub-system, outermost first."""
    return term._titles


def titled(term: Block, titles: tuple[str, ...]) -> Block:
    """An equal term with these names in place of its own."""
    return term if titles == titles_of(term) else _with_titles(term._build(term._label, term._operands), titles)


def _with_titles(new: Block, titles: tuple[str, ...]) -> Block:
    if titles and not isinstance(new, Constant):  # there is one object for each constant
        _set(new, "_titles", titles)
    return new


def _own_operands(term: Term) -> Sequence[Block]:
    return term._operands


def walk(root: Block, operands: Callable[[Term], Sequence[Block]] = _own_operands) -> Iterator[Term]:
    """Each object of a term once, operands first and from left to right. Nothing else descends into a term."""
    entered: dict[int, Term] = {}  # holding them keeps their ids unique
    top = as_block(root, "the model")
    stack = [(top, iter(operands(top)))]
    while stack:
        for operand in cast("Iterator[Term]", stack[-1][1]):
            if id(operand) not in entered:
                entered[id(operand)] = operand
                below = operands(operand)
                if below:
                    stack.append((operand, iter(below)))
                    break
                yield operand
        else:
            yield stack.pop()[0]


def fold(
    root: Block,
    visit: Callable[[Term, list[_T]], _T],
    operands: Callable[[Term], Sequence[Block]] = _own_operands,
) -> _T:
    """Compute `visit(term, results for its operands)` from the leaves up, once for each object."""
    results: dict[int, _T] = {}
    for term in walk(root, operands):
        results[id(term)] = visit(term, [results[id(operand)] for operand in operands(term)])
    return results[id(root)]


def _unflatten(
    rows: list[tuple[type[Block], object, list[int]]], titles: dict[int, tuple[str, ...]] | None = None
) -> Block:
    """A pickled term, from a (kind, label, earlier rows as operands) for each subterm. Pickles name this function."""
    built: list[Block] = []
    for kind, label, operands in rows:
        term = kind._build(label, tuple(built[index] for index in operands))
        built.append(_with_titles(term, titles.get(len(built), ())) if titles else term)
    return built[-1]
