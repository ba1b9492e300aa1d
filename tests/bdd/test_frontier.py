"""The diagram of a network, against a search of every combination of failures and against known counts."""

import itertools
import random

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import Topology
from drbd_dsl.bdd.frontier.build import network_diagram
from drbd_dsl.errors import TooLarge
from tests.networks import grid, is_joined, random_topology


def nodes_of(found):
    return [None, None, *((found.elements[variable], *branches) for variable, branches in found.diagram.nodes())]


@pytest.mark.parametrize("seed", range(150))
def test_every_combination_of_failures(seed):
    chance = random.Random(seed)
    topology = random_topology(chance)
    count = len(topology.links) + len(topology.nodes)
    failing = chance.sample(range(count), min(count, chance.randrange(10)))
    found = network_diagram(topology, [element in failing for element in range(count)], 10**6)
    nodes = nodes_of(found)
    assert len(set(nodes[2:])) == len(nodes) - 2
    assert all(works != fails for _, works, fails in nodes[2:])
    for size in range(len(failing) + 1):
        for failed in itertools.combinations(failing, size):
            node = found.diagram.root
            while node > 1:
                element, works, fails = nodes[node]
                node = fails if element in failed else works
            assert (node == 0) == is_joined(topology, failed), failed


def working_subgraphs(topology):
    links = len(topology.links)
    found = network_diagram(topology, [True] * links + [False] * len(topology.nodes), 10**6)
    counts = [2**links, 0]
    for _, works, fails in nodes_of(found)[2:]:
        counts.append((counts[works] + counts[fails]) // 2)
    return counts[found.diagram.root]


@pytest.mark.parametrize(("n", "connected"), [(4, 38), (6, 26_704), (8, 251_548_592)])
def test_the_number_of_connected_graphs(n, connected):  # OEIS A001187
    links = tuple(itertools.combinations(range(n), 2))
    assert working_subgraphs(Topology(tuple(range(n)), links, tuple(range(n)), False)) == connected


def test_a_pair_of_opposite_links_is_as_good_as_one_undirected():
    links, nodes = grid(4, 4), tuple(range(16))
    both_ways = Topology(nodes, links + tuple((v, u) for u, v in links), (0, 6, 15), True)
    assert working_subgraphs(both_ways) == 2 ** len(links) * working_subgraphs(
        Topology(nodes, links, (0, 6, 15), False)
    )


def test_the_order_doesnt_depend_on_how_the_links_are_listed():
    links = list(grid(40, 3))
    random.Random(0).shuffle(links)
    topology = d.network(links, terminals=[58, 61]).topology
    assert len(nodes_of(network_diagram(topology, [True] * len(links) + [False] * 120, 10**6))) < 30 * len(links)


def test_a_wide_network_is_refused_at_the_limit():
    topology = d.network(grid(30, 30), terminals=[0, 899]).topology
    with pytest.raises(TooLarge, match="over 1,000 nodes"):
        network_diagram(topology, [True] * len(topology.links) + [False] * 900, 1000)
