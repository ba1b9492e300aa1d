"""Parts that depend on each other under repair, through spares, loads, crews or common causes, as a Markov chain.

plant.py       such a group as plain records
reading.py     from the gates of a group to those records
rules.py       what one failure, repair or test does to a plant
like_units.py  which of its units can change places, and the one state that stands for all that are alike
moves.py       the moves of a state, for the explorer
remembered.py  the same, explored once for a run of questions with other rates
"""
