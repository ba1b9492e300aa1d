"""Finding the parameters of a model, and putting numbers in their place.

A term's label is searched field by field, so a new kind of term, law or repair needs no code here.
"""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction

import attrs

from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Term, Topology, as_block, titled, titles_of, walk
from drbd_dsl.algebra.waiting import Piecewise, breaks_of
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import plain
from drbd_dsl.numerics.expression import Expression, leaves, replaced

_SWITCH_TIMES = tuple(Fraction(10) ** power for power in range(-6, 7, 3))
"""Where an `active=` is asked for its law, to find the parameters in it. So it is after each of its breaks."""


def parameters(block: Block) -> dict[str, Parameter]:
    """The parameters of a model.

    Args:
        block: The model.

    Returns:
        Each parameter by its name, in order of first appearance.

    Raises:
        ModelError: If one name has two values or two uncertainties.

    Example:
        >>> pump = Component("pump", Exponential(2 * Parameter("rate", "1e-3")))
        >>> parameters(parallel(*copies(3, "line", pump)))
        {'rate': Parameter("rate", "0.001")}
    """
    return Template(block).parameters


def at_values(block: Block) -> Block:
    """The model with each parameter's value in its place. One that has no parameters is returned itself."""
    return Template(block, with_functions=False).at_values() if Parameter._any_made else block


def expressions_in(value: object, *, with_functions: bool = True) -> Iterator[Expression]:
    """The numbers that hold parameters in a law, a repair or a term's label. `with_functions` looks into `active=`."""
    pending = [value]
    while pending:
        if isinstance(item := pending.pop(), Expression):
            yield item
            continue
        pending += reversed(_fields(item).values())
        if with_functions and isinstance(item, DormantLaw) and item.active:
            for time in (*_SWITCH_TIMES, *(edge * Fraction(1001, 1000) for edge in map(plain, breaks_of(item.active)))):
                with suppress(ArithmeticError, ValueError, LookupError):  # it need not be meant for such times
                    pending.append(item.active(time))


class Template:
    """A model, searched once for its parameters, from which to make any number of others.

    Raises `ModelError` if one name has two values or two uncertainties.
    """

    def __init__(self, block: Block, *, with_functions: bool = True) -> None:
        self.block = as_block(block, "the model")
        self.parameters: dict[str, Parameter] = {}
        self.holders: list[tuple[Term, list[Expression]]] = []
        """The terms that hold parameters themselves, and the numbers in which they do."""
        self._affected: list[Block] = []
        """Those and all above them, operands first."""
        is_affected: set[int] = set()
        for term in walk(block) if Parameter._any_made else ():
            if numbers := list(expressions_in(term._label, with_functions=with_functions)):
                self.holders.append((term, numbers))
                for number in numbers:
                    self._note(number)
            if numbers or any(id(operand) in is_affected for operand in term._operands):
                is_affected.add(id(term))
                self._affected.append(term)

    def _note(self, number: Expression) -> None:
        for found in leaves(number):
            assert isinstance(found, Parameter)
            if found.name not in self.parameters:
                self.parameters[found.name] = found._with_checks(())
            elif (first := self.parameters[found.name]) != found:
                raise ModelError(
                    f'the parameter "{found.name}" is both {first!r:.150} and {found!r:.150}; a parameter is its name, '
                    "so give it one value and one uncertainty everywhere, or give different ones different names"
                )

    def parameter(self, key: Parameter | str) -> Parameter:
        """The model's own parameter of that name. Raises `ModelError` if it has none."""
        name = key.name if isinstance(key, Parameter) else key
        if name not in self.parameters:
            known = ", ".join(f'"{other}"' for other in self.parameters)
            mend = f"its parameters are {known:.300}" if known else "build it with Parameter(name, value) for a number"
            raise ModelError(f'the model has no parameter named "{name}"; {mend}')
        return self.parameters[name]

    def at_values(self) -> Block:
        """The model with each parameter's own value in its place."""
        return self._rebuilt(_Binding(None))

    def with_values(self, values: Mapping[Expression, Fraction]) -> Block:
        """The model with these numbers for some parameters. Raises `ModelError` if one is then out of range."""
        return self._rebuilt(_Binding(tuple(values.items())))

    def _rebuilt(self, binding: "_Binding") -> Block:
        made: dict[int, Block] = {}
        for term in self._affected:
            if isinstance(term, Component):
                new: Block = binding.part(term)
            else:
                operands = tuple([made.get(id(operand), operand) for operand in term._operands])
                new = term._build(binding.of(term._label), operands)
            made[id(term)] = titled(new, titles_of(term))
        return made.get(id(self.block), self.block)


