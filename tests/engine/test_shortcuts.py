"""Each shortcut gives the same answer switched off."""

import random

import pytest

import drbd_dsl as d
from drbd_dsl.algebra import definitions
from drbd_dsl.engine import evaluation, precision, program
from drbd_dsl.engine.compile import modules, plan
from drbd_dsl.engine.solvers import markov
from drbd_dsl.engine.states import symmetry
from tests.models import EVERYTHING, exponential_or_dead, random_model
from tests.oracles import assert_digits


def like(prefix, count, law=None):
    return [d.Component(f"{prefix}{n}", law or d.Exponential(1)) for n in range(count)]


def fewest_modules(gates, root, survey=plan._survey):
    found = survey(gates, root)
    paced = {operand for code, operands in gates.values() if code < modules.INCLUSIVE for operand in operands}
    return found._replace(closed=found.closed & {root, *paced})  # a block that ages as one must stay a module


WEIBULL = d.Weibull(shape="1.5", scale=1)
A, B, C, D = like("w", 4, WEIBULL)
SLOTS = d.shared_spares(like("m", 4), like("s", 3), dormancy="0.3")
MODELS = [random_model(random.Random(seed), exponential_or_dead, EVERYTHING, parts=4, steps=6) for seed in range(20)]
MODELS += [d.k_of_n(2, *SLOTS), (SLOTS[0] + SLOTS[1]) * (SLOTS[2] + SLOTS[3]), d.load_sharing(*like("u", 6), k=2)]
MODELS += [D >> (C >> (B >> A)), d.warm_spare(A, B, dormancy="0.5") * d.k_of_n(2, C, D, *like("e", 3))]
SWITCHES = {
    "modules": [(plan, "_survey", fewest_modules), (plan._Planner, "_gather", lambda _, __, ___, own: own)],
    "votes and sums of rates": [(modules, "is_vote", lambda _: False), (program, "is_vote", lambda _: False)],
    "uniformisation": [(markov, "_MAX_JUMPS", 0)],
    "hardware floats": [(precision, "_TIERS", [])],
    "pools without ties": [(definitions, "_may_tie", lambda _: True)],
    "merged orders": [(program, "_FEW_STAGES", -(10**6))],
    "waiting to look for symmetry": [(symmetry, "_LITTLE_WORK", 0)],
    "keeping loose parts out of a group": [(program, "_FEW_LOOSE", 1)],
    "symmetry": [(symmetry, "_PATIENCE", 0)],
}


@pytest.fixture(scope="module")
def expected():
    return [d.unreliability(block, "0.8", digits=18) for block in MODELS]


@pytest.mark.parametrize("shortcut", SWITCHES)
def test_switched_off(shortcut, expected, monkeypatch):
    for switch in SWITCHES[shortcut]:
        monkeypatch.setattr(*switch)
    for block, value in zip(MODELS, expected):
        assert_digits(d.unreliability(block, "0.8", digits=8), value)


def test_tables_switched_off(monkeypatch):
    block = d.warm_spare(A, B, C, D, dormancy="0.2")
    tabulated = d.reliability(block, 3, digits=8)
    monkeypatch.setattr(evaluation.Evaluation, "_to_tabulate", lambda *_: [])
    assert_digits(d.reliability(block, 3, digits=3), tabulated)


def test_cold_spares_add_their_means():
    block = d.cold_spare(A, B * C)
    assert_digits(d.mttf(block + d.ALWAYS, digits=10), d.mttf(block, digits=30))
