"""Importance, slopes and cut sets where parts depend on each other under repair, against chains written out here."""

import math
from fractions import Fraction
from itertools import permutations

import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, mp

CREW = d.Crew("fitter")
RATES, MTTRS = {"a": 1, "b": 2, "c": 3}, {"a": "0.25", "b": "0.5", "c": "0.125"}


def part(name, crew=None):
    return d.Component(name, d.Exponential(RATES[name]), repair=d.Repair(mttr=MTTRS[name], crew=crew))


def chances(moves, t):
    """From (state, next state, rate), starting in the first state."""
    states = list(dict.fromkeys(state for move in moves for state in move[:2]))
    generator = mp.zeros(len(states))
    for here, there, rate in moves:
        generator[states.index(here), states.index(there)] += rate
        generator[states.index(here), states.index(here)] -= rate
    if t < math.inf:
        return dict(zip(states, mp.expm(generator * t)[0, :]))
    generator[:, 0] = mp.ones(len(states), 1)
    return dict(zip(states, mp.lu_solve(generator.T, mp.eye(len(states))[:, 0])))


def queues(names, t, mttrs=MTTRS):
    """A state is the queue of one crew."""
    states = ["".join(queue) for size in range(len(names) + 1) for queue in permutations(names, size)]
    moves = [(queue, queue + name, RATES[name]) for queue in states for name in names if name not in queue]
    return chances(moves + [(queue, queue[1:], 1 / mp.mpf(mttrs[queue[0]])) for queue in states if queue], t)


def total(found, *sets):
    """The chance that all of some set are down."""
    return sum(chance for state, chance in found.items() if any(set(cut) <= set(state) for cut in sets))


def weights(block, t):
    found = list(d.cut_sets(block).by_probability(t))
    assert [cut.probability for cut in found] == sorted((cut.probability for cut in found), reverse=True)
    return {"".join(sorted(cut.parts)): cut.probability for cut in found}


CREWED = (part("a", CREW) + part("b", CREW)) * part("c", CREW)


def test_a_crew():
    whole, without_a = queues("abc", math.inf), queues("bc", math.inf)
    q, if_dead, if_perfect = total(whole, "ab", "c"), total(without_a, "b", "c"), total(without_a, "c")
    expected = {
        "birnbaum": if_dead - if_perfect,
        "criticality": (if_dead - if_perfect) / 5 / q,
        "fussell_vesely": 1 - if_perfect / q,
        "risk_achievement": if_dead / q,
        "risk_reduction": q / if_perfect,
    }
    for measure, value in expected.items():
        assert_digits(d.importance(CREWED, math.inf, measure=measure)["a"], value, 15)
    found = weights(CREWED, math.inf)
    assert list(found) == ["c", "ab"]
    for cut, weight in found.items():
        assert_digits(weight, total(whole, cut), 15)
    slope = (total(queues("abc", math.inf, MTTRS | {"b": mp.mpf("0.5") + mp.mpf("1e-25")}), "ab", "c") - q) * 10**25
    assert_digits(d.sensitivity(CREWED, math.inf, of=d.unavailability)["b", "mttr"], slope, 15)


def test_a_part_outside_the_structure_still_holds_its_crew():
    block = part("a", CREW) * (part("a", CREW) + part("b", CREW))
    expected = 1 - total(queues("a", 1), "a") / total(queues("ab", 1), "a")
    assert_digits(d.importance(block, 1, measure="fussell_vesely")["b"], expected, 15)


def standby(t, start, spare_rate=2):
    """The main a, and the cold spare b."""
    failures = [("", "a", 1 - start), ("", "ab", start), ("a", "ab", spare_rate), ("b", "ab", 1)]
    return chances([*failures, ("a", "", 4), ("ab", "b", 4), ("ab", "a", 2), ("b", "", 2)], t)


@pytest.mark.parametrize("t", [1, math.inf])
def test_repaired_standby_beside_an_independent_part(t):
    start, c = mp.mpf("0.1"), total(queues("c", t), "c")
    block, pair = d.cold_spare(part("a"), part("b"), fails_to_start="0.1") * part("c"), standby(t, start)["ab"]
    found, if_perfect = d.importance(block, t), standby(t, start, 0)["ab"]
    assert_digits(found["c"], 1 - pair, 15)
    assert_digits(found["b"], (total(queues("a", t), "a") - if_perfect) * (1 - c), 15)
    alone = mp.mpf("0.5") + (start - 0.5) * mp.exp(-4 * t)  # it is started once, at time 0
    assert_digits(found["a"], alone * (1 - c), 15)
    found = weights(block, t)
    for cut, expected in {"c": c, "ab": pair, "ab fails to start": if_perfect}.items():
        assert_digits(found[cut], expected, 15)
    slope = mp.diff(lambda x: standby(t, x)["ab"], start) * (1 - c)
    assert_digits(d.sensitivity(block, t, of=d.unavailability, digits=10)["b", "fails_to_start"], slope, 10)


def struck(own_a, own_b, cause):
    failures = [("", "a", own_a), ("", "b", own_b), ("a", "ab", own_b + cause), ("b", "ab", own_a + cause)]
    repairs = [("a", "", 4), ("b", "", 4), ("ab", "a", 4), ("ab", "b", 4)]
    return chances([*failures, ("", "ab", cause), *repairs], math.inf)["ab"]


