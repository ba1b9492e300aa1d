"""How the unreliability Q depends on each part, for all parts in one pass from the top down.

Above a module that is a leaf of decision diagrams, Q = rest + critical · F, where F is the module's own
unreliability. A part inside an entangled group has no such form. Its site is the module that holds the group.
"""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, Cofactors
from drbd_dsl.engine import (
    Accuracy,
    CompiledModel,
    Evaluation,
    Module,
    Occurrence,
    names_in,
    part,
    with_leaves,
)
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, exact_array


class Site(NamedTuple):
    occurrence: Occurrence
    rest: Approx
    critical: Approx


def sites(model: CompiledModel, time: mpq, digits: float) -> dict[str, Site]:
    """The site of each part that the plan holds."""
    program = model.program
    occurrences, parents, holders = [model.plan], [(0, 0)], []
    for number, occurrence in enumerate(occurrences):
        leaves = set(program.diagram_of(occurrence.module).leaves) if occurrence.leaves else set()
        entangled = [inner for position, inner in enumerate(occurrence.leaves) if position not in leaves]
        if names := names_in(entangled if occurrence.leaves else [occurrence]):
            holders.append((number, names))
        for position, inner in enumerate(occurrence.leaves):
            if position in leaves:
                occurrences.append(inner)
                parents.append((number, position))

    def compute(accuracy: Accuracy, index: Array) -> Array:
        chances = Evaluation(program, accuracy, time).readings(program.root, exact_array([time])).chances
        pivotal: dict[Module, dict[int | None, tuple[Array | int, Array | int]]] = {}
        pairs: list[tuple[Array, Array]] = [(accuracy.ar.full(1, 0)[0], accuracy.ar.full(1, 1)[0])]
        for parent, position in parents[1:]:
            module = occurrences[parent].module
            if module not in pivotal:
                diagram, sources, leaves = program.diagram_of(module)
                cofactors = Cofactors(diagram, [chances(source) for source in sources])
                plain = (n for n in cofactors if leaves[n] is not None)
                pivotal[module] = {leaves[n]: (cofactors.given(0, FAILS), cofactors.critical(0, 1)) for n in plain}
            (rest, critical), (given, share) = pairs[parent], pivotal[module][position]
            pairs.append((rest + critical * given, critical * share))
        return np.array([pairs[number] for number, _ in holders]).ravel()[index]

    found: dict[str, Site] = {}
    if holders:
        answers = model.solve(compute, 2 * len(holders), (time, time), digits=digits)
        for n, (number, names) in enumerate(holders):
            found |= dict.fromkeys(names, Site(occurrences[number], answers.approx(2 * n), answers.approx(2 * n + 1)))
    return found


class Variants:
    """Modules with one part's law changed. Equal ones are one object, so that copies are computed once."""

    def __init__(self) -> None:
        self._made: dict[object, Module] = {}

    def of(self, top: Occurrence, name: str, law: Lifetime) -> Occurrence:
        if law not in self._made:
            self._made[law] = part(law)
        new: dict[int, Module] = {}
        order = [top]
        for occurrence in order:
            order += occurrence.leaves
        for occurrence in reversed(order):
            if occurrence.name == name:
                new[id(occurrence)] = self._made[law]
            elif any(id(inner) in new for inner in occurrence.leaves):
                old, leaves = occurrence.module, tuple(new.get(id(inner), inner.module) for inner in occurrence.leaves)
                if (old, leaves) not in self._made:
                    self._made[old, leaves] = with_leaves(occurrence, leaves)
                new[id(occurrence)] = self._made[old, leaves]
        return top._replace(module=new[id(top)])
