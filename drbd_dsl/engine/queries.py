"""What a model is asked. Without repair a system is down exactly if it has failed, and the three are one question.

The plan is the same for all of them. The query decides what a program's two *tails* and its *density* mean.
"""

from typing import TypeAlias

import attrs
from gmpy2 import mpq

from drbd_dsl.repair.policy import MeanLife, Refinement


@attrs.frozen
class FirstFailure:
    """Has the system been up all the time? The tails are R and F, and the density is that of the first failure."""


@attrs.frozen
class AtATime:
    """Is it up at a time? The tails are availability and unavailability, and the density is the failure frequency."""

    horizon: mpq
    """The latest time at which it will be read."""
    refinement: Refinement
    hidden_only: bool = False
    """Whether the density counts only the failures whose last event is that of a proof-tested part."""


@attrs.frozen
class InTheLongRun:
    """As `AtATime`, once the repaired parts have forgotten their start. The time then only places the proof tests.

    Parts without repair still follow their laws, so a model that has them must be read late enough.
    """

    mean_life: MeanLife
    refinement: Refinement
    hidden_only: bool = False


Query: TypeAlias = FirstFailure | AtATime | InTheLongRun

FIRST_FAILURE = FirstFailure()
