"""Missions, against enumeration of the phases in which their parts fail, and against plain matrix exponentials."""

import math
import random
from fractions import Fraction
from itertools import accumulate, pairwise, product

import pytest

import drbd_dsl as d
from drbd_dsl import Phase, mission
from tests.oracles import assert_digits, mp, number, tails

pytestmark = pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")

LAWS = [d.Exponential("0.1"), d.Weibull(shape="0.7", scale=9), d.Gamma(shape="2.5", scale=2)]
A, B, C = (d.Component(name, law) for name, law in zip("ABC", LAWS))


def structure(rng, parts, depth=2):
    """A block, and whether it is up given the names of the parts that are."""
    if not depth or rng.random() < 0.2:
        part = rng.choice(parts)
        return part, lambda up: part.name in up
    blocks, tests = zip(*(structure(rng, parts, depth - 1) for _ in range(3)))
    if (k := rng.randint(0, 3)) == 0:
        links = [(0, 1, blocks[0]), (1, 2, blocks[1]), (0, 2, blocks[2])]
        return d.network(links, terminals=[0, 2]), lambda up: (tests[0](up) and tests[1](up)) or tests[2](up)
    block = {1: d.parallel(*blocks), 2: d.k_of_n(2, *blocks), 3: d.series(*blocks)}[k]
    return block, lambda up: sum(test(up) for test in tests) >= k


class Drawn:
    """A random mission, and the same as plain data."""

    def __init__(self, rng, parts, count=3):
        self.lengths = [Fraction(rng.choice([0, 1, 2, 5]), 2) for _ in range(count)]
        self.edges = [0, *accumulate(self.lengths)]
        blocks, self.tests = zip(*(structure(rng, parts) for _ in range(count)))
        self.parts = list(d.components(d.series(*blocks)).values())
        self.speeds = [
            {p: rng.choice([0, Fraction(1, 4), 3]) for p in self.parts if rng.random() < 0.3} for _ in blocks
        ]
        self.block = mission(*(Phase(n, b, speeds=s) for n, b, s in zip(self.lengths, blocks, self.speeds)))

    def by_enumeration(self, t):
        """The chance of failing in each phase by t. Each part survives the first so many of the phases begun."""
        spans = [min(t, end) - start for start, end in pairwise(self.edges) if start <= t]
        chances = []
        for part in self.parts:
            ages = accumulate(span * speeds.get(part, 1) for span, speeds in zip(spans, self.speeds))
            chances.append([a - b for a, b in pairwise([1, *(tails(part.lifetime, age)[0] for age in ages), 0])])
        found = [0] * len(self.tests)
        for survived in product(range(len(spans) + 1), repeat=len(self.parts)):
            ups = ({part.name for part, n in zip(self.parts, survived) if n > phase} for phase in range(len(spans)))
            if (lost := next((n for n, up in enumerate(ups) if not self.tests[n](up)), None)) is not None:
                found[lost] += mp.fprod(own[n] for own, n in zip(chances, survived))
        return found

    def by_matrices(self, t):
        """The reliability under repair, from the chances of the sets of parts that are up."""
        states = list(product((True, False), repeat=len(self.parts)))
        chances = mp.matrix([[int(all(state)) for state in states]])
        for (start, end), test, speeds in zip(pairwise(self.edges), self.tests, self.speeds):
            works = [test({part.name for part, up in zip(self.parts, state) if up}) for state in states]
            rates = mp.zeros(len(states))
            for row, state in enumerate(states):
                for n, part in enumerate(self.parts):
                    mending = 1 / part.repair.mttr if part.repair else 0
                    rate = number(part.lifetime.rate * speeds.get(part, 1) if state[n] else mending)
                    column = states.index((*state[:n], not state[n], *state[n + 1 :]))
                    rates[row, row] -= rate
                    rates[row, column] += rate * works[column]
            if start <= t:
                chances = chances * mp.diag(list(map(int, works))) * mp.expm(rates * number(min(t, end) - start))
        return mp.fsum(chances)

    def times(self, rng):
        return rng.choice(self.edges), rng.choice(self.edges) + Fraction(1, 3)


