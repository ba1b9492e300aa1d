"""Each module of a plan as an expression."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.arguments import checked_limits
from drbd_dsl.derivation.expressions import TIME, ZERO, Chance, Expression, Integral, Read, children, derivative, lift
from drbd_dsl.derivation.histories import MAX_FAILURES, Outcomes, outcomes_of
from drbd_dsl.engine import MarkovSolver, Module, NestedIntegrals, Program, Purpose, Source, Stages, names_in
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import TooLarge, UnsupportedError

_USUAL_DIGITS = 15
"""A program weighs its solvers by the digits wanted. A derivation is the same for any, so it gives the default."""


class Tails(NamedTuple):
    """A module's reliability and CDF at t. As a sequence it is indexed by WORKS and FAILS."""

    works: Expression
    fails: Expression


class Derivation:
    """The reliability and the CDF of each module of a plan, as functions of t.

    A module's expression holds those of the modules in its diagram. The leaves of its entangled groups are read at
    other ages than t, so they stand as `Read` nodes, for which `definition` gives the expression.

    Raises:
        UnsupportedError: If a group or a diagram is past the limits.
    """

    def __init__(self, root: Module, limits: Limits, purpose: Purpose = Purpose.FORMULA) -> None:
        self._limits = attrs.evolve(checked_limits(limits), dimensions=MAX_FAILURES)
        self.program = Program(root, self._limits, _USUAL_DIGITS, purpose)
        self.integrated = [solver.stages for solver in self.program.solvers if isinstance(solver, NestedIntegrals)]
        """The groups that are written as integrals."""
        self.tails: dict[Module, Tails] = {}
        self._densities: dict[Module, Expression] = {}
        self._depths: dict[Expression, int] = {}
        for module in self.program.order:
            if not self.is_composite(module):
                self.tails[module] = Tails(Read("R", module, TIME), Read("F", module, TIME))
                continue
            try:
                self.tails[module] = self._composite(module)
            except TooLarge as error:
                raise UnsupportedError(
                    f"the orders in which {listed(names_in(module.first_leaves))} may fail are too many to write out: "
                    f"they {error}; reliability(block, t) doesn't need to"
                ) from None

    def is_composite(self, module: Module) -> bool:
        """Whether a module has a definition, and not a law of its own."""
        return module in self.program.diagrams

    def definition(self, node: Read) -> Expression:
        """What a reading of a composite module stands for, with t for its age."""
        works, fails = self.tails[node.module]
        if node.quantity != "f":
            return works if node.quantity == "R" else fails
        if node.module not in self._densities:
            self._densities[node.module] = ZERO - derivative(works)
        return self._densities[node.module]

    def uses(self, node: Expression) -> Sequence[Expression]:
        """The children of a node, or both tails of the composite module that it reads."""
        return self.tails[node.module] if isinstance(node, Read) and self.is_composite(node.module) else children(node)

    def nesting(self, module: Module) -> int:
        """How deep the integrals of a module nest, those of the modules that they read included."""
        depths = self._depths
        if not self.integrated:
            return 0
        for node in postorder(self.tails[module], lambda node: () if node in depths else self.uses(node)):
            if node not in depths:
                depths[node] = isinstance(node, Integral) + max([depths[n] for n in self.uses(node)], default=0)
        return max(depths[tail] for tail in self.tails[module])

    def require_nesting(self, most: int, mend: str) -> None:
        """Raises `UnsupportedError`, naming its parts, for the first module whose integrals nest deeper."""
        for module in self.tails:
            if (depth := self.nesting(module)) > most:
                names = listed(names_in(module.first_leaves))
                raise UnsupportedError(f"the parts {names} need integrals nested {depth} deep or more; {mend}")

    def _composite(self, module: Module) -> Tails:
        compiled = self.program.diagrams[module]
        works, fails = compiled.diagram.tails([self._outcomes(source) for source in compiled.sources])
        return Tails(lift(works), lift(fails))

    def _outcomes(self, source: Source) -> Outcomes:
        if isinstance(source, Module):
            return dict(enumerate(self.tails[source]))
        if isinstance(source, MarkovSolver):
            return {outcome: Chance(source.chain, outcome) for outcome in source.outcomes}
        if isinstance(source, NestedIntegrals):
            return self._group(source.stages)
        raise TypeError(f"a program compiled for a formula holds {source.method}")

    def _group(self, stages: Stages) -> Outcomes:
        return outcomes_of(stages, self._limits.states)
