"""A basic event's attributes, such as `lambda=` and `dorm=`, to its law and back. Storm's JSON is mapped onto them."""

from fractions import Fraction
from typing import NamedTuple, TypeAlias

from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.expressions import Calculator
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, Repair, beyond_rates
from drbd_dsl.lifetimes.new_parts import rate_of_every_life
from drbd_dsl.numerics.exact import non_negative, plain, proportion, text

WrittenAttributes: TypeAlias = tuple[tuple[str, str], ...]
"""Each key with its value as the file has it."""


class _Unsupported(NamedTuple):
    meaning: str
    neutral: int
    """The value at which it does nothing."""


_UNSUPPORTED = {
    "cov": _Unsupported("imperfect coverage", 1),
    "res": _Unsupported("restoration", 0),
    "repl": _Unsupported("replication", 1),
}
LAW_KEYS = frozenset({"lambda", "phases", "rate", "shape", "mean", "stddev", "prob"})
KEYS = LAW_KEYS | {"dorm", "repair", "interval", *_UNSUPPORTED}
_LAWS = "lambda=, lambda= with phases=, rate= with shape=, mean= with stddev=, or prob="


class EventData(NamedTuple):
    """What the attributes of an event say."""

    law: Lifetime
    dormancy: Fraction | None = None
    repair: Maintenance | None = None


def read_attributes(name: str, attributes: WrittenAttributes, calculator: Calculator) -> EventData:
    """Raises `ModelError`, with the event's name, for attributes that are unknown, out of range or unsupported."""
    given: dict[str, Fraction] = {}
    for key, written in attributes:
        if key in given:
            raise ModelError(f'"{name}" has {key}= twice; is a ; missing?')
        if key not in KEYS:
            raise ModelError(
                f'"{name}" has the unknown attribute {key[:60]}=; an event takes dorm=, repair= and {_LAWS}'
            )
        given[key] = calculator.evaluate(written, f'{key} of "{name}"')
        if key in _UNSUPPORTED and given[key] != _UNSUPPORTED[key].neutral:
            raise ModelError(f'"{name}" has {key}={written}, but {_UNSUPPORTED[key].meaning} is not supported')
    dormancy = non_negative(given["dorm"], f'dorm of "{name}"') if "dorm" in given else None
    repair_rate = non_negative(given["repair"], f'the repair rate of "{name}"') if "repair" in given else None
    repair_rate = repair_rate if repair_rate and repair_rate > 0 else None
    if repair_rate and "prob" in given:
        raise ModelError(f'"{name}" has prob= and repair=, but the repair of a failure at time 0 is not supported')
    try:
        law = _law({key: value for key, value in given.items() if key in LAW_KEYS})
    except ModelError as error:
        raise ModelError(f'for "{name}", {error}') from None
    return EventData(law, dormancy, Repair(mttr=1 / repair_rate) if repair_rate else None)


def _law(given: dict[str, Fraction]) -> Lifetime:
    match sorted(given):
        case ["lambda"]:
            return Exponential(non_negative(given["lambda"], "lambda"))
        case ["lambda", "phases"]:
            rate, phases = non_negative(given["lambda"], "lambda"), plain(given["phases"])
            if phases.denominator > 1 or phases < 1:
                raise ModelError(f"phases is {text(phases)}; give a whole number that is 1 or more")
            return Gamma(shape=phases, scale=1 / rate) if rate and phases > 1 else Exponential(rate)
        case ["rate", "shape"]:
            return Weibull(shape=given["shape"], scale=given["rate"])
        case ["mean", "stddev"]:
            return LogNormal(mu=given["mean"], sigma=given["stddev"])
        case ["prob"]:
            return Bernoulli(proportion(given["prob"], "prob"))
        case keys:
            raise ModelError(f"{' with '.join(f'{key}=' for key in keys) or 'nothing'} is not a lifetime; give {_LAWS}")


def attributes_of(name: str, event: EventData) -> dict[str, str]:
    """The inverse of `read_attributes`. Raises `UnsupportedError` for a law or a repair that they can't express."""
    match event.law:
        case Gamma(shape=shape, scale=scale) if shape.denominator == 1:
            values = {"lambda": 1 / scale, "phases": shape}
        case Weibull(shape=shape, scale=scale):
            values = {"rate": scale, "shape": shape}
        case LogNormal(mu=mu, sigma=sigma):
            values = {"mean": mu, "stddev": sigma}
        case Bernoulli(p=p):
            values = {"prob": p}
        case other if (rate := rate_of_every_life(other)) is not None:
            values = {"lambda": rate}
        case other:
            raise UnsupportedError(
                f'Galileo has no lifetime like {other!r:.200} of "{name}"; '
                "it has Exponential, Gamma with a whole shape, Weibull, LogNormal and Bernoulli"
            )
    if event.dormancy is not None:
        values["dorm"] = event.dormancy
    if beyond := beyond_rates(event.repair):
        raise UnsupportedError(f'Galileo has no {beyond}, as "{name}" has; write Python (.py) instead')
    if isinstance(event.repair, Repair) and event.repair.mttr and "prob" not in values:
        values["repair"] = 1 / event.repair.mttr
    elif event.repair is not None:
        what = "repair of a Bernoulli part" if isinstance(event.repair, Repair) else "proof tests"
        raise UnsupportedError(
            f'Galileo has no {what}, as "{name}" has; Open-PSA (.xml) has tests of exponential parts'
        )
    return {key: text(value) for key, value in values.items()}
