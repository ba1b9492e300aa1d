"""The decision step by Z3, for goals with too many orderings to list."""

import math
import time

from drbd_dsl.algebra.terms import KOfN, Operation, Operator
from drbd_dsl.errors import UnsupportedError, how_to_install
from drbd_dsl.proof.goal import Goal

SECONDS = 30
_INTERRUPTED = ("canceled", "interrupted", "interrupted from keyboard")
"""Z3 catches Ctrl-C itself, and gives up with one of these reasons. It may also say "canceled" at its time limit."""

_TABLE = {
    Operator.AND: "(ite (<= {0} {1}) {0} {1})",
    Operator.OR: "(ite (<= {0} {1}) {1} {0})",
    Operator.AFTER: "(ite (> {0} {1}) {0} {top})",
    Operator.BEFORE: "(ite (< {0} {1}) {0} {top})",
    Operator.SIMULTANEOUS: "(ite (= {0} {1}) {0} {top})",
    Operator.INCLUSIVE_AFTER: "(ite (>= {0} {1}) {0} {top})",
}


def refutation(goal: Goal) -> dict[int, float] | None:
    """A time for every node that meets the conditions and parts the two sides, or None if Z3 shows there is none."""
    too_large = f"a goal with {len(goal.atoms)} variables and spares is too large to try every ordering"
    try:
        import z3
    except ImportError:
        raise UnsupportedError(
            f"{too_large}; prove it in smaller steps with Calc, or get Z3: {how_to_install('z3-solver', 'z3')}"
        ) from None
    top = len(goal.atoms) + 1  # room for every ordering
    nodes = [*goal.atoms, *(node for node, _ in goal.steps)]
    claims = [f"(<= 0 t{node} {top})" for node in nodes]
    for node, term in goal.steps:
        below = [f"t{operand}" for operand in goal.nodes.operands[node]]
        if isinstance(term, Operation):
            claims.append(f"(= t{node} {_TABLE[term.operator].format(*below, top=top)})")
        elif isinstance(term, KOfN):
            for sign, least in (">=", term.k), ("<=", len(below) - term.k + 1):
                claims.append(f"(>= (+ 0 {' '.join(f'(ite ({sign} {x} t{node}) 1 0)' for x in below)}) {least})")
        else:
            claims.append(f"(= t{node} {0 if term.failed else top})")
    claims += [f"({sign} t{x} t{y})" for x, sign, y in goal.conditions]
    claims.append(f"(distinct t{goal.lhs} t{goal.rhs})")
    context = z3.Context()  # the global one isn't safe across threads
    solver = z3.Solver(ctx=context)
    solver.set(timeout=1000 * SECONDS)
    solver.from_string("".join([*(f"(declare-const t{n} Int)" for n in nodes), *(f"(assert {c})" for c in claims)]))
    deadline = time.monotonic() + SECONDS
    verdict = solver.check()
    if verdict == z3.unsat:
        return None
    if verdict != z3.sat:
        if time.monotonic() < deadline and solver.reason_unknown() in _INTERRUPTED:
            raise KeyboardInterrupt
        raise UnsupportedError(f"{too_large}, and Z3 had no answer in {SECONDS} s; prove it in smaller steps with Calc")
    model = solver.model()
    ranks = {node: model.eval(z3.Int(f"t{node}", context), model_completion=True).as_long() for node in nodes}
    return {node: math.inf if rank == top else rank for node, rank in ranks.items()}
