"""Each gate and lifetime against a formula derived for it, and random trees against a player."""

import math
import random
import warnings
from collections import Counter
from fractions import Fraction
from math import exp

import pytest
from scipy import integrate, stats

import drbd_dsl as d
from tests.formats.trees import PRIORITY, STATIC, play, random_tree

pytestmark = pytest.mark.filterwarnings("error")

EVENTS = "A lambda=1 dorm=0; B lambda=2 dorm=0; C lambda=3 dorm=0;"
a, b, c = (1 - exp(-rate) for rate in (1, 2, 3))


def area(density):
    return integrate.quad(density, 0, 1, epsabs=1e-13, epsrel=1e-12)[0]


def chain(*rates):
    """The chance that stages with these distinct rates are all over by time 1."""
    return 1 - sum(exp(-r) * math.prod(s / (s - r) for s in rates if s != r) for r in rates)


def fails(block):
    return pytest.approx(float(d.unreliability(block, 1)), rel=1e-9)


A_THEN_B = chain(3, 2) / 3


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ("T and A B C", a * b * c),
        ("T and A A", a),
        ("T or A B C", 1 - exp(-6)),
        ("T 2of3 A B C", a * b + a * c + b * c - 2 * a * b * c),
        ("T vot2 A B C", a * b + a * c + b * c - 2 * a * b * c),
        ("T 1of2 A B", 1 - exp(-3)),
        ("T vot3 A B C", a * b * c),
        ("T pand A B", A_THEN_B),
        ("T pand A B C", chain(6, 5, 3) / 6 * 2 / 5),
        ("T por A B C", (1 - exp(-6)) / 6),
        ("T por A", a),
        ("T csp A B", chain(1, 2)),
        ("T spare A B C", chain(1, 2, 3)),
        ("T wsp A S; S lambda=2 dorm=0.25", chain(1.5, 2) / 1.5 + chain(1.5, 1) / 3),
        ("T hsp A S; S lambda=2", a * b),
        ("T csp A S; S lambda=2", chain(1, 2)),
        ("T csp A G; G or B C", chain(1, 5)),
        ("T csp A G; G csp B C", chain(1, 2, 3)),
        ("T csp G C; G and A B", area(lambda s: (exp(-s) + 2 * exp(-2 * s) - 3 * exp(-3 * s)) * (1 - exp(3 * s - 3)))),
        ("T or G H; G csp A C; H csp B C", chain(3, 5) / 3 + chain(3, 4) * 2 / 3),
        ("T or G; G csp A S; H csp B S; S lambda=5", chain(3, 5) / 3 + chain(3, 1) * 2 / 3),
        ("T and A B; F fdep C A B", c + (1 - c) * a * b),
        ("T and A B F; F fdep C A", (1 - exp(-4)) * b),
        ("T and A B; F fdep A B; G fdep B A", 1 - exp(-3)),
        ("T or G; G and A B; F fdep C G", c + (1 - c) * a * b),
        ("T csp A B; F fdep C B", c * a + area(lambda s: exp(-s) * (1 - exp(2 * s - 2))) * (1 - c)),
        ("T and A B; F pdep=0.25 C A B", c / 4 + (1 - c / 4) * a * b),
        ("T or A; F pdep=0 C A", a),
        ("T or C; S seq A B C", chain(1, 2, 3)),
        ("T or C; G or A B; S seq G C", 1 - 4 * exp(-3)),
        ("T sand A B C", chain(1, 2, 3)),
        ("T seq A B C", chain(1, 2, 3)),
        ("T sand A G; G or B C", chain(1, 5)),
        ("T sand G C; G or A B; F fdep Z A; Z prob=0", 1 - 4 * exp(-3)),
        ("T or G C; G sand A B", 1 - (1 - chain(1, 2)) * exp(-3)),
        ("T and A B; G sand C Z; Z lambda=1", a * b),
        ("T or A; M mutex A B C", (1 - exp(-6)) / 6),
        ("T and A B; M mutex A B", 0),
        ("T or A B; M mutex A B", 1 - exp(-3)),
    ],
)
def test_gates(read, gates, expected):
    assert fails(read(f"toplevel T; {gates}; {EVENTS}")) == expected


@pytest.mark.parametrize(
    ("kind", "ties"),
    [
        (gate + mark, "excl" not in mark and mark != "<")
        for gate in ("pand", "por")
        for mark in ("", "-incl", "<=", "-excl", "<")
    ],
)
def test_ties_count_unless_excluded(read, kind, ties):
    block = read(f"toplevel T; T {kind} A B; F fdep C A B; {EVENTS}")
    assert d.failure_time(block, {"A": 5, "B": 6, "C": 1}) == (1 if ties else math.inf)


