"""From a term to numbers. Other folders use only the names that `door.py` lists, as `engine.NAME`, and `limits`.

A model passes through these steps, each of which imports only from those before it.

    queries.py     what is asked of a model with repair: its first failure, its state at a time, or the long run
    compile/       term → a tree of independent modules, each a small graph of typed gates, with slots for the laws
    states/        the automaton that follows a group of entangled parts through their orders of failure
    like_parts/    recognises the groups that are pools of spares or shared loads
    solvers/       the ways to compute such a group, a repaired block or a part in a mission, and the choice of one
    program.py     a decision diagram for each module, over its leaves and groups
    readings.py    numbers through those diagrams
    evaluation.py  one pass over the whole program, in one arithmetic
    precision.py   passes, until the estimated error allows the digits that were asked for
    tails.py       the simplest question to put to it: the reliability at one time
    means.py       the mean life of a group that has a shorter way than integrating that
    extremes.py    the answers with each part of a Markov chain dead or perfect, from one backward pass

The names are loaded on first use, so that `import drbd_dsl` stays quick.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from drbd_dsl.engine.door import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        door = import_module("drbd_dsl.engine.door")
        if name not in door.__all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals().setdefault(name, getattr(door, name))
