"""The algebra's theorems and their derivations as one Coq file, which follows `prelude.v`.

Coq is a second opinion on the kernel: the prelude has its own operators and its own decision procedure. Each term
and each step becomes a definition (`t7`, `e3`) over the times `v` of the variables, so the file is as long as the
derivation and no longer.
"""

from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import NamedTuple

from drbd_dsl.algebra.terms import Block, Component, Constant, KOfN, Operation, Standby, Waiting, rebuild
from drbd_dsl.errors import KindError, UnsupportedError
from drbd_dsl.proof.counterexample import shortened
from drbd_dsl.proof.goal import Goal, Nodes, spare_facts
from drbd_dsl.proof.hypotheses import Hypothesis, conditions, equal
from drbd_dsl.proof.identifiers import identifiers
from drbd_dsl.proof.kernel import Theorem, hypothesis_instance, instance
from drbd_dsl.proof.laws import NAMES
from drbd_dsl.proof.rewriting import blocks_of

MAX_SYMBOLS = 10_000
"""For a term that Coq has to take as a tree, with each shared piece repeated. Such a tree can be exponential."""

_READABLE = 2_000
"""A statement with more symbols, about a page of them, refers to the definitions of its terms instead."""

_COLD_FACT = 3
"""The position among `spare_facts` of the one that holds only of cold spares, and so takes a proof of that."""


def to_coq(*theorems: Theorem) -> str:
    """Write theorems of the algebra as a file that `coqc` checks with only its standard library.

    Args:
        *theorems: From `prove`, `simp`, `Calc` or `LAWS`.

    Returns:
        The text of the file. Laws keep their names, and the others are `theorem_1`, `theorem_2`, ... by position.

    Raises:
        UnsupportedError: If a theorem rests on Z3, or one step handles a term of over 10,000 symbols.
        ModelError: If an argument is no theorem.

    Example:
        >>> print(*to_coq(LAWS["and_comm"]).splitlines()[-5:-3], sep="\\n")
        Theorem and_comm (X_ Y_ : T) :
          (AND X_ Y_) = (AND Y_ X_).
    """
    export = Export()
    statements: dict[str, str] = {}
    for number, theorem in enumerate(theorems, 1):
        if not isinstance(theorem, Theorem):
            raise KindError(f"to_coq was given {theorem!r:.60}; give theorems, as in to_coq(*LAWS.values())")
        export.derive(theorem)
        law = None if theorem.hypotheses else NAMES.get((theorem.lhs, theorem.rhs))
        name = law or f"theorem_{number}"
        statements[name] = export.statement(name, theorem)
    return "\n".join([prelude(), *export.lines, "\n(* The theorems. *)\n", *statements.values(), "End Theorems.\n"])


def prelude() -> str:
    """The operators and the decision procedure. It ends inside the section `Theorems`, ready for derivations."""
    return files(__package__).joinpath("prelude.v").read_text("utf-8")


class _Claim(NamedTuple):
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
        self.dormancies: dict[object, int] = {0: 0}
        """The number that stands for each dormancy. The prelude gives cold spares 0."""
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

    def claims(self, hypotheses: Iterable[Hypothesis]) -> list[_Claim]:
        """What the hypotheses say, in order and with repeats."""
        return [_Claim(self.add(x), sign == "<", self.add(y)) for x, sign, y in conditions(hypotheses)]

    def stated(self, claim: _Claim) -> str:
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
            return f"STANDBY {self.dormancy(term.waiting)} {' '.join(operands)}"
        return f"Ends {str(term._label).lower()}" if as_syntax else str(term)

    def dormancy(self, waiting: Waiting) -> int:
        return self.dormancies.setdefault(waiting, len(self.dormancies))


