"""What the Coq text of a formula and that of a certificate have in common.

For each level the file holds its diagram and its formula as data, in the types of `theories/models.v`, and a lemma
in which Coq checks that the two agree. The last proof then applies `by_sources` of `theories/sources.v` to each.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from operator import or_

from drbd_dsl.algebra.terms import ALWAYS, NEVER, KOfN, Operation, Operator
from drbd_dsl.proof.identifiers import real
from drbd_dsl.proof.probability.blocks import CoqBlocks
from drbd_dsl.proof.probability.conditioning import Conditioning, Kind, condition
from drbd_dsl.proof.probability.decomposition import DecisionLevel, Decomposition, OrderedPair, Source
from drbd_dsl.proof.probability.gates import list_definition
from drbd_dsl.proof.probability.library import theory

MAX_NODES = 100_000
"""Of a decision diagram, with all that is built on the way to it. Coq builds it again, in about a minute."""


class Script:
    """The pieces of Coq text for a model. Levels are known by their root nodes, in Python and in the Coq names."""

    def __init__(
        self, model: Decomposition, max_nodes: int, roots: Mapping[int, str], number: Callable[[Fraction], str] = real
    ) -> None:
        """`roots` names the blocks of the statement, the model's own among them. `number` writes a dormancy."""
        self.model = model
        self.formulas = {
            root: condition(model, level, min(max_nodes, MAX_NODES)) for root, level in model.levels.items()
        }
        self._pieces = {root: self._shared_gates(level) for root, level in model.levels.items()}
        self.blocks = CoqBlocks(
            model.nodes,
            roots,
            {*model.sequences, *(n for nodes in self._pieces.values() for n in nodes)},
            number=number,
        )
        self._groups = {node: 1 << position for position, node in enumerate(model.parts)}
        """For each part, sequence and level, a bit for each part on which its formula depends."""
        for main, links in model.sequences.values():
            for node, spare, _ in links:
                self._groups[node], main = self._groups[main] | self._groups[spare], node
        for root, formula in self.formulas.items():
            sources = [step.source for step in formula.steps.values() if step.source is not None]
            self._groups[root] = reduce(or_, map(self._group, sources), 0)

    def lives(self) -> str:
        """The list of the parts."""
        listed = "; ".join(self.blocks.parts[node] for node in self.model.parts)
        return f"[{listed}]" if listed else "(@nil (life space))"

    def opening(self) -> str:
        """The first step of a proof, once `Independent` and the `let`s of the blocks have been introduced."""
        naming = f"pose (lives := {self.lives()}). change (independent lives) in Independent."
        return " ".join([*self.blocks.eliminations("system"), naming])

    def own_cdf(self, part: int) -> str:
        """The proof that a part `lasts` by its own CDF."""
        return f"(part_lasts Independent {self.model.parts.index(part)})"

    def life(self, node: int, cdf: str, proof: str) -> str:
        """The step that adds `life7` for node 7: that the parts below it determine it, and that it has this CDF."""
        claim = f"lasts lives (members {self.bits(node)}) {self.blocks.name(node)} {cdf}"
        return f"pose proof ({proof} : {claim}) as life{node}."

    def pairing(self, pair: OrderedPair, continuous: str) -> str:
        """The `pairing` of two lives, from the proof that the second's CDF is continuous."""
        groups = f"{self.bits(pair.main)} {self.bits(pair.second)} {self.bits(pair)}"
        return f"(Build_pairing _ lives {groups} _ _ _ _ eq_refl life{pair.main} life{pair.second} {continuous})"

    def chance(self, root: int, time: str, sources: Sequence[str]) -> str:
        """The proof that a level works with the chance that its formula gives. `T` must prove that `time` is ≥ 0."""
        listed = "; ".join(sources)
        return f"(by_sources Independent {time} T [{listed}] {self.pieces(root)} agree{root} eq_refl eq_refl)"

    def pieces(self, root: int) -> str:
        """A level's block, and the list of the blocks of its diagram's other lines."""
        block, *pieces = map(self.blocks.name, reversed(self._pieces[root]))
        return f"{block} [{'; '.join(pieces)}]"

    def definitions(self) -> list[str]:
        """Each level's data, and the check that its formula is right."""
        lines = [theory("circuits"), theory("networks")] if self.blocks.networks else []
        lines += self.blocks.elimination_checks("system")
        for root, formula in self.formulas.items():
            shapes = [
                f"{'TwoLives' if isinstance(s, OrderedPair) else 'OneLife'} {self.bits(s)}" for s in formula.sources
            ]
            verdict = f"Some {self.bits(root)}%N"
            lines += [
                *list_definition(f"shapes{root}", "shape", shapes),
                *list_definition(f"diagram{root}", "diagram", self._diagram(self.model.levels[root])),
                *list_definition(f"formula{root}", "formula", _formula(formula)),
                f"Lemma agree{root} : verdict shapes{root} diagram{root} formula{root} = {verdict}.",
                f"Proof. vm_cast_no_check (eq_refl ({verdict})). Qed.\n",
            ]
        return lines

    def _group(self, source: Source) -> int:
        return (
            self._groups[source.main] | self._groups[source.second]
            if isinstance(source, OrderedPair)
            else self._groups[source]
        )

    def bits(self, source: Source) -> str:
        """The parts on which a source or a level depends, as the bits of a number in Coq."""
        group = self._group(source)
        return f"(only {group.bit_length() - 1})" if group.bit_count() == 1 else hex(group)

    def _shared_gates(self, level: DecisionLevel) -> list[int]:
        """The nodes that get a line of the diagram: gates that are used twice, and last the root."""
        operands = self.model.nodes.operands
        uses = Counter(operand for gate in level.gates for operand in operands[gate])
        return [*(gate for gate in level.gates if uses[gate] > 1 and operands[gate]), level.root]

    def _diagram(self, level: DecisionLevel) -> list[str]:
        nodes, pieces = self.model.nodes, self._pieces[level.root]
        number = {source: n for n, source in enumerate(self.formulas[level.root].sources)}
        texts = {leaf: self._leaf(leaf, source, number[source]) for leaf, source in level.leaves.items()}
        offsets = _offsets({gate: nodes.operands[gate] for gate in level.gates}, pieces)
        for gate in level.gates:
            term = nodes.terms[gate]
            below = [f"(Piece {offsets[gate, n]})" if (gate, n) in offsets else texts[n] for n in nodes.operands[gate]]
            if isinstance(term, KOfN):
                texts[gate] = f"(Voting {term.k - 1} [{'; '.join(below)}])"
            elif isinstance(term, Operation):
                texts[gate] = f"({'Series' if term.operator is Operator.AND else 'Parallel'} {' '.join(below)})"
            else:
                texts[gate] = "Broken" if term is ALWAYS else "Perfect"
        return [texts[node] for node in reversed(pieces)]

    def _leaf(self, leaf: int, source: Source, number: int) -> str:
        if not isinstance(source, OrderedPair):
            return f"(Part {number})"
        nodes = self.model.nodes
        texts = {nodes.add(NEVER): "Immortal", source.main: "Main", source.second_failure: "Second"}
        for node in nodes.below([leaf], texts):
            if node not in texts and isinstance(term := nodes.terms[node], Operation):
                texts[node] = f"(Apply o{term.operator.name} {' '.join(texts[n] for n in nodes.operands[node])})"
        return f"(Ordered {number} {texts[leaf]})"


