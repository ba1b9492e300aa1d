"""Bounds that are guaranteed to contain the reliability."""

import threading
from contextlib import suppress
from typing import TYPE_CHECKING, Literal

from mpmath import libmp

from drbd_dsl.algebra.graph import Graph, graph_of, listed
from drbd_dsl.algebra.slips import warn_of_slips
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

    from drbd_dsl.derivation.derivation import Derivation

_MAX_BITS = 1 << 15
"""Ten times what 1,000 digits need. Only the cancellation in a Markov chain's closed form comes near it."""
_QUADRATURE_GUARD = 24
"""Bits by which each stretch of an integral aims past the digits, since the widths of thousands may add up."""
_ROUNDING_GUARD = 64
"""Bits past the goal, since each operation widens a ball a little. One more word costs next to nothing."""
_ROUNDED_SPEEDS_GUARD = 96
"""Speeds that are off by a share δ change the outcome with a chance of under δ for each part. This covers 2⁹⁶."""
_MEND = "reliability(block, t) estimates it"
_PRECISION = threading.Lock()
"""python-flint has one precision for the whole process."""


def enclose(block: Block, t: Number, *, digits: int = 15, limits: Limits = DEFAULT_LIMITS) -> tuple[Value, Value]:
    """Bounds that contain the reliability for certain, by ball arithmetic. It needs python-flint.

    It covers static diagrams and networks, all-exponential models, and groups that need one integral, such as a
    spare or an after, over the built-in laws.

    Args:
        block: The model.
        t: The time.
        digits: How close the bounds must be: high − low ≤ low / 10**digits.
        limits: Bounds on the work.

    Returns:
        (low, high), with low ≤ R(t) ≤ high. They print with two more digits, rounded outward.

    Raises:
        UnsupportedError: For a law of your own, nested integrals or repair, or if python-flint is not installed.
        PrecisionError: If the bounds can't be brought that close.

    Example:
        >>> enclose(Component("A", Exponential(1)), 1, digits=8)
        (0.3678794411, 0.3678794412)
    """
    time, digits = checked_time(block, t), checked_digits(digits)
    graph = graph_of(block)
    graph.refuse_repair("enclose")
    warn_of_slips(block, graph)
    try:
        from flint import arb, ctx

        from drbd_dsl.certified.balls import NotAnalytic
        from drbd_dsl.certified.certifier import Certifier
        from drbd_dsl.derivation.expressions import UNIT
    except ImportError:
        raise UnsupportedError(f"enclose needs python-flint; {how_to_install('python-flint', 'enclose')}") from None
    derivation = _derive(graph, limits)
    works = derivation.tails[derivation.program.root].works
    goal = bits_for(digits) + _QUADRATURE_GUARD
    bits, size = goal + _ROUNDING_GUARD, arb(1)  # `size` is our best guess of R, to set the floor by
    while bits <= _MAX_BITS:
        with _PRECISION, ctx.workprec(bits), suppress(NotAnalytic):
            found = Certifier(derivation, goal, size / arb(2) ** goal).value(works, (UNIT, UNIT * time)).real
            if graph.rounded:
                found += arb(0, arb(2) ** (_ROUNDED_SPEEDS_GUARD - IRRATIONAL_BITS))
            if found.is_zero() or (found > 0 and found.rad() * 4 * 10**digits < found):
                return _bound(found, digits + 2, "lower"), _bound(found, digits + 2, "upper")
            if found.is_finite():
                size = found.lower() if found > 0 else min(size, found.abs_upper()) ** 2
        bits, goal = 2 * bits, goal + 16
    raise PrecisionError(f"the bounds stay too far apart for {digits} digits, even with {_MAX_BITS} bits")


def _derive(graph: Graph, limits: Limits) -> "Derivation":
    """Markov chains where they are small enough, and otherwise single integrals."""
    from drbd_dsl.derivation.derivation import Derivation
    from drbd_dsl.engine import Purpose, plan_of

    root = plan_of(graph).module
    _require_covered(graph)
    try:
        derivation = Derivation(root, limits, purpose=Purpose.EXACT)
    except UnsupportedError:  # where a chain is too large, one integral over its modules may do
        derivation = Derivation(root, limits)
    derivation.require_nesting(1, f"enclose certifies only single integrals, but {_MEND}")
    return derivation


def _require_covered(graph: Graph) -> None:
    """Raises `UnsupportedError`, naming the parts, for what can't be computed on balls."""
    from drbd_dsl.certified.balls import is_covered

    def refuse(names: list[str], why: str) -> None:
        if names:
            raise UnsupportedError(f"enclose can't certify {listed(names)}: {why}; {_MEND}")

    own = "a law of your own can't be computed on balls"
    refuse([name for name, part in graph.parts.items() if part.lifetime and not is_covered(part.lifetime)], own)
    for node, term in enumerate(graph.terms):
        if isinstance(term, Standby) and isinstance(term.waiting, DormantLaw):
            names = graph.names(graph.operands[node][1])
            if term.waiting.active:
                refuse(names, "a function given as active= can't be computed on balls")
            if not is_covered(term.waiting.dormant):
                refuse(names, own)
            others = [name for name in names if not isinstance(graph.parts[name].lifetime, Exponential | Weibull)]
            refuse(others, "with dormant= the spare's own life must be Exponential or Weibull")
        elif isinstance(term, Paced) and graph.rounded:
            ageing = [n for n in graph.names(node) if not isinstance(graph.parts[n].lifetime, Exponential | Bernoulli)]
            refuse(ageing, "a load-sharing exponent that gives irrational speeds needs exponential parts")


def _bound(found: "arb", digits: int, side: Literal["lower", "upper"]) -> Value:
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
