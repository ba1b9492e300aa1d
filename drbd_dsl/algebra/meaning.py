"""The definition of every primitive term: its time of failure, given each part's life."""

import heapq
import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, assert_never

import numpy as np

from drbd_dsl.algebra.flows import capacities, combined
from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    DormantLaw,
    KOfN,
    Meets,
    Network,
    Operation,
    Operator,
    Paced,
    Standby,
    Timed,
    Topology,
)
from drbd_dsl.algebra.timings import Time as Time
from drbd_dsl.algebra.waiting import own_law, remaining_law
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import Array, Digits, exact_array
from drbd_dsl.numerics.exact import Number, fraction_of, non_negative

_ZERO = Fraction(0)
_TIE = Fraction(1, 10**55)
"""An age found by search that is this close to the main's failure is that very instant."""
_SEARCH_BITS = 224
"""The precision of that search: about 67 digits, which leaves `_TIE` a margin of twelve."""


class _TimedPace(NamedTuple):
    """A pace whose times are known: from `start` up to `until`, a part ages `speed` times as fast."""

    start: Time
    until: Time
    speed: Fraction


def failure_time(block: Block, times: Mapping[str, Number]) -> Time:
    """When a block fails if its parts have these lives. This is the definition that every other answer follows.

    A part's life is how long it would last at full speed, so a spare that waits fails later than its life.

    Args:
        block: The model. Its parts need no lifetimes, except spares with `dormant=`.
        times: The life of each part by name, from 0 to `math.inf`.

    Returns:
        An exact `Fraction`, or `math.inf` for never.

    Raises:
        ModelError: If a part has no time, or a negative one.
        UnsupportedError: If a part is repaired, and so has more than one life.

    Example:
        >>> X, Y = variables("X Y")
        >>> print(failure_time(warm_spare(X, Y, dormancy="0.5"), {"X": 4, "Y": 10}))
        12
    """
    graph = graph_of(block, keep_networks=True)
    graph.refuse_repair("failure_time")
    if not isinstance(times, Mapping):
        raise KindError('failure_time takes a dictionary of times by name, as in {"X": 3, "Y": math.inf}')
    missing = [name for name in graph.parts if name not in times]
    if missing:
        raise ModelError(f"no time for {listed(missing)}; give one for every part, math.inf if it never fails")
    return node_times(graph, {name: _life(name, times[name]) for name in graph.parts})[graph.root]


def node_times(graph: Graph, lives: Mapping[str, Time]) -> dict[int, Time]:
    """The time of failure of every node of a graph."""
    values: dict[int, Time] = {}
    for node, term in enumerate(graph.terms):
        values[node] = lives[term.name] if isinstance(term, Component) else _time(graph, node, values)
    return values


def apply(operator: Operator, x: Time, y: Time) -> Time:
    """The table of the algebra."""
    match operator:
        case Operator.AND:
            return min(x, y)
        case Operator.OR:
            return max(x, y)
        case Operator.AFTER:
            return x if x > y else math.inf
        case Operator.SIMULTANEOUS:
            return x if x == y else math.inf
        case Operator.INCLUSIVE_AFTER:
            return x if x >= y else math.inf
        case Operator.BEFORE:
            return x if x < y else math.inf
        case _:
            assert_never(operator)


def _life(name: str, value: object) -> Time:
    if not isinstance(value, int | Fraction) and str(value).lower().lstrip("+") in ("inf", "infinity"):
        return math.inf
    return non_negative(value, f'the time of "{name}"')


def _time(graph: Graph, node: int, values: Mapping[int, Time]) -> Time:
    term, times = graph.terms[node], [values[operand] for operand in graph.operands[node]]
    match term:
        case Component() | Constant():
            return values[node] if isinstance(term, Component) else _ZERO if term.failed else math.inf
        case Operation(operator=operator):
            return apply(operator, *times)
        case KOfN(k=k):
            return sorted(times)[-k]
        case Standby(spare=spare, waiting=waiting):
            main, life = times
            if isinstance(waiting, DormantLaw):
                return _after_own_wait(own_law(spare), waiting, main, life)
            return _used_up(life, [_TimedPace(_ZERO, main, waiting)])
        case Paced():
            return _paced(graph, node, values)
        case Timed(timing=timing):
            return timing.failure(*times)
        case Meets():
            return _shortfall(term, times)
        case Network(topology=topology):
            return _disconnection(topology, times[: len(topology.links)], times[len(topology.links) :])
        case _:
            assert_never(term)


