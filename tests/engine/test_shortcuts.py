"""Each shortcut and each strategy gives the same answer switched off."""

import random

import pytest

import drbd_dsl as d
from drbd_dsl.algebra import definitions
from drbd_dsl.engine import evaluation, precision, program
from drbd_dsl.engine.compile import circuits, modules, passes, plan
from drbd_dsl.engine.solvers import strategies
from drbd_dsl.engine.states import symmetry
from drbd_dsl.markov import transient
from tests.models import EVERYTHING, exponential_or_dead, random_model
from tests.oracles import assert_digits


def like(prefix, count, law=None):
    return [d.Component(f"{prefix}{n}", law or d.Exponential(1)) for n in range(count)]


WEIBULL = d.Weibull(shape="1.5", scale=1)
A, B, C, D = like("w", 4, WEIBULL)
SLOTS = d.shared_spares(like("m", 4), like("s", 3), dormancy="0.3")
MODELS = [random_model(random.Random(seed), exponential_or_dead, EVERYTHING, parts=4, steps=6) for seed in range(20)]
MODELS += [d.k_of_n(2, *SLOTS), (SLOTS[0] + SLOTS[1]) * (SLOTS[2] + SLOTS[3]), d.load_sharing(*like("u", 6), k=2)]
MODELS += [D >> (C >> (B >> A)), d.warm_spare(A, B, dormancy="0.5") * d.k_of_n(2, C, D, *like("e", 3))]
MODELS += [d.warm_spare(*like("erlang", 2, d.Gamma(shape=2, scale=1)), dormancy="0.5")]
SHORTCUTS = [
    definitions.POOLS_WITHOUT_TIES,
    plan.MODULES,
    modules.SUMS_OF_RATES,
    *dict.fromkeys(passes.PASSES),
    circuits.DIRECT_DIAGRAMS,
    plan.SMALL_AS_WRITTEN,
    program.LOOSE_PARTS,
    symmetry.SYMMETRY,
    symmetry.LATE_SYMMETRY,
    transient.UNIFORMISATION,
    precision.HARDWARE_FLOATS,
    *(strategy for strategy in strategies.STRATEGIES if not strategy.is_general),
]


@pytest.fixture(scope="module")
def expected():
    return [d.unreliability(block, "0.8", digits=18) for block in MODELS]


@pytest.mark.parametrize("shortcut", SHORTCUTS, ids=lambda shortcut: shortcut.name)
def test_switched_off(shortcut, expected):
    with shortcut.switched_off():
        for block, value in zip(MODELS, expected):
            assert_digits(d.unreliability(block, "0.8", digits=8), value)


def test_a_strategy_that_is_switched_off_leaves_the_group_to_the_next():
    assert "Markov" in d.reliability(MODELS[-1], 1).method
    with next(s for s in strategies.STRATEGIES if s.name == "small Markov chain").switched_off():
        assert "Markov" not in d.reliability(MODELS[-1], 1).method


def test_tables_switched_off():
    block = d.warm_spare(A, B, C, D, dormancy="0.2")
    tabulated = d.reliability(block, 3, digits=8)
    with evaluation.TABLES.switched_off():
        assert_digits(d.reliability(block, 3, digits=3), tabulated)


def test_cold_spares_add_their_means():
    block = d.cold_spare(A, B * C)
    assert_digits(d.mttf(block + d.ALWAYS, digits=10), d.mttf(block, digits=30))