def test_a_trigger_fails_before_its_dependents(read):
    lives = {"A": 5, "C": 1}
    assert d.failure_time(read(f"toplevel T; T pand-excl C A; F fdep C A; {EVENTS}"), lives) == 1
    assert d.failure_time(read(f"toplevel T; T pand A C; F fdep C A; {EVENTS}"), lives) == math.inf


@pytest.mark.parametrize("gate", ["por", "pand"])
def test_events_dead_from_the_start_tie_even_under_a_constraint(read, gate):
    for inputs in ("X Y", "Y X"):
        block = read(f"toplevel T; T {gate} {inputs}; M mutex A X; F fdep B A; X prob=0.5; Y prob=0.5; {EVENTS}")
        assert fails(block) == (0.25 if gate == "pand" else 0.5)


LAWS = [
    ("lambda=0.5", stats.expon(scale=2)),
    ("lambda=4 phases=3", stats.gamma(3, scale=0.25)),
    ("lambda=4 phases=1 interval=2", stats.expon(scale=0.25)),
    ("rate=2 shape=1.5", stats.weibull_min(1.5, scale=2)),
    ("mean=-0.5 stddev=0.8", stats.lognorm(0.8, scale=exp(-0.5))),
]


@pytest.mark.parametrize(("written", "law"), LAWS, ids=[written for written, _ in LAWS])
def test_lifetimes_alone_and_under_dynamic_gates(read, written, law):
    events = f"X {written} dorm=0.5; {EVENTS}"
    assert fails(read(f"toplevel X; {events}")) == law.cdf(1)
    assert fails(read(f"toplevel T; T pand X A; {events}")) == area(lambda s: exp(-s) * law.cdf(s))
    assert fails(read(f"toplevel T; T wsp A X; {events}")) == area(lambda s: exp(-s) * law.cdf(1 - s / 2))


def test_an_erlang_cold_spare_does_not_age(read):
    assert fails(read("toplevel T; T csp A X; A lambda=1; X lambda=1 phases=2;")) == 1 - 2.5 * exp(-1)


@pytest.mark.parametrize(("written", "expected"), [("prob=0.25", 0.25), ("prob=1", 1), ("prob=0", 0), ("lambda=0", 0)])
def test_events_that_do_not_age(read, written, expected):
    assert fails(read(f"toplevel T; T csp A X; X {written}; {EVENTS}")) == a * expected


def test_parameters_are_exact(read):
    block = read("param x; toplevel A; A lambda=(1 + 2*x)^2 / 3 - -y; param y;", parameters={"x": 0.1, "y": "1/7"})
    assert block == d.Component("A", d.Exponential(Fraction(12, 25) + Fraction(1, 7)))


def test_plain_trees_become_the_terms_a_user_would_write(read):
    x, y, z = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABC", 1))
    assert read(f"toplevel T; T or G C; G and A B; {EVENTS}") == (x + y) * z
    assert read(f"toplevel T; T csp A B C; {EVENTS}") == d.cold_spare(x, y, z)
    pool = d.shared_spares([x, y], [z], dormancy=0)
    assert read(f"toplevel T; T and G H; G csp A C; H csp B C; {EVENTS}") == d.parallel(*pool)


@pytest.mark.parametrize(
    ("gates", "remark", "lives", "expected"),
    [
        ("T wsp A\nS; S lambda=1", r':2: "S" waits as a spare but has no dorm=', {"S": 3}, 3),
        ("T csp A S; S lambda=1 dorm=0.5", '"S" contradicts', {"S": 3}, 3.5),
        ("T or C S; S seq A B", 'the seq "S" adds nothing .* write sand', {"C": 9}, 9),
        ("T or G B; G sand A B", 'the sand "G" has events that are used elsewhere', {}, 3),
        ("T hsp A B", '"B" contradicts', {}, 3),
        ("T and G B; G wsp A B", '"B" is also in use outside', {}, 2),
        ("T or H; G csp A S; H csp B S; F fdep C A B; S lambda=1", '"S" at the same instant', {"C": 0.5, "S": 1}, 0.5),
        ("T or G; G csp A S; H csp B S; F fdep C B A; S lambda=1", '"S" at the same instant', {"C": 0.5, "S": 1}, 1.5),
        ("T or B; M mutex A B; F fdep C A B", "same instant as what excludes", {"C": 0.5}, math.inf),
        ("T or Y; M mutex X Y; X prob=1; Y prob=1", "same instant as what excludes", {"X": 0, "Y": 0}, math.inf),
    ],
)
def test_a_choice_of_reading_gives_a_warning(read, gates, remark, lives, expected):
    with pytest.warns(d.ModelWarning, match=remark):
        block = read(f"toplevel T; {gates}; {EVENTS}")
    assert d.failure_time(block, {"A": 1, "B": 2} | lives) == expected


