"""One source-to-destination connection of a shuffle-exchange network with two paths: the paper's second case study."""

from drbd_dsl import Block, Component, Exponential, Number, reliability, series, warm_spare


def shuffle_exchange(*, spares: bool, switches: int = 16, rate: Number = "1e-5", dormancy: Number = "0.1") -> Block:
    """An entry switch Y, two paths of `switches` each, and an exit switch Z. With `spares`, Y and Z have one each."""

    def switch(name: str) -> Component:
        return Component(name, Exponential(rate))

    def end(name: str) -> Block:
        return warm_spare(switch(name), switch(f"{name}s"), dormancy=dormancy) if spares else switch(name)

    upper, lower = (series(*(switch(f"S{path}_{n}") for n in range(switches))) for path in (1, 2))
    return end("Y") * (upper + lower) * end("Z")


def main() -> None:
    plain, spared = shuffle_exchange(spares=False), shuffle_exchange(spares=True)
    print("Shuffle-exchange network (rate 1e-5, 16 switches a path, dormancy 0.1)")
    print(f"{'hours':>7}  {'reliability without spares':<34}  {'with spares':<34}  with spares, by mpmath")
    for hours in (1000, 10_000, 20_000):
        before, after = (reliability(design, hours, digits=30) for design in (plain, spared))
        print(f"{hours:>7}  {before:<34}  {after:<34}  {reliability(spared, hours, digits=30, backend='mpmath')}")


if __name__ == "__main__":
    main()
