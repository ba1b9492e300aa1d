"""Static models with negation and with events of probability 0 and 1, on the ways that large ones take."""

import random
from fractions import Fraction
from itertools import combinations
from math import exp, prod

import pytest

import drbd_dsl as d
from drbd_dsl.bdd import minimal
from drbd_dsl.bdd.export import IN_BULK
from drbd_dsl.measures import batches
from drbd_dsl.measures.cuts import search
from drbd_dsl.measures.instants import instant

CHANCES = dict(zip("abcdefgh", map(Fraction, ["0", "0", "0", "1", "1/2", "1/3", "1/5", "1/7"])))
SUBSETS = [frozenset(names) for size in range(len(CHANCES) + 1) for names in combinations(CHANCES, size)]


def plant(seed):
    """A model of all the parts, and whether each set of failed parts fails it, from the truth tables of its gates."""
    rng = random.Random(seed)
    nodes = [(d.Component(n, d.Bernoulli(p)), {s for s in SUBSETS if n in s}) for n, p in CHANCES.items()]
    for number, first in enumerate(rng.sample(nodes, len(nodes))):
        inputs = [first, *rng.sample([node for node in nodes[:-1] if node is not first], 1), nodes[-1]]
        if number % 3 == 1:
            inputs[1] = d.ALWAYS << inputs[1][0], set(SUBSETS) - inputs[1][1]
        failing = {s for s in SUBSETS if sum(s in table for _, table in inputs) >= 2}
        nodes.append((d.k_of_n(2, *(block for block, _ in inputs)), failing))
    return nodes[-1]


def minimal_sets(failing):
    return {s for s in failing if not any(other < s for other in failing)}


@pytest.mark.parametrize("seed", range(6))
def test_certain_events_are_weighed_in_batches(monkeypatch, seed):
    monkeypatch.setattr(batches, "_QUICK_NODES", 1)
    monkeypatch.setattr(batches, "_GROWTH", 0)
    block, failing = plant(seed)
    assert len(list(batches.batches(instant(block, 1, 10, d.Limits()), d.Limits()))) > 2

    def down(chances):
        return sum(prod(p if name in s else 1 - p for name, p in chances.items()) for s in failing)

    expected = {name: float(down(CHANCES | {name: 1}) - down(CHANCES | {name: 0})) for name in CHANCES}
    assert {name: float(value) for name, value in d.importance(block, 1).items()} == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("seed", range(12))
def test_the_smallest_cut_sets_of_a_hard_model_come_from_diagrams_that_are_cut_off(monkeypatch, seed):
    monkeypatch.setattr(search, "_QUICK_NODES", 1)
    block, failing = plant(seed)
    found = list(iter(family := d.cut_sets(block)))
    assert family._search._is_hard
    assert set(found) == minimal_sets(failing)
    assert list(map(len, found)) == sorted(map(len, minimal_sets(failing)))


@pytest.mark.parametrize("seed", range(12))
def test_cut_sets_with_a_perfect_part_are_weighed_last(seed):
    block, failing = plant(seed)
    block = block * d.Component("z", d.Bernoulli("1/1000"))  # so that it can have failed
    cuts = minimal_sets(failing | {frozenset("z")})
    found = list(d.cut_sets(block).by_probability(1))
    assert sorted(sorted(cut.parts) for cut in found) == sorted(map(sorted, cuts))
    weights = sorted((float(prod(CHANCES.get(name, 0.001) for name in cut)) for cut in cuts), reverse=True)
    assert [float(cut.probability) for cut in found] == pytest.approx(weights, rel=1e-13)


def test_the_leading_cut_sets_need_no_diagram_of_the_branches_that_are_switched_off():
    off = d.k_of_n(100, *(d.Component(f"off {n}", d.Bernoulli(0)) for n in range(200)))
    weighed = d.cut_sets(d.Component("on", d.Bernoulli("0.1")) * off, limits=d.Limits(nodes=1000)).by_probability(1)
    assert next(weighed).parts == {"on"}
    with pytest.raises(d.UnsupportedError, match="1,000 nodes"):
        next(weighed)


def test_a_family_that_outgrows_its_first_room_gets_more(monkeypatch):
    monkeypatch.setattr(minimal, "_FIRST_ROOM", 1)
    monkeypatch.setattr(minimal, "_ROOM_PER_NODE", 0)
    vote = d.k_of_n(21, *(d.Component(f"unit {n}") for n in range(40)))
    with IN_BULK.switched_off():
        assert d.cut_sets(vote).count_by_size() == {20: 137846528820}
    assert d.cut_sets(vote).count_by_size() == {20: 137846528820}


def test_a_certain_event_beside_repaired_parts_is_weighed_by_their_unavailability():
    a, b = (d.Component(name, d.Exponential(1), repair=d.Repair(mttr=1)) for name in "ab")
    block, down = (d.Component("off", d.Bernoulli(0)) + a) * b, (1 - exp(-2)) / 2
    found = {name: float(value) for name, value in d.importance(block, 1).items()}
    assert found == pytest.approx({"b": 1, "off": down * (1 - down), "a": 0}, rel=1e-13)
