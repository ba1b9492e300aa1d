"""Missions of Weibull parts in votes, against RePyability's `PhasedMission`."""

from collections.abc import Iterator
from importlib import import_module
from importlib.util import find_spec

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, agreement, duration, ratio, table

_DURATIONS = (10, 200, 3000, 50, 8000, 100)
_NEEDS = (3, 1, 2, 3, 1, 2, 4)
"""How many of its four units a group needs. The groups and the phases go through these in turn."""
_PEER_DIGITS = 9


@attrs.frozen
class Craft:
    """Groups of four unlike units. With `borrows`, each vote takes its last unit from the next in odd phases."""

    groups: int
    borrows: bool = False

    def votes(self, phase: int) -> Iterator[tuple[int, list[int]]]:
        for group in range(self.groups):
            last = 4 * ((group + (self.borrows and phase % 2)) % self.groups) + 3
            yield _NEEDS[(group + phase) % len(_NEEDS)], [4 * group, 4 * group + 1, 4 * group + 2, last]

    @property
    def scales(self) -> list[int]:
        return [200_000 + 1000 * unit for unit in range(4 * self.groups)]

    def ours(self) -> list[object]:
        parts = [d.Component(str(n), d.Weibull(shape="1.5", scale=scale)) for n, scale in enumerate(self.scales)]
        phases = (
            d.Phase(length, d.series(*(d.k_of_n(k, *(parts[n] for n in units)) for k, units in self.votes(phase))))
            for phase, length in enumerate(_DURATIONS)
        )
        return [d.unreliability(d.mission(*phases), sum(_DURATIONS))]

    def theirs(self) -> list[float]:
        peer, laws = import_module("repyability"), import_module("surpyval")
        parts = {n: laws.Weibull.from_params([scale, 1.5]) for n, scale in enumerate(self.scales)}
        phases = []
        for phase, length in enumerate(_DURATIONS):
            edges: list[tuple[object, object]] = []
            needs, before = {}, "in"
            for group, (k, units) in enumerate(self.votes(phase)):
                needs[vote := f"vote {group}"] = k
                edges += [edge for unit in units for edge in ((before, unit), (unit, vote))]
                before = vote
            models = parts | dict.fromkeys(needs, peer.PerfectReliability)
            phases.append((phase, length, peer.NonRepairableRBD([*edges, (before, "out")], models, k=needs)))
        return [float(peer.PhasedMission(phases).unreliability())]


def _rows(bench: Bench) -> Iterator[list[object]]:
    small = Craft(1)
    for craft in [Craft(2)] if bench.quick else [Craft(1), Craft(6), Craft(15), Craft(6, True), Craft(15, True)]:
        mine = bench.measure(craft.ours, small.ours)
        name = f"{4 * craft.groups} parts, in {'a ring of' if craft.borrows else 'separate'} votes"
        cells: list[object] = [name, duration(mine), "", "", ""]
        if find_spec("repyability"):
            theirs = bench.measure(craft.theirs, small.theirs, seconds=30)
            cells[2:4] = duration(theirs), ratio(theirs, mine)
            if theirs.answered and mine.answered:
                bench.check(name, mine, theirs.values, _PEER_DIGITS)
                cells[4] = f"{agreement(mine.values, theirs.values):.1f}"
        yield cells


def missions(bench: Bench) -> None:
    header = ("Mission", "Ours", "RePyability", "Times faster", "Digits in common")
    table("Missions in 6 phases, to 15 digits", header, _rows(bench))
