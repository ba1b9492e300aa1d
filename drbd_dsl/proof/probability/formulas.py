"""The Coq theorem that a model's reliability equals its formula, for all laws."""

from collections.abc import Sequence
from typing import NamedTuple

from drbd_dsl.algebra.terms import ALWAYS, Block, Component
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import KindError, ModelError, UnsupportedError
from drbd_dsl.proof.coq import Export
from drbd_dsl.proof.identifiers import real
from drbd_dsl.proof.kernel import Theorem
from drbd_dsl.proof.probability.conditioning import Kind, ProofStep
from drbd_dsl.proof.probability.decomposition import Decomposition, OrderedPair, Source
from drbd_dsl.proof.probability.gates import unbroken, valuation, wrapped
from drbd_dsl.proof.probability.library import FOR_FORMULAS, library
from drbd_dsl.proof.probability.pair_chances import PairChances
from drbd_dsl.proof.probability.script import Script, lines_of

MAX_LINES = 1_000
"""Named pieces of a formula. Coq's time for the statement grows with the square of their number."""


class Written(NamedTuple):
    """A probability and its complement as Coq text, each of which may stand as the left factor of a product."""

    works: str
    fails: str
    is_product: bool = False
    complement_is_product: bool = False

    @staticmethod
    def of(works: str, *, is_product: bool = False) -> "Written":
        return Written(works, f"(1 - {works})", is_product)

    @property
    def factor(self) -> str:
        """The probability as a right factor."""
        return f"({self.works})" if self.is_product else self.works

    @property
    def complement(self) -> "Written":
        return Written(self.fails, self.works, self.complement_is_product, self.is_product)


def written_step(kind: Kind, operands: Sequence[Written]) -> Written:
    """A step that needs no source, as `formula_value` of `theories/models.v` has it but with 1 − (1 − x) as x."""
    match kind, operands:
        case Kind.BOTH, [a, b]:
            return Written.of(f"{a.works} * {b.factor}", is_product=True)
        case Kind.EITHER, [a, b]:
            return written_step(Kind.BOTH, [a.complement, b.complement]).complement
        case Kind.PIVOT, [a, b, c]:
            return Written.of(f"({a.works} * {b.factor} + {a.fails} * {c.factor})")
        case _:
            return Written.of("1" if kind is Kind.CERTAIN else "0")


def formula_theorem(block: Block, simplification: Theorem | None, limits: Limits) -> str:
    """A Coq file that ends with `reliability_formula`.

    Given a `simplification` that ends in `block`, the theorem speaks of the block that it starts from.
    """
    model = Decomposition(block, "to_coq")
    if simplification is None:
        writer = _Writer(Script(model, limits.nodes, {model.root: "system"}))
        return "\n".join([library(FOR_FORMULAS), *writer.script.definitions(), writer.theorem([])])
    _check_simplification(simplification, block)
    original = model.nodes.add(simplification.lhs)
    writer = _Writer(Script(model, limits.nodes, {model.root: "simplified", original: "system"}))
    export = Export()
    chaining = [_chaining(export, simplification, writer.script)] if original != model.root else []
    theories = library((*FOR_FORMULAS, "real_spares"))
    return "\n".join(
        [theories, *writer.script.definitions(), export.section(over_reals=True), writer.theorem(chaining)]
    )


def _check_simplification(theorem: Theorem, block: Block) -> None:
    if not isinstance(theorem, Theorem):
        raise KindError(f"to_coq was given {theorem!r:.60}; give a theorem from simp or prove, or nothing")
    if theorem.relation != "=":
        raise ModelError("outlasts gives an order, and a formula needs an equation; export it with proof.to_coq")
    if theorem.rhs != block:
        raise ModelError("the theorem doesn't end in this formula's block; write formula(theorem.rhs).to_coq(theorem)")
    if theorem.hypotheses:
        raise UnsupportedError(
            f"to_coq chains only theorems without hypotheses, and this assumes {theorem.hypotheses[0]}"
        )


def _chaining(export: Export, theorem: Theorem, script: Script) -> str:
    """The step that replaces `system` by `simplified`: the algebra's theorem, applied at each outcome."""
    step, terms = export.derive(theorem), export.terms
    parts = {node: script.model.nodes.add(terms.nodes.terms[node]) for node in terms.atoms(theorem)}
    times = valuation({node: f"{script.blocks.parts[part]} w" for node, part in parts.items()}, "ALWAYS reals")
    return f"replace system with simplified by (symmetry; extensionality w; exact ({step} {times}))."


