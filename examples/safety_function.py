"""A safety function, from its parts to its PFDavg and its SIL band.

On high pressure, two of three transmitters must tell a logic solver, which closes either of two valves. The rates are
illustrative, and describe no real equipment. Time is in hours.
"""

from fractions import Fraction

from drbd_dsl import (
    Block,
    Component,
    Exponential,
    ProofTest,
    Repair,
    Value,
    common_cause,
    k_of_n,
    mean_unavailability,
    named,
    parallel,
    subsystems,
)

YEAR = 8760
MISSION = 10 * YEAR
MTTR = 8


def sensors() -> Block:
    """2oo3, tested yearly. A twentieth of their hidden failures have a common cause."""
    test = ProofTest(interval=YEAR, mttr=MTTR)
    transmitters = (Component(f"transmitter {n}", Exponential("4e-7"), repair=test) for n in (1, 2, 3))
    return named("sensors", k_of_n(2, *common_cause(*transmitters, beta="0.05")))


def logic() -> Block:
    """1oo1. Its diagnostics show most dangerous failures at once, and the proof test finds the others."""
    detected = Component("solver, detected", Exponential("1e-6"), repair=Repair(mttr=MTTR))
    hidden = Component("solver, hidden", Exponential("1e-8"), repair=ProofTest(interval=YEAR, mttr=MTTR))
    return named("logic", detected * hidden)


def valves(interval: int) -> Block:
    """1oo2, with a tenth in common cause. A test finds 95% of their failures, and the rest stay for the mission."""
    rate, coverage = Fraction("2e-6"), Fraction("0.95")
    test = ProofTest(interval=interval, mttr=MTTR)
    found = (Component(f"valve {n}, found", Exponential(rate * coverage), repair=test) for n in (1, 2))
    missed = (Component(f"valve {n}, missed", Exponential(rate * (1 - coverage))) for n in (1, 2))
    modes = zip(common_cause(*found, beta="0.1"), common_cause(*missed, beta="0.1"))
    return named("valves", parallel(*(one * other for one, other in modes)))


def safety_function(valve_interval: int = YEAR) -> Block:
    return sensors() * logic() * valves(valve_interval)


def sil(pfd: Value) -> int:
    """The band of IEC 61508 in low demand: SIL n needs a PFDavg below 10⁻ⁿ. 0 is none."""
    return sum(pfd < 10.0**-level for level in (1, 2, 3, 4))


def main() -> None:
    for months in (12, 3):
        function = safety_function(YEAR * months // 12)
        print(f"Valves tested every {months} months")
        for name, block in subsystems(function).items():
            print(f"  {name:<8} {mean_unavailability(block, MISSION, digits=3):.2e}")
        pfd = mean_unavailability(function, MISSION, digits=3)
        print(f"  PFDavg   {pfd:.2e}, in the band of SIL {sil(pfd)}")


if __name__ == "__main__":
    main()
