"""A question, answered for many draws of a model's uncertain parameters.

analysis.py       `uncertainty`: the ways to answer, from the quickest, and the check on them
results.py        `Uncertainty`: what is read from the samples
draws.py          the draws, and the answer for one of them
compiling.py      from the model to steps whose numbers are formulas in the parameters
arrays.py         those steps, with an axis of draws
sources.py        the chances of its parts and chains along that axis
interpolation.py  any answer as a smooth function of a few parameters
"""
