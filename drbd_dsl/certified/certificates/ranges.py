"""A box of values for a model's parameters, and the laws at its corners."""

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from itertools import product

from drbd_dsl.algebra.parameters import Template, at_values, expressions_in
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.certified.certificates.certificate import Ranges
from drbd_dsl.certified.certificates.intervals import Interval
from drbd_dsl.certified.certificates.stretches import power_of_ten_below
from drbd_dsl.errors import KindError, ModelError, UnsupportedError
from drbd_dsl.lifetimes.builtin import BuiltIn
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import exact, plain, text
from drbd_dsl.numerics.expression import Expression, fold
from drbd_dsl.numerics.value import private_context
from drbd_dsl.proof.identifiers import identifiers, in_comment, real

_HASTENS: dict[type, dict[str, bool | None]] = {
    Exponential: {"rate": True},
    Bernoulli: {"p": True},
    Fixed: {"time": False},
    Uniform: {"low": False, "high": False},
    Gamma: {"scale": False},
    Weibull: {"scale": False, "shape": None},
    LogNormal: {"mu": False, "sigma": None},
    ScaledHazard: {"factor": True},
    Adjusted: {"dead": True, "immortal": False},
}
"""Whether more of an argument raises the chance of having failed, as `theories/corners.v` proves. None: it depends."""

_SPARE_DIGITS = 6
"""The range of a computed argument is widened in a digit so far past those of the result, for Coq's rounding."""


