"""The questions that the backend answers: a tail at one time, and the mean life."""

from contextlib import suppress
from functools import cache

import attrs
from gmpy2 import mpq
from mpmath import mpf

from drbd_dsl import engine
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.terms import Block
from drbd_dsl.algebra.waiting import ASSUMED_OF_ACTIVE
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.expressions import Expression
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import PrecisionError, UnsupportedError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.mpmath_backend.arithmetic import WithError, own_context
from drbd_dsl.mpmath_backend.digits import first_settings, one_pass, settle
from drbd_dsl.mpmath_backend.evaluator import FormulaProblem, MpmathEvaluator
from drbd_dsl.mpmath_backend.horizon import horizon_of
from drbd_dsl.mpmath_backend.nesting import Nesting
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.value import Value, from_mpf, make_value

_FEW_STATES = 200
"""A group of exponential parts that has more is left to its Markov chain, without a look at its integrals."""
_HORIZON_MARGIN = 6
"""Bits by which each stretch of the tail that is left out is below the tolerance."""
_OTHER_BACKEND = 'backend="panels" goes further'


def tail(plan: engine.Occurrence, time: mpq, end: int, digits: int, limits: Limits) -> Value:
    """The chance of `end`, which is WORKS or FAILS, at a time. It is exactly 1 if the other end can't happen."""
    derivation = _derived(plan, limits)
    problem, tails = _problem(derivation, digits, limits), derivation.tails[plan.module]
    found, method = settle(problem, lambda evaluator: evaluator.at(tails[end], time))
    if found.error >= 1 - found.value:
        found = WithError(own_context().one, 0 if _is_zero(problem, tails[1 - end], time) else 2 * found.error)
    return as_value(found, digits, method + _assumptions(derivation))


def mean_life(block: Block, digits: int, limits: Limits) -> tuple[Approx, str]:
    """∫ R(t) dt for a model that fails for certain, and how it was computed."""
    graph = graph_of(block)
    graph.refuse_repair('backend="mpmath"')
    plan = engine.plan_of(graph)
    derivation = Derivation(plan.module, limits)
    works, nested = derivation.tails[plan.module].works, derivation.nesting(plan.module) > 0
    problem = _problem(derivation, digits, limits, outer=1)

    horizon = cache(lambda bits: horizon_of(problem, works, bits + _HORIZON_MARGIN))

    def integral(evaluator: MpmathEvaluator) -> WithError:
        def reliability(time: mpq, harmless: mpf) -> WithError:
            return evaluator.at(works, time, harmless)

        integrator, breakpoints = evaluator.integrator, evaluator.breakpoints.in_time(works)
        end, beyond = horizon(integrator.settings.bits)
        evaluator.expect_times_up_to(end)
        found = integrator.integrate(reliability, mpq(0), end, breakpoints, beyond, nested=nested)
        return WithError(found.value, found.error + beyond)

    found, method = settle(problem, integral)
    return Approx(from_mpf(found.value), from_mpf(own_context().mpf(found.error))), method + _assumptions(derivation)


def as_value(found: WithError, digits: int, method: str) -> Value:
    error = from_mpf(own_context().mpf(found.error))
    return make_value(from_mpf(found.value), digits=digits, error=error, method=method)


def _problem(derivation: Derivation, digits: int, limits: Limits, outer: int = 0) -> FormulaProblem:
    """Raises `UnsupportedError`, naming the parts, if the integrals nest too deep inside `outer` more."""
    nesting = Nesting(derivation, outer)
    nesting.require(digits, _OTHER_BACKEND)
    if limits.dimensions is not None:
        derivation.require_nesting(limits.dimensions, f"Limits.dimensions allows {limits.dimensions}")
    return FormulaProblem(derivation, nesting, digits)


def _derived(plan: engine.Occurrence, limits: Limits) -> Derivation:
    """Even exponential parts are integrated, as a second opinion on their chains, unless the integrals would nest."""
    with_chains = Derivation(plan.module, limits)
    if with_chains.program.markov and limits.dimensions != 0:
        with suppress(UnsupportedError):
            few = attrs.evolve(limits, states=min(limits.states, _FEW_STATES))
            without = Derivation(plan.module, few, engine.Purpose.INTEGRALS)
            if without.nesting(plan.module) <= 1:
                return without
    return with_chains


def _is_zero(problem: FormulaProblem, chance: Expression, time: mpq) -> bool:
    """Whether every term is exactly 0. If one isn't, a floor of 1 stops its integrals at once."""
    with suppress(PrecisionError):
        found = one_pass(problem, lambda evaluator: evaluator.at(chance, time, evaluator.mp.one), first_settings(1))
        return found.result.is_zero
    return False


def _assumptions(derivation: Derivation) -> str:
    remainders = (module.remainder for module in derivation.program.order if module.remainder)
    if all(isinstance(remainder.then, Lifetime) for remainder in remainders):
        return ""
    return f", {ASSUMED_OF_ACTIVE}"
