"""A dynamic fault tree as its file states it, in Galileo or in Storm's JSON, and the checks that it is one."""

from collections.abc import Callable, Mapping
from enum import StrEnum
from fractions import Fraction
from typing import NamedTuple, NoReturn

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError, ParseError
from drbd_dsl.formats.attributes import EventData, WrittenAttributes, read_attributes
from drbd_dsl.formats.expressions import Calculator
from drbd_dsl.formats.limits import MAX_ELEMENTS, MAX_INPUTS, inputs_first
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import proportion, text

TOO_MANY_ELEMENTS = f"the tree is past the limit of {MAX_ELEMENTS:,} gates and events"


class ElementKind(StrEnum):
    """The value of each gate is its keyword in Galileo."""

    EVENT = "event"
    AND = "and"
    OR = "or"
    VOTE = "vot"
    PAND = "pand"
    STRICT_PAND = "pand-excl"
    POR = "por"
    STRICT_POR = "por-excl"
    SAND = "sand"
    WARM_SPARE = "wsp"
    COLD_SPARE = "csp"
    HOT_SPARE = "hsp"
    DEPENDENCY = "fdep"
    SEQUENCE = "seq"
    MUTEX = "mutex"
    NOT = "not"
    """Only in a tree that is written as Open-PSA."""


GATES = {kind.value: kind for kind in ElementKind if kind not in (ElementKind.EVENT, ElementKind.NOT)}
AND_OR = frozenset({ElementKind.AND, ElementKind.OR})
STATIC = AND_OR | {ElementKind.EVENT, ElementKind.VOTE}
SPARES = frozenset({ElementKind.WARM_SPARE, ElementKind.COLD_SPARE, ElementKind.HOT_SPARE})
CONSTRAINTS = frozenset({ElementKind.SEQUENCE, ElementKind.MUTEX})
NO_OUTPUT = CONSTRAINTS | {ElementKind.DEPENDENCY}


class TreeElement(NamedTuple):
    """A gate or a basic event."""

    name: str
    kind: ElementKind
    inputs: tuple[str, ...] = ()
    place: int = 0
    """Where it is written, in whatever terms its tree's `line_of` takes."""
    event: EventData | None = None
    threshold: int = 0
    """For a vote: how many of its inputs must fail."""
    probability: Fraction = Fraction(1)
    """For a dependency: the chance that it acts."""

    @property
    def fails_only_at_start(self) -> bool:
        """Whether it is an event with `prob=`, which doesn't age."""
        return self.event is not None and type(self.event.law) is Bernoulli

    @property
    def ages(self) -> bool:
        """Whether it is an event with a clock, which waiting can slow."""
        return self.event is not None and type(self.event.law) is not Bernoulli

    def component(self) -> Component:
        """The part for an event, or the draw that decides whether a dependency acts."""
        if self.event is None:
            return Component(self.name, Bernoulli(self.probability))
        return Component(self.name, self.event.law, repair=self.event.repair)


