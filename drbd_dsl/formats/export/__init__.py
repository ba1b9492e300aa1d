"""From a term to the gates and events of a fault tree, which a format's writer then spells out.

`draft` holds a tree in the making, and gives its elements their names. `static_tree` fills one with the Boolean gates
of Open-PSA. `dynamic_tree` fills one with the gates of Galileo and Storm's JSON, with `waits` for the spares.
"""
