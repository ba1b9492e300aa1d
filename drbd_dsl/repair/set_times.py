"""Failures that come at a set time with a chance above 0. No density holds them, so a count must add them or refuse."""

from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.algebra.terms import Component, Timed
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.maintenance import ProofTest, Repair
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.replaced import first_replacement
from drbd_dsl.repair.structure import is_static, is_unchanging


def refuse_failures_after_tests(graph: Graph) -> None:
    """Raises `UnsupportedError` if a proof-tested part has a fixed life, or may be dead on arrival."""
    laws = {n: as_new(p.lifetime) for n, p in graph.parts.items() if p.lifetime and isinstance(p.repair, ProofTest)}
    jumping = [name for name, law in laws.items() if isinstance(law, Fixed) or law._traits().dead_at_start]
    if jumping := [name for name in jumping if not is_unchanging(laws[name])]:
        raise UnsupportedError(
            f"{listed(jumping)} may fail at a set time after a test, which no frequency counts; ask for "
            "mean_unavailability, or give it a law with a density"
        )


def refuse_missions(graph: Graph) -> None:
    """Raises `UnsupportedError` if the model holds a mission and a repaired part."""
    if graph.repaired and any(isinstance(term, Timed) for term in graph.terms):
        raise UnsupportedError(
            "a mission may fail as a phase begins, which is not counted beside the repair of "
            f"{listed(graph.repaired)}; ask for its unreliability, or use simulate"
        )


def set_times(graph: Graph, start: mpq, end: mpq) -> list[mpq]:
    """The ends of first fixed lives and the first planned stops, after `start` and up to `end`.

    At each, the jump of the unavailability is the chance of a system failure. That needs a model in which no part is
    restored at the same instant, and no spare moves the instant: others raise `UnsupportedError`.
    """
    found: dict[mpq, str] = {}
    for name, part in graph.parts.items():
        if isinstance(part.lifetime, Fixed):
            found[mpq(part.lifetime.time)] = name
        if part.lifetime and isinstance(part.repair, Repair) and part.repair.replacement_time:
            found[mpq(first_replacement(part.lifetime, part.repair) or 0)] = name
    for time, name in found.items():
        is_blurred = not is_static(graph) and isinstance(graph.parts[name].lifetime, Fixed)
        if is_blurred or (
            start < time <= end and any(_may_restore(p, fraction_of(time)) for p in graph.parts.values())
        ):
            raise UnsupportedError(
                f'"{name}" goes down at a set time, which is not counted beside spares, orders or shared loads, nor '
                "if a part may be restored at that very time; move the time a little, or use simulate"
            )
    return sorted(time for time in found if start < time <= end)


def _may_restore(part: Component, time: Fraction) -> bool:
    """By a test that mends at once, or by fixed repairs of a part that may be dead from the start."""
    if isinstance(repair := part.repair, ProofTest):
        return not repair.mttr and time >= repair.first and not (time - repair.first) % repair.interval
    is_due = repair is not None and isinstance(repair.time, Fixed) and not time % repair.time.time
    return is_due and part.lifetime is not None and part.lifetime._traits().dead_at_start
