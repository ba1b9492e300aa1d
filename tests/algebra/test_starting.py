"""Spares that may fail to start, switches and causes mended apart, as terms and without repair."""

import math
import pickle
from fractions import Fraction

import pytest

import drbd_dsl as d
from drbd_dsl import proof
from tests.engine.standby.groups import without

A, B, C, S = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABCS", 1))
P = Fraction(1, 10)
CREW = d.Crew("fitters", size=2)


def pumps(count, law=None, **options):
    return [d.Component(f"pump {n}", law or d.Exponential(1), **options) for n in range(count)]


def test_each_cold_spare_adds_its_life_if_it_starts():
    model = d.cold_spare(A, B, C, fails_to_start=P)
    mean = 1 + (1 - P) * (Fraction(1, 2) + Fraction(1, 3))
    assert d.exact_mttf(model) == mean
    assert float(d.mttf(model)) == pytest.approx(mean, rel=1e-14)


@pytest.mark.parametrize("wait", [{"dormancy": "0.5"}, {"dormant": d.Exponential(1)}])
def test_a_warm_spare_must_survive_its_wait_and_start(wait):
    assert d.exact_mttf(d.warm_spare(A, B, fails_to_start=P, **wait)) == 1 + (1 - P) / 4


def test_a_switch_must_work_and_the_spare_start():
    model = d.switched_spare(A, B, switch=S, dormancy=0, fails_to_start=P)
    assert float(d.mttf(model)) == pytest.approx(1 + 0.9 * (1 / 5) / 2, rel=1e-14)


def test_a_large_cold_pool_lasts_a_binomial_number_of_failures_more():
    parts = pumps(70)
    pool = d.series(*d.shared_spares(parts[:30], parts[30:], dormancy=0, fails_to_start=P))
    assert d.exact_mttf(pool) == (1 + 40 * (1 - P)) / 30


def test_counting_like_spares_agrees_with_following_each():
    parts = pumps(5)
    pool = d.k_of_n(2, *d.shared_spares([A, *parts[:2]], [B, *parts[2:]], dormancy="0.3", fails_to_start=P))
    counted = d.exact_mttf(pool)
    with without("like parts"):
        assert d.exact_mttf(pool) == counted


@pytest.mark.parametrize("mains", [1, 2])
def test_importance_is_the_gap_between_a_perfect_part_and_a_dead_one(mains):
    parts = pumps(5)
    pool = d.series(*d.shared_spares(parts[:mains], parts[mains:], dormancy="0.3", fails_to_start=P))
    for name, found in d.importance(pool, 1, digits=8).items():
        best, worst = (d.reliability(d.substitute(pool, {name: d.Bernoulli(dead)}), 1) for dead in (0, 1))
        assert float(found) == pytest.approx(float(best - worst), rel=1e-7)


def test_each_copy_draws_for_itself():
    one = d.cold_spare(A, B * C, fails_to_start=P)
    both = d.parallel(*d.copies(2, "line", one))
    assert float(d.unreliability(both, 1)) == pytest.approx(float(d.unreliability(one, 1)) ** 2, rel=1e-13)


def test_the_draw_is_a_part_that_is_named_after_its_spare():
    model = d.subsystem("line", d.cold_spare(A, B, fails_to_start=P))
    assert set(map(frozenset, d.cut_sets(model))) == {
        frozenset({"line/A", "line/B"}),
        frozenset({"line/A", "line/B fails to start"}),
    }
    assert d.failure_time(model, {"line/A": 1, "line/B": 2, "line/B fails to start": 0}) == 1


def test_spares_without_parts_draw_apart():
    assert d.unreliability(d.cold_spare(d.ALWAYS, d.NEVER, d.NEVER, fails_to_start=P), 1) == pytest.approx(0.01)


MENDED = pumps(3, repair=d.Repair(mttr=2, crew=CREW))
TIMED = d.Component("T", d.Exponential(1), repair=d.Repair(time=d.Fixed(3), replace_at=5, replacement_time=1))
MODELS = [
    d.cold_spare(*MENDED, fails_to_start=P),
    d.warm_spare(A, TIMED, dormancy=1, fails_to_start=P),
    d.shared_spares([A, B], MENDED, dormant=d.Exponential(1), fails_to_start=P)[1],
    d.switched_spare(*MENDED, switch=S, dormancy="0.5", fails_to_start=P),
    d.parallel(*d.common_cause(*MENDED, beta=P, apart=True)),
    d.safety_group("valves", 1, 2, rate=1, interval=2, beta=P, staggered=True, test_coverage=P, full_interval=6),
]


