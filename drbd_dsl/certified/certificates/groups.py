"""Groups of exponential parts whose order of failure matters. To the rest of a certificate each is one part."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import attrgetter
from typing import NamedTuple

from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    KOfN,
    Network,
    Operation,
    Operator,
    Struck,
    fold,
    rebuild,
)
from drbd_dsl.algebra.walks import postorder, survey
from drbd_dsl.certified.certificates.chains import Chain, Part
from drbd_dsl.certified.certificates.circuits import Circuit, Uncovered
from drbd_dsl.certified.certificates.laws import constant_hazard
from drbd_dsl.certified.certificates.operands import integrated_parts
from drbd_dsl.certified.certificates.ranges import Box
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.expression import Expression
from drbd_dsl.proof.identifiers import rational
from drbd_dsl.proof.probability.decomposition import Decomposition
from drbd_dsl.proof.probability.gates import wrapped

_LOW, _HIGH = attrgetter("low"), attrgetter("high")


class Group:
    """A block with its Markov chain, solved. Raises `Uncovered` if Coq couldn't check that."""

    def __init__(self, block: Block, box: Box, limits: Limits) -> None:
        self.block, self.circuit, self._box = block, Circuit(block), box
        hazards = [constant_hazard(box.law_of(part)) for part in self.circuit.parts]
        if others := [part.name for part, hazard in zip(self.circuit.parts, hazards) if hazard is None]:
            raise Uncovered(f"it takes exponential or Bernoulli parts, unlike {listed(others)}")
        if any(hazard and isinstance(hazard.dead, Expression) for hazard in hazards):
            raise Uncovered("only their rates may have ranges")
        self._rates = [hazard.rate for hazard in hazards if hazard]
        parts = [Part(1 - hazard.dead, box.ends(hazard.rate)) for hazard in hazards if hazard]
        self._chain = Chain(self.circuit, parts, limits.states)
        self.is_ranged = any(part.rate.low < part.rate.high for part in parts)
        self.best = self._chain.forms(_LOW, _HIGH)
        self.worst = self._chain.forms(_HIGH, _LOW) if self.is_ranged else self.best

    def definitions(self, name: str, positions: Sequence[int], bits: str) -> list[str]:
        """The chain as data, and Coq's checks of it. `positions` are those of its parts among the lives."""
        parts = [
            f"Part (only {position}) {' '.join(map(rational, (sound, rate.low, rate.high)))}"
            for position, (sound, rate) in zip(positions, self._chain.parts)
        ]
        fields = [rational(d.value) for d in self.circuit.dormancies], self.circuit.data(), parts, self._chain.states()
        chain = " ".join(f"[{'; '.join(field)}]" for field in (*fields, self._chain.starts()))
        lines = [f"Module {name}.", "Import Machines Markov.", f"Definition chain := Build_chain {chain}."]
        lines += [
            f"Lemma checked : verdict chain = Some {bits}%N.",
            f"Proof. vm_cast_no_check (eq_refl (Some {bits}%N)). Qed.",
        ]
        sides = {"best": ("slowest fastest", self.best), "worst": ("fastest slowest", self.worst)}
        for side, (rates, forms) in (sides if self.is_ranged else {"exact": ("fastest fastest", self.best)}).items():
            lines += [
                f"Definition {side}_forms : list exponentials := [{'; '.join(map(str, forms.by_state))}].",
                f"Lemma {side} : solved chain {rates} {side}_forms {forms.reliability} = true.",
                "Proof. vm_cast_no_check (eq_refl true). Qed.",
            ]
        return [wrapped(line, 0) for line in [*lines, f"End {name}."]]

    def proof(self, name: str, block: str, lives: Mapping[str, str]) -> tuple[list[str], str]:
        """Steps, and the term that then gives the block's law. `lives` has the proof of each part's law."""
        rates, alone = list(map(self._box.text, self._rates)), self._box.clearing
        given = "; ".join(f"({life}, {rate})" for life, rate in zip(lives, rates))
        steps = [
            f"assert (parts{name} : List.Forall2 (Markov.is_part lives) (Markov.parts {name}.chain) [{given}]). {{"
        ]
        steps += [
            f"eapply Markov.more_parts; [exact {law} | {alone}; cbn [Markov.sound]; has_rate ({rate}) "
            f"| {alone}; cbn [Markov.slowest Markov.fastest]; in_range {self._box.bits}%positive |]."
            for law, rate in zip(lives.values(), rates)
        ]
        speeds = f"[{'; '.join(dormancy.text for dormancy in self.circuit.dormancies)}]"
        steps += [
            "apply Forall2_nil. }",
            f"assert (speeds{name} : {speeds} = map Q2R (Markov.dormancies {name}.chain)) by (clear; same_numbers).",
        ]
        theorem, forms = "Markov.by_chain", f"{name}.exact parts{name} eq_refl"
        if self.is_ranged:
            theorem, forms = "Boxes.by_box", f"{name}.best {name}.worst parts{name}"
        return steps, f"{theorem} Independent {block} {speeds} {name}.checked {forms} speeds{name} eq_refl"


