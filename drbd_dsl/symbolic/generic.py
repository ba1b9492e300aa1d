"""A derivation in which every part has an unknown law of its own, written the way the paper writes it."""

import math
from collections.abc import Iterator
from typing import NoReturn

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.latex import latex_name
from drbd_dsl.algebra.printing import quoted
from drbd_dsl.algebra.terms import Component, DormantLaw, Network, Primitive, Standby
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine import (
    Module,
    Stages,
    plan_of,
)
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.laws import BuiltIn, Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.exact import text
from drbd_dsl.symbolic.derivation import Derivation, Outcomes
from drbd_dsl.symbolic.expressions import (
    ONE,
    START,
    TIME,
    ZERO,
    Binary,
    Expression,
    Form,
    Integral,
    Label,
    Named,
    Read,
    lift,
    read,
)

_Y = Form.variable(2)


@attrs.frozen
class Unknown(BuiltIn):
    """Stands for the law of a part, or for that of its wait as a spare."""

    name: str
    waiting: bool
    dead_at_start: bool

    def _traits(self) -> Traits:
        return Traits(0, dead_at_start=self.dead_at_start)

    def _at(self, ar: object, x: object) -> NoReturn:
        raise NotImplementedError


@attrs.frozen
class Deadline(Fixed):
    """A fixed life makes ties and jumps, so a formula has to know of it."""

    name: str
    waiting: bool


def stand_in(law: Lifetime | None, name: str, waiting: bool) -> Unknown | Deadline:
    if isinstance(law, Fixed) and law.time:
        return Deadline(law.time, name, waiting)
    return Unknown(name, waiting, law is not None and law._traits().dead_at_start)


def stand_in_for(module: Module) -> Unknown | Deadline | None:
    law = module.remainder.dormant if module.remainder else module.law
    return law if isinstance(law, Unknown | Deadline) else None


def _generic(term: Primitive | Network) -> Primitive | Network:
    if isinstance(term, Component):
        return Component(term.name, stand_in(term.lifetime, term.name, False))
    if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) and isinstance(term.spare, Component):
        waiting = DormantLaw(stand_in(term.waiting.dormant, term.spare.name, True), term.waiting.active)
        return Standby(term.spare, term.main, waiting)
    return term


