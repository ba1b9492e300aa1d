import math
import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, islice, pairwise, permutations

import pytest

import drbd_dsl as d
from drbd_dsl.algebra.terms import Pace, Paced, Standby, fold, rebuild
from tests.models import EVERYTHING, SPARES, STATIC, TEMPORAL, expand, random_model

A, B, C, D = d.variables("A B C D")


def parts(n, prefix="P"):
    return [d.Component(f"{prefix}{i}") for i in range(n)]


def sets(family):
    return sorted("".join(sorted(members)) for members in family)


def sequences(block):
    return sorted(map("".join, d.cut_sequences(block)))


def at_full_speed(model):
    """The model with every clock at speed 1, so that a life is a time of failure, and the rules that stop a clock."""
    stops = []

    def visit(term, operands):
        term = rebuild(term, operands)
        if isinstance(term, Standby):
            stops.extend([(term.spare, d.ALWAYS, term.main)] * (term.waiting == 0))
            return Standby(term.spare, term.main, Fraction(1))
        if isinstance(term, Paced):
            stops.extend((unit, p.start, p.until) for p in term.paces if not p.speed for unit in p.parts)
            return Paced(term.body, tuple(Pace(p.parts, Fraction(1), p.start, p.until) for p in term.paces))
        return term

    return fold(expand(model), visit), stops


def failing_orders(model):
    """Every possible order that has just failed the system, by `failure_time`."""
    plain, stops = at_full_speed(model)
    names, found, pending = list(d.components(model)), set(), [()]
    while pending:
        order = pending.pop()
        times = dict.fromkeys(names, math.inf) | {name: place for place, name in enumerate(order, 1)}
        if d.failure_time(plain, times) < math.inf:
            found.add(order)
            continue
        on = [unit for unit, a, b in stops if d.failure_time(a, times) < math.inf == d.failure_time(b, times)]
        barred = {*order, *(name for unit in on for name in d.components(unit))}
        pending += [(*order, name) for name in names if name not in barred]
    return found


def smallest(family):
    return {s for s in family if not any(other < s for other in family)}


def check_against_brute_force(model):
    failing, names = failing_orders(model), list(d.components(model))
    cuts = smallest({frozenset(order) for order in failing})
    subsets = [frozenset(s) for k in range(len(names) + 1) for s in combinations(names, k)]
    expected = {
        d.cut_sets: cuts,
        d.path_sets: smallest({s for s in subsets if all(s & cut for cut in cuts)}),
        d.cut_sequences: {
            o for o in failing if not any(s in failing for k in range(len(o)) for s in combinations(o, k))
        },
    }
    for function, members in expected.items():
        for most in (None, 2):
            family, wanted = function(model, max_size=most), [m for m in members if most is None or len(m) <= most]
            found = list(family)
            assert Counter(found) == Counter(wanted), (function.__name__, str(model))
            assert list(map(len, found)) == sorted(map(len, wanted))
            assert family.count_by_size() == Counter(map(len, wanted))
    assert d.single_points_of_failure(model) == sorted(name for cut in cuts if len(cut) == 1 for name in cut)


@pytest.mark.parametrize("kinds", [STATIC, STATIC + TEMPORAL, ("+", *SPARES), EVERYTHING])
def test_random_models_agree_with_brute_force(kinds):
    for seed in range(30):
        check_against_brute_force(random_model(random.Random(seed), kinds=kinds, parts=3, steps=2 + seed % 5))


@pytest.mark.parametrize(
    "model",
    [
        d.ALWAYS,
        d.NEVER,
        (A >> d.ALWAYS) + (B << d.NEVER) + d.k_of_n(2, C, d.ALWAYS, d.NEVER, D),
        d.in_order(A, d.ALWAYS * B, C)[2],
        d.in_order(d.NEVER, A)[1] * B,
        d.cold_spare(A, d.cold_spare(B, C) * D),
        (A << B) + (B << A),
        (A >> B) + (B >> C) + (C >> A),
        (A >> B) + (B >> C) + (C >> D) + (D << A),
        ((A << B) + (C << D)) * ((A >> B) + (C >> D)),
        ((A >> B) + (C >> D)) * (A + C),
        (A >> B) + ((A >> B) >> (C + D)),
        d.paced(A + D, d.pace(A, speed=0, start=B, until=C)),
    ],
    ids=str,
)
def test_corners_agree_with_brute_force(model):
    check_against_brute_force(model)