def with_stand_ins(block: Block, question: str, box: Box, limits: Limits) -> tuple[Block, dict[str, Group]]:
    """The model with a part in the place of each group, and the groups by the names of those parts."""

    def needs_chain(tangle: Block) -> bool:
        return _objection(tangle, question, box) is not None

    while split := {old: new for old in _tangles(block) if needs_chain(old) and (new := _regrouped(old)) is not old}:
        block = _replaced(block, split)
    groups = {tangle: group for tangle in _tangles(block) if (group := _group(tangle, question, box, limits))}
    stem, taken = "group", graph_of(block, keep_networks=True).parts
    while any(name.startswith(stem) for name in taken):
        stem = f"a{stem}"
    stand_ins = {tangle: Component(f"{stem}{number}") for number, tangle in enumerate(groups, 1)}
    return _replaced(block, stand_ins), {stand_ins[tangle].name: group for tangle, group in groups.items()}


class _Objection(NamedTuple):
    """To the theorems for pairs and sequences. Without a `refusal` they would serve, but a closed form is cheaper."""

    refusal: str | None


def _objection(tangle: Block, question: str, box: Box) -> _Objection | None:
    try:
        model = Decomposition(tangle, "certify", with_sequences=True)
        integrated = integrated_parts(model)
        if ranged := [part for part in (*integrated, *model.components(*model.sequences)) if box.is_ranged(part)]:
            model.refuse(ranged, "there is no theorem for a range inside an integral")
        if question == "mttf" and model.levels[model.root].pairs:
            model.refuse(integrated, "a mean needs a closed form")
    except UnsupportedError as error:
        return _Objection(str(error).partition("; reliability(")[0])
    return _Objection(None) if integrated and question == "unreliability" else None


def _group(tangle: Block, question: str, box: Box, limits: Limits) -> Group | None:
    """None where the theorems for pairs and sequences are to serve."""
    if (objection := _objection(tangle, question, box)) is None:
        return None
    try:
        return Group(tangle, box, limits)
    except Uncovered as why:
        if objection.refusal is None:
            return None
        parts = graph_of(tangle, keep_networks=True).parts
        cause = f"certify doesn't cover {listed(list(parts))}"
        if not all(constant_hazard(part.lifetime) for part in parts.values()):
            cause = f"{objection.refusal}. Nor does a Markov chain serve"
        raise UnsupportedError(f"{cause}: {why}; {question} itself needs no proof") from None


def _below(term: Block) -> list[Block]:
    return [operand for operand in term._operands if not isinstance(operand, Constant)]


def _is_static(term: Block) -> bool:
    if isinstance(term, Operation):
        return term.operator in (Operator.AND, Operator.OR)
    return isinstance(term, Component | Constant | KOfN | Network | Struck)


def _tangles(block: Block) -> list[Block]:
    """The least modules that hold the terms that are not static, but for those that lie within others."""
    order, modules, _ = survey(block, _below)
    tangled: set[Block] = set()
    for term in order:
        if not _is_static(term) or any(operand in tangled and operand not in modules for operand in _below(term)):
            tangled.add(term)
    return [term for term in postorder([block], lambda t: () if t in tangled else _below(t)) if term in tangled]


def _regrouped(tangle: Block) -> Block:
    """A series or a parallel with its operands that share parts side by side, as in `power * (left * right)`."""
    if not isinstance(tangle, Operation) or not _is_static(tangle):
        return tangle

    def links(term: Block) -> Sequence[Block]:
        return term._operands if isinstance(term, Operation) and term.operator is tangle.operator else ()

    def joined(blocks: Sequence[Block]) -> Block:
        return reduce(lambda left, right: Operation(tangle.operator, left, right), blocks)

    top: Block = tangle
    sets: list[tuple[set[Block], list[Block]]] = []
    for operand in (term for term in postorder([top], links) if not links(term)):
        parts = {term for term in postorder([operand], _below) if isinstance(term, Component)}
        met = [other for other in sets if not parts.isdisjoint(other[0])]
        merged = parts.union(*(other[0] for other in met)), [*(b for other in met for b in other[1]), operand]
        sets = [*(other for other in sets if parts.isdisjoint(other[0])), merged]
    return joined([joined(blocks) for _, blocks in sets]) if len(sets) > 1 else tangle


def _replaced(block: Block, changes: Mapping[Block, Block]) -> Block:
    if not changes:
        return block
    return fold(block, lambda term, operands: changes[term] if term in changes else rebuild(term, operands))
