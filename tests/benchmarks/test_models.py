"""The benchmarks' models are what they claim to be. Nothing here is timed."""

import math

import pytest

from drbd_dsl import reliability
from tests.benchmarks import flows, graphs, missions, peers, standby, trees
from tests.benchmarks.families import FAMILIES


def close(values, expected, rel):
    return [float(v) for v in values] == pytest.approx([float(e) for e in expected], rel=rel, abs=0)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_families_have_their_closed_forms(family):
    assert close([reliability(family.build(3), 1, digits=11)], [family.exact(3)], 1e-10)


@pytest.mark.parametrize("method", [None, *trees.METHODS])
def test_generated_trees_have_their_closed_forms(method, tmp_path):
    if method:
        pytest.importorskip("stormpy")
    exact = trees.generate(tmp_path, [2])
    assert len(exact) == 3
    for name, value in exact.items():
        found = trees.storm(tmp_path / name, method) if method else trees.ours(tmp_path / name)
        assert close(found, [value], 1e-6 if method else 1e-9), name


@pytest.mark.parametrize("peer", [False, True])
def test_the_spare_and_the_network_have_their_formulas(peer):
    if peer:
        pytest.importorskip("repyability")
    spare, network = peers.SPARE, peers.their_network if peer else peers.our_network
    exact = [value for t in spare.times(2) for value in spare.integral(t, 15, nested=False)]
    assert close(spare.their_curve(2) if peer else spare.our_curve(2), exact, 1e-4 if peer else 1e-11)
    for lumped in (False, True):
        assert close(network(4, 9000, lumped=lumped), peers.exact_network(4, 9000), 1e-10)


@pytest.mark.parametrize("side", [graphs.ours, graphs.repyability, graphs.graphillion])
def test_a_ring_of_four_links_has_its_formula(side):
    if side is not graphs.ours:
        pytest.importorskip(side.__name__)
    ring = graphs.Case("ring", [(0, 1), (1, 3), (0, 2), (2, 3)])
    assert close(side(ring), [1 - math.expm1(-3 / 40) * math.expm1(-7 / 40)], 1e-9)


@pytest.mark.parametrize("dormancy", [0, 0.2, None])
def test_repyability_is_given_the_same_groups(dormancy):
    pytest.importorskip("repyability")
    group = standby.Group("three units", [standby.WEIBULL] * 3, 1, 700, dormancy)
    assert close(group.theirs(), group.ours(), 1e-3)


def test_repyability_is_given_the_same_mission():
    pytest.importorskip("repyability")
    craft = missions.Craft(2, borrows=True)
    assert close(craft.theirs(), craft.ours(), 1e-9)


def test_repyability_is_given_the_same_generating_units():
    pytest.importorskip("repyability")
    grid = flows.Grid(1, "loss of load")
    assert close(grid.theirs(), grid.ours(), 1e-9)
