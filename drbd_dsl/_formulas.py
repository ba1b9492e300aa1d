"""Public names on their way into `drbd_dsl`."""

from drbd_dsl.analysis.closed_forms import ClosedForm, closed_form
from drbd_dsl.analysis.enclosure import enclose
from drbd_dsl.analysis.formulas import Formula, formula

__all__ = ["ClosedForm", "Formula", "closed_form", "enclose", "formula"]