class FaultTree:
    """Filled by a reader, statement by statement. A `ModelError` from here lacks only the file and the line."""

    def __init__(
        self, path: str, line_of: Callable[[int], int], values: Mapping[str, Fraction], keep: bool = False
    ) -> None:
        """`values` are those that the caller gives to parameters. With `keep` each becomes a `Parameter`."""
        self.path, self.line_of, self._values, self._keep = path, line_of, values, keep
        self.top = ""
        self.elements: dict[str, TreeElement] = {}
        self.doubts: dict[str, dict[str, None]] = {}
        """For each remark on a choice of reading, the elements that it concerns."""
        self._calculator = Calculator()
        self._events: dict[WrittenAttributes, EventData] = {}
        self._input_count = 0

    def inputs_of(self, name: str) -> tuple[str, ...]:
        """The edges of the tree, for a walk."""
        return self.elements[name].inputs

    def place_of(self, name: str) -> str:
        """`file:line`."""
        return f"{self.path}:{self.line_of(self.elements[name].place)}"

    def fail(self, place: int, cause: object) -> NoReturn:
        """Raises `ParseError`, with the file and the line."""
        raise ParseError(f"{self.path}:{self.line_of(place)}: {cause}") from None

    def doubt(self, name: str, remark: str) -> None:
        """Note a choice of reading. Each remark makes one warning, with the names in place of its {}."""
        self.doubts.setdefault(remark, {})[name] = None

    def warnings(self) -> list[str]:
        """One for each remark, at the line of the first element that it concerns."""
        return [
            f"{self.place_of(next(iter(names)))}: {remark.replace('{}', listed(list(names), 5), 1)}"
            for remark, names in self.doubts.items()
        ]

    def fatal(self) -> set[str]:
        """The elements that only `or` gates part from the top. What follows on their failure comes too late."""

        def through_or(name: str) -> tuple[str, ...]:
            return self.inputs_of(name) if self.elements[name].kind is ElementKind.OR else ()

        return set(postorder([self.top], through_or))

    def declare(self, name: str, default: str | None = None) -> None:
        """Declare a parameter. The caller's value for it goes before the file's default."""
        if not name.isidentifier():
            raise ModelError(f"the parameter {name[:60]!r} needs a name of letters, digits and _")
        value = self._values.get(name)
        if value is None and default is not None:
            value = self._calculator.evaluate(default, f'the parameter "{name}"')
        self._calculator.parameters[name] = Parameter(name, value) if self._keep and type(value) is Fraction else value

    def add_event(self, name: str, attributes: WrittenAttributes, place: int) -> None:
        """Add a basic event. Those with the same attributes share one law."""
        if attributes not in self._events:
            self._events[attributes] = read_attributes(name, attributes, self._calculator)
        self._add(TreeElement(name, ElementKind.EVENT, (), place, self._events[attributes]))

    def add_gate(self, name: str, kind: ElementKind, inputs: list[str], written: str | None, place: int) -> None:
        """Add a gate. `written` is the threshold of a vote, or the probability of a dependency."""
        if kind is ElementKind.DEPENDENCY and len(inputs) < 2:
            raise ModelError(f'"{name}" needs a trigger and a dependent')
        if not inputs:
            raise ModelError(f'"{name}" needs inputs')
        if kind is ElementKind.DEPENDENCY:
            distinct = (inputs[0], *dict.fromkeys(inputs[1:]))
        else:
            distinct = tuple(dict.fromkeys(inputs))
            if len(distinct) < len(inputs) and kind not in AND_OR:
                raise ModelError(f'"{name}" lists an input twice; give each part a name of its own')
        self._input_count += len(distinct)
        if self._input_count > MAX_INPUTS:
            raise ModelError(f'"{name}" takes the tree past the limit of {MAX_INPUTS:,} inputs of gates')
        gate = TreeElement(name, kind, distinct, place)
        self._add(gate if written is None else self._with_number(gate, written))

    def _with_number(self, gate: TreeElement, written: str) -> TreeElement:
        if gate.kind is ElementKind.DEPENDENCY:
            what = f'the probability of "{gate.name}"'
            return gate._replace(probability=proportion(self._calculator.evaluate(written, what), what))
        what, count = f'the threshold of "{gate.name}"', len(gate.inputs)
        threshold = self._calculator.evaluate(written, what)
        if threshold.denominator > 1 or not 1 <= threshold <= count:
            raise ModelError(f"{what} is {text(threshold)}; give a whole number from 1 to its {count} inputs")
        return gate._replace(threshold=int(threshold))

    def _add(self, element: TreeElement) -> None:
        name = element.name
        if name in self.elements:
            raise ModelError(f'"{name}" is defined twice, first on line {self.line_of(self.elements[name].place)}')
        if not name:
            raise ModelError("a name is empty")
        self.elements[name] = element

    def close(self, top: str, place: int, chosen_top: str | None) -> None:
        """Check the whole. `top` is what the file names at `place`, and `chosen_top` what the caller asks for."""
        if chosen_top is not None and chosen_top not in self.elements:
            raise ModelError(f'{self.path} has no gate "{chosen_top}"; its own top level is "{top}"')
        self.top = top if chosen_top is None else chosen_top
        for name in (top, self.top):
            self._check_top(name, place)
        declared = self._calculator.parameters
        if unknown := [str(name) for name in self._values if name not in declared]:
            raise ModelError(
                f"{self.path} has no parameter {listed(unknown)}; it declares {listed(list(declared)) or 'none'}"
            )
        without_output = {name for name, element in self.elements.items() if element.kind in NO_OUTPUT}
        gates = [element for element in self.elements.values() if element.inputs]
        for gate in gates:
            for name in gate.inputs:
                if name not in self.elements:
                    hint = "; is a ; missing before it?" if name.lower() in GATES else ""
                    self.fail(gate.place, f'"{name}", an input of "{gate.name}", is not defined{hint}')
            if not without_output.isdisjoint(gate.inputs):
                self._drop_inputs(gate, without_output)
        inputs_first([gate.name for gate in gates], self.inputs_of, str, self._fail_at)

    def _fail_at(self, name: str, cause: str) -> NoReturn:
        self.fail(self.elements[name].place, cause)

    def _check_top(self, name: str, place: int) -> None:
        """As the top level, a `seq` can only be meant as a gate."""
        if name not in self.elements:
            self.fail(place, f'the top level "{name}" is not defined')
        if self.elements[name].kind is ElementKind.SEQUENCE:
            self.elements[name] = self.elements[name]._replace(kind=ElementKind.SAND)
        if self.elements[name].kind in NO_OUTPUT:
            self.fail(place, f'the top level "{name}" has no output')

    def _drop_inputs(self, gate: TreeElement, without_output: set[str]) -> None:
        """Take dependencies and constraints out of a gate that lists them as inputs. They still act."""
        kept = tuple(name for name in gate.inputs if name not in without_output)
        dropped = [name for name in gate.inputs if name in without_output]
        sequences = [name for name in dropped if self.elements[name].kind is ElementKind.SEQUENCE]
        if gate.kind in NO_OUTPUT or len(kept) < max(gate.threshold, 1):
            hint = f"; {_USE_SAND}" if sequences else ""
            self.fail(
                gate.place, f'"{gate.name}" needs inputs that can fail, but {listed(dropped)} has no output{hint}'
            )
        for name in sequences:
            self.doubt(name, f"the seq {{}} adds nothing to the gate above it, as in Storm; {_USE_SAND}")
        self.elements[gate.name] = gate._replace(inputs=kept)


_USE_SAND = "for a gate that fails with its last input, as DFTCalc reads seq, write sand"
