import math
import random
import tracemalloc
from fractions import Fraction

import attrs
import numpy as np
import pytest
from scipy import integrate, stats

import drbd_dsl as d
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.simulation import lives
from drbd_dsl.simulation.confidence import share
from drbd_dsl.simulation.draws import Draws
from drbd_dsl.simulation.plans import Plan
from drbd_dsl.simulation.trials import run_batch, to_float
from tests.models import any_law, random_model

SURE = 1 - Fraction(1, 10**6)
Y = d.Component("Y", d.Exponential(1))


@attrs.frozen
class LogLogistic(d.Lifetime):
    """Dead at 0 with chance `dead`, immortal with chance `immortal`, and otherwise safe until `delay`."""

    dead: float = 0
    immortal: float = 0
    delay: int = 0
    shape: float = 2

    def cdf(self, t, mp):
        z = max(t - self.delay, mp.mpf(0)) ** self.shape
        return self.dead + (1 - self.dead - self.immortal) * z / (1 + z)

    def pdf(self, t, mp):
        x = t - self.delay
        slope = self.shape * x ** (self.shape - 1) / (1 + x**self.shape) ** 2 if x > 0 else mp.mpf(0)
        return (1 - self.dead - self.immortal) * slope

    def kinks(self):
        return (self.delay,)


def fixed(**times):
    return [d.Component(name, d.Fixed(time)) for name, time in times.items()]


def check(model, expected, n=20_000):
    run = d.simulate(model, n, seed=1)
    for t, chance in expected.items():
        _, low, high = run.unreliability(t, confidence=SURE)
        assert low <= chance <= high, t


def awkward_law(rng):
    extreme = [d.Weibull(shape="0.02", scale=1), d.Gamma(shape="0.003", scale=1), d.Exponential("1e20")]
    return rng.choice([d.Fixed(Fraction(rng.randint(0, 4), 10))] * 4 + [*extreme, d.Exponential(1), d.Bernoulli(0.3)])


@pytest.mark.parametrize("law", [any_law, awkward_law])
def test_every_sample_agrees_with_failure_time(law):
    size, times = 20, [Fraction(k, 10) for k in range(12)]
    for seed in range(120):
        model = random_model(random.Random(seed), law, steps=5)
        graph = graph_of(model)
        plan, draws = Plan(graph), Draws((seed,), size, np.arange(size))
        with draws.ar.active():
            drawn = (graph.terms[node] for node in plan.steps)
            lives = {part.name: draws.life(part.lifetime) for part in drawn if isinstance(part, d.Component)}
        exact = [
            d.failure_time(model, {k: v[i] if v[i] == math.inf else Fraction(v[i]) for k, v in lives.items()})
            for i in range(size)
        ]
        failures, counts = run_batch(plan, (seed,), size, times)
        assert counts == [sum(time <= t for time in exact) for t in times], repr(model)
        assert np.sort(failures) == pytest.approx(sorted(map(to_float, exact)), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("law", "cdf"),
    [
        (d.Exponential(2), stats.expon(scale=0.5).cdf),
        (d.Weibull(shape=2.5, scale=2), stats.weibull_min(2.5, scale=2).cdf),
        (d.Gamma(shape=0.3, scale=2), stats.gamma(0.3, scale=2).cdf),
        (d.LogNormal(mu=0.5, sigma=2), stats.lognorm(2, scale=math.exp(0.5)).cdf),
        (d.Uniform(low=0.4, high=2), stats.uniform(0.4, 1.6).cdf),
        (d.Bernoulli(0.2), lambda t: 0.2),
        (d.Exponential(0), lambda t: 0),
        (d.ScaledHazard(law=d.Weibull(shape=2, scale=1), factor=0.5), lambda t: -math.expm1(-t * t / 2)),
        (d.ScaledHazard(law=d.Gamma(shape=2, scale=1), factor=0.5), lambda t: 1 - stats.gamma(2).sf(t) ** 0.5),
        (LogLogistic(), stats.fisk(2).cdf),
        (LogLogistic(0.125, 0.25, 1, 1), lambda t: 0.125 + 0.625 * stats.fisk(1, loc=1).cdf(t)),
    ],
    ids=lambda value: repr(value) if isinstance(value, d.Lifetime) else "",
)
def test_laws(law, cdf):
    check(d.Component("X", law), {t: cdf(t) for t in (0, 0.1, 0.5, 1, 1.5, 4, 1e50)})


