"""The objects whose pickles are kept beside this file. Each release's pickles must load in every later one.

To store those of a release, run `python -m tests.stored.objects NAME.pickle` in a checkout of it.
"""

import pickle
import sys
from pathlib import Path

import drbd_dsl as d
from drbd_dsl import proof


def version_1():
    laws = [
        d.Exponential("1e-3"),
        d.Weibull(shape="2.5", scale=800),
        d.Gamma(shape="1.5", scale=400),
        d.LogNormal(mu=7, sigma="0.5"),
        d.Uniform(low=0, high=2000),
        d.Fixed(1500),
        d.Bernoulli("0.1"),
        d.Adjusted(law=d.Exponential("2e-3"), offset=100),
        d.ScaledHazard(law=d.Weibull(shape=2, scale=900), factor="0.25"),
    ]
    a, b, c, e, f, g, h, i, j = (d.Component(f"part {n}", law) for n, law in enumerate(laws))
    active, dormant = d.spare_states(b, main=a, dormancy="0.3")
    x, y = d.variables("X Y")
    model = (active >> a) * (a >> dormant)
    return {
        "laws": laws,
        "terms": [
            model,
            d.k_of_n(2, c, e, f) * (g + h) * d.NEVER + d.ALWAYS,
            d.inclusive_after(i, j) * (i << j) * (i @ j),
            d.shared_spares([a, c], [b], dormancy="0.5")[1],
            d.load_sharing(b, c, k=1, exponent=2),
            d.paced(a * b, d.pace(b, speed=2, start=a)),
            d.spare_states(b, main=a, dormant=d.Exponential("1e-4"))[0],
        ],
        "value": d.reliability(model, 1200, digits=40),
        "limits": d.Limits(states=1234, dimensions=1, nodes=5678),
        "theorems": [proof.prove(x * (x + y), x), proof.simp(x * x * d.NEVER + y + y)],
    }


if __name__ == "__main__":
    Path(sys.argv[1]).write_bytes(pickle.dumps(version_1(), protocol=4))
