"""The elements of the format that we read: the attributes that each may have, and how many children."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

NOTES = frozenset({"label", "attributes"})
"""Text for people, which may stand at the start of any definition."""

EVENT_TREE_LAYER = frozenset(
    {
        "define-event-tree",
        "define-rule",
        "define-initiating-event",
        "define-initiating-event-group",
        "define-consequence",
        "define-consequence-group",
        "define-extern-library",
        "define-extern-function",
    }
)
"""What may stand beside the fault trees without changing any. An expression that needs one of these is refused."""

MISSION_TIMES = ("system-mission-time", "mission-time")
"""The standard's spelling, and XFTA's."""

CONNECTIVES = frozenset({"and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality"})
FUNCTIONS = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")


class _Signature(NamedTuple):
    fewest_children: int
    most_children: float
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_ANY = math.inf
_SIGNATURES: dict[str, _Signature] = {
    "define-fault-tree": _Signature(0, _ANY, ("name",)),
    "model-data": _Signature(0, _ANY),
    **dict.fromkeys(
        ("define-component", "define-gate", "define-basic-event", "define-house-event"),
        _Signature(0, _ANY, ("name",), ("role",)),
    ),
    "define-parameter": _Signature(0, _ANY, ("name",), ("role", "unit")),
    "define-CCF-group": _Signature(0, _ANY, ("name", "model")),
    **dict.fromkeys(("members", "factors"), _Signature(1, _ANY)),
    "distribution": _Signature(1, 1),
    "factor": _Signature(1, 1, (), ("level",)),
    # Formulas
    **dict.fromkeys(("gate", "basic-event", "house-event"), _Signature(0, 0, ("name",))),
    "event": _Signature(0, 0, ("name",), ("type",)),
    **dict.fromkeys(("and", "or", "xor", "iff", "nand", "nor"), _Signature(1, _ANY)),
    "not": _Signature(1, 1),
    "imply": _Signature(2, 2),
    "atleast": _Signature(1, _ANY, ("min",)),
    "cardinality": _Signature(1, _ANY, ("min", "max")),
    # Expressions
    **dict.fromkeys(("constant", "bool", "int", "float"), _Signature(0, 0, ("value",))),
    "parameter": _Signature(0, 0, ("name",), ("unit",)),
    **dict.fromkeys(MISSION_TIMES, _Signature(0, 0, (), ("unit",))),
    "pi": _Signature(0, 0),
    **dict.fromkeys((*FUNCTIONS, "neg", "abs", "ceil", "floor"), _Signature(1, 1)),
    **dict.fromkeys((*COMPARISONS, "mod", "pow", "case", "bin", "exponential"), _Signature(2, 2)),
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", "mean", "switch"), _Signature(1, _ANY)),
    "ite": _Signature(3, 3),
    **dict.fromkeys(("GLM", "Weibull"), _Signature(4, 4)),
    "periodic-test": _Signature(4, 11),
    **dict.fromkeys(("uniform-deviate", "normal-deviate", "gamma-deviate", "beta-deviate"), _Signature(2, 2)),
    "lognormal-deviate": _Signature(2, 3),
    "histogram": _Signature(2, _ANY),
}


def first_misshapen(root: Element) -> tuple[Element, str] | None:
    """The first element that has the wrong attributes or number of children, or else stray text, with the cause.

    Whether an element may stand where it does is checked by the stage that reads that place.
    """
    elements = list(root.iter())
    # A large model has only a few dozen forms. Going backwards leaves the first element of each.
    forms = {(element.tag, len(element), *element.keys()): element for element in reversed(elements)}
    if faults := {element: cause for element in forms.values() if (cause := _fault_in(element))}:
        return next((element, faults[element]) for element in elements if element in faults)
    if "".join(root.itertext()).strip():
        for element in elements:
            for text in (element.text, element.tail):
                if text and not text.isspace() and element.tag in _SIGNATURES:
                    return element, f"the text {text.strip()[:60]!r} means nothing here; put it in a <label>"
    return None


def _fault_in(element: Element) -> str | None:
    signature, count = _SIGNATURES.get(element.tag), len(element)
    if signature is None:
        return None
    for key in signature.required:
        if key not in element.attrib:
            return f'<{element.tag}> needs the attribute {key}="..."'
    for key in element.attrib:
        if key not in signature.required + signature.optional and not key.startswith("{"):  # such as xml:lang
            return f"<{element.tag}> has the unknown attribute {key[:60]}"
    if count < signature.fewest_children:
        return f"<{element.tag}> has {count} arguments, but needs {signature.fewest_children}"
    if count > signature.most_children:
        return f"<{element.tag}> has {count} arguments, but takes no more than {signature.most_children}"
    return None