class _Writer:
    """Writes the theorem. It has one equation for each level, and a `let` for each line of their formulas."""

    def __init__(self, script: Script) -> None:
        self.script, self._model, self._name = script, script.model, script.blocks.name
        pairs = [pair for level in self._model.levels.values() for pair in level.pairs]
        self._seconds = list(dict.fromkeys(pair.second for pair in pairs))
        lives = dict.fromkeys(life for pair in pairs for life in (pair.main, pair.second))
        self._alive = [life for life in lives if not self._may_start_dead(life)]
        lines = [(root, step) for root, formula in script.formulas.items() for step in lines_of(formula)[:-1]]
        if len(lines) > MAX_LINES:
            raise UnsupportedError(
                f"the formula has {len(lines):,} pieces, and Coq would take too long past {MAX_LINES:,}; "
                "certify(block, t) proves bounds for far larger ones"
            )
        self._line_names = {line: f"g{number}" for number, line in enumerate(lines, 1)}
        self._lets: list[str] = []
        self._values = {root: self._value(root) for root in script.formulas}

    def theorem(self, chaining: Sequence[str]) -> str:
        blocks, roots = self.script.blocks, list(self._values)[::-1]
        hypotheses = {
            "Independent": f"independent {self.script.lives()}",
            **{f"continuous{life}": f"continuous_cdf (CDF {self._name(life)})" for life in self._seconds},
            **{f"alive{life}": f"CDF {self._name(life)} 0 = 0" for life in self._alive},
        }
        equations = [f"Rel system t = {self._values[roots[0]]}"]
        equations += [f"CDF {self._name(root)} t = 1 - ({self._values[root]})" for root in roots[1:]]
        statement = [
            *blocks.lets(),
            *(f"{hypothesis} ->" for hypothesis in hypotheses.values()),
            "forall t, 0 <= t ->",
            *self._lets,
            *(f"{equation} /\\" for equation in equations[:-1]),
            f"{equations[-1]}.",
        ]
        proof = [
            f"intros {' '.join([*blocks.bound, *hypotheses, 't T', *self._line_names.values()])}.",
            *chaining,
            self.script.opening(),
            *(
                self.script.life(part, f"(CDF {self._name(part)})", self.script.own_cdf(part))
                for part in self._model.parts
            ),
            *(step for root in self._values for step in self._level_steps(root)),
            "repeat apply conj.",
            *(self._equation_step(root) for root in roots),
        ]
        head = wrapped(f"Theorem reliability_formula {blocks.binders()} :", 0)
        return "\n".join([*blocks.key(), head, *map(wrapped, statement), "Proof.", *map(wrapped, proof), "Qed.\n"])

    def _may_start_dead(self, life: int) -> bool:
        """Whether the model itself gives this life a chance of ending at time 0. If not, the theorem assumes none."""
        terms = [self._model.nodes.terms[node] for node in self._model.nodes.below([life])]
        laws = [term.lifetime for term in terms if isinstance(term, Component) and term.lifetime is not None]
        return ALWAYS in terms or any(law._traits().dead_at_start for law in laws)

    def _value(self, root: int) -> str:
        """The formula of a level. Its other lines join the `let`s."""
        formula = self.script.formulas[root]
        written: dict[int, Written] = {}
        for number, step in formula.steps.items():
            written[number] = self._written(step, [written[n] for n in step.operands])
            if name := self._line_names.get((root, number)):
                self._lets.append(f"let {name} := {_bare(written[number])}{unbroken(' in')}")
                written[number] = Written.of(name)
        return _bare(written[formula.result])

    def _written(self, step: ProofStep, operands: Sequence[Written]) -> Written:
        if step.source is None:
            return written_step(step.kind, operands)
        if isinstance(pair := step.source, OrderedPair):
            main, second = (f"CDF {self._name(life)}" for life in (pair.main, pair.second))
            chances = PairChances(main, second, pair.dormancy, pair.main in self._alive, pair.second in self._alive)
            return Written.of(f"({chances.weighted([operand.factor for operand in operands])})")
        return Written.of(unbroken(f"Rel {self._name(pair)} t"))

    def _level_steps(self, root: int) -> list[str]:
        sources = [self._source(source) for source in self.script.formulas[root].sources]
        steps = [f"pose proof (fun t (T : 0 <= t) => {self.script.chance(root, 't', sources)}) as level{root}."]
        if root != self._model.root:
            proof = f"lasts_by_cdf Independent _ _ (fun t T => proj1 (level{root} t T))"
            steps.append(self.script.life(root, f"(CDF {self._name(root)})", proof))
        return steps

    def _source(self, source: Source) -> str:
        if not isinstance(source, OrderedPair):
            return f"by_reliability t T life{source}"
        pairing = self.script.pairing(source, f"continuous{source.second}")
        if 0 < source.dormancy < 1:
            return f"warm_pair Independent t T {pairing} {real(source.dormancy)} ltac:(lra)"
        return f"{'order' if source.dormancy else 'cold'}_pair Independent t T {pairing}"

    def _equation_step(self, root: int) -> str:
        lines = [name for (level, _), name in reversed(self._line_names.items()) if level == root]
        as_reliability = "" if root == self._model.root else f"apply (cdf_written_out life{root} T). "
        zeros = f"rewrite {', '.join(f'?alive{life}' for life in self._alive)}" if self._alive else "idtac"
        by_lines = f"apply (written_out _ [{'; '.join(lines)}] (level{root} t T))."
        return f"- {as_reliability}{by_lines} equal_lines ltac:({zeros})."


def _bare(written: Written) -> str:
    """The probability without parentheses around the whole."""
    return written.works if written.is_product or written.works[0] != "(" else written.works[1:-1]