class GenericDerivation(Derivation):
    """Only the plan's own test for shared parts makes two factors independent."""

    def __init__(self, graph: Graph, limits: Limits) -> None:
        self.graph, self._labels = graph, dict[Module, Label]()
        self.defined: dict[Module, Expression] = {}
        """The definition of each composite module that is shown by a name."""
        self._prefix = "M"
        while any(name.startswith(self._prefix) and name[len(self._prefix) :].isdigit() for name in graph.parts):
            self._prefix += "M"
        terms = [_generic(term) for term in graph.terms]
        parts = {term.name: term for term in terms if isinstance(term, Component)}
        super().__init__(plan_of(attrs.evolve(graph, terms=terms, parts=parts)).module, limits)
        self.top: Expression = self._in_order(self._define(("R(t)", "R(t)"), self.program.root).body)
        for stages in self.integrated:
            for leaf in stages.leaves[1:]:
                self.subscript(leaf)

    def _define(self, label: Label, module: Module) -> Named:
        body = self.tails[module][0]
        return Named(label, body.body if isinstance(body, Named) and not body.over else body)

    def label(self, module: Module, *, state: bool = True) -> Label:
        if (law := stand_in_for(module)) is not None:
            name = law.name if law.name.isidentifier() else quoted(law.name), latex_name(law.name)
            mark = "a" if module.remainder else "d"
            return (f"{name[0]}_{mark}", f"{{{name[1]}}}_{mark}") if state and law.waiting else name
        if module not in self._labels:
            count = len(self._labels) + 1
            self._labels[module] = f"{self._prefix}{count}", rf"\mathcal{{M}}_{{{count}}}"
            if module in self.program.diagrams:
                self.defined[module] = self._define(_both("R_{0}(t)", "R_{0}(t)", self.subscript(module)), module)
        return self._labels[module]

    def subscript(self, module: Module) -> Label:
        (plain, latex), law = self.label(module), stand_in_for(module)
        return plain if plain.isidentifier() and not (law and law.waiting) else f"{{{plain}}}", f"{{{latex}}}"

    def _in_order(self, body: Expression) -> Named:
        """The first line, with its factors in the order in which the model names their parts."""
        places, ranks = {name: n for n, name in enumerate(self.graph.parts)}, dict[Expression, int]()
        factors, pending = [], [body]
        while pending:
            factor = pending.pop()
            if isinstance(factor, Binary) and factor.operator == "*":
                pending += factor.right, factor.left
            else:
                factors.append(factor)
        for node in postorder([body], self.uses):
            law = stand_in_for(node.module) if isinstance(node, Read) else None
            ranks[node] = places[law.name] if law else min(map(ranks.__getitem__, self.uses(node)), default=len(places))
        return Named(("R(t)", "R(t)"), math.prod(sorted(factors, key=ranks.__getitem__), start=ONE))

    def _composite(self, module: Module) -> tuple[Expression, Expression]:
        diagram, sources, _ = self.program.diagrams[module]
        chances = [self._outcomes(source) for source in sources]
        needed = module.gates[-1].needed if module.is_vote else 0
        if needed == len(sources) > 1:
            works = ONE - math.prod([ONE - chance[0] for chance in chances], start=ONE)
        else:
            works = lift(diagram.chance(WORKS, chances)[diagram.root])
        if 1 < needed < len(sources):
            labels, k = [self.label(leaf) for leaf in module.leaves], len(sources) - needed + 1
            label = _both(
                "Σ[S ⊆ {{{0}}}, |S| ≥ {1}] Π[i ∈ S] R_i(t) * Π[i ∉ S] F_i(t)",
                r"\sum_{{S \subseteq \{{{0}\}},\ |S| \ge {1}}} \prod_{{i \in S}} R_i(t) \prod_{{i \notin S}} F_i(t)",
                (", ".join(plain for plain, _ in labels), ", ".join(latex for _, latex in labels)),
                (str(k), str(k)),
            )
            works = Named(label, works, module.leaves)
        return works, ONE - works

    def _group(self, stages: Stages) -> Outcomes:
        works = self._pair(stages)
        return super()._group(stages) if works is None else {0: works, 1: ONE - works}

    def _pair(self, stages: Stages) -> Expression | None:
        """The paper's integrals, if the group is X and Y, and fails only when the second of them does.

        Y always ages at speed 1, and X does once Y has failed. The automaton says so, whatever the term looks like.
        """
        leaves, start = stages.leaves, stages.starts[0]
        speeds = {n: stages.speeds(start)[n] for n in stages.live(start)}
        rests = [n for n in speeds if leaves[n].remainder]
        pair = sorted(set(speeds) - set(rests), key=lambda n: (speeds[n] == mpq(1), not _is_wait(leaves[n])))
        if stages.root_count > 1 or len(pair) != 2 or len(rests) > 1 or any(m.dead_at_start or m.jumps for m in leaves):
            return None
        (x, y), serving = pair, (rests or pair)[0]
        fatal = []
        for first, second in ((y, serving), (x, y)):
            between = stages.after(start, first)
            left = {n: stages.speeds(between)[n] for n in stages.live(between)}
            if stages.outcome(between) == FAILS or left not in ({}, {second: mpq(1)}):
                return None
            fatal.append(stages.outcome(stages.after(between, second)) == FAILS)
        if speeds[y] != mpq(1) or any(speeds[n] or stages.speeds(start)[n + 1] != mpq(1) for n in rests):
            return None

        def over(leaf: int, body: Expression) -> Expression:
            return ZERO if body is ZERO else Integral(2, START, Read("F", leaves[leaf], _Y), body)

        names, waited = (self.label(leaves[x]), self.label(leaves[y])), read("F", leaves[x], _Y * speeds[x])
        if not rests and speeds[x] == mpq(1):
            return ONE - over(x, Read("F", leaves[y], _Y)) * fatal[0] - over(y, waited) * fatal[1]
        if rests:
            served = Read("R", leaves[x], _Y * speeds[x]) * Read("F", leaves[serving], TIME - _Y, _Y)
            names = self.label(leaves[x], state=False), names[1]
        else:
            served = Read("F", leaves[x], TIME - _Y + _Y * speeds[x]) - waited
            waited = Named(_both("F_{{{0}_d}}(y)", "F_{{{{{0}}}_d}}(y)", *names), waited) if speeds[x] else ZERO
        active = _both("∫[y, t] f_{{{0}_a|{1}=y}}(x) dx", r"\int_{{y}}^{{t}} f_{{{{{0}}}_a \mid {1}=y}}(x)\,dx", *names)
        works = ONE - over(y, Named(active, served)) * fatal[0] - over(y, waited) * fatal[1]
        if not fatal[0] or not (fatal[1] or waited is ZERO):
            return works
        kind = ("CSP", "CSP") if waited is ZERO else ("WSP", "WSP")
        return Named(_both("R_{{{2}({1}, {0})}}(t)", r"R_{{\mathrm{{{2}}}({1}, {0})}}(t)", *names, kind), works)

    def assumed(self) -> list[Unknown | Deadline]:
        """The parts whose times of failure get compared or integrated over."""
        top = Module()
        top.leaves = tuple(leaf for stages in self.integrated for leaf in stages.leaves)
        found = {stand_in_for(module): None for module in postorder([top], lambda module: module.leaves)}
        return [law for law in found if law]

    def hypotheses(self) -> Iterator[str]:
        graph, assumed = self.graph, self.assumed()
        if len(graph.parts) > 1:
            yield f"the lives of {listed(list(graph.parts))} are independent"
        for waiting, subject in ((False, "the life of"), (True, "the dormant life of")):
            for dead, claim in ((False, "has a density"), (True, "has a density, apart from a chance of being 0")):
                laws = [law for law in assumed if law == Unknown(law.name, waiting, dead)]
                if laws:
                    yield f"{subject} {'each of ' * (len(laws) > 1)}{listed([law.name for law in laws])} {claim}"
            for law in assumed:
                if isinstance(law, Deadline) and law.waiting == waiting:
                    yield f'{subject} "{law.name}" is exactly {text(law.time)}'
        for node, term in enumerate(graph.terms):
            if isinstance(term, Standby) and term.waiting != 1 and (names := graph.names(graph.operands[node][1])):
                if not isinstance(term.waiting, DormantLaw):
                    how = f"ages {text(term.waiting)} times as fast" if term.waiting else "doesn't age"
                else:
                    how = "follows its dormant law"
                yield f"the spare {listed(names)} {how} while it waits, and fails in one state only"


def _is_wait(module: Module) -> bool:
    return isinstance(module.law, Unknown) and module.law.waiting


def _both(plain: str, latex: str, *labels: Label) -> Label:
    return plain.format(*(label[0] for label in labels)), latex.format(*(label[1] for label in labels))
