"""Repaired systems by brute force in mpmath: every state of every part, and dense matrices."""

from fractions import Fraction
from itertools import product

import mpmath

import drbd_dsl as d

mp = mpmath.MPContext()
mp.dps = 60


def number(value):
    return mp.mpf(value.numerator) / value.denominator if isinstance(value, Fraction) else mp.mpf(value)


def close(value, expected, digits):
    return abs(mp.mpf(value) - expected) <= abs(expected) * mp.mpf(10) ** -digits


def repaired(name, law, mttr):
    return d.Component(name, law if isinstance(law, d.Lifetime) else d.Exponential(law), repair=d.Repair(mttr=mttr))


def proof_tested(name, law, interval, **more):
    law = law if isinstance(law, d.Lifetime) else d.Exponential(law)
    return d.Component(name, law, repair=d.ProofTest(interval=interval, **more))


def random_structure(rng, parts):
    """Series, parallels, votes and bridges, in which parts are shared. No two operands of a gate are the same."""
    blocks = list(parts)
    for _ in range(rng.randint(2, 4)):
        kind = rng.choice(["series", "parallel", "vote", "vote", "bridge"])
        if kind == "bridge":
            ends = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]
            new = d.network([(u, v, rng.choice(blocks)) for u, v in ends], terminals=[0, 3])
        else:
            some = [blocks[-1], *rng.sample(blocks[:-1], 2)]
            new = d.k_of_n({"series": 3, "parallel": 1, "vote": 2}[kind], *some)
        blocks += [new] * (new not in blocks)
    return blocks[-1]


def up_states(block):
    """The parts, and the states of theirs in which the system is up, with True for a part that is down."""
    parts, plain = list(d.components(block).values()), d.without_repair(block)
    states = product([False, True], repeat=len(parts))
    return parts, [s for s in states if d.failure_time(plain, {p.name: 1 - x for p, x in zip(parts, s)}) > 0]


def part_down(part, t):
    """An exponential part, from the matrix exponentials of its three states: up, failed unseen, in repair."""
    rate, repair = number(part.lifetime.rate), part.repair
    mend = 1 / number(repair.mttr) if repair and repair.mttr else 0
    is_tested = isinstance(repair, d.ProofTest)
    rates = mp.matrix([[-rate, rate * is_tested, rate * (not is_tested)], [0, 0, 0], [mend, 0, -mend]])
    state, now, test = mp.matrix([[1, 0, 0]]), 0, repair.first if is_tested else t + 1
    while test <= t:
        up, unseen, in_repair = state * mp.expm(rates * number(test - now))
        state = mp.matrix([[up, 0, unseen + in_repair] if mend else [1, 0, 0]])
        now, test = test, test + repair.interval
    _, unseen, in_repair = state * mp.expm(rates * number(t - now))
    return unseen + in_repair


def availability_and_frequency(block, t):
    parts, ups = up_states(block)
    downs = [part_down(part, t) for part in parts]
    up = frequency = 0
    for state in ups:
        chance = mp.fprod(down if x else 1 - down for down, x in zip(downs, state))
        fatal = [p for n, p in enumerate(parts) if (*state[:n], True, *state[n + 1 :]) not in ups]
        up, frequency = up + chance, frequency + chance * sum(number(p.lifetime.rate) for p in fatal)
    return up, frequency


def rates_while_up(block):
    """The generator among the states in which the system is up. The first has all parts up."""
    parts, ups = up_states(block)
    rates = mp.zeros(len(ups))
    for row, state in enumerate(ups):
        for n, part in enumerate(parts):
            rate = (1 / number(part.repair.mttr) if part.repair else 0) if state[n] else number(part.lifetime.rate)
            rates[row, row] -= rate
            if (target := (*state[:n], not state[n], *state[n + 1 :])) in ups:
                rates[row, ups.index(target)] += rate
    return rates


def survival(rates, t):
    return sum(mp.expm(rates * number(t))[0, :])


def mean_time(rates):
    return mp.lu_solve(-rates, mp.ones(rates.rows, 1))[0]
