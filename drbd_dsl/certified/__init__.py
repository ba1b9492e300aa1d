"""Certified bounds. They share no laws and no quadrature with the engine, on purpose: they are a second opinion.

    enclosure.py  `enclose`: what it covers, and passes until the bounds are close enough
    certifier.py  one pass of ball arithmetic through a derivation
    balls.py      the built-in laws on complex balls
    chains.py     Markov chains on balls

All but `enclosure.py` import python-flint, which is optional.
"""
