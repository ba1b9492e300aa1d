import math
import random
import runpy
import warnings
from contextlib import nullcontext
from fractions import Fraction
from itertools import count
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import fold, rebuild
from tests.formats.trees import random_tree
from tests.models import SPARES, STATIC, TEMPORAL, exponential_or_dead, random_model

A, B, C = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABC", 1))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.dft"


@pytest.fixture(params=[".dft", ".json"])
def either_path(request, path):
    return path.with_suffix(request.param)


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
MENDED = d.Component("X", LAWS[1], repair=d.Repair(mttr=3))


@pytest.mark.filterwarnings("error", "ignore:.*it has the repair of")
@pytest.mark.parametrize(
    "block",
    [
        *(d.Component("X", law) for law in LAWS),
        (A + B) * (A + C),
        A * MENDED,
        d.cold_spare(A, MENDED),
        d.parallel(*d.shared_spares([A, MENDED], [C], dormancy=0.2)),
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
def test_plain_models_come_back_as_they_were(block, either_path):
    assert round_trip(block, either_path) == block


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ending", [".dft", ".json", ".xml", ".py"])
def test_sub_systems_keep_their_names(ending, path):
    train = d.named("pumps", d.named("lead", A) + B) * C
    block = d.named("plant", d.named("both", d.subsystem("left", train) + d.subsystem("right", train)))
    block = d.named("site", block * d.named("one", A * B) * d.named("another", A * B))
    with pytest.warns(d.ModelWarning, match='as "left_A"') if ending == ".xml" else nullcontext():
        d.save(block, path := path.with_suffix(ending))
    loaded = runpy.run_path(path)["Q"] if ending == ".py" else d.load(path)
    expected = {name: len(d.components(piece)) for name, piece in d.subsystems(block).items()}
    if ending == ".xml":
        expected = {name.replace("/", "_"): size for name, size in expected.items()}
    assert {name: len(d.components(piece)) for name, piece in d.subsystems(loaded).items()} == expected


def test_a_name_that_is_taken_is_changed_with_a_warning(path):
    with pytest.warns(d.ModelWarning, match='"A" is written as "A1", since another part or sub-system has that name'):
        assert round_trip(d.named("A", A + B), path) == A + B


def test_a_network_is_written_at_the_size_of_its_graph_and_not_of_its_paths(either_path):
    def ladder(rungs):
        ends = [((n, side), (n + 1, side)) for n in range(rungs) for side in (0, 1)]
        ends += [((n, 0), (n, 1)) for n in range(rungs + 1)]
        links = [(u, v, d.Component(f"L{n}", d.Exponential(1))) for n, (u, v) in enumerate(ends)]
        return d.network(links, terminals=[(0, 0), (rungs, 1)])

    expected = float(d.reliability(ladder(3), 0.3))
    assert float(d.reliability(round_trip(ladder(3), either_path), 0.3)) == pytest.approx(expected, rel=1e-13)
    d.save(ladder(60), either_path, overwrite=True)  # it has 2**60 paths
    assert len(either_path.read_text().splitlines()) < 1000


@pytest.mark.filterwarnings("error")
def test_an_exponential_dormant_law_is_written_as_a_dormancy(path):
    assert round_trip(d.warm_spare(A, B, dormant=d.Exponential(0.5)), path) == d.warm_spare(A, B, dormancy=0.25)
    unlike = d.warm_spare(A, B, C, dormant=d.Exponential(0.5))
    assert float(d.reliability(round_trip(unlike, path), 1)) == pytest.approx(float(d.reliability(unlike, 1)))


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
    names = (f"N{number}" for number in count())

    def sometimes_named(term, operands):
        return d.named(next(names), rebuild(term, operands)) if rng.random() < 0.2 else rebuild(term, operands)

    return fold(block, sometimes_named)


def loaded_model(rng, read):
    return read(random_tree(rng, size=3, rules=("fdep", "pdep")).text())


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@pytest.mark.parametrize("make", [written_model, loaded_model])
def test_random_models_fail_at_the_same_time_after_a_round_trip(make, read, path):
    for seed in range(60):
        rng = random.Random(seed)
        block = make(rng, read)
        loaded = round_trip(block, path := path.with_suffix([".dft", ".json"][seed % 2]))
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
        (d.Component("X", d.Aged(law=LAWS[1], age=1)), 'no lifetime like Aged.* of "X"'),
        (d.warm_spare(A, B, dormant=LAWS[1]), 'no dormant= or active= law, as "B"'),
        (d.Component("X y", LAWS[1], repair=d.ProofTest(interval=1)), 'no proof tests, as "X y" has'),
        (A >> d.Component("X", LAWS[1], repair=d.Repair(mttr=1)), '"X" is repaired inside a spare, an order'),
        (d.cold_spare(A, MENDED, fails_to_start=0.1), '"X" is repaired beside a spare with fails_to_start'),
        (d.switched_spare(A, B, switch=MENDED, dormancy=0), '"X" is repaired beside a switched spare'),
        (d.trigger(A, MENDED, apart=True)[0], '"X" is repaired apart'),
        (d.cold_spare(A, d.cold_spare(B, MENDED)), '"X" is repaired inside a spare'),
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


def test_files_that_version_1_wrote_still_load():
    folder = Path(__file__).parent / "released"
    model = runpy.run_path(folder / "model.py")["Q"]
    assert runpy.run_path(folder / "converted.py.txt")["Q"] == model
    expected = float(d.reliability(model, 1))
    assert float(d.reliability(d.load(folder / "saved.dft"), 1)) == pytest.approx(expected, rel=1e-13)
