"""The minimal ways in which a model fails or works, held in a decision diagram and not as a list."""

import math
import operator
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial, reduce
from typing import Literal, NamedTuple, TypeAlias, TypeVar

from gmpy2 import mpq
from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import BooleanOperator, DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.cuts.logic import FAILED, Logic
from drbd_dsl.measures.cuts.orders import Group, Kind, Stage, split

Question: TypeAlias = Literal["cut sets", "path sets", "cut sequences"]
MAX_NODES = 1 << 22
_STACK_SIZE = threading.Lock()
_K = TypeVar("_K")
_V = TypeVar("_V")


class _Choice(NamedTuple):
    """One element of a solution: a part, or one kind of sequence in a group."""

    kind: Kind
    stage: Stage


class Solutions:
    """The minimal solutions of up to `most` parts."""

    def __init__(self, graph: Graph, question: Question, most: int) -> None:
        self._logic, self._question, self._most = Logic(graph), question, most
        self._ordered, self._dual = question == "cut sequences", question == "path sets"
        self._nodes, groups = split(self._logic, into_modules=not self._ordered)
        self._group = {leaf: group for group in groups for leaf in group.leaves}
        self._order = self._variable_order()
        self._level = {node: level for level, node in enumerate(self._order)}
        for clamped in (False, True)[: 1 + (most < len(graph.parts))]:
            try:
                _with_stack(len(graph.terms), partial(self._solve, clamped))
                return
            except DDMemoryError:
                continue
        raise UnsupportedError(f"the {question} need over {MAX_NODES:,} decision-diagram nodes; give a small max_size")

    def _solve(self, clamped: bool) -> None:
        self._tabulate(self._minimise(self._function(clamped)))

    def _variable_order(self) -> list[int]:
        """Depth first with the shallower input on top, so that a chain grows at the cheap end. Groups stay together."""
        logic, height = self._logic, dict[int, int]()
        for node, inputs in logic.inputs.items():
            height[node] = 1 + max((height[below] for below in inputs), default=0)
        order: dict[int, None] = {}
        seen, stack = set(), [logic.root]
        while stack:
            if (node := stack.pop()) not in seen:
                seen.add(node)
                leaves = self._group[node].leaves if node in self._group else []
                if self._ordered and leaves:
                    order.update(dict.fromkeys(leaves))
                    seen.update(leaves)
                    continue
                if len(leaves) > 1 or logic.rules[node] is None:
                    order[node] = None
                stack += [*leaves, *sorted(logic.open_inputs(node), key=height.__getitem__)[::-1]]
        return list(order)

    def _function(self, clamped: bool) -> BDDFunction:
        """Whether the system can fail. If `clamped`, it is right only for solutions that are small enough."""
        logic, manager = self._logic, BDDManager(MAX_NODES, _cache_size(len(self._logic.rules)), 1)
        manager.add_vars(len(self._order))
        true, false = manager.true(), manager.false()
        values = {node: manager.var(level) for node, level in self._level.items()}

        def at_least(k: int, inputs: list[BDDFunction]) -> BDDFunction:
            row = [true, *[false] * k]
            for done, x in enumerate(sorted(inputs, key=lambda f: -(f.node_level() or 0)), 1):
                for j in range(min(k, done), max(0, k - 1 - len(inputs) + done), -1):
                    row[j] = x.ite(row[j - 1], row[j])
            return row[k]

        def reach(group: Group, wanted: Callable[[int], BDDFunction]) -> BDDFunction:
            """Whether failed atoms can be put in an order that fails every wanted leaf."""
            can: dict[bytes, BDDFunction] = {}
            for state, moves in group.states(len(group.atoms) if self._dual else self._most).items():
                unmet = (wanted(leaf) for leaf in set(group.leaves) - group.failed(state))
                ways = (values[atom] & can[after] for atom, after in moves.items())
                can[state] = reduce(operator.or_, ways, ~reduce(operator.or_, unmet, false))
            return can[group.start]

        parts = [~x if self._dual else x for node, x in values.items() if clamped and logic.rules[node] is None]
        too_many = at_least(self._most + 1, parts) if clamped else false
        for node in (node for node in self._nodes if node not in values):
            if logic.initial[node]:
                value = true if logic.initial[node] == FAILED else false
            elif node in logic.needed:
                value = at_least(logic.needed[node], [values[below] for below in logic.open_inputs(node)])
            else:
                value = reach(self._group[node], lambda _: true)
            values[node] = value & ~too_many if self._dual else value | too_many
        joint = [] if self._ordered else [node for node in reversed(self._order) if node in self._group]
        relations = (reach(group, values.__getitem__) for group in dict.fromkeys(map(self._group.__getitem__, joint)))
        leaves = reduce(operator.and_, map(values.__getitem__, joint), true)
        return values[logic.root].apply_exists(BooleanOperator.AND, reduce(operator.and_, relations, true), leaves)

    def _minimise(self, function: BDDFunction) -> ZBDDFunction:
        """A solution that makes a choice is minimal if its rest is so with the choice, and is none with any less."""
        self._choices: list[_Choice] = []
        span: dict[int, range] = {}
        for node in self._order:
            group = self._group.get(node) if self._ordered else None
            if node not in span:
                alone = {Kind(frozenset([node]), frozenset([frozenset()]), 1): Stage(1, [(Stage(1, ()), node)])}
                first = len(self._choices)
                self._choices += (_Choice(*item) for item in (group.kinds(self._most) if group else alone).items())
                span |= dict.fromkeys(group.leaves if group else [node], range(first, len(self._choices)))
        manager = ZBDDManager(MAX_NODES, _cache_size(len(self._choices)), 1)
        manager.add_vars(len(self._choices))

        def given(f: BDDFunction, top: int, chosen: frozenset[int]) -> BDDFunction:
            level, last = f.node_level(), self._group[top].leaves[-1] if self._ordered and top in self._group else top
            while level is not None and level <= self._level[last] and (pair := f.cofactors()):
                f = pair[(self._order[level] in chosen) == self._dual]
                level = f.node_level()
            return f

        def needs(f: BDDFunction) -> list[BDDFunction]:
            if (level := f.node_level()) is None:
                return []
            top = self._order[level]
            found = [given(f, top, frozenset())]
            for index in span[top]:
                kind = self._choices[index].kind
                less, chosen = reduce(operator.or_, (given(f, top, r) for r in kind.rivals)), given(f, top, kind.failed)
                found += [chosen if self._dual else chosen | less, less]
            return found

        def build(f: BDDFunction, below: list[ZBDDFunction]) -> ZBDDFunction:
            if (level := f.node_level()) is None:
                return manager.base() if f.valid() != self._dual else manager.empty()
            family = below[0]
            for index, enough, less in reversed(list(zip(span[self._order[level]], below[1::2], below[2::2]))):
                family = manager.singleton(index).make_node(less.imp_strict(enough), family)
            return family

        return _bottom_up(function, needs, build)[function]

    def _tabulate(self, family: ZBDDFunction) -> None:
        """Copy the diagram to rows of (choice, row with it, row without it), each with its weight by size."""
        self._rows: list[tuple[int, int, int]] = []
        self._weights: list[dict[int, mpq]] = []
        entries = 0

        def build(f: ZBDDFunction, below: list[int]) -> int:
            nonlocal entries
            if (level := f.node_level()) is None:
                self._rows.append((-1, -1, -1))
                self._weights.append({0: mpq(1)} if f.satisfiable() else {})
            else:
                (kind, stage), weights = self._choices[level], dict(self._weights[below[1]])
                # Sequences of lengths a, b, ... interleave in (a + b + ...)!/(a! b! ...) ways.
                share = mpq(stage.ways, math.factorial(kind.length))
                for size, weight in self._weights[below[0]].items():
                    if size + kind.length <= self._most:
                        weights[size + kind.length] = weights.get(size + kind.length, 0) + weight * share
                self._rows.append((level, below[0], below[1]))
                self._weights.append(weights)
            if (entries := entries + len(self._weights[-1])) > MAX_NODES:
                raise DDMemoryError
            return len(self._rows) - 1

        _bottom_up(family, lambda f: f.cofactors() or (), build)

    def counts(self) -> dict[int, int]:
        found = sorted(self._weights[-1].items())
        return {size: int(weight * (math.factorial(size) if self._ordered else 1)) for size, weight in found}

    def listing(self, above: int) -> Iterator[tuple[str, ...]]:
        """The solutions of more than `above` parts, smallest first."""
        stack = [(len(self._rows) - 1, size, 0) for size in sorted(self._weights[-1], reverse=True) if size > above]
        path: list[Stage] = []
        while stack:
            row, size, depth = stack.pop()
            del path[depth:]
            while size:
                index, chosen, row = self._rows[row]
                kind, stage = self._choices[index]
                if size - kind.length in self._weights[chosen]:
                    if size in self._weights[row]:
                        stack.append((row, size, len(path)))
                    path.append(stage)
                    row, size = chosen, size - kind.length
            for rank in range(math.prod(stage.ways for stage in path)):
                chains = []
                for stage in path:
                    rank, own = divmod(rank, stage.ways)
                    chains.append(stage.sequence(own))
                for parts in _interleavings(chains) if self._ordered else [[chain[0] for chain in chains]]:
                    yield tuple(map(self._logic.name, parts))


