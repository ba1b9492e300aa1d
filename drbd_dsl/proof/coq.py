"""Theorems and their derivations as one Coq file, which follows `prelude.v`."""

import re
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files

from drbd_dsl.algebra.terms import Block, Component, Constant, KOfN, Operation, Standby, Waiting, rebuild
from drbd_dsl.errors import KindError, UnsupportedError
from drbd_dsl.proof.counterexample import shortened
from drbd_dsl.proof.goal import Goal, Nodes, spare_facts
from drbd_dsl.proof.hypotheses import Hypothesis, conditions, equal
from drbd_dsl.proof.kernel import Theorem, hypothesis_instance, instance
from drbd_dsl.proof.laws import NAMES
from drbd_dsl.proof.rewriting import blocks_of

MAX_SYMBOLS = 10_000
"""Coq reads a statement as a tree, and recurses on it."""


def to_coq(*theorems: Theorem) -> str:
    """The text of a Coq file that states and proves these theorems. Laws keep their names; the rest are numbered."""
    export = _Export()
    statements: dict[str, str] = {}
    for number, theorem in enumerate(theorems, 1):
        if not isinstance(theorem, Theorem):
            raise KindError(f"to_coq was given {theorem!r:.60}; give theorems, as in to_coq(*LAWS.values())")
        if theorem.uses_z3:
            raise UnsupportedError(
                f"Z3 leaves no proof for Coq to check of {shortened(str(theorem))}; prove it in smaller steps with Calc"
            )
        law = None if theorem.hypotheses else NAMES.get((theorem.lhs, theorem.rhs))
        name = law or f"theorem_{number}"
        statements[name] = export.theorem(name, theorem)
    prelude = files(__package__).joinpath("prelude.v").read_text("utf-8")
    return "\n".join([prelude, *export.lines, "\n(* The theorems. *)\n", *statements.values(), "End Theorems.\n"])