def test_bridge():
    (E,) = d.variables("E")
    bridge = d.parallel(A * B, C * D, A * E * D, C * E * B)
    assert sets(d.cut_sets(bridge)) == ["AC", "ADE", "BCE", "BD"]
    assert sets(d.path_sets(bridge)) == ["AB", "ADE", "BCE", "CD"]


def test_order_and_spares():
    assert sequences(A >> B) == sequences(d.cold_spare(B, A)) == ["BA"]
    assert sequences(d.warm_spare(A, B, dormancy="0.1")) == ["AB", "BA"]
    assert sequences((A >> B) * (A + B + C)) == ["ABC", "ACB", "BA", "CAB"]
    assert sequences((A * C) @ (B * C)) == ["C"]
    assert sequences(A @ B) == []
    assert sets(d.path_sets(d.cold_spare(A, B))) == ["A", "B"]
    assert d.single_points_of_failure(d.in_order(A, B)[1] * C) == ["C"]
    _, dies_waiting = d.spare_states(B, main=A, dormant=d.Exponential(1))
    assert sequences(dies_waiting) == ["B"]


def test_counts_without_listing():
    vote = d.k_of_n(51, *parts(100))
    assert d.cut_sets(vote).count() == math.comb(100, 50)
    assert d.path_sets(vote).count_by_size() == {51: math.comb(100, 51)}
    assert d.cut_sequences(vote).count() == math.perm(100, 50)
    assert len(set(islice(d.cut_sequences(vote), 5))) == 5
    assert d.cut_sets(vote)
    assert not d.cut_sets(vote, max_size=49)
    with pytest.raises(d.UnsupportedError, match="count"):
        len(d.cut_sets(vote))


def test_many_dynamic_modules():
    spares = [d.cold_spare(main, spare) for main, spare in zip(parts(200), parts(200, "S"))]
    assert len(d.cut_sequences(d.series(*spares))) == 200
    assert d.path_sets(d.series(*spares)).count() == 2**200
    assert d.cut_sequences(d.parallel(*spares)).count() == math.factorial(400) // 2**200
    assert d.cut_sets(d.parallel(*spares[:100]) >> d.series(*spares[100:])).count_by_size() == {202: 100}


def test_a_trigger_that_all_gates_share():
    gates = [d.inclusive_after(x * A, y * A) for x, y in zip(parts(40), parts(40, "Q"))]
    assert d.cut_sets(d.k_of_n(39, *gates)).count_by_size() == {1: 1, 4: math.comb(40, 2)}


def test_a_pool():
    system = d.series(*d.shared_spares(parts(5), parts(2, "S"), dormancy="0.5"))
    assert d.cut_sets(system).count_by_size() == {3: math.comb(7, 3)}
    assert d.cut_sequences(system).count_by_size() == {3: math.perm(7, 3)}


def test_deep_models():
    chain = d.series(*parts(20_000))
    assert d.cut_sets(chain).count_by_size() == {1: 20_000}
    assert list(map(len, d.path_sets(chain))) == [20_000]


def test_the_smallest_come_even_when_the_rest_are_past_a_limit():
    family = d.cut_sequences(A * (B >> C) * (d.parallel(*parts(12)) >> D), limits=d.Limits(states=100))
    found = iter(family)
    assert [next(found), next(found)] == [("A",), ("C", "B")]
    for ask in (family.count, lambda: next(found)):
        with pytest.raises(d.UnsupportedError, match="max_size"):
            ask()


@pytest.mark.parametrize(
    ("function", "outer", "inner"), [(d.cut_sets, d.series, d.parallel), (d.path_sets, d.parallel, d.series)]
)
def test_a_size_limit_tames_a_diagram_that_is_too_large(function, outer, inner):
    limits = d.Limits(nodes=1 << 15)
    rng, pool = random.Random(1), parts(90)
    model = outer(A, inner(B, C), *(inner(*rng.sample(pool, 4)) for _ in range(90)))
    with pytest.raises(d.UnsupportedError, match="max_size"):
        function(model, limits=limits).count()
    assert sets(function(model, max_size=2, limits=limits)) == ["A", "BC"]


def test_a_shared_ring():
    ring = parts(12)
    model = d.series(*(a + b for a, b in pairwise([*ring, ring[0]])))
    assert d.path_sets(model).count() == 29  # minimal vertex covers of a cycle: Perrin's numbers
    assert set(d.cut_sequences(model)) == {order for cut in d.cut_sets(model) for order in permutations(cut)}


@pytest.mark.parametrize("size", [-1, 1.5, "2", True])
def test_bad_sizes_are_refused(size):
    with pytest.raises(d.ModelError, match="max_size"):
        d.cut_sets(A, max_size=size)
