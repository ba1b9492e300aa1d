"""Static fault trees in Open-PSA, against SCRAM: loading a tree and computing the chance of its top event."""

import shutil
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, clock, duration, ratio, table
from tests.benchmarks.timing import Run

_TIME = 1000
_SCRAM_DIGITS = 6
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


def _fastest(work: Callable[[], object], runs: int = 10) -> float:
    def once() -> float:
        start = time.perf_counter()
        work()
        return time.perf_counter() - start

    return min(once() for _ in range(runs))


def static(bench: Bench) -> None:
    if bench.open_psa is None:
        return
    paths = [path for path in sorted(bench.open_psa.glob("*.xml")) if bench.only in path.name]
    seconds, speed_ups = bench.seconds or 60, dict[str, float]()

    def rows(small: Path, start_up: float | None) -> Iterator[list[str]]:
        for path in paths:
            mine, theirs = bench.measure(partial(ours, path), partial(ours, small)), Run("refused", cause="no scram")
            ranking = bench.measure(partial(importance, path), partial(importance, small)) if mine.answered else mine
            if start_up is not None:
                theirs = bench.measure(partial(scram, path, seconds), partial(scram, small, seconds), seconds + 1)
            if start_up is not None and theirs.answered:
                theirs = attrs.evolve(theirs, seconds=max(theirs.seconds - start_up, 1e-4))
                bench.check(path.name, mine, theirs.values, _SCRAM_DIGITS)
                speed_ups.update({path.stem: theirs.seconds / mine.seconds} if mine.answered else {})
            memory = f"{mine.megabytes:.0f} MB"
            yield [path.stem, duration(mine), memory, duration(theirs), ratio(theirs, mine), ratio(ranking, mine)]

    with tempfile.TemporaryDirectory() as folder:
        small = _small_tree(Path(folder))
        start_up = _fastest(partial(scram, small, seconds)) if shutil.which("scram") else None
        table("Static trees", _HEADER, rows(small, start_up))
    if speed_ups and start_up is not None:
        worst, mean = min(speed_ups, key=speed_ups.__getitem__), statistics.geometric_mean(speed_ups.values())
        print(f"\n{mean:.2f} times faster than SCRAM by geometric mean of {len(speed_ups)} trees,", end=" ")
        print(f"less its start-up of {clock(start_up)}. At worst {speed_ups[worst]:.2f}, on {worst}.")
