"""The manual's pictures, the paper's two reliability figures among them: `python -m examples.figures [FOLDER]`.

It needs the extras `plot` and `layout`, and Chromium for the picture of a report.
The drive-by-wire curve uses our illustrative rates, so it has the form of the paper's but not its values.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

import drbd_dsl as d
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


def drive_by_wire_figure(ax: Axes) -> Axes:
    d.plot_reliability(drive_by_wire(), 3000, ax=ax)
    ax.set(title="Drive-by-wire system (illustrative rates)", xlabel="Time (hours)", ylim=(0, 1))
    return ax


def shuffle_exchange_figure(ax: Axes) -> Axes:
    designs = {"with spares": shuffle_exchange(spares=True), "without spares": shuffle_exchange(spares=False)}
    d.plot_reliability(designs, 30_000, ax=ax)
    ax.set(title="Shuffle-exchange network", xlabel="Time (hours)", ylim=(0, 1))
    return ax


def constructs() -> d.Block:
    """One of each construct that has a drawing of its own."""
    grid, diesel, switch, A, B, C, D, tie = d.variables("grid diesel switch A B C D tie")
    pumps, spares = (
        [d.Component(f"{kind} {n + 1}") for n in range(count)] for kind, count in (("pump", 4), ("spare", 2))
    )
    sensors = (d.Component(f"sensor {n}", d.Exponential("1e-5")) for n in (1, 2, 3))
    links = [("in", 1, A), ("in", 2, B), (1, 2, tie), (1, "out", C), (2, "out", D)]
    return d.series(
        d.named("power", d.switched_spare(grid, diesel, switch=switch, dormancy=0)),
        d.named("pumping", d.series(*d.shared_spares(pumps, spares, dormancy="0.1"))),
        d.named("sensing", d.k_of_n(2, *d.common_cause(*sensors, beta="0.05", name="common cause"))),
        d.named("piping", d.network(links, terminals=["in", "out"])),
    )


def feed_water() -> d.Block:
    """A small plant with repair and a proof test. Times are in hours, and the rates are invented."""
    pump = d.Component("pump", d.Exponential("2e-4"), repair=d.Repair(mttr=48))
    strainer = d.Component("strainer", d.Exponential("5e-5"), repair=d.Repair(mttr=4))
    valve = d.Component("relief valve", d.Exponential("4e-7"), repair=d.ProofTest(interval=2000, mttr=8))
    supplies = (d.Component(f"supply {side}", d.Exponential("1e-4"), repair=d.Repair(mttr=12)) for side in "AB")
    pumping = d.k_of_n(2, *d.copies(3, "train", strainer * pump))
    return d.named("power", d.parallel(*supplies)) * d.named("pumping", pumping) * valve


def run_chromium(page: Path, *flags: str) -> str:
    """Open a local page in headless Chromium, with its traffic in the background switched off. Gives what it prints."""
    quiet = ["--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []  # or it won't start
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        headless = [
            CHROMIUM or "chromium",
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            f"--user-data-dir={profile}",
        ]
        command = [*headless, *quiet, *as_root, *flags, page.resolve().as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()


def report_picture(path: Path) -> None:
    """The top of a report, as two columns in few colours, so that the file is small."""
    width, height, split = 940, 690, 640  # the second column starts at the diagram
    with tempfile.TemporaryDirectory() as folder:
        page, shot = Path(folder, "report.html"), Path(folder, "report.png")
        d.report(feed_water(), 8760, unit="h", title="Feed water").save(page)
        run_chromium(page, "--hide-scrollbars", f"--screenshot={shot}", f"--window-size={width},{2 * height}")
        picture = Image.new("RGB", (2 * width, height), "white")
        with Image.open(shot) as tall:
            picture.paste(tall.crop((0, 0, width, split)), (0, 0))
            picture.paste(tall, (width, -split))
    picture.quantize(64).save(path, optimize=True)


def draw(folder: Path) -> None:
    """The pictures that need no browser."""
    folder.mkdir(parents=True, exist_ok=True)
    d.diagram(shuffle_exchange(spares=True)).save(folder / "shuffle_exchange.svg", overwrite=True)
    d.diagram(constructs()).save(folder / "constructs.svg", overwrite=True)
    for name, plot in (("drive_by_wire", drive_by_wire_figure), ("shuffle_exchange", shuffle_exchange_figure)):
        figure = Figure(figsize=(6.4, 3.6), layout="constrained")
        plot(figure.add_subplot())
        figure.savefig(folder / f"{name}_reliability.png")


def main(folder: Path = Path("docs/images")) -> None:
    draw(folder)
    print(f"Wrote two diagrams and two plots to {folder}")
    if CHROMIUM:
        report_picture(folder / "report.png")
    print("Wrote report.png" if CHROMIUM else "Left out report.png, which needs Chromium on the PATH")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
