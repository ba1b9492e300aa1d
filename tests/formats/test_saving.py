import math
import random
import warnings
from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.formats.trees import random_tree
from tests.models import SPARES, STATIC, TEMPORAL, exponential_or_dead, random_model

A, B, C = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABC", 1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.dft"


def round_trip(block, path):
    d.save(block, path, overwrite=True)
    return d.load(path)


def test_the_text(path):
    d.save(d.warm_spare(A, B, dormancy="1/3") * C * d.Component("System", d.Bernoulli(0.5)), path)
    assert path.read_text().splitlines() == [
        'toplevel "System1";',
        '"System1" or "Spare1" "C" "System";',
        '"Spare1" wsp "A" "B";',
        '"A" lambda=1 dorm=1;',
        '"B" lambda=2 dorm=1/3;',
        '"C" lambda=3 dorm=1;',
        '"System" prob=0.5 dorm=1;',
    ]


LAWS = [d.Gamma(shape=3, scale=7), d.Weibull(shape=0.5, scale=1e20), d.LogNormal(mu=-1, sigma="1/3"), d.Bernoulli(1e-9)]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "block",
    [
        *(d.Component("X", law) for law in LAWS),
        (A + B) * (A + C),
        d.k_of_n(2, A, B, C),
        d.inclusive_after(A, B),
        d.cold_spare(A, B, C),
        d.hot_spare(A, B),
        d.warm_spare(A, B * C, dormancy=0.2),
        d.parallel(*d.shared_spares([A, B], [C], dormancy=0.2)),
        d.shared_spares([A, B], [C], dormancy=0)[1],
    ],
    ids=str,
)
def test_plain_models_come_back_as_they_were(block, path):
    assert round_trip(block, path) == block


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("waiting", [{"dormancy": 0.25}, {"dormant": d.Exponential(0.5)}])
def test_the_papers_spare(path, waiting):
    active, dormant = d.spare_states(B, main=A, **waiting)
    loaded = round_trip((active >> A) * (A >> dormant), path)
    expected = math.exp(-1) + 2 * (math.exp(-1.5) - math.exp(-2))
    assert float(d.reliability(loaded, 1)) == pytest.approx(expected, rel=1e-12)


def written_model(rng, read):
    kinds = [kind for kind in (*STATIC, *TEMPORAL, *SPARES) if kind not in ("load", "paced")]
    block = random_model(rng, exponential_or_dead, kinds)
    if rng.random() < 0.2:
        block = d.substitute(block, {rng.choice(list(d.components(block))): rng.choice([d.ALWAYS, d.NEVER])})
    if rng.random() < 0.3:
        block = d.cold_spare(d.Component("main", d.Exponential(1)), block)
    return block


def loaded_model(rng, read):
    return read(random_tree(rng, size=3, rules=("fdep", "pdep")).text())


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@pytest.mark.parametrize("make", [written_model, loaded_model])
def test_random_models_fail_at_the_same_time_after_a_round_trip(make, read, path):
    for seed in range(60):
        rng = random.Random(seed)
        block = make(rng, read)
        loaded = round_trip(block, path)
        parts = d.components(loaded) | d.components(block)
        constants = {d.Bernoulli(1): [0], d.Exponential(0): [math.inf]}
        for _ in range(3):
            lives = {
                name: rng.choice(constants.get(part.lifetime, [0, math.inf]))
                if part.lifetime in constants or isinstance(part.lifetime, d.Bernoulli)
                else Fraction(rng.randrange(1, 10**9), 10**9)
                for name, part in parts.items()
            }
            assert d.failure_time(loaded, lives) == d.failure_time(block, lives), path.read_text()


def test_names_that_storm_cannot_read_are_changed_with_a_warning(path):
    names = ['a"; b or c', "x y", "x_y", "x\ny", "G1", "é.1-b"]
    with pytest.warns(d.ModelWarning, match='is written as "a_b_or_c", "x_y1", "x_y2"'):
        loaded = round_trip(d.parallel(*(d.Component(name, d.Bernoulli(0.5)) for name in names)), path)
    assert list(d.components(loaded)) == ["a_b_or_c", "x_y1", "x_y", "x_y2", "G1", "é.1-b"]


def test_strict_gates_are_written_only_where_inputs_can_tie(path):
    with warnings.catch_warnings(action="error"):
        d.save((A >> B) * (B << C), path)
    assert "excl" not in path.read_text()
    with pytest.warns(d.ModelWarning, match="would count those ties"):
        assert round_trip(A * C >> B * C, path) == A * C >> B * C


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (d.load_sharing(A, B), 'no load sharing, as between "A", "B"'),
        (A * d.Component("U", d.Uniform(low=0, high=1)), 'no lifetime like Uniform.* of "U"'),
        (d.Component("G", d.Gamma(shape=1.5, scale=1)), "Gamma with a whole shape"),
        (d.spare_states(B, main=A, dormant=LAWS[1])[0], 'no dormant= or active= law, as "B"'),
        (d.paced(A, d.pace(A, speed=2, until=B)), 'how "A" is paced'),
        (d.paced(A, d.pace(A, speed=0, start=B)), 'how "A" is paced'),
        (d.warm_spare(A, d.warm_spare(B, C, dormancy=0.5), dormancy=0.5), '"C" waits at several speeds'),
        (A * d.Component("X"), 'no lifetime for "X"'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_galileo_cannot_say_is_refused_and_the_old_file_stays(block, cause, path):
    path.write_text("old")
    with pytest.raises(d.DrbdError, match=cause):
        d.save(block, path, overwrite=True)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_bad_targets(path):
    path.write_text("old")
    for target, cause in [
        (path, "overwrite=True"),
        (path.parent, "not an ordinary file"),
        (path.parent / "absent" / "x.dft", "can't be written"),
    ]:
        with pytest.raises(d.ModelError, match=cause):
            d.save(A, target)
    with pytest.raises(TypeError):
        d.save(path, A)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]


def test_long_chains(path):
    block = d.series(*(d.Component(f"E{n}", d.Exponential(1)) for n in range(3000)))
    assert round_trip(block, path) == block
