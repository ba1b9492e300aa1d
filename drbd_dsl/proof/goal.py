"""An equation as the decision step sees it: operators over atoms, which are times that may lie in any order."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    Constant,
    Derived,
    KOfN,
    Network,
    Operation,
    Operator,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    Topology,
    walk,
)
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.errors import ModelError
from drbd_dsl.proof.hypotheses import Condition, Hypothesis, conditions


def is_transparent(term: Block) -> bool:
    """Whether the time of `term` follows from the times of its operands, so that equals may replace them.

    Inside a paced block a part means its paced time, and a spare with `dormant=` reads its part's law. A failure
    to start is a draw that is named after its spare.
    """
    if isinstance(term, Spared) and term.fails_to_start:
        return False
    if isinstance(term, Standby | SpareState | Spared):
        return isinstance(term.waiting, Fraction) and 0 <= term.waiting <= 1
    return isinstance(term, Operation | KOfN | Network | Constant)


def is_static(term: Block) -> bool:
    """Whether `term` works exactly while enough of its operands do."""
    return isinstance(term, KOfN | Constant) or term._label is Operator.AND or term._label is Operator.OR


def spare_facts(itself: Standby) -> list[Condition]:
    """What holds of the time at which a spare fails, for any dormancy below 1. `prelude.v` has the same list."""
    life, main = itself.spare, itself.main
    facts: list[Condition] = [
        (life * itself, "=", life),  # waiting never shortens a life,
        (itself * (life + ((life * main) @ ALWAYS)), "=", itself),  # adds nothing if the life or the wait is 0,
        ((life @ itself) + ((life * main) >> ALWAYS), "=", NEVER),  # and otherwise adds something.
    ]
    if itself.waiting == 0:  # A cold spare dies waiting only if it is dead from the start.
        facts.append(((itself << main) * (itself @ main), "=", life @ ALWAYS))
    return facts


class Nodes:
    """Terms unfolded and numbered, operands first, with one number for equal terms. Opaque terms have no operands."""

    def __init__(self) -> None:
        self.terms: list[Term] = []
        self.operands: list[tuple[int, ...]] = []
        self.networks: dict[int, tuple[Topology, tuple[int, ...]]] = {}
        """The graph, links and nodes of each network. Its node is its definition `* NEVER`, and so is no operand's."""
        self._unfolder = Unfolder()
        self._seen: dict[int, tuple[int, Term]] = {}  # holding the term keeps its id unique
        self._numbers: dict[object, int] = {}

    def add(self, block: Block) -> int:
        for term in walk(block, lambda term: () if id(term) in self._seen else self._inside(term)):
            if id(term) in self._seen:
                continue
            if isinstance(term, KOfN) and term.k not in range(1, len(term.blocks) + 1):  # Z3 would prove anything of it
                raise ModelError(f"k of k_of_n is {term.k!r}; give a whole number from 1 to {len(term.blocks)}")
            below = tuple([self._seen[id(operand)][0] for operand in self._inside(term)])
            if isinstance(term, Network):
                node = self._number(Operation(Operator.AND, *self._inside(term)[:2]), below[:2])
                if node > max(below):
                    self.networks.setdefault(node, (term.topology, below[2:]))
            else:
                node = below[0] if self._alias(term) else self._number(term, below)
            self._seen[id(term)] = node, term
        return self._seen[id(block)][0]

    def below(self, roots: Iterable[int], stops: Iterable[int] = ()) -> list[int]:
        """The roots and all under them, in order, without looking under `stops`."""
        closed = set(stops)
        return sorted(postorder(roots, lambda node: () if node in closed else self.operands[node]))

    def _number(self, term: Term, below: tuple[int, ...]) -> int:
        key = (type(term), term._label, below) if below else term._label if type(term) is Component else term
        node = self._numbers.setdefault(key, len(self.terms))
        if node == len(self.terms):
            self.terms.append(term)
            self.operands.append(below)
        return node

    def _inside(self, term: Term) -> Sequence[Block]:
        if isinstance(term, Network):
            return (*self._unfolder.operands(term), NEVER, *term._operands)
        return self._alias(term) or (term._operands if is_transparent(term) else ())

    def _alias(self, term: Term) -> Sequence[Block]:
        """The one term that this is another name for, if any."""
        if isinstance(term, Derived):
            return self._unfolder.operands(term)
        if isinstance(term, Standby) and term.waiting == 1:
            return (term.spare,)
        if isinstance(term, Paced) and all(pace.speed == 1 for pace in term.paces):
            return (term.body,)
        return ()


class Gates:
    """An equation as gates over atoms, for a decision step that knows the kinds of term for which `opens` holds."""

    def __init__(
        self,
        lhs: Block,
        rhs: Block,
        hypotheses: Iterable[Hypothesis],
        hide: Iterable[Block],
        opens: Callable[[Block], bool],
    ) -> None:
        self.nodes = nodes = Nodes()
        self.lhs, self.rhs = nodes.add(lhs), nodes.add(rhs)
        self.conditions = [(nodes.add(x), sign, nodes.add(y)) for x, sign, y in conditions(hypotheses)]
        closed = {nodes.add(term) for term in hide} | {n for n, term in enumerate(nodes.terms) if not opens(term)}
        live = nodes.below([self.lhs, self.rhs, *(n for x, _, y in self.conditions for n in (x, y))], closed)
        self.atoms = [node for node in live if node in closed]
        self.gates = [node for node in live if node not in closed]


class Goal:
    """`lhs = rhs` wherever the conditions hold. The atoms are variables, spares, opaque terms, and those in `hide`.

    Hiding a term forgets what it is made of, which can only make the goal harder to prove.
    """

    def __init__(self, lhs: Block, rhs: Block, hypotheses: Iterable[Hypothesis], hide: Iterable[Block] = ()) -> None:
        self.nodes = nodes = Nodes()
        self.lhs, self.rhs = nodes.add(lhs), nodes.add(rhs)
        hidden = {nodes.add(term) for term in hide}
        self.conditions = [(nodes.add(x), sign, nodes.add(y)) for x, sign, y in conditions(hypotheses)]
        visible = {node: nodes.terms[node] for node in self._live(hidden) if node not in hidden}
        self.spares = {n: term for n, term in visible.items() if isinstance(term, Standby) and is_transparent(term)}
        for spare in self.spares.values():
            self.conditions += [(nodes.add(x), sign, nodes.add(y)) for x, sign, y in spare_facts(spare)]
        self.atoms: list[int] = []
        self.steps: list[tuple[int, Operation | KOfN | Constant]] = []
        for node in self._live(hidden):
            term = nodes.terms[node]
            if isinstance(term, Operation | KOfN | Constant) and node not in hidden:
                self.steps.append((node, term))
            else:
                self.atoms.append(node)

    def _live(self, hidden: set[int]) -> list[int]:
        return self.nodes.below([self.lhs, self.rhs, *(n for x, _, y in self.conditions for n in (x, y))], hidden)
