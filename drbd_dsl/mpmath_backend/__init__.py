"""The mpmath backend: a model's integrals, nested as its formula has them, by `mpmath.quad`.

It has its own code for every law and shares no quadrature with the engine's panels, on purpose: the two are second
opinions on each other. They do share the translation of a term into modules and orders of failure.

    arithmetic.py  a private mpmath context, exact conversions, and numbers that carry their errors
    tanh_sinh.py   `mpmath.quad` on one smooth piece, to a relative tolerance
    quadrature.py  a whole integral: where to cut it, and what to do with a piece that is hard
    law.py         what the backend needs of a law; built_in.py, derived.py and users_laws.py supply it
    lookup.py      from a model's laws to those, and to what remains of a spare after its switch
    markov.py      the outcomes of Markov chains
    nesting.py     which modules are tabulated, and how deep the integrals then nest
    tables.py      a module's values kept for the integrals that read it; interpolant.py has the polynomials
    evaluator.py   one pass through a derivation
    digits.py      passes, until two of them agree to the digits that were asked for
    horizon.py     how far the integral for a mean life must go
    questions.py   the reliability and the mean life of a block
"""
