"""From failure records to a design: `python -m examples.data_to_decision [FOLDER]`. Needs SciPy and the `plot` extra.

A cooling loop must last a year unattended with a chance of 0.9. Which is the cheapest design that does?
The records, rates and costs are invented.
"""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from matplotlib.figure import Figure
from scipy import stats  # type: ignore[import-untyped, unused-ignore]

from drbd_dsl import (
    Bernoulli,
    Block,
    Component,
    Exponential,
    Lifetime,
    diagram,
    lifetime_from,
    load_sharing,
    plot_importance,
    plot_reliability,
    plot_unreliability,
    reliability,
    switched_spare,
)

YEAR = 8760
TARGET = 0.9
FAILED = (3900, 5600, 6800, 7700, 8900, 9600, 10_400, 11_500, 12_300, 13_600, 14_200, 15_700)
"""The hours at which pumps failed."""
RUNNING = (16_000,) * 4
"""The hours of the pumps that were still running when the records end."""
COSTS = {"as built": 0, "second valve": 300, "two pumps share the load": 900, "standby pump": 1100, "three pumps": 1800}


def fit_pump(failed: Sequence[float] = FAILED, running: Sequence[float] = RUNNING) -> Lifetime:
    """The Weibull law of greatest likelihood, counting the survivors as censored."""
    records = stats.CensoredData(uncensored=failed, right=running)
    return lifetime_from(stats.weibull_min(*stats.weibull_min.fit(records, floc=0)))


def designs(pump_life: Lifetime) -> dict[str, Block]:
    """A pump that is left alone carries more load, and a standby pump may not be switched in."""
    first, second, third = (Component(f"pump {n}", pump_life) for n in (1, 2, 3))
    valve, bypass = (Component(name, Exponential.from_mttf(400_000)) for name in ("valve", "bypass"))
    controller = Component("controller", Exponential.from_fit(1500))
    changeover = Component("changeover", Bernoulli("0.02"))
    return {
        "as built": controller * valve * first,
        "second valve": controller * (valve + bypass) * first,
        "two pumps share the load": controller * valve * load_sharing(first, second),
        "standby pump": controller * valve * switched_spare(first, second, switch=changeover, dormancy="0.1"),
        "three pumps": controller * valve * (first + second + third),
    }


def cheapest(chances: Mapping[str, float], target: float = TARGET) -> str | None:
    return min((name for name in chances if chances[name] >= target), key=COSTS.__getitem__, default=None)


def draw(options: Mapping[str, Block]) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplot_mosaic("WW;RU", height_ratios=[1, 3])
    plot_importance(options["as built"], YEAR, measure="criticality", ax=axes["W"]).set_title("What fails, as built")
    plot_reliability(options, 2 * YEAR, ax=axes["R"]).set(title="The designs (dot: target)", xlabel="Time (hours)")
    axes["R"].plot(YEAR, TARGET, "ko")
    plot_unreliability(options, YEAR, ax=axes["U"]).set(title="Risk in the first year", xlabel="Time (hours)")
    return figure


def main(folder: Path = Path()) -> None:
    pump_life = fit_pump()
    options = designs(pump_life)
    chances = {name: float(reliability(block, YEAR, digits=6)) for name, block in options.items()}
    print(f"Pump life: {pump_life}\n{'design':<26}{'extra cost':>10}  reliability over a year")
    for name, chance in chances.items():
        print(f"{name:<26}{COSTS[name]:>10}  {chance:.4f}")
    choice = cheapest(chances)
    print(f"Cheapest that reaches {TARGET}: {choice}")
    folder.mkdir(parents=True, exist_ok=True)
    draw(options).savefig(folder / "cooling_loop.png", dpi=90)
    diagram(options[choice or "as built"]).save(folder / "cooling_loop.svg", overwrite=True)
    print(f"Wrote cooling_loop.png and cooling_loop.svg to {folder.resolve()}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:2]))
