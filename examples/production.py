"""Three compressor trains behind one separator: how much of the contract is delivered, and what loses the rest."""

import math

import drbd_dsl as d


def part(name: str, life: int, mttr: int) -> d.Component:
    return d.Component(name, d.Exponential.from_mttf(life), repair=d.Repair(mttr=mttr))


power, separator = part("power", 20_000, 8), part("separator", 30_000, 100)
electric = d.rated(part("motor A", 3000, 60) * power, 50) + d.rated(part("motor B", 3000, 60) * power, 50)
plant = (electric + d.rated(part("turbine", 1000, 48), 40)) * d.rated(separator, 120)
Q = d.meets(plant, 100)


def main() -> None:
    for level, chance in d.capacity_distribution(plant, math.inf, digits=3).items():
        print(f"  capacity {level!s:>3} for the share {chance} of the time")
    print(f"The contract for 100 is met in full for the share {d.availability(Q, math.inf, digits=4)} of the time.")
    print(f"In the first year the share {d.production_availability(plant, 8760, demand=100, digits=4)} is delivered.")
    for name, share in d.importance(Q, 8760, of=d.production_availability, measure="fussell_vesely", digits=2).items():
        print(f"  a perfect {name} would save the share {share} of the loss")


if __name__ == "__main__":
    main()