def _shortfall(term: Meets, times: Sequence[Time]) -> Time:
    """When the flow is first below the demand."""

    def is_short(now: Time) -> bool:
        amounts = (x if time > now else _ZERO for x, time in zip(capacities(term.layout.steps), times))
        return (
            combined(term.layout.steps, amounts, lambda op, x, y: x + y if op is Operator.OR else min(x, y))
            < term.demand
        )

    instants = sorted({_ZERO, *times})
    return instants[bisect(instants, False, key=is_short)]


def _disconnection(topology: Topology, links: Sequence[Time], nodes: Sequence[Time]) -> Time:
    """When the first terminal is cut off from another. A path lasts as long as its weakest link or node."""
    onward: list[list[tuple[int, Time]]] = [[] for _ in nodes]
    for (u, v), time in zip(topology.links, links):
        onward[u].append((v, time))
        if not topology.directed:
            onward[v].append((u, time))
    source = topology.terminals[0]
    reached_until: dict[int, Time] = {}
    queue = [(-nodes[source], source)]  # as in Dijkstra's search, with the longest-lived path first
    while queue:
        negated, node = heapq.heappop(queue)
        if node not in reached_until:
            reached_until[node] = -negated
            for neighbour, link in onward[node]:
                heapq.heappush(queue, (-min(-negated, link, nodes[neighbour]), neighbour))
    return min(reached_until[terminal] for terminal in topology.terminals)


def _used_up(life: Time, paces: Sequence[_TimedPace]) -> Time:
    """When a part reaches the age `life`. At each time it ages at the product of the speeds of the paces that apply."""
    if not life or life == math.inf:
        return life
    for now, end in pairwise(sorted({_ZERO, math.inf, *(time for p in paces for time in (p.start, p.until))})):
        speed = math.prod((p.speed for p in paces if p.start <= now < p.until), start=Fraction(1))
        if speed and now + life / speed <= end:
            return now + life / speed
        if speed:
            life -= speed * (end - now)
    return math.inf


def _paced(graph: Graph, node: int, lives: Mapping[int, Time]) -> Time:
    """Settle the paced parts in order of failure. No term depends on the future, so the next one is always right."""
    paces = list(graph.paces(node))
    pending = {unit for units, *_ in paces for unit in units}
    inside = set(graph.below(*pending))
    above = [other for other in graph.below(node)[:-1] if other not in inside]
    values = {other: lives[other] for other in graph.below(node)[:-1]} | dict.fromkeys(pending, math.inf)
    while True:
        for other in above:
            if not isinstance(graph.terms[other], Paced):  # an inner one is closed, so it has its time already
                values[other] = _time(graph, other, values)
        due = {
            unit: _used_up(
                lives[unit], [_TimedPace(values[a], values[b], speed) for units, speed, a, b in paces if unit in units]
            )
            for unit in pending
        }
        if not due:
            return values[graph.operands[node][0]]
        first = min(due.values())
        values |= {unit: first for unit in due if due[unit] == first}
        pending = {unit for unit in due if due[unit] != first}


def _after_own_wait(law: Lifetime, waiting: DormantLaw, main: Time, life: Time) -> Time:
    """The life gives a chance of survival, which the wait and then the service use up. Right to about 60 digits."""
    ar = Digits(_SEARCH_BITS)

    def tails(of: Lifetime, age: Time) -> tuple[Array, Array]:
        return of._at(ar, exact_array([Fraction(min(age, 10**10_000))])).tails

    def age(of: Lifetime, sf: Array, cdf: Array) -> Time:
        found = age_at(of, ar, sf, cdf)[0]
        return fraction_of(found) if found.is_finite() else math.inf

    with ar.active():
        sf, cdf = tails(law, life)
        dies_waiting = age(waiting.dormant, sf, cdf)
        if main < math.inf and main * (1 - _TIE) <= dies_waiting <= main * (1 + _TIE):
            return main
        if dies_waiting <= main or life == math.inf:
            return dies_waiting
        wait_sf, wait_cdf = tails(waiting.dormant, main)
        if waiting.active is None:
            return main + max(life - age(law, wait_sf, wait_cdf), _ZERO)
        used = np.where(cdf < 0.5, cdf - wait_cdf, wait_sf - sf)
        return main + age(remaining_law(waiting.active, Fraction(main)), sf / wait_sf, used / wait_sf)