class Box:
    """`block` has each parameter's own value. The laws of the parts that have a range are kept beside it."""

    def __init__(self, block: Block, ranges: Ranges | None, digits: int) -> None:
        self.block, self._digits = at_values(block), digits + _SPARE_DIGITS
        self.bits = bits_for(2 * self._digits)
        self._ranges: dict[str, Interval] = {}
        self._laws: dict[str, Lifetime] = {}
        if ranges is not None:
            self._read(Template(block), ranges)
        names = identifiers(dict(enumerate(self._ranges)))
        self._identifiers = {name: f"{names[number]}value" for number, name in enumerate(self._ranges)}
        self.premises = {
            f"range{number}": f"{real(ends.low)} <= {self._identifiers[name]} <= {real(ends.high)}"
            for number, (name, ends) in enumerate(self._ranges.items())
        }
        self.variables = f" ({' '.join(self._identifiers.values())} : R)" if self._ranges else ""
        self.clearing = f"clear - {' '.join(self.premises)}" if self._ranges else "clear"

    def _read(self, template: Template, ranges: Ranges) -> None:
        if not isinstance(ranges, Mapping):
            raise KindError(f"ranges is {ranges!r:.60}; give a dictionary, as in {{rate: (low, high)}}")
        for key, ends in ranges.items():
            name = template.parameter(key).name
            if isinstance(ends, str) or not isinstance(ends, Iterable) or len(pair := tuple(ends)) != 2:
                raise KindError(f'the range of "{name}" is {ends!r:.60}; give (low, high)')
            low, high = (plain(exact(end, f'an end of the range of "{name}"')) for end in pair)
            if low > high:
                raise ModelError(f'the range of "{name}" is from {text(low)} down to {text(high)}; give (low, high)')
            self._ranges[name] = Interval(low, high)
        fixed: dict[Expression, Fraction] = {
            p: plain(p) for n, p in template.parameters.items() if n not in self._ranges
        }
        for term, numbers in Template(template.with_values(fixed)).holders:
            if not isinstance(term, Component) or term.lifetime is None or term.repair is not None:
                raise UnsupportedError(
                    f"certify takes ranges only for the arguments of laws, and {numbers[0]!r:.80} is in a construct or "
                    "a repair; leave it out of ranges, and certify one value at a time"
                )
            self._laws[term.name] = term.lifetime

    def key(self) -> list[str]:
        """A comment for each parameter whose identifier doesn't show its name."""
        changed = {name: word for name, word in self._identifiers.items() if word != f"{name}_value"}
        return [f"(* {word} is the parameter {in_comment(name)} *)" for name, word in changed.items()]

    def is_ranged(self, part: Component) -> bool:
        return part.name in self._laws

    def law_of(self, part: Component) -> Lifetime | None:
        """With the parameters that have ranges still in it."""
        return self._laws.get(part.name, part.lifetime)

    def text(self, number: Fraction) -> str:
        """A number that may hold parameters, as a Coq term."""

        def visit(step: Fraction, operands: Sequence[str]) -> str:
            if isinstance(step, Parameter):
                return self._identifiers[step.name]
            return f"({f' {step._operator} '.join(operands)})" if isinstance(step, Expression) else real(step)

        return fold(number, visit)

    def ends(self, number: Fraction) -> Interval:
        """Bounds on a number over the box, which Coq's interval arithmetic can confirm."""

        def visit(step: Fraction, operands: Sequence[Interval]) -> Interval:
            if not isinstance(step, Expression):
                return Interval.around(step)
            if isinstance(step, Parameter):
                return self._ranges[step.name]
            if step._operator not in ("+", "-", "*", "/"):
                raise UnsupportedError(f"certify takes only + - * / on a parameter with a range, unlike {step!r:.100}")
            a, b = operands
            if step._operator != "/":
                return {"+": a + b, "-": a - b, "*": a * b}[step._operator]
            if b.low <= 0 <= b.high:
                raise ModelError(f"{step!r:.100} may divide by 0 within the ranges; narrow them")
            return a * Interval(1 / b.high, 1 / b.low)

        def widened(end: Fraction, sign: int) -> Fraction:
            if end in (0, 1):
                return end
            unit: Fraction = power_of_ten_below(abs(end)) / 10**self._digits
            return (math.floor(end / unit) + 2 * sign) * unit

        found = fold(number, visit)
        is_computed = isinstance(number, Expression) and not isinstance(number, Parameter)
        return Interval(widened(found.low, -1), widened(found.high, 1)) if is_computed else found

    def check(self, part: Component) -> None:
        """Raises unless a part's law is one with a theorem, and makes sense at each corner of its arguments."""
        law: object = self.law_of(part)
        while isinstance(law, BuiltIn) and any(expressions_in(law)):
            given = law._arguments()
            ranged = {name: self.ends(value) for name, value in given.items() if isinstance(value, Expression)}
            if type(law) not in _HASTENS or ranged.keys() - _HASTENS[type(law)].keys() or given.get("offset"):
                raise UnsupportedError(
                    f'certify doesn\'t cover ranges in the law of "{part.name}": there is no theorem for one in Aged, '
                    "beside an offset, or for the shape of a Gamma law; certify one value at a time"
                )
            try:
                for corner in product(*((ends.low, ends.high) for ends in ranged.values())):
                    law._with_arguments(dict(zip(ranged, corner)))
            except ModelError as error:
                raise ModelError(f'within the ranges, for "{part.name}", {error}') from None
            law = given.get("law")

    def corners(self, part: Component, t: Fraction) -> list[Lifetime]:
        """The laws of a part that are the most and the least likely in the box to have failed by t."""
        return [self._corner(self._laws[part.name], t, is_worst=is_worst) for is_worst in (True, False)]

    def _corner(self, law: Lifetime, t: Fraction, *, is_worst: bool) -> Lifetime:
        if not isinstance(law, BuiltIn) or not any(expressions_in(law)):
            return law
        given = law._arguments()
        chosen: dict[str, Fraction] = {}
        for name, hastens in _HASTENS[type(law)].items():
            if hastens is None:  # a steeper law fails more after its middle, and less before
                mp = private_context(self.bits)
                hastens = (
                    t >= chosen["scale"]
                    if name == "shape"
                    else not t or exact(mp.log(mp.mpf(t.numerator) / t.denominator), "ln t") < chosen["mu"]
                )
            ends = self.ends(exact(given[name], name))
            chosen[name] = ends.high if hastens == is_worst else ends.low
        inner = {"law": self._corner(law.law, t, is_worst=is_worst)} if isinstance(law, Adjusted | ScaledHazard) else {}
        return law._with_arguments({**chosen, **inner})
