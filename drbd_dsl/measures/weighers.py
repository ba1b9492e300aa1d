"""The three ways to weigh a part: in one pass at a time, in one integral over a period, or by the definitions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property, partial
from typing import NamedTuple, Protocol

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.structures import components, substitute
from drbd_dsl.algebra.terms import Block, Component, Struck, fold, rebuild, walk
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.measures.asked import Question, Span
from drbd_dsl.measures.availability_long_run import LongRun, NoLimit
from drbd_dsl.measures.availability_means import means
from drbd_dsl.measures.availability_models import RepairedModel, confirmed, time_or_long_run
from drbd_dsl.measures.batches import batches
from drbd_dsl.measures.cuts.reading import spares_with_dormant_laws
from drbd_dsl.measures.influence import DEAD, GUARD_DIGITS, Influence
from drbd_dsl.measures.instants import instant_for
from drbd_dsl.measures.sites import Figure, Sites
from drbd_dsl.measures.variants import Variants, perfected, repair_with
from drbd_dsl.numerics.approx import INFINITY, ONE, ZERO, Approx, settle
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import non_negative
from drbd_dsl.repair.structure import dependent_parts
from drbd_dsl.shortcuts import Shortcut

ONE_INTEGRAL = Shortcut("one integral for the means of all the parts")


class Weigher(Protocol):
    @property
    def risk(self) -> Approx: ...
    @property
    def method(self) -> str: ...
    def figure(self, figure: Figure, part: Component) -> Approx: ...


def weighers(
    question: Question, block: Block, parts: dict[str, Component], figure: Figure, digits: int, limits: Limits
) -> Iterator[tuple[Weigher, list[Component]]]:
    """Each of these parts of the block comes once, with the quickest weigher that serves it."""
    left = dict(parts)
    if figure is Figure.WEIGHTED_RANGE:
        _require_own_chances(question, block)
    dependent = dependent_parts(engine.graph_for(block))
    of_failure = question.opposite() if question.kind.end == WORKS else question
    if moment := instant_for(question, block, digits, limits):
        own = components(moment.block)
        for model, names in batches(moment, limits):
            influence = Influence(model, moment.time)
            yield influence, [own[name] for name in names if name in parts and name not in dependent]
            pieces = influence.pieces_of(block) if dependent and not moment.certain else {}
            in_piece = cache(partial(_ByDefinition, of_failure, digits=digits + 1, limits=limits))
            for name in dependent & pieces.keys() & left.keys():
                yield _InPiece(influence, in_piece(pieces[name])), [left.pop(name)]
        left = {name: part for name, part in left.items() if name in dependent}
        if not left:
            return
    try:
        general = _ByDefinition(of_failure, block, digits, limits)
    except NoLimit:
        raise UnsupportedError(
            f"with proof tests the {question.name} has no limit, so the parts can't be weighed by it in the long run; "
            "give a finite time, or of=mean_unavailability or mean_failure_frequency"
        ) from None
    if question.kind.span is Span.PERIOD and question.kind.end == FAILS and not moment and ONE_INTEGRAL.is_on:
        found, method = _mean_figures(question, RepairedModel(block, digits, limits), figure, left.keys() - dependent)
        yield _Known(general.risk, method, found), [left.pop(name) for name in found]
    yield general, list(left.values())


def _require_own_chances(question: Question, block: Block) -> None:
    """Raises `ModelError` where criticality has no F."""
    if any(part.repair for part in components(block).values()) and question.kind.first_failure:
        raise ModelError(
            "criticality makes no sense for the first failure under repair, since a part that has failed is mostly "
            "up again; use fussell_vesely"
        )
    for term in walk(block):
        if isinstance(term, Struck) and term.part.repair:
            raise ModelError(
                f'criticality makes no sense for "{term.cause.name}", which is never down; use fussell_vesely'
            )
        if isinstance(term, Component) and term.lifetime is None:
            raise ModelError(f'criticality needs a lifetime for "{term.name}"; give one, or use fussell_vesely')


class _InPiece(NamedTuple):
    """The risk is linear in that of an independent piece, so only the piece is changed."""

    whole: Influence
    piece: Weigher

    @property
    def risk(self) -> Approx:
        return self.whole.risk

    @property
    def method(self) -> str:
        return self.piece.method

    def figure(self, figure: Figure, part: Component) -> Approx:
        return self.whole.through_site(figure, part.name, self.piece.figure(figure, part))


class _Known(NamedTuple):
    risk: Approx
    method: str
    figures: dict[str, Approx]

    def figure(self, figure: Figure, part: Component) -> Approx:
        return self.figures[part.name]


def _mean_figures(
    question: Question, model: RepairedModel, figure: Figure, wanted: set[str]
) -> tuple[dict[str, Approx], str]:
    """The mean of a figure over the question's period, for each wanted part in which the unavailability is linear."""
    start, end = mpq(non_negative(question.options.get("start", 0), "start")), time_or_long_run(model.block, question.t)
    digits = model.digits + GUARD_DIGITS
    if end is not None:
        compiler = model.up_to(end)
    else:
        long_run = LongRun(model)
        compiler, start, end = long_run.compile, mpq(0), mpq(0 if long_run.still_changing else long_run.period or 0)
    if start == end:
        return {}, ""

    def ask(compiled: engine.CompiledModel) -> tuple[dict[str, Approx], str]:
        sites = Sites(compiled, end)
        if not (names := [name for name in sites.plain_parts() if name in wanted]):
            return {}, ""

        def integrands(evaluation: engine.Evaluation, times: Array, index: Array) -> Sequence[Array]:
            return sites.over_times(figure, [names[n] for n in index], evaluation, times)

        found = means(compiled, integrands, len(names), start, end, digits)
        return {name: found.approx(n) for n, name in enumerate(names)}, found.method

    def merged(
        coarse: tuple[dict[str, Approx], str], fine: tuple[dict[str, Approx], str]
    ) -> tuple[dict[str, Approx], str] | None:
        found = {name: x + Approx(ZERO.value, abs((x - coarse[0][name]).value)) for name, x in fine[0].items()}
        return (found, fine[1]) if all(x.digits >= digits for x in found.values()) else None

    return confirmed(compiler, ask, merged, digits)


