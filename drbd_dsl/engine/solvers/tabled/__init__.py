"""Solvers whose cost follows the number of ages that matter, and not the number of switches. See docs/standby.md.

choice.py        which of these solvers takes a group
inputs.py        what is known of an input's law before it is computed
tabulator.py     the choice of an arithmetic for the tables, and the tables of the inputs
solver.py        what these solvers have in common
requests.py      the times at which one position of a pool asks for its spares
series.py        a sequence of spares, or a series of positions, from the numbers of spares that they have used
votes.py         like spares under any gates; odd_spare.py and unlike.py take spares that differ
shared_cause.py  sequences and series that share a supply, a common cause or a switch
on_lines.py      what those four share, with fates.py, further.py and lookups.py
load.py          a shared load, from a table over the age and the time that remains
load_kinks.py    where the kinks of the laws run through those tables
"""
