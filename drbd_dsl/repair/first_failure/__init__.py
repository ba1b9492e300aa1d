"""The time to the first failure of a system whose parts are repaired.

A series fails first when any of its independent blocks does, so each such block is solved alone, as a Markov chain, and
goes back to the engine as one part with a law of its own. Every life question then works as it does without repair.

    plan.py             a model's plan, with such a part in place of each block that has repair
    blocks.py           the law of one such block, from the chains of its modules
    chains.py           the chain of a gate over other chains, with like ones merged
    law.py              the law of the chain's time to absorption, by the cheaper of two methods:
    uniformisation.py     steps on a vector, until it has settled to a fixed shape
    squaring.py           powers of the whole matrix
    steps.py            the chain as a matrix of one step, for both

Neither method subtracts, and neither takes steps in proportion to the time, so stiffness costs neither digits nor time.
"""
