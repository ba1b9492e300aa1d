"""Pools and shared loads are nodes of the plan, and mean what their definitions do."""

import itertools
import math
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.terms import Derived, fold, rebuild
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import LoadNode, PoolNode
from drbd_dsl.engine.compile.plan import plan_for
from tests.oracles import assert_digits

A, B, C, S, T, U = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABCSTU", 1))
HALF = Fraction(1, 2)
POOL = d.shared_spares([A, B], [S, T], dormancy=HALF)
FIRST = d.shared_spares([A, B], [S], dormancy=HALF)
Sa, Sd = d.spare_states(S, main=A, dormancy=HALF)
DUDS = [d.Component(f"dud {n}", d.Bernoulli(Fraction(1, n))) for n in range(2, 6)]


def nodes_in(block):
    return [node for module in postorder([plan_for(block).module], lambda m: m.leaves) for node in module.nodes]


def defined(block):
    """The same block in primitive terms alone."""
    return fold(block, lambda t, new: new[0] if isinstance(t, Derived) else rebuild(t, new), Unfolder().operands)


CASES = {
    "series": (d.series(*POOL), [PoolNode(2, (HALF, HALF))]),
    "one position": (POOL[1], [PoolNode(2, (HALF, HALF))]),
    "positions in order": (POOL[0] >> POOL[1], [PoolNode(2, (HALF, HALF))]),
    "a main beside its pool": (POOL[0] * (POOL[1] + A), [PoolNode(2, (HALF, HALF))]),
    "a shared supply": (d.parallel(*d.shared_spares([A * C, B * C], [S], dormancy=1)), [PoolNode(2, (1,))]),
    "mains dead together": (d.shared_spares([A * DUDS[0], B * DUDS[1]], [S], dormancy=0)[0], [PoolNode(2, (0,))]),
    "a pool over a pool": (d.series(*d.shared_spares(FIRST, [T], dormancy=0)), [PoolNode(2, (HALF, 0))]),
    "a pool over a part of one": (
        d.series(*d.shared_spares([FIRST[0], C], [T], dormancy=0), FIRST[1]),
        [PoolNode(2, (HALF,)), PoolNode(2, (0,))],
    ),
    "a ratio of rates": (d.shared_spares([A, B], [S], dormant=d.Exponential(1))[0], [PoolNode(2, (HALF / 2,))]),
    "a chain": (d.warm_spare(A, S, T, dormancy=HALF), [PoolNode(1, (HALF,))] * 2),
    "in order": (d.parallel(*d.in_order(A, B, C)), [PoolNode(1, (0,))] * 2),
    "a load": (d.load_sharing(A, B * C, S, T, k=2), [LoadNode((1, Fraction(4, 3), 2))]),
    "a load as a spare": (d.cold_spare(A, d.load_sharing(S, T)), [LoadNode((1, 2)), PoolNode(1, (0,))]),
    "a spare beside its states": (d.warm_spare(A, S, dormancy=HALF) * (Sa * Sd + B), []),
    "two pools with one spare": (POOL[0] + FIRST[1], []),
    "a constant spare": (d.shared_spares([A, B], [d.NEVER], dormancy=0)[0], []),
    "positions as links": (
        d.network([(0, 1, POOL[0]), (1, 2, POOL[1]), (0, 2, C), (1, 3), (3, 2, U)], terminals=[0, 2]) >> A,
        [PoolNode(2, (HALF, HALF))],
    ),
    "a hot spare": (d.hot_spare(A, S), []),
}


@pytest.mark.parametrize(("block", "nodes"), CASES.values(), ids=CASES)
def test_a_node_means_what_its_definition_does(block, nodes):
    assert nodes_in(block) == nodes
    assert nodes_in(defined(block)) == []
    assert_digits(d.unreliability(block, "0.3", digits=12), d.unreliability(defined(block), "0.3", digits=20))


@pytest.mark.parametrize(
    "block", [d.shared_spares(DUDS[:2], DUDS[2:], dormancy=0)[1], d.load_sharing(*DUDS, k=2)], ids=["pool", "load"]
)
def test_parts_that_fail_at_the_start_or_never_match_the_sum_over_their_fates(block):
    chance = Fraction(0)
    for fates in itertools.product([0, math.inf], repeat=len(DUDS)):
        if d.failure_time(block, {dud.name: fate for dud, fate in zip(DUDS, fates)}) == 0:
            chance += math.prod(1 - dud.lifetime.p if fate else dud.lifetime.p for dud, fate in zip(DUDS, fates))
    assert nodes_in(block)
    assert float(d.unreliability(block, 1)) == pytest.approx(float(chance), rel=1e-14)


def test_the_spare_gates_of_a_fault_tree_are_one_pool(tmp_path):
    events = "A lambda=1; B lambda=2; S lambda=3 dorm=0.5; T lambda=4 dorm=0;"
    (tmp_path / "t.dft").write_text(f"toplevel Top; Top and G H; G wsp A S T; H wsp B S T; {events}")
    assert nodes_in(d.load(tmp_path / "t.dft")) == [PoolNode(2, (HALF, 0))]
