"""A static fault tree as an Open-PSA file. It keeps to what SCRAM validates, and to what `reader` reads back."""

import re
import unicodedata
from fractions import Fraction
from functools import cache
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from drbd_dsl.algebra.terms import ALWAYS, Component
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.export.draft import DraftedTree, DraftNode
from drbd_dsl.formats.export.names import NameRule
from drbd_dsl.formats.open_psa.definitions import DefinitionKind
from drbd_dsl.formats.open_psa.time_dependence import rates_of_two_states
from drbd_dsl.formats.tree import AND_OR, ElementKind
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair, beyond_rates
from drbd_dsl.lifetimes.new_parts import rate_of_every_life
from drbd_dsl.numerics.exact import text

_DIGITS_OF_A_FLOAT = 15
"""A quotient of longer numbers is scaled down, so that neither overflows in a tool that reads them as floats."""


@cache
def _is_name(candidate: str) -> bool:
    """XML's letters are those of an early Unicode, so the parser is asked."""
    try:
        return ElementTree.fromstring(f"<{candidate}/>").tag == candidate
    except (ElementTree.ParseError, UnicodeEncodeError):
        return False


def _identifier(name: str) -> str:
    """Letters, digits and `_`, with single hyphens between them, and no digit first."""
    name = re.sub(r"(?:[^\w-]|-{2,}|^-|-$)+", "_", unicodedata.normalize("NFC", name))
    if not name.isascii():
        name = "".join(letter if _is_name(f"_{letter}") else "_" for letter in name)
    return name if _is_name(name[0]) else f"_{name}"


OPEN_PSA_NAMES = NameRule(
    _identifier, "Open-PSA allows no other kind of name; each keeps its own as a label or attribute"
)


def write_open_psa(tree: DraftedTree) -> str:
    """Raises `UnsupportedError`, with the name of the part, for a law or a repair that the format lacks."""
    model = Element("opsa-mef")
    fault_tree = SubElement(model, "define-fault-tree", name=tree.top.name)
    for gate in tree.gates:
        _define(fault_tree, gate).append(_formula(gate))
    data = SubElement(model, "model-data")
    for event in tree.events:
        definition = _define(data, event)
        if not isinstance(event.leaf, Component):
            SubElement(definition, "constant", value="true" if event.leaf is ALWAYS else "false")
        elif event.leaf.lifetime is not None:
            definition.append(_unavailability(event.leaf.name, event.leaf.lifetime, event.leaf.repair))
    ElementTree.indent(model)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(model, "unicode")}\n'


def _kind_of(node: DraftNode) -> DefinitionKind:
    if node.inputs:
        return DefinitionKind.GATE
    return DefinitionKind.BASIC_EVENT if isinstance(node.leaf, Component) else DefinitionKind.HOUSE_EVENT


def _define(container: Element, node: DraftNode) -> Element:
    definition = SubElement(container, f"define-{_kind_of(node)}", name=node.name)
    own_name = "" if node.users_name == node.name else _printable(node.users_name or "")
    description = _printable(node.leaf.description) if isinstance(node.leaf, Component) else ""
    if description or own_name:
        SubElement(definition, "label").text = description or own_name
    if description and own_name:
        SubElement(SubElement(definition, "attributes"), "attribute", name="name", value=own_name)
    return definition


def _printable(words: str) -> str:
    """With a space for each character that XML can't hold, or that would break the line."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", " ", words).strip()


def _formula(gate: DraftNode) -> Element:
    arguments = [Element(_kind_of(node).value, name=node.name) for node in gate.inputs]
    if gate.kind in AND_OR and len(arguments) == 1:
        return arguments[0]
    formula = Element("atleast", min=str(gate.threshold)) if gate.kind is ElementKind.VOTE else Element(gate.kind.value)
    formula.extend(arguments)
    return formula


def _unavailability(name: str, law: Lifetime, repair: Maintenance | None) -> Element:
    """The expression for the probability that a part is down at the mission time."""
    if repair is not None:
        return _repaired(name, law, repair)
    if isinstance(law, Bernoulli):
        return _number(law.p)
    if not isinstance(law, Adjusted):
        return _life(name, law, delay=Fraction(0))
    expression = _life(name, law.law, law.offset)
    if law.dead or law.immortal:
        expression = _apply("mul", 1 - law.dead - law.immortal, expression)
    return _apply("add", law.dead, expression) if law.dead else expression


def _life(name: str, law: Lifetime, delay: Fraction) -> Element:
    """The distribution function of a life that starts after a delay."""
    time = Element("system-mission-time")
    inner, factor = (law.law, law.factor) if isinstance(law, ScaledHazard) else (law, Fraction(1))
    match inner:
        case Exponential(rate=rate) if not delay or not rate:
            return _apply("exponential", rate * factor, time)
        case Exponential(rate=rate) if delay > 0:
            return _apply("Weibull", 1 / (rate * factor), Fraction(1), delay, time)
        case Weibull(shape=shape, scale=scale) if delay >= 0:
            scaled = scale if factor == 1 else _apply("mul", scale, _apply("pow", factor, -1 / shape))
            return _apply("Weibull", scaled, shape, delay, time)
    what = "negative offset like that" if delay < 0 else f"lifetime like {law!r:.200}"
    raise UnsupportedError(
        f'Open-PSA has no {what} of "{name}"; '
        "it has Bernoulli, Exponential and Weibull, and ScaledHazard and Adjusted of the last two"
    )


def _repaired(name: str, law: Lifetime, repair: Maintenance) -> Element:
    time = Element("system-mission-time")
    constant = rate_of_every_life(law)
    is_plain_test = isinstance(repair, ProofTest) and not repair.crew and constant is not None  # no age to keep
    if (beyond := beyond_rates(repair)) and not is_plain_test:
        raise UnsupportedError(f'Open-PSA has no {beyond}, as "{name}" has; write Python (.py) instead')
    match (law if constant is None else Exponential(constant)), repair:
        case Exponential(rate=0), _:  # SCRAM wants a rate above 0 in the others
            return _apply("exponential", Fraction(0), time)
        case _, Repair() if (rates := rates_of_two_states(law, repair)) and rates[1]:
            return _apply("GLM", *rates, time)
        case Adjusted(law=Exponential() as inner, offset=0, dead=0, immortal=immortal), ProofTest(mttr=0):
            return _apply("mul", 1 - immortal, _repaired(name, inner, repair))
        case Exponential(rate=rate), ProofTest(interval=interval, first=first, mttr=mttr):
            return _apply("periodic-test", rate, *([1 / mttr] if mttr else []), interval, first, time)
    raise UnsupportedError(
        f'Open-PSA has repair and proof tests only for an Exponential life, but "{name}" has {law!r:.200}; '
        "write Python (.py) instead"
    )


def _apply(tag: str, *arguments: Fraction | Element) -> Element:
    operation = Element(tag)
    operation.extend([_number(argument) if isinstance(argument, Fraction) else argument for argument in arguments])
    return operation


def _number(value: Fraction) -> Element:
    """Exactly: as a decimal, or else as a quotient of two."""
    written = text(value)
    if "/" not in written:
        return Element("float", value=written)
    scale = 10 ** max(len(written.partition("/")[2]) - _DIGITS_OF_A_FLOAT, 0)
    return _apply("div", Fraction(value.numerator, scale), Fraction(value.denominator, scale))