def test_the_table_of_a_users_law_is_far_finer_than_sampling_error():
    draws, levels = Draws((0,), 500), np.geomspace(1e-7, 14, 500)
    ages = np.sqrt(np.expm1(levels))
    with draws.ar.active():
        assert draws.age(LogLogistic(), levels) == pytest.approx(ages, rel=3e-8)
        assert draws.hazard(LogLogistic(), ages) == pytest.approx(levels, rel=3e-8)


@pytest.mark.parametrize(
    ("dormant", "wait"),
    [(d.Weibull(shape=2, scale=2), stats.weibull_min(2, scale=2)), (LogLogistic(), stats.fisk(2))],
    ids=["built in", "own"],
)
@pytest.mark.parametrize(
    ("active", "remaining"),
    [
        (None, None),
        (lambda y: d.Exponential(1 + y), lambda y, x: -math.expm1(-(1 + y) * x)),
        (lambda y: d.Gamma(shape=2, scale=1 / (1 + y)), lambda y, x: stats.gamma.cdf(x * (1 + y), 2)),
    ],
    ids=["same survival", "exponential", "gamma"],
)
def test_a_wait_with_its_own_law(dormant, wait, active, remaining):
    life, t = stats.gamma(3, scale=0.5), 1.5
    spare = d.Component("X", None if active else d.Gamma(shape=3, scale=0.5))
    Xa, Xd = d.spare_states(spare, main=Y, dormant=dormant, active=active)

    def fails_in_service(y):
        return wait.sf(y) * remaining(y, t - y) if active else wait.sf(y) - life.sf(life.isf(wait.sf(y)) + t - y)

    check(Xa, {t: integrate.quad(lambda y: math.exp(-y) * fails_in_service(y), 0, t)[0]}, n=6000)
    check(Xd, {t: integrate.quad(lambda x: wait.pdf(x) * math.exp(-x), 0, t)[0]}, n=2000)


def test_fixed_lives_add_exactly():
    A, B, C, E = fixed(A=0.1, B=0.2, C=0.3, E="0.3000000000000000000001")
    both = d.cold_spare(A, B)
    run = d.simulate(both, 10, seed=0)
    assert [run.failures(t) for t in (0.3, "0.2999999999999999999999", 0)] == [10, 0, 0]
    assert [d.simulate(m, 10, seed=0).failures(1) for m in (both @ C, both >> C, both @ E, E >> C)] == [10, 0, 0, 10]
    assert d.simulate(d.cold_spare(Y, A, B) @ d.cold_spare(Y, C), 500, seed=0).failures(1000) == 500
    Xa, Xd = d.spare_states(d.Component("X", d.Exponential(1)), main=both, dormant=d.Fixed(0.3))
    assert [d.simulate(state, 10, seed=0).failures(1000) for state in (Xa, Xd)] == [0, 10]


@pytest.mark.parametrize(
    "law",
    [
        d.Exponential("1e40"),
        d.Exponential("1e400"),
        d.Weibull(shape="0.002", scale=1),
        d.Weibull(shape="1e15", scale=1),
        d.Gamma(shape="0.001", scale=1),
        d.LogNormal(mu=0, sigma=500),
        d.Uniform(low=1, high="1.00000000000000000001"),
    ],
    ids=repr,
)
def test_rounding_makes_no_ties(law):
    X, Z = d.Component("X", law), d.Component("Z", law)
    check(d.cold_spare(Y, X) >> Y, {"1e9000": 1}, n=300)
    check(d.cold_spare(Y, X) @ d.cold_spare(Y, Z), {"1e9000": 0}, n=300)
    check(d.cold_spare(Y, X) >> d.cold_spare(Y, Z), {"1e9000": 0.5, 0: 0}, n=300)


def test_numbers_past_the_range_of_floats():
    check(d.Component("X", d.Uniform(low=0, high="1e400")), {"1e300": 0, "5e399": 0.5}, n=500)
    hurried = d.paced(Y, d.pace(Y, speed="1e-90"), d.pace(Y, speed="1e150"))
    check(hurried, {"1e-60": 1 - math.exp(-1)}, n=500)


