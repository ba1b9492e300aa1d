"""`Block` with its operators and constants, and what works on a term of any kind: checking, walking and pickling."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar, cast

import attrs

from drbd_dsl.errors import KindError
from drbd_dsl.lifetimes.lifetime import Lifetime

if TYPE_CHECKING:
    from drbd_dsl.algebra.terms import Term

_T = TypeVar("_T")
_set = object.__setattr__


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
    def _build(cls, label: Any, operands: tuple["Block", ...]) -> "Block":
        """The inverse of `_seal`."""
        raise NotImplementedError

    def _whole_label(self) -> object:
        """What `_build` needs to make this very term again: the label, with anything that `==` ignores."""
        return self._label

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
        rows = [(type(t), t._whole_label(), [place[id(o)] for o in t._operands]) for t in order]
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


def as_block(value: object, what: str) -> "Term":
    """`value`, once it is known to be a term."""
    if isinstance(value, Block):
        return cast("Term", value)
    from drbd_dsl.algebra.flows import Flow

    if isinstance(value, Flow):
        raise KindError(f"{what} is the flow {value!s:.60}, not a block; make a block of it with meets(flow, demand)")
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
    if titles == titles_of(term):
        return term
    return _with_titles(term._build(term._whole_label(), term._operands), titles)


def _with_titles(new: Block, titles: tuple[str, ...]) -> Block:
    if titles and not isinstance(new, Constant):  # there is one object for each constant
        _set(new, "_titles", titles)
    return new


def _own_operands(term: "Term") -> Sequence[Block]:
    return term._operands


def walk(root: Block, operands: Callable[["Term"], Sequence[Block]] = _own_operands) -> Iterator["Term"]:
    """Each object of a term once, operands first and from left to right. Nothing else descends into a term."""
    entered: dict[int, Term] = {}  # holding them keeps their ids unique
    top = as_block(root, "the model")
    terms_below = cast("Callable[[Term], Sequence[Term]]", operands)
    stack = [(top, iter(terms_below(top)))]
    while stack:
        for operand in stack[-1][1]:
            if id(operand) not in entered:
                entered[id(operand)] = operand
                below = terms_below(operand)
                if below:
                    stack.append((operand, iter(below)))
                    break
                yield operand
        else:
            yield stack.pop()[0]


def fold(
    root: Block,
    visit: Callable[["Term", list[_T]], _T],
    operands: Callable[["Term"], Sequence[Block]] = _own_operands,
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
