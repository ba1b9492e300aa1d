"""A fault tree as a term: each element becomes an equation for its time of failure, and those are solved."""

from collections import Counter
from fractions import Fraction

from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.formats.dynamic.constraints import blocked_spells, define_race, put_off
from drbd_dsl.formats.dynamic.equations import (
    END,
    START,
    Equations,
    Spell,
    Time,
    all_of,
    any_of,
    earliest,
    latest,
    voting,
)
from drbd_dsl.formats.dynamic.solving import Solver
from drbd_dsl.formats.dynamic.spare_gates import SpareGates
from drbd_dsl.formats.dynamic.waves import Waves
from drbd_dsl.formats.tree import CONSTRAINTS, NO_OUTPUT, SPARES, Element, Tree
from drbd_dsl.lifetimes.laws import Bernoulli

_STOPPED = Fraction(0)
_CONTEST = "{} may be due to fail at the same instant as what excludes it; such ties go by the order written"


def translate(tree: Tree) -> tuple[Block, dict[str, Block]]:
    """The model, and the terms of those elements that it was built from."""
    gates = [element for element in tree.elements.values() if element.kind in SPARES]
    equations = Equations(tree.path)
    spares = SpareGates(tree, gates, equations) if gates else None
    tangled: set[str] = set()
    while True:  # `shared_spares` is tried first, and given up for spares that turn out to be in a cycle or a tie
        equations.comparisons.clear()
        system = _System(tree, equations, spares, tangled)
        waves = Waves(equations)
        late = spares.ties(waves, system.times) if spares else set()
        if system.forced:
            system.doubt_contests(waves)
            waves.refine()
        solver = Solver(equations, system.times[tree.top])
        found = {name for time, name in spares.pools.items() if name in late or time in solver.cyclic} if spares else ()
        if not found:
            break
        tangled.update(found)
        equations.spend(5 * len(tree.elements))
    ranks = {time: tree.elements[name].place for name, time in system.forced.items()}
    block = solver.solve(ranks.__getitem__)
    return block, {name: time.term for name, time in system.times.items() if hasattr(time, "term")}


