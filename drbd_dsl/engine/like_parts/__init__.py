"""Groups in which it matters how many parts have failed, and not which: pools of spares, and shared loads.

Each is a node of the plan. These files describe a group that is one such node in the terms that its solvers need.

    counting.py  static gates, evaluated on numbers of failures
    pools.py     a pool of spares, or a sequence of them behind one main
    causes.py    pools that share a supply, a common cause or a switch
    loads.py     a shared load, or paced parts that all have the same age
    moves.py     the Markov chain of either, if its parts are exponential
"""