def test_gates_keep_their_names_and_any_may_be_the_top(read):
    source = f"toplevel T; T or G Same; Same and H; G csp A B; H pand A C; {EVENTS}"
    gates = d.subsystems(read(source))
    assert gates.keys() == {"T", "G", "H", "Same"}
    assert fails(gates["G"]) == fails(read(source, top="G")) == chain(1, 2)
    with pytest.raises(d.ModelError, match='has no gate "X"; its own top level is "T"'):
        read(source, top="X")


def test_a_repair_rate(read):
    block = read("toplevel T; T and A B; A lambda=1 repair=4; B lambda=2 repair=0;")
    assert block == d.Component("A", d.Exponential(1), repair=d.Repair(mttr=0.25)) + d.Component("B", d.Exponential(2))


@pytest.mark.parametrize(
    "gates",
    [
        "T pand X A",
        "T por X",
        "T or A; F pdep=0.5 X A",
        "T or A; S seq X A",
        "T sand X A",
        "T and G H; G csp X B; H csp A B C",
        "T or G H; G csp X A; H and A B",
        "T csp A X; F fdep B X",
        "T or G B; G csp X A; F fdep B X",
        "T and G P; G csp X C; H csp A C; P pand H B",
    ],
)
def test_repair_under_a_dynamic_gate_is_refused_by_the_time_of_a_question(read, gates):
    with pytest.raises(d.UnsupportedError, match='"X"'), warnings.catch_warnings(action="ignore"):
        d.unreliability(read(f"toplevel T; {gates}; X lambda=1 repair=4 dorm=0; {EVENTS}"), 1)


def test_a_tree_whose_repair_has_no_meaning_can_be_asked_without_it(read):
    with pytest.warns(d.ModelWarning, match='"X" is repaired.*only without_repair'):
        block = read(f"toplevel T; T sand X B; X lambda=1 repair=4; {EVENTS}")
    assert float(d.unreliability(d.without_repair(block), 1)) == pytest.approx(chain(1, 2))


def test_spare_gates_with_repair_are_pools(read):
    X = d.Component("X", d.Exponential(1), repair=d.Repair(mttr=0.25))
    A, B, C = (d.Component(name, d.Exponential(rate)) for rate, name in enumerate("ABC", 1))
    events = f"X lambda=1 repair=4 dorm=0; {EVENTS}"
    assert read(f"toplevel T; T csp A X; {events}") == d.cold_spare(A, X)
    with pytest.warns(d.ModelWarning, match='under "G", "H" a spare stays in service.*DFTCalc'):
        pool = read(f"toplevel T; T or G H; G csp A X C; H csp B X C; {events}")
    assert pool == d.series(*d.shared_spares([A, B], [X, C], dormancy=0))


def test_a_repaired_trigger_gives_a_warning(read):
    with pytest.warns(d.ModelWarning, match='"X" is repaired under a dependency'):
        assert str(read(f"toplevel A; F fdep X A; X lambda=1 repair=4; {EVENTS}")) == "A * X"


def test_a_dormancy_above_one_is_harmless_on_an_event_that_never_waits(read):
    assert fails(read(f"toplevel T; T csp M B; M lambda=1 dorm=3; {EVENTS}")) == chain(1, 2)


@pytest.mark.parametrize(
    "options",
    [
        {"rules": ()},
        {"kinds": ("or", "and", "wsp", "wsp"), "rules": ("fdep",)},
        {"kinds": (*STATIC, *PRIORITY), "rules": ("fdep", "pdep"), "dead": 0.3},
        {"kinds": STATIC, "rules": ("seq", "mutex"), "dead": 0.3},
        {"size": 2},
    ],
    ids=["gates", "spares", "waves", "constraints", "everything"],
)
def test_random_trees_fail_when_the_player_says(read, options):
    tally = Counter()
    for seed in range(70):
        rng = random.Random(seed)
        tree = random_tree(rng, **{"size": 3} | options)
        with warnings.catch_warnings(record=True) as remarks:
            warnings.simplefilter("always")
            try:
                block = read(tree.text())
            except d.UnsupportedError:
                continue
        if any("what excludes it" in str(remark.message) for remark in remarks):
            continue
        for lives in (tree.lives(rng) for _ in range(4)):
            expected = play(tree, lives)
            assert d.failure_time(block, lives) == expected, (tree.text(), lives)
            tally[expected < math.inf] += 1
    assert tally[True] > 100
    assert tally[False] > 2
