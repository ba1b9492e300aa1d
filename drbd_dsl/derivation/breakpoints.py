"""Where an integrand is not smooth, or changes quickly.

A law has its breakpoints at certain ages. Every age is linear in the variables, so in an expression they lie on
hyperplanes. An integral is smooth in the outer variables except where two of its own breakpoints cross, or one
crosses a bound. So the hyperplanes can be followed exactly, through any nesting.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import combinations
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.expressions import TIME, UNIT, Chance, Expression, Form, Integral, Read, nodes

_SHARP = mpq(0)


class Breakpoint(NamedTuple):
    """A place on a line of ages or times."""

    position: mpq
    width: mpq = _SHARP
    """0 for a kink or a jump. Otherwise the function is smooth here, but changes within about this distance."""


class LawBreakpoints(NamedTuple):
    """Those of one module. Age 0 and switch time 0 always count, and needn't be listed."""

    ages: Iterable[Breakpoint]
    switch_times: Iterable[Breakpoint] = ()
    """Only for what remains of a spare."""


class _Hyperplane(NamedTuple):
    """Where `form` is 0. The width is in the units of the form's value."""

    form: Form
    width: mpq = _SHARP


class _Moving(NamedTuple):
    """A breakpoint of a variable of integration, whose position depends on the variables before it."""

    position: Form
    width: mpq = _SHARP


class IntegrandBreaks:
    """Finds the breakpoints of a derivation's expressions, given those of each module that is not composite."""

    def __init__(self, derivation: Derivation, of_law: Callable[[Read], LawBreakpoints]) -> None:
        self._derivation, self._of_law = derivation, of_law
        self._hyperplanes_of: dict[Expression, set[_Hyperplane]] = {}
        self._moving_of: dict[Integral, set[_Moving]] = {}

    def of_integral(self, node: Integral, values: Sequence[mpq]) -> set[Breakpoint]:
        """Those of its integrand, given the outer variables. They include its bounds, and may lie beyond them."""
        return {Breakpoint(position.at(values), width) for position, width in self._moving(node)}

    def in_time(self, top: Expression) -> set[Breakpoint]:
        """Those of an expression whose only variable is t."""
        return {Breakpoint(position[0], width) for position, width in _solved(self._hyperplanes(top), TIME)}

    def _moving(self, node: Integral) -> set[_Moving]:
        if node not in self._moving_of:
            inside = self._hyperplanes(node.measure) | self._hyperplanes(node.body)
            self._moving_of[node] = {_Moving(node.low), _Moving(TIME), *_solved(inside, Form.variable(node.variable))}
        return self._moving_of[node]

    def _hyperplanes(self, top: Expression) -> set[_Hyperplane]:
        if top in self._hyperplanes_of:
            return self._hyperplanes_of[top]
        found: set[_Hyperplane] = set()
        for node in nodes(top, inner=False):
            if isinstance(node, Read):
                found.update(self._of_reading(node))
            elif isinstance(node, Chance):
                rates = {node.chain.fastest, node.chain.slowest} - {mpq(0)}
                found.update(_Hyperplane(TIME, _coarse(1 / rate)) for rate in rates)
            elif isinstance(node, Integral):
                crossings = combinations(self._moving(node), 2)
                found.update(_Hyperplane(a.position - b.position, max(a.width, b.width)) for a, b in crossings)
                found.update(plane for plane in self._hyperplanes(node.body) if not plane.form[node.variable])
        self._hyperplanes_of[top] = found
        return found

    def _of_reading(self, node: Read) -> Iterable[_Hyperplane]:
        yield from (_Hyperplane(node.age), _Hyperplane(node.switched))
        if self._derivation.is_composite(node.module):
            for position, width in self.in_time(self._derivation.tails[node.module].works):
                # Rounded to their widths, smooth places merge. Otherwise each spare of a sequence would double them.
                yield _Hyperplane(
                    node.age - UNIT * ((position + width / 2) // width * width if width else position), width
                )
            return
        own = self._of_law(node)
        for form, breakpoints in ((node.age, own.ages), (node.switched, own.switch_times)):
            yield from (_Hyperplane(form - UNIT * position, _coarse(width)) for position, width in breakpoints)


def _solved(hyperplanes: Iterable[_Hyperplane], variable: Form) -> Iterable[_Moving]:
    """Where a variable, which is the last that they have, meets these hyperplanes."""
    index = len(variable.weights) - 1
    for form, width in hyperplanes:
        if slope := form[index]:
            yield _Moving(variable - form * (1 / slope), _coarse(width / abs(slope)))


def _coarse(width: mpq) -> mpq:
    """A power of 2 near a width. Only its size matters, and so the breakpoints of many like laws merge."""
    return mpq(2) ** (width.numerator.bit_length() - width.denominator.bit_length()) if width else _SHARP
