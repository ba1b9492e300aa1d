"""The decision diagram of a network, built link by link (Hardy, Lucet and Limnios, 2007).

The *frontier* is the set of nodes that have both decided and undecided links. All that the past means for the future
is how those nodes are joined, so a level of the diagram has one node for each such state, however many paths there are.

    order.py    the order of the nodes, which decides how wide the frontier gets
    states.py   the states of one level, as columns of an array
    build.py    the levels, and their reduction to a diagram
"""
