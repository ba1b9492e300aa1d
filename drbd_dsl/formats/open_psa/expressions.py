"""The values of a model's expressions. All are checked, but one that we can't follow is refused only if it's needed."""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn
from xml.etree.ElementTree import Element

from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.expressions import NUMBER
from drbd_dsl.formats.limits import ArithmeticAllowance, inputs_first
from drbd_dsl.formats.open_psa.arithmetic import KEEPING, OPERATIONS, bounded
from drbd_dsl.formats.open_psa.definitions import Definition, DefinitionKind, Definitions
from drbd_dsl.formats.open_psa.grammar import MISSION_TIMES
from drbd_dsl.formats.open_psa.kept_parameters import is_random, lost_in, uncertainty_of, unused_name
from drbd_dsl.formats.open_psa.time_dependence import OPERATIONS_OVER_TIME, OverTime, Quantity, event_with, no_law
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import exact, plain
from drbd_dsl.numerics.expression import Expression

_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_NUMBERS = {
    "int": re.compile(r"[-+]?[0-9]+"),
    "float": re.compile(f"[-+]?{NUMBER.pattern}"),
}
_PAIRS = {"switch": ("case", slice(None, -1)), "histogram": ("bin", slice(1, None))}
"""For the operations that take pairs of expressions: the tag of a pair, and which children are pairs."""
_OUTSIDE = {
    "extern-function": "calls an outside library, which is never done",
    "test-initiating-event": "has a value only within an event tree",
    "test-functional-event": "has a value only within an event tree",
}
_UNITS = frozenset({"bool", "int", "float", "demands", "hours", "hours-1"})
_UNCONVERTED_UNITS = frozenset({"years", "years-1", "fit"})


class DeferredRefusal(NamedTuple):
    """Stands for a value that we can't follow, and for all that is computed from it."""

    element: Element
    cause: str


def truth_of(element: Element) -> bool:
    """The value of a `<constant>` or a `<bool>`."""
    written = element.get("value", "").strip()
    if written.lower() not in _TRUTHS:
        raise ModelError(f"<{element.tag}> has the value {written[:60]!r}; give true or false")
    return _TRUTHS[written.lower()]


