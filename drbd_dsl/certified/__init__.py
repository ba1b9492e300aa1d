"""Enclosures, and in `certificates/` the proofs of bounds for Coq.

Neither shares a law or a quadrature with the engine, on purpose: they are second opinions.

    enclosure.py  `enclose`: what it covers, and passes until the bounds are close enough
    certifier.py  one pass of ball arithmetic through a derivation
    balls.py      the built-in laws on complex balls
    chains.py     Markov chains on balls

Of these, all but `enclosure.py` import python-flint, which is optional.
"""
