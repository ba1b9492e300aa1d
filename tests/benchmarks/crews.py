"""Shared crews and repaired standby, exactly and by simulation, against RePyability's `RepairableRBD`."""

import math
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise, product

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, agreement, duration, ratio, table

_DIGITS = 10
_PEER_DIGITS = 6
_TEN_YEARS = 87_600
_SAMPLED_DIGITS = 1
"""Two simulations of a few hundred histories agree to some per cent."""


@attrs.frozen
class Stage:
    """Units of which `k` must work. With a `dormancy` they are alike, and the others wait as spares.

    Those must be exponential: RePyability's repaired unit waits, where our main takes its place back.
    """

    units: tuple[tuple[float, float], ...]
    """The scale of each one's Weibull life, and its mean time to repair."""
    k: int = 1
    dormancy: float | None = None


@attrs.frozen
class Plant:
    """Stages in series, which share one crew."""

    name: str
    stages: tuple[Stage, ...]
    fitters: int
    shape: float = 1

    def ours(self) -> d.Block:
        crew, blocks = d.Crew("fitters", self.fitters), []
        for n, stage in enumerate(self.stages):
            units = [
                d.Component(f"{n}.{u}", d.Weibull(shape=self.shape, scale=scale), repair=d.Repair(mttr=mttr, crew=crew))
                for u, (scale, mttr) in enumerate(stage.units)
            ]
            if stage.dormancy is None:
                blocks.append(d.k_of_n(stage.k, *units))
            else:
                blocks += d.shared_spares(units[: stage.k], units[stage.k :], dormancy=stage.dormancy)
        return d.series(*blocks)

    def theirs(self) -> object:
        laws, parts, layers = import_module("surpyval"), {}, [["in"]]
        for n, stage in enumerate(self.stages):
            is_group = stage.dormancy is not None
            layers.append([f"{n}.{u}" for u in range(1 if is_group else len(stage.units))])
            for name, (scale, mttr) in zip(layers[-1], stage.units):
                life = (laws.Exponential, [1 / scale]) if self.shape == 1 else (laws.Weibull, [scale, self.shape])
                repair = laws.Exponential.from_params([1 / mttr])
                parts[name] = {"reliability": life[0].from_params(life[1]), "repairability": repair}
                if is_group:
                    parts[name]["standby"] = {
                        "units": len(stage.units),
                        "k": stage.k,
                        "dormancy_factor": stage.dormancy,
                    }
        edges = [edge for before, after in pairwise([*layers, ["out"]]) for edge in product(before, after)]
        last = self.stages[-1]
        needs = {"out": last.k} if last.dormancy is None else {}  # only the last stage is a vote
        return import_module("repyability").RepairableRBD(edges, parts, k=needs, repair_crews=self.fitters)

    def our_long_run(self) -> list[object]:
        return [d.unavailability(self.ours(), math.inf, digits=_DIGITS)]

    def their_long_run(self) -> list[object]:
        return [float(self.theirs().mean_unavailability())]

    def our_histories(self, count: int) -> list[object]:
        return [d.simulate(self.ours(), count, seed=1).mean_unavailability(_TEN_YEARS).value]

    def their_histories(self, count: int) -> list[object]:
        found = self.theirs().availability(_TEN_YEARS, mc_samples=count, seed=1)
        return [float(found.system_downtime) / count / _TEN_YEARS]


def _pairs(count: int) -> Plant:
    units = [(5000 + 100 * n, 24) for n in range(count)]
    return Plant(f"{count} unlike parts with one mttr, 2 fitters", tuple(map(Stage, zip(units[::2], units[1::2]))), 2)


_UNLIKE = [(3000 / n, 17 + 7 * n) for n in range(1, 7)]
SIX = Plant("6 unlike parts, 1 fitter", (Stage((_UNLIKE[0], _UNLIKE[1], _UNLIKE[5])), Stage(tuple(_UNLIKE[2:5]), 2)), 1)
PAIR = Plant("cold pair, 1 fitter", (Stage(((1000, 100),) * 2, 1, 0),), 1)
POOL = Plant("20 units and 10 warm spares, 2 fitters", (Stage(((1000, 70),) * 30, 20, 0.1),), 2)


def _rows(bench: Bench) -> Iterator[list[object]]:
    small, count = Plant("", (Stage(((700, 9), (800, 5))),), 1), 50 if bench.quick else 200
    exact = Plant.our_long_run, Plant.their_long_run, "long run", _PEER_DIGITS
    ours, theirs = (partial(ask, count=count) for ask in (Plant.our_histories, Plant.their_histories))
    sampled = ours, theirs, f"{count} ten-year histories", _SAMPLED_DIGITS
    worn = attrs.evolve(SIX, name="6 unlike Weibull parts, 1 fitter", shape=2)
    cases = [(plant, exact) for plant in (PAIR, POOL, SIX, _pairs(6), _pairs(10 if bench.quick else 100))]
    for plant, (ours, theirs, question, digits) in [*cases, (SIX, sampled), (worn, sampled), (PAIR, sampled)]:
        mine = bench.measure(partial(ours, plant), partial(ours, small))
        cells: list[object] = [plant.name, question, duration(mine), "", "", ""]
        if find_spec("repyability"):
            other = bench.measure(partial(theirs, plant), partial(theirs, small), seconds=15)
            cells[3:5] = duration(other), ratio(other, mine)
            if other.answered and mine.answered:
                bench.check(f"{plant.name}, {question}", mine, other.values, digits)
                cells[5] = f"{min(_DIGITS, agreement(mine.values, other.values)):.1f}"
        yield cells


def crews(bench: Bench) -> None:
    header = ("Plant", "Unavailability", "Ours", "RePyability", "Times faster", "Digits in common")
    table("Crews and repaired standby", header, _rows(bench))
