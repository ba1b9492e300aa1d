"""Each construct against an event-by-event run on given lives, which are small so that ties are common."""

import math
import random
from fractions import Fraction
from itertools import product

import mpmath
import pytest

import drbd_dsl as d

X, Y, Z, W = d.variables("X Y Z W")
INF = math.inf
LIVES = [0, 1, 2, 3, 4, 6, INF]
SPEEDS = [Fraction(0), Fraction(1, 2), Fraction(1, 3), Fraction(1)]


def run(lives, speed, on_failure=lambda failed: None):
    """When each part fails, if `speed(name, failed)` is how fast it ages while `failed` are down."""
    left, failed, now = dict(lives), {}, Fraction(0)
    while True:
        failed |= {name: now for name in left if not left[name]}
        left = {name: life for name, life in left.items() if life}
        on_failure(failed)
        speeds = {name: Fraction(speed(name, failed)) for name in left}
        step = min((left[name] / speeds[name] for name in left if speeds[name]), default=INF)
        if step == INF:
            return failed | dict.fromkeys(left, INF)
        now += step
        left = {name: life - step * speeds[name] for name, life in left.items()}


def run_pool(lives, mains, spares, dormancy, switch=None):
    serving, waiting = list(mains), list(spares)
    ends = [INF] * len(mains)

    def hand_out(failed):
        for slot, name in enumerate(serving):
            if name in failed:
                alive = [spare for spare in waiting if spare not in failed and switch not in failed]
                serving[slot] = alive[0] if alive else None
                if alive:
                    waiting.remove(alive[0])
                else:
                    ends[slot] = failed[name]

    run(lives, lambda name, _: dormancy if name in waiting else 1, hand_out)
    return ends


def parts(names):
    return [d.Component(name) for name in names]


def draws(names, count=150):
    rng = random.Random(names)
    return [({name: rng.choice(LIVES) for name in names}, rng.choice(SPEEDS)) for _ in range(count)]


@pytest.mark.parametrize(("mains", "spares"), [("A", "S"), ("A", "STU"), ("AB", "S"), ("ABC", "STU"), ("AB", "")])
def test_pools(mains, spares):
    for lives, dormancy in draws(mains + spares):
        slots = d.shared_spares(parts(mains), parts(spares), dormancy=dormancy)
        assert [d.failure_time(slot, lives) for slot in slots] == run_pool(lives, mains, spares, dormancy)


def test_switched_spares():
    for lives, dormancy in draws("XYZW", 300):
        block = d.switched_spare(X, Y, Z, switch=W, dormancy=dormancy)
        assert [d.failure_time(block, lives)] == run_pool(lives, "X", "YZ", dormancy, switch="W")


def test_spare_states_and_the_papers_form():
    for x, y, dormancy in product(LIVES, LIVES, SPEEDS):
        lives = {"X": x, "Y": y}
        dies = run(lives, lambda name, failed, slow=dormancy: slow if name == "X" and "Y" not in failed else 1)["X"]
        active, dormant = d.spare_states(X, main=Y, dormancy=dormancy)
        assert d.failure_time(active, lives) == (dies if dies > y else INF)
        assert d.failure_time(dormant, lives) == (dies if dies <= y else INF)
        assert d.failure_time(d.warm_spare(Y, X, dormancy=dormancy), lives) == max(dies, y)
        for form in ((active >> Y) * (Y >> dormant), (Y >> dormant) * (active >> Y)):
            assert d.failure_time(form, lives) == (max(dies, y) if dies != y else INF)


def test_diagrams_as_mains_and_spares():
    lives = {"X": 2, "Y": 3, "Z": 5, "W": 7}
    assert d.failure_time(d.cold_spare(X + Y, Z * W), lives) == 3 + 5
    assert d.failure_time(d.hot_spare(X * Y, Z + W), lives) == 7
    assert d.failure_time(d.warm_spare(X, d.cold_spare(Y, Z), dormancy=0.5), lives) == 2 + (3 + 5 - 1)


