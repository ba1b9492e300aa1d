"""Blocks as Coq terms for a reader, over the operators of `theories/lives.v`."""

from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.printing import needs_parentheses
from drbd_dsl.algebra.terms import ALWAYS, Component, Constant, KOfN, Operation, Operator, Standby
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.proof.goal import Nodes
from drbd_dsl.proof.identifiers import identifiers, in_comment, real
from drbd_dsl.proof.probability.gates import unbroken, wrapped as wrapped
from drbd_dsl.proof.probability.networks import Elimination


class _Shape(NamedTuple):
    """The top level of a block as it is written: an infix operator, or a function with its leading arguments."""

    head: Operator | str
    operands: tuple[int, ...]


class CoqBlocks:
    """The text of all nodes below some roots. Roots, nodes in `to_name` and repeated nodes are bound by a `let`.

    A statement shows a network as its graph. The proof then puts series and parallels in its place, with more names.
    """

    def __init__(
        self,
        nodes: Nodes,
        roots: Mapping[int, str],
        to_name: Collection[int],
        *,
        unnamed: Sequence[int] = (),
        number: Callable[[Fraction], str] = real,
    ) -> None:
        """The statement also holds the nodes in `unnamed`. `number` writes a dormancy."""
        self._nodes, self._number = nodes, number
        tops = [*roots, *unnamed]
        below = sorted(postorder([*tops, *to_name], lambda n: (*nodes.operands[n], *self._links_and_nodes(n))))
        atoms = {n: nodes.terms[n] for n in below if not nodes.operands[n] and not isinstance(nodes.terms[n], Constant)}
        self._names = {n: term.name for n, term in atoms.items() if isinstance(term, Component)}
        self.parts = identifiers({n: self._names.get(n, "opaque") for n in atoms})
        """The identifier of each part by its node, and of each term that Coq has no definition of."""
        self._shapes = {node: self._shape(node) for node in below if nodes.operands[node]}
        self.networks = {n: Elimination(nodes, n) for n in below if n in nodes.networks}
        shown = self._to_bind(
            tops if self.networks else [*tops, *to_name],
            {*to_name, *self.networks},
            lambda n: self._links_and_nodes(n) or self._operands(n),
        )
        self._bound = {n: f"block{k}" for k, n in enumerate([n for n in shown if n not in roots], 1)} | dict(roots)
        self._bodies: dict[int, str] = {}
        for node in below:
            self._bodies[node] = self.networks[node].graph(self.name) if node in self.networks else self._body(node)
        self._stated = {node: self._bodies[node] for node in sorted(self._bound)}
        if self.networks:
            pieces = self._to_bind([*tops, *to_name, *self._bound], to_name, self._operands)
            self._bound |= {node: f"piece{node}" for node in pieces if node not in self._bound}
        self._shown = {node: self._bound[node] if node in self._stated else self._bodies[node] for node in unnamed}
        for node in below if self.networks else ():
            self._bodies[node] = self._body(node)

    def name(self, node: int) -> str:
        """How a proof refers to a node."""
        return self._bound.get(node) or self._bodies[node]

    def shown(self, node: int) -> str:
        """How the statement refers to a node of `unnamed`."""
        return f"({self._shown[node]})%life" if " " in self._shown[node] else self._shown[node]

    @property
    def bound(self) -> list[str]:
        """The names that `lets` binds, in order."""
        return [self._bound[node] for node in self._stated]

    def lets(self) -> list[str]:
        return [f"let {self._bound[node]} := ({body})%life{unbroken(' in')}" for node, body in self._stated.items()]

    def binders(self) -> str:
        return "(space : Space)" + (f" ({' '.join(self.parts.values())} : life space)" if self.parts else "")

    def key(self) -> list[str]:
        """A comment for each part whose identifier doesn't show its name, and one for the nodes of each network."""
        changed = [node for node, name in self._names.items() if self.parts[node] != f"{name}_"]
        return [
            *(f"(* {self.parts[node]} is the part {in_comment(self._names[node])} *)" for node in changed),
            *(wrapped(f"(* In {self._bound[n]}, {network.key()} *)", 0) for n, network in self.networks.items()),
        ]

    def elimination_checks(self, theorem: str) -> list[str]:
        """The lemmas that `eliminations` needs, which are named after their theorem."""
        return [line for n, network in self.networks.items() for line in network.check(f"{theorem}_network{n}")]

    def eliminations(self, theorem: str) -> list[str]:
        """The steps of a proof that give it the names that the statement lacks, and replace each network."""
        steps = []
        for node, name in sorted(self._bound.items()):
            if node in self.networks:
                proof = self.networks[node].proof(f"{theorem}_network{node}", self.name)
                steps.append(
                    f"pose (whole := ({self._bodies[node]})%life). pose proof ({proof} : {name} = whole) as Same."
                )
                steps.append(f"clearbody {name}. subst {name}. rename whole into {name}.")
            elif node not in self._stated:
                steps.append(f"pose ({name} := ({self._bodies[node]})%life).")
        return steps

    def _links_and_nodes(self, node: int) -> Sequence[int]:
        return self._nodes.networks[node][1] if node in self._nodes.networks else ()

    def _operands(self, node: int) -> Sequence[int]:
        return self._shapes[node].operands if node in self._shapes else ()

    def _to_bind(
        self, tops: Sequence[int], wanted: Collection[int], below: Callable[[int], Sequence[int]]
    ) -> list[int]:
        """Of the nodes with operands that get written, those that are wanted or repeated."""
        written = sorted(postorder(tops, below))
        uses = Counter(operand for node in written for operand in below(node))
        return [node for node in written if node in self._shapes and (node in wanted or uses[node] > 1)]

    def _shape(self, node: int) -> _Shape:
        """Spares and their states are written by name. Each such name unfolds in Coq to the term that it replaces."""
        term, operands = self._nodes.terms[node], self._nodes.operands[node]
        if isinstance(term, KOfN):
            return _Shape(f"k_of_n {term.k}", operands)
        if not isinstance(term, Operation):
            return self._spare("in_standby", node)
        left, right = operands
        if term.operator is Operator.OR and self._waits_on(right, left):
            return self._spare("warm_spare", right)
        if term.operator is Operator.AFTER and self._waits_on(left, right):
            return self._spare("active", left)
        both = [self._nodes.terms[n] for n in operands]
        operators = [term.operator, *(side.operator for side in both if isinstance(side, Operation))]
        if operators == [Operator.AND, Operator.BEFORE, Operator.SIMULTANEOUS]:
            compared = self._nodes.operands[left]
            if compared == self._nodes.operands[right] and self._waits_on(*compared):
                return self._spare("dormant", compared[0])
        return _Shape("inclusive_after" if term.operator is Operator.INCLUSIVE_AFTER else term.operator, operands)

    def _waits_on(self, node: int, main: int) -> bool:
        return isinstance(self._nodes.terms[node], Standby) and self._nodes.operands[node][:1] == (main,)

    def _spare(self, function: str, standby: int) -> _Shape:
        term = self._nodes.terms[standby]
        assert isinstance(term, Standby)
        assert isinstance(term.waiting, Fraction)
        is_cold_spare = function == "warm_spare" and not term.waiting
        head = "cold_spare" if is_cold_spare else f"{function} {self._number(term.waiting)}"
        return _Shape(head, self._nodes.operands[standby])

    def _body(self, node: int) -> str:
        term = self._nodes.terms[node]
        if node in self.parts:
            return self.parts[node]
        if isinstance(term, Constant):
            return "(@always space)" if term is ALWAYS else "(@never space)"
        head, operands = self._shapes[node]
        if isinstance(term, KOfN):
            return f"{head} [{'; '.join(map(self.name, operands))}]"
        texts = [self._operand(operand, head, is_left=not side) for side, operand in enumerate(operands)]
        return f" {head} ".join(texts) if isinstance(head, Operator) else " ".join([head, *texts])

    def _operand(self, node: int, outer: Operator | str, *, is_left: bool) -> str:
        """An argument is bare if it is one word. An operand is also if it is a call, or if Python would print it so."""
        if node not in self._shapes or node in self._bound:
            return self.name(node)
        inner = self._shapes[node].head
        is_bare = isinstance(outer, Operator) and not (
            isinstance(inner, Operator) and needs_parentheses(inner, outer, is_left=is_left)
        )
        return self.name(node) if is_bare else f"({self.name(node)})"
