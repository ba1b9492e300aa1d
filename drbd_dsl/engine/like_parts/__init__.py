"""Groups in which it matters how many parts have failed, and not which: pools of spares, and shared loads.

They are found from a group's gates and paces, so it makes no difference how the model was written or loaded.

    counting.py  static gates, evaluated on numbers of failures
    pools.py     is this group a pool of spares, or a chain?
    loads.py     do all its parts have the same age?
    moves.py     the Markov chain of either, if its parts are exponential
"""
