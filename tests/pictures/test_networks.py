import math
import random
import re
import sys
from itertools import combinations

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.svg.graph_layout import Arrow, Connection, Extent, place
from drbd_dsl.pictures.svg.plain_layout import place_plainly
from tests.pictures.reading import boxes, by_label, labels, words

a, b, c, e, f, hub = d.variables("a b c e f hub")
LINKS = [("in", 1, a), ("in", 2, b), (1, 2, c), (1, "out", e), (2, "out", f)]
BRIDGE = d.network(LINKS, terminals=["in", "out"])


@pytest.fixture
def without_graphviz(monkeypatch):
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    place.cache_clear()


@pytest.fixture(params=["Graphviz", "plain"])
def either_layout(request):
    if request.param == "plain":
        request.getfixturevalue("without_graphviz")


def test_a_bridge_stands_upright_between_its_two_paths(either_layout):
    drawn = by_label(BRIDGE)
    assert drawn["a"].x == drawn["b"].x < drawn["c"].x < drawn["e"].x == drawn["f"].x
    assert (drawn["a"].y - drawn["c"].y) * (drawn["c"].y - drawn["b"].y) > 0
    assert (drawn["a"].y < drawn["b"].y) == (drawn["e"].y < drawn["f"].y)
    assert "network: joins in and out" in words(BRIDGE)


@pytest.mark.parametrize(("arrow", "pointed_at"), [(Arrow.AT_HEAD, 1), (Arrow.AT_TAIL, 0)])
def test_an_arrow_points_at_its_end(arrow, pointed_at):
    centres, (route,), _ = place((Extent(20, 20),) * 2, (Connection(0, 1, arrow),), None)
    assert math.dist(route.points[0], centres[1 - pointed_at]) < 1
    assert math.dist(route.arrow_tip, centres[pointed_at]) < math.dist(route.points[-1], centres[pointed_at]) < 25


def test_a_directed_link_that_leads_back_points_back(either_layout):
    def tips(links):
        picture = str(d.diagram(d.network(links, terminals=["in", "out"], directed=True)))
        return sorted(float(x) for x in re.findall(r'<polygon points="([\d.]+),', picture))

    onward, both_ways = tips([("in", "out", a), ("in", "out", b)]), tips([("in", "out", a), ("out", "in", b)])
    assert both_ways[0] < onward[0] - 44


def test_links_and_nodes_may_be_any_blocks():
    links = [*LINKS[:4], (2, "hub", d.cold_spare(f, d.Component("spare"))), ("hub", "out")]
    block = d.network(links, terminals=["in", "out"], nodes={"hub": hub, 1: d.Component("router") * a})
    assert sorted(labels(block)) == ["a", "a", "b", "c", "e", "f", "hub", "router", "spare"]
    assert words(block).count("hub") == 1


@pytest.mark.parametrize("seed", range(12))
def test_no_two_boxes_overlap_and_the_layout_repeats(seed, either_layout):
    rng = random.Random(seed)
    count = rng.randint(3, 9)
    ends = [(rng.randrange(n), n) for n in range(1, count)] + [rng.choices(range(count), k=2) for _ in range(count)]
    links = [(u, v, d.Component(f"link {n}")) for n, (u, v) in enumerate(ends)]
    block = d.network(links, terminals=range(rng.randint(2, 3)), directed=seed % 3 == 0)
    drawn = boxes(block)
    assert len(drawn) == len(links)
    assert not any(one.overlaps(other) for one, other in combinations(drawn, 2))
    place.cache_clear()
    place_plainly.cache_clear()
    assert boxes(block) == drawn


def test_a_nodes_name_stays_text():
    name = '"]; <b>&\\N'
    assert name in words(d.network([("in", name, a), (name, "out", b)], terminals=["in", "out"]))


def test_a_huge_network_is_folded():
    chain = d.network([(n, n + 1, d.Component(f"P{n}")) for n in range(300)], terminals=[0, 300])
    assert labels(chain) == ["network of 300 links"]


def test_without_the_layout_library_a_tangle_is_listed(without_graphviz):
    links = [(u, v, d.Component(f"{u}-{v}")) for u, v in combinations(range(12), 2)]
    shown = words(d.network(links, terminals=[0, 1], nodes={5: hub}))
    listed = [*(word for u, v, link in links for word in (str(u), link.name, str(v))), "5", "hub"]
    assert shown[-len(listed) :] == listed
    assert "pip install pygraphviz" in " ".join(shown)
