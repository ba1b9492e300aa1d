"""The cardiac assist system, a standard benchmark of dynamic fault trees.

Its processors, its motors and its pumps must all work. Rates are per unit of time, and the usual mission is one unit.
"""

from drbd_dsl import Block, Component, Exponential, shared_spares, switched_spare, unreliability, warm_spare


def cardiac_assist() -> Block:
    """Ten exponential parts, with a warm spare, a spare behind a switch, and a spare that two pumps share."""
    crossbar, supervisor = (Component(name, Exponential("0.2")) for name in ("crossbar", "supervisor"))
    primary, backup = (Component(name, Exponential("0.5")) for name in ("primary", "backup"))
    processors = crossbar * supervisor * warm_spare(primary, backup, dormancy="0.5")

    motor, spare_motor = (Component(name, Exponential(1)) for name in ("motor", "spare_motor"))
    motors = switched_spare(motor, spare_motor, switch=Component("switch", Exponential("0.01")), dormancy=0)

    pump_a, pump_b, spare_pump = (Component(name, Exponential(1)) for name in ("pump_a", "pump_b", "spare_pump"))
    left, right = shared_spares([pump_a, pump_b], [spare_pump], dormancy=0)
    return processors * motors * (left + right)


if __name__ == "__main__":
    print(f"The unreliability at time 1 is {unreliability(cardiac_assist(), 1, digits=10)}")
