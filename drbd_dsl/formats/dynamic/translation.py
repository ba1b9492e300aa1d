"""A fault tree as a term: each element becomes an equation for its time of failure, and those are solved."""

from collections import Counter
from fractions import Fraction

from drbd_dsl.algebra.terms import Block, Spared
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.formats.dynamic.constraints import (
    blocked_periods,
    define_race,
    held_back_inputs,
    put_off,
    sands_that_share,
)
from drbd_dsl.formats.dynamic.equations import (
    END,
    START,
    EquationKind,
    Equations,
    Period,
    Slowdown,
    UnknownTime,
    all_of,
    any_of,
    voting,
)
from drbd_dsl.formats.dynamic.repairs import with_repair_checked
from drbd_dsl.formats.dynamic.solving import EquationSolver
from drbd_dsl.formats.dynamic.spare_gates import SpareGates
from drbd_dsl.formats.dynamic.spare_modules import SpareModules
from drbd_dsl.formats.dynamic.waves import Waves
from drbd_dsl.formats.gate_terms import earliest, latest
from drbd_dsl.formats.tree import CONSTRAINTS, NO_OUTPUT, SPARES, ElementKind, FaultTree, TreeElement

_STOPPED = Fraction(0)
_STEPS_PER_ELEMENT = 5
"""What writing the equations once more costs: about one visit in each stage."""
_CONTEST = "{} may be due to fail at the same instant as what excludes it; such ties go by the order written"


def translate(tree: FaultTree) -> Block:
    """The term of the top level, in which the gates keep their names. Choices of reading are noted in the tree.

    Raises `UnsupportedError` for a tree that is too tangled, or in which repair would be misread.
    """
    equations = Equations(tree.path)
    gates = [element for element in tree.elements.values() if element.kind in SPARES]
    modules = SpareModules(tree, gates, equations) if gates else None
    spelled_out: set[str] = set()
    while True:  # `shared_spares` is tried first, and given up for spares that turn out to be in a cycle or a tie
        equations.comparisons.clear()
        system = _TreeEquations(tree, equations, modules, spelled_out)
        waves = Waves(equations)
        decided_by_waves = system.spare_gates.decided_by_waves(waves) if system.spare_gates else set()
        if system.forced:
            system.doubt_contests(waves)
            waves.refine()
        solver = EquationSolver(equations, system.times[tree.top])
        pooled = system.spare_gates.pooled if system.spare_gates else {}
        unfit = {spare for time, spare in pooled.items() if spare in decided_by_waves or time in solver.cyclic}
        if not unfit:
            break
        spelled_out |= unfit
        equations.spend(_STEPS_PER_ELEMENT * len(tree.elements))
    names = {time: name for name, time in system.times.items() if tree.elements[name].inputs}
    places = {time: tree.elements[name].place for name, time in system.forced.items()}
    block = solver.solve(names, places.__getitem__)
    return with_repair_checked(tree, block, system.spare_gates.whole_pools if system.spare_gates else ())


