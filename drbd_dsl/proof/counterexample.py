"""Lives of the parts for which `failure_time` itself shows an equation or an order to be false."""

import math
import random
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from itertools import chain, islice, pairwise
from typing import NamedTuple

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.meaning import Time, node_times
from drbd_dsl.algebra.terms import Block, Component, Standby
from drbd_dsl.errors import DrbdError
from drbd_dsl.numerics.exact import text
from drbd_dsl.proof.goal import Nodes, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, conditions
from drbd_dsl.proof.kernel import Comparison, statement

_ENDS: tuple[Time, Time] = (Fraction(0), math.inf)
_TRIES = 300
"""The most sets of lives that are tried from the orderings, and as many again by chance."""
_EFFORT = 50_000
"""Tries times terms, which keeps the search on a large goal to about a second."""


class Counterexample(DrbdError):
    """The error of `prove` for a false equation, and of `outlasts` for a false order.

    Attributes:
        times: A life for every part, as `failure_time` takes them.
        lhs_time: When the left side then fails.
        rhs_time: When the right side does.

    Example:
        >>> X, Y = variables("X Y")
        >>> try:
        ...     prove(X * Y, X)
        ... except Counterexample as found:
        ...     print(found.times["Y"] < found.times["X"])
        True
    """

    def __init__(self, goal: str, times: dict[str, Time], lhs_time: Time, rhs_time: Time) -> None:
        super().__init__(goal, times, lhs_time, rhs_time)
        self._goal, self.times, self.lhs_time, self.rhs_time = goal, times, lhs_time, rhs_time

    def __str__(self) -> str:
        lives = ", ".join(f"{name} = {_shown(time)}" for name, time in self.times.items())
        where = f"with {shortened(lives)} " if lives else ""
        left, right = _shown(self.lhs_time), _shown(self.rhs_time)
        return f"{self._goal} is false: {where}the left side fails at {left} and the right side at {right}"


def _shown(time: Time) -> str:
    return "∞" if time == math.inf else text(Fraction(time))


def shortened(written: str) -> str:
    return written if len(written) <= 1000 else f"{written[:500]} … {written[-500:]}"


class Claim(NamedTuple):
    """What a user asks to have proved."""

    lhs: Block
    relation: Comparison
    rhs: Block
    hypotheses: tuple[Hypothesis, ...]

    def __str__(self) -> str:
        return shortened(statement(*self))


def refute(claim: Claim, nodes: Nodes, orderings: Iterable[Mapping[int, Time]], *, by_chance: bool = True) -> None:
    """Raise `Counterexample` if one turns up, first from these times of some nodes and then by chance."""
    lhs, relation, rhs, hypotheses = claim
    claims = conditions(hypotheses)
    graphs = {block: graph_of(block) for block in (lhs, rhs, *(block for x, _, y in claims for block in (x, y)))}
    names = list(dict.fromkeys(name for graph in graphs.values() for name in graph.parts))
    slow = any(isinstance(t, Standby) and not is_transparent(t) for graph in graphs.values() for t in graph.terms)
    tries = min(_TRIES // 10 if slow else _TRIES, 2 + _EFFORT // len(nodes.terms))
    planned = (lives for ranks in islice(orderings, tries) for lives in _lives_for(nodes, ranks, names))
    for lives in chain(planned, islice(_random_lives(names), tries * by_chance)):
        try:
            inside = {block: node_times(graph, lives) for block, graph in graphs.items()}
        except DrbdError:  # a spare with `dormant=` has no time without its law
            return
        time = {block: inside[block][graph.root] for block, graph in graphs.items()}
        met = all(time[x] < time[y] if sign == "<" else time[x] == time[y] for x, sign, y in claims)
        is_false = time[lhs] != time[rhs] if relation == "=" else time[lhs] < time[rhs]
        if met and is_false and not _nearly_tie(t for times in inside.values() for t in times.values()):
            raise Counterexample(str(claim), lives, time[lhs], time[rhs])


def _nearly_tie(times: Iterable[Time]) -> bool:
    """Irrational speeds and `dormant=` are computed to many digits but not exactly, so a tiny gap may be no gap."""
    return any((later - sooner) * 10**40 <= later for sooner, later in pairwise(sorted(set(times) - {math.inf})))


def _lives_for(nodes: Nodes, ranks: Mapping[int, Time], names: list[str]) -> Iterator[dict[str, Time]]:
    """The ranks as they are, and then with each spare's parts scaled so that it fails at its own rank."""
    parts = {node: term.name for node in ranks if isinstance(term := nodes.terms[node], Component)}
    lives: dict[str, Time] = {name: Fraction(1 + n) for n, name in enumerate(names)}
    lives |= {name: math.inf if ranks[node] == math.inf else Fraction(ranks[node]) for node, name in parts.items()}
    yield dict(lives)
    spares = {n: term for n in ranks if isinstance(term := nodes.terms[n], Standby) and is_transparent(term)}
    for node, spare in spares.items():
        main, life = (ranks.get(operand, 0) for operand in nodes.operands[node])
        if 0 < life < ranks[node] < math.inf and isinstance(spare.waiting, Fraction):
            age = Fraction(ranks[node]) - (1 - spare.waiting) * Fraction(min(main, ranks[node]))
            lives |= {name: lives[name] * age / Fraction(life) for name in graph_of(spare.spare).parts}
    if spares:
        yield lives


def _random_lives(names: list[str]) -> Iterator[dict[str, Time]]:
    rng = random.Random(0)
    while True:
        most, ends = rng.choice([3, 12, 100 * len(names) + 1]), rng.choice([0, 0, 0.3])
        yield {name: rng.choice(_ENDS) if rng.random() < ends else Fraction(rng.randint(1, most)) for name in names}
