"""Each sample is the answer of the plain model at that draw, whichever way computed it."""

import math
import pickle
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import drbd_dsl as d
from drbd_dsl import Component, Exponential, ModelError, Parameter, Uniform, Weibull, engine, uncertainty


def wide(name, mean):
    return Parameter(name, mean, uncertainty=d.LogNormal.from_mean(mean, error_factor=5))


def even(name, low, high):
    return Parameter(name, (low + high) / 2, uncertainty=Uniform(low=low, high=high))


a, b, mttr = wide("a", "1e-3"), wide("b", "2e-3"), wide("mttr", 10)
share, scale = even("share", 0.1, 0.5), even("scale", 300, 600)


def part(name, rate, repair=None):
    return Component(name, Exponential(rate), repair=repair)


A, B = part("A", a), part("B", b)
MENDED, CREWED = d.Repair(mttr=mttr), d.Repair(mttr=mttr, crew=d.Crew("fitter"))
WORN = Component("W", Weibull(shape=1 + share, scale=scale))
PLANT = (part("A", a, MENDED) + part("B", b, MENDED)) * part("C", a / 10, MENDED)
STANDBY = d.warm_spare(part("A", a, CREWED), part("B", b, CREWED), dormancy=share, fails_to_start=share / 10)
TESTED = part("A", a, d.ProofTest(interval=100, first=30, mttr=mttr)) + part("B", b, d.ProofTest(interval=50))
QUEUED = [part(f"Q{i}", a * i, d.Repair(mttr=10 + i, crew=d.Crew("fitter"))) for i in range(1, 6)]  # 326 states
GAMMAS = [Component(name, d.Gamma(shape="1.5", scale=scale)) for name in "GH"]
ARRAYS, PARTLY, GRID, LOOP = "axis of draws$", "for some of its parts", "^interpolation", "question itself"
CASES = {
    "static": (d.k_of_n(2, A, B, WORN) * (A + Component("P", d.Bernoulli(share))), 300, d.reliability, ARRAYS),
    "common cause": (d.parallel(*d.common_cause(*d.copies(2, "w", WORN), beta=share)), 300, d.unreliability, ARRAYS),
    "spares": (d.warm_spare(A, B, dormancy=share, fails_to_start=share), 300, d.unreliability, ARRAYS),
    "load": (d.load_sharing(A, B, exponent=share), 300, d.unreliability, ARRAYS),
    "mean life": (A + WORN, None, d.mttf, ARRAYS),
    "mean life of a chain": (STANDBY, None, d.mttf, ARRAYS),
    "first failure": (PLANT, 300, d.unreliability, ARRAYS),
    "at a time": (STANDBY * part("C", b, MENDED), 20, d.unavailability, ARRAYS),
    "mean of a chain": (STANDBY, 60, partial(d.mean_unavailability, start=5), ARRAYS),
    "mean frequency of a chain": (STANDBY + part("C", b, MENDED), 900, d.mean_failure_frequency, ARRAYS),
    "mean of a slow chain": (d.cold_spare(A, part("S", a / 10**4)), 10**6, d.mean_unavailability, ARRAYS),
    "mean of a large chain": (d.k_of_n(3, *QUEUED), 100, d.mean_unavailability, ARRAYS),
    "frequency": (STANDBY + part("C", b, MENDED), 20, d.failure_frequency, ARRAYS),
    "up time": (PLANT, None, d.mean_up_time, ARRAYS),
    "down time": (STANDBY, None, d.mean_down_time, ARRAYS),
    "at a test": (TESTED * part("C", b, d.ProofTest(interval=115)), 230, d.unavailability, ARRAYS),
    "tests": (TESTED, 240, d.mean_unavailability, ARRAYS),
    "hidden": (TESTED * part("C", b, MENDED), math.inf, partial(d.mean_failure_frequency, hidden_only=True), ARRAYS),
    "other law": (GAMMAS[0] + A, 300, d.unreliability, PARTLY),
    "other group": (d.cold_spare(*GAMMAS) * A * B, 300, d.unreliability, PARTLY),
    "pool": (d.series(*d.shared_spares(GAMMAS, [part("S", "1e-3")], dormancy=0)) * PLANT, 300, d.reliability, PARTLY),
    "wear-out spare": (d.cold_spare(*GAMMAS), 1200, d.reliability, GRID),
    "time 0": (d.cold_spare(*GAMMAS), 0, d.unreliability, GRID),
    "interval": (part("A", "1e-3", d.ProofTest(interval=scale)), math.inf, d.mean_unavailability, GRID),
    "jump": (Component("F", d.Fixed(scale)) * part("A", "1e-3"), 450, d.reliability, LOOP),
}


@pytest.mark.parametrize("name", CASES)
def test_each_sample_is_the_answer_for_its_draw(name):
    model, t, of, method = CASES[name]
    found = uncertainty(model, t, of=of, n=100, seed=3)
    assert re.search(method, found.method)
    for index in 50, 99:  # not those that `uncertainty` itself checks
        plain = d.substitute(model, {name: found.draws(name)[index] for name in d.parameters(model)})
        assert found.samples[index] == pytest.approx(float(of(plain, *[t] * (t is not None), digits=8)), rel=2e-6)


