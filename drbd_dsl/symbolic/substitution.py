"""Put actual laws into a generic formula, and have the mpmath backend integrate it as it stands."""

import math
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, graph_of
from drbd_dsl.algebra.terms import Block, Component, DormantLaw, Standby
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.arguments import checked_digits
from drbd_dsl.derivation.expressions import Combination
from drbd_dsl.engine import NEVER_FAILS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import ModelError, PrecisionError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.mpmath_backend.arithmetic import WithError, own_context
from drbd_dsl.mpmath_backend.digits import first_settings, one_pass, settle
from drbd_dsl.mpmath_backend.evaluator import FormulaProblem, MpmathEvaluator
from drbd_dsl.mpmath_backend.nesting import Nesting
from drbd_dsl.mpmath_backend.questions import as_value
from drbd_dsl.numerics.value import Value
from drbd_dsl.symbolic.generic import GenericDerivation
from drbd_dsl.symbolic.stand_ins import StandIn, Unknown, stand_in

_MEND = "reliability(block, t) computes it another way"
_MAX_ZEROS, _MAX_ZEROS_OF_INTEGRALS = 20_000, 2000
"""The most digits to let cancel. Either takes about a minute."""


def evaluate(derivation: GenericDerivation, block: Block, t: Fraction, digits: int, limits: Limits) -> Value:
    """The value of a formula for the laws of `block`, which has the same structure as the formula's model."""
    laws = _actual_laws(graph_of(block))
    _require_hypotheses(derivation, laws)
    nesting = Nesting(derivation)
    nesting.require(checked_digits(digits), _MEND)
    problem = FormulaProblem(
        derivation, nesting, digits, lambda law: laws[law.name, law.waiting] if isinstance(law, StandIn) else law
    )

    def compute(evaluator: MpmathEvaluator) -> WithError:
        return evaluator.at(derivation.top, mpq(t))

    # The paper's forms subtract from 1. So a result costs a digit for each leading zero, and they can never show a 0.
    expected = reliability(block, t, digits=digits, backend="panels", limits=limits)
    if expected:
        zeros = _leading_zeros(derivation, expected)
        nesting.require(digits + zeros, _MEND)
        found, method = settle(problem, compute, zeros)
    else:
        found, method = one_pass(problem, compute, first_settings(digits))
    if abs(found.value - expected) > 2 * (found.error + expected.error) + abs(found.value) / 10**digits:
        raise PrecisionError(f"the formula gives {float(found.value):g}, which is not {expected}; {_MEND}")
    if not expected:
        return expected
    return as_value(found, digits, f"the generic formula by {method}, confirmed by reliability")


def _leading_zeros(derivation: GenericDerivation, value: Value) -> int:
    """Those that may cost digits. Raises `PrecisionError` if they are too many."""
    if not any(
        isinstance(node, Combination) and node.operator == "-" for node in postorder([derivation.top], derivation.uses)
    ):
        return 0
    zeros = max(0, int(-own_context().mag(value) * math.log10(2)))
    if zeros > (_MAX_ZEROS_OF_INTEGRALS if derivation.integrated else _MAX_ZEROS):
        raise PrecisionError(f"the formula subtracts from 1, and {zeros:,} digits would cancel; {_MEND}")
    return zeros


def _actual_laws(graph: Graph) -> dict[tuple[str, bool], Lifetime]:
    """By the name of the part, and whether it is the law of its wait."""
    graph.require_lifetimes()
    laws = {(name, False): part.lifetime or NEVER_FAILS for name, part in graph.parts.items()}
    for term in graph.terms:
        if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw) and isinstance(term.spare, Component):
            laws[term.spare.name, True] = term.waiting.dormant
    return laws


def _require_hypotheses(derivation: GenericDerivation, laws: dict[tuple[str, bool], Lifetime]) -> None:
    """A formula that allows for a life of 0 also holds for a law that gives it no chance."""
    for assumed in derivation.assumed():
        law = laws[assumed.name, assumed.waiting]
        weaker = (
            Unknown(assumed.name, assumed.waiting, dead_at_start=False) if isinstance(assumed, Unknown) else assumed
        )
        if stand_in(law, assumed.name, assumed.waiting) not in (assumed, weaker):
            raise ModelError(
                f'{law!r} for "{assumed.name}" breaks a hypothesis of this formula, as it changes which failures may '
                "tie; give the lifetimes first, as in formula(substitute(block, lifetimes))"
            )
