"""Decision diagrams of random circuits, against their truth tables."""

import random
from contextlib import ExitStack, nullcontext
from fractions import Fraction
from itertools import product
from math import prod

import pytest

from drbd_dsl.bdd import build
from drbd_dsl.bdd.circuit import INPUT, Circuit, Not, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.export import IN_BULK
from drbd_dsl.bdd.orders import ORDERS
from drbd_dsl.bdd.truth_table import TRUTH_TABLES
from drbd_dsl.errors import TooLarge

INPUTS = 7


def circuit_of(gates, inputs):
    return Circuit(tuple(gates), len(gates) - 1, tuple(Variable((n,)) for n in range(inputs)))


def random_circuit(rng):
    gates = [INPUT] * INPUTS
    for _ in range(12):
        operands = (len(gates) - 1, *rng.sample(range(len(gates) - 1), rng.randint(1, 3)))
        gates.append(Not(operands[:1]) if rng.random() < 0.2 else Vote(operands, rng.randint(1, len(operands))))
    return circuit_of(gates, INPUTS)


def is_true(circuit, inputs):
    values = list(inputs)
    for gate in circuit.gates[INPUTS:]:
        count = sum(values[operand] for operand in gate.operands)
        values.append(not count if isinstance(gate, Not) else count >= gate.needed)
    return values[-1]


def only(order):
    stack = ExitStack()
    for other in ORDERS:
        stack.enter_context(nullcontext() if other is order else other.switched_off())
    return stack


@pytest.mark.parametrize("order", ORDERS, ids=lambda order: order.name)
@pytest.mark.parametrize("seed", range(15))
def test_every_order_gives_the_chance_of_the_truth_table(order, seed):
    circuit, chance = random_circuit(random.Random(seed)), [Fraction(1, prime) for prime in (2, 3, 5, 7, 11, 13, 17)]
    rows = (row for row in product((False, True), repeat=INPUTS) if is_true(circuit, row))
    expected = sum(prod(p if failed else 1 - p for p, failed in zip(chance, row)) for row in rows)
    with only(order), TRUTH_TABLES.switched_off(), IN_BULK.switched_off() if seed % 2 else nullcontext():
        diagram, variables = build.build(circuit, 10_000)
    chances = [{WORKS: 1 - chance[v.gates[0]], FAILS: chance[v.gates[0]]} for v in variables]
    assert diagram.tails(chances) == (1 - expected, expected)


@pytest.mark.parametrize("seed", range(40))
def test_a_tiny_circuit_over_groups_has_the_outcome_of_every_row(seed):
    rng = random.Random(seed)
    groups = [(0, 1, 2), (3, 4), (5,), (6,)]
    variables = [Variable(g, tuple(rng.sample(range(2 ** len(g)), rng.randint(1, 2 ** len(g))))) for g in groups]
    circuit = random_circuit(rng)._replace(variables=tuple(variables))
    diagram, read = build.build(circuit, 10_000)
    for row in product(*(variable.outcomes for variable in variables)):
        node = diagram.root
        for index, variable in enumerate(read):
            node = diagram.follow(node, index, row[variables.index(variable)])
        assert node == is_true(circuit, [outcome >> n & 1 for g, outcome in zip(groups, row) for n in range(len(g))])


def pairs(count):
    """Input n goes with input n + count. In the order of their numbers that takes 2**count nodes."""
    gates = [INPUT] * 2 * count + [Vote((n, n + count), 2) for n in range(count)]
    return circuit_of([*gates, Vote(tuple(range(2 * count, 3 * count)), 1)], 2 * count)


def test_the_order_keeps_partners_together():
    assert build.build(pairs(40), 10_000).diagram.size <= 82


def test_past_the_limit():
    with pytest.raises(TooLarge, match="5,000 nodes"):
        build.build(circuit_of([*[INPUT] * 200, Vote(tuple(range(200)), 100)], 200), 5000)


def test_the_leader_of_a_round_skips_the_next(monkeypatch):
    rng, rooms, run = random.Random(1), [], build._Runner.run
    gates = [INPUT] * 38 + [Vote(tuple(rng.sample(range(38), 3)), 3) for _ in range(44)]
    circuit = circuit_of([*gates, Vote(tuple(range(38, 38 + 44)), 1)], 38)
    monkeypatch.setattr(build, "_SLOW_RATIO", 1e9)  # so that the clock has no say
    monkeypatch.setattr(build._Runner, "run", lambda self, room, *rest: rooms.append(room) or run(self, room, *rest))
    diagram, variables = build.build(circuit, 320_000)
    assert rooms[-2:] == [20_000, 320_000]
    for _ in range(200):
        row, node = [rng.random() < 0.25 for _ in range(38)], diagram.root
        while node > FAILS:
            node = diagram.branches[node][row[variables[diagram.asks[node]].gates[0]]]
        assert node == any(all(row[n] for n in gate.operands) for gate in gates[38:])