def assert_near(value, expected):
    """What the oracle gets by subtracting may be rounding where the truth is 0."""
    assert_digits(value, expected if abs(expected) > 1e-40 else 0)


@pytest.mark.parametrize("seed", range(12))
def test_random_missions_agree_with_enumeration(seed):
    rng = random.Random(seed)
    drawn = Drawn(rng, [d.Component(name, rng.choice(LAWS)) for name in "abcd"])
    for t in drawn.times(rng):
        assert_near(d.unreliability(drawn.block, t), sum(drawn.by_enumeration(t)))
    for found, expected in zip(d.failure_by_phase(drawn.block).values(), drawn.by_enumeration(99), strict=True):
        assert_near(found, expected)
    step = Fraction(1, 10**15)
    slope = (sum(drawn.by_enumeration(t + step)) - sum(drawn.by_enumeration(t))) / number(step)
    assert float(d.density(drawn.block, t)) == pytest.approx(float(slope), rel=1e-10, abs=1e-20)


@pytest.mark.parametrize("seed", range(6))
def test_random_missions_under_repair_agree_with_matrices(seed):
    rng = random.Random(seed)
    repairs = [d.Repair(mttr=1), d.Repair(mttr=1), d.Repair(mttr="0.2"), None]
    drawn = Drawn(
        rng, [d.Component(n, d.Exponential(rng.choice([1, "0.3"])), repair=rng.choice(repairs)) for n in "abc"]
    )
    for t, ask in zip(drawn.times(rng), (d.reliability, d.availability)):
        assert_near(ask(drawn.block, t), left := drawn.by_matrices(t))
    slope = (left - drawn.by_matrices(t + Fraction(1, 10**15))) * 10**15
    assert float(d.density(drawn.block, t)) == pytest.approx(float(slope), rel=1e-10, abs=1e-20)


def survival(part, age):
    return tails(part.lifetime, Fraction(age))[0]


FLIGHT = mission(Phase(2, A + B), Phase(1, A * B), Phase(3, A, speeds={A: 2}))


def test_at_a_boundary_both_blocks_count():
    assert_digits(d.reliability(FLIGHT, 2), survival(A, 2) * survival(B, 2))
    assert_digits(d.unreliability(FLIGHT, "1.999"), (1 - survival(A, "1.999")) * (1 - survival(B, "1.999")))
    assert_digits(d.hazard(FLIGHT, 3), Fraction(1, 5))
    assert_digits(d.time_to_reliability(FLIGHT, "0.8"), 2)


def test_one_that_outlasts_its_last_phase_never_fails():
    assert_digits(d.availability(FLIGHT, math.inf), survival(A, 9) * survival(B, 3))
    assert d.mttf(FLIGHT) == d.time_to_reliability(FLIGHT, "0.1") == math.inf
    assert d.mttf(mission(Phase(10**5, A))) == math.inf
    assert d.density(FLIGHT, 6) == 0
    ended = mission(Phase(1, A, speeds={A: 0}), Phase(10, A), Phase(0, d.ALWAYS))
    assert_digits(d.mttf(ended), 1 + 10 * (1 - mp.exp(-1)))


def test_a_mission_is_a_block_like_any_other():
    first = mission(Phase(2, A + B), Phase(1, A * B))
    alone = survival(A, 3) * survival(B, 3)
    assert_digits(d.reliability(first * B, 5), survival(A, 3) * survival(B, 5))
    assert_digits(d.unreliability(first + C, 5), (1 - alone) * (1 - survival(C, 5)))
    assert_digits(d.unreliability(d.parallel(*d.copies(2, "craft", first)), 5), (1 - alone) ** 2)
    assert_digits(d.reliability(mission(Phase(4, d.NEVER), Phase(1, first)), 4), alone)
    assert_digits(d.reliability(d.cold_spare(d.Component("wait", d.Fixed(7)), first), 10), alone)


def test_a_cycle_of_phases_costs_no_more_than_its_blocks():
    block = mission(*[Phase(1, A + B + C), Phase("0.5", A * B)] * 30)
    last_needed = survival(A, 6) * survival(B, 6)
    assert_digits(found := d.reliability(block, 7), survival(A, 7) * survival(B, 7))
    all_lost = (survival(A, 6) - survival(A, "6.5")) * (survival(B, 6) - survival(B, "6.5")) * (1 - survival(C, "6.5"))
    assert_digits(d.reliability(block, "6.5"), last_needed - all_lost)
    assert int(found.method.split("(")[1].split()[0]) < 20


