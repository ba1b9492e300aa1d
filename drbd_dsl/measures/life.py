"""How long a system lasts."""

import math
from fractions import Fraction
from typing import TYPE_CHECKING

from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block, Spared
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError
from drbd_dsl.measures.questions import checked_time, solver_for
from drbd_dsl.numerics.exact import Number, fraction_of, proportion, text
from drbd_dsl.numerics.value import Value

if TYPE_CHECKING:
    from drbd_dsl.engine.precision import Solver
    from drbd_dsl.numerics.approx import Approx

_HALF = math.log10(2)
"""The extra digits that halve an error."""


def mttf(block: Block, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The mean time to failure. It is infinite if the system has any chance of never failing."""
    from drbd_dsl.measures.endings import may_last, mean
    from drbd_dsl.numerics.approx import INFINITY, ZERO

    graph_of(block).require_lifetimes()
    total, method, pending = ZERO, "", [block]
    while pending:
        piece = pending.pop()
        if isinstance(piece, Spared) and len(piece.mains) == 1 and not piece.waiting:
            pending += (*piece.mains, *piece.spares)  # cold spares add their lives
            continue
        solver = solver_for(piece, digits, limits)
        if may_last(piece, solver):
            return INFINITY.as_value(solver.digits, "the system may never fail")
        found, method = mean(solver)
        total += found
    return total.as_value(solver.digits, f"the integral of the reliability; {method}")


def exact_mttf(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> Fraction | float:
    """The mean time to failure as a `Fraction`, or `math.inf`. Parts may be exponential, Erlang or Bernoulli."""
    from drbd_dsl.symbolic.exponentials import terms_of

    terms = terms_of(block, limits, "mttf(block) gives the mean in digits")
    if any(not rate for _, _, rate in terms):
        return math.inf
    total = sum((mpq(c) * math.factorial(k) / mpq(rate) ** (k + 1) for c, k, rate in terms), mpq(0))
    return fraction_of(total)


def time_to_reliability(block: Block, target: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The first time at which the reliability is `target` or less: 0.9 gives the B10 life. It may be infinite."""
    from drbd_dsl.measures.crossing import Crossing

    solver, level = solver_for(block, digits, limits), proportion(target, "the target reliability")
    if not 0 < level < 1:
        raise ModelError(f"the target reliability is {text(level)}; give one between 0 and 1, as 0.9 for B10 life")
    crossing = Crossing(solver, mpq(level))
    found = crossing.find()
    return found.as_value(solver.digits, f"a bracketed root of the reliability; {crossing.method}")


def density(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """−dR/dt, just after t. Jumps of the reliability, as a `Fixed` life makes, are no part of it."""
    from drbd_dsl.engine.tails import density_at

    time, solver = checked_time(block, t), solver_for(block, digits, limits)
    found, method = density_at(solver, time, solver.digits)
    return found.as_value(solver.digits, method)


def hazard(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> Value:
    """The failure rate at t of a system that still works: the density over the reliability."""
    from drbd_dsl.engine.tails import density_at

    time, solver = checked_time(block, t), solver_for(block, digits, limits)
    alive, _ = _alive(solver, time)
    found, method = density_at(solver, time, solver.digits + _HALF)
    return (found / alive).as_value(solver.digits, method)


def conditional_reliability(
    block: Block, t: Number, *, age: Number, digits: int = 15, limits: Limits = DEFAULT_LIMITS
) -> Value:
    """The chance of working for a further t, given that the system works at `age`: R(age + t) / R(age)."""
    more, start = checked_time(block, t), checked_time(block, age, "the age")
    solver = solver_for(block, digits, limits)
    (alive, _), (later, method) = _alive(solver, start), _alive(solver, start + more, surely=False)
    return (later / alive).as_value(solver.digits, method)


def _alive(solver: "Solver", time: mpq, *, surely: bool = True) -> "tuple[Approx, str]":
    from drbd_dsl.bdd.diagram import WORKS
    from drbd_dsl.engine.tails import tails_at

    answers = tails_at(solver, time, WORKS, solver.digits + _HALF)[0]
    if surely and not answers.values[0]:
        shown = text(fraction_of(time))
        raise ModelError(f"the system has failed for certain by {shown}; give a time at which it may still work")
    return answers.approx(0), answers.method
