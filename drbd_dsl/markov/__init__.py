"""Continuous-time Markov chains, with or without cycles. Nothing here knows of reliability.

    explorer.py        from a rule for the moves of a state to a transition system, which holds no rates
    chain.py           such a system with its rates bound
    transient.py       the chances at a time, by the cheapest of three methods:
      uniformisation.py  steps on a vector, until the time is reached or the vector has settled
      squaring.py        powers of the whole matrix
      closed_form.py     sums of exponentials, if there is no cycle
      steps.py           the matrix of one step, for the first two
    stretches.py       the same with jumps on set dates
    relay.py           the same with other rates from set times on
    backward.py        the mean reward at a time, from every state at once
    batch_jumps.py     the chances at all times up to a horizon, for many sets of rates at once
    long_run.py        where the chain ends up, and how long it takes to get there
    stationary.py      the balance of a chain whose states all reach each other

Every result keeps its relative digits, however small it is. No method takes steps in proportion to the time.
"""
