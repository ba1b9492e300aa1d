"""A fault tree as its file states it, in either format, and the checks that it is one."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import NamedTuple, NoReturn

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError, ParseError
from drbd_dsl.formats.expressions import evaluate
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.exact import non_negative, proportion, text

MAX_ELEMENTS = 100_000
MAX_DEPTH = 10_000

SPARES = frozenset({"wsp", "csp", "hsp"})
CONSTRAINTS = frozenset({"seq", "mutex"})
NO_OUTPUT = CONSTRAINTS | {"fdep"}
GATES = SPARES | NO_OUTPUT | {"and", "or", "vot", "pand", "pand-excl", "por", "por-excl"}

_REFUSED = {
    "repair": ("repair", 0),
    "cov": ("imperfect coverage", None),
    "res": ("restoration", 0),
    "repl": ("replication", 1),
}
"""What each attribute stands for, and the value, if tools agree on one, at which it does nothing."""
_LAWS = "lambda=, lambda= with phases=, rate= with shape=, mean= with stddev=, or prob="
ATTRIBUTES = frozenset({"lambda", "phases", "rate", "shape", "mean", "stddev", "prob", "dorm", "interval", *_REFUSED})


class Element(NamedTuple):
    name: str
    kind: str
    """One of `GATES`, or "event"."""
    inputs: tuple[str, ...] = ()
    number: Fraction | None = None
    """An event's dormancy, how many failures a vote takes, or the chance that a dependency acts."""
    law: Lifetime | None = None
    place: int = 0
    """Where it is written, in whatever terms its tree's `line_of` takes."""


