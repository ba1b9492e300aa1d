"""For `keep_parameters`: a file's parameters and random deviates, as `Parameter`s."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import count
from statistics import NormalDist

from drbd_dsl.algebra.parameters import expressions_in
from drbd_dsl.errors import ModelError
from drbd_dsl.formats.open_psa.arithmetic import real
from drbd_dsl.formats.open_psa.time_dependence import OverTime
from drbd_dsl.lifetimes.deviates import Deviate
from drbd_dsl.lifetimes.laws import Gamma, LogNormal, Uniform
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.expression import leaves

_FAITHFUL = frozenset({"parameter", "add", "sub", "mul", "div", "neg"})
"""The operations that drop a parameter only where nothing depends on it, as in a product with 0."""


def is_random(tag: str) -> bool:
    return tag.endswith("-deviate") or tag == "histogram"


def uncertainty_of(tag: str, arguments: Sequence[Fraction]) -> Lifetime | Deviate | None:
    """The law of a deviate whose arguments have been checked, or None if it has no spread."""
    match tag, arguments:
        case "lognormal-deviate", [mu, sigma]:
            return LogNormal(mu=mu, sigma=sigma) if sigma else None
        case "lognormal-deviate", [mean, factor, level]:
            if factor == 1:
                return None
            if level <= Fraction(1, 2):
                raise ModelError("an error factor above 1 needs a level above 0.5")
            if level != Fraction(19, 20):
                ratio = NormalDist().inv_cdf(0.95) / NormalDist().inv_cdf(float(level))
                factor = exact(float(real("pow", factor, exact(ratio, "the level"))), "the error factor")
            return LogNormal.from_mean(mean, error_factor=factor)
        case "gamma-deviate", [shape, scale]:
            return Gamma(shape=shape, scale=scale)
        case "uniform-deviate", [low, high] if low >= 0:
            return Uniform(low=low, high=high) if low < high else None
    return Deviate(tag, tuple(arguments))


def unused_name(stem: str, taken: set[str]) -> str:
    """For a deviate that is not the whole of a parameter. It is added to `taken`."""
    name = next(name for n in count(1) if (name := stem if n == 1 else f"{stem} {n}") not in taken)
    taken.add(name)
    return name


def lost_in(tag: str, arguments: Sequence[object], result: Fraction | OverTime) -> list[Parameter]:
    """The parameters that bear on the result of an operation, but count in it only by their values."""
    if tag in _FAITHFUL:
        return []
    if tag in ("ite", "switch"):
        return _parameters_in(arguments[:-1:2])
    kept = set(_parameters_in([result]))
    return [parameter for parameter in _parameters_in(arguments) if parameter not in kept]


def _parameters_in(values: Iterable[object]) -> list[Parameter]:
    found = (leaf for number in expressions_in(tuple(values)) for leaf in leaves(number))
    return [leaf for leaf in found if isinstance(leaf, Parameter)]
