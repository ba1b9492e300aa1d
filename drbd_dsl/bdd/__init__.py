"""Decision diagrams. No other folder uses the library that builds them, OxiDD.

diagram.py    a finished diagram, and the sums over its paths in any kind of number
wide.py       a large one, held on arrays and summed a level at a time
slopes.py     how the chance of failure depends on each variable of a large one
counting.py   sums in which a path is also weighed by how many of some variables have failed
circuit.py    the Boolean gates that a diagram is built from
orders.py     ways to order their variables
manager.py    the guards around the library: memory, stack and Ctrl-C
build.py      the race between the orders
truth_table.py  the diagram of a tiny circuit, which needs no library
export.py     from the library's nodes to a finished diagram
frontier/     the diagram of a network, which needs no library
minimal.py    the minimal solutions of a diagram
"""
