"""Static fault trees in Open-PSA, against SCRAM: loading a tree and computing the chance of its top event."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from decimal import Decimal
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import drbd_dsl as d
from tests.benchmarks.report import Bench, duration, ratio, table
from tests.benchmarks.timing import Run

_TIME = 1000
_SCRAM_DIGITS = 6
_SCRAM_RUNS, _LEAST_SECONDS = 15, 1e-3
"""SCRAM's start-up takes far longer than a small tree does, so the difference needs many runs, and has a floor."""
_HEADER = ("Tree", "Ours", "Memory", "SCRAM", "Times faster", "With importance")


def ours(path: Path) -> list[d.Value]:
    return [d.unreliability(d.load(path), _TIME, digits=10)]


def importance(path: Path) -> list[d.Value]:
    return list(d.importance(d.load(path), _TIME, digits=10).values())


def scram(path: Path, seconds: float) -> list[str]:
    """It always lists cut sets too, so it is told to keep only those of one event."""
    options = ["--bdd", "--probability", "true", "--ccf", "true", "-l", "1", "--mission-time", str(_TIME)]
    printed = subprocess.run(["scram", *options, path], capture_output=True, check=True, timeout=seconds).stdout
    return [found.attrib["probability"] for found in ElementTree.fromstring(printed).iter("sum-of-products")]


def _small_tree(folder: Path) -> Path:
    a, b, c = (d.Component(name, d.Bernoulli("0.1")) for name in "abc")
    d.save((a + b) * (b + c), folder / "small.xml")
    return folder / "small.xml"


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _scram_without_start_up(path: Path, small: Path, seconds: float) -> Run:
    """Runs on the tree take turns with runs on a tiny one, and the fastest of each count."""
    whole, idle, values = list[float](), list[float](), list[str]()
    try:
        while len(whole) < _SCRAM_RUNS and sum(whole) < 2:
            idle.append(_seconds(partial(scram, small, seconds)))
            whole.append(_seconds(lambda: values.extend(scram(path, seconds))))
    except subprocess.TimeoutExpired:
        return Run("timed out", seconds)
    except subprocess.CalledProcessError as error:
        return Run("crashed", cause=f"exit code {error.returncode}")
    return Run("answered", max(min(whole) - min(idle), _LEAST_SECONDS), values=(Decimal(values[0]),))


def static(bench: Bench) -> None:
    if bench.open_psa is None:
        return
    paths = [path for path in sorted(bench.open_psa.glob("*.xml")) if bench.only in path.name]
    seconds, speed_ups = bench.seconds or 60, dict[str, float]()

    def rows(small: Path) -> Iterator[list[str]]:
        for path in paths:
            mine, theirs = bench.measure(partial(ours, path), partial(ours, small)), Run("refused", cause="no scram")
            ranking = bench.measure(partial(importance, path), partial(importance, small)) if mine.answered else mine
            if shutil.which("scram"):
                theirs = _scram_without_start_up(path, small, seconds)
            if theirs.answered:
                bench.check(path.name, mine, theirs.values, _SCRAM_DIGITS)
                speed_ups.update({path.stem: theirs.seconds / mine.seconds} if mine.answered else {})
            memory = f"{mine.megabytes:.0f} MB"
            yield [path.stem, duration(mine), memory, duration(theirs), ratio(theirs, mine), ratio(ranking, mine)]

    with tempfile.TemporaryDirectory() as folder:
        table("Static trees", _HEADER, rows(_small_tree(Path(folder))))
    if speed_ups:
        worst, mean = min(speed_ups, key=speed_ups.__getitem__), statistics.geometric_mean(speed_ups.values())
        print(f"\n{mean:.2f} times faster than SCRAM by geometric mean of {len(speed_ups)} trees,", end=" ")
        print(f"less its start-up. At worst {speed_ups[worst]:.2f}, on {worst}.")