class _System:
    """The equations of one tree."""

    def __init__(self, tree: Tree, equations: Equations, spares: SpareGates | None, tangled: set[str]) -> None:
        self._tree, self._equations, elements = tree, equations, tree.elements
        self.times = {name: Time() for name, element in elements.items() if element.kind not in NO_OUTPUT}
        rules = [element for element in elements.values() if element.kind in CONSTRAINTS]
        triggers = self._triggers()
        watchers = Counter(name for rule in rules for head in rule.inputs for name in self._below(head))
        races = {rule.name: events for rule in rules if (events := self._race(rule, watchers, triggers))}
        rules = [rule for rule in rules if rule.name not in races]

        own = dict(self.times)
        for name, events in races.items():
            own |= define_race(equations, elements[name].inputs, events, self.times)
            at_start = [[event for event in names if type(elements[event].law) is Bernoulli] for names in events]
            for names in [*filter(None, at_start)][1:]:
                tree.doubt(names[0], _CONTEST)
        racing = {head for name in races for head in elements[name].inputs if elements[head].inputs}
        held = (head for rule in rules for head in rule.inputs[rule.kind == "seq" :])
        for name in postorder(held, lambda name: elements[name].inputs):
            if type(elements[name].law) is Bernoulli and own[name] is self.times[name]:
                # It is dead from the start, unless a constraint puts that off.
                dead = Time().as_part(Component(name, elements[name].law))
                triggers.setdefault(name, []).append(Time().define("from start", earliest, (dead,)))
                own[name] = END
        self.forced = {name: Time().define("wave", earliest, (any_of(found),)) for name, found in triggers.items()}
        for name, wave in self.forced.items():
            own[name] = END if own[name] is END else Time()
            self.times[name].define("any", earliest, (own[name], wave))

        for name, time in own.items():
            element = elements[name]
            if element.law is None:
                if element.kind not in SPARES and name not in racing:
                    self._define_gate(element, time)
            elif time is not END:
                time.as_part(Component(name, element.law))
        waits = spares.define(self.times, own, tangled) if spares else {}
        blocked: dict[str, list[Spell]] = {}
        self._contests: dict[str, tuple[Time, list[Spell]]] = {}
        for rule in rules:
            for name, spells in blocked_spells(tree, equations, rule, self.times, self.forced).items():
                blocked.setdefault(name, []).extend(spells)
        for name in waits.keys() | blocked.keys():
            if elements[name].law is not None and own[name] is not END:
                _set_clock(own[name], waits.get(name), blocked.get(name, []))
            if name in self.forced and name in blocked:
                self._contests[name] = self.forced[name].inputs[0], blocked[name]
                put_off(self.forced[name], blocked[name], equations)

    def doubt_contests(self, waves: Waves) -> None:
        """Warn of the forced failures that may come at the very instant that a constraint starts to forbid them."""
        for name, (cause, spells) in self._contests.items():
            sources = waves.sources(cause)
            for spell in spells:
                sources |= waves.sources(spell.until) if spell.until is not END else 0
            starts = (spell.start for spell in spells if spell.start is not START)
            if any(waves.sources(start) & sources for start in starts):
                self._tree.doubt(name, _CONTEST)

    def _below(self, head: str, through: str | None = None) -> list[str]:
        elements = self._tree.elements
        found = postorder([head], lambda name: elements[name].inputs if through in (None, elements[name].kind) else ())
        self._equations.spend(len(found))
        return found

    def _triggers(self) -> dict[str, list[Time]]:
        """What takes each element down."""
        dependencies = [element for element in self._tree.elements.values() if element.kind == "fdep"]
        fatal = self._tree.fatal() if dependencies else set()
        triggers: dict[str, list[Time]] = {}
        for dependency in dependencies:
            if dependency.inputs[0] not in fatal:
                cause = self.times[dependency.inputs[0]]
                if dependency.number not in (None, 1):
                    draw = Time().as_part(Component(dependency.name, Bernoulli(dependency.number or 0)))
                    cause = Time().define("only if", latest, (cause, draw), (cause,))
                for name in dependency.inputs[1:]:
                    triggers.setdefault(name, []).append(cause)
        return triggers

    def _race(self, rule: Element, watchers: Counter[str], triggers: dict[str, list[Time]]) -> list[list[str]] | None:
        """The events under each input of a mutex, if those are `or`s of events on which nothing else acts."""
        if rule.kind != "mutex":
            return None
        elements, below = self._tree.elements, [self._below(head, "or") for head in rule.inputs]
        for name in (name for names in below for name in names):
            if watchers[name] > 1 or name in triggers or elements[name].kind not in ("or", "event"):
                return None
        return [[name for name in names if elements[name].law] for names in below]

    def _define_gate(self, gate: Element, time: Time) -> None:
        inputs = [self.times[name] for name in gate.inputs]
        failures = {"or": 1, "and": len(inputs)}.get(gate.kind) or int(gate.number or 0)
        if failures == 1:
            time.define("any", earliest, inputs)
        elif failures == len(inputs):
            time.define("all", latest, inputs)
        elif failures:
            time.define("vote", voting(failures), inputs)
        elif gate.kind.startswith("pand"):
            time.define("any", earliest, [self._equations.in_turn(inputs, ">=" if gate.kind == "pand" else ">")])
        else:
            first = self._equations.compare(inputs[0], "<=" if gate.kind == "por" else "<", any_of(inputs[1:]))
            time.define("any", earliest, [first])


def _set_clock(part: Time, wait: tuple[Fraction, Time] | None, blocked: list[Spell]) -> None:
    ends = [spell.until for spell in blocked if spell.start is START]
    paces = [(_STOPPED, *spell) for spell in dict.fromkeys(blocked) if spell.start is not START]
    if wait and wait[0]:
        paces.append((wait[0], START, wait[1]))
    elif wait:
        ends.append(wait[1])
    if ends:
        paces.append((_STOPPED, START, all_of(ends)))
    part.speeds = [speed for speed, _, _ in paces]
    part.inputs = [time for _, start, until in paces for time in (start, until)]
