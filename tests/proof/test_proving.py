import pickle
import random
import sys
from collections import Counter
from itertools import pairwise

import pytest

import drbd_dsl as d
from drbd_dsl import ALWAYS, NEVER
from drbd_dsl.proof import Calc, Counterexample, distinct, earlier, equal, no_later, one_state, prove, simp, smt
from drbd_dsl.proof.goal import Goal
from tests.models import random_model
from tests.proof.equations import (
    INF,
    agree,
    all_times,
    beyond_rewriting,
    block,
    mutated,
    parts,
    some_times,
    tree,
    value,
)

X, Y, Z, A, B = d.variables("X Y Z A B")
RELATIONS = {
    distinct: lambda x, y: x != y or x == INF,
    earlier: lambda x, y: x < y,
    equal: lambda x, y: x == y,
    no_later: lambda x, y: x <= y,
    one_state: lambda x, y: INF in (x, y),
}


@pytest.fixture
def no_z3(monkeypatch):
    monkeypatch.setitem(sys.modules, "z3", None)


def equations(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        names = "WXYZ"[: rng.choice([2, 3, 3, 3, 4])]
        lhs = tree(rng, names, 3)
        yield rng, names, lhs, mutated(rng, lhs, names)


def refuted(lhs, rhs, **keywords):
    with pytest.raises(Counterexample) as caught:
        prove(lhs, rhs, **keywords)
    found = caught.value
    assert d.failure_time(lhs, found.times) == found.lhs_time != found.rhs_time == d.failure_time(rhs, found.times)
    return found


def test_2000_random_equations_agree_with_brute_force():
    verdicts = Counter()
    for _, names, lhs, rhs in equations(0, 2000):
        true = all(value(lhs, times) == value(rhs, times) for times in all_times(names))
        verdicts[true] += 1
        if true:
            theorem = prove(block(lhs), block(rhs))
            assert (theorem.lhs, theorem.rhs, theorem.hypotheses) == (block(lhs), block(rhs), ())
        else:
            found = refuted(block(lhs), block(rhs))
            assert (value(lhs, found.times), value(rhs, found.times)) == (found.lhs_time, found.rhs_time)
    assert min(verdicts[True], verdicts[False]) > 500


def test_random_equations_under_hypotheses_agree_with_brute_force():
    for rng, names, lhs, rhs in equations(1, 300):
        relation, x, y = rng.choice(list(RELATIONS)), tree(rng, names, 1), tree(rng, names, 1)
        cases = [times for times in all_times(names) if RELATIONS[relation](value(x, times), value(y, times))]
        sides, hypothesis = (block(lhs), block(rhs)), relation(block(x), block(y))
        if not cases:
            with pytest.raises(d.ModelError, match="no times meet"):
                prove(*sides, assuming=hypothesis)
        elif all(value(lhs, times) == value(rhs, times) for times in cases):
            assert prove(*sides, assuming=hypothesis).hypotheses == (hypothesis,)
        else:
            times = refuted(*sides, assuming=hypothesis).times
            assert RELATIONS[relation](value(x, times), value(y, times))


def test_z3_agrees_with_brute_force():
    pytest.importorskip("z3")
    for _, names, lhs, rhs in equations(2, 60):
        true = all(value(lhs, times) == value(rhs, times) for times in all_times(names))
        assert (smt.refutation(Goal(block(lhs), block(rhs), ())) is None) == true


def test_verdicts_on_every_construct_agree_with_failure_time():
    verdicts = Counter()
    for seed in range(200):
        rng = random.Random(seed)
        lhs = random_model(rng, lambda rng: None, parts=2, steps=2)
        other = rng.choice([d.Component("P1"), d.Component("P2"), ALWAYS])
        rhs = rng.choice(
            [lhs * other, lhs + other, lhs >> other, random_model(rng, lambda rng: None, parts=2, steps=2)]
        )
        try:
            assert agree(prove(lhs, rhs), some_times(rng, lhs, rhs))
            verdicts["proved"] += 1
        except Counterexample:
            refuted(lhs, rhs)
            verdicts["refuted"] += 1
        except d.UnsupportedError:
            verdicts["undecided"] += 1
    assert verdicts["proved"] > 30
    assert verdicts["refuted"] > 30
    assert verdicts["undecided"] < 5


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (d.k_of_n(2, X, Y, Z), X * Y + X * Z + Y * Z),
        (d.k_of_n(2, X, X, Y), X),
        (d.k_of_n(1, X, Y, Z), d.parallel(X, Y, Z)),
        (d.series(*d.trigger(Z, X, Y)), X * Y * Z),
        (d.parallel(*d.mutually_exclusive(X, Y, Z)), NEVER),
        (d.series(*d.mutually_exclusive(X, Y, Z)), X * Y * Z),
        (d.series(*d.in_order(X, Y, Z)), X),
        (d.switched_spare(Y, X, switch=NEVER, dormancy="0.5"), d.warm_spare(Y, X, dormancy="0.5")),
        (d.switched_spare(Y, X, switch=ALWAYS, dormancy="0.5"), Y),
        (d.series(*d.shared_spares([A, B], [X], dormancy=1)), d.k_of_n(2, A, B, X)),
        (d.parallel(*d.shared_spares([A, B], [X], dormancy=1)), A + B + X),
        (d.cold_spare(A, X, Y), d.cold_spare(d.cold_spare(A, X), Y)),
        (d.cold_spare(ALWAYS, X), X),
        (d.cold_spare(A * (B + Z), X * Y), d.cold_spare(A * B + A * Z, Y * X)),
        (d.load_sharing(X, Y, exponent=0), X + Y),
        (d.load_sharing(X, Y, k=2), X * Y),
        (d.load_sharing(X, Y) * Z + Z, Z),
    ],
    ids=str,
)
def test_theorems_about_constructs(lhs, rhs):
    assert agree(prove(lhs, rhs), some_times(random.Random(0), lhs, rhs, count=40))


