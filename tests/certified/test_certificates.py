"""Coq accepts true certificates and rejects false ones. Each file takes it some seconds, so a file holds much."""

import random
import re
from fractions import Fraction
from itertools import pairwise

import pytest

import drbd_dsl as d
from tests.oracles import mp, number, sum_over_states


def covered_law(rng):
    scale = Fraction(rng.randint(4, 12), 4)
    return rng.choice(
        [
            d.Exponential(1 / scale),
            d.Weibull(shape=rng.choice(["0.7", "1.5", "2"]), scale=scale),
            d.Gamma(shape=2, scale=scale),
            d.Uniform(low=0, high=scale),
        ]
    )


def covered_model(seed):
    """A static diagram with shared parts and a vote, over plain parts and one ordered pair."""
    rng = random.Random(seed)
    Y, X, A, B = (d.Component(name, covered_law(rng)) for name in "YXAB")
    C = d.Component("C", d.Bernoulli("0.1"))
    active, dormant = d.spare_states(X, main=Y, dormancy="0.3")
    pairs = [d.warm_spare(Y, X, dormancy="0.4"), d.cold_spare(Y, X), X >> Y, (active >> Y) * (Y >> dormant)]
    pair = [*pairs, d.hot_spare(Y, X)][seed % 5]
    return d.k_of_n(2, pair, A * C, B + C) * (pair + rng.choice([A, B]))


@pytest.mark.parametrize("seed", range(40))
def test_the_bounds_hold_the_engines_value(seed):
    certificate, value = d.certify(covered_model(seed), 1, digits=8), d.reliability(covered_model(seed), 1, digits=20)
    assert number(certificate.low) <= value <= number(certificate.high)
    assert certificate.high - certificate.low <= certificate.low / 10**8


@pytest.mark.parametrize("seed", range(5))
def test_coq_accepts_random_models(seed, coq_with_reals):
    source = d.certify(covered_model(seed), 1, digits=4).coq
    assert not re.search(r"\b(Admitted|admit|Axioms?|Parameters?|Conjecture)\b", source)
    run = coq_with_reals(source)
    assert run.returncode == 0, run.stderr


def test_coq_accepts_a_chain_a_network_and_awkward_names(coq_with_reals):
    pumps = [d.Component(name, d.Exponential(1)) for name in ("*) Qed. (*", '"', "Kühler")]
    links = [(u, v, d.Component(u + v, d.Exponential("0.5"))) for u, v in ["sa", "sb", "ab", "at", "bt"]]
    bridge = d.network(links, terminals=["s", "t"])
    certificate = d.certify(d.cold_spare(*pumps) * bridge, 1)
    true = mp.mpf("2.5") / mp.e * (1 - sum_over_states(bridge, 1))
    assert number(certificate.low) <= true <= number(certificate.high)
    assert coq_with_reals(certificate.coq).returncode == 0


@pytest.mark.parametrize("t", [0, "0.5", 1])
def test_coq_accepts_every_covered_law_at_its_corners(t, coq_with_reals):
    wear, standard = d.Weibull(shape="1.5", scale=1), d.LogNormal(mu=0, sigma=1)
    laws = [standard, d.LogNormal(mu=-1, sigma="0.5"), d.Adjusted(law=standard, dead="0.1"), d.Exponential(0)]
    laws += [d.Gamma(shape=3, scale=1), d.Uniform(low="0.5", high=1), d.Bernoulli(1), d.Fixed("0.5")]
    laws += [d.Aged(law=wear, age=1), d.Adjusted(law=wear, offset="0.5"), d.ScaledHazard(law=wear, factor=2)]
    pairs = (d.Component(f"p{n}", law) + d.Component(f"q{n}", wear) for n, law in enumerate(laws))
    run = coq_with_reals(d.certify(d.series(*pairs), t, digits=3).coq)
    assert run.returncode == 0, run.stderr


PUMP, SPARE, VALVE = (d.Component(n, d.Exponential(r)) for n, r in [("P", "0.25"), ("S", "0.5"), ("V", "0.125")])
PLANT = d.cold_spare(PUMP, SPARE) * VALVE


def forged(kind):
    """A file whose last theorem is false. All that leads up to it is changed too, where the same text occurs."""
    certificate = d.certify(PLANT, 1, digits=4)
    old, new = {
        "bound": (f"{certificate.low} <=", f"{certificate.high} <="),
        "rate": ("Exponential 0.125", "Exponential 0.126"),
        "operator": ("* V_", "+ V_"),
    }[kind]
    assert old in certificate.statement
    return certificate.coq.replace(old, new)


@pytest.mark.parametrize("kind", ["bound", "rate", "operator"])
def test_coq_rejects_a_forgery(kind, coq_with_reals):
    run = coq_with_reals(forged(kind))
    assert run.returncode
    assert "Syntax error" not in run.stderr
    assert "was not found" not in run.stderr


def test_coq_accepts_what_was_forged_from(coq_with_reals):
    assert coq_with_reals(d.certify(PLANT, 1, digits=4).coq).returncode == 0


@pytest.mark.parametrize(
    "block",
    [
        d.Component("odd", d.Gamma(shape="1.5", scale=1)),
        d.Component("odd", d.Exponential(1), repair=d.Repair(mttr=1)),
        d.load_sharing(d.Component("odd", d.Weibull(shape=2, scale=1)), PUMP, exponent=1),
        d.cold_spare(d.Component("odd", d.Weibull(shape=2, scale=1)), PUMP, SPARE),
    ],
)
def test_the_rest_is_refused_by_name(block):
    with pytest.raises(d.UnsupportedError, match="odd"):
        d.certify(block, 1)


def test_the_file_grows_with_the_diagram():
    def own_size(count):
        parts = [d.Component(f"p{n}", d.Exponential("0.01")) for n in range(count)]
        return len(d.certify(d.series(*(a + b for a, b in pairwise(parts))), 1).coq)

    assert own_size(80) - own_size(40) < 2.5 * (own_size(40) - own_size(20))
