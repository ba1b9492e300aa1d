"""Minimal cut sets, path sets and cut sequences.

families.py  the public questions
search.py    which way a model takes to its solutions
reading.py   how a model is read for them: constants and negation
static.py    the solutions of a static model, from the same diagrams as its reliability
logic.py     a dynamic model with its lifetimes left out
orders.py    its groups, in which the order of failures matters
dynamic.py   its solutions, from one diagram over the parts and groups
table.py     solutions held without listing them: counted, or taken in order
weights.py   the probability of each cut set
"""
