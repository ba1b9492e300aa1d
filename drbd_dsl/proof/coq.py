"""The derivations of the algebra's theorems as Coq text.

Coq is a second opinion on the kernel: it has its own operators and its own decision procedures. Each term and each
step becomes a definition (`t7`, `e3`) over the times `v` of the variables, so the text is as long as the derivation
and no longer. An order is the equation that it comes from.
"""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.terms import Block, Component, Constant, KOfN, Network, Operation, Standby, Waiting, rebuild
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.cases import Cases
from drbd_dsl.proof.counterexample import shortened
from drbd_dsl.proof.goal import Gates, Goal, Nodes, spare_facts
from drbd_dsl.proof.hypotheses import Hypothesis, conditions, equal
from drbd_dsl.proof.identifiers import dormancy
from drbd_dsl.proof.kernel import Theorem, hypothesis_instance, instance
from drbd_dsl.proof.logic import Logic
from drbd_dsl.proof.probability.gates import gate, list_definition, valuation, wrapped
from drbd_dsl.proof.probability.library import theory
from drbd_dsl.proof.rewriting import blocks_of

MAX_SYMBOLS = 10_000
"""For a term that Coq has to take as a tree, with each shared piece repeated. Such a tree can be exponential."""

_NEEDS = {"logic": ("decisions", "circuits"), "arithmetic": ("decisions", "circuits", "waiting")}
"""The theories that hold the check of a rule, if the prelude doesn't."""


class Relation(NamedTuple):
    """That the time of one numbered term is earlier than that of another, or else that they are equal."""

    left: int
    earlier: bool
    right: int

    @property
    def label(self) -> str:
        """Its name as a hypothesis."""
        return f"{'lt' if self.earlier else 'eq'}{self.left}_{self.right}"

    def between(self, left: str, right: str) -> str:
        return f"earlier {left} {right}" if self.earlier else f"{left} = {right}"


class _Terms:
    """Numbers each term, and adds a definition of it to `lines` when it is first met."""

    def __init__(self, lines: list[str]) -> None:
        self.nodes = Nodes()
        self.references: list[str] = []
        """How the Coq text refers to each node."""
        self.sizes: list[int] = []
        """The symbols that each node has as a tree."""
        self._lines = lines

    def add(self, block: Block) -> int:
        root = self.nodes.add(block)
        for node in range(len(self.references), len(self.nodes.terms)):
            term, operands = self.nodes.terms[node], self.nodes.operands[node]
            self.sizes.append(1 + sum(self.sizes[n] for n in operands))
            if operands:
                body = self.applied(term, [self.references[n] for n in operands])
                self._lines.append(f"Definition t{node} (v : N -> T) := {body}.")
                self.references.append(f"(t{node} v)")
            else:
                self.references.append(str(term) if isinstance(term, Constant) else f"(v {node}%N)")
        return root

    def reference(self, block: Block) -> str:
        return self.references[self.add(block)]

    def claims(self, hypotheses: Iterable[Hypothesis]) -> list[Relation]:
        """What the hypotheses say, in order and with repeats."""
        return [Relation(self.add(x), sign == "<", self.add(y)) for x, sign, y in conditions(hypotheses)]

    def stated(self, claim: Relation) -> str:
        return claim.between(self.references[claim.left], self.references[claim.right])

    def atoms(self, theorem: Theorem) -> list[int]:
        """The variables and opaque terms of a statement."""
        below = self.nodes.below(map(self.add, blocks_of(theorem)))
        return [n for n in below if not self.nodes.operands[n] and not isinstance(self.nodes.terms[n], Constant)]

    def in_full(self, nodes: Nodes, root: int, leaves: Mapping[int, str], *, as_syntax: bool = False) -> str:
        """A term written out down to `leaves`: as a time, or as syntax for the decision procedure."""
        texts, sizes = dict(leaves), dict.fromkeys(leaves, 1)
        for node in nodes.below([root], leaves):
            if node not in leaves:
                sizes[node] = 1 + sum(sizes[n] for n in nodes.operands[node])
                _check_size(sizes[node])
                operands = [texts[n] for n in nodes.operands[node]]
                texts[node] = f"({self.applied(nodes.terms[node], operands, as_syntax=as_syntax)})"
        return texts[root]

    def applied(self, term: Block, operands: Sequence[str], *, as_syntax: bool = False) -> str:
        """The top level of a term, on these operands."""
        if isinstance(term, Operation):
            return f"{'Op o' if as_syntax else ''}{term.operator.name} {' '.join(operands)}"
        if isinstance(term, KOfN):
            return f"{'Vote' if as_syntax else 'K_OF_N'} {term.k} [{'; '.join(operands)}]"
        if isinstance(term, Standby):
            return f"STANDBY {_speed(term.waiting)} {' '.join(operands)}"
        return f"Ends {str(term._label).lower()}" if as_syntax else str(term)


