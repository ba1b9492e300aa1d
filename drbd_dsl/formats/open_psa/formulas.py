"""Gates and their formulas: the checks on their structure, and their terms.

An event is true once it has failed, so `or` is series and `and` is parallel. Negation has a meaning only for a
formula whose truth is settled at time 0. Then NOT x is `ALWAYS << x`: it fails at 0 exactly if x never does.
"""

from collections.abc import Mapping, Sequence
from functools import reduce
from typing import NoReturn
from xml.etree.ElementTree import Element

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Component, KOfN, Operation, Operator, walk
from drbd_dsl.formats.gate_terms import earliest, latest, under_gate_name
from drbd_dsl.formats.limits import MAX_INPUTS, inputs_first
from drbd_dsl.formats.open_psa.definitions import Definition, DefinitionKind, Definitions
from drbd_dsl.formats.open_psa.expressions import DeferredRefusal
from drbd_dsl.formats.open_psa.grammar import CONNECTIVES
from drbd_dsl.lifetimes.laws import Bernoulli

_REFERENCES = frozenset({"event", "gate", "basic-event", "house-event"})
_COUNTING = frozenset({"atleast", "cardinality", "xor", "iff"})
"""The connectives whose value changes if an argument is listed twice."""


class Formulas:
    """The graph of a model's gates. A formula nested in a gate is a node too, with a `Definition` made for it."""

    def __init__(self, definitions: Definitions) -> None:
        """Raises `ParseError` for an undefined input, a cycle, or a malformed formula, in any gate."""
        self._definitions, self._documents = definitions, definitions.documents
        self._inputs: dict[Definition, list[Definition]] = {}
        self.constants: list[Definition] = []
        """A house event for each `<constant>` that stands in a formula."""
        gates = definitions.of_kind[DefinitionKind.GATE]
        pending, count = list(gates), 0
        for gate in pending:
            self._inputs[gate] = inputs = self._read_inputs(gate, pending)
            count += len(inputs)
            if count > MAX_INPUTS:
                self._fail(gate, f"the model is past the limit of {MAX_INPUTS:,} inputs of gates")
        self._order = self._below(gates)
        used = {other for inputs in self._inputs.values() for other in inputs}
        self.tops = [gate for gate in gates if gate not in used]
        """The gates that no other uses."""

    def _fail(self, gate: Definition, cause: str) -> NoReturn:
        self._documents.fail(gate.element, cause)

    def _below(self, gates: Sequence[Definition]) -> list[Definition]:
        return inputs_first(gates, lambda node: self._inputs.get(node, ()), lambda node: node.name, self._fail)

    def _read_inputs(self, gate: Definition, nested: list[Definition]) -> list[Definition]:
        """Resolve the arguments of a gate's connective. Those that are formulas themselves are added to `nested`."""
        formula, resolve = _formula_of(gate), self._definitions.resolve
        inputs = []
        for argument in formula if formula.tag in CONNECTIVES else [formula]:
            if argument.tag in _REFERENCES:
                inputs.append(resolve(argument, gate))
            elif argument.tag in CONNECTIVES:
                nested.append(Definition(DefinitionKind.GATE, gate.name, gate.prefix, argument, argument))
                inputs.append(nested[-1])
            elif argument.tag == "constant":
                self.constants.append(
                    Definition(DefinitionKind.HOUSE_EVENT, gate.name, gate.prefix, argument, argument)
                )
                inputs.append(self.constants[-1])
            else:
                known = ", ".join(sorted(CONNECTIVES))
                self._documents.fail(
                    argument, f'<{argument.tag[:60]}> in "{gate.name}" is no event, nor one of {known}'
                )
        if formula.tag in _COUNTING:
            self._bounds(gate, len(inputs))
            if len(set(inputs)) < len(inputs):
                self._fail(gate, f'<{formula.tag}> of "{gate.name}" lists an input twice; give each part its own name')
        return inputs if formula.tag == "imply" else list(dict.fromkeys(inputs))

    def _bounds(self, gate: Definition, count: int) -> tuple[int, int]:
        """The fewest and the most inputs that may be true, for `<atleast>` and `<cardinality>`."""
        formula = _formula_of(gate)
        written = formula.get("min", "0").strip(), formula.get("max", str(count)).strip()
        low, high = (int(number) if number.isdecimal() and len(number) < 10 else -1 for number in written)
        if not 0 <= low <= min(high, count):
            given = " ".join(f'{key}="{value[:60]}"' for key, value in formula.items())
            self._fail(gate, f'"{gate.name}" has {given}; give whole numbers in order, from 0 to its {count} inputs')
        return low, high

    def term_of(self, top: Definition, events: Mapping[Definition, Block | DeferredRefusal]) -> Block:
        """The term of a gate, given those of all events. Raises `UnsupportedError` if it needs what has no term."""
        terms: dict[Definition, Block] = {}
        negation = _Negation()
        for node in self._order if self.tops == [top] else self._below([top]):
            if node in events:
                event = events[node]
                if isinstance(event, DeferredRefusal):
                    self._documents.refuse(*event)
                terms[node] = node.with_label(event)
                continue
            try:
                term = self._connect(node, [terms[other] for other in self._inputs[node]], negation)
            except _NotConstant as error:
                self._documents.refuse(_formula_of(node), f'<{_formula_of(node).tag}> in "{node.name}" {error}')
            is_nested = node.element is node.body
            terms[node] = term if is_nested else under_gate_name(node.name, term)
        return terms[top]

    def _connect(self, gate: Definition, inputs: list[Block], negation: "_Negation") -> Block:
        match _formula_of(gate).tag:
            case "and":
                return latest(inputs)
            case "not" | "nor":
                return negation.of(earliest(inputs))
            case "nand":
                return negation.of(latest(inputs))
            case "imply":
                return earliest([negation.of(inputs[0]), inputs[1]])
            case "xor":
                return reduce(negation.exclusive_or, inputs)
            case "iff":
                return reduce(lambda x, y: negation.of(negation.exclusive_or(x, y)), inputs)
            case "atleast" | "cardinality":
                low, high = self._bounds(gate, len(inputs))
                return latest([_at_least(low, inputs), negation.of(_at_least(high + 1, inputs))])
            case _:  # `or`, or a single event in place of a formula
                return earliest(inputs)


