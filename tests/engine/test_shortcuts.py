"""Each shortcut has a model on which its step runs, and the answer is the same with it switched off."""

import gc
import random
import sys
from collections.abc import Callable
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

import pytest

import drbd_dsl as d
from drbd_dsl import engine
from drbd_dsl.bdd.orders import ORDERS
from drbd_dsl.shortcuts import Shortcut
from tests.models import EVERYTHING, exponential_or_dead, random_model
from tests.oracles import assert_digits, mp


def every_shortcut():
    """By name. Each is a constant, so it exists once its file is imported."""
    package = Path(d.__file__).parent
    for path in package.rglob("*.py"):
        if "drbd_dsl.shortcuts import" in path.read_text("utf-8"):
            import_module(".".join(path.relative_to(package.parent).with_suffix("").parts))
    return {found.name: found for found in gc.get_objects() if issubclass(type(found), Shortcut)}


SHORTCUTS = every_shortcut()


@contextmanager
def switched_off(*names):
    with ExitStack() as stack:
        for name in names:
            stack.enter_context(SHORTCUTS[name].switched_off())
        yield


def gates_of(occurrence):
    return occurrence.module.gates, [*map(gates_of, occurrence.leaves)]


class Run(NamedTuple):
    value: d.Value
    trace: tuple[str, object]
    """The method, with its solvers, states, nodes and bits, and the gates of the plan."""
    calls: set[str]
    """The names of the functions that were called."""


class Case(NamedTuple):
    """A question that takes a shortcut. `step` names a function that only one of the two ways calls.

    Without one, the shortcut must show in the `Run.trace`. `others` are off all along, or they would get in first.
    """

    block: d.Block
    step: str = ""
    others: tuple[str, ...] = ()
    digits: int = 8
    ask: Callable[..., d.Value] = lambda block, digits: d.unreliability(block, "0.8", digits=digits)

    def run(self, *off):
        calls, before = set(), sys.getprofile()
        engine.forget_diagrams()
        with switched_off(*self.others, *off):
            sys.setprofile((lambda frame, *_: calls.add(frame.f_code.co_name)) if self.step else before)
            try:
                value = self.ask(self.block, digits=self.digits)
            finally:
                sys.setprofile(before)
            return Run(value, () if self.step else (value.method, gates_of(engine.plan_for(self.block))), calls)


def like(prefix, count, law=None):
    return [d.Component(f"{prefix}{n}", law or d.Exponential(1)) for n in range(count)]


def wearing(*scales):
    return [d.Component(f"w{n}", d.Weibull(shape=2, scale=scale)) for n, scale in enumerate(scales)]


def pool(parts, mains=2):
    return d.shared_spares(parts[:mains], parts[mains:], dormancy="0.5")


def simplified_by(name, block):
    """A small module is left to the passes, and to no other that would do the same work."""
    passes = {"fold constants", "coalesce gates", "absorb operands", "merge common operands", "factor out operands"}
    return {name: Case(block, others=("small modules stay as written", *(passes - {name})))}


def dearest_cut_set(block, digits):
    return next(iter(d.cut_sets(block).by_probability(1, digits=digits))).probability


A, B, C, D = wearing(1, 2, 3, 4)
X, Y, Z = like("e", 3)
F, G = like("f", 2, d.Exponential(2))
SLOTS = pool(like("p", 7), mains=4)
ERLANGS = d.warm_spare(*like("erlang", 2, d.Gamma(shape=2, scale=1)), dormancy="0.5")
SEQUENCE = d.warm_spare(*wearing(1, 1, 1), dormancy="0.2")
VOTERS = like("v", 40, d.Bernoulli("0.4"))
TWO_VOTES = d.k_of_n(15, *VOTERS[:30]) * d.k_of_n(15, *VOTERS[10:])
ORDERED_VOTE = d.k_of_n(2, *like("v", 4)) * d.k_of_n(2, X, *like("v", 4)) >> X
DISKS = d.k_of_n(3, *d.copies(5, "disk", d.Component("d", d.Exponential("0.01"), repair=d.Repair(mttr=1))))
CREWED = d.parallel(*(d.Component(n, d.Exponential(1), repair=d.Repair(mttr=1, crew=d.Crew("fitter"))) for n in "ab"))
LIKE_PARTS, SMALL, TABLED = "Markov chain of like parts", "small Markov chain", "tables of a sequence or a series"