class Expressions:
    """Evaluates expressions on demand, each once."""

    def __init__(self, definitions: Definitions, given: Mapping[Definition, Fraction], keep: bool = False) -> None:
        """`given` has the values that the caller puts in place of those of some parameters.

        With `keep`, the parameters and the random deviates become `Parameter`s.
        """
        self._keep, self._names = keep, {parameter.name for parameter in definitions.of_kind[DefinitionKind.PARAMETER]}
        self._definitions, self._documents = definitions, definitions.documents
        self._allowance = ArithmeticAllowance()
        self._values: dict[Element, Quantity | DeferredRefusal] = {
            parameter.body: Parameter(parameter.name, value) if keep and type(value) is Fraction else value
            for parameter, value in given.items()
            if parameter.body is not None
        }
        self._owners: dict[Element, Definition] = {}
        self._arguments: dict[Element, Sequence[Element]] = {}
        self._laws: dict[str | None, Bernoulli] = {}
        self._rest_on_histogram: set[Element] = set()
        self.doubts: dict[str, Element] = {}
        """Each choice of reading that was made, with the first place where."""
        for parameter in definitions.of_kind[DefinitionKind.PARAMETER]:
            self._check_unit(parameter.element, parameter)
            if parameter.body is not None:
                self._link(parameter.body, parameter)
        self._evaluate(self._arguments)

    def value_of(self, expression: Element, owner: Definition) -> Quantity | DeferredRefusal:
        """Raises `ParseError` if the expression, which stands in the definition `owner`, is malformed."""
        self._link(expression, owner)
        self._evaluate([expression])
        return self._values[expression]

    def basic_event(self, event: Definition) -> Block | DeferredRefusal:
        """The event's part. One without an expression has no lifetime."""
        body = event.body
        if body is None:
            return Component(event.name)
        if body.tag == "float" and (law := self._laws.get(body.get("value"))):  # most events of most models
            return Component(event.name, law)
        try:
            value = self._literal(body) if body.tag == "float" else self.value_of(body, event)
            block = value if isinstance(value, DeferredRefusal) else event_with(value, event.name)
        except (ModelError, UnsupportedError) as error:
            return self.fail_or_defer(body, event, error)
        if body.tag == "float" and isinstance(block, Component) and isinstance(block.lifetime, Bernoulli):
            self._laws[body.get("value")] = block.lifetime
        return block

    def fail_or_defer(self, element: Element, owner: Definition, error: Exception) -> DeferredRefusal:
        """Raises `ParseError` for a fault, unless it may come of our reading of a histogram and not of the file."""
        cause = f'for "{owner.name}", {error}'
        if element in self._rest_on_histogram:
            return DeferredRefusal(element, f"{cause} ({_HISTOGRAM})")
        if isinstance(error, UnsupportedError):
            return DeferredRefusal(element, cause)
        self._documents.fail(element, cause)

    def _link(self, expression: Element, owner: Definition) -> None:
        """Find the arguments of each operation in an expression. That of a `<parameter>` is its definition's body."""
        pending = [expression]
        for element in pending:
            self._owners[element] = owner
            arguments = [] if element.tag in _OUTSIDE else self._children(element)
            pending += arguments
            if element.tag == "parameter":
                parameter = self._definitions.resolve(element, owner)
                self._check_unit(element, parameter)
                arguments = [] if parameter.body is None else [parameter.body]
            elif element.tag in MISSION_TIMES:
                self._check_unit(element, None)
            self._arguments[element] = arguments

    def _children(self, element: Element) -> list[Element]:
        if element.tag not in _PAIRS:
            return list(element)
        tag, where = _PAIRS[element.tag]
        children = list(element)
        for pair in children[where]:
            if pair.tag != tag:
                self._documents.fail(pair, f"<{element.tag}> takes a <{tag}> here, not <{pair.tag[:60]}>")
        children[where] = [half for pair in children[where] for half in pair]
        return children

    def _check_unit(self, element: Element, parameter: Definition | None) -> None:
        unit = element.get("unit", "").strip()
        if not unit:
            return
        defined = parameter.element.get("unit", unit).strip() if parameter else unit
        if parameter and defined != unit:
            self._documents.fail(element, f'"{parameter.name}" is used in {unit[:60]}, but defined in {defined[:60]}')
        if unit in _UNCONVERTED_UNITS:
            remark = f"a number in {unit} is taken as it stands, as SCRAM takes it; no unit is converted"
            self.doubts.setdefault(remark, element)
        elif unit not in _UNITS:
            known = ", ".join(sorted(_UNITS | _UNCONVERTED_UNITS))
            self._documents.fail(element, f"the unit {unit[:60]!r} is unknown; use one of {known}")

    def _evaluate(self, expressions: Iterable[Element]) -> None:
        def open_arguments(element: Element) -> Sequence[Element]:
            return () if element in self._values else self._arguments[element]

        def fail(element: Element, cause: str) -> NoReturn:
            self._documents.fail(element, cause)

        for element in inputs_first(expressions, open_arguments, lambda e: self._owners[e].name, fail, "operations"):
            if element not in self._values:
                arguments = self._arguments[element]
                if element.tag == "histogram" or not self._rest_on_histogram.isdisjoint(arguments):
                    self._rest_on_histogram.add(element)
                    self.doubts.setdefault(_HISTOGRAM, element)
                try:
                    result = self._apply(element, values := [self._values[other] for other in arguments])
                    if self._keep and not isinstance(result, DeferredRefusal):
                        result = self._kept(element, values, result)
                    self._values[element] = result
                except (ModelError, UnsupportedError) as error:
                    self._values[element] = self.fail_or_defer(element, self._owners[element], error)

    def _kept(self, element: Element, values: Sequence[Quantity | DeferredRefusal], result: Quantity) -> Quantity:
        """The result as a `Parameter`, if it is a deviate or the number that a parameter defines."""
        tag, owner = element.tag, self._owners[element]
        for lost in lost_in(tag, values, result):
            if lost.uncertainty is not None:
                raise UnsupportedError(f'<{tag}> can\'t keep the uncertain "{lost.name}"; load without keep_parameters')
            self.doubts.setdefault(
                f'in <{tag}> the parameter "{lost.name}" is only its value, and won\'t vary', element
            )
        is_parameter = owner.kind is DefinitionKind.PARAMETER and element is owner.body and tag != "bool"
        if is_random(tag) and isinstance(result, Fraction):
            law = uncertainty_of(tag, [plain(value) for value in values if isinstance(value, Fraction)])
            name = owner.name if is_parameter else unused_name(owner.name, self._names)
            return Parameter(name, result, uncertainty=law)
        return Parameter(owner.name, result) if is_parameter and type(result) is Fraction else result

    def _apply(self, element: Element, values: list[Quantity | DeferredRefusal]) -> Quantity | DeferredRefusal:
        tag = element.tag
        if tag in ("float", "int", "bool"):
            return self._literal(element)
        if tag == "parameter":
            return values[0]
        if tag in ("ite", "switch"):
            return _chosen(values)
        if tag in _OUTSIDE:
            raise UnsupportedError(f"<{tag}> {_OUTSIDE[tag]}; put a number in its place")
        if tag not in OPERATIONS and tag not in OPERATIONS_OVER_TIME:
            raise ModelError(f"<{tag[:60]}> is no expression")
        for value in values:
            if isinstance(value, DeferredRefusal):
                return value
            self._charge(value)
        if tag in OPERATIONS_OVER_TIME:
            result = OPERATIONS_OVER_TIME[tag](*values)
        elif any(isinstance(value, OverTime) for value in values):
            raise no_law(f"<{tag}> of a function of time")
        elif tag in KEEPING and any(isinstance(value, Expression) for value in values):
            result = KEEPING[tag](*values)
        else:
            result = bounded(Fraction(OPERATIONS[tag](*(plain(v) for v in values if isinstance(v, Fraction)))))
        self._charge(result)
        return result

    def _charge(self, value: Quantity) -> None:
        for number in (value.offset, value.slope) if isinstance(value, OverTime) else (value,):
            self._allowance.spend_on(number)

    def _literal(self, element: Element) -> Fraction:
        if element.tag == "bool":
            return Fraction(truth_of(element))
        written = element.get("value", "").strip()
        if not _NUMBERS[element.tag].fullmatch(written):
            form = "a whole number" if element.tag == "int" else "a finite number with a decimal point, such as 1.5e-3"
            raise ModelError(f"<{element.tag}> has the value {written[:60]!r}; give {form}")
        number = exact(written, f"<{element.tag}>")
        self._allowance.spend_on(number)
        return number


_HISTOGRAM = (
    "a <histogram> is read as the specification has it, each bin with a value that its width weighs; "
    "SCRAM takes that number for the bin's weight, and gets another mean"
)


def _chosen(values: list[Quantity | DeferredRefusal]) -> Quantity | DeferredRefusal:
    """From a condition and a value for each case, and a last value for when none holds."""
    for condition, value in zip(values[:-1:2], values[1::2]):
        if isinstance(condition, OverTime):
            raise no_law("a condition on the mission time")
        if isinstance(condition, DeferredRefusal):
            return condition
        if plain(condition):
            return value
    return values[-1]
