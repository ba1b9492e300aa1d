"""Functions held as piecewise Chebyshev polynomials: for quadrature, for standby and for renewal alike.

    basis.py           one polynomial: its points, coefficients, integrals and estimated error

Tables hold what is costly to compute, so that it is computed once and then looked up. They run in hardware floats, in
double-doubles or in MPFR, so they use only those operations that `Pairs` has.

    resolution.py      the arithmetic, degree and tolerance of a table, and the test that a polynomial is good enough
    pieces.py          how an axis is cut up, and how each piece is mapped onto a polynomial's variable z
    curves.py          functions of one variable, and the laws of lifetimes
    convolution.py     integrals of one curve against another, and tables that are built from their own past
    lines.py           pieces shared by many lines, and running integrals along them
    line_integrals.py  adaptive integrals along such lines
    surfaces.py        functions of two variables

Quadrature keeps only the totals. Each of its many integrals is cut up in its own way.

    panels.py          how one integral is cut up
    adaptive.py        many integrals at once, refined until each is good enough
"""