CASES = {
    "pools without ties": Case(SLOTS[0] >> SLOTS[1], "_may_tie"),
    "independent modules": Case((A + B) * (C + D)),
    "sums of rates": Case(X * Y * Z),
    "small modules stay as written": Case((A + B) * (A + C)),
    **simplified_by("fold constants", (A + B + d.NEVER) * (A + C)),
    **simplified_by("coalesce gates", d.k_of_n(1, d.k_of_n(1, A, B, X), B, C) * (A + D)),
    **simplified_by("absorb operands", A * (B + A * C)),
    **simplified_by("merge common operands", d.k_of_n(1, C, A, B) * d.k_of_n(1, D, B, A)),
    **simplified_by("factor out operands", (A + B) * (A + C)),
    "direct diagrams": Case(d.k_of_n(2, A, B, C), "vote"),
    "truth tables": Case(d.k_of_n(2, A, B, C) * (A + D), "from_truth_table"),
    "diagrams on arrays": Case(TWO_VOTES, "_in_bulk"),
    "static cut sets by modules": Case((A + B) * (A + C), "static_solutions", ask=dearest_cut_set),
    "like units under repair": Case(
        d.cold_spare(*d.copies(3, "unit", d.Component("u", d.Exponential(1), repair=d.Repair(mttr=1))))
    ),
    "phases without orders": Case(d.mission(d.Phase("0.3", A + B, speeds={A: 2}), d.Phase(1, A * B))),
    "loose parts join a group with many roots": Case(
        d.k_of_n(2, *(slot + [X, Y][n % 2] * Z for n, slot in enumerate(pool(like("p", 9), mains=8))))
    ),
    "symmetry": Case(ORDERED_VOTE, others=("no search for symmetry in small chains",)),
    "no search for symmetry in small chains": Case(ORDERED_VOTE),
    "uniformisation": Case(X >> Y, "_by_steps"),
    "squaring": Case(DISKS, "_normalised", ask=lambda block, digits: d.reliability(block, 10**5, digits=digits)),
    "the product form of crews": Case(CREWED, ask=lambda block, digits: d.availability(block, "inf", digits=digits)),
    "all the levels of a flow in one pass": Case(
        d.meets(d.rated(A * C, 1) + d.rated(B * C, 2), 1),
        ask=lambda block, digits: d.capacity_distribution(block.flow, 1, digits=digits)[2],
    ),
    "like units of a flow are counted": Case(d.meets(sum(d.rated(slot, 2) for slot in SLOTS), 3)),
    "hardware floats": Case(A + B),
    "direct means": Case(d.warm_spare(X, Y, Z, dormancy="0.5"), "mean_time_in", ask=d.mttf),
    "tables": Case(d.warm_spare(A, B, C, D, dormancy="0.2"), "_tabulate", (TABLED,), digits=3),
    "tables in doubles": Case(SEQUENCE, "_two_product", digits=4),
    "tables in double-doubles": Case(SEQUENCE, "_two_product", ("tables in doubles",), digits=2),
    LIKE_PARTS: Case(d.k_of_n(2, *SLOTS)),
    "transition system of the same shape": Case((X >> Y) + (F >> G), "new_rate"),
    "one backward pass for all the parts": Case(
        d.series(*SLOTS), "mean_rewards", ask=lambda block, digits: d.importance(block, 1, digits=digits)["p5"]
    ),
    "one integral for the means of all the parts": Case(
        X + F,
        "over_times",
        ask=lambda block, digits: d.importance(block, 1, of=d.mean_unavailability, digits=digits)[X.name],
    ),
    SMALL: Case(ERLANGS),
    TABLED: Case(SEQUENCE, digits=4),
    "tables of a pool under gates": Case(d.parallel(*pool(wearing(1, 1, 1, 1, 1))), digits=2),
    "tables of a pool with an odd spare": Case(d.series(*pool(wearing(1, 1, 1, 1, 2))), digits=2),
    "tables of three unlike spares": Case(d.series(*pool(wearing(1, 1, 1, 2, 3))), digits=2),
    "tables of pools with a shared cause": Case(d.switched_spare(A, B, C, D, switch=X, dormancy=0), digits=2),
    "tables of a shared load": Case(d.load_sharing(*wearing(1, 1, 1)), digits=4),
    "single integral over modules": Case(ERLANGS >> X, others=(SMALL,)),
    "running integrals": Case(D >> (C >> (B >> A))),
}
GENERAL = {"Markov chain": X >> Y, "nested integrals": A >> B}
"""The strategies that no other stands in for."""
IN_TESTS_OF_MARKOV = {"iteration for the long run"}
"""Only a large chain gets there, so tests/markov takes the other method away."""


def test_every_shortcut_has_a_case():
    assert {*CASES, *GENERAL, *IN_TESTS_OF_MARKOV, *(order.name for order in ORDERS)} == set(SHORTCUTS)


@pytest.mark.parametrize("name", CASES)
def test_switched_off(name):
    case = CASES[name]
    on, off = case.run(), case.run(name)
    if case.step:
        assert case.step in on.calls ^ off.calls
    else:
        assert on.trace != off.trace
    assert_agree(on.value, off.value)
    assert on.value not in (0, 1)


def assert_agree(one, other):
    assert abs(mp.mpf(one) - other) <= mp.mpf(one.error) + other.error


@pytest.mark.parametrize("name", GENERAL)
def test_without_a_general_strategy_its_groups_are_refused(name):
    assert d.reliability(GENERAL[name], 1) < 1
    with switched_off(name), pytest.raises(d.UnsupportedError, match="switched off"):
        d.reliability(GENERAL[name], 1)


@pytest.mark.parametrize("order", ORDERS, ids=lambda order: order.name)
def test_each_order_of_a_diagram_alone(order):
    case = Case((A + B) * (B + C) * (C + D), order.arrange.__name__)
    alone, without = case.run(*(other.name for other in ORDERS if other is not order)), case.run(order.name)
    assert case.step in alone.calls - without.calls
    assert_agree(alone.value, without.value)


@pytest.mark.parametrize("name", ["independent modules", "hardware floats", "no search for symmetry in small chains"])
def test_random_models_switched_off(name):
    blocks = [random_model(random.Random(seed), exponential_or_dead, EVERYTHING, 4, 6) for seed in range(20)]
    runs = [(Case(block).run(), Case(block).run(name)) for block in blocks]
    assert any(on.trace != off.trace for on, off in runs)
    for on, off in runs:
        assert_agree(on.value, off.value)


def test_cold_spares_add_their_means():
    block = d.cold_spare(A, B * C)
    integrated, added = d.mttf(block + d.ALWAYS, digits=10), d.mttf(block, digits=30)
    assert "quadrature over the order" in integrated.method
    assert "quadrature over the order" not in added.method
    assert_digits(integrated, added)
