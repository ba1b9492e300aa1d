"""Bounds that are guaranteed to contain the reliability."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING

from mpmath import libmp

from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.terms import Block, DormantLaw, Paced, Standby
from drbd_dsl.arguments import checked_digits, checked_time
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import PrecisionError, UnsupportedError, how_to_install
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Weibull
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import IRRATIONAL_BITS, Number
from drbd_dsl.numerics.value import Value, _assemble

if TYPE_CHECKING:
    from flint import arb

    from drbd_dsl.symbolic.derivation import Derivation

_MAX_BITS = 1 << 15
_MEND = "reliability(block, t) estimates it"
_PRECISION = threading.Lock()
"""python-flint has one precision for the whole process."""


def enclose(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> tuple[Value, Value]:
    """(low, high) with low ≤ R(t) ≤ high for certain, and high − low ≤ low / 10**digits. They print rounded outward.

    It covers static diagrams, all-exponential models, and groups that need one integral, such as a spare or an
    after, over the built-in laws. Anything else raises `UnsupportedError`. It needs python-flint.
    """
    time, digits = checked_time(block, t), checked_digits(digits)
    graph = graph_of(block, almost_surely=True)
    try:
        from flint import arb, ctx

        from drbd_dsl.certified.balls import NotAnalytic
        from drbd_dsl.certified.certified import Certifier
        from drbd_dsl.symbolic.expressions import UNIT
    except ImportError:
        raise UnsupportedError(f"enclose needs python-flint; {how_to_install('python-flint', 'enclose')}") from None
    derivation = _derive(graph, limits)
    works = derivation.tails[derivation.program.root][0]
    goal = bits_for(digits) + 24
    bits, size = goal + 64, arb(1)
    while bits <= _MAX_BITS:
        with _PRECISION, ctx.workprec(bits), suppress(NotAnalytic):
            found = Certifier(derivation, goal, size / arb(2) ** goal).value(works, (UNIT, UNIT * time)).real
            if graph.rounded:
                # Speeds that are off by a share δ change the outcome with a chance of under δ for each part.
                found += arb(0, arb(2) ** (96 - IRRATIONAL_BITS))
            if found.is_zero() or (found > 0 and found.rad() * 4 * 10**digits < found):
                return _bound(found, digits + 2, "lower"), _bound(found, digits + 2, "upper")
            if found.is_finite():
                size = found.lower() if found > 0 else min(size, found.abs_upper()) ** 2
        bits, goal = 2 * bits, goal + 16
    raise PrecisionError(f"the bounds stay too far apart for {digits} digits, even with {_MAX_BITS} bits")


def _derive(graph: Graph, limits: Limits) -> "Derivation":
    from drbd_dsl.engine import (
        Purpose,
        plan_of,
    )
    from drbd_dsl.symbolic.derivation import Derivation

    root = plan_of(graph).module
    _require_covered(graph)
    try:
        derivation = Derivation(root, limits, purpose=Purpose.EXACT)
    except UnsupportedError:  # where a chain is too large, one integral over its modules may do
        derivation = Derivation(root, limits)
    derivation.require_nesting(1, f"enclose certifies only single integrals, but {_MEND}")
    return derivation


def _require_covered(graph: Graph) -> None:
    from drbd_dsl.certified.balls import is_covered

    def refuse(names: list[str], why: str) -> None:
        if names:
            raise UnsupportedError(f"enclose can't certify {listed(names)}: {why}; {_MEND}")

    own = "a law of your own can't be computed on balls"
    refuse([name for name, part in graph.parts.items() if part.lifetime and not is_covered(part.lifetime)], own)
    for node, term in enumerate(graph.terms):
        if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw):
            names = graph.names(graph.operands[node][1])
            refuse(names * bool(term.waiting.active), "a function given as active= can't be computed on balls")
            refuse(names * (not is_covered(term.waiting.dormant)), own)
            others = [name for name in names if not isinstance(graph.parts[name].lifetime, Exponential | Weibull)]
            refuse(others, "with dormant= the spare's own life must be Exponential or Weibull")
        elif isinstance(term, Paced) and graph.rounded:
            ageing = [n for n in graph.names(node) if not isinstance(graph.parts[n].lifetime, Exponential | Bernoulli)]
            refuse(ageing, "a load-sharing exponent that gives irrational speeds needs exponential parts")


def _bound(found: "arb", digits: int, side: str) -> Value:
    """One end of a ball, moved outward to a short decimal so that it is still a bound when printed."""
    from flint import arb, ctx

    edge, outward = (arb.lower, arb.floor) if side == "lower" else (arb.upper, arb.ceil)
    end = min(edge(found), arb(1))
    if end != 0 and end != 1:
        with ctx.extraprec(2 * end.man_exp()[1].bit_length()):
            unit = arb(10) ** ((end.log() / arb.const_log10()).upper().floor().fmpz() + 1 - digits)
            end = min(edge(outward(edge(end / unit)) * unit), arb(1))
    error = (found.rad() + abs(end - found.mid())).upper()
    raw = [libmp.from_man_exp(*map(int, number.man_exp())) for number in (end, error)]
    return _assemble(raw[0], digits, raw[1], f"certified {side} bound, by ball arithmetic")