@pytest.mark.parametrize(
    ("lhs", "rhs"),
    [
        (d.cold_spare(Y, X), X + Y),
        (d.warm_spare(Y, X, dormancy="0.3"), d.warm_spare(Y, X, dormancy="0.4")),
        (d.warm_spare(Y, X, dormancy="0.5"), d.warm_spare(X, Y, dormancy="0.5")),
        (d.cold_spare(Y, X) @ Z, Y @ Z @ (X @ ALWAYS + Y)),
        (d.spare_states(X + Z, main=Y, dormancy="1/977")[1] @ Y >> ALWAYS, NEVER),
        (d.load_sharing(X, Y), X + Y),
        (d.load_sharing(X, Y, exponent="0.5"), d.load_sharing(X, Y)),
        (d.paced(X, d.pace(X, speed=2)), X),
    ],
    ids=str,
)
def test_counterexamples_about_constructs_are_real(lhs, rhs):
    assert set(refuted(lhs, rhs).times) == {*d.components(lhs), *d.components(rhs)}


def test_a_truth_about_paced_parts_is_undecided_and_not_refuted():
    with pytest.raises(d.UnsupportedError, match="undecided"):
        prove(d.load_sharing(X, Y), d.load_sharing(Y, X))


def test_rounding_is_no_counterexample():
    # A spare that waits under its own law is hot, but its time is found by a search that misses a tie by a hair.
    spare = d.Component("X", d.Exponential("0.37"))
    itself = d.series(*d.spare_states(spare, main=Y, dormant=spare.lifetime))
    for lhs, rhs in (itself, spare), (itself @ Z, spare @ Z):
        with pytest.raises(d.UnsupportedError, match="undecided"):
            prove(lhs, rhs)
    refuted(d.series(*d.spare_states(spare, main=Y, dormant=d.Exponential(2))), spare)


def test_seven_variables_by_orderings(no_z3):
    p = parts(6)
    assert prove(d.parallel(*(b >> a for a, b in pairwise([X, *p, X]))), NEVER).rule == "decide"
    chain = d.parallel(*(later >> sooner for sooner, later in zip(p, [*p[1:], X])))
    times = refuted(chain, NEVER).times
    assert [times[name] for name in [*(part.name for part in p), "X"]] == [1, 2, 3, 4, 5, 6, 7]


