"""A fault tree in the making, in a form that Storm reads too."""

import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.tree import NO_OUTPUT, SPARES, Element
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential

FAILED, SAFE = "always failed", "never failed"
"""Inputs that stand for the constants. No element has a space in its name."""

_HOT = Fraction(1)
_AT_START = 1


def _readable(name: str) -> str:
    """Storm splits a name at its spaces, and reads what is left as a regular expression."""
    return re.sub(r"[^\w.-]+", "_", unicodedata.normalize("NFC", name))


class Draft:
    def __init__(self, parts: Mapping[str, Component]) -> None:
        self.top = ""
        self.elements: dict[str, Element] = {}
        self._taken = {name for name in parts if _readable(name) == name}
        self._counts = Counter[str]()
        self.names = {name: name if _readable(name) == name else self._fresh(_readable(name)) for name in parts}
        """The event for each part."""
        self._sources = {FAILED: _AT_START, SAFE: 0}
        """A bit for each event whose failure can be that of the element."""
        for name, part in parts.items():
            event = self.names[name]
            self.elements[event] = Element(event, "event", (), _HOT, part.lifetime)
            self._sources[event] = _AT_START if type(part.lifetime) is Bernoulli else 1 << len(self._sources)
        self._gates: dict[tuple[object, ...], str] = {}
        self._mains: set[str] = set()
        self._waits: dict[str, list[tuple[Fraction, str]]] = {}

    def warnings(self) -> list[str]:
        renamed = [name for name, event in self.names.items() if name != event]
        found = []
        if renamed:
            events = listed([self.names[name] for name in renamed], 5)
            found.append(f"{listed(renamed, 5)} is written as {events}, since Storm reads no other kind of name")
        if any(element.kind.endswith("-excl") for element in self.elements.values()):
            found.append("it has pand-excl or por-excl on inputs that can tie, and stormpy 2.0 would count those ties")
        return found

    def can_tie(self, x: str, y: str) -> bool:
        return bool(self._sources[x] & self._sources[y])

    def gate(self, kind: str, inputs: Sequence[str], failures: int | None = None) -> str:
        key = (kind, failures, *inputs)
        if key not in self._gates:
            seen: dict[str, None] = {}
            for name in inputs:  # only `and` and `or` may list an input twice
                seen[self._add("G", "or", [name]) if name in seen and kind not in ("and", "or") else name] = None
            self._gates[key] = self._add("G", kind, list(seen), failures)
        return self._gates[key]

    def pool(self, mains: Sequence[str], spares: Sequence[str], dormancy: Fraction) -> list[str]:
        """A spare gate for each main."""
        spares = [self._add("G", "or", [name]) if name in (FAILED, SAFE) else name for name in spares]
        for name in postorder(spares, self._inputs):
            if name in self.elements and self.elements[name].law:
                self.elements[name] = self.elements[name]._replace(number=dormancy)
        gates = []
        for main in mains:
            gates.append(
                self._spare_gate(self._add("G", "or", [main]) if main in self._mains else main, spares, dormancy)
            )
            self._mains.add(main)
        return gates

    def wait(self, parts: Sequence[str], speed: Fraction, until: str) -> None:
        """These parts age at `speed`, times that of their other waits, from the start until that failure."""
        for name in parts if speed != 1 and until != FAILED else ():
            if self._sources[self.names[name]] != _AT_START:
                self._waits.setdefault(self.names[name], []).append((speed, until))

    def close(self, top: str) -> None:
        relays = {}
        for event, waits in self._waits.items():
            gated = []
            for speed, until in waits:
                if speed or event in postorder([until], self._inputs):
                    gated.append((speed, until))
                else:
                    self._add("Order", "seq", [until, event])
            if gated:
                relays[event] = self._hold(event, gated)
        self.top = self._add("System", "or", [top])
        self._anchor()
        for name, element in self.elements.items():
            held = element.inputs[-1:] if element.kind in SPARES or element.kind == "seq" else ()
            inputs = [
                other if other in held or relays.get(other) in element.inputs else relays.get(other, other)
                for other in element.inputs
            ]
            self.elements[name] = element._replace(inputs=tuple(inputs))
        self._tidy()

    def _hold(self, event: str, waits: list[tuple[Fraction, str]]) -> str:
        """Make the event the spare of a gate of its own, and return another event that fails with it.

        A spare that other gates watch would be active from the start, so they watch the other event.
        """
        if len(waits) > 1:
            raise UnsupportedError(
                f'Galileo has one dorm= for each event, but "{event}" waits at several speeds; '
                "of spares that are nested, let at most one be warm"
            )
        ((speed, until),) = waits
        self.elements[event] = self.elements[event]._replace(number=speed)
        call, relay = self._event(f"{event}_needed", SAFE), self._event(f"{event}_failed", SAFE)
        self._spare_gate(call, [event], speed)
        self._add("Relay", "fdep", [until, call])
        self._add("Relay", "fdep", [event, relay])
        return relay

    def _anchor(self) -> None:
        """A spare gate that is joined to its own main is only active if it is also joined to the top."""
        below = set(postorder([self.top], self._inputs))
        watched = [element.inputs[0] for element in self.elements.values() if element.kind in NO_OUTPUT]
        loose = [name for name in dict.fromkeys(watched) if name not in below and self._inputs(name)]
        if any(name in self._mains for name in postorder(loose, self._inputs)):
            top = self.elements[self.top]
            self.elements[top.name] = top._replace(inputs=(*top.inputs, self._add("G", "and", [SAFE, *loose])))

    def _tidy(self) -> None:
        """Keep what is used, from the top down, with each chain of `and` or of `or` as one gate."""
        elements = self.elements
        rules = [name for name, element in elements.items() if element.kind in SPARES | NO_OUTPUT]
        used = [name for name in postorder([self.top, *rules], self._inputs) if self._inputs(name)]
        uses = Counter(other for name in used for other in self._inputs(name))
        merged: set[str] = set()
        gates: dict[str, Element] = {}
        for gate in (elements[name] for name in reversed(used) if name not in merged):

            def inner(name: str, gate: Element = gate) -> Sequence[str]:
                if gate.kind not in ("and", "or") or uses[name] > 1 or name not in elements:
                    return ()
                if elements[name].kind == gate.kind:
                    merged.add(name)
                return elements[name].inputs if name in merged else ()

            found = [name for name in postorder(gate.inputs, inner) if name not in merged]
            inputs = [self._event(_readable(name), name) if name in (FAILED, SAFE) else name for name in found]
            gates[gate.name] = gate._replace(inputs=tuple(inputs))
        # Rules stay in the order made, which is the order in which spare gates are served.
        order = [name for name in gates if gates[name].kind not in SPARES | NO_OUTPUT] + rules
        events = {name: element for name, element in elements.items() if element.law}
        self.elements = {self.top: gates[self.top]} | {name: gates[name] for name in order} | events

    def _inputs(self, name: str) -> tuple[str, ...]:
        return self.elements[name].inputs if name in self.elements else ()

    def _fresh(self, stem: str, *, numbered: bool = False) -> str:
        name = stem
        while name in self._taken or (numbered and name == stem):
            self._counts[stem] += 1
            name = f"{stem}{self._counts[stem]}"
        self._taken.add(name)
        return name

    def _event(self, stem: str, constant: str) -> str:
        name = self._fresh(stem)
        self.elements[name] = Element(name, "event", (), _HOT, Bernoulli(1) if constant == FAILED else Exponential(0))
        self._sources[name] = self._sources[constant]
        return name

    def _spare_gate(self, main: str, spares: Sequence[str], dormancy: Fraction) -> str:
        return self._add("Spare", "hsp" if dormancy == 1 else "wsp" if dormancy else "csp", [main, *spares])

    def _add(self, stem: str, kind: str, inputs: Sequence[str], failures: int | None = None) -> str:
        name = self._fresh(stem, numbered=stem != "System")
        self.elements[name] = Element(name, kind, tuple(inputs), Fraction(failures) if failures else None)
        self._sources[name] = 0
        for cause in inputs[-1:] if kind.startswith("pand") else inputs[:1] if kind.startswith("por") else inputs:
            self._sources[name] |= self._sources[cause]
        return name
