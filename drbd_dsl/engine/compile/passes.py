"""Passes that simplify the static gates of a module, so that it falls into smaller ones.

Each uses a law of minima and maxima, so the module's time of failure stays what it is. Their aim is to have fewer
shared operands, since sharing is what ties gates into one module, and what makes its decision diagram grow.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from itertools import chain

import attrs

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, NEVER_GATE, VOTE, Gate
from drbd_dsl.shortcuts import Shortcut


class _Gates:
    """A list of gates that the passes rewrite in place. New gates go at its end."""

    def __init__(self, gates: Sequence[Gate], root: int) -> None:
        self.gates, self.root = list(gates), root
        self.votes: list[int] = []
        """The votes that the root reads, operands first."""
        self.users: dict[int, list[int]] = {}
        """For each gate that the root reads, those that have it as an operand."""
        self._has_changed = True

    def refresh(self) -> None:
        """Bring `votes` and `users` up to date, before a pass."""
        if self._has_changed:
            gates, self._has_changed = self.gates, False
            order = postorder([self.root], [gate.operands for gate in gates].__getitem__)
            self.votes = [node for node in order if gates[node].kind is VOTE]
            users: dict[int, list[int]] = {node: [] for node in order}
            self.users = users
            for node in order:
                for operand in gates[node].operands:
                    users[operand].append(node)

    def private_votes(self) -> set[int]:
        """The votes with operands that have one user. They may change in any way that leaves that user as it is."""
        return {node for node in self.votes if len(self.users[node]) == 1 and self.gates[node].operands}

    def rewrite(self, node: int, gate: Gate) -> None:
        self.gates[node], self._has_changed = gate, True

    def add(self, gate: Gate) -> int:
        self.gates.append(gate)
        return len(self.gates) - 1


@attrs.frozen
class Pass(Shortcut):
    run: Callable[[_Gates], None]


def _joined(is_series: bool, operands: Iterable[int]) -> Gate:
    """A series or a parallel, with each operand once."""
    distinct = tuple(dict.fromkeys(operands))
    return Gate(VOTE, distinct, 1 if is_series else len(distinct))


def _with_known(gate: Gate, has_failed: dict[int, bool]) -> Gate:
    """What is left of a vote if some of its operands are known to have failed, or to work."""
    needed = gate.needed - sum([has_failed.get(operand, False) for operand in gate.operands])
    rest = tuple([operand for operand in gate.operands if operand not in has_failed])
    return ALWAYS_GATE if needed <= 0 else NEVER_GATE if needed > len(rest) else Gate(VOTE, rest, needed)


def _fold_constants(graph: _Gates) -> None:
    """X * NEVER is X, and X * ALWAYS is ALWAYS. Likewise for every vote."""
    gates = graph.gates
    constants: dict[int, bool] = {}
    for node in graph.votes:
        if constants and not constants.keys().isdisjoint(gates[node].operands):
            graph.rewrite(node, _with_known(gates[node], constants))
        if not gates[node].operands:
            constants[node] = gates[node].needed <= 0


def _coalesce(graph: _Gates) -> None:
    """A vote on one operand is that operand. A series in a series is one series, and likewise parallels."""
    gates = graph.gates
    same: dict[int, int] = {}
    for node in graph.votes:
        gate = gates[node]
        if same and not same.keys().isdisjoint(gate.operands):
            graph.rewrite(node, gate._replace(operands=tuple([same.get(n, n) for n in gate.operands])))
        if len(gate.operands) == gate.needed == 1:
            same[node] = gates[node].operands[0]
    graph.refresh()
    private = graph.private_votes()
    series = {node for node in private if gates[node].needed == 1}
    parallels = {node for node in private if gates[node].is_parallel}
    spliced: set[int] = set()
    for node in reversed(graph.votes):
        gate = gates[node]
        alike = series if gate.is_series else parallels if gate.is_parallel else set()
        if node not in spliced and not alike.isdisjoint(gate.operands):
            run = _run_from(gate, gates, alike)
            spliced.update(alike.intersection(run))
            graph.rewrite(node, _joined(gate.is_series, (n for n in run if n not in alike)))


def _run_from(top: Gate, gates: list[Gate], alike: set[int]) -> list[int]:
    """What can be reached from a gate through gates that are `alike`, from left to right."""
    return postorder(top.operands, lambda node: gates[node].operands if node in alike else ())


def _absorb(graph: _Gates) -> None:
    """X * (X + Y) is X, and X * (Y + X * Z) is X * (Y + Z). Likewise with * and + exchanged.

    The other operands of a series matter only while X works, so in the gates that they have to themselves it does.
    """
    gates, private = graph.gates, graph.private_votes()
    shared = {node for node, users in graph.users.items() if len(users) > 1}
    has_failed: dict[int, bool] = {}
    stack: list[int | set[int]] = [node for node in graph.votes if node not in private]
    while stack:
        node = stack.pop()
        if isinstance(node, set):  # the operands that were known below a gate which is now done
            for operand in node:
                del has_failed[operand]
            continue
        if has_failed and not has_failed.keys().isdisjoint(gates[node].operands):
            graph.rewrite(node, _with_known(gates[node], has_failed))
        gate = gates[node]
        if inner := [operand for operand in gate.operands if operand in private]:
            if gate.is_series or gate.is_parallel:
                stack.append(known := shared.intersection(gate.operands))
                has_failed.update(dict.fromkeys(known, not gate.is_series))
            stack += inner


def _factor(graph: _Gates) -> None:
    """(X + Y) * (X + Z) is X + Y * Z. Likewise with * and + exchanged."""
    gates, private = graph.gates, graph.private_votes()
    for node in graph.votes:
        gate = gates[node]
        if gate.is_series == gate.is_parallel:
            continue
        is_series = gate.is_series
        terms = [
            n for n in gate.operands if n in private and (gates[n].is_parallel if is_series else gates[n].is_series)
        ]
        if len(terms) < 2:
            continue
        uses = Counter(chain.from_iterable([gates[term].operands for term in terms]))
        sharing: dict[int, list[int]] = {}  # each term goes with its commonest operand
        for term in terms:
            sharing.setdefault(max(gates[term].operands, key=lambda n: (uses[n], n)), []).append(term)
        factored: dict[int, int] = {}
        for some in [some for some in sharing.values() if len(some) > 1]:
            common = set(gates[some[0]].operands).intersection(*(gates[term].operands for term in some))
            rests = [graph.add(_joined(not is_series, (n for n in gates[t].operands if n not in common))) for t in some]
            factors = [*(n for n in gates[some[0]].operands if n in common), graph.add(_joined(is_series, rests))]
            factored |= dict.fromkeys(some, graph.add(_joined(not is_series, factors)))
        if factored:
            graph.rewrite(node, _joined(is_series, (factored.get(operand, operand) for operand in gate.operands)))


def _merge_common_operands(graph: _Gates) -> None:
    """Operands that only ever occur together, all in series or all in parallel, become one operand."""
    gates = graph.gates
    together: dict[tuple[int, ...], list[int]] = {}
    for node, users in graph.users.items():
        if len(users) > 1:
            together.setdefault(tuple(users), []).append(node)
    merged: dict[int, int] = {}
    joins: dict[int, bool] = {}
    for users_of_all, nodes in together.items():
        is_series = all(gates[user].is_series for user in users_of_all)
        if len(nodes) > 1 and (is_series or all(gates[user].is_parallel for user in users_of_all)):
            merged |= dict.fromkeys(nodes, graph.add(_joined(is_series, nodes)))
            joins |= dict.fromkeys(users_of_all, is_series)
    for user, is_series in joins.items():
        graph.rewrite(user, _joined(is_series, (merged.get(operand, operand) for operand in gates[user].operands)))


CONSTANTS = Pass("fold constants", _fold_constants)
COALESCING = Pass("coalesce gates", _coalesce)
ABSORPTION = Pass("absorb operands", _absorb)
COMMON_OPERANDS = Pass("merge common operands", _merge_common_operands)
FACTORING = Pass("factor out operands", _factor)

PASSES = (ABSORPTION, CONSTANTS, COALESCING, COMMON_OPERANDS, FACTORING, CONSTANTS, COALESCING, COMMON_OPERANDS)
"""Each makes work for the next. A further round gains next to nothing on the Aralia trees."""


def simplified(gates: Sequence[Gate], root: int) -> tuple[list[Gate], int]:
    """Other gates and their root, with the same time of failure. Leaves keep their positions, but may go unread."""
    graph = _Gates(gates, root)
    for step in PASSES:
        if step.is_on:
            graph.refresh()
            step.run(graph)
    return graph.gates, graph.root
