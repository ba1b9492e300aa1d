"""Calls that could mislead in silence: each warns, refuses, or says truly what it did."""

import networkx
import pytest

import drbd_dsl as d

pytestmark = pytest.mark.filterwarnings("error")

WEAR = d.Weibull(shape=2, scale=1000)


def pumps(law, repair):
    return [d.Component(name, law, repair=repair) for name in "AB"]


@pytest.mark.parametrize("repair", [d.Repair(mttr=10), d.ProofTest(interval=500, mttr=10)])
def test_a_common_cause_of_repaired_parts_that_age_is_refused(repair):
    with pytest.raises(d.UnsupportedError, match=r'"A", "B" .* different ages'):
        d.common_cause(*pumps(WEAR, repair), beta=0.5)


def test_a_common_cause_keeps_the_unavailability_of_parts_that_are_always_of_one_age():
    parts = pumps(WEAR, d.ProofTest(interval=500, renews=True))
    split, _ = d.common_cause(*parts, beta=0.5)
    assert float(d.unavailability(split, 700)) == pytest.approx(float(d.unavailability(parts[0], 700)), rel=1e-12)


def test_a_common_cause_takes_a_constant_hazard_under_any_name():
    laws = d.Weibull(shape=1, scale=1000), d.Exponential("0.001")
    found = [d.unavailability(d.parallel(*d.common_cause(*pumps(w, d.Repair(mttr=10)), beta=0.5)), 70) for w in laws]
    assert float(found[0]) == pytest.approx(float(found[1]), rel=1e-12)


@pytest.mark.parametrize("question", [d.mttf, lambda block: d.reliability(block, 100)])
def test_a_first_failure_from_a_chain_says_so(question):
    method = question(d.parallel(*pumps(d.Exponential("0.001"), d.Repair(mttr=10)))).method
    assert "Markov chain" in method
    assert "closed form" not in method


def test_a_graph_without_blocks_is_warned_of():
    graph = networkx.Graph([(0, 1, {"part": d.Component("A", WEAR)})])
    with pytest.warns(d.ModelWarning, match='no edge or node of the graph has a "block"'):
        d.network(graph, terminals=[0, 1])
    d.network(graph, terminals=[0, 1], nodes={0: d.Component("hub", WEAR)})


@pytest.mark.parametrize("name", ["pumps.dft", "pumps.json"])
def test_a_repair_that_storm_will_not_read_is_warned_of(tmp_path, name):
    with pytest.warns(d.ModelWarning, match='the repair of "A", "B", .* stormpy'):
        d.save(d.parallel(*pumps(d.Exponential(1), d.Repair(mttr=10))), tmp_path / name)


def test_a_formula_is_display_maths_in_a_notebook():
    shown = d.formula(d.parallel(*d.variables("A B")))._repr_latex_()
    assert shown.startswith("$$\\begin")
    assert shown.endswith("}$$")
    assert shown.count("$") == 4


def test_a_call_that_would_fail_too_is_not_advised():
    with pytest.raises(d.ModelError, match=r"write Repair\(mttr=\.\.\.\), with the mean time"):
        d.Repair(WEAR)
    with pytest.raises(d.ModelError, match=r"Repair\(mttr=8\)"):
        d.Repair(8)