class _TreeEquations:
    """The equations of one tree."""

    def __init__(
        self, tree: FaultTree, equations: Equations, modules: SpareModules | None, spelled_out: set[str]
    ) -> None:
        self._tree, self._elements, self._equations = tree, tree.elements, equations
        self.times = {name: UnknownTime() for name, element in self._elements.items() if element.kind not in NO_OUTPUT}
        """When each element fails, from whatever cause."""
        self._own = dict(self.times)
        """When it would fail with no dependency or race acting on it. For most elements that is the same unknown."""
        self._sands_are_spares = False
        triggers = self._triggers()
        rules = self._rules()
        racing = self._define_races(rules, triggers)
        self._hold_back_dead_events(list(rules.values()), triggers)
        self.forced = {name: self._force(name, causes) for name, causes in triggers.items()}
        """When a dependency takes each of its dependents down."""
        for name, time in self._own.items():
            element = self._elements[name]
            if element.event is not None and time is not END:
                time.define_as_part(element.component())
            elif element.event is None and element.kind not in SPARES and name not in racing:
                self._define_gate(element, time)
        self.spare_gates = SpareGates(tree, modules, equations, self.times) if modules else None
        waits = self.spare_gates.define(self._own, spelled_out | self._constrained()) if self.spare_gates else {}
        self._contests: dict[str, tuple[UnknownTime, list[Period]]] = {}
        self._set_clocks(waits, list(rules.values()))

    def _below(self, head: str, through: ElementKind | None = None) -> list[str]:
        """An element and all below it, or only as far as gates of one kind lead."""

        def inputs(name: str) -> tuple[str, ...]:
            return self._elements[name].inputs if through in (None, self._elements[name].kind) else ()

        found = postorder([head], inputs)
        self._equations.spend(len(found))
        return found

    def _of_kind(self, *kinds: ElementKind) -> list[TreeElement]:
        return [element for element in self._elements.values() if element.kind in kinds]

    def _constrained(self) -> set[str]:
        """All that is under a constraint, or held back by a `sand`."""
        heads = [name for rule in self._of_kind(*CONSTRAINTS) for name in rule.inputs]
        heads += [name for sand in self._of_kind(ElementKind.SAND) for name in held_back_inputs(sand)]
        return set(postorder(heads, self._tree.inputs_of))

    def _triggers(self) -> dict[str, list[UnknownTime]]:
        """What takes each element down."""
        dependencies = self._of_kind(ElementKind.DEPENDENCY)
        fatal = self._tree.fatal() if dependencies else set()
        triggers: dict[str, list[UnknownTime]] = {}
        for dependency in dependencies:
            trigger, *dependents = dependency.inputs
            if trigger not in fatal:
                cause = self.times[trigger]
                if dependency.probability != 1:
                    draw = UnknownTime().define_as_part(dependency.component())
                    cause = UnknownTime().define(EquationKind.ONLY_IF, latest, (cause, draw), (cause,))
                for name in dependents:
                    triggers.setdefault(name, []).append(cause)
        return triggers

    def _rules(self) -> dict[str, TreeElement]:
        """The gates that hold events back. Where nothing else acts on its inputs, a `sand` is a cold spare instead."""
        rules = {rule.name: rule for rule in self._of_kind(*CONSTRAINTS, ElementKind.SAND)}
        if sands := [rule for rule in rules.values() if rule.kind is ElementKind.SAND]:
            sharing = sands_that_share(self._tree, sands)
            for name in sharing:
                self._tree.doubt(
                    name, "a later input of the sand {} has events that are used elsewhere; they wait there too"
                )
            self._sands_are_spares = not sharing and not self._of_kind(*SPARES, *NO_OUTPUT)
        return {} if self._sands_are_spares else rules

    def _define_races(self, rules: dict[str, TreeElement], triggers: dict[str, list[UnknownTime]]) -> set[str]:
        """Define each mutex that is a plain race, and take it out of `rules`. Returns the inputs of those."""
        mutexes = [rule for rule in rules.values() if rule.kind is ElementKind.MUTEX]
        watchers = Counter(name for rule in rules.values() for head in rule.inputs for name in self._below(head))
        racing: set[str] = set()
        for mutex in mutexes:
            below = [self._below(head, ElementKind.OR) for head in mutex.inputs]
            inside = [self._elements[name] for names in below for name in names]
            is_plain = all(element.kind in (ElementKind.OR, ElementKind.EVENT) for element in inside)
            if is_plain and not any(watchers[element.name] > 1 or element.name in triggers for element in inside):
                events = [[name for name in names if self._elements[name].event] for names in below]
                self._own |= define_race(self._equations, mutex.inputs, events, self.times)
                dead = [[name for name in names if self._elements[name].fails_only_at_start] for names in events]
                for names in [*filter(None, dead)][1:]:
                    self._tree.doubt(names[0], _CONTEST)
                racing.update(mutex.inputs)
                del rules[mutex.name]
        return racing

    def _hold_back_dead_events(self, rules: list[TreeElement], triggers: dict[str, list[UnknownTime]]) -> None:
        """An event with `prob=` has no clock to stop. Under a rule its failure counts as forced, to be put off."""
        for name in postorder((head for rule in rules for head in held_back_inputs(rule)), self._tree.inputs_of):
            if self._elements[name].fails_only_at_start and self._own[name] is self.times[name]:
                dead = UnknownTime().define_as_part(self._elements[name].component())
                triggers.setdefault(name, []).append(UnknownTime().define(EquationKind.FROM_START, earliest, (dead,)))
                self._own[name] = END

    def _force(self, name: str, causes: list[UnknownTime]) -> UnknownTime:
        """Let an element fail by itself or in the wave after any of these causes. Returns the time of the latter."""
        forced = UnknownTime().define(EquationKind.NEXT_WAVE, earliest, (any_of(causes),))
        if self._own[name] is not END:
            self._own[name] = UnknownTime()
        self.times[name].define(EquationKind.ANY, earliest, (self._own[name], forced))
        return forced

    def _define_gate(self, gate: TreeElement, time: UnknownTime) -> None:
        inputs = [self.times[name] for name in gate.inputs]
        match gate.kind:
            case ElementKind.PAND:
                time.define_as(self._equations.in_turn(inputs, EquationKind.AFTER_OR_WITH))
            case ElementKind.STRICT_PAND:
                time.define_as(self._equations.in_turn(inputs, EquationKind.AFTER))
            case ElementKind.POR:
                time.define_as(self._equations.before_or_with(inputs[0], any_of(inputs[1:])))
            case ElementKind.STRICT_POR:
                time.define_as(self._equations.before(inputs[0], any_of(inputs[1:])))
            case ElementKind.SAND if self._sands_are_spares and len(inputs) > 1:
                time.define(EquationKind.SPARED, _cold_chain, inputs)
            case _ if gate.kind is ElementKind.OR or gate.threshold == 1 or len(inputs) == 1:
                time.define(EquationKind.ANY, earliest, inputs)
            case ElementKind.VOTE if gate.threshold < len(inputs):
                time.define(EquationKind.VOTE, voting(gate.threshold), inputs)
            case _:  # `and`, a vote that needs all, or a `sand` whose events are held back one by one
                time.define(EquationKind.ALL, latest, inputs)

    def _set_clocks(self, waits: dict[str, Slowdown], rules: list[TreeElement]) -> None:
        """Slow the events that wait as spares, stop those that a rule holds back, and put off their forced failures."""
        blocked: dict[str, list[Period]] = {}
        for rule in rules:
            for name, periods in blocked_periods(self._tree, self._equations, rule, self.times, self.forced).items():
                blocked.setdefault(name, []).extend(periods)
        for name in waits | blocked:
            if self._elements[name].event is not None and self._own[name] is not END:
                self._own[name].slow_down(_paces(waits.get(name), blocked.get(name, [])))
            if name in self.forced and name in blocked:
                self._contests[name] = self.forced[name].inputs[0], blocked[name]
                put_off(self.forced[name], blocked[name], self._equations)

    def doubt_contests(self, waves: Waves) -> None:
        """Warn of the forced failures that may come at the very instant that a constraint starts to forbid them."""
        for name, (cause, periods) in self._contests.items():
            sources = waves.sources(cause)
            for period in periods:
                sources |= waves.sources(period.until) if period.until is not END else 0
            if any(waves.sources(period.start) & sources for period in periods if period.start is not START):
                self._tree.doubt(name, _CONTEST)


def _cold_chain(blocks: list[Block]) -> Block:
    return Spared(tuple(blocks[:1]), tuple(blocks[1:]), _STOPPED, 0)


def _paces(wait: Slowdown | None, blocked: list[Period]) -> list[Slowdown]:
    """An event's paces, with all the stops that begin at time 0 as one."""
    paces = [Slowdown(_STOPPED, period) for period in dict.fromkeys(blocked) if period.start is not START]
    ends = [period.until for period in blocked if period.start is START]
    if wait and wait.speed:
        paces.append(wait)
    elif wait:
        ends.append(wait.period.until)
    if ends:
        paces.append(Slowdown(_STOPPED, Period(START, all_of(ends)), is_sequence=wait is None))
    return paces
