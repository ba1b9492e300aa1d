"""Every public question either accounts for repair, or refuses and says how to ask without it.

The questions are found by their signatures, so a new one is held to this as soon as it is public.
"""

import inspect
from contextlib import suppress

import numpy as np
import pytest
from matplotlib.figure import Figure

import drbd_dsl as d
from drbd_dsl import proof
from tests.repair.oracles import close, mp, proof_tested, repaired

NOT_QUESTIONS = {
    *("components", "copies", "named", "paced", "substitute", "subsystem", "subsystems", "without_repair"),
    *("parameters", "rated"),
    *("diagram", "latex", "report", "save"),  # these show or write the repair, and have tests of their own for that
}
ON_STRUCTURE = {"cut_sets", "path_sets", "single_points_of_failure"}
"""Which parts must be down together is the same with repair as without."""
ONLY_WITH_REPAIR = {"mean_up_time", "mean_down_time"}
RATE = d.Parameter("rate", 1, uncertainty=d.Uniform(low="0.5", high=2))
ARGUMENTS = {"parameter": RATE, "t": 2, "times": [1, 2], "age": 1, "target": "0.5", "n": 500, "seed": 1}

PUMP, OTHER = repaired("pump", d.Exponential(RATE), "0.5"), d.Component("other", d.Exponential(2))
PAIR = d.named("pair", PUMP + repaired("second", 2, 1))
STANDBY = d.named("pair", d.cold_spare(PUMP, repaired("second", 2, 1)))
CREWED = d.named(
    "pair",
    d.parallel(
        *(
            d.Component(n, d.Exponential(RATE), repair=d.Repair(mttr=1, crew=d.Crew("one")))
            for n in ("pump", "second", "third")
        )
    ),
)


def takes_a_model(thing):
    return inspect.isfunction(thing) and next(iter(inspect.signature(thing).parameters)) in ("block", "designs")


QUESTIONS = sorted({name for name in d.__all__ if takes_a_model(getattr(d, name))} - NOT_QUESTIONS)


def ask(name, block, **options):
    """The answer to a question, as text."""
    parameters = inspect.signature(getattr(d, name)).parameters
    arguments = {key: value for key, value in ARGUMENTS.items() if key in parameters} | options
    if name == "failure_time":
        arguments["times"] = dict.fromkeys(d.components(block), 1)
    if name == "failure_by_phase":
        block = d.mission(d.Phase(2, block))
    if "ax" in parameters:
        ax = Figure().subplots()
        getattr(d, name)(block, ax=ax, **arguments)
        return str([*(np.round(line.get_ydata(), 6) for line in ax.lines), *(bar.get_width() for bar in ax.patches)])
    found = getattr(d, name)(block, **arguments)
    if isinstance(found, d.Uncertainty):
        return str(found.mean)
    if isinstance(found, d.Simulation):
        return str(found.reliability(2))
    return str(list(found) if isinstance(found, d.Family) else found)


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name not in ONLY_WITH_REPAIR])
def test_repair_changes_the_answer_or_is_refused(name):
    plain = ask(name, d.without_repair(PAIR))
    try:
        found = ask(name, PAIR)
    except d.UnsupportedError as error:
        found = str(error)
        assert '"pump"' in found
        assert "without_repair(block)" in found
        assert "this question" not in found
    assert (found == plain) == (name in ON_STRUCTURE)


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name != "simulate"])
def test_repair_inside_an_order_is_refused(name):
    with pytest.raises(d.UnsupportedError, match=r'"pump".*without_repair\(block\)'):
        ask(name, d.named("all", OTHER >> PUMP))


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name not in ON_STRUCTURE])
def test_dependence_under_repair_changes_the_answer_or_is_refused(name):
    alone = d.named(
        "pair",
        d.parallel(
            *(d.Component(n, d.Exponential(RATE), repair=d.Repair(mttr=1)) for n in ("pump", "second", "third"))
        ),
    )
    # Neither depends on how fast a spare ages: the one sets each part up or down, and the other starts with both down.
    standby = [] if name in ("importance", "mean_down_time") else [(STANDBY, PAIR)]
    for dependent, independent in (*standby, (CREWED, alone)):
        with suppress(d.UnsupportedError):
            assert ask(name, dependent) != ask(name, independent)


@pytest.mark.parametrize(
    "name", [name for name in QUESTIONS if "backend" in inspect.signature(getattr(d, name)).parameters]
)
def test_the_mpmath_backend_refuses(name):
    with pytest.raises(d.UnsupportedError, match=r'mpmath.*"pump".*without_repair\(block\)'):
        ask(name, PAIR, backend="mpmath")


def test_equal_static_terms_give_equal_numbers():
    a, b, c = PUMP, repaired("b", 2, 1), repaired("c", 3, 2)
    forms = [d.k_of_n(2, a, b, c), a * b + c * (a + b), (a + b) * (a + c) * (b + c) * (a + b + c)]
    forms.append(proof.simp(forms[-1]).rhs)
    for question in (d.availability, d.failure_frequency, d.reliability):
        first, *others = (question(form, 2, digits=20) for form in forms)
        assert all(close(other, mp.mpf(first), 19) for other in others)


def test_a_common_cause_is_tested_with_its_parts():
    pair = d.parallel(*d.common_cause(proof_tested("a", 1, 2), proof_tested("b", 1, 2), beta="0.25"))
    assert close(d.availability(pair, 5), mp.exp(-0.25) * (1 - mp.expm1(-0.75) ** 2), 15)


def test_importance_weighs_unavailability():
    pump_down, second_down = -mp.expm1(-6) / 3, -2 * mp.expm1(-6) / 3
    found = d.importance(PAIR, 2)
    assert close(found["pump"], second_down, 15)
    assert close(found["second"], pump_down, 15)
    assert close(d.importance(PAIR, float("inf"))["pump"], mp.mpf(2) / 3, 15)
    worn = repaired("worn", d.Gamma(shape="2.5", scale=1), 1)
    found = d.importance(PUMP + worn, 2, digits=10)
    assert close(found["pump"], mp.mpf(d.unavailability(worn, 2, digits=11)), 10)
