"""A compiled model written out as sums, products and integrals of its parts' laws.

    expressions.py  the kinds of node, and their derivatives
    histories.py    an entangled group as a sum over the orders in which its parts may fail
    derivation.py   each module of a plan as an expression
    evaluator.py    numbers of any kind through an expression
    breakpoints.py  where the integrand of an integral is not smooth

Formulas print these expressions, the mpmath backend integrates them, and enclosures put balls through them.
"""
