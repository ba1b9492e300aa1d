"""Markov chains, against mpmath's dense matrices."""

import itertools
import math
import random

import mpmath
import pytest
from gmpy2 import mpq

from drbd_dsl.errors import TooLarge
from drbd_dsl.markov import stationary, transient
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.explorer import explore
from drbd_dsl.markov.long_run import long_run, mean_time_in
from drbd_dsl.markov.transient import SQUARING, UNIFORMISATION, Transient
from drbd_dsl.numerics.arithmetic import FLOAT64, Digits, exact_array

mp = mpmath.MPContext()
mp.dps = 90
WIDE = Digits(128)


def real(number):
    top, bottom = number.as_integer_ratio()
    return mp.mpf(int(top)) / int(bottom)


def generator(chain):
    rates = mp.zeros(chain.size)
    for state, row in enumerate(chain.moves):
        for target, rate in row.items():
            rates[state, target] = real(rate)
            rates[state, state] -= real(rate)
    return rates


def chances_at(chain, time):
    return mp.matrix([[real(chain.starts.get(s, mpq(0))) for s in range(chain.size)]]) * mp.expm(
        generator(chain) * time
    )


def random_chain(rng, kind, size=6):
    """Rates span six decades. A `stopping` chain has two states that it never leaves."""
    moves = [{} for _ in range(size)]
    moving = size - 2 if kind == "stopping" else size
    for state in range(moving):
        targets = {*rng.sample(range(size), 2), (state + 1) % moving, *([size - 2, size - 1] if not state else [])}
        targets = {t for t in targets if (t > state if kind == "acyclic" else t != state)}
        moves[state] = {t: mpq(rng.randint(1, 9), 10**6 if t >= moving or rng.random() < 0.2 else 1) for t in targets}
        if kind != "acyclic":
            moves[state][(state + 1) % moving] = mpq(rng.randint(1, 9))
    return Chain({0: mpq(3, 4), size - 1: mpq(1, 4)}, moves, [state % 3 for state in range(size)])


def assert_close(found, expected, bits):
    assert abs(real(found) - expected) <= abs(expected) * mp.ldexp(1, -bits)


@pytest.mark.parametrize("off", [UNIFORMISATION, SQUARING], ids=lambda shortcut: shortcut.name)
@pytest.mark.parametrize("kind", ["acyclic", "irreducible", "stopping"])
@pytest.mark.parametrize("seed", range(2))
def test_each_method_at_early_and_late_times(seed, kind, off, monkeypatch):
    chain, times = random_chain(random.Random(seed), kind), [mpq(0), mpq(1, 10**9), mpq(2), mpq(70), mpq(10**6)]
    readouts = [*chain.by_label.values(), *chain.by_change.values()]
    exact = [chances_at(chain, real(time)) for time in times]
    if off is UNIFORMISATION or kind != "acyclic":  # the other method must not be what answers
        monkeypatch.setattr(transient, "Settling" if off is UNIFORMISATION else "Squaring", None)
    for ar in FLOAT64, WIDE:
        with off.switched_off(), ar.active():
            found = Transient(chain, readouts).at(ar, exact_array(times))
        for (row, chances), (column, readout) in itertools.product(enumerate(exact), enumerate(readouts)):
            expected = sum(chances[state] * real(weight) for state, weight in readout.items())
            if ar is WIDE or expected > 1e-200:
                assert_close(found[row, column], expected, ar.bits - 12)


@pytest.mark.parametrize("kind", ["acyclic", "irreducible", "stopping"])
def test_the_long_run(kind):
    chain = random_chain(random.Random(3), kind)
    with WIDE.active():
        found = long_run(chain)
    for chance, expected in zip(found, chances_at(chain, 10**12)):
        assert_close(chance, expected if expected > 1e-60 else 0, 120)


def test_the_mean_time_of_a_stiff_pair():
    fail, mend = mpq(1, 10**30), mpq(1)
    chain = Chain({0: mpq(1)}, [{1: 2 * fail}, {0: mend, 2: fail}, {}], [0, 0, 1])
    with WIDE.active():
        assert_close(mean_time_in(chain, 0), real((3 * fail + mend) / (2 * fail**2)), 120)
        assert mean_time_in(chain, 1) == math.inf


def test_iteration_finds_the_product_form_of_a_queue(monkeypatch):
    """With one repair rate, a queue of failed parts has the weight ∏ λ/μ."""
    rates = [mpq(1, 10**power) for power in (1, 2, 3, 5, 9)]
    queues = []

    def moves(queue):
        yield from (((*queue, part), rate, 1) for part, rate in enumerate(rates) if part not in queue)
        yield queue[1:], mpq(1), 1

    chain = explore({(): mpq(1)}, moves, lambda queue: queues.append(queue) or 0, 1000).bound(mpq)
    monkeypatch.setattr(stationary, "_eliminated", lambda rates, most: None)
    with WIDE.active():
        found = stationary.stationary(chain.moves)
        with stationary.ITERATION.switched_off(), pytest.raises(TooLarge, match="326 states"):
            stationary.stationary(chain.moves)
    weights = [math.prod((rates[part] for part in queue), start=mpq(1)) for queue in queues]
    for chance, weight in zip(found, weights, strict=True):
        assert_close(chance, real(weight / sum(weights)), 110)


def test_one_system_takes_other_rates():
    system = explore({3: mpq(1)}, lambda left: [(left - 1, "unit", left)], lambda left: int(not left), 10)
    for rate in mpq(1), mpq(7, 2):
        chain = system.bound({"unit": rate}.__getitem__)
        with WIDE.active():
            assert chain.is_acyclic
            assert_close(mean_time_in(chain, 0), real(mpq(11, 6) / rate), 120)
    assert system.bound(lambda slot: mpq(0)).final_labels == {0}


def test_too_many_states_are_refused():
    with pytest.raises(TooLarge, match="over 10 states"):
        explore({0: mpq(1)}, lambda state: [(state + 1, 1, 1)], int, 10)
