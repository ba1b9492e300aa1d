"""What `save` writes as Open-PSA comes back, and SCRAM validates it and gives our value."""

import math
import random
from itertools import product

import pytest

import drbd_dsl as d
from tests.formats.open_psa.markup import needs_scram, scram

pytestmark = pytest.mark.filterwarnings("ignore:.*adds no redundancy")

A, B, C = (d.Component(name, d.Exponential(f"{rate}/30")) for rate, name in enumerate("ABC", 1))
P, Q, R = (d.Component(name, d.Bernoulli(f"{odds}/7")) for odds, name in enumerate("PQR", 1))
WEAR = d.Weibull(shape=1.5, scale=20)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "out.xml"


def round_trip(block, path):
    d.save(block, path, overwrite=True)
    return d.load(path)


def part(law, repair=None):
    return d.Component("X", law, repair=repair)


def test_the_text(path):
    d.save(d.named("Top", d.Component("a", d.Bernoulli(0.5)) * A), path)
    expected = """<?xml version="1.0" encoding="UTF-8"?><opsa-mef>
        <define-fault-tree name="Top">
          <define-gate name="Top"><or><basic-event name="a"/><basic-event name="A"/></or></define-gate>
        </define-fault-tree>
        <model-data>
          <define-basic-event name="a"><float value="0.5"/></define-basic-event>
          <define-basic-event name="A">
            <exponential><div><float value="1"/><float value="30"/></div><system-mission-time/></exponential>
          </define-basic-event>
        </model-data></opsa-mef>"""
    assert "".join(path.read_text().split()) == "".join(expected.split())


SAME_TERM = [
    A,
    d.NEVER,
    d.ALWAYS,
    (A + B) * (A + C),
    d.k_of_n(2, A, B, C * P),
    A + (d.ALWAYS << P * Q),
    part(WEAR),
    part(d.Adjusted(law=WEAR, offset=4, dead=0.1, immortal=0.2)),
    part(d.Exponential(f"{3**898}/{3**900 + 1}")),
]
REPAIRED = [
    part(d.Exponential(0.1), d.Repair(mttr=3)) + A,
    part(d.Adjusted(law=d.Exponential(0.1), dead=0.3), d.Repair(mttr=8)),
    part(d.Exponential(0.1), d.ProofTest(interval=3, first=2)) * A,
    part(d.Exponential(0.1), d.ProofTest(interval=3, mttr=2)),
]
SAME_LAW = [
    d.k_of_n(1, A, B, C) * d.k_of_n(2, P, Q),
    d.k_of_n(2, A, A, B, d.NEVER, d.ALWAYS),
    A * A,
    d.hot_spare(A, B, C),
    d.cold_spare(A, P),
    d.switched_spare(A, B, switch=P, dormancy=1),
    d.load_sharing(A, B, C, k=2, exponent=0),
    (A << P) * (P @ Q) * (R >> A),
    d.parallel(*d.common_cause(d.Component("x", WEAR), d.Component("y", WEAR), beta=0.1, name="shock")),
    part(d.Adjusted(law=d.Exponential(0.1), offset=4)),
    d.network([(0, 1, A), (0, 2, B), (1, 2, C), (1, 3, P), (2, 3, Q)], terminals=[0, 3], nodes={1: R}),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("block", [*SAME_TERM, *REPAIRED, A * d.Component("unknown")], ids=str)
def test_plain_models_come_back_as_they_were(block, path):
    assert round_trip(block, path) == block


@pytest.mark.parametrize("block", SAME_LAW, ids=lambda block: str(block)[:30])
def test_other_models_come_back_with_their_value(block, path):
    expected = float(d.unreliability(block, 10))
    assert float(d.unreliability(round_trip(block, path), 10)) == pytest.approx(expected, rel=1e-13)


@needs_scram
@pytest.mark.parametrize("block", [*SAME_TERM, *SAME_LAW], ids=lambda block: str(block)[:30])
def test_scram_validates_the_file_and_gives_our_value(block, path):
    d.save(block, path)
    assert float(d.unreliability(block, 10)) == scram(path, 10)


@needs_scram
@pytest.mark.parametrize("block", REPAIRED, ids=str)
def test_scram_gives_our_unavailability(block, path):
    d.save(block, path)
    assert float(d.unavailability(block, 10)) == scram(path, 10)


def test_any_term_of_draws_comes_back_with_its_truth_table(path):
    operators = [d.series, d.parallel, d.inclusive_after, d.Block.__rshift__, d.Block.__lshift__, d.Block.__matmul__]
    for seed in range(60):
        rng, terms = random.Random(seed), [P, Q, R, P, Q, R, d.ALWAYS, d.NEVER]
        for _ in range(4):
            terms.append(rng.choice(operators)(*rng.sample([terms[-1], rng.choice(terms)], 2)))
        block = d.k_of_n(2, *terms[-3:], P, Q, R)
        loaded = round_trip(block, path)
        for state in product([0, math.inf], repeat=3):
            lives = dict(zip("PQR", state))
            in_loaded = {name: lives[name] for name in d.components(loaded)}
            assert d.failure_time(loaded, in_loaded) == d.failure_time(block, lives)


NAMES = ['a"<b>&', "x y", "x_y", "x\ny", "1st", "-a--b-", "FT.pump", "Kühler", "ポンプ", "²", "𝒳", "\0", "G1", "System"]


def test_names_that_the_format_forbids_are_changed_and_kept_as_labels(path):
    block = d.parallel(*(d.Component(name, d.Bernoulli(0.9)) for name in NAMES))
    with pytest.warns(d.ModelWarning, match='is written as "a_b_", "x_y1", "x_y2", "_1st"'):
        loaded = round_trip(block, path)
    assert len(d.components(loaded)) == len(NAMES)
    assert {"x_y", "Kühler", "ポンプ", "G1", "System"} < d.components(loaded).keys()
    assert '<label>a"&lt;b&gt;&amp;</label>' in path.read_text("utf-8")


@needs_scram
@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
def test_scram_takes_every_name(path):
    d.save(d.parallel(*(d.named(name, d.Component(name, d.Bernoulli(0.9))) for name in NAMES)), path)
    assert 0.9 ** len(NAMES) == scram(path, 1)


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (d.cold_spare(A, B), 'the waiting of the spare "B"'),
        (d.warm_spare(A, B, dormant=WEAR), 'the waiting of the spare "B"'),
        (C * (A >> B), 'an order of failures among "A", "B"'),
        (d.load_sharing(A, B), 'the load sharing or the paces of "A", "B"'),
        (part(d.LogNormal(mu=1, sigma=1)), 'no lifetime like LogNormal.* of "X"'),
        (part(d.Aged(law=WEAR, age=3)), 'no lifetime like Aged.* of "X"'),
        (part(d.Adjusted(law=WEAR, offset=-1)), 'no negative offset like that of "X"'),
        (part(WEAR, d.Repair(mttr=1)), 'only for an Exponential life, but "X" has Weibull'),
        (d.cold_spare(A, REPAIRED[-1]), '"X" is repaired inside a spare'),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_the_format_cannot_say_is_refused_and_the_old_file_stays(block, cause, path):
    path.write_text("old")
    with pytest.raises(d.UnsupportedError, match=cause):
        d.save(block, path, overwrite=True)
    assert [file.read_text() for file in path.parent.iterdir()] == ["old"]