@pytest.mark.parametrize("model", MODELS)
def test_they_come_back_from_a_pickle_and_from_their_source(model, tmp_path):
    assert pickle.loads(pickle.dumps(model)) == model
    assert eval(repr(model), {name: getattr(d, name) for name in d.__all__}) == model
    d.save(model, tmp_path / "model.py")
    source = {}
    exec((tmp_path / "model.py").read_text(), source)
    assert source["Q"] == model


@pytest.mark.parametrize(
    ("model", "ending"),
    [
        (d.warm_spare(A, B, C, dormancy="0.5", fails_to_start=P), "dft"),
        (d.switched_spare(A, B, C, switch=S, dormancy=0, fails_to_start=P), "json"),
        (d.parallel(*d.shared_spares([A, B], [C], dormancy=0, fails_to_start=P)), "dft"),
        (d.warm_spare(A, B, dormancy=1, fails_to_start=P), "xml"),
    ],
)
@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
def test_a_fault_tree_holds_the_draws_as_events(model, ending, tmp_path):
    d.save(model, tmp_path / f"tree.{ending}")
    assert str(d.unreliability(d.load(tmp_path / f"tree.{ending}"), 1)) == str(d.unreliability(model, 1))


def test_pictures_show_crews_draws_and_causes():
    assert "crew: fitters (2)" in str(d.diagram(MODELS[0]))
    assert "chance of failing to start: 0.1" in str(d.diagram(MODELS[2]))
    assert str(d.diagram(MODELS[4])).count("repaired apart") == 1
    assert r"\text{fails to start } 0.1" in d.latex(MODELS[3])


def test_a_theorem_knows_the_draw_and_keeps_it_to_its_spare():
    X, Y, Z = d.variables("X Y Z")
    doubtful, sure = d.cold_spare(X, Y, fails_to_start=P), d.cold_spare(X, Y)
    with pytest.raises(proof.Counterexample):
        proof.prove(doubtful, sure)
    theorem = proof.prove(doubtful, d.cold_spare(X, Y * d.Component("Y fails to start", d.Bernoulli(P))))
    with pytest.raises(d.ModelError, match="draw of that very spare"):
        proof.kernel.substitute(theorem, {Y: Z})


@pytest.mark.filterwarnings("error")
def test_a_proof_warns_of_repair_inside_a_spare_that_is_no_parallel():
    proof.prove(d.hot_spare(*MENDED), d.parallel(*MENDED))
    with pytest.warns(d.ModelWarning, match='may be false with the repair of "pump 0", "pump 1"'):
        proof.prove(d.cold_spare(*MENDED), d.cold_spare(d.cold_spare(*MENDED[:2]), MENDED[2]))
    with pytest.warns(d.ModelWarning, match="without repair"):
        proof.simp(d.load_sharing(*MENDED))


def test_without_repair_a_cause_that_is_mended_apart_is_any_common_cause():
    apart = d.without_repair(MODELS[4])
    assert float(d.reliability(apart, 1)) == pytest.approx(math.exp(-0.1) * (1 - (1 - math.exp(-0.9)) ** 3))


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: d.cold_spare(A, B, fails_to_start=2), 'fails_to_start of "B" is 2'),
        (lambda: d.trigger(MENDED[0], A, apart=True), "pump 0.* is an instant that recurs"),
        (lambda: d.trigger(A, B * C, apart=True), '"A" strikes other components, not B \\* C'),
        (lambda: d.substitute(MODELS[4], {"pump 0": A * B}), "can't strike A \\* B"),
        (
            lambda: d.common_cause(*pumps(2, d.Weibull(shape=2, scale=1), repair=d.Repair(mttr=1)), beta=P, apart=True),
            '"pump 0", "pump 1" of common_cause are repaired apart',
        ),
        (
            lambda: d.common_cause(*pumps(2, repair=d.Repair(mttr=1, replace_at=2)), beta=P),
            '"pump 0", "pump 1" of common_cause are replaced by age',
        ),
    ],
)
def test_an_error_names_the_part(mistake, cause):
    with pytest.raises(d.DrbdError, match=cause):
        mistake()
