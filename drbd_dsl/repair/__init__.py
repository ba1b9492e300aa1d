"""Repair and proof tests, turned into laws that the engine can read like any other.

Parts that are mended on their own stay independent. So the chance that a static structure is down is the same sum of
products as its unreliability, with each part's unavailability in place of its CDF. This folder supplies those laws.

    structure.py      which models can be repaired at all
    choice.py         the law that stands in for each repaired part, chosen among these:
      standin.py        their base, and the long run
      alternating.py    repair at once, in closed form
      renewal.py        repair at once for any law, by the renewal equation over the cycles of cycles.py
      tested.py         proof tests, on the dates that schedule.py works out
    piecewise.py      the tables and convolutions of the laws that have no closed form
    first_failure/    the time to the system's first failure, from a Markov chain
"""
