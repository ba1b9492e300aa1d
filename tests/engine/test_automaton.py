"""The automaton of failure orders, against the operators' table."""

import math
import operator
import random
from itertools import permutations

import pytest
from gmpy2 import mpq

import drbd_dsl as d
from drbd_dsl.engine import ALWAYS_GATE, FailureOrders, Gate, GateKind, GatePace
from drbd_dsl.errors import TooLarge

LEAF = Gate(GateKind.LEAF, leaf=0)
LEAVES = 4
BINARY = [
    (GateKind.VOTE, 1, operator.mul),
    (GateKind.VOTE, 2, operator.add),
    (GateKind.AFTER, 0, operator.rshift),
    (GateKind.BEFORE, 0, operator.lshift),
    (GateKind.SIMULTANEOUS, 0, operator.matmul),
    (GateKind.INCLUSIVE_AFTER, 0, d.inclusive_after),
]


@pytest.mark.parametrize("seed", range(40))
def test_every_order_fails_the_root_when_the_table_says(seed):
    rng = random.Random(seed)
    gates, blocks = [LEAF] * LEAVES, [d.Component(str(n)) for n in range(LEAVES)]
    for _ in range(5):
        (kind, needed, join), left, right = rng.choice(BINARY), len(gates) - 1, rng.randrange(len(gates) - 1)
        gates.append(Gate(kind, (left, right), needed))
        blocks.append(join(blocks[left], blocks[right]))
    orders = FailureOrders(dict(enumerate(gates)), [], [len(gates) - 1], 1000)
    for order in permutations(range(LEAVES)):
        state, failed_at = orders.start, math.inf
        for time, leaf in enumerate(order, 1):
            state = orders.moves(state).get(leaf, state)
            failed_at = min(failed_at, time) if orders.outcome(state) else failed_at
        times = {name: order.index(int(name)) + 1 for name in d.components(blocks[-1])}
        assert failed_at == d.failure_time(blocks[-1], times)


def test_a_leaf_that_stands_still_cannot_fail():
    gates = {0: LEAF, 1: LEAF, 2: ALWAYS_GATE}
    orders = FailureOrders(gates, [GatePace(leaves=(1,), speed=mpq(0), start=2, until=0)], [1], 10)
    assert list(orders.moves(orders.start)) == [0]
    assert list(orders.moves(orders.moves(orders.start)[0])) == [1]


def test_orders_with_the_same_remainder_meet_and_the_limit_holds():
    gates = dict(enumerate([*[LEAF] * 6, Gate(GateKind.VOTE, tuple(range(6)), 6)]))
    orders = FailureOrders(gates, [], [6], 100)
    after = orders.moves(orders.start)
    assert orders.moves(after[0])[1] == orders.moves(after[1])[0]
    few = FailureOrders(gates, [], [6], 4)
    with pytest.raises(TooLarge, match="4 states"):
        few.moves(few.start)