def test_a_hot_spare_may_have_a_speed_of_its_own():
    block = mission(Phase(2, d.hot_spare(A, B), speeds={B: 3}), Phase(1, A + C))
    assert_digits(d.unreliability(block, 1), (1 - survival(A, 1)) * (1 - survival(B, 3)))


def test_a_rare_phase_keeps_its_digits():
    brief = mission(Phase(1, A * C), Phase("1e-30", A + C))
    lost = [survival(part, 1) - survival(part, 1 + Fraction(1, 10**30)) for part in (A, C)]
    assert_digits(d.failure_by_phase(brief)["phase 2"], lost[0] * lost[1])


@pytest.mark.parametrize("law", [d.Exponential(1), d.Weibull(shape=2, scale=2)])
def test_a_main_is_needed_alone_and_then_with_its_spare(law):
    main, spare = d.Component("main", law), d.Component("spare", d.Exponential(2))
    pair = d.cold_spare(main, spare)
    block = mission(Phase(1, main, speeds={pair: "0.5"}), Phase(2, pair))
    taken_over = mp.quad(lambda y: -mp.diff(lambda x: tails(law, x)[0], y) * mp.exp(2 * y - 5), [0.5, 2.5])
    assert_digits(d.reliability(block, 3, digits=10), survival(main, "2.5") + taken_over)


def test_a_density_may_rest_on_a_difference_of_two_integrals():
    pair = d.cold_spare(*(d.Component(name, d.Gamma(shape="1.25", scale=2)) for name in "ab"))
    t, step = 1 + Fraction(1, 10**9), Fraction(1, 10**25)
    lost = [survival(part, 1) - survival(part, t) for part in (A, C)]  # the pair has the law of C
    rates = [(survival(part, t) - survival(part, t + step)) / number(step) for part in (C, A)]
    found = d.density(mission(Phase(1, A * pair), Phase(1, A + pair)), t, digits=8)
    assert_digits(found, mp.fdot(lost, rates))


def test_a_proof_test_on_a_boundary_comes_before_the_next_phase():
    valve = d.Component("valve", d.Exponential("0.1"), repair=d.ProofTest(interval=2))
    for wait, since_the_test in (4, 0), (5, 1):
        block = mission(Phase(wait, d.NEVER), Phase(3, valve))
        assert_digits(d.availability(block, math.inf), mp.exp(-mp.mpf(3 + since_the_test) / 10))


def test_a_repaired_part_is_shared_with_what_lies_outside():
    pump = d.Component("pump", d.Exponential(1), repair=d.Repair(mttr=1))
    start = mission(Phase(1, pump))
    assert_digits(d.availability(start * pump, 3), mp.exp(-1) * (1 + mp.exp(-4)) / 2)
    assert_digits(d.reliability(start * pump, 3), mp.exp(-3))
    assert_digits(d.availability(start, math.inf), mp.exp(-1))


def test_importance_cut_sets_and_parameters():
    assert_digits(d.importance(FLIGHT, 6)["B"], survival(A, 9))
    assert set(d.cut_sets(mission(Phase(1, A + B), Phase(1, C + A * B)))) == set(map(frozenset, ["AB", "AC", "BC"]))
    length, speed = d.Parameter("length", 2), d.Parameter("speed", 3)
    block = mission(Phase(length, A, speeds={A: speed}))
    slopes = d.sensitivity(block, 5, digits=8)
    assert_digits(slopes["length", "value"], -mp.mpf("0.3") * mp.exp(-mp.mpf("0.6")))
    assert_digits(slopes["speed", "value"], -mp.mpf("0.2") * mp.exp(-mp.mpf("0.6")))


def test_the_sampler_agrees():
    estimate = d.simulate(FLIGHT * C, 20_000, seed=1).reliability(4)
    assert estimate.low < survival(A, 5) * survival(B, 3) * survival(C, 4) < estimate.high
