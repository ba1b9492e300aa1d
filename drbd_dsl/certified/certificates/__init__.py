"""Coq files that prove bounds on a reliability. Python only proposes each number here, and Coq checks it.

`certificate` is the public face, and `checking` runs Coq. `setting` takes a model apart and states it. `laws`,
`operands` and `spare_sequences` write the CDFs. `groups` finds the exponential groups, `circuits` writes them, and
`chains` solves them in `sums`. For a chance at a time, `stretches` plans how Coq bounds an integral, `ranges` finds the
corners of a box, `figures` chooses all the bounds, and `writing` lays them out. `means` does so for a mean life.
"""
