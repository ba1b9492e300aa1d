"""How long `coqc` takes to check a certificate of 10 digits."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import drbd_dsl as d
from examples.cardiac_assist import cardiac_assist
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange
from tests.benchmarks.peers import SPARE
from tests.benchmarks.report import Bench, clock, table


def _models() -> Iterator[tuple[str, d.Block, float]]:
    parts = [d.Component(f"p{n}", d.Weibull(shape="1.5", scale=10_000 + 100 * n)) for n in range(100)]
    yield "drive-by-wire", drive_by_wire(), 1200
    yield "shuffle-exchange, with spares", shuffle_exchange(spares=True), 10_000
    yield "cardiac assist system", cardiac_assist(), 1
    yield "Weibull warm spare", SPARE.block(), SPARE.t
    yield "100 Weibull parts in overlapping votes", d.series(*(d.k_of_n(2, *parts[n : n + 3]) for n in range(98))), 1000
    yield "90 of 100 Weibull parts", d.k_of_n(90, *parts), 3000


def _rows(bench: Bench, folder: Path) -> Iterator[list[str]]:
    for name, block, t in [model for model in _models() if bench.only in model[0]][: 1 if bench.quick else None]:
        start = time.perf_counter()
        d.certify(block, t).save(path := folder / "Check.v", overwrite=True)
        written = time.perf_counter()
        if subprocess.run(["coqc", path.name], cwd=folder, capture_output=True).returncode:
            bench.problems.append(f"Coq rejects the certificate of {name}")
        yield [name, clock(written - start), f"{path.stat().st_size // 1000} kB", clock(time.perf_counter() - written)]


def certificates(bench: Bench) -> None:
    if shutil.which("coqc"):
        with tempfile.TemporaryDirectory() as folder:
            table("Certificates", ("Model", "Writing", "Size", "Checking"), _rows(bench, Path(folder)))
