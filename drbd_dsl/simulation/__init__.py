"""Monte Carlo estimates. They follow the definitions and share nothing with the engine, so they are a second opinion.

simulation.py   the public questions, answered by one of
  lives.py        one time of failure for each sample, from plans.py, trials.py and paths.py
  histories.py    failures, tests and repairs one after another, from
    systems.py      the terms as units, gates and speeds, with the tables of events in parts.py
    events.py       the next event of every sample, with the places of spares in pools.py
draws.py        random lives, through tables.py where a law has no inverse
sampling.py     samples in seeded batches, and jobs.py to run them on any executor
confidence.py   the intervals
sweeps.py       a function over a grid of parameters, on the same executors
"""
