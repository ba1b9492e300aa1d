import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from itertools import count

import pytest

import drbd_dsl as d

MAIN, SPARE = d.Component("Y", d.Exponential(1)), d.Component("X", d.Weibull(shape=2, scale=1))
MODEL = d.warm_spare(MAIN, SPARE, dormancy=0.5) * (MAIN >> d.Component("Z", d.Gamma(shape=2, scale=1)))


def numbers(executor):
    seen = []
    run = d.simulate(MODEL, 400_000, seed=5, times=[2], executor=executor, progress=lambda *at: seen.append(at))
    assert len(seen) > 2
    assert seen == sorted(seen)
    assert seen[-1] == (400_000, 400_000)
    points = d.sweep(partial(d.simulate, MODEL), {"n": [10, 1000], "seed": range(3)}, executor=executor)
    return run.reliability(1), run.reliability(2), run.mttf(), [(at, result.mttf()) for at, result in points]


@pytest.mark.parametrize("workers", [1, 3])
def test_a_process_pool_gives_the_same_numbers(workers):
    with ProcessPoolExecutor(workers, mp_context=multiprocessing.get_context("spawn")) as pool:
        assert numbers(pool) == numbers(None)
        with pytest.raises(d.UnsupportedError, match="lambda"):
            d.sweep(lambda x: x, {"x": [1]}, executor=pool)


def test_a_dask_cluster_gives_the_same_numbers(tmp_path):
    from distributed import Client, LocalCluster

    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": str(tmp_path)}
    quiet = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **local, **quiet) as cluster, Client(cluster) as client:
        assert numbers(client.get_executor()) == numbers(None)
        with pytest.raises(d.ModelError, match="get_executor"):
            d.simulate(MODEL, 10, seed=1, executor=client)


def test_points_come_in_order():
    with ThreadPoolExecutor(4) as pool:
        found = d.sweep(lambda a, b: a - b, {"a": range(30), "b": iter(range(20))}, executor=pool)
    assert found == [({"a": a, "b": b}, a - b) for a in range(30) for b in range(20)]


def test_an_error_names_its_point_and_stops_the_sweep():
    started = []

    def root(x):
        started.append(x)
        return math.sqrt(x)

    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="'x': -1"):
        d.sweep(root, {"x": range(-1, 5000)}, executor=pool)
    assert len(started) < 1000


def test_progress_is_shown_on_request(capsys):
    d.sweep(dict, {"x": [1, 2]})
    assert capsys.readouterr().err == ""
    d.sweep(dict, {"x": [1, 2]}, progress=True)
    assert capsys.readouterr().err.endswith("2 of 2 points (100%)\n")


@pytest.mark.parametrize(
    ("parameters", "options", "message"),
    [
        ([1], {}, "lists of its arguments"),
        ({"x": "0.1"}, {}, "list of values"),
        ({"x": count()}, {}, "1,000,000 points"),
        ({"x": [1]}, {"executor": 4}, "Executor"),
        ({"x": [1]}, {"progress": "yes"}, "progress"),
    ],
)
def test_bad_input(parameters, options, message):
    with pytest.raises(d.DrbdError, match=message):
        d.sweep(dict, parameters, **options)
