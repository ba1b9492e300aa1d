"""`drbd verify`."""

from fractions import Fraction

import drbd_dsl as d
from drbd_dsl.cli.options import Times, precision, sampling, timed
from drbd_dsl.cli.output import Cell, say
from drbd_dsl.cli.rows import Rows, counted, question
from drbd_dsl.cli.simulate import sample
from drbd_dsl.cli.wording import for_the_command_line
from drbd_dsl.numerics.value import private_context


@question(timed, *precision, *sampling)
def verify(block: d.Block, times: Times, digits: int, limits: d.Limits, **how: int) -> Rows:
    """The engine against an enclosure and a simulation. Exits with 1 if they disagree.

    Each interval must come within a unit of the engine's last digit. The simulation's misses the truth at most once
    in a million. Where there is no enclosure, a warning says why and the other two are compared.
    """
    values = [d.reliability(block, t, digits=digits, limits=limits) for t in counted(times, "times")]
    run = sample(block, times, **how)
    for t, value in zip(counted(times, "times"), values):
        found: dict[str, tuple[Cell, d.Value | float, d.Value | float]] = {}
        try:
            found["enclosure"] = (None, *d.enclose(block, t, digits=digits, limits=limits))
        except (d.UnsupportedError, d.PrecisionError) as error:
            say(f"Warning: no enclosure: {for_the_command_line(error)}")
        found["simulation"] = run.reliability(t, confidence=1 - Fraction(1, 10**6))
        mp = private_context(4 * digits + 64)
        unit = mp.mpf(f"1e{int(mp.floor(mp.log10(value))) + 1 - digits}" if value else 0)
        yield {"time": t, "method": "engine", "reliability": value, "low": None, "high": None, "agrees": None}
        for method, (middle, low, high) in found.items():
            agrees = mp.mpf(low) - unit <= value <= mp.mpf(high) + unit
            yield {"time": t, "method": method, "reliability": middle, "low": low, "high": high, "agrees": agrees}
