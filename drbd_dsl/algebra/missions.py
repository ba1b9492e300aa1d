"""Missions: a system that is needed in different ways, one phase after another."""

from fractions import Fraction

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.parameters import at_values
from drbd_dsl.algebra.phasing import as_windows
from drbd_dsl.algebra.structures import part_names, series
from drbd_dsl.algebra.terms import Block, Mission, Operation, Operator, Phase, Term, fold, rebuild, walk
from drbd_dsl.errors import KindError, ModelError, UnsupportedError


def mission(*phases: Phase) -> Block:
    """A block that fails at the first instant at which the block of the current phase is down.

    At a boundary both blocks count, so the reliability may jump there. Parts are shared between phases, and age in
    all of them. A mission that outlasts its last phase never fails, and one that has failed is not repaired.

    Args:
        *phases: The phases in order, the first from time 0.

    Returns:
        The mission.

    Raises:
        ModelError: If there is no phase, two have one name, a speed is for a part that isn't in the mission, or a
            part has two speeds in one phase.
        UnsupportedError: If a spare or a unit of a shared load has other speeds than the rest of its group.

    Example:
        >>> A, B = variables("A B")
        >>> flight = mission(Phase(1, A * B), Phase(8, A + B), Phase(1, A * B))
        >>> print(failure_time(flight, {"A": 3, "B": 20}), failure_time(flight, {"A": 11, "B": 20}))
        9 inf
    """
    if not phases:
        raise ModelError("mission has no phases; list them, as in mission(Phase(10, A * B), Phase(90, A + B))")
    for phase in phases:
        if not isinstance(phase, Phase):
            mend = "unpack it with *" if isinstance(phase, list | tuple) else "make each with Phase(duration, block)"
            raise KindError(f"a phase of mission is {phase!s:.60}; {mend}")
    whole, seen = Mission(phases), set[str]()
    for title in whole.titles:
        if title in seen:
            raise ModelError(f'two phases are both called "{title}"; give each its own name')
        seen.add(title)
    as_windows(whole)  # for its checks
    return whole


def missions_in(block: Block) -> list[Mission]:
    """The different missions in a model, inner ones first, with its parameters at their values."""
    return list(dict.fromkeys(term for term in walk(at_values(block)) if isinstance(term, Mission)))


def boundaries(*blocks: Block) -> list[Fraction]:
    """The times at which a phase of some mission ends, in rising order."""
    return sorted({window.end for block in blocks for found in missions_in(block) for window in found.windows})


def refuse_missions(block: Block, question: str) -> None:
    """For a question whose answer is one expression for all times. Raises `UnsupportedError` if there is a mission."""
    if found := missions_in(block):
        raise UnsupportedError(
            f"{question} doesn't cover the mission of {listed(part_names(*found))}, whose law is another in each "
            "phase; ask it of each phase's block, or ask for the mission's reliability or mttf in digits"
        )


def without_clocks(block: Block) -> Block:
    """With each mission as the series of its phases' blocks: the same parts fail it, if they fail early enough.

    Raises `UnsupportedError` for a mission in an order of failures, as it may fail long after its parts.
    """
    changed: set[int] = set()

    def visit(term: Term, operands: list[Block]) -> Block:
        if isinstance(term, Mission) or any(id(operand) in changed for operand in term._operands):
            changed.add(id(term))
            if isinstance(term, Operation) and term.operator not in (Operator.AND, Operator.OR):
                raise UnsupportedError(
                    f"among {listed(part_names(term))} a mission is in an order of failures ({term.operator}), and "
                    "the times of its phases would decide the cut sets; ask for those of the mission alone"
                )
        return series(*operands[: len(term.phases)]) if isinstance(term, Mission) else rebuild(term, operands)

    return fold(block, visit) if any(isinstance(term, Mission) for term in walk(block)) else block
