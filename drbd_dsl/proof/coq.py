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
"""For a term that Coq has to take as a tree, with each shared piece repeated."""

_READABLE = 2_000
"""A statement with more symbols refers to the definitions of its terms."""

_UNSAFE = re.compile(r"[^a-z0-9]|admit|axiom", re.ASCII | re.IGNORECASE)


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
        self._sizes: list[int] = []
        self._steps: dict[int, str] = {}
        self._dormancies: dict[object, int] = {0: 0}

    def theorem(self, name: str, theorem: Theorem) -> str:
        for step in theorem.derivation():
            if id(step) not in self._steps:
                self._define(step)
        names, proof = self._names(theorem), self._steps[id(theorem)]
        claims = [*self._conditions(theorem.hypotheses).values(), (self._add(theorem.lhs), "=", self._add(theorem.rhs))]
        if sum(self._sizes[x] + self._sizes[y] for x, _, y in claims) > _READABLE:
            key = "".join(f"(* v {node}%N is {text} *)\n" for node, text in names.items())
            stated = " ->\n  ".join(_claim(self._terms[x], sign, self._terms[y]) for x, sign, y in claims)
            return f"{key}Theorem {name} (v : N -> T) :\n  {stated}.\nProof. exact ({proof} v). Qed.\n"
        stated = " ->\n  ".join(
            _claim(self._written(self._nodes, x, names), sign, self._written(self._nodes, y, names))
            for x, sign, y in claims
        )
        bound = f" ({' '.join(names.values())} : T)" if names else ""
        return f"Theorem {name}{bound} :\n  {stated}.\nProof. exact ({proof} {_times(names, 'ALWAYS')}). Qed.\n"

    def _names(self, theorem: Theorem) -> dict[int, str]:
        """Only letters and digits of a user's name get through, and no name of Coq's or ours ends as these do."""
        nodes: dict[str, int] = {}
        for node in self._atoms(theorem):
            term = self._nodes.terms[node]
            stem = _UNSAFE.sub("_", term.name[:40]) if isinstance(term, Component) else "opaque"
            stem = stem if stem[0].isalpha() else f"x{stem}"
            nodes[f"{stem}'{node}" if f"{stem}_" in nodes else f"{stem}_"] = node
        return {node: name for name, node in nodes.items()}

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
                return self._congruence(step, used)
            case "substitute":
                general, values = step.premises[0], dict(zip(step._terms[::2], step._terms[1::2]))
                _check_size(max(self._sizes[self._add(block)] for block in blocks_of(general)))
                times = {n: self._term(instance(self._nodes.terms[n], values)) for n in self._atoms(general)}
                proved = {equal(proof.lhs, proof.rhs): text for proof, text in zip(step.premises[1:], used[1:])}
                given: dict[str, str] = {}
                for old in general.hypotheses:
                    new = hypothesis_instance(old, values)
                    given |= zip(self._labels([old]), [proved[new]] if new in proved else self._labels([new]))
                return " ".join([self._steps[id(general)], _times(times, "v i"), *given.values()])
            case _:
                return self._decision(step, name)

    def _congruence(self, step: Theorem, used: Sequence[str]) -> str:
        """One equation for each operator in the term's definition: as a tree, that of a pool is exponential."""
        shape, holes = Nodes(), [Component(f"a{n}") for n in range(len(used))]
        proofs = dict(zip(map(shape.add, holes), used))
        sides = {node: (premise.lhs, premise.rhs) for node, premise in zip(proofs, step.premises)}
        root = shape.add(rebuild(step.lhs, holes))
        lets: list[str] = []
        for node in shape.below([root]):
            if node not in proofs:
                term, below = shape.terms[node], shape.operands[node]
                lhs, rhs = sides[node] = (
                    rebuild(term, [sides[n][0] for n in below]),
                    rebuild(term, [sides[n][1] for n in below]),
                )
                names = [f"a{n}" for n in range(len(below))]
                function = "".join(f"fun {name} : T => " for name in names) + self._applied(term, names)
                proof = f"{'(ap ' * len(below)}(eq_refl ({function})){''.join(f' {proofs[n]})' for n in below)}"
                if node == root:
                    return "".join(lets) + proof
                lets.append(f"let p{node} : {self._term(lhs)} = {self._term(rhs)} := {proof} in ")
                proofs[node] = f"p{node}"
        return proofs[root]

    def _decision(self, step: Theorem, name: str) -> str:
        goal = Goal(step.lhs, step.rhs, step.hypotheses, step._terms[2:])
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
            self._sizes.append(1 + sum(self._sizes[n] for n in self._nodes.operands[node]))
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
                _check_size(sizes[node])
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


def _check_size(symbols: int) -> None:
    if symbols > MAX_SYMBOLS:
        raise UnsupportedError(
            f"a step decides or instantiates a term that Coq would read as over {MAX_SYMBOLS:,} symbols; "
            "prove it in smaller steps with Calc"
        )


def _label(x: int, sign: str, y: int) -> str:
    return f"{'lt' if sign == '<' else 'eq'}{x}_{y}"


def _claim(x: str, sign: str, y: str) -> str:
    return f"earlier {x} {y}" if sign == "<" else f"{x} = {y}"


def _times(values: Mapping[int, str], default: str) -> str:
    return (
        f"(fun i : N => match i with {''.join(f'{n}%N => {text} | ' for n, text in values.items())}_ => {default} end)"
    )