class _ByDefinition:
    """Puts the question to the model with the part dead, and with it perfect."""

    def __init__(self, question: Question, block: Block, digits: int, limits: Limits) -> None:
        self._variants, self._block, self._digits = Variants(question, block, limits), block, digits + GUARD_DIGITS
        self.method = f"a model for each part; {self._variants.rough.method}"

    @cached_property
    def risk(self) -> Approx:
        return self._risk(self._block, self._digits)

    def _risk(self, block: Block, digits: float) -> Approx:
        found = self._variants.answer(block, digits)
        if self._variants.question.kind.is_bad:
            return found
        return INFINITY if not found.value else ZERO if found.value == INFINITY.value else ONE / found

    def figure(self, figure: Figure, part: Component) -> Approx:
        if part.name in self._with_dormant_laws:
            raise UnsupportedError(
                f"the importance for {self._variants.question.name} can't weigh {listed(self._with_dormant_laws)}, "
                "whose wait has a law of its own; give a dormancy in place of dormant="
            )
        dead = partial(_without, self._block, part.name)
        perfect = partial(substitute, self._block, {part.name: perfected(part)})
        if figure in (Figure.IF_DEAD, Figure.IF_PERFECT):
            return self._risk(dead() if figure is Figure.IF_DEAD else perfect(), self._digits)
        worse, better = self._block if figure is Figure.EXCESS else dead(), perfect()
        if worse == better:
            return ZERO
        if figure is Figure.WEIGHTED_RANGE:  # in parallel with an independent twin of the part, Q becomes Q·F
            twin = self._twin(part)
            worse, better = worse + twin, better + twin
        risk = self._variants.shifted if self._variants.shift and figure is not Figure.WEIGHTED_RANGE else self._risk
        return settle(
            lambda digits: risk(worse, digits) - risk(better, digits), self._digits, self._variants.spare_digits
        )

    @cached_property
    def _with_dormant_laws(self) -> list[str]:
        return spares_with_dormant_laws(engine.graph_for(self._block))

    def _twin(self, part: Component) -> Component:
        name = max(components(self._block), key=len) + " again"
        return Component(name, part.lifetime, repair=part.repair and repair_with(part.repair, crew=None))


def _without(block: Block, name: str) -> Block:
    """The model with a part dead for good, and in no crew's queue. So is all that it strikes, if it is a cause."""

    def visit(term: Block, operands: list[Block]) -> Block:
        own = (term.part, term.cause) if isinstance(term, Struck) else [term] if isinstance(term, Component) else []
        return Component(name, DEAD) if any(part.name == name for part in own) else rebuild(term, operands)

    return fold(block, visit)