def _with_stack(depth: int, job: Callable[[], None]) -> None:
    """The diagram library recurses once for each variable, and would crash the process if its stack ran out."""
    if depth < 500:
        return job()
    with ThreadPoolExecutor(1) as pool:
        with _STACK_SIZE:
            usual = threading.stack_size((64 + depth // 512) << 20)
            try:
                future = pool.submit(job)
            finally:
                threading.stack_size(usual)
        return future.result()


def _cache_size(nodes: int) -> int:
    return min(1 << 20, max(1 << 10, nodes << 10))


def _bottom_up(root: _K, needs: Callable[[_K], Sequence[_K]], build: Callable[[_K, list[_V]], _V]) -> dict[_K, _V]:
    done: dict[_K, _V] = {}
    stack: list[tuple[_K, Sequence[_K] | None]] = [(root, None)]
    while stack:
        key, below = stack.pop()
        if below is not None:
            done[key] = build(key, [done[other] for other in below])
        elif key not in done:
            below = needs(key)
            stack += [(key, below), *((other, None) for other in below)]
    return done


def _interleavings(chains: list[list[int]]) -> Iterator[Iterable[int]]:
    """Every merge that keeps each chain's order, by stepping through the permutations of whose turn it is."""
    turns = [index for index, chain in enumerate(sorted(chains)) for _ in chain]
    while True:
        readers = [iter(chain) for chain in sorted(chains)]
        yield [next(readers[turn]) for turn in turns]
        pivot = next((i for i in range(len(turns) - 2, -1, -1) if turns[i] < turns[i + 1]), None)
        if pivot is None:
            return
        swap = next(i for i in range(len(turns) - 1, pivot, -1) if turns[i] > turns[pivot])
        turns[pivot], turns[swap] = turns[swap], turns[pivot]
        turns[pivot + 1 :] = turns[:pivot:-1]
