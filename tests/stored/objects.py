"""The objects whose pickles are kept beside this file. Each release's pickles must load in every later one.

To store those of a release, run `python -m tests.stored.objects version_N` with that release's package on the path.
"""

import pickle
import sys
from pathlib import Path

import drbd_dsl as d
from drbd_dsl import proof
from drbd_dsl.algebra.definitions import with_plain_spares

REPAIRS = [d.Repair(mttr="0.5"), d.ProofTest(interval=8760), d.ProofTest(interval=10, first=0, mttr=1)]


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


def models_as_stored():
    """That release spelled a switched spare out in operators."""
    return {name: with_plain_spares(model) for name, model in models_of_version_2().items()}


def models_of_version_2():
    a, b, c, e = (d.Component(name, d.Exponential(f"{n}e-3")) for n, name in enumerate("ABCE", 1))
    worn = d.Component("worn", d.Aged(law=d.Weibull(shape=2, scale=900), age=300))
    mended = d.Component("mended", d.Exponential("1e-3"), repair=d.Repair(mttr=8))
    other = d.Component("other", d.Exponential("2e-3"), repair=d.Repair(mttr=24))
    tested = d.Component("tested", d.Exponential("1e-4"), repair=d.ProofTest(interval=200, first=50, mttr=4))
    active, dormant = d.spare_states(b, main=a, dormant=d.Exponential("1e-4"), active=after_switch, active_breaks=[100])
    links = [("s", "m", a), ("m", "t", b), ("s", "t", c), ("m", "t", e)]
    return {
        "aged": worn * a,
        "spares": d.warm_spare(worn, b, dormancy="0.3") * d.cold_spare(a, c)
        + d.hot_spare(e, d.Component("F", a.lifetime)),
        "conditional": (active >> a) * (a >> dormant),
        "switched": d.switched_spare(a, b, switch=c, dormancy="0.5"),
        "pool": d.series(*d.shared_spares([a, b], [c, e], dormancy="0.25")),
        "load": d.load_sharing(a, b, c, k=2, exponent="1.5"),
        "paced": d.paced(a + b, d.pace(b, speed=3, start=a, until=c)),
        "ordered": d.in_order(a, b, c)[2],
        "triggered": d.parallel(*d.trigger(c, a, b, probability="0.5", name="surge")),
        "exclusive": d.series(*d.mutually_exclusive(a, b)),
        "common cause": d.parallel(*d.common_cause(a, d.Component("twin", a.lifetime), beta="0.1", name="flood")),
        "network": d.network(links, terminals=("s", "t")),
        "directed network": d.network(links, terminals=("s", "t"), nodes={"m": worn}, directed=True),
        "sub-systems": d.k_of_n(2, *d.copies(3, "train", d.named("drive", a * b) * c, shared=[c]))
        * d.subsystem("aux", e),
        "repaired": mended + other,
        "tested": tested * (mended + other),
    }


def after_switch(y):
    return d.Exponential("2e-3" if y < 100 else "3e-3")


def answer(name, model):
    question = d.unavailability if name == "tested" else d.unreliability
    return question(model, 500, digits=12)


def version_2():
    models = models_of_version_2()
    pair, (x, y) = models["switched"], d.variables("X Y")
    return version_1() | {
        "models": models,
        "repairs": REPAIRS,
        "answers": {name: answer(name, model) for name, model in models.items()},
        "conditional theorem": proof.prove(d.inclusive_after(x, y), x >> y, assuming=[proof.distinct(x, y)]),
        "results": {
            "importance": d.importance(models["network"], 500, digits=8),
            "sensitivity": d.sensitivity(models["aged"], 500, digits=8),
            "cut sets": d.cut_sets(models["network"]),
            "cut sequences": d.cut_sequences(models["ordered"]),
            "weighted cut sets": list(d.cut_sets(models["network"]).by_probability(500, digits=8)),
            "closed form": d.closed_form(pair),
            "formula": d.formula(x * y + x),
            "simulation": d.simulate(pair, 200, seed=1, times=[500]),
            "simulation of repair": d.simulate(models["repaired"], 200, seed=1, times=[500]),
            "estimate": d.Estimate(0.5, 0.25, 0.75),
            "diagram": d.diagram(pair),
        },
    }


def uses(results):
    """What a program may go on to read from each of the results."""
    laws = {"X": d.Exponential(1), "Y": d.Exponential(2)}
    found = [
        *(results[name] for name in ("importance", "sensitivity", "estimate")),
        [(sorted(cut.parts), cut.probability, cut.share) for cut in results["weighted cut sets"]],
        [sorted(cut) for cut in results["cut sets"]],
        results["cut sets"].count_by_size(),
        [(sorted(cut.parts), cut.probability) for cut in results["cut sets"].by_probability(100, digits=8)],
        list(results["cut sequences"]),
        (results["closed form"].text, results["closed form"].evaluate(500)),
        (results["formula"].text, results["formula"].evaluate(1, laws)),
        (results["simulation"].failures(500), round(results["simulation"].mttf().value, 6)),
        round(results["simulation of repair"].mean_unavailability(500).value, 12),
        len(results["diagram"]._repr_svg_()),
    ]
    return [repr(one) for one in found]


if __name__ == "__main__":
    from tests.stored import objects  # so that a pickled function is named by this module, and not by `__main__`

    made = getattr(objects, sys.argv[1])()
    made["uses"] = uses(made["results"])
    Path(__file__).with_name(f"{sys.argv[1]}.pickle").write_bytes(pickle.dumps(made, protocol=4))
