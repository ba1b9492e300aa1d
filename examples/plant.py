"""A cooling plant from a model library and a table of parts: `python -m examples.plant [REPORT.html]`.

The figures in the table are invented.
"""

import sys
from pathlib import Path

from drbd_dsl import Block, availability, named, read_parts, report, subsystem, subsystem_reliability
from examples.library import cross_tied_feed, pump_train, standby_bank, voted

YEAR = 8760
PARTS = Path(__file__).with_name("plant_parts.csv")


def plant(*, trains: int = 3, spare_fans: int = 1, parts: Path = PARTS) -> Block:
    """Power, two of the pump trains, two fans and the relief valve are all needed."""
    types = read_parts(parts)
    power = cross_tied_feed(transformer=types["transformer"], breaker=types["breaker"])
    train = pump_train(pump=types["pump"], motor=types["motor"])
    fans = standby_bank(types["fan"], running=2, spares=spare_fans, dormancy="0.1")
    return (
        subsystem("power", power)
        * named("pumping", voted(train, name="train", needed=2, installed=trains))
        * subsystem("fans", fans)
        * types["relief valve"]
    )


def main(page: Path | None = None) -> None:
    model = plant()
    print("The chance of running for a year without a failure:")
    for name, chance in subsystem_reliability(model, YEAR, digits=6).items():
        print(f"  {name:10} {chance}")
    print(f"The chance that the plant is up after 8,000 hours: {availability(model, 8000, digits=6)}")
    if page:
        report(model, YEAR, unit="h").save(page)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
