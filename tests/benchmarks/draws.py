"""Uncertainty analysis, against SCRAM on Open-PSA files with deviates, and on dynamic models."""

import math
import shutil
import subprocess
import time
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import drbd_dsl as d
from tests.benchmarks.report import Bench, duration, ratio, table
from tests.benchmarks.timing import Run

_YEAR = 8760


def ours(path: Path, n: int) -> list[float]:
    """The mean, its standard error, and a quantile, since SCRAM always finds those."""
    found = d.uncertainty(d.load(path, keep_parameters=True), _YEAR, of=d.unavailability, n=n, seed=1)
    return [found.mean.value, (found.mean.high - found.mean.value) / 1.96, found.quantile("0.95").value]


def scram(path: Path, n: int, seconds: float) -> Run:
    options = f"--bdd --uncertainty true --ccf true -l 1 --seed 1 --num-trials {n} --mission-time {_YEAR}".split()
    start = time.perf_counter()
    try:
        printed = subprocess.run(["scram", *options, path], capture_output=True, check=True, timeout=seconds).stdout
    except subprocess.SubprocessError as error:
        return Run("refused", cause=type(error).__name__)
    mean = next(ElementTree.fromstring(printed).iter("mean"))
    return Run("answered", time.perf_counter() - start, values=(Decimal(mean.attrib["value"]),))


def _rate(name: str, mean: str) -> d.Exponential:
    return d.Exponential(d.Parameter(name, mean, uncertainty=d.LogNormal.from_mean(mean, error_factor=5)))


def pairs(n: int) -> d.Uncertainty:
    units = [d.Component(f"unit {i}", _rate(f"rate {i}", "5e-6")) for i in range(200)]
    return d.uncertainty(d.series(*(a + b for a, b in zip(units[::2], units[1::2]))), _YEAR, n=n, seed=1)


def standby(n: int) -> d.Uncertainty:
    repair = d.Repair(mttr=24, crew=d.Crew("fitter"))
    model = d.cold_spare(*(d.Component(name, _rate(name, "1e-3"), repair=repair) for name in "abc"))
    return d.uncertainty(model, math.inf, of=d.unavailability, n=n, seed=1)


def wear_out(n: int) -> d.Uncertainty:
    law = d.Weibull(shape="1.5", scale=d.Parameter("scale", 400, uncertainty=d.Uniform(low=300, high=600)))
    return d.uncertainty(d.cold_spare(d.Component("a", law), d.Component("b", law)), 1200, n=n, seed=1)


def _mean(analysis: Callable[[int], d.Uncertainty], n: int) -> list[float]:
    return [analysis(n).mean.value]


def uncertainty(bench: Bench) -> None:
    n, warm_up = 10**4 if bench.quick else 10**6, partial(_mean, standby, 10)
    files = sorted(bench.open_psa.glob("*.xml")) if bench.open_psa else []

    def rows() -> Iterator[list[str]]:
        for path in (path for path in files if bench.only in path.name and b"-deviate" in path.read_bytes()):
            mine, theirs = bench.measure(partial(ours, path, n), warm_up), Run("refused", cause="no scram")
            if shutil.which("scram"):
                runs = [scram(path, n, bench.seconds or 60) for _ in range(bench.repeats)]
                theirs = min(runs, key=lambda run: run.seconds)
            if mine.answered and theirs.answered and abs(mine.values[0] - theirs.values[0]) > 6 * mine.values[1]:
                bench.problems.append(f"{path.name}: the means are {mine.values[0]} and {theirs.values[0]}")
            yield [path.stem, f"{n:,}", duration(mine), duration(theirs), ratio(theirs, mine)]
        for name, analysis in ("200 rates", pairs), ("Repaired standby", standby), ("Weibull spare", wear_out):
            yield [name, f"{n // 10:,}", duration(bench.measure(partial(_mean, analysis, n // 10), warm_up)), "", ""]

    table("Uncertainty", ("Model", "Draws", "Ours", "SCRAM", "Times faster"), rows())
