"""Other laws in a compiled model, and the backward pass, against models that are written anew with those laws."""

import random
from fractions import Fraction

import pytest
from gmpy2 import mpq

import drbd_dsl as d
from drbd_dsl import engine
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine import program
from drbd_dsl.engine.solvers import strategies
from drbd_dsl.engine.states.symmetry import LATE_SYMMETRY
from drbd_dsl.measures.questions import compiled
from tests.engine.standby import groups
from tests.models import EVERYTHING, exponential, exponential_or_dead, random_model
from tests.oracles import assert_digits, mp


def parts(prefix, *rates):
    return [d.Component(f"{prefix}{n}", d.Exponential(rate)) for n, rate in enumerate(rates)]


def assert_is_as_written(model, block, laws):
    other = model.like(engine.with_laws(model.plan, laws, {}))
    expected = d.unreliability(d.substitute(block, laws), 1, digits=25)
    assert_digits(engine.value_of_tail(other, mpq(1), FAILS), expected)
    return other


def test_other_rates_need_no_new_diagram_and_no_new_states(monkeypatch):
    (a, b, c), (x, y) = parts("p", 1, 2, 3), parts("q", 4, 5)
    pool = d.shared_spares(parts("m", 1, 1), parts("s", 2, 2, 2), dormancy="0.5")
    block = ((a >> b) + c) * (c + pool[0]) * (c + pool[1]) * (x >> y)
    laws = {"p0": d.Exponential(7), "p2": d.Weibull(shape=2, scale=1)} | {f"s{n}": d.Exponential(9) for n in range(3)}
    expected, model = d.unreliability(d.substitute(block, laws), 1, digits=25), compiled(block, 15, d.Limits())
    for module, name in ((program, "diagram_of"), (strategies, "system_of"), (strategies, "system_of_pool")):
        monkeypatch.delattr(module, name)
    other = model.like(engine.with_laws(model.plan, laws, {}))
    assert_digits(engine.value_of_tail(other, mpq(1), FAILS), expected)
    assert len(other.program.solvers) == 3
    assert len(set(other.program.solvers) & set(model.program.solvers)) == 1


LIKE = parts("v", 1, 1, 1, 1)
MERGED = [
    d.k_of_n(2, *LIKE) >> d.k_of_n(3, *LIKE, *parts("w", 2)),
    d.series(*d.shared_spares(LIKE[:2], LIKE[2:], dormancy="0.5")),
    d.load_sharing(*LIKE, exponent=2),
]


@pytest.mark.parametrize("block", MERGED)
def test_parts_that_were_merged_may_come_apart(block):
    with LATE_SYMMETRY.switched_off():
        model = compiled(block, 15, d.Limits())
        apart = assert_is_as_written(model, block, {"v1": d.Exponential(3)})
        assert apart.program.solvers[0].states > model.program.solvers[0].states
        for rates in ([5, 5, 5, 5], [1, 0, 1, 1], [1, 2, 1, 1], [2, 3, 3, 2], [2, 3, 4, 5], [5, 4, 3, 2]):
            assert_is_as_written(model, block, {f"v{n}": d.Exponential(rate) for n, rate in enumerate(rates)})


def test_new_laws_may_make_the_mains_of_a_pool_tie():
    block = d.shared_spares(LIKE[:2], LIKE[2:3], dormancy="0.5")[1]
    for law in (d.Bernoulli("0.5"), d.Fixed("0.5")):
        assert_is_as_written(compiled(block, 15, d.Limits()), block, {"v0": law, "v1": law})


def test_one_unit_of_a_load_stands_only_for_those_like_it():
    block = d.parallel(*d.copies(2, "bank", d.load_sharing(*parts("u", 1, 2, 1, 2, 1), k=2, exponent=2)))
    for name, found in d.importance(block, "0.1").items():
        changed = (d.substitute(block, {name: law}) for law in (d.Bernoulli(1), d.Exponential(0)))
        dead, perfect = (mp.mpf(d.unreliability(other, "0.1", digits=30)) for other in changed)
        assert_digits(found, dead - perfect)


@pytest.mark.parametrize("seed", range(10))
def test_random_models_take_random_laws(seed):
    rng = random.Random(seed)
    block = random_model(rng, exponential_or_dead, EVERYTHING, parts=4, steps=5)
    model, names = compiled(block, 15, d.Limits()), list(d.components(block))
    for _ in range(3):
        laws = {name: exponential(rng) for name in names if rng.random() < 0.5}
        assert_is_as_written(model, block, laws | {rng.choice(names): exponential_or_dead(rng)})


def assert_one_pass_serves(block, t, digits, at_least):
    model = compiled(block, digits, d.Limits())
    served = engine.each_part(model, mpq(t))
    assert len(served) >= at_least
    for name, starts in served.items():
        for dead, law in ((False, d.Exponential(0)), (True, d.Bernoulli(1))):
            changed = d.substitute(block, {name: law})
            for end, question in ((WORKS, d.reliability), (FAILS, d.unreliability)):
                found = starts.tail(name, end, digits, dead=dead).as_value(digits, "")
                assert_digits(found, question(changed, t, digits=digits + 10))


@pytest.mark.parametrize("kind", [groups.sequence, groups.series, groups.under_gates, groups.unlike_spares])
@pytest.mark.parametrize("seed", range(3))
def test_one_backward_pass_serves_all_parts_of_a_pool(kind, seed):
    assert_one_pass_serves(kind(random.Random(seed), exponential, 3), Fraction(4, 5), 15, at_least=4)


@pytest.mark.parametrize(("t", "digits"), [(Fraction(1, 10**90), 15), (300, 15), (1, 40)])
def test_the_backward_pass_keeps_its_digits(t, digits):
    assert_one_pass_serves(MERGED[1], t, digits, at_least=4)


def test_the_backward_pass_beside_other_parts_and_with_chances_at_the_start():
    (a, b, c), coin = parts("p", 1, 2, 3), d.Component("coin", d.Bernoulli("0.3"))
    worn = d.Component("worn", d.Weibull(shape=2, scale=1))
    block = (d.inclusive_after(a, b + coin) + worn) * ((c >> a) + worn * b) * (coin + c)
    assert_one_pass_serves(block, 1, 15, at_least=4)


def test_a_dead_part_ties_with_one_that_may_be_dead():
    coin, (a, b, c, spare) = d.Component("coin", d.Bernoulli("0.3")), parts("p", 1, 2, 3, 4)
    for mains in ([a * coin, b * c + a], [b, a * coin]):
        assert_one_pass_serves(d.shared_spares(mains, [spare], dormancy="0.5")[1], 1, 15, at_least=2)


def test_the_importance_of_a_long_cold_sequence():
    """With one part perfect it never fails, and with one dead it has an Erlang life of one phase less."""
    found = d.importance(d.cold_spare(*parts("s", *[1] * 60)), 30)
    for value in found.values():
        assert_digits(value, mp.gammainc(59, 0, 30, regularized=True))
