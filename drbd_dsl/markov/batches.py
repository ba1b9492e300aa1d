"""One small chain with many sets of rates, in doubles. Nothing here subtracts, so stiffness costs no digits.

`rates[sample, source, target]` has a diagonal of 0. Chances are by sample and state.
"""

import math

import numpy as np

from drbd_dsl.numerics.arithmetic import Array

_FIRST_STEP = 0.25
"""The mean number of jumps in the time that is then doubled. A shorter one needs fewer terms, and more squarings."""
_SMALL = 1e-12
"""A term this far below each sum ends the series. Squaring with scaled rows doesn't magnify that."""


def transitions(rates: Array, time: float) -> Array:
    """The chances of going from state to state, as in `squaring.py`: a series for a short step, and its squares."""
    exits = rates.sum(axis=2)
    fastest = exits.max(axis=1, keepdims=True)
    jumps = np.nan_to_num(fastest * time, posinf=0).max()
    squarings = math.ceil(math.log2(max(1.0, jumps / _FIRST_STEP)))
    identity = np.eye(rates.shape[1])
    step = (rates + (fastest - exits)[:, :, None] * identity) * math.ldexp(time, -squarings)
    term, total, count = step, step + identity, 1
    while (term > _SMALL * total).any():
        count += 1
        term = term @ step / count
        total += term
    total = _normalised(total)
    for _ in range(squarings):
        total = doubled(total)
    return total


def doubled(matrices: Array) -> Array:
    """The `transitions` for twice the time."""
    return _normalised(matrices @ matrices)


def after(chances: Array, matrices: Array) -> Array:
    """Where some `transitions` take these chances."""
    return np.asarray(np.einsum("ni,nij->nj", chances, matrices))


def _normalised(matrices: Array) -> Array:
    return np.asarray(matrices / np.einsum("nij->ni", matrices)[:, :, None])


def stationary(rates: Array) -> Array:
    """The long run of chains in which every state leads to the first, by Grassmann, Taksar and Heyman."""
    left = np.moveaxis(rates, 0, -1).copy()
    for last in range(len(left) - 1, 0, -1):
        left[:last, last] /= left[last, :last].sum(axis=0)
        left[:last, :last] += left[:last, last, None] * left[last, None, :last]
    weights = np.ones(left.shape[1:])
    for state in range(1, len(left)):
        weights[state] = (weights[:state] * left[:state, state]).sum(axis=0)
    return np.asarray((weights / weights.sum(axis=0)).T)


def mean_passage(rates: Array, starts: Array, is_end: Array) -> Array:
    """The mean time to reach the states marked in `is_end`.

    They become one state, in which the chain stays for a mean time of 1 and then starts afresh.
    """
    passing = np.flatnonzero(~is_end)
    cycle = np.zeros((len(rates), passing.size + 1, passing.size + 1))
    cycle[:, 0, 1:] = starts[:, passing]
    cycle[:, 1:, 0] = rates[:, passing][:, :, is_end].sum(axis=2)
    cycle[:, 1:, 1:] = rates[:, passing][:, :, passing]
    chances = stationary(cycle)
    return np.asarray(chances[:, 1:].sum(axis=1) / chances[:, 0])
