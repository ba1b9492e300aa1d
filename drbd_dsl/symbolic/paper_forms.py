"""The paper's integrals for after and for the spares.

They apply to a group of two parts X and Y that fails only when the second of them does, where Y always ages at
speed 1, and X does once Y has failed. That is read from the group's automaton, whatever its term looks like.
"""

from collections.abc import Callable
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS
from drbd_dsl.derivation.expressions import (
    FIRST_INNER,
    ONE,
    START,
    TIME,
    ZERO,
    Expression,
    Form,
    Integral,
    Label,
    Named,
    Read,
    read,
)
from drbd_dsl.engine import Module, Stages
from drbd_dsl.symbolic.stand_ins import Unknown

_Y = Form.variable(FIRST_INNER)
_FULL_SPEED = mpq(1)


class Pair(NamedTuple):
    """A group that the paper has a formula for."""

    x: Module
    y: Module
    remainder: Module | None
    """What is left of X once Y has failed, if X waits under a law of its own."""
    dormancy: mpq
    """The speed of X while Y works."""
    fails_if_x_is_last: bool
    fails_if_y_is_last: bool


def as_pair(stages: Stages) -> Pair | None:
    """The group as a pair, if it is one."""
    leaves, start = stages.leaves, stages.starts[0]
    if stages.root_count > 1 or any(leaf.dead_at_start or leaf.jumps for leaf in leaves):
        return None
    speeds, live = stages.speeds(start), stages.live(start)
    remainders = [leaf for leaf in live if leaves[leaf].remainder]
    parts = [leaf for leaf in live if leaf not in remainders]
    if len(parts) != 2 or len(remainders) > 1:
        return None
    x, y = sorted(parts, key=lambda leaf: (speeds[leaf] == _FULL_SPEED, not _is_a_wait(leaves[leaf]), leaf))
    # A remainder stands still until the switch, while the stopwatch after it runs.
    if speeds[y] != _FULL_SPEED or any(speeds[leaf] or speeds[leaf + 1] != _FULL_SPEED for leaf in remainders):
        return None
    x_last, y_last = _is_fatal(stages, y, remainders[0] if remainders else x), _is_fatal(stages, x, y)
    if x_last is None or y_last is None:
        return None
    return Pair(leaves[x], leaves[y], leaves[remainders[0]] if remainders else None, speeds[x], x_last, y_last)


def _is_a_wait(module: Module) -> bool:
    return isinstance(module.law, Unknown) and module.law.waiting


def _is_fatal(stages: Stages, first: int, second: int) -> bool | None:
    """Whether the group fails with these two failures. None if the first is enough, or more than the second matters."""
    between = stages.after(stages.starts[0], first)
    speeds = {leaf: stages.speeds(between)[leaf] for leaf in stages.live(between)}
    if stages.outcome(between) == FAILS or speeds not in ({}, {second: _FULL_SPEED}):
        return None
    return stages.outcome(stages.after(between, second)) == FAILS


def reliability_of(pair: Pair, name_of: Callable[[Module], Label]) -> Expression:
    """1, less an integral for each order of failure that is fatal. `name_of` gives the name of a part or a diagram."""
    x, y = name_of(pair.x), name_of(pair.y)
    died_waiting = read("F", pair.x, _Y * pair.dormancy)
    if not pair.remainder and pair.dormancy == _FULL_SPEED:  # no spare: the two are only compared
        x_last = _over(pair.x, Read("F", pair.y, _Y))
        return ONE - x_last * pair.fails_if_x_is_last - _over(pair.y, died_waiting) * pair.fails_if_y_is_last
    if pair.remainder:
        died_in_service = Read("R", pair.x, _Y * pair.dormancy) * Read("F", pair.remainder, TIME - _Y, _Y)
    else:
        died_in_service = Read("F", pair.x, TIME - _Y + _Y * pair.dormancy) - died_waiting
        dormant = Label(f"F_{{{x.text}_d}}(y)", f"F_{{{{{x.latex}}}_d}}(y)")
        died_waiting = Named(dormant, died_waiting) if pair.dormancy else ZERO
    active = Label(
        f"∫[y, t] f_{{{x.text}_a|{y.text}=y}}(x) dx", rf"\int_{{y}}^{{t}} f_{{{{{x.latex}}}_a \mid {y.latex}=y}}(x)\,dx"
    )
    works = ONE - _over(pair.y, Named(active, died_in_service)) * pair.fails_if_x_is_last
    works -= _over(pair.y, died_waiting) * pair.fails_if_y_is_last
    if not pair.fails_if_x_is_last or not (pair.fails_if_y_is_last or died_waiting is ZERO):
        return works  # only a part of what makes a spare fail
    kind = "CSP" if died_waiting is ZERO else "WSP"
    return Named(
        Label(f"R_{{{kind}({y.text}, {x.text})}}(t)", rf"R_{{\mathrm{{{kind}}}({y.latex}, {x.latex})}}(t)"), works
    )


def _over(module: Module, body: Expression) -> Expression:
    """∫ f(y)·body dy from 0 to t, where f is the module's density."""
    return ZERO if body is ZERO else Integral(FIRST_INNER, START, Read("F", module, _Y), body)
