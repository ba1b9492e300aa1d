"""A probe's mission in four phases: where it is likely to be lost, and which parts to improve."""

import drbd_dsl as d

thrusters = d.copies(4, "thruster", d.Component("valve", d.Weibull(shape="1.5", scale=200_000)))
computers = d.cold_spare(*(d.Component(f"computer {side}", d.Exponential("1e-5")) for side in "AB"))
camera = d.Component("camera", d.Weibull(shape=2, scale=30_000))

Q = d.mission(
    d.Phase(
        10, computers * d.k_of_n(2, *thrusters), speeds={d.series(computers, camera, *thrusters): 20}, name="launch"
    ),
    d.Phase(8000, computers * d.parallel(*thrusters), speeds={camera: 0}, name="cruise"),
    d.Phase(2, computers * d.k_of_n(3, *thrusters), name="capture"),
    d.Phase(4000, computers * camera * d.k_of_n(2, *thrusters), name="survey"),
)
END = 12_012


def main() -> None:
    print(f"The mission succeeds with the chance {d.reliability(Q, END, digits=6)}.")
    for phase, chance in d.failure_by_phase(Q, digits=3).items():
        print(f"  lost in {phase:8} {chance}")
    for part, share in list(d.importance(Q, END, measure="fussell_vesely", digits=2).items())[:3]:
        print(f"  a perfect {part} would save the share {share} of the losses")


if __name__ == "__main__":
    main()