class Export:
    """Collects in `lines` the definitions that follow the prelude. Theorems share their terms and steps."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.terms = _Terms(self.lines)
        self._steps: dict[int, str] = {}

    def derive(self, theorem: Theorem) -> str:
        """Define each step of a theorem, and return the name of the last."""
        if theorem.uses_z3:
            raise UnsupportedError(
                f"Z3 leaves no proof for Coq to check of {shortened(str(theorem))}; prove it in smaller steps with Calc"
            )
        for step in theorem.derivation():
            if id(step) not in self._steps:
                self._define(step)
        return self._steps[id(theorem)]

    def statement(self, name: str, theorem: Theorem) -> str:
        """A derived theorem for a reader: over named variables, unless it is too long to write out."""
        terms, proof = self.terms, self._steps[id(theorem)]
        atoms = {node: terms.nodes.terms[node] for node in terms.atoms(theorem)}
        names = identifiers({n: term.name if isinstance(term, Component) else "opaque" for n, term in atoms.items()})
        claims = [*self._assumed(theorem), _Claim(terms.add(theorem.lhs), False, terms.add(theorem.rhs))]
        if sum(terms.sizes[claim.left] + terms.sizes[claim.right] for claim in claims) > _READABLE:
            key = "".join(f"(* v {node}%N is {text} *)\n" for node, text in names.items())
            stated = " ->\n  ".join(map(terms.stated, claims))
            return f"{key}Theorem {name} (v : N -> T) :\n  {stated}.\nProof. exact ({proof} v). Qed.\n"
        stated = " ->\n  ".join(
            claim.between(terms.in_full(terms.nodes, claim.left, names), terms.in_full(terms.nodes, claim.right, names))
            for claim in claims
        )
        bound = f" ({' '.join(names.values())} : T)" if names else ""
        return f"Theorem {name}{bound} :\n  {stated}.\nProof. exact ({proof} {valuation(names, 'ALWAYS')}). Qed.\n"

    def _assumed(self, step: Theorem) -> list[_Claim]:
        """The claims that a step's definition takes as arguments, each once."""
        return list(dict.fromkeys(self.terms.claims(step.hypotheses)))

    def _labels(self, hypotheses: Iterable[Hypothesis]) -> list[str]:
        return [claim.label for claim in self.terms.claims(hypotheses)]

    def _define(self, step: Theorem) -> None:
        name, terms = f"e{len(self._steps)}", self.terms
        given = "".join(f" ({claim.label} : {terms.stated(claim)})" for claim in self._assumed(step))
        head = f"Definition {name} (v : N -> T){given} : {terms.reference(step.lhs)} = {terms.reference(step.rhs)}"
        proof = self._proof(step, name)
        self.lines.append(f"{head} := {proof}.")
        self._steps[id(step)] = name

    def _proof(self, step: Theorem, name: str) -> str:
        premises = [
            f"({' '.join([self._steps[id(premise)], 'v', *(claim.label for claim in self._assumed(premise))])})"
            for premise in step.premises
        ]
        match step.rule:
            case "refl":
                return "eq_refl"
            case "symm":
                return " ".join(["eq_sym", *premises])
            case "trans":
                return " ".join(["eq_trans", *premises])
            case "congruence":
                return self._congruence(step, premises)
            case "substitute":
                return self._substitution(step, premises[1:])
            case _:
                return self._decision(step, name)

    def _substitution(self, step: Theorem, discharging: Sequence[str]) -> str:
        """The general step at other times. Each of its hypotheses is either proved by a premise, or handed on."""
        terms, general = self.terms, step.premises[0]
        values = dict(zip(step._terms[::2], step._terms[1::2]))
        _check_size(max(terms.sizes[terms.add(block)] for block in blocks_of(general)))
        times = {node: terms.reference(instance(terms.nodes.terms[node], values)) for node in terms.atoms(general)}
        proved = {equal(proof.lhs, proof.rhs): text for proof, text in zip(step.premises[1:], discharging)}
        arguments: dict[str, str] = {}
        for old in general.hypotheses:
            new = hypothesis_instance(old, values)
            arguments |= zip(self._labels([old]), [proved[new]] if new in proved else self._labels([new]))
        return " ".join([self._steps[id(general)], valuation(times, "v i"), *arguments.values()])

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
            proof = self._operator_congruence(term, [proofs[n] for n in operands])
            if node == root:
                return "".join(lets) + proof
            before[node] = rebuild(term, [before[n] for n in operands])
            after[node] = rebuild(term, [after[n] for n in operands])
            equation = f"{self.terms.reference(before[node])} = {self.terms.reference(after[node])}"
            lets.append(f"let p{node} : {equation} := {proof} in ")
            proofs[node] = f"p{node}"
        return proofs[root]

    def _operator_congruence(self, term: Block, proofs: Sequence[str]) -> str:
        """From equations between the operands, that between one operator's results."""
        names = [f"a{n}" for n in range(len(proofs))]
        function = "".join(f"fun {name} : T => " for name in names) + self.terms.applied(term, names)
        return f"{'(ap ' * len(proofs)}(eq_refl ({function})){''.join(f' {proof})' for proof in proofs)}"

    def _decision(self, step: Theorem, name: str) -> str:
        """Have Coq try every ordering of the atoms, given the hypotheses and the facts about each spare."""
        terms, goal = self.terms, Goal(step.lhs, step.rhs, step.hypotheses, step._terms[2:])
        atoms = {node: f"(Atom {place})" for place, node in enumerate(goal.atoms)}

        def syntax(node: int) -> str:
            return terms.in_full(goal.nodes, node, atoms, as_syntax=True)

        given = "; ".join(f"({str(sign == '<').lower()}, {syntax(x)}, {syntax(y)})" for x, sign, y in goal.conditions)
        self.lines.append(f"Lemma {name}_cases : checked {len(atoms)} [{given}] {syntax(goal.lhs)} {syntax(goal.rhs)}.")
        self.lines.append("Proof. vm_cast_no_check (eq_refl true). Qed.")  # Qed runs the check, so it runs only once
        facts = [
            f"(fact{n} spares {terms.dormancy(spare.waiting)} {terms.reference(spare.main)} "
            f"{terms.reference(spare.spare)}{' eq_refl' if n == _COLD_FACT else ''})"
            for spare in goal.spares.values()
            for n in range(len(spare_facts(spare)))
        ]
        times = "; ".join(terms.reference(goal.nodes.terms[node]) for node in goal.atoms)
        return " ".join([f"decide [{times}] {name}_cases", *self._labels(step.hypotheses), *facts])


def valuation(times: Mapping[int, str], otherwise: str) -> str:
    """The function `v` that gives these times to the atoms with these numbers."""
    cases = "".join(f"{node}%N => {time} | " for node, time in times.items())
    return f"(fun i : N => match i with {cases}_ => {otherwise} end)"


def _check_size(symbols: int) -> None:
    if symbols > MAX_SYMBOLS:
        raise UnsupportedError(
            f"a step decides or instantiates a term that Coq would read as over {MAX_SYMBOLS:,} symbols; "
            "prove it in smaller steps with Calc"
        )