def _formula_of(gate: Definition) -> Element:
    return gate.element if gate.body is None else gate.body


def _at_least(failures: int, inputs: list[Block]) -> Block:
    """Fails when this many inputs have. Those that are constants are counted here, and left out."""
    failures -= sum(block is ALWAYS for block in inputs)
    inputs = [block for block in inputs if block is not ALWAYS and block is not NEVER]
    if not 0 < failures <= len(inputs):
        return ALWAYS if failures <= 0 else NEVER
    if failures in (1, len(inputs)):
        return earliest(inputs) if failures == 1 else latest(inputs)
    return KOfN(len(inputs) - failures + 1, tuple(inputs))


class _NotConstant(Exception):
    """A negation has reached a part whose probability is not a constant."""


class _Negation:
    """Negates terms, once it has seen that all their parts fail at time 0 or never."""

    def __init__(self) -> None:
        self._constant: dict[int, Block] = {}
        """The terms seen to be so, by id."""

    def of(self, term: Block) -> Block:
        if term is ALWAYS or term is NEVER:
            return NEVER if term is ALWAYS else ALWAYS
        for inner in walk(term, lambda inner: () if id(inner) in self._constant else inner._operands):
            if isinstance(inner, Component) and not isinstance(inner.lifetime, Bernoulli):
                why = "has no probability" if inner.lifetime is None else "depends on time"
                raise _NotConstant(
                    f'negates "{inner.name}", which {why}; negation is supported only over constant probabilities'
                )
            self._constant[id(inner)] = inner
        return Operation(Operator.BEFORE, ALWAYS, term)

    def exclusive_or(self, x: Block, y: Block) -> Block:
        return earliest([latest([x, self.of(y)]), latest([self.of(x), y])])
