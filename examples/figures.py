"""The paper's two reliability figures, and a diagram: `python -m examples.figures [FOLDER]`. Needs the `plot` extra.

The drive-by-wire curve uses our illustrative rates, so it has the form of the paper's but not its values.
"""

import sys
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from drbd_dsl import diagram, plot_reliability
from examples.drive_by_wire import drive_by_wire
from examples.shuffle_exchange import shuffle_exchange


def drive_by_wire_figure(ax: Axes) -> Axes:
    plot_reliability(drive_by_wire(), 3000, ax=ax)
    ax.set(title="Drive-by-wire system (illustrative rates)", xlabel="Time (hours)", ylim=(0, 1))
    return ax


def shuffle_exchange_figure(ax: Axes) -> Axes:
    designs = {"with spares": shuffle_exchange(spares=True), "without spares": shuffle_exchange(spares=False)}
    plot_reliability(designs, 30_000, ax=ax)
    ax.set(title="Shuffle-exchange network", xlabel="Time (hours)", ylim=(0, 1))
    return ax


def main(folder: Path = Path("docs/images")) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    diagram(shuffle_exchange(spares=True)).save(folder / "shuffle_exchange.svg", overwrite=True)
    for name, draw in (("drive_by_wire", drive_by_wire_figure), ("shuffle_exchange", shuffle_exchange_figure)):
        figure = Figure(figsize=(6.4, 3.6), layout="constrained")
        draw(figure.add_subplot())
        figure.savefig(folder / f"{name}_reliability.png")
    print(f"Wrote a diagram and two plots to {folder}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
