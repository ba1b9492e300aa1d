"""What a flow delivers, by adding it up in many samples at once. It shares no decision diagram with the engine."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drbd_dsl.algebra.flows import Layout, Steps, capacities, combined
from drbd_dsl.algebra.levels import in_whole_units
from drbd_dsl.algebra.terms import Operator
from drbd_dsl.numerics.arithmetic import Array


class Supply(NamedTuple):
    """A flow and its demand in whole units, so that an amount that just meets the demand does so exactly."""

    steps: Steps
    capacities: Array
    demand: int

    @staticmethod
    def of(layout: Layout) -> "Supply":
        (*numbers, demand), _ = in_whole_units([*capacities(layout.steps), *layout.demands])
        return Supply(layout.steps, np.array(numbers, np.int64 if sum(numbers) + demand < 2**62 else object), demand)

    def amount(self, are_up: Iterable[Array]) -> Array:
        """The flow in each sample, from a row for each rated block of whether it is up."""
        amounts = (is_up * self.capacities[at : at + 1] for at, is_up in enumerate(are_up))
        return combined(self.steps, amounts, lambda op, x, y: x + y if op is Operator.OR else np.minimum(x, y))

    def share(self, amounts: Array) -> Array:
        """How much of the demand each amount covers."""
        return np.asarray(np.minimum(amounts, self.demand) / self.demand, dtype=float)

    def first_short(self, results: Array, instants: Array, lives: Array) -> Array:
        """For each sample, the entry of `results` for the first of its rising `instants` at which the flow is short.

        Those two have a row for each sample, and `lives` has one for each block. The last instant ends all the lives.
        """
        samples = np.arange(len(instants))
        low, high = np.zeros_like(samples), np.full_like(samples, len(lives))
        while (low < high).any():
            middle = (low + high) // 2
            is_short = self.amount(lives > instants[samples, middle]) < self.demand
            low, high = np.where(is_short, low, middle + 1), np.where(is_short, middle, high)
        return np.asarray(results[samples, low])
