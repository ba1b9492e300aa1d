"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.analysis.confidence import Estimate
from drbd_dsl.analysis.simulation import Simulation, simulate
from drbd_dsl.analysis.sweeps import sweep

__all__ = ["Estimate", "Simulation", "simulate", "sweep"]
