"""The Coq theorem on the formula that conditioning gives. It stands in where the printed one has no proof."""

from collections.abc import Sequence

from drbd_dsl.algebra.terms import ALWAYS, Component
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.identifiers import dormancy
from drbd_dsl.proof.probability.conditioning import ProofStep
from drbd_dsl.proof.probability.decomposition import OrderedPair, Source
from drbd_dsl.proof.probability.formulas import Written, written_step
from drbd_dsl.proof.probability.gates import unbroken, wrapped
from drbd_dsl.proof.probability.pair_chances import PairChances
from drbd_dsl.proof.probability.script import Script, lines_of

MAX_LINES = 1_000
"""Named pieces of a formula. Coq's time for the statement grows with the square of their number."""


def proved_sources(script: Script, root: int) -> list[str]:
    """For each source of a level, the proof of its chances at `t`, from the hypotheses of `reliability_formula`."""

    def proved(source: Source) -> str:
        if not isinstance(source, OrderedPair):
            return f"by_reliability t T life{source}"
        pairing = script.pairing(source, f"continuous{source.second}")
        if 0 < source.dormancy < 1:
            return f"warm_pair Independent t T {pairing} {dormancy(source.dormancy)} ltac:(lra)"
        return f"{'order' if source.dormancy else 'cold'}_pair Independent t T {pairing}"

    return [proved(source) for source in script.formulas[root].sources]


class ConditionedWriter:
    """Writes the theorem. It has one equation for each level, and a `let` for each line of their formulas."""

    theories = ("conditioned",)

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

    def definitions(self) -> list[str]:
        return []

    def theorem(self, chaining: str) -> str:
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
            f"{self.script.opening()} {chaining}",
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
        sources = proved_sources(self.script, root)
        steps = [f"pose proof (fun t (T : 0 <= t) => {self.script.chance(root, 't', sources)}) as level{root}."]
        if root != self._model.root:
            proof = f"lasts_by_cdf Independent _ _ (fun t T => proj1 (level{root} t T))"
            steps.append(self.script.life(root, f"(CDF {self._name(root)})", proof))
        return steps

    def _equation_step(self, root: int) -> str:
        lines = [name for (level, _), name in reversed(self._line_names.items()) if level == root]
        as_reliability = "" if root == self._model.root else f"apply (cdf_written_out life{root} T). "
        zeros = f"rewrite {', '.join(f'?alive{life}' for life in self._alive)}" if self._alive else "idtac"
        by_lines = f"apply (written_out _ [{'; '.join(lines)}] (level{root} t T))."
        return f"- {as_reliability}{by_lines} equal_lines ltac:({zeros})."


def _bare(written: Written) -> str:
    """The probability without parentheses around the whole."""
    return written.works if written.is_product or written.works[0] != "(" else written.works[1:-1]