def test_a_wait_with_its_own_law():
    spare = d.Component("X", d.Exponential(1))
    resumes = d.spare_states(spare, main=Y, dormant=d.Exponential("1/4"))
    renewed = d.spare_states(spare, main=Y, dormant=d.Exponential("1/4"), active=lambda y: d.Exponential(0.1 * y))
    for states, expected in ((resumes, 8 + 1), (renewed, 8 + Fraction(10, 8))):
        assert abs(d.failure_time(states[0], {"X": 3, "Y": 8}) - expected) < 1e-50
        assert d.failure_time(states[1], {"X": 3, "Y": 8}) == INF
        assert d.failure_time(states[0], {"X": 1, "Y": 8}) == INF
        assert abs(d.failure_time(states[1], {"X": 1, "Y": 8}) - 4) < 1e-50


@pytest.mark.parametrize(("life", "main"), [(1, 4), (3, 12), (7, 28), (0, 0), ("0.1", "0.4")])
def test_a_wait_that_ends_with_the_main_is_a_death_in_waiting(life, main):
    spare = d.Component("X", d.Gamma(shape=2, scale=1))
    active, dormant = d.spare_states(spare, main=Y, dormant=d.Gamma(shape=2, scale=4))
    assert d.failure_time(dormant, {"X": life, "Y": main}) == Fraction(main)
    assert d.failure_time(active, {"X": life, "Y": main}) == INF


@pytest.mark.parametrize(("k", "exponent"), [(1, 1), (2, 1), (3, 2), (4, 1), (1, 0)])
def test_load_sharing(k, exponent):
    block = d.load_sharing(X, Y, Z, W, k=k, exponent=exponent)
    for lives, _ in draws("XYZW", 60):
        times = run(lives, lambda _, failed: Fraction(4, 4 - len(failed)) ** exponent)
        assert d.failure_time(block, lives) == sorted(times.values())[-k]


def test_load_sharing_at_an_irrational_speed():
    time = d.failure_time(d.load_sharing(X, Y, exponent="1/2"), {"X": 1, "Y": 3})
    assert abs((time - 1) ** 2 - 2) < Fraction(1, 10**1000)


def test_mutual_paces():
    rules = d.pace(X, speed=3, start=Y), d.pace(Y, Z, speed=0, until=W * X), d.pace(X, speed="1/2", start=W, until=Z)

    def speed(name, failed):
        if name == "X":
            return (3 if "Y" in failed else 1) * (Fraction(1, 2) if "W" in failed and "Z" not in failed else 1)
        return name == "W" or "W" in failed or "X" in failed

    for lives, _ in draws("XYZW", 100):
        assert {part.name: d.failure_time(d.paced(part, *rules), lives) for part in (X, Y, Z, W)} == run(lives, speed)


def test_order_exclusion_and_triggers():
    for x, y, z in product([0, 1, 2, INF], repeat=3):
        lives = {"X": x, "Y": y, "Z": z}
        first = [x, y, z].index(min(x, y, z))
        for blocks, expected in [
            (d.in_order(X, Y, Z), [x, x + y, x + y + z]),
            (d.mutually_exclusive(X, Y, Z), [t if n == first else INF for n, t in enumerate([x, y, z])]),
            (d.trigger(X, Y, Z), [min(x, y), min(x, z)]),
        ]:
            assert [d.failure_time(block, lives) for block in blocks] == expected


def test_one_draw_decides_a_trigger_for_all_dependents():
    blocks = d.trigger(X, Y, Z, probability=0.3, name="draw")
    assert d.components(blocks[0])["draw"].lifetime == d.Bernoulli("0.3")
    for draw, expected in ((0, [1, 1]), (INF, [2, 3])):
        assert [d.failure_time(block, {"X": 1, "Y": 2, "Z": 3, "draw": draw}) for block in blocks] == expected


@pytest.mark.parametrize("beta", ["0", "0.1", "1"])
@pytest.mark.parametrize(("law", "hazard"), [(d.Exponential(2), 6), (d.Weibull(shape=2, scale=1), 9)])
def test_common_cause_splits_the_hazard(law, hazard, beta):
    first, second = d.common_cause(d.Component("A", law), d.Component("B", law), beta=beta, name="C")
    assert d.failure_time(first @ second, {"A": 2, "B": 3, "C": 1}) == 1
    mp = mpmath.MPContext()
    shares = [-mp.log(part.lifetime.sf(mp.mpf(3), mp)) / hazard for part in d.components(first).values()]
    assert shares == pytest.approx([1 - float(beta), float(beta)])