def test_a_stiff_chain_keeps_its_digits():
    repair = d.Repair(mttr="0.1", crew=d.Crew("fitter"))
    model = d.cold_spare(*(part(name, a / 10**6, repair) for name in "ABC"))
    for t in 1e7, math.inf:
        found = uncertainty(model, t, of=d.unavailability, n=500, seed=1)
        load = found.draws(a) / 1e7
        assert "axis" in found.method
        assert found.samples == pytest.approx(load**3 / (1 + load + load**2 + load**3), rel=1e-10, abs=0)


def test_lost_production_keeps_its_digits_on_a_grid():
    """Two like trains with one crew are a birth-and-death chain, whose mean over a long time is all but its limit."""
    trains = (d.rated(part(name, a / 1000, d.Repair(mttr=1, crew=d.Crew("fitter"))), 50) for name in "AB")
    found = uncertainty(d.meets(sum(trains), 100), 10**6, of=d.production_availability, n=300, seed=1)
    load = found.draws(a) / 1000
    assert found.method.startswith("interpolation in one compiled model")
    assert 1 - found.samples == pytest.approx((load + 2 * load**2) / (1 + 2 * load + 2 * load**2), rel=1e-5)


def test_a_remembered_plant_takes_new_rates_and_tells_like_parts_from_unlike():
    def pair(first, second, mttr):
        repair = d.Repair(mttr=mttr, crew=d.Crew("fitter"))
        return part("A", first, repair) + part("B", second, repair)

    models = [pair(*numbers) for numbers in ((1, 1, 1), (2, 2, 3), (2, 5, 3), (7, 3, 2), (4, 4, 5))]
    afresh = [d.unavailability(model, 1) for model in models]
    with engine.remembering_plants():
        assert [d.unavailability(model, 1) for model in models] == afresh


def test_one_draw_serves_all_copies_and_the_intervals_cover():
    model = d.parallel(*d.copies(3, "line", Component("P", d.Bernoulli(even("p", 0, 1)))))
    runs = [uncertainty(model, 1, n=400, seed=seed) for seed in range(30)]
    for estimates, truth in ([run.mean for run in runs], 1 / 4), ([run.quantile(0.8) for run in runs], 0.8**3):
        assert sum(low <= truth <= high for _, low, high in estimates) >= 26
        assert max(high - low for _, low, high in estimates) < 0.25
    assert runs[0].quantile("0.999").high == 1
    assert runs[0].quantile(0).value == runs[0].samples.min()


def test_shares_of_the_variance():
    """For a product of two uniform chances each has the share (1/48) / (1/9 − 1/16) = 3/7."""
    x, y = (Component(name, d.Bernoulli(even(name, 0, 1))) for name in "xy")
    shares = uncertainty((x + y) * part("A", a / 10**6), 1, n=20_000, seed=1).variance_shares
    assert shares == pytest.approx({"x": 3 / 7, "y": 3 / 7, "a": 0}, abs=0.02)
    assert list(shares)[-1] == "a"
    for seed in range(5):
        assert sum(uncertainty(A * B, 1, n=50, seed=seed).variance_shares.values()) <= 1 + 1e-15


def test_the_numbers_depend_on_the_seed_alone():
    alone = uncertainty(PLANT, 100, n=5000, seed=1)
    with ThreadPoolExecutor(2) as threads, ProcessPoolExecutor(1) as processes:
        for executor in threads, processes:
            assert np.array_equal(uncertainty(PLANT, 100, n=5000, seed=1, executor=executor).samples, alone.samples)
    assert np.array_equal(uncertainty(B, 1, n=10, seed=1).draws(b), alone.draws(b)[:10])
    assert not np.array_equal(uncertainty(B, 1, n=10, seed=2).draws(b), alone.draws(b)[:10])
    assert pickle.loads(pickle.dumps(alone)).variance_shares == alone.variance_shares


@pytest.mark.parametrize(
    "model",
    [
        Component("P", d.Bernoulli(wide("x", "0.3"))) * A,
        d.warm_spare(A, B, dormancy=wide("x", "0.3")),
        part("C", a, d.Repair(mttr=1 - wide("x", "0.3"))),
        Component("U", Uniform(low=wide("x", "0.3"), high=1)),
        Component("W", d.Adjusted(law=Exponential(a), dead="0.5", immortal=even("x", 0, 0.6))),
    ],
)
def test_a_draw_out_of_range_is_named(model):
    with pytest.raises(ModelError, match=r'the draw "x" = [\d.]+ is out of range'):
        uncertainty(model, 1, n=1000, seed=1)


def test_mistakes_are_named():
    for mistake, message in [
        (lambda: uncertainty(part("A", Parameter("x", 1)), 1, seed=1), "no parameter of the model is uncertain"),
        (lambda: uncertainty(A, 1, n=10**12, seed=1), "the number of draws"),
        (lambda: uncertainty(A, seed=1), "needs a time"),
        (lambda: uncertainty(A, 1 / a, seed=1), "the time holds an uncertain parameter"),
        (lambda: uncertainty(A, 1, n=2, seed=1).draws(b), '"b" was not drawn'),
        (lambda: uncertainty(A, 1, n=2, seed=1).quantile(95), "from 0 to 1"),
    ]:
        with pytest.raises(ModelError, match=message):
            mistake()
