"""The generating units of the IEEE Reliability Test System (1979), against RePyability's capacities."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec
from typing import Literal

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, agreement, duration, ratio, table

_SIZES = (12, 20, 50, 76, 100, 155, 197, 350, 400)
_COUNTS = (5, 4, 6, 4, 3, 4, 3, 1, 2)
_OUTAGE_RATES = (0.02, 0.1, 0.01, 0.02, 0.04, 0.04, 0.05, 0.08, 0.12)
_PEAK_LOAD = 2850
_PEER_DIGITS = 9


@attrs.frozen
class Grid:
    """So many copies of the system, with no limit on the lines between them."""

    areas: int
    question: Literal["loss of load", "distribution", "production"]
    kinds: int = len(_SIZES)
    """How many sizes of unit it has, from the smallest."""

    @property
    def units(self) -> list[tuple[int, float]]:
        return [
            (size, q) for size, n, q in zip(_SIZES[: self.kinds], _COUNTS, _OUTAGE_RATES) for _ in range(n * self.areas)
        ]

    def ours(self) -> list[object]:
        first, *others = (d.rated(d.Component(str(n), d.Bernoulli(q)), size) for n, (size, q) in enumerate(self.units))
        flow, demand = sum(others, first), _PEAK_LOAD * self.areas
        if self.question == "distribution":
            return [*d.capacity_distribution(flow, 0).values()][-100:]
        if self.question == "production":
            return [d.production_availability(flow, 0, demand=demand)]
        return [d.unreliability(d.meets(flow, demand), 0)]

    def theirs(self) -> list[float]:
        peer, laws = import_module("repyability"), import_module("surpyval")
        models = {n: laws.FixedEventProbability.from_params(q) for n, (_, q) in enumerate(self.units)}
        edges = [edge for n in models for edge in (("in", n), (n, "out"))]
        sizes = {n: size for n, (size, _) in enumerate(self.units)}
        found, demand = (
            peer.NonRepairableRBD(edges, models, capacity=sizes).capacity_distribution(),
            _PEAK_LOAD * self.areas,
        )
        if self.question == "distribution":
            return [float(chance) for chance in found.probabilities[-100:]]
        if self.question == "production":
            return [float(found.probabilities @ found.levels.clip(max=demand) / demand)]
        return [1 - float(found.meets(demand))]


def _rows(bench: Bench) -> Iterator[list[object]]:
    for areas in (1,) if bench.quick else (1, 3):
        for grid in Grid(areas, "loss of load"), Grid(areas, "distribution"), Grid(areas, "production"):
            small, name = attrs.evolve(grid, kinds=3), f"{32 * areas} units, {grid.question}"
            mine = bench.measure(grid.ours, small.ours)
            cells: list[object] = [name, duration(mine), "", "", ""]
            if find_spec("repyability"):
                theirs = bench.measure(grid.theirs, small.theirs, seconds=30)
                cells[2:4] = duration(theirs), ratio(theirs, mine)
                if theirs.answered and mine.answered:
                    bench.check(name, mine, theirs.values, _PEER_DIGITS)
                    cells[4] = f"{agreement(mine.values, theirs.values):.1f}"
            yield cells


def flows(bench: Bench) -> None:
    header = ("Question", "Ours", "RePyability", "Times faster", "Digits in common")
    table("The IEEE Reliability Test System, to 15 digits", header, _rows(bench))
