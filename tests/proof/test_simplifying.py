import random

import pytest

import drbd_dsl as d
from drbd_dsl import ALWAYS, NEVER
from drbd_dsl.proof import LAWS, simp
from drbd_dsl.proof.laws import ABSORBING, MERGING, SHRINKING
from tests.models import random_model
from tests.proof.equations import agree, all_times, block, parts, size, some_times, tree, value

X, Y, Z, W = d.variables("X Y Z W")


def checked(model):
    theorem = simp(model)
    assert (theorem.lhs, theorem.hypotheses, theorem.uses_z3) == (model, (), False)
    assert theorem.rhs == model or size(theorem.rhs) < size(model)
    assert simp(theorem.rhs).rhs == theorem.rhs
    return theorem


def test_random_terms_keep_their_meaning():
    rng, cases, shrunk = random.Random(0), all_times("XYZ"), 0
    for _ in range(300):
        term = tree(rng, "XYZ", 4)
        simpler = checked(block(term)).rhs
        shrunk += simpler != block(term)
        assert all(d.failure_time(simpler, times) == value(term, times) for times in rng.sample(cases, 20))
    assert shrunk > 200


def test_random_models_with_every_construct_keep_their_meaning():
    for seed in range(200):
        rng = random.Random(seed)
        model = random_model(rng, parts=3, steps=7)
        assert agree(checked(model), some_times(rng, model, count=6))


@pytest.mark.parametrize(
    ("model", "simpler"),
    [
        (Y * X, Y * X),
        (X * (Y * Z), X * (Y * Z)),
        (Z * X * (Y * X) * NEVER * Z, Z * X * Y),
        (X * Y * ALWAYS + Z, Z),
        (X * Y + Y * X, X * Y),
        (X * Y * Z + W + Z * X, W + Z * X),
        (X * Y * Z * (W + Y * X), X * Y * Z),
        ((X * Y) >> (Y * X), NEVER),
        ((X @ Y) * (Y @ X), X @ Y),
        ((X >> Y) + Z + (Y >> X), NEVER),
        (X * (X >> Y) * Z * ((X >> Y) >> W) * (X << W), X * Z),
        (d.k_of_n(2, X, NEVER, Y, ALWAYS), d.k_of_n(1, X, Y)),
        (d.k_of_n(2, X + X, NEVER), X),
        (d.warm_spare(Y * Y, X + X * Z, dormancy="0.5"), d.warm_spare(Y, X, dormancy="0.5")),
        (d.load_sharing(X * X, Y) * NEVER, d.load_sharing(X * X, Y)),
    ],
    ids=str,
)
def test_examples(model, simpler):
    assert checked(model).rhs == simpler


@pytest.mark.parametrize("name", [*SHRINKING, *ABSORBING, *MERGING, "and_absorb", "or_absorb"])
def test_it_uses_each_of_its_laws(name):
    assert simp(LAWS[name].lhs).rhs == LAWS[name].rhs


def test_two_mentions_of_a_spare_keep_one_main():
    # The pool's spare waits on X * Y * Y, which only the second mention spells out.
    first, _ = d.shared_spares([X * Y, Y], [Z], dormancy=0)
    _, dormant = d.spare_states(Z, main=X * Y * Y, dormancy=0)
    assert checked(first * dormant * NEVER).rhs == first * dormant


def test_ten_thousand_parts():
    p = parts(10_000)
    assert simp(d.series(*p, NEVER, *p[::100], p[7] + X)).rhs == d.series(*p)


def test_deep_and_deeply_shared_terms():
    deep = shared = X
    for part in parts(1500):
        deep, shared = (deep + ALWAYS) * part, shared * shared
    assert simp(shared).rhs == X
    assert simp(deep).rhs == d.series(X, *parts(1500))