def test_large_goals_by_rewriting(no_z3):
    p = parts(40)
    big, spares = d.parallel(*p), [d.cold_spare(a, b) for a, b in zip(p[:4], p[4:])]
    for lhs, rhs in [
        (d.series(*p), d.series(*reversed(p))),
        (big * (X + Y), big * X + big * Y),
        (d.series(*p[:20], X >> (Y * Z), *p[20:]), d.series(*p[:20], X >> Y, X >> Z, *p[20:])),
        (
            d.series(*(a >> (b + X) for a, b in pairwise(p))),
            d.series(*((a >> b) + (a >> X) for a, b in pairwise(p))),
        ),
        (d.k_of_n(3, *spares), d.k_of_n(3, *reversed(spares))),
    ]:
        theorem = prove(lhs, rhs)
        assert (theorem.lhs, theorem.rhs, theorem.uses_z3) == (lhs, rhs, False)
    theorem = prove(big + X * Y, big + X, assuming=[no_later(X, Y), distinct(A, B)])
    assert theorem.hypotheses == (no_later(X, Y), distinct(A, B))
    refuted(d.series(*p), big)


@pytest.mark.parametrize("count", [8, 60])
def test_laws_for_any_number_of_operands(count, no_z3):
    p = parts(count)

    def each(form):
        return [form(part) for part in p]

    for lhs, rhs in [
        (X >> d.series(*p), d.series(*each(lambda a: X >> a))),
        (X >> d.parallel(*p), d.parallel(*reversed(each(lambda a: X >> a)))),
        (X << d.series(*p), d.parallel(*each(lambda a: X << a))),
        (d.parallel(*p) << X, d.parallel(*each(lambda a: a << X))),
        (d.inclusive_after(X, d.k_of_n(3, *p)), d.k_of_n(3, *each(lambda a: d.inclusive_after(X, a)))),
        (X + d.series(*p), d.series(*each(lambda a: X + a))),
        (d.k_of_n(count, *p), d.series(*p)),
        (d.cold_spare(*p[:12]), d.cold_spare(d.cold_spare(*p[:12][:3:-1]), *p[:4])),
    ]:
        theorem = prove(lhs, rhs)
        assert (theorem.lhs, theorem.rhs) == (lhs, rhs)
        assert agree(theorem, some_times(random.Random(0), lhs, rhs, count=3))
    refuted(X + d.series(*p), d.series(*each(lambda a: X + a)[1:]))


def test_without_z3_a_large_goal_says_how_to_get_it(no_z3):
    with pytest.raises(d.UnsupportedError, match=r"11 variables.*pip install"):
        prove(*beyond_rewriting())


def test_a_theorem_that_rests_on_z3_says_so():
    pytest.importorskip("z3")
    p = parts(11)
    theorem = prove(*beyond_rewriting())
    for later in theorem, Calc(theorem.lhs + Y).rw(theorem).qed(), pickle.loads(pickle.dumps(theorem)):
        assert later.uses_z3
        assert str(later).endswith("[rests on Z3]")
    assert not simp(theorem.lhs).uses_z3
    times = refuted(d.parallel(*(b >> a for a, b in pairwise(p))), NEVER).times
    assert list(map(times.get, (part.name for part in p))) == sorted(set(times.values()))


def test_a_name_has_one_lifetime_across_the_statement():
    slow, fast = d.Component("X", d.Exponential(1)), d.Component("X", d.Exponential(2))
    for lhs, rhs, assuming in [(slow, fast, ()), (slow, X, ()), (slow, slow, distinct(fast, Y))]:
        with pytest.raises(d.ModelError, match="two lifetimes"):
            prove(lhs, rhs, assuming=assuming)
    assert prove(slow * Y, Y * slow).lhs == slow * Y
    refuted(slow, d.Component("Y", d.Exponential(1)))


def test_a_counterexample_reads_well_and_pickles():
    found = pickle.loads(pickle.dumps(refuted(X >> Y, X, assuming=distinct(X, Y, Z))))
    assert set(found.times) == {"X", "Y", "Z"}
    assert str(refuted(ALWAYS, NEVER)) == "⊢ ALWAYS = NEVER is false: the left side fails at 0 and the right side at ∞"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: prove(X, 3), "the right side is 3"),
        (lambda: prove(X, Y, assuming=[X == Y]), "assuming has False"),
        (lambda: prove(X, Y, assuming="distinct"), "assuming has 'distinct'"),
        (lambda: prove(X, Y, assuming=[earlier(X, Y), earlier(Y, X)]), "no times meet"),
        (lambda: prove(d.cold_spare(Y, X) * X, X), "also used bare"),
        (lambda: distinct([X, Y]), "unpack it"),
        (lambda: distinct(X), "at least two"),
        (lambda: distinct(*parts(201)), "at most 200"),
        (lambda: simp("X"), "give a block"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(d.DrbdError, match=message):
        call()
