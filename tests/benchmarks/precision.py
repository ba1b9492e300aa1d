"""One spare at high precision: each backend, the default, and one bare `mpmath.quad` derived for that case."""

from collections.abc import Iterator
from functools import partial

import drbd_dsl as d
from drbd_dsl.measures.backends import Backend
from tests.benchmarks.peers import SPARE, WARM_UP, Spare
from tests.benchmarks.report import Bench, duration, ratio, table

_MOST_DIGITS_FOR_PANELS = 300


def _ours(spare: Spare, digits: int, backend: Backend) -> list[d.Value]:
    return [d.reliability(spare.block(), spare.t, digits=digits, backend=backend)]


def _rows(bench: Bench) -> Iterator[list[object]]:
    for digits in [15, 30] if bench.quick else [15, 30, 60, 100, 300, 1000]:
        runs = {
            backend: bench.measure(partial(_ours, SPARE, digits, backend), partial(_ours, WARM_UP, 5, backend))
            for backend in ("auto", "mpmath", "panels")
            if backend != "panels" or digits <= _MOST_DIGITS_FOR_PANELS
        }
        bare = bench.measure(
            partial(SPARE.integral, SPARE.t, digits, nested=False), partial(WARM_UP.integral, 6, 5, nested=False)
        )
        for backend, run in runs.items():
            bench.check(f"{backend} at {digits} digits", run, bare.values, min(digits, 40))
        panels = duration(runs["panels"]) if "panels" in runs else ""
        yield [digits, panels, *map(duration, (runs["mpmath"], runs["auto"], bare)), ratio(runs["auto"], bare)]


def precision(bench: Bench) -> None:
    header = ("Digits", "Panels", "mpmath backend", "Default", "Bare quad", "Default / bare")
    table("One Weibull warm spare", header, _rows(bench))