def bound_part(part: Component, values: Mapping[Expression, Fraction]) -> Component:
    """One part, with these numbers for some parameters."""
    return _Binding(tuple(values.items())).part(part)


@attrs.frozen(slots=False)
class _Binding:
    """Numbers for parameters, or None for their own values."""

    values: tuple[tuple[Expression, Fraction], ...] | None
    _lookup: dict[Expression, Fraction] = attrs.field(init=False, eq=False)

    @_lookup.default
    def _by_parameter(self) -> dict[Expression, Fraction]:
        return dict(self.values or ())

    def part(self, part: Component) -> Component:
        try:
            return attrs.evolve(part, lifetime=self.of(part.lifetime), repair=self.of(part.repair))  # type: ignore[arg-type]
        except ModelError as error:
            if f'"{part.name}"' not in str(error):
                error.args = (f'for "{part.name}", {error}',)
            raise

    def of(self, value: object) -> object:
        """The same law, repair or label with these numbers in it. It is `value` itself if nothing changes."""
        if isinstance(value, Expression):
            return plain(value) if self.values is None else replaced(value, self._lookup)
        if isinstance(value, DormantLaw) and value.active and self.values:
            value = attrs.evolve(value, active=self._active(value.active))
        changes = {name: new for name, old in _fields(value).items() if (new := self.of(old)) is not old}
        if not changes:
            return value
        if isinstance(value, tuple):
            items = [changes.get(str(index), item) for index, item in enumerate(value)]
            return getattr(value, "_make", tuple)(items)
        if isinstance(value, BuiltIn):
            return value._with_arguments(changes)
        if not type(value).__module__.startswith("drbd_dsl."):
            return self._users(value, changes)
        twin = copy.copy(value)
        for name, field in changes.items():
            object.__setattr__(twin, name, field)
        return twin

    def _users(self, law: object, changes: dict[str, object]) -> object:
        """A user's law is made again by its constructor, if its fields are known to be the arguments of that."""
        with suppress(TypeError):
            if attrs.has(type(law)):
                return attrs.evolve(law, **changes)  # type: ignore[misc]
            if dataclasses.is_dataclass(law) and not isinstance(law, type):
                return dataclasses.replace(law, **changes)
        if self.values is None:
            return law
        raise UnsupportedError(
            f"the law {law!r:.60} holds a parameter, and can't be made again with another value; "
            "make it a frozen dataclass or attrs class whose fields are its arguments"
        )

    def _active(self, active: Callable[[Fraction], Lifetime]) -> Callable[[Fraction], Lifetime]:
        if isinstance(active, Piecewise):
            return attrs.evolve(active, function=self._active(active.function))
        holds_any = any(True for _ in expressions_in(DormantLaw(None, active)))  # type: ignore[arg-type]
        return _BoundFunction(active, self) if holds_any else active


@attrs.frozen(repr=False)
class _BoundFunction:
    """A user's `active=`, with numbers for the parameters in the laws that it gives."""

    function: Callable[[Fraction], Lifetime]
    binding: _Binding

    def __call__(self, switch_time: Fraction) -> Lifetime:
        return self.binding.of(self.function(switch_time))  # type: ignore[return-value]

    def __repr__(self) -> str:
        return str(getattr(self.function, "__name__", self.function))


_CLOSED = (str, int, Fraction, type(None), Block, Topology, _BoundFunction)
"""What has no field that could hold a parameter of the model."""


def _fields(value: object) -> dict[str, object]:
    if isinstance(value, _CLOSED):
        return {}
    if isinstance(value, tuple):
        return {str(index): item for index, item in enumerate(value)}
    if isinstance(value, BuiltIn):
        return value._arguments()
    names: Sequence[str]
    if attrs.has(kind := type(value)):
        names = [field.name for field in attrs.fields(kind)]
    elif dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
    else:
        own = getattr(value, "__dict__", {}) if isinstance(value, Lifetime) else {}
        names = [name for name, field in own.items() if isinstance(field, Expression | BuiltIn)]
    return {name: getattr(value, name, None) for name in names}
