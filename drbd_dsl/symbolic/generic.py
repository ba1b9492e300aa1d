"""A derivation in which every part has an unknown law of its own, written the way the paper writes it."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.latex import latex_name
from drbd_dsl.algebra.printing import quoted
from drbd_dsl.algebra.terms import DormantLaw, Standby
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.derivation.derivation import Derivation, Tails
from drbd_dsl.derivation.expressions import ONE, Combination, Expression, Label, Named, Read, lift
from drbd_dsl.derivation.histories import Outcomes
from drbd_dsl.engine import Module, Purpose, Stages, plan_of
from drbd_dsl.engine.limits import Limits
from drbd_dsl.numerics.exact import text
from drbd_dsl.symbolic.paper_forms import as_pair, reliability_of
from drbd_dsl.symbolic.settings import Symbols
from drbd_dsl.symbolic.stand_ins import Deadline, StandIn, Unknown, stand_in_of, with_stand_ins

_WHOLE = Label("R(t)", "R(t)")


class GenericDerivation(Derivation):
    """Two factors are multiplied only where the plan has found that they share no part."""

    def __init__(self, graph: Graph, limits: Limits, symbols: Symbols | None = None) -> None:
        self.graph, self.symbols = graph, symbols
        self.defined: dict[Module, Expression] = {}
        """The definition of each composite module that is shown by a name."""
        self._names: dict[Module, Label] = {}
        self._prefix = "M"
        """Composite modules are called M1, M2 and so on, with as many Ms as keep them apart from the parts."""
        while any(name.startswith(self._prefix) and name[len(self._prefix) :].isdigit() for name in graph.parts):
            self._prefix += "M"
        super().__init__(plan_of(with_stand_ins(graph)).module, limits, Purpose.GENERIC_FORMULA)
        self.top: Expression = Named(_WHOLE, self._in_the_models_order(self._shown(self.program.root)))
        """The first line of the formula."""
        for stages in self.integrated:
            for leaf in stages.leaves[1:]:  # the first is no part, but stands for time 0
                self.name(leaf)

    def name(self, module: Module) -> Label:
        """That of a part. A composite module is given one, and a line that defines it."""
        if part := stand_in_of(module):
            return Label(part.name if part.name.isidentifier() else quoted(part.name), latex_name(part.name))
        if module not in self._names:
            count = len(self._names) + 1
            self._names[module] = Label(f"{self._prefix}{count}", rf"\mathcal{{M}}_{{{count}}}")
            if self.is_composite(module):
                below = self.subscript(module)
                self.defined[module] = Named(Label(f"R_{below.text}(t)", f"R_{below.latex}(t)"), self._shown(module))
        return self._names[module]

    def subscript(self, module: Module) -> Label:
        """What follows `R_`. A spare with a law for its wait has two: X_d while it waits, and X_a in service."""
        name, part = self.name(module), stand_in_of(module)
        if part and part.waiting:
            state = "a" if module.remainder else "d"
            return Label(f"{{{name.text}_{state}}}", f"{{{{{name.latex}}}_{state}}}")
        return Label(name.text if name.text.isidentifier() else f"{{{name.text}}}", f"{{{name.latex}}}")

    def _shown(self, module: Module) -> Expression:
        """The right side of a module's line. A label there would only point to another line."""
        works = self.tails[module].works
        return works.body if isinstance(works, Named) and not works.over else works

    def _in_the_models_order(self, product: Expression) -> Expression:
        """The same product, with its factors in the order in which the model names their parts."""
        factors, pending = [], [product]
        while pending:
            factor = pending.pop()
            if isinstance(factor, Combination) and factor.operator == "*":
                pending += factor.right, factor.left
            else:
                factors.append(factor)
        places = {name: place for place, name in enumerate(self.graph.parts)}
        first_place: dict[Expression, int] = {}
        for node in postorder([product], self.uses):
            part = stand_in_of(node.module) if isinstance(node, Read) else None
            below = [places[part.name]] if part else [first_place[child] for child in self.uses(node)]
            first_place[node] = min(below, default=len(places))
        return math.prod(sorted(factors, key=first_place.__getitem__), start=ONE)

    def _composite(self, module: Module) -> Tails:
        """A parallel is written as in the paper, and a vote as one sum over the sets that suffice."""
        compiled = self.program.diagrams[module]
        chances = [self._outcomes(source) for source in compiled.sources]
        fatal = module.gates[-1].needed if module.is_vote else 0
        if fatal == len(chances) > 1:
            works = ONE - math.prod([ONE - chance[WORKS] for chance in chances], start=ONE)
        else:
            works = lift(compiled.diagram.chance(WORKS, chances)[compiled.diagram.root])
        if 1 < fatal < len(chances):
            works = Named(self._vote(module, len(chances) - fatal + 1), works, module.leaves)
        return Tails(works, ONE - works)

    def _vote(self, module: Module, k: int) -> Label:
        plain, latex = (", ".join(names) for names in zip(*map(self.name, module.leaves)))
        return Label(
            f"Σ[S ⊆ {{{plain}}}, |S| ≥ {k}] Π[i ∈ S] R_i(t) * Π[i ∉ S] F_i(t)",
            rf"\sum_{{S \subseteq \{{{latex}\}},\ |S| \ge {k}}} \prod_{{i \in S}} R_i(t) \prod_{{i \notin S}} F_i(t)",
        )

    def _group(self, stages: Stages) -> Outcomes:
        if (pair := as_pair(stages)) is None:
            return super()._group(stages)
        works = reliability_of(pair, self.name)
        return {WORKS: works, FAILS: ONE - works}

    def assumed(self) -> list[StandIn]:
        """The laws of the parts whose times of failure get compared or integrated over."""
        leaves = [leaf for stages in self.integrated for leaf in stages.leaves]
        return [law for law in dict.fromkeys(map(stand_in_of, postorder(leaves, lambda module: module.leaves))) if law]

    def hypotheses(self, written: Callable[[Fraction], str] = text) -> Iterator[str]:
        """What must be true of the parts, in sentences, with each dormancy so written."""
        if len(self.graph.parts) > 1:
            yield f"the lives of {listed(list(self.graph.parts))} are independent"
        assumed = self.assumed()
        yield from _of_laws("the life of", [law for law in assumed if not law.waiting])
        yield from _of_laws("the dormant life of", [law for law in assumed if law.waiting])
        yield from _of_spares(self.graph, written)


def _of_laws(subject: str, laws: list[StandIn]) -> Iterator[str]:
    for dead, claim in ((False, "has a density"), (True, "has a density, apart from a chance of being 0")):
        if names := [law.name for law in laws if isinstance(law, Unknown) and law.dead_at_start == dead]:
            yield f"{subject} {'each of ' if len(names) > 1 else ''}{listed(names)} {claim}"
    yield from (f'{subject} "{law.name}" is exactly {text(law.time)}' for law in laws if isinstance(law, Deadline))


def _of_spares(graph: Graph, written: Callable[[Fraction], str]) -> Iterator[str]:
    for node, term in enumerate(graph.terms):
        if isinstance(term, Standby) and term.waiting != 1 and (names := graph.names(graph.operands[node][1])):
            if isinstance(term.waiting, DormantLaw):
                how = "follows its dormant law"
            else:
                how = f"ages {written(term.waiting)} times as fast" if term.waiting else "doesn't age"
            yield f"the spare {listed(names)} {how} while it waits, and fails in one state only"
