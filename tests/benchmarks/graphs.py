"""Networks, against RePyability's `Network` and Graphillion: grids, and SNDlib's backbones from the package topohub."""

import math
import statistics
from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, duration, ratio, table
from tests.networks import grid

_TIME = 5000
_BACKBONES = ("geant", "newyork", "germany50", "ta2")
_HEADER = ("Graph", "Links", "Terminals", "Ours", "RePyability", "Times faster", "Graphillion", "Times faster")


@attrs.frozen
class Case:
    """A graph whose links have exponential lives, with seven different rates."""

    name: str
    links: Sequence[tuple[int, int]]
    all_terminals: bool = False

    @property
    def terminals(self) -> list[int]:
        nodes = sorted({node for link in self.links for node in link})
        return nodes if self.all_terminals else [nodes[0], nodes[-1]]

    def rated(self) -> Iterator[tuple[int, int, float]]:
        return ((u, v, (1 + n % 7) / 200_000) for n, (u, v) in enumerate(self.links))


def ours(case: Case) -> list[d.Value]:
    links = [(u, v, d.Component(f"{u}-{v}", d.Exponential(rate))) for u, v, rate in case.rated()]
    return [d.reliability(d.network(links, terminals=case.terminals), _TIME, digits=10)]


def repyability(case: Case) -> list[float]:
    law = import_module("surpyval").Exponential.from_params
    links = {f"{u}-{v}": (u, v, law([rate])) for u, v, rate in case.rated()}
    return [float(import_module("repyability").Network(links, *case.terminals).sf(_TIME))]


def graphillion(case: Case) -> list[float]:
    graphs = import_module("graphillion").GraphSet
    graphs.set_universe(list(case.links))
    return [graphs.reliability({(u, v): math.exp(-rate * _TIME) for u, v, rate in case.rated()}, case.terminals)]


def _cases(quick: bool) -> Iterator[Case]:
    for rows, columns in [(3, 3)] if quick else [(5, 5), (8, 8), (10, 10), (300, 3)]:
        yield Case(f"{rows} × {columns} grid", grid(rows, columns))
    yield Case("5 × 5 grid", grid(5, 5), all_terminals=True)
    for name in _BACKBONES if find_spec("topohub") and not quick else ():
        links = [(link["source"], link["target"]) for link in import_module("topohub").get(f"sndlib/{name}")["edges"]]
        yield from (Case(name, links, all_terminals) for all_terminals in (False, True))


def graphs(bench: Bench) -> None:
    warm_up = Case("warm-up", grid(2, 3))
    speed_ups: dict[str, list[float]] = {"repyability": [], "graphillion": []}

    def row(case: Case) -> list[object]:
        mine = bench.measure(partial(ours, case), partial(ours, warm_up))
        cells = [case.name, len(case.links), len(case.terminals), duration(mine)]
        for peer in (repyability, graphillion):
            if not find_spec(peer.__name__) or (peer is repyability and case.all_terminals):  # it takes only two
                cells += ["", ""]
                continue
            theirs = bench.measure(partial(peer, case), partial(peer, warm_up), seconds=30)
            cells += [duration(theirs), ratio(theirs, mine)]
            if theirs.answered:
                bench.check(f"{case.name}, against {peer.__name__}", mine, theirs.values, 10)
            if theirs.answered and mine.answered:
                speed_ups[peer.__name__].append(theirs.seconds / mine.seconds)
        return cells

    table("Networks", _HEADER, (row(case) for case in _cases(bench.quick) if bench.only in case.name))
    for peer, found in speed_ups.items():
        if found:
            print(f"\n{statistics.geometric_mean(found):.2f} times faster than {peer}, by geometric mean.")
