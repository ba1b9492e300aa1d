"""Pools, chains and shared loads with parts that wear out: beside RePyability, and what further questions cost."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from types import SimpleNamespace

import attrs
import numpy as np

import drbd_dsl as d
from tests.benchmarks.report import Bench, agreement, duration, ratio, table

WEIBULL, GAMMA = d.Weibull(shape="1.5", scale=1000), d.Gamma(shape="2.5", scale=400)


@attrs.frozen
class Group:
    """Units of which `working` must work. With a dormancy the others are spares, and without one they share a load."""

    name: str
    laws: Sequence[d.Lifetime]
    working: int
    t: float
    dormancy: float | None = None

    def block(self) -> d.Block:
        units = [d.Component(f"unit {n}", law) for n, law in enumerate(self.laws)]
        if self.dormancy is None:
            return d.load_sharing(*units, k=self.working, exponent=2)
        return d.series(*d.shared_spares(units[: self.working], units[self.working :], dormancy=self.dormancy))

    def ours(self, digits: int = 15) -> list[d.Value]:
        return [d.reliability(self.block(), self.t, digits=digits)]

    def theirs(self) -> list[float]:
        peer, fitted = import_module("repyability"), {law: _in_surpyval(law) for law in self.laws}
        if self.dormancy is not None:
            model = peer.StandbyModel([fitted[law] for law in self.laws], self.working, dormancy_factor=self.dormancy)
        else:
            loaded = {law: _under_load(unit) for law, unit in fitted.items()}
            model = peer.LoadSharingModel([loaded[law] for law in self.laws], load=len(self.laws), k=self.working)
        return [float(np.squeeze(model.sf(self.t)))]


def _in_surpyval(law: d.Lifetime) -> object:
    surpyval = import_module("surpyval")
    if isinstance(law, d.Weibull):
        return surpyval.Weibull.from_params([float(law.scale), float(law.shape)])
    if isinstance(law, d.Gamma):
        return surpyval.Gamma.from_params([float(law.shape), float(1 / law.scale)])
    return surpyval.Exponential.from_params([float(law.rate)])


def _under_load(unit: object) -> object:
    """RePyability takes only fitted models. This has what it reads of one, with a speed of the load squared."""
    return SimpleNamespace(
        kind="Accelerated Failure Time",
        distribution=unit.dist,
        dist_params=unit.params,
        params=unit.params,
        k_dist=len(unit.params),
        phi=lambda load: np.asarray(load, dtype=float).ravel() ** 2,
    )


def _unlike(count: int) -> list[d.Lifetime]:
    return [d.Weibull(shape=1.5 + n / 10, scale=1000 + 100 * n) for n in range(count)]


GROUPS = [
    Group("Weibull main, 4 warm spares", [WEIBULL] * 5, 1, 3000, 0.2),
    Group("10 Weibull mains, 6 warm spares", [WEIBULL] * 16, 10, 600, 0.2),
    Group("10 unlike mains, 6 warm spares", [*_unlike(10), *[WEIBULL] * 6], 10, 600, 0.2),
    Group("2 mains, 3 unlike warm spares", [WEIBULL, WEIBULL, *_unlike(3)], 2, 1500, 0.2),
    Group("20 gamma mains, 20 cold spares", [GAMMA] * 40, 20, 1300, 0),
    Group("cold chain of 40 gammas", [GAMMA] * 40, 1, 40_000, 0),
    Group("warm exponential chain of 100", [d.Exponential("1e-3")] * 100, 1, 20_000, 0.1),
    Group("2 exponential mains, 40 warm spares", [d.Exponential("1e-3")] * 42, 2, 10_000, 0.1),
    Group("load on 10 Weibull units, 4 needed", [WEIBULL] * 10, 4, 600),
    Group("load on 4 unlike units", _unlike(4), 1, 700),
]
_WARM_UPS = [Group("", [d.Weibull(shape=2, scale=9)] * 3, 1, 5, dormancy) for dormancy in (0.5, None)]
_QUESTIONS: dict[str, Callable[[Group], Sequence[object]]] = {
    "MTTF": lambda group: [d.mttf(group.block())],
    "B10 life": lambda group: [d.time_to_reliability(group.block(), "0.9")],
    "Curve": lambda group: list(d.reliability_curve(group.block(), np.linspace(0, 2 * group.t, 200))),
    "Importance": lambda group: list(d.importance(group.block(), group.t).values()),
}


def _rows(bench: Bench) -> Iterator[list[str]]:
    for group in [group for group in GROUPS[: 2 if bench.quick else None] if bench.only in group.name]:
        warm_up = _WARM_UPS[group.dormancy is None]
        mine, finer = bench.measure(group.ours, warm_up.ours), bench.measure(partial(group.ours, 20), warm_up.ours)
        cells = [group.name, duration(mine), bench.check(group.name, mine, finer.values, 15) if finer.answered else ""]
        cells += (ratio(bench.measure(partial(ask, group), warm_up.ours), mine) for ask in _QUESTIONS.values())
        if find_spec("repyability"):
            theirs = bench.measure(group.theirs, warm_up.theirs)
            digits = f"{agreement(theirs.values, mine.values):.1f}" if theirs.answered and mine.answered else ""
            cells += [duration(theirs), digits]
        yield cells


def standby(bench: Bench) -> None:
    header = ("Group", "One value", "Our digits", *(f"{name}, in values" for name in _QUESTIONS))
    peer = ("RePyability", "Its digits") if find_spec("repyability") else ()
    table("Standby groups and shared loads, to 15 digits", (*header, *peer), _rows(bench))
