"""How the unreliability Q depends on each part, for all parts in one pass from the top down.

Above a module that is a leaf of decision diagrams, Q = rest + critical · F, where F is the module's own
unreliability. A part inside an entangled group has no such form. Its site is the module that holds the group.
"""

from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.bdd.diagram import FAILS, Pivots
from drbd_dsl.engine.compile.modules import Module, Place, composite, names_in, part
from drbd_dsl.engine.evaluation import Evaluation
from drbd_dsl.engine.precision import Solver
from drbd_dsl.engine.solvers.effort import Effort
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.approx import Approx
from drbd_dsl.numerics.arithmetic import Array, Scalar, exact_array


class Site(NamedTuple):
    place: Place
    rest: Approx
    critical: Approx


def sites(solver: Solver, time: mpq, digits: float) -> dict[str, Site]:
    """The site of each part that the plan holds."""
    program = solver.program
    places, parents, holders = [solver.place], [(0, 0)], []
    for number, place in enumerate(places):
        leaves = set(program.routine(place.module).leaves) if place.places else set()
        entangled = [inner for position, inner in enumerate(place.places) if position not in leaves]
        if names := names_in(entangled if place.places else [place]):
            holders.append((number, names))
        for position, inner in enumerate(place.places):
            if position in leaves:
                places.append(inner)
                parents.append((number, position))

    def compute(effort: Effort, index: Array) -> Array:
        chances = Evaluation(program, effort, time).readings(program.root, exact_array([time])).chances
        pivotal: dict[Module, dict[int | None, tuple[Scalar, Scalar]]] = {}
        pairs = [(effort.ar.number(0), effort.ar.number(1))]
        for parent, position in parents[1:]:
            module = places[parent].module
            if module not in pivotal:
                diagram, sources, leaves = program.routine(module)
                pivots = Pivots(diagram, [chances(source) for source in sources])
                plain = (n for n in pivots if leaves[n] is not None)
                pivotal[module] = {leaves[n]: (pivots.given(0, FAILS), pivots.critical(0, 1)) for n in plain}
            (rest, critical), (given, share) = pairs[parent], pivotal[module][position]
            pairs.append((rest + critical * given, critical * share))
        return np.array([pairs[number] for number, _ in holders]).ravel()[index]

    found: dict[str, Site] = {}
    if holders:
        answers = solver.solve(compute, 2 * len(holders), (time, time), digits=digits)
        for n, (number, names) in enumerate(holders):
            found |= dict.fromkeys(names, Site(places[number], answers.approx(2 * n), answers.approx(2 * n + 1)))
    return found


class Variants:
    """Modules with one part's law changed. Equal ones are one object, so that copies are computed once."""

    def __init__(self) -> None:
        self._made: dict[object, Module] = {}

    def of(self, top: Place, name: str, law: Lifetime) -> Place:
        if law not in self._made:
            self._made[law] = part(law)
        new: dict[int, Module] = {}
        order = [top]
        for place in order:
            order += place.places
        for place in reversed(order):
            if place.name == name:
                new[id(place)] = self._made[law]
            elif any(id(inner) in new for inner in place.places):
                old, leaves = place.module, tuple(new.get(id(inner), inner.module) for inner in place.places)
                if (old, leaves) not in self._made:
                    self._made[old, leaves] = composite(old.gates, old.root, old.clocks, leaves, place.places)
                new[id(place)] = self._made[old, leaves]
        return top._replace(module=new[id(top)])