def test_a_cause_whose_parts_are_mended_apart():
    twins = (d.Component(name, d.Exponential(4), repair=d.Repair(mttr="0.25")) for name in "ab")
    block = d.parallel(*d.common_cause(*twins, beta="0.25", name="x", apart=True))
    a, b, _ = sorted(d.components(block))
    found = d.importance(block, math.inf, measure="fussell_vesely")
    assert_digits(found["x"], 1 - struck(3, 3, 0) / struck(3, 3, 1), 15)
    assert_digits(found[a], 1 - struck(0, 3, 1) / struck(3, 3, 1), 15)
    found = d.importance(block, math.inf)
    assert_digits(found["x"], 1 - struck(3, 3, 0), 15)
    assert_digits(found[a], mp.mpf("0.5") - struck(0, 3, 1), 15)
    found = weights(block, math.inf)
    assert_digits(found["x"], struck(0, 0, 1), 15)
    assert_digits(found[a + b], struck(3, 3, 1), 15)
    slope = mp.diff(lambda x: struck(3, 3, x), 1)
    assert_digits(d.sensitivity(block, math.inf, of=d.unavailability)["x", "rate"], slope, 15)
    with pytest.raises(d.ModelError, match='criticality makes no sense for "x"'):
        d.importance(block, math.inf, measure="criticality")


def test_the_sets_of_a_pool_weigh_their_own_states():
    """Like mains a and b in series share the cold spare c. A state holds those that are down."""
    a, b, c = (d.Component(name, d.Exponential(1), repair=d.Repair(mttr="0.5")) for name in "abc")
    states = ["", "a", "b", "c", "ab", "ac", "bc", "abc"]
    moves = [
        (state, "".join(sorted(set(state) ^ {name})), 2 if name in state else int(name != "c" or bool(state)))
        for state in states
        for name in "abc"
    ]
    found = weights(d.series(*d.shared_spares([a, b], [c], dormancy=0)), 1)
    assert sorted(found) == ["ab", "ac", "bc"]
    for cut, weight in found.items():
        assert_digits(weight, total(chances(moves, 1), cut), 15)


def test_a_number_whose_change_leaves_no_chain_is_left_out():
    erlang = d.Component("e", d.Gamma(shape=2, scale=1), repair=d.Repair(mttr=1))
    with pytest.warns(d.ModelWarning, match='leaves out "shape of e"'):
        found = d.sensitivity(d.cold_spare(erlang, part("a")), math.inf, of=d.unavailability, digits=3)
    assert ("e", "scale") in found
    assert ("e", "shape") not in found


def test_a_group_of_a_larger_plant_is_changed_alone():
    """The outer pool has a repaired pair for a main, and `c` stands in the second pair and beside it."""
    a, b, c, e, f, g, h = (
        d.Component(name, d.Exponential(n), repair=d.Repair(mttr="0.1")) for n, name in enumerate("abcefgh", 1)
    )
    block = (d.cold_spare(a, b) + d.cold_spare(c, e) * c) * d.warm_spare(d.cold_spare(f, g), h, dormancy="0.5")
    q = d.unavailability(block, math.inf, digits=30)
    slopes = d.sensitivity(block, math.inf, of=d.unavailability, digits=3)
    for name, found in d.importance(block, math.inf, measure="risk_reduction").items():
        assert_digits(found, mp.mpf(q) / d.unavailability(d.substitute(block, {name: d.Exponential(0)}), math.inf), 14)
        faster = d.substitute(
            block, {name: d.Exponential(d.components(block)[name].lifetime.rate + Fraction(1, 10**9))}
        )
        expected = (mp.mpf(d.unavailability(faster, math.inf, digits=30)) - q) * 10**9
        assert abs(slopes[name, "rate"] - expected) < 1e-3 * abs(expected) + 1e-20


def test_the_slope_by_one_interval_of_a_chain():
    """The changed interval has no short period in common with the other."""
    a, b = (d.Component(n, d.Exponential(1), repair=d.ProofTest(interval=1, mttr=1, crew=CREW)) for n in "ab")

    def down(early):
        """At t = 1.5, if `a` was tested a little `early`. A state is the queue, and a capital a hidden failure."""
        failed = -mp.expm1(early - 1)
        start = {"": (1 - failed) ** 2, "a": failed * (1 - failed), "B": failed * (1 - failed), "aB": failed**2}
        states = ["", "a", "b", "A", "B", "aB", "bA", "AB", "ab"]
        moves = [("", "A"), ("", "B"), ("a", "aB"), ("b", "bA"), ("A", "AB"), ("B", "AB")]
        moves += [("a", ""), ("b", ""), ("aB", "B"), ("bA", "A"), ("ab", "b")]
        generator = mp.matrix([[int((x, y) in moves) for y in states] for x in states])
        generator -= mp.diag([sum(generator[n, :]) for n in range(len(states))])
        tested = mp.matrix([[int({"B": "b", "aB": "ab", "AB": "bA"}.get(x, x) == y) for y in states] for x in states])
        end = mp.matrix([[start.get(x, 0) for x in states]]) * mp.expm(generator * early) * tested
        return sum((end * mp.expm(generator / 2))[0, 5:])

    found = d.sensitivity(a + b, "1.5", of=d.unavailability, digits=6)
    assert_digits(found["a", "interval"], (down(0) - down(mp.mpf("1e-20"))) * 10**20, 6)


def test_a_spare_that_never_starts_still_serves_once_it_is_mended():
    block = d.cold_spare(d.Component("main", d.Exponential(1)), part("b"), fails_to_start=1)
    assert_digits(d.unavailability(block, math.inf), mp.mpf("0.5"), 15)
