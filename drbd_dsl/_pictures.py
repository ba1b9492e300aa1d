"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.analysis.diagrams import Diagram, diagram
from drbd_dsl.analysis.plots import plot_importance, plot_reliability, plot_unreliability
from drbd_dsl.lifetimes.adapters import lifetime_from
from drbd_dsl.lifetimes.derived import Adjusted

__all__ = [
    "Adjusted",
    "Diagram",
    "diagram",
    "lifetime_from",
    "plot_importance",
    "plot_reliability",
    "plot_unreliability",
]
