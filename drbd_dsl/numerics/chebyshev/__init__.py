"""Functions held as piecewise polynomials, so that what is costly to compute is computed once and then looked up.

    resolution.py   the arithmetic, degree and tolerance of a table, and the test that a polynomial is good enough
    pieces.py       how an axis is cut up, and how each piece is mapped onto a polynomial's variable z
    curves.py       functions of one variable, and the laws of lifetimes
    convolution.py  integrals of a curve against a law, and tables that are built from their own past
    lines.py        integrals along many lines at once
    surfaces.py     functions of two variables

All of it runs in doubles, in double-doubles or in MPFR, so it uses only those operations that `Pairs` has.
"""