def test_a_slow_clock_magnifies_no_rounding():
    X, switch = fixed(X="0.300000001", switch=0.3)
    slowed = d.paced(X, d.pace(X, speed="1e-9", start=switch))
    run = d.simulate(slowed, 10, seed=0)
    assert [run.failures(t) for t in (1.3, "1.29999999999999999999")] == [10, 0]


def test_real_ties():
    A, B = (d.Component(name, d.Exponential(1)) for name in "AB")
    check((A * Y) @ (B * Y), {100: 1 / 3})
    check(d.Component("A", d.Bernoulli(0.5)) @ d.Component("B", d.Bernoulli(0.5)), {0: 0.25})


def test_lives_past_all_range_are_refused():
    with pytest.raises(d.PrecisionError, match="Weibull"):
        d.simulate(d.Component("X", d.Weibull(shape="1e-12", scale=1)), 100, seed=0)


@pytest.mark.parametrize(("k", "n"), [(0, 1), (1, 1), (0, 10**9), (1, 10**9), (3, 10), (4000, 10**4), (10**7, 10**8)])
def test_intervals_are_clopper_pearson(k, n):
    low = stats.beta.ppf(0.025, k, n - k + 1) if k else 0
    high = stats.beta.isf(0.025, k + 1, n - k) if k < n else 1
    assert share(k, n, 0.025) == pytest.approx((k / n, low, high), rel=1e-7, abs=0)


def test_zero_failures():
    run = d.simulate(Y, 1000, seed=1)
    assert run.unreliability("1e-12") == pytest.approx((0, 0, 1 - 0.025**0.001))
    assert run.reliability("1e-12", confidence=0.99) == pytest.approx((1, 0.005**0.001, 1))


@pytest.mark.parametrize("scale", [1, 1e200, 1e-200])
def test_mean_life(scale):
    units = [d.Component(name, d.Exponential(1 / scale)) for name in "AB"]
    value, low, high = d.simulate(d.cold_spare(*units), 2500, seed=1).mttf()
    assert abs(value / scale - 2) < 4 * math.sqrt(2 / 2500)
    assert (high - low) / scale == pytest.approx(2 * 1.96 * math.sqrt(2 / 2500), rel=0.1)


def test_mean_life_at_the_extremes():
    assert d.simulate(Y >> d.Component("X", d.Exponential(1)), 100, seed=1).mttf().low == math.inf
    assert d.simulate(fixed(A=0.1)[0], 1000, seed=1).mttf() == (0.1, 0.1, 0.1)
    assert d.simulate(d.ALWAYS, 5, seed=1).mttf() == (0, 0, 0)
    with pytest.raises(d.PrecisionError, match="range"):
        d.simulate(fixed(A="1e400")[0], 5, seed=1).mttf()


def test_answers_do_not_depend_on_what_was_kept(monkeypatch):
    times, n = [0.0001, 0.001, 0.5, 3], 1_500_000
    everything = d.simulate(Y, n, seed=3)
    monkeypatch.setattr(lives, "_KEPT", 1000)
    for run in (d.simulate(Y, n, seed=3), d.simulate(Y, n, seed=3, times=times)):
        assert list(map(run.failures, times)) == list(map(everything.failures, times))
    assert d.simulate(Y, n, seed=4).failures(0.5) != everything.failures(0.5)


def test_memory_is_bounded():
    chain = d.series(*(d.Component(f"P{i}", d.Exponential("1/3000")) for i in range(3000)))
    for model, n in ((Y, 30_000_000), (chain, 20_000)):  # all their lives would take 240 and 480 MB
        tracemalloc.start()
        run = d.simulate(model, n, seed=1)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 60e6
        _, low, high = run.reliability(0.1, confidence=SURE)
        assert low < math.exp(-0.1) < high


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: d.simulate(Y, 0, seed=1), "samples"),
        (lambda: d.simulate(Y, 10, seed=None), "seed"),
        (lambda: d.simulate(Y, 10, seed=1, times=5), "list of times"),
        (lambda: d.simulate(d.Component("V"), 10, seed=1), '"V"'),
        (lambda: d.simulate(Y, 10, seed=1).reliability(-1), "time"),
        (lambda: d.simulate(Y, 10, seed=1).reliability(1, confidence=95), "confidence"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(d.ModelError, match=message):
        call()
