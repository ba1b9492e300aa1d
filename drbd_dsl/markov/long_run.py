"""Where any chain ends up, and how long it spends on the way. All is computed at the MPFR precision in force."""

import math
from typing import NamedTuple

from gmpy2 import mpfr, mpq

from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.stationary import stationary

GUARD_BITS = 64
"""With this many bits to spare, half of them cover all the roundings."""


class _Passage(NamedTuple):
    stays: dict[int, mpfr]
    """The mean total time in each state that the chain leaves for good."""
    arrivals: list[mpfr]
    """The chance of each closed class."""


def long_run(chain: Chain) -> list[mpfr]:
    """The limit of each state's chance."""
    chances = [mpfr(0)] * chain.size
    for states, arrival in zip(chain.closed_classes, _passage(chain).arrivals):
        number = {state: index for index, state in enumerate(states)}
        rates = [{number[target]: rate for target, rate in chain.moves[state].items()} for state in states]
        for state, chance in zip(states, stationary(rates)):
            chances[state] = arrival * chance
    return chances


def mean_time_in(chain: Chain, label: int) -> mpfr:
    """The mean of the total time that the chain has this label. It is infinite if the label may last for ever."""
    if label in chain.final_labels:
        return mpfr(math.inf)
    return sum([stay for state, stay in _passage(chain).stays.items() if chain.labels[state] == label], mpfr(0))


def _passage(chain: Chain) -> _Passage:
    """Each closed class becomes one state, in which the chain stays for a mean time of 1 and then starts afresh.

    That chain has a stationary law, and a state's chance in it is in proportion to its time in one passage.
    """
    ends = len(chain.closed_classes)
    number = {state: index for index, states in enumerate(chain.closed_classes) for state in states}
    passing = [state for states in chain.classes for state in states if state not in number]
    number |= {state: index for index, state in enumerate(passing, ends)}
    rates: list[dict[int, mpq]] = []
    for source, row in enumerate([*[chain.starts] * ends, *(chain.moves[state] for state in passing)]):
        merged: dict[int, mpq] = {}
        for target, rate in row.items():
            if number[target] != source:
                merged[number[target]] = merged.get(number[target], 0) + rate
        rates.append(merged)
    chances = stationary(rates)
    passages = sum(chances[:ends], mpfr(0))
    times = [chance / passages for chance in chances]
    return _Passage(dict(zip(passing, times[ends:])), times[:ends])
