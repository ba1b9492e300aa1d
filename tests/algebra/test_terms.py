import copy
import math
import operator
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from functools import reduce
from itertools import product
from pathlib import Path

import pytest

import drbd_dsl as d
from tests.models import any_law, random_model

X, Y, Z = d.variables("X Y Z")
INF = math.inf


@pytest.mark.parametrize(
    ("block", "earlier", "tied", "later"),
    [
        (X * Y, 1, 2, 2),
        (X + Y, 2, 2, 3),
        (X >> Y, INF, INF, 3),
        (X << Y, 1, INF, INF),
        (X @ Y, INF, 2, INF),
        (d.inclusive_after(X, Y), INF, 2, 3),
        (X * d.ALWAYS, 0, 0, 0),
        (X + d.NEVER, INF, INF, INF),
    ],
    ids=str,
)
def test_the_table(block, earlier, tied, later):
    assert [d.failure_time(block, {"X": x, "Y": 2}) for x in (1, 2, 3)] == [earlier, tied, later]


def test_structures_are_minima_maxima_and_order_statistics():
    for x, y, z in product([0, 1, 2, INF], repeat=3):
        times = {"X": x, "Y": y, "Z": z}
        assert d.failure_time(d.series(X, Y, Z), times) == min(x, y, z)
        assert d.failure_time(d.parallel(X, Y, Z), times) == max(x, y, z)
        assert d.failure_time(d.series_parallel([[X, Y], [Z]]), times) == min(max(x, y), z)
        assert d.failure_time(d.parallel_series(iter([iter([X, Y]), [Z]])), times) == max(min(x, y), z)
        assert d.failure_time(d.k_of_n(2, X, Y, Z), times) == max(min(x, y), min(y, z), min(x, z))


def test_empty_structures():
    assert d.series() is d.series_parallel([]) is d.parallel_series([[]]) is d.NEVER
    assert d.parallel() is d.parallel_series([]) is d.series_parallel([[]]) is d.ALWAYS


def test_times_are_exact():
    assert d.failure_time(X @ Y, {"X": 0.1, "Y": "1/10"}) == Fraction(1, 10)


def test_equality_is_structural():
    assert X * Y == d.Component("X") * d.Component("Y") == d.series(X, Y)
    different = [X * Y, Y * X, X + Y, X * (Y * Z), X * Y * Z, d.k_of_n(2, X, Y), X * d.NEVER, X, "X"]
    assert all((a == b) == (a is b) for a, b in product(different, repeat=2))
    assert d.Component("X", d.Exponential(0.1)) == d.Component("X", d.Exponential("1/10")) != X
    assert d.Component("X", d.Fixed(1)) != d.Component("X", d.Exponential(1))


def test_terms_are_frozen():
    with pytest.raises(AttributeError):
        X.name = "W"
    with pytest.raises(AttributeError):
        (X * Y).left = Z


def test_components_come_in_order_of_appearance():
    assert list(d.components(Z * d.cold_spare(Y, X) + Z).items()) == [("Z", Z), ("Y", Y), ("X", X)]


def test_substitution_is_simultaneous():
    assert d.substitute(X >> Y, {"X": Y, "Y": X * Z}) == Y >> (X * Z)
    assert d.substitute(X * Y, {"X": d.Fixed(1)}) == d.Component("X", d.Fixed(1)) * Y


@pytest.mark.parametrize("seed", range(40))
def test_every_construct_survives_pickling_and_substitution(seed):
    rng = random.Random(seed)
    block = random_model(rng, any_law, steps=6)
    clone = pickle.loads(pickle.dumps(block))
    assert clone == block == copy.copy(block) == copy.deepcopy(block)
    assert hash(clone) == hash(block)

    times = {name: rng.randint(0, 4) for name in d.components(block)}
    split = d.substitute(block, {name: d.Component(name + "a") * d.Component(name + "b") for name in times})
    halves = {name + "a": time for name, time in times.items()} | {name + "b": 5 for name in times}
    assert d.failure_time(split, halves) == d.failure_time(block, times)


def test_a_pickle_from_another_process_hashes_alike():
    code = "import drbd_dsl as d, pickle, sys; sys.stdout.buffer.write(pickle.dumps(d.series(*d.variables('X Y'))))"
    root = Path(d.__file__).parent.parent
    made = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True, cwd=root)
    assert pickle.loads(made.stdout) in {X * Y}


def test_a_chain_of_100_000():
    parts = [d.Component(f"P{n}") for n in range(100_000)]
    chain = reduce(operator.mul, parts)
    clone = pickle.loads(pickle.dumps(chain))
    assert clone in {chain}
    assert str(chain) == f"series({', '.join(part.name for part in parts)})"
    assert d.latex(chain).count(r"\cdot") == 99_999
    assert d.failure_time(chain, {part.name: 100_000 - n for n, part in enumerate(parts)}) == 1


@pytest.mark.parametrize(
    "grow",
    [lambda a: a * a, lambda a: (a + X) * (Y + a), lambda a: Y + a, lambda a: d.k_of_n(1, a, a)],
    ids=["square", "diamond", "right", "vote"],
)
def test_deep_graphs_cost_their_size(grow):
    depth = 3000
    block, twin = (reduce(lambda a, _: grow(a), range(depth), X * Y) for _ in range(2))
    assert block == twin == pickle.loads(pickle.dumps(block))
    assert block != d.substitute(block, {"X": Z})
    assert d.failure_time(block, {"X": 2, "Y": 2}) == 2
    assert max(len(str(block)), len(repr(block)), len(d.latex(block))) < 100 * depth
