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

CONNECTIVES = frozenset({"and", "or", "not", "xor", "iff", "nand", "nor", "imply", "atleast", "cardinality"})
FUNCTIONS = ("acos", "asin", "atan", "cos", "cosh", "exp", "log", "log10", "sin", "sinh", "tan", "tanh", "sqrt")
COMPARISONS = ("eq", "df", "lt", "gt", "leq", "geq")


class _Shape(NamedTuple):
    fewest_children: int
    most_children: float
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_ANY = math.inf
_SHAPES: dict[str, _Shape] = {
    "define-fault-tree": _Shape(0, _ANY, ("name",)),
    "model-data": _Shape(0, _ANY),
    **dict.fromkeys(
        ("define-component", "define-gate", "define-basic-event", "define-house-event"),
        _Shape(0, _ANY, ("name",), ("role",)),
    ),
    "define-parameter": _Shape(0, _ANY, ("name",), ("role", "unit")),
    "define-CCF-group": _Shape(0, _ANY, ("name", "model")),
    **dict.fromkeys(("members", "factors"), _Shape(1, _ANY)),
    "distribution": _Shape(1, 1),
    "factor": _Shape(1, 1, (), ("level",)),
    # Formulas
    **dict.fromkeys(("gate", "basic-event", "house-event"), _Shape(0, 0, ("name",))),
    "event": _Shape(0, 0, ("name",), ("type",)),
    **dict.fromkeys(("and", "or", "xor", "iff", "nand", "nor"), _Shape(1, _ANY)),
    "not": _Shape(1, 1),
    "imply": _Shape(2, 2),
    "atleast": _Shape(1, _ANY, ("min",)),
    "cardinality": _Shape(1, _ANY, ("min", "max")),
    # Expressions
    **dict.fromkeys(("constant", "bool", "int", "float"), _Shape(0, 0, ("value",))),
    "parameter": _Shape(0, 0, ("name",), ("unit",)),
    "system-mission-time": _Shape(0, 0, (), ("unit",)),
    "pi": _Shape(0, 0),
    **dict.fromkeys((*FUNCTIONS, "neg", "abs", "ceil", "floor"), _Shape(1, 1)),
    **dict.fromkeys((*COMPARISONS, "mod", "pow", "case", "bin", "exponential"), _Shape(2, 2)),
    **dict.fromkeys(("add", "sub", "mul", "div", "min", "max", "mean", "switch"), _Shape(1, _ANY)),
    "ite": _Shape(3, 3),
    **dict.fromkeys(("GLM", "Weibull"), _Shape(4, 4)),
    "periodic-test": _Shape(4, 11),
    **dict.fromkeys(("uniform-deviate", "normal-deviate", "gamma-deviate", "beta-deviate"), _Shape(2, 2)),
    "lognormal-deviate": _Shape(2, 3),
    "histogram": _Shape(2, _ANY),
}


def first_misshapen(elements: list[Element]) -> tuple[Element, str] | None:
    """The first element that has the wrong attributes or number of children, or stray text, with the cause.

    Whether an element may stand where it does is checked by the stage that reads that place.
    """
    seen: set[object] = set()
    for element in elements:
        form = (element.tag, len(element), *element.keys())
        if form not in seen:  # a large model has only a few dozen forms
            seen.add(form)
            if cause := _fault_in(element):
                return element, cause
        for text in (element.text, element.tail):
            if text and not text.isspace() and element.tag in _SHAPES:
                return element, f"the text {text.strip()[:60]!r} means nothing here; put it in a <label> or a comment"
    return None


def _fault_in(element: Element) -> str | None:
    shape, count = _SHAPES.get(element.tag), len(element)
    if shape is None:
        return None
    for key in shape.required:
        if key not in element.attrib:
            return f'<{element.tag}> needs the attribute {key}="..."'
    for key in element.attrib:
        if key not in shape.required + shape.optional and not key.startswith("{"):  # such as xml:lang
            return f"<{element.tag}> has the unknown attribute {key[:60]}"
    if count < shape.fewest_children:
        return f"<{element.tag}> has {count} arguments, but needs {shape.fewest_children}"
    if count > shape.most_children:
        return f"<{element.tag}> has {count} arguments, but takes no more than {shape.most_children}"
    return None
