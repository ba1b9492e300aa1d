import math
import pickle
import random
from itertools import product

import networkx
import pytest

import drbd_dsl as d
from drbd_dsl.algebra.elimination import as_series_and_parallel
from drbd_dsl.algebra.terms import Network, walk
from drbd_dsl.proof import Counterexample, prove
from tests.networks import grid, is_joined, random_topology

A, B, C, D, E = d.variables("A B C D E")
BRIDGE = d.network([(0, 1, A), (0, 2, B), (1, 2, C), (1, 3, D), (2, 3, E)], terminals=[0, 3])


@pytest.mark.parametrize("seed", range(60))
def test_it_fails_when_a_plain_search_finds_no_path(seed):
    rng = random.Random(seed)
    topology = random_topology(rng)
    parts = [d.Component(f"P{n}") for n in range(len(topology.links) + len(topology.nodes))]
    block = Network(topology, tuple(parts[: len(topology.links)]), tuple(parts[len(topology.links) :]))
    for _ in range(5):
        lives = [rng.choice([0, 1, 2, 3, 4, math.inf, math.inf, math.inf]) for _ in parts]
        down = (t for t in range(5) if not is_joined(topology, {n for n, life in enumerate(lives) if life <= t}))
        expected, times = next(down, math.inf), {part.name: life for part, life in zip(parts, lives)}
        assert d.failure_time(block, times) == expected
        assert d.failure_time(as_series_and_parallel(block), times) == expected


def test_the_bridge_is_proved_equal_to_its_paths():
    assert prove(BRIDGE, A * D + B * E + A * C * E + B * C * D).hypotheses == ()
    with pytest.raises(Counterexample):
        prove(BRIDGE, A * D + B * E + A * C * E)


def test_its_size_is_that_of_the_graph():
    links = [(u, v, d.Component(f"L{n}")) for n, (u, v) in enumerate(grid(30, 30))]
    block = d.network(links, terminals=[0, 899])
    assert len(list(walk(block))) == len(links) + 2
    assert len(str(block)) < 25 * len(links)
    assert d.failure_time(block, dict.fromkeys(d.components(block), 7)) == 7


def test_it_prints_pickles_and_substitutes():
    block = d.network(
        [("in", (1, 2), A + B), ((1, 2), "out")], terminals=["in", "out"], nodes={"out": C}, directed=True
    )
    assert eval(repr(block), vars(d).copy()) == block == pickle.loads(pickle.dumps(block))
    assert d.failure_time(d.substitute(block, {"C": D * E}), {"A": 1, "B": 5, "D": 9, "E": 4}) == 4


@pytest.mark.parametrize(("kind", "expected"), [(networkx.MultiGraph, 5), (networkx.MultiDiGraph, 2)])
def test_a_networkx_graph_stands_for_the_links(kind, expected):
    graph = kind([(0, 1, {"block": A}), (1, 0, {"block": B}), (1, 2)])
    graph.nodes[2]["block"] = C
    assert d.failure_time(d.network(graph, terminals=[0, 2]), {"A": 2, "B": 7, "C": 5}) == expected


def test_links_may_share_parts():
    block = d.network([(0, 1, A * C), (0, 1, B * C)], terminals=[0, 1])
    for a, b, c in product([1, 2, 3], repeat=3):
        assert d.failure_time(block, {"A": a, "B": b, "C": c}) == min(max(a, b), c)


@pytest.mark.parametrize(
    ("links", "options", "message"),
    [
        ([(0, 1, A)], {"terminals": [0, "out"]}, "terminal 'out' is on no link"),
        ([(0, 1, A), (2, 3, B)], {"terminals": [0, 3]}, "terminal 3 can never be reached"),
        ([(1, 0, A)], {"terminals": [0, 1], "directed": True}, "check their directions"),
        ([(0, 1, A)], {"terminals": [0, 0]}, "two or more"),
        ([(0, 1, A)], {"terminals": [0, 1], "nodes": {7: B}}, "node 7 is on no link"),
        ([(A, 0, 1)], {"terminals": [0, 1]}, "block third"),
        ([(0, 1, d.Exponential(1))], {"terminals": [0, 1]}, "make it a part"),
        (networkx.Graph([(0, 1)]), {"terminals": [0, 1], "directed": True}, "DiGraph"),
    ],
)
def test_a_bad_network_is_named(links, options, message):
    with pytest.raises(d.ModelError, match=message):
        d.network(links, **options)
