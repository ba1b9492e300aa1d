"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.analysis.confidence import Estimate
from drbd_dsl.analysis.cuts import Family, cut_sequences, cut_sets, path_sets, single_points_of_failure
from drbd_dsl.analysis.simulation import Simulation, simulate
from drbd_dsl.analysis.sweeps import sweep

__all__ = [
    "Estimate",
    "Family",
    "Simulation",
    "cut_sequences",
    "cut_sets",
    "path_sets",
    "simulate",
    "single_points_of_failure",
    "sweep",
]
