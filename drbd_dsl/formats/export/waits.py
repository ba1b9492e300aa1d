"""Waiting, in the gates that Galileo has: a spare gate, a `seq`, or a spare gate that dependencies tie to the rest."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.terms import NEVER
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.export.draft import FAILED, SAFE, Draft, DraftNode, inputs_of
from drbd_dsl.formats.tree import NO_OUTPUT, SPARES, ElementKind
from drbd_dsl.lifetimes.laws import Bernoulli


class _Wait(NamedTuple):
    """Ageing at this speed, from time 0 until that failure."""

    speed: Fraction
    until: DraftNode


class Waits:
    """Adds the gates that slow events down to a draft."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._mains: set[DraftNode] = set()
        self._waits: dict[DraftNode, list[_Wait]] = {}

    def pool(self, mains: Sequence[DraftNode], spares: Sequence[DraftNode], dormancy: Fraction) -> list[DraftNode]:
        """A spare gate for each main."""
        spares = [self._through_gate(spare) if spare in (FAILED, SAFE) else spare for spare in spares]
        for node in postorder(spares, inputs_of):
            if node not in (FAILED, SAFE):
                node.dormancy = dormancy
        gates = []
        for main in mains:  # no two gates may start with one element
            gates.append(self._spare_gate(self._through_gate(main) if main in self._mains else main, spares, dormancy))
            self._mains.add(main)
        return gates

    def add(self, parts: Iterable[str], speed: Fraction, until: DraftNode) -> None:
        """These parts age at `speed`, times that of their other waits, from the start until that failure."""
        if speed != 1 and until is not FAILED:
            for event in map(self._draft.parts.__getitem__, parts):
                if not isinstance(event.event_data.law, Bernoulli):
                    self._waits.setdefault(event, []).append(_Wait(speed, until))

    def close(self, top: DraftNode) -> DraftNode:
        """Make the gates for all that was given to `add`. Returns the top, which may have changed."""
        relays: dict[DraftNode, DraftNode] = {}
        for event, waits in self._waits.items():
            needing_a_gate = []
            for wait in waits:
                if wait.speed or event in postorder([wait.until], inputs_of):
                    needing_a_gate.append(wait)
                else:
                    self._draft.new_gate(ElementKind.SEQUENCE, [wait.until, event], "Order")
            if needing_a_gate:
                relays[event] = self._hold(event, needing_a_gate)
        top = self._anchored(top)
        for gate in self._draft.gates if relays else ():
            _watch_relays(gate, relays)
        return relays.get(top, top)

    def _hold(self, event: DraftNode, waits: list[_Wait]) -> DraftNode:
        """Make the event the spare of a gate of its own, and return its relay: another event that fails with it.

        A spare that other gates watch would be active from the start, so they are to watch the relay.
        """
        if len(waits) > 1:
            raise UnsupportedError(
                f'Galileo has one dorm= for each event, but "{event.name}" waits at several speeds; '
                "of spares that are nested, let at most one be warm"
            )
        ((event.dormancy, until),) = waits
        call = self._draft.new_event(f"{event.name}_needed", NEVER)
        relay = self._draft.new_event(f"{event.name}_failed", NEVER)
        self._spare_gate(call, [event], event.dormancy)
        self._draft.new_gate(ElementKind.DEPENDENCY, [until, call], "Relay")
        self._draft.new_gate(ElementKind.DEPENDENCY, [event, relay], "Relay")
        return relay

    def _anchored(self, top: DraftNode) -> DraftNode:
        """A spare gate that is joined to its own main is active only if it is also joined to the top.

        So what only a rule watches is put under the top too, by a gate that never fails.
        """
        watched = dict.fromkeys(gate.inputs[0] for gate in self._draft.gates if gate.kind in NO_OUTPUT)
        below_top = set(postorder([top], inputs_of)) if watched else set()
        loose = [node for node in watched if node not in below_top and node.inputs]
        if self._mains.isdisjoint(postorder(loose, inputs_of)):
            return top
        return self._draft.new_gate(ElementKind.OR, [top, self._draft.new_gate(ElementKind.AND, [SAFE, *loose])])

    def _through_gate(self, node: DraftNode) -> DraftNode:
        return self._draft.new_gate(ElementKind.OR, [node])

    def _spare_gate(self, main: DraftNode, spares: Sequence[DraftNode], dormancy: Fraction) -> DraftNode:
        kinds = {Fraction(0): ElementKind.COLD_SPARE, Fraction(1): ElementKind.HOT_SPARE}
        return self._draft.new_gate(kinds.get(dormancy, ElementKind.WARM_SPARE), [main, *spares], "Spare")


def _watch_relays(gate: DraftNode, relays: dict[DraftNode, DraftNode]) -> None:
    """Put relays in place of their events, but not in a gate that holds the event back, nor in one that relays it."""
    if gate.kind is ElementKind.DEPENDENCY and relays.get(gate.inputs[0]) is gate.inputs[1]:
        return
    watched = len(gate.inputs) - (gate.kind in SPARES or gate.kind is ElementKind.SEQUENCE)
    gate.inputs = [*(relays.get(node, node) for node in gate.inputs[:watched]), *gate.inputs[watched:]]
