"""Cut sets by weight, constants and negation, and what happens under strain."""

import math
import random
import subprocess
import sys
from itertools import islice, pairwise
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl.measures.cuts.search import BY_MODULES
from tests.models import EVERYTHING, STATIC, TEMPORAL, exponential, random_model
from tests.oracles import assert_digits, mp, sum_over_states, tails


def coin(name, p):
    return d.Component(name, d.Bernoulli(p))


@pytest.mark.parametrize("seed", range(20))
def test_static_weights_are_products_in_falling_order(seed):
    block = random_model(random.Random(seed), exponential, STATIC, parts=7, steps=10)
    chances = {name: tails(part.lifetime, 1)[1] for name, part in d.components(block).items()}
    weighed, total = list(d.cut_sets(block).by_probability(1)), sum_over_states(block, 1)
    with BY_MODULES.switched_off():
        assert sorted(sorted(cut.parts) for cut in weighed) == sorted(map(sorted, d.cut_sets(block)))
    for cut in weighed:
        assert_digits(cut.probability, mp.fprod(chances[name] for name in cut.parts))
        assert_digits(cut.share, mp.fprod(chances[name] for name in cut.parts) / total)
    assert all(a.probability >= b.probability * (1 - 1e-14) for a, b in pairwise(weighed))


@pytest.mark.parametrize("seed", range(30))
def test_dynamic_weights_are_those_with_all_other_parts_perfect(seed):
    block = random_model(random.Random(seed), exponential, EVERYTHING, parts=4, steps=5)
    family = d.cut_sets(block)
    weighed = list(family.by_probability(1, digits=10)) if family else []
    assert {cut.parts for cut in weighed} == set(family)
    for cut in weighed:
        perfect = dict.fromkeys(d.components(block).keys() - cut.parts, d.Exponential(0))
        assert_digits(cut.probability, d.unreliability(d.substitute(block, perfect), 1, digits=25))
    assert all(a.probability >= b.probability * (1 - 1e-9) for a, b in pairwise(weighed))


def test_two_ordered_roots_that_share_their_parts():
    a, b, c = (d.Component(name, d.Exponential(1)) for name in "abc")
    first, second = d.shared_spares([a, b], [c], dormancy=0)
    assert {cut.parts for cut in d.cut_sets(first * coin("x", "0.1") + second).by_probability(1)} == {
        frozenset("abc"),
        frozenset("bcx"),
        frozenset("abx"),
    }


def test_the_first_of_very_many():
    vote = d.k_of_n(31, *(coin(f"u{n}", f"{n + 1}/100") for n in range(60)))
    first, second = islice(d.cut_sets(vote).by_probability(1), 2)
    assert first.parts == {f"u{n}" for n in range(30, 60)}
    assert second.parts == first.parts - {"u30"} | {"u29"}


def test_repaired_parts_weigh_by_unavailability():
    a, b = (d.Component(name, d.Exponential(1), repair=d.Repair(mttr="1/9")) for name in "ab")
    (cut,) = d.cut_sets(a + b).by_probability(math.inf)
    assert_digits(cut.probability, mp.mpf("0.01"))


def test_constants():
    block = (coin("pump", "0.1") + coin("removed", 1)) * (coin("valve", "0.1") + coin("perfect", 0))
    assert set(d.cut_sets(block)) == {frozenset({"pump", "removed"}), frozenset({"valve", "perfect"})}
    assert list(d.cut_sets(block, constants=True)) == [{"pump"}]
    assert list(d.path_sets(block, constants=True)) == [{"pump"}]


def test_a_negated_event_is_left_out_of_its_cut_sets():
    a, b, c = (coin(name, "0.1") for name in "abc")
    assert set(d.cut_sets((a + (d.ALWAYS << b)) * (b + c))) == {frozenset("a"), frozenset("bc")}


def test_a_notebook_shows_the_first_members_as_text():
    page = d.cut_sets(d.series(*(coin(f"<b>{n}", "0.1") for n in range(12))))._repr_html_()
    assert (page.count("<li>&lt;b&gt;"), "12, of which the first 10" in page) == (10, True)


@pytest.mark.skipif(sys.platform != "linux", reason="the limit on memory is that of Linux")
@pytest.mark.parametrize("nodes", [10**6, 10**9])
def test_little_memory_aborts_nothing(nodes):
    code = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2); from drbd_dsl import *;"
        f"a, b, c = variables('a b c'); print(cut_sets((a + b) * (b + c), limits=Limits(nodes={nodes})).count())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=Path(d.__file__).parents[1]) == b"2\n"


@pytest.mark.parametrize("seed", range(20))
def test_certain_events_may_be_left_out_of_a_value(seed):
    def law(rng):
        return d.Bernoulli(rng.choice([0, 1, "0.3", "0.6"]))

    block = random_model(random.Random(seed), law, STATIC + TEMPORAL, parts=5, steps=8)
    assert_digits(d.unreliability(block, 1), sum_over_states(block, 1))