def lines_of(formula: Conditioning) -> list[int]:
    """The steps that get a line of their own, the result last: those used twice, and each `Cases` with its operands."""
    steps = formula.steps
    uses = Counter(operand for step in steps.values() for operand in step.operands)
    cases = {n for number, step in steps.items() if step.kind is Kind.CASES for n in (number, *step.operands)}
    return [n for n, step in steps.items() if n == formula.result or (step.operands and (uses[n] > 1 or n in cases))]


def _formula(formula: Conditioning) -> list[str]:
    """The lines, the result first."""
    number = {source: n for n, source in enumerate(formula.sources)}
    lines = lines_of(formula)
    offsets = _offsets({n: step.operands for n, step in formula.steps.items()}, lines)
    texts: dict[int, str] = {}
    for n, step in formula.steps.items():
        operands = [f"(Named {offsets[n, m]})" if (n, m) in offsets else texts[m] for m in step.operands]
        source = [] if step.source is None else [str(number[step.source])]
        texts[n] = f"({' '.join([step.kind, *source, *operands])})"
    return [texts[n] for n in reversed(lines)]


def _offsets(operands: Mapping[int, Sequence[int]], lines: Sequence[int]) -> dict[tuple[int, int], int]:
    """For each user of a line and that line, how many lines lie between it and the line in which the user is written.

    `operands` and `lines` put operands first. A node with operands but no line is written inside its one user.
    """
    position = {node: n for n, node in enumerate(lines)}
    written_in = dict(position)
    offsets: dict[tuple[int, int], int] = {}
    for user in reversed(list(operands)):
        for operand in operands[user]:
            if operand in position:
                offsets[user, operand] = written_in[user] - position[operand] - 1
            else:
                written_in[operand] = written_in[user]
    return offsets
