"""The throttle and brake subsystems of a drive-by-wire car: the paper's first case study.

The failure rates here are illustrative. They are not the paper's, and describe no real vehicle.
"""

from collections.abc import Mapping

from drbd_dsl import Block, Component, Exponential, Number, reliability, spare_states

RATES: Mapping[str, Number] = {
    "TF": "1e-4",  # throttle
    "EF": "4e-4",  # engine
    "BCU": "5e-4",  # brake control unit
    "PC": "1e-3",  # primary control unit
    "SC": "2e-3",  # its spare
    "TS": "1e-4",  # throttle sensor
    "BS": "2e-4",  # brake sensor
}


def drive_by_wire(rates: Mapping[str, Number] = RATES, *, dormancy: Number = "0.5") -> Block:
    """Six units in series, of which the control unit has a warm spare. `rates` gives failures per hour by name."""
    TF, EF, BCU, PC, SC, TS, BS = (Component(name, Exponential(rates[name])) for name in RATES)
    SCa, SCd = spare_states(SC, main=PC, dormancy=dormancy)
    return TF * EF * BCU * ((SCa >> PC) * (PC >> SCd)) * TS * BS


def main() -> None:
    system = drive_by_wire()
    print("Drive-by-wire system (illustrative rates, dormancy 0.5)")
    print(f"{'hours':>7}  {'reliability':<34}  by mpmath's quadrature")
    for hours in (100, 500, 1200):
        by_mpmath = reliability(system, hours, digits=30, backend="mpmath")
        print(f"{hours:>7}  {reliability(system, hours, digits=30):<34}  {by_mpmath}")


if __name__ == "__main__":
    main()