class _Export:
    """Each term and each step is a definition of its own, so the file is as long as the derivation and no longer."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self._nodes = Nodes()
        self._terms: list[str] = []
        self._steps: dict[int, str] = {}
        self._dormancies: dict[object, int] = {0: 0}

    def theorem(self, name: str, theorem: Theorem) -> str:
        atoms = self._atoms(theorem)
        names: dict[int, str] = {}
        for node in atoms:
            term = self._nodes.terms[node]
            # Only letters and digits of a user's name get through, and no name of Coq's or ours ends as these do.
            stem = (
                re.sub(r"(?i)[^a-z0-9]|admit|axiom", "_", term.name[:40], flags=re.ASCII)
                if type(term) is Component
                else "opaque"
            )
            stem = stem if stem[0].isalpha() else f"x{stem}"
            names[node] = f"{stem}_" if f"{stem}_" not in names.values() else f"{stem}'{node}"
        claims = [*self._conditions(theorem.hypotheses).values(), (self._add(theorem.lhs), "=", self._add(theorem.rhs))]
        stated = " ->\n  ".join(
            _claim(self._written(self._nodes, x, names), sign, self._written(self._nodes, y, names))
            for x, sign, y in claims
        )
        for step in theorem.derivation():
            if id(step) not in self._steps:
                self._define(step)
        bound = f" ({' '.join(names.values())} : T)" if names else ""
        proof = f"exact ({self._steps[id(theorem)]} {_times(names, 'ALWAYS')})"
        return f"Theorem {name}{bound} :\n  {stated}.\nProof. {proof}. Qed.\n"

    def _define(self, step: Theorem) -> None:
        name = f"e{len(self._steps)}"
        given = "".join(
            f" ({label} : {_claim(self._terms[x], sign, self._terms[y])})"
            for label, (x, sign, y) in self._conditions(step.hypotheses).items()
        )
        line = f"Definition {name} (v : N -> T){given} : {self._term(step.lhs)} = {self._term(step.rhs)}"
        self.lines.append(f"{line} := {self._proof(step, name)}.")
        self._steps[id(step)] = name

    def _proof(self, step: Theorem, name: str) -> str:
        used = [self._use(premise) for premise in step.premises]
        match step.rule:
            case "refl":
                return "eq_refl"
            case "symm" | "trans":
                return " ".join(["eq_sym" if step.rule == "symm" else "eq_trans", *used])
            case "congruence":
                nodes, holes = Nodes(), [Component(f"a{n}") for n in range(len(used))]
                names = {nodes.add(hole): hole.name for hole in holes}
                body = self._written(nodes, nodes.add(rebuild(step.lhs, holes)), names)
                shape = "".join(f"fun {hole.name} : T => " for hole in holes) + body
                return f"{'(ap ' * len(used)}(eq_refl ({shape})){''.join(f' {proof})' for proof in used)}"
            case "substitute":
                general, values = step.premises[0], dict(zip(step.terms[::2], step.terms[1::2]))
                times = {n: self._term(instance(self._nodes.terms[n], values)) for n in self._atoms(general)}
                proved = {equal(proof.lhs, proof.rhs): text for proof, text in zip(step.premises[1:], used[1:])}
                given: dict[str, str] = {}
                for old in general.hypotheses:
                    new = hypothesis_instance(old, values)
                    given |= zip(self._labels([old]), [proved[new]] if new in proved else self._labels([new]))
                return " ".join([self._steps[id(general)], _times(times, "v i"), *given.values()])
            case _:
                return self._decision(step, name)

    def _decision(self, step: Theorem, name: str) -> str:
        goal = Goal(step.lhs, step.rhs, step.hypotheses, step.terms[2:])
        atoms = {node: f"(Atom {place})" for place, node in enumerate(goal.atoms)}

        def quoted(node: int) -> str:
            return self._written(goal.nodes, node, atoms, quote=True)

        given = "; ".join(f"({str(sign == '<').lower()}, {quoted(x)}, {quoted(y)})" for x, sign, y in goal.conditions)
        self.lines.append(f"Lemma {name}_cases : checked {len(atoms)} [{given}] {quoted(goal.lhs)} {quoted(goal.rhs)}.")
        self.lines.append("Proof. vm_cast_no_check (eq_refl true). Qed.")  # Qed runs the check, so it runs only once
        facts = [
            f"(fact{n} spares {self._dormancy(spare.waiting)} {self._term(spare.main)} {self._term(spare.spare)}"
            + (" eq_refl)" if n == 3 else ")")
            for spare in goal.spares.values()
            for n in range(len(spare_facts(spare)))
        ]
        times = "; ".join(self._term(goal.nodes.terms[node]) for node in goal.atoms)
        return " ".join([f"decide [{times}] {name}_cases", *self._labels(step.hypotheses), *facts])

    def _use(self, step: Theorem) -> str:
        return f"({' '.join([self._steps[id(step)], 'v', *self._conditions(step.hypotheses)])})"

    def _labels(self, hypotheses: Iterable[Hypothesis]) -> list[str]:
        return [_label(self._add(x), sign, self._add(y)) for x, sign, y in conditions(hypotheses)]

    def _conditions(self, hypotheses: Iterable[Hypothesis]) -> dict[str, tuple[int, str, int]]:
        found = [(self._add(x), sign, self._add(y)) for x, sign, y in conditions(hypotheses)]
        return {_label(*condition): condition for condition in found}

    def _atoms(self, theorem: Theorem) -> list[int]:
        """The variables and opaque terms of a statement."""
        return [
            node
            for node in self._nodes.below(map(self._add, blocks_of(theorem)))
            if self._terms[node].startswith("(v ")
        ]

    def _term(self, block: Block) -> str:
        return self._terms[self._add(block)]

    def _add(self, block: Block) -> int:
        root = self._nodes.add(block)
        for node in range(len(self._terms), len(self._nodes.terms)):
            term, below = self._nodes.terms[node], [self._terms[n] for n in self._nodes.operands[node]]
            if below:
                self.lines.append(f"Definition t{node} (v : N -> T) := {self._applied(term, below)}.")
            self._terms.append(
                f"(t{node} v)" if below else str(term) if isinstance(term, Constant) else f"(v {node}%N)"
            )
        return root

    def _written(self, nodes: Nodes, root: int, leaves: Mapping[int, str], quote: bool = False) -> str:
        """A term in full: as its value, or with `quote` as syntax for the decision procedure."""
        texts, sizes = dict(leaves), dict.fromkeys(leaves, 1)
        for node in nodes.below([root], leaves):
            if node not in leaves:
                sizes[node] = 1 + sum(sizes[n] for n in nodes.operands[node])
                if sizes[node] > MAX_SYMBOLS:
                    raise UnsupportedError(
                        f"written for Coq, a term has over {MAX_SYMBOLS:,} symbols; export theorems about its pieces"
                    )
                texts[node] = f"({self._applied(nodes.terms[node], [texts[n] for n in nodes.operands[node]], quote)})"
        return texts[root]

    def _applied(self, term: Block, below: Sequence[str], quote: bool = False) -> str:
        if isinstance(term, Operation):
            return f"{'Op o' if quote else ''}{term.operator.name} {' '.join(below)}"
        if isinstance(term, KOfN):
            return f"{'Vote' if quote else 'K_OF_N'} {term.k} [{'; '.join(below)}]"
        if isinstance(term, Standby):
            return f"STANDBY {self._dormancy(term.waiting)} {' '.join(below)}"
        return f"Ends {str(term._label).lower()}" if quote else str(term)

    def _dormancy(self, waiting: Waiting) -> int:
        return self._dormancies.setdefault(waiting, len(self._dormancies))


def _label(x: int, sign: str, y: int) -> str:
    return f"{'lt' if sign == '<' else 'eq'}{x}_{y}"


def _claim(x: str, sign: str, y: str) -> str:
    return f"earlier {x} {y}" if sign == "<" else f"{x} = {y}"


def _times(values: Mapping[int, str], default: str) -> str:
    return (
        f"(fun i : N => match i with {''.join(f'{n}%N => {text} | ' for n, text in values.items())}_ => {default} end)"
    )