class Export:
    """Collects in `lines` the definitions of a section. Theorems share their terms and steps."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.terms = _Terms(self.lines)
        self.theories: set[str] = set()
        """Those that the steps so far need."""
        self._steps: dict[int, str] = {}

    def section(self, statements: Iterable[str] = (), *, over_reals: bool) -> str:
        """The steps and any statements, for real times or else for any order."""
        times = "Notation order := reals. Notation spares := real_spares."
        times = times if over_reals else "Context (order : Order) (spares : Spares order)."
        return "\n".join(
            ["Section Theorems.", times, theory("derivations"), *self.lines, *statements, "End Theorems.\n"]
        )

    def derive(self, theorem: Theorem) -> str:
        """Define each step of a theorem, and return the name of the last."""
        if theorem.uses_z3:
            raise UnsupportedError(
                f"Z3 leaves no proof for Coq to check of {shortened(str(theorem))}; prove it in smaller steps with Calc"
            )
        for block in blocks_of(theorem):  # first, so that each network is known as one
            self.terms.add(block)
        for step in theorem.derivation():
            if id(step) not in self._steps:
                self._define(step)
        return self._steps[id(theorem)]

    def assumed(self, step: Theorem) -> list[Relation]:
        """The claims that a step's definition takes as arguments, each once."""
        return list(dict.fromkeys(self.terms.claims(step.hypotheses)))

    def _labels(self, hypotheses: Iterable[Hypothesis]) -> list[str]:
        return [claim.label for claim in self.terms.claims(hypotheses)]

    def _define(self, step: Theorem) -> None:
        if step.rule in ("order", "absorption"):
            self._steps[id(step)] = self._steps[id(step.premises[0])]
            return
        name, terms = f"e{len(self._steps)}", self.terms
        given = "".join(f" ({claim.label} : {terms.stated(claim)})" for claim in self.assumed(step))
        head = f"Definition {name} (v : N -> T){given} : {terms.reference(step.lhs)} = {terms.reference(step.rhs)}"
        proof = self._proof(step, name)
        self.lines.append(f"{head} := {proof}.")
        self._steps[id(step)] = name

    def _proof(self, step: Theorem, name: str) -> str:
        premises = [
            f"({' '.join([self._steps[id(premise)], 'v', *(claim.label for claim in self.assumed(premise))])})"
            for premise in step.premises
        ]
        match step.rule:
            case "refl":
                return "eq_refl"
            case "symm":
                return " ".join(["eq_sym", *premises])
            case "trans":
                return " ".join(["eq_trans", *premises])
            case "congruence" if isinstance(step.lhs, Network):  # its definition depends on which blocks are constants
                changed = {equal(p.lhs, p.rhs): text for p, text in zip(step.premises, premises) if p.lhs != p.rhs}
                return " ".join([self._by_logic(Logic(step.lhs, step.rhs, changed), name), *changed.values()])
            case "congruence":
                return self._congruence(step, premises)
            case "substitute":
                return self._substitution(step, premises[1:])
            case "logic":
                proof = self._by_logic(Logic(step.lhs, step.rhs, step.hypotheses, step._terms[2:]), name)
                return " ".join([proof, *self._labels(step.hypotheses)])
            case "arithmetic":
                proof = self._by_arithmetic(Cases(step.lhs, step.rhs, step.hypotheses, step._terms[2:]), name)
                return " ".join([proof, *self._labels(step.hypotheses)])
            case _:
                return self._decision(step, name)

    def _substitution(self, step: Theorem, discharging: Sequence[str]) -> str:
        """The general step at other times. Each of its hypotheses is either proved by a premise, or handed on."""
        terms, general = self.terms, step.premises[0]
        values = dict(zip(step._terms[::2], step._terms[1::2]))
        times = "v"
        if values:
            _check_size(max(terms.sizes[terms.add(block)] for block in blocks_of(general)))
            images = {n: terms.reference(instance(terms.nodes.terms[n], values)) for n in terms.atoms(general)}
            times = valuation(images, "v i")
        proved = {equal(proof.lhs, proof.rhs): text for proof, text in zip(step.premises[1:], discharging)}
        arguments: dict[str, str] = {}
        for old in general.hypotheses:
            new = hypothesis_instance(old, values)
            arguments |= zip(self._labels([old]), [proved[new]] if new in proved else self._labels([new]))
        return " ".join([self._steps[id(general)], times, *arguments.values()])

    def _congruence(self, step: Theorem, premises: Sequence[str]) -> str:
        """One equation for each operator in the term's definition: as a tree, that of a pool is exponential."""
        shape, holes = Nodes(), [Component(f"a{n}") for n in range(len(premises))]
        proofs = dict(zip(map(shape.add, holes), premises))
        before = {node: premise.lhs for node, premise in zip(proofs, step.premises)}
        after = {node: premise.rhs for node, premise in zip(proofs, step.premises)}
        root = shape.add(rebuild(step.lhs, holes))
        lets: list[str] = []
        for node in shape.below([root]):
            if node in proofs:
                continue
            term, operands = shape.terms[node], shape.operands[node]
            proof = self.operator_congruence(term, [proofs[n] for n in operands])
            if node == root:
                return "".join(lets) + proof
            before[node] = rebuild(term, [before[n] for n in operands])
            after[node] = rebuild(term, [after[n] for n in operands])
            equation = f"{self.terms.reference(before[node])} = {self.terms.reference(after[node])}"
            lets.append(f"let p{node} : {equation} := {proof} in ")
            proofs[node] = f"p{node}"
        return proofs[root]

    def operator_congruence(self, term: Block, proofs: Sequence[str]) -> str:
        """From equations between the operands, that between one operator's results."""
        names = [f"a{n}" for n in range(len(proofs))]
        function = "".join(f"fun {name} : T => " for name in names) + self.terms.applied(term, names)
        return f"{'(ap order ' * len(proofs)}(eq_refl ({function})){''.join(f' {proof})' for proof in proofs)}"

    def _decision(self, step: Theorem, name: str) -> str:
        """Have Coq try every ordering of the atoms, given the hypotheses and the facts about each spare."""
        terms, goal = self.terms, Goal(step.lhs, step.rhs, step.hypotheses, step._terms[2:])
        atoms = {node: f"(Atom {place})" for place, node in enumerate(goal.atoms)}

        def syntax(node: int) -> str:
            return terms.in_full(goal.nodes, node, atoms, as_syntax=True)

        given = "; ".join(f"({str(sign == '<').lower()}, {syntax(x)}, {syntax(y)})" for x, sign, y in goal.conditions)
        self._check(name, f"checked {len(atoms)} [{given}] {syntax(goal.lhs)} {syntax(goal.rhs)}")
        facts = [
            f"(fact{n} order spares {_speed(spare.waiting)} {terms.reference(spare.main)} "
            f"{terms.reference(spare.spare)} eq_refl)"
            for spare in goal.spares.values()
            for n in range(len(spare_facts(spare)))
        ]
        times = "; ".join(terms.reference(goal.nodes.terms[node]) for node in goal.atoms)
        return " ".join([f"decide order [{times}] {name}_cases", *self._labels(step.hypotheses), *facts])

    def _by_logic(self, goal: Logic, name: str) -> str:
        """Have Coq build the decision diagram. It asks the atom with the greatest number first."""
        self.theories.update(_NEEDS["logic"])
        claim, times = self._wiring(goal, goal.asked[::-1], goal.gates, name)
        self._check(name, f"Circuits.tautology {len(goal.atoms)} {claim}")
        return f"Circuits.by_logic order (fun _ _ x => x) {times} {name}_cases eq_refl"

    def _by_arithmetic(self, goal: Cases, name: str) -> str:
        """Have Coq follow the tree of cases, and add up the contradiction of each that can't occur."""
        self.theories.update(_NEEDS["arithmetic"])
        claim, times = self._wiring(goal, goal.atoms, goal.order, name)
        trees: list[str] = []
        for end in reversed(goal.tree):
            if end is None:
                trees.append(f"(Split {trees.pop()} {trees.pop()})")
                continue
            shares = "".join(f"(Share {len(end.facts) - 1 - place} {share} " for place, share in end.contradiction)
            trees.append(f"(Absurd {shares}Summed{')' * len(end.contradiction)})" if shares else "Holds")
        self._check(name, f"Waiting.settled {claim} {trees[0]}")
        return f"Waiting.by_arithmetic {times} {name}_cases eq_refl"

    def _wiring(self, goal: Gates, atoms: Sequence[int], lines: Sequence[int], name: str) -> tuple[str, str]:
        """Define a goal's lines. Returns the goal over their numbers, and the function from a number to its time."""
        nodes, closed = goal.nodes, set(atoms)
        number = {node: place for place, node in enumerate([*atoms, *goal.gates])}
        texts = [
            f"Circuits.Ref {number[n]}" if n in closed else gate(nodes.terms[n], [number[m] for m in nodes.operands[n]])
            for n in lines
        ]
        numbered = [f"({number[node]}%N, {text})" for node, text in zip(lines, texts)]
        self.lines += list_definition(f"{name}_lines", "(N * Circuits.gate)", numbered[::-1])
        given = "; ".join(f"({str(s == '<').lower()}, {number[x]}, {number[y]})" for x, s, y in goal.conditions)
        times = valuation({place: self.terms.reference(nodes.terms[node]) for node, place in number.items()}, "ALWAYS")
        return f"{name}_lines [{given}]%N {number[goal.lhs]} {number[goal.rhs]}", times

    def _check(self, name: str, test: str) -> None:
        self.lines.append(wrapped(f"Lemma {name}_cases : {test} = true.", 0))
        self.lines.append("Proof. vm_cast_no_check (eq_refl true). Qed.")  # Qed runs the check, so it runs only once


def _speed(waiting: Waiting) -> str:
    assert isinstance(waiting, Fraction)  # any other spare is an atom
    return dormancy(waiting, "#")


def _check_size(symbols: int) -> None:
    if symbols > MAX_SYMBOLS:
        raise UnsupportedError(
            f"a step decides or instantiates a term that Coq would read as over {MAX_SYMBOLS:,} symbols; "
            "prove it in smaller steps with Calc"
        )
