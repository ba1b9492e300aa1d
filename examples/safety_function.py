"""A safety function, from its data sheets to its PFDavg, its SIL band and its PFH.

On high pressure, two of three transmitters must tell a logic solver, which closes either of two valves. The rates are
illustrative, and describe no real equipment. Time is in hours.
"""

from drbd_dsl import Block, Value, mean_failure_frequency, mean_unavailability, safety_group, subsystems

YEAR = 8760
MISSION = 10 * YEAR
MTTR = 8


def sensors() -> Block:
    """2oo3, tested yearly. A twentieth of their failures have a common cause."""
    return safety_group("sensors", 2, 3, rate="4e-7", interval=YEAR, mttr=MTTR, beta="0.05")


def logic() -> Block:
    """1oo1. Its diagnostics show most dangerous failures at once, and the proof test finds the others."""
    return safety_group("logic", 1, 1, rate="1e-6", diagnostic_coverage="0.99", interval=YEAR, mttr=MTTR)


def valves(interval: int, *, staggered: bool) -> Block:
    """1oo2, with a tenth in common cause. A test finds 95% of their failures, and only an overhaul the rest."""
    return safety_group(
        "valves",
        1,
        2,
        rate="2e-6",
        interval=interval,
        mttr=MTTR,
        beta="0.1",
        test_coverage="0.95",
        full_interval=MISSION,
        staggered=staggered,
    )


def safety_function(valve_interval: int = YEAR, *, staggered: bool = False) -> Block:
    return sensors() * logic() * valves(valve_interval, staggered=staggered)


def sil(pfd: Value) -> int:
    """The band of IEC 61508 in low demand: SIL n needs a PFDavg below 10⁻ⁿ. 0 is none."""
    return sum(pfd < 10.0**-level for level in (1, 2, 3, 4))


def main() -> None:
    for months, staggered in (12, False), (3, False), (6, True):
        function = safety_function(YEAR * months // 12, staggered=staggered)
        print(f"Valves tested every {months} months{', in turn' if staggered else ''}")
        for name, block in subsystems(function).items():
            print(f"  {name:<8} {mean_unavailability(block, MISSION, digits=3):.2e}")
        pfd = mean_unavailability(function, MISSION, digits=3)
        print(f"  PFDavg   {pfd:.2e}, in the band of SIL {sil(pfd)}")
        print(f"  PFH      {mean_failure_frequency(function, MISSION, hidden_only=True, digits=3):.2e}")


if __name__ == "__main__":
    main()
