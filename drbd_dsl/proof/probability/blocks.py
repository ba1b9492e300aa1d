"""Blocks as Coq terms for a reader, over the operators of `theories/lives.v`."""

import textwrap
from collections import Counter
from collections.abc import Collection, Mapping
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.algebra.printing import needs_parentheses
from drbd_dsl.algebra.terms import ALWAYS, Component, Constant, KOfN, Operation, Operator, Standby
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.proof.goal import Nodes
from drbd_dsl.proof.identifiers import identifiers, in_comment, real

_WIDTH = 116
_NO_BREAK = "\N{NO-BREAK SPACE}"


class _Shape(NamedTuple):
    """The top level of a block as it is written: an infix operator, or a function with its leading arguments."""

    head: Operator | str
    operands: tuple[int, ...]


class CoqBlocks:
    """The text of all nodes below some roots. Roots, nodes in `to_name` and repeated nodes are bound by a `let`."""

    def __init__(self, nodes: Nodes, roots: Mapping[int, str], to_name: Collection[int]) -> None:
        self._nodes = nodes
        below = nodes.below([*roots, *to_name])
        self._names = {n: term.name for n in below if isinstance(term := nodes.terms[n], Component)}
        self.parts = identifiers(self._names)
        """The identifier of each part, by its node."""
        self._shapes = {node: self._shape(node) for node in below if nodes.operands[node]}
        written = postorder([*roots, *to_name], lambda n: self._shapes[n].operands if n in self._shapes else ())
        uses = Counter(operand for node in written if node in self._shapes for operand in self._shapes[node].operands)
        shared = [n for n in sorted(written) if n in self._shapes and n not in roots and (n in to_name or uses[n] > 1)]
        self._bound = {node: f"block{number}" for number, node in enumerate(shared, 1)} | dict(roots)
        self._bodies: dict[int, str] = {}
        for node in below:
            self._bodies[node] = self._body(node)

    def name(self, node: int) -> str:
        """How a proof refers to a part, a constant, a root or a node of `to_name`."""
        return self._bound.get(node) or self._bodies[node]

    @property
    def bound(self) -> list[str]:
        """The names that `lets` binds, in order."""
        return [self._bound[node] for node in sorted(self._bound)]

    def lets(self) -> list[str]:
        return [f"let {self._bound[node]} := ({self._bodies[node]})%life{_NO_BREAK}in" for node in sorted(self._bound)]

    def binders(self) -> str:
        return "(space : Space)" + (f" ({' '.join(self.parts.values())} : life space)" if self.parts else "")

    def key(self) -> list[str]:
        """A comment for each part whose identifier doesn't show its name."""
        changed = [node for node, name in self._names.items() if self.parts[node] != f"{name}_"]
        return [f"(* {self.parts[node]} is the part {in_comment(self._names[node])} *)" for node in changed]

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
        head = "cold_spare" if is_cold_spare else f"{function} {real(term.waiting)}"
        return _Shape(head, self._nodes.operands[standby])

    def _body(self, node: int) -> str:
        term = self._nodes.terms[node]
        if node in self.parts:
            return self.parts[node]
        if isinstance(term, Constant):
            return "(@always space)" if term is ALWAYS else "(@never space)"
        if node not in self._shapes:
            raise UnsupportedError(f"Coq has no definition of {term!s:.80}; it has none for paced parts or dormant=")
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


def wrapped(line: str, indent: int = 2) -> str:
    """A line of Coq, indented and broken at spaces."""
    margin = " " * indent
    wrapper = textwrap.TextWrapper(_WIDTH, margin, f"{margin}  ", break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(line).replace(_NO_BREAK, " ")


def unbroken(text: str) -> str:
    """Text that `wrapped` keeps on one line."""
    return text.replace(" ", _NO_BREAK)
