"""The translation of a dynamic fault tree into a term.

A tree's gates act on each other in cycles, and a term has none. So `translation` first writes an equation for each
element's time of failure (`equations`), with the help of `spare_modules` and `spare_gates` for spares, `constraints`
for `seq`, `mutex` and `sand`, and `waves` for the order of failures within one instant. `solving` turns the equations
into a term, and `repairs` checks that the term doesn't misread a repaired event.
"""
