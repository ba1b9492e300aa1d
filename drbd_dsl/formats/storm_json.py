"""Storm's JSON format, to and from a tree."""

import json
import re
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from itertools import islice
from typing import TypeAlias

from drbd_dsl.errors import ModelError, ParseError
from drbd_dsl.formats.attributes import KEYS, LAW_KEYS, WrittenAttributes, attributes_of
from drbd_dsl.formats.export.draft import DraftedTree, DraftNode
from drbd_dsl.formats.export.names import NameRule
from drbd_dsl.formats.limits import MAX_ELEMENTS
from drbd_dsl.formats.text import composed
from drbd_dsl.formats.tree import GATES, SPARES, TOO_MANY_ELEMENTS, ElementKind, FaultTree

_Data: TypeAlias = dict[str, object]
"""The "data" object of a node. Numbers in it are kept as they are written."""

_DISTRIBUTIONS = {
    "exponential": {"rate": "lambda"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"rate": "rate", "shape": "shape"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "probability": {"prob": "prob"},
    "const": {},
}
"""The keys of each distribution, with their names in Galileo."""
_TYPES = GATES | {"spare": ElementKind.WARM_SPARE, "pdep": ElementKind.DEPENDENCY}
_STRICT = {ElementKind.PAND: ElementKind.STRICT_PAND, ElementKind.POR: ElementKind.STRICT_POR}
_KEY_OF_GATE = {"vot": "voting", "pdep": "probability", "pand": "inclusive", "por": "inclusive"}
_KEYS_OF_ALL = frozenset({"id", "name", "type", "label", "relevant", "repairable", "parent", "children"})
_KEYS_OF_EVENTS = _KEYS_OF_ALL | KEYS | {"distribution", "failed", "transient"}
_MOST_KEYS_NAMED = 20
"""Each unknown key makes a warning of its own, up to this many."""
_TOP_LEVEL = -1
"""The place of what is no node. That of a node is its position in the list."""


def read_json(source: str, path: str, top: str | None, values: Mapping[str, Fraction], keep: bool = False) -> FaultTree:
    """The tree in a file's text. `top` and `values` are what the caller gave to `load`."""

    def line_of(place: int) -> int:
        found = re.finditer(r'"toplevel"\s*:' if place == _TOP_LEVEL else r'"data"\s*:', source)
        return next((source.count("\n", 0, match.start()) + 1 for match in islice(found, max(place, 0), None)), 1)

    tree, place = FaultTree(path, line_of, values, keep), _TOP_LEVEL
    try:
        document = _document(source, path)
        _declare(tree, document.get("parameters") or [])
        nodes: list[_Data] = []
        names: dict[str, str] = {}
        for place, node in enumerate(_list(document.get("nodes"), "nodes")):
            nodes.append(_register(node, place, names))
        for place, data in enumerate(nodes):
            _add(tree, data, names, place)
        place = _TOP_LEVEL
        if "toplevel" not in document:
            raise ModelError('there is no top level; give its id, as in "toplevel": "0"')
        top_id = _word(document["toplevel"], '"toplevel"')
        if top_id not in names:
            raise ModelError(f'the top level, id "{top_id}", is not defined')
    except ModelError as error:
        tree.fail(place, error)
    tree.close(names[top_id], _TOP_LEVEL, top)
    return tree


def _document(source: str, path: str) -> dict[str, object]:
    try:
        document = json.loads(source, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise ParseError(f"{path}:{error.lineno}: is not valid JSON at column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ParseError(f"{path}:1: is nested too deeply to be a fault tree") from None
    if not isinstance(document, dict):
        raise ModelError('this is not Storm\'s JSON, which is an object with "toplevel" and "nodes"')
    return document


def _object(pairs: list[tuple[str, object]]) -> dict[str, object]:
    """A JSON object, in which no key may come twice."""
    found = dict(pairs)
    if len(found) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ModelError(f'the key "{key}" is given twice in {json.dumps(found):.80}')
    return found


def _list(value: object, key: str) -> list[object]:
    if not isinstance(value, list):
        raise ModelError(f'"{key}" is {"missing" if value is None else "not a list"}; Storm\'s JSON has a list there')
    return value


def _word(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise ModelError(f"{what} is {'missing' if value is None else 'not a string or a number'}")
    return value


def _flag(data: _Data, key: str, default: bool | None) -> bool:
    value = data.get(key, default)
    if not isinstance(value, bool):
        raise ModelError(f'"{key}" of "{data["name"]}" must be true or false')
    return value


def _declare(tree: FaultTree, parameters: object) -> None:
    """They are a list of names, or an object with a default value for each."""
    if isinstance(parameters, dict):
        for name, default in parameters.items():
            tree.declare(name, None if default is None else _word(default, f'the parameter "{name}"').strip())
    else:
        for name in _list(parameters, "parameters"):
            tree.declare(_word(name, "a parameter"))


def _register(node: object, place: int, names: dict[str, str]) -> _Data:
    """The node's data, once its name is entered under its id."""
    data = node.get("data") if isinstance(node, dict) else None
    if not isinstance(data, dict):
        raise ModelError(f'node number {place + 1} has no "data"')
    if place >= MAX_ELEMENTS:
        raise ModelError(TOO_MANY_ELEMENTS)
    key = _word(data.get("id"), '"id" of a node')
    if key in names:
        raise ModelError(f'the id "{key}" is defined twice')
    names[key] = _word(data.get("name"), '"name" of a node')
    return data


def _add(tree: FaultTree, data: _Data, names: dict[str, str], place: int) -> None:
    name = str(data["name"])
    node_type = _word(data.get("type"), f'"type" of "{name}"').lower()
    if node_type == "compound":  # only a frame in the drawing
        return
    if node_type in ("be", "be_exp"):
        _add_event(tree, data, name, place)
        unknown = data.keys() - _KEYS_OF_EVENTS
    else:
        _add_gate(tree, data, node_type, names, place)
        unknown = data.keys() - _KEYS_OF_ALL - {_KEY_OF_GATE.get(node_type)}
    for key in sorted(unknown):
        which = f'the key "{key}"' if len(tree.doubts) < _MOST_KEYS_NAMED else "another key"
        tree.doubt(name, f"{{}}: {which} has no meaning there, and is ignored")


def _add_gate(tree: FaultTree, data: _Data, node_type: str, names: dict[str, str], place: int) -> None:
    name = str(data["name"])
    if node_type not in _TYPES:
        raise ModelError(f'"{name}" has the type "{node_type}", which is not supported')
    kind, number = _TYPES[node_type], None
    if kind in _STRICT and not _flag(data, "inclusive", True):
        kind = _STRICT[kind]
    elif node_type in ("vot", "pdep"):
        key = _KEY_OF_GATE[node_type]
        number = _word(data.get(key), f'"{key}" of "{name}"')
    children = _list(data.get("children"), "children")
    inputs = [names[child] for child in children if isinstance(child, str) and child in names]
    if len(inputs) < len(children):
        child = next(child for child in children if _word(child, f'a child of "{name}"') not in names)
        raise ModelError(f'the id "{child}", an input of "{name}", is not defined')
    tree.add_gate(name, kind, inputs, number, place)


def _add_event(tree: FaultTree, data: _Data, name: str, place: int) -> None:
    if _flag(data, "transient", False):
        raise ModelError(f'"{name}" is transient, but transient faults are not supported')
    if data.get("children"):
        raise ModelError(f'"{name}" is a basic event but has children')
    distribution = _word(data.get("distribution", "exponential"), f'"distribution" of "{name}"').lower()
    distribution = "exponential" if distribution == "exp" else distribution
    if distribution not in _DISTRIBUTIONS:
        known = ", ".join(_DISTRIBUTIONS)
        raise ModelError(f'"{name}" has the unknown distribution "{distribution}"; use one of {known}')
    tree.add_event(name, _attributes(data, name, distribution), place)
    event = tree.elements[name].event
    is_repaired = event is not None and event.repair is not None
    if _flag(data, "repairable", is_repaired) != is_repaired:
        has = "isn't repairable but has a" if is_repaired else "is repairable but has no"
        raise ModelError(f'"{name}" {has} "repair" rate above 0; make the two agree')
    # An editor leaves the keys of an earlier law behind. A constant always keeps its rate, and one phase is no change.
    for key in sorted(data.keys() & LAW_KEYS - _DISTRIBUTIONS[distribution].keys()):
        if distribution != "const" and (key, data[key]) != ("phases", "1"):
            tree.doubt(name, f'{{}}: the key "{key}" is ignored, since the distribution is {distribution}')


def _attributes(data: _Data, name: str, distribution: str) -> WrittenAttributes:
    """An event's attributes as Galileo would have them. The distribution alone decides which make its law."""
    keys = _DISTRIBUTIONS[distribution] | {key: key for key in data if key in KEYS and key not in LAW_KEYS}
    attributes = [(new, _word(data.get(key), f'"{key}" of "{name}"').strip()) for key, new in keys.items()]
    if distribution == "const":
        attributes.append(("prob", "1" if _flag(data, "failed", None) else "0"))
    return tuple(attributes)


def _printable(name: str) -> str:
    return composed("".join(letter if letter.isprintable() else "_" for letter in name))


JSON_NAMES = NameRule(_printable, "load would not read that name back")


def write_json(tree: DraftedTree) -> str:
    """The text of a tree, one node to a line."""
    ids = {node: str(number) for number, node in enumerate([*tree.gates, *tree.events])}
    lines = []
    for node, key in ids.items():
        data: _Data = {"id": key, "name": node.name}
        if node.inputs:
            data |= _gate_data(node) | {"children": [ids[other] for other in node.inputs]}
        else:
            data |= _event_data(node)
        lines.append(json.dumps({"data": data, "classes": data["type"], "group": "nodes"}, ensure_ascii=False))
    return f'{{"toplevel": "{ids[tree.top]}", "nodes": [\n' + ",\n".join(lines) + "\n]}\n"


def _gate_data(gate: DraftNode) -> _Data:
    for inclusive, strict in _STRICT.items():
        if gate.kind in (inclusive, strict):
            return {"type": inclusive, "inclusive": gate.kind is inclusive}
    if gate.kind is ElementKind.VOTE:
        return {"type": gate.kind, "voting": gate.threshold}
    return {"type": "spare" if gate.kind in SPARES else gate.kind}


def _event_data(event: DraftNode) -> _Data:
    attributes = attributes_of(event.users_name or event.name, event.event_data)
    law_keys = attributes.keys() & LAW_KEYS
    distribution = next(name for name, keys in _DISTRIBUTIONS.items() if set(keys.values()) == law_keys)
    data: _Data = {"type": "be", "distribution": distribution}
    for key, in_galileo in _DISTRIBUTIONS[distribution].items():
        written = attributes.pop(in_galileo)
        data[key] = int(Fraction(written)) if key == "phases" else written  # Storm wants no string there
    return data | attributes