class Tree:
    """Filled by a reader, statement by statement. A `ModelError` from here lacks only the file and the line."""

    def __init__(self, path: str, line_of: Callable[[int], int], values: Mapping[str, Fraction]) -> None:
        self.path, self.line_of, self.values = path, line_of, values
        self.top = ""
        self.elements: dict[str, Element] = {}
        self.parameters: dict[str, Fraction | None] = {}
        self.doubts: dict[str, dict[str, None]] = {}
        self._events: dict[tuple[tuple[str, str], ...], tuple[Lifetime, Fraction | None]] = {}

    def fail(self, place: int, cause: object) -> NoReturn:
        raise ParseError(f"{self.path}:{self.line_of(place)}: {cause}") from None

    def doubt(self, name: str, remark: str) -> None:
        """Note a choice of reading. Each remark makes one warning, with the names in place of its {}."""
        self.doubts.setdefault(remark, {})[name] = None

    def warnings(self) -> list[str]:
        return [
            f"{self.path}:{self.line_of(self.elements[next(iter(names))].place)}: "
            + remark.replace("{}", listed(list(names), 5), 1)
            for remark, names in self.doubts.items()
        ]

    def fatal(self) -> set[str]:
        """The elements that only `or` gates part from the top. What follows on their failure comes too late."""
        elements = self.elements
        return set(postorder([self.top], lambda name: elements[name].inputs if elements[name].kind == "or" else ()))

    def declare(self, name: str) -> None:
        if not name.isidentifier():
            raise ModelError(f"the parameter {name[:60]!r} needs a name of letters, digits and _")
        self.parameters[name] = self.values.get(name)

    def add(self, element: Element) -> None:
        name = element.name
        if name in self.elements:
            raise ModelError(f'"{name}" is defined twice, first on line {self.line_of(self.elements[name].place)}')
        if not name:
            raise ModelError("a name is empty")
        if len(self.elements) >= MAX_ELEMENTS:
            raise ModelError(f"the tree is past the limit of {MAX_ELEMENTS:,} gates and events")
        self.elements[name] = element

    def add_gate(self, name: str, kind: str, inputs: tuple[str, ...], written: str | None, place: int) -> None:
        """`written` is the threshold of a vote, or the probability of a dependency."""
        if len(inputs) < 1 + (kind == "fdep"):
            raise ModelError(f'"{name}" needs {"a trigger and a dependent" if kind == "fdep" else "inputs"}')
        if kind not in ("and", "or", "fdep") and len(set(inputs)) < len(inputs):
            raise ModelError(f'"{name}" lists an input twice; give each part a name of its own')
        number = None
        if written is not None:
            what = f'the {"threshold" if kind == "vot" else "probability"} of "{name}"'
            number = evaluate(written, self.parameters, what)
            if kind != "vot":
                proportion(number, what)
            elif number.denominator > 1 or not 1 <= number <= len(inputs):
                raise ModelError(f"{what} is {text(number)}; give a whole number from 1 to its {len(inputs)} inputs")
        self.add(Element(name, kind, inputs, number, None, place))

    def add_event(self, name: str, attributes: tuple[tuple[str, str], ...], place: int) -> None:
        known = self._events.get(attributes)
        if known is None:
            known = self._events[attributes] = self._read_event(name, attributes)
        self.add(Element(name, "event", (), known[1], known[0], place))

    def _read_event(self, name: str, attributes: tuple[tuple[str, str], ...]) -> tuple[Lifetime, Fraction | None]:
        given: dict[str, Fraction] = {}
        for key, written in attributes:
            if key in given:
                raise ModelError(f'"{name}" has {key}= twice; is a ; missing?')
            if key not in ATTRIBUTES:
                raise ModelError(f'"{name}" has the unknown attribute {key[:60]}=; an event takes dorm= and {_LAWS}')
            given[key] = evaluate(written, self.parameters, f'{key} of "{name}"')
            if key in _REFUSED and given[key] != _REFUSED[key][1]:
                raise ModelError(f'"{name}" has {key}={written}, but {_REFUSED[key][0]} is not supported')
        dormancy = non_negative(given["dorm"], f'dorm of "{name}"') if "dorm" in given else None
        try:
            return _law({key: given[key] for key in given.keys() - {"dorm", "interval", *_REFUSED}}), dormancy
        except ModelError as error:
            raise ModelError(f'for "{name}", {error}') from None

    def close(self, top: str, place: int) -> None:
        """Check the whole, and take dependencies and constraints out of the gates that list them as inputs."""
        self.top, elements = top, self.elements
        if top not in elements or elements[top].kind in NO_OUTPUT:
            self.fail(place, f'the top level "{top}" {"has no output" if top in elements else "is not defined"}')
        unknown = [str(name) for name in self.values if name not in self.parameters]
        if unknown:
            declared = listed(list(self.parameters)) or "none"
            raise ModelError(f"{self.path} has no parameter {listed(unknown)}; it declares {declared}")
        silent = {name for name, element in elements.items() if element.kind in NO_OUTPUT}
        gates = [element for element in elements.values() if element.inputs]
        for gate in gates:
            for name in gate.inputs:
                if name not in elements:
                    hint = "; is a ; missing before it?" if name.lower() in GATES else ""
                    self.fail(gate.place, f'"{name}", an input of "{gate.name}", is not defined{hint}')
            if not silent.isdisjoint(gate.inputs):
                kept = tuple(name for name in gate.inputs if name not in silent)
                if gate.name in silent or len(kept) < (gate.number or 1):
                    names = listed([name for name in gate.inputs if name in silent])
                    self.fail(gate.place, f'"{gate.name}" needs inputs that can fail, but {names} has no output')
                elements[gate.name] = gate._replace(inputs=kept)
        self._check_depth([gate.name for gate in gates])

    def _check_depth(self, gates: list[str]) -> None:
        inputs = {name: element.inputs for name, element in self.elements.items()}
        depth: dict[str, int] = {}
        for name in postorder(gates, inputs.__getitem__):
            try:
                depth[name] = 1 + max(map(depth.__getitem__, inputs[name])) if inputs[name] else 0
            except KeyError as error:
                cause = f'a cycle: "{name}" has the input "{error.args[0]}", which leads back to it'
                self.fail(self.elements[name].place, cause)
            if depth[name] > MAX_DEPTH:
                self.fail(self.elements[name].place, f'"{name}" is past the limit of {MAX_DEPTH:,} gates in depth')


def _law(given: dict[str, Fraction]) -> Lifetime:
    match sorted(given):
        case ["lambda"]:
            return Exponential(non_negative(given["lambda"], "lambda"))
        case ["lambda", "phases"]:
            rate, phases = non_negative(given["lambda"], "lambda"), given["phases"]
            if phases.denominator > 1 or phases < 1:
                raise ModelError(f"phases is {text(phases)}; give a whole number that is 1 or more")
            return Gamma(shape=phases, scale=1 / rate) if rate and phases > 1 else Exponential(rate)
        case ["rate", "shape"]:
            return Weibull(shape=given["shape"], scale=given["rate"])
        case ["mean", "stddev"]:
            return LogNormal(mu=given["mean"], sigma=given["stddev"])
        case ["prob"]:
            return Bernoulli(proportion(given["prob"], "prob"))
        case keys:
            raise ModelError(f"{' with '.join(f'{key}=' for key in keys) or 'nothing'} is not a lifetime; give {_LAWS}")
