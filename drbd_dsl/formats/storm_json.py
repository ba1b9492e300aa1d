"""Storm's JSON format, to a tree."""

import json
import re
from collections.abc import Mapping
from fractions import Fraction
from itertools import islice

from drbd_dsl.errors import ModelError, ParseError
from drbd_dsl.formats.tree import ATTRIBUTES, GATES, Tree

_LAWS = {
    "exponential": {"rate": "lambda"},
    "erlang": {"rate": "lambda", "phases": "phases"},
    "weibull": {"rate": "rate", "shape": "shape"},
    "lognormal": {"mean": "mean", "stddev": "stddev"},
    "probability": {"prob": "prob"},
    "const": {},
}
"""The keys of each distribution, with their names in Galileo."""
_MOST_KEYS_NAMED = 20
_FOR_ALL = {"id", "name", "type", "label", "relevant", "parent", "children"}
_FOR_EVENTS = _FOR_ALL | ATTRIBUTES | {"distribution", "failed", "transient"}


def read_json(source: str, path: str, values: Mapping[str, Fraction]) -> Tree:
    def line_of(place: int) -> int:
        """A place is the number of a node, or −1 for the top level."""
        found = re.finditer(r'"toplevel"\s*:' if place < 0 else r'"data"\s*:', source)
        return next((source.count("\n", 0, match.start()) + 1 for match in islice(found, max(place, 0), None)), 1)

    tree, place = Tree(path, line_of, values), -1
    try:
        document = _document(source, path)
        for parameter in _list(document.get("parameters") or [], "parameters"):
            tree.declare(_word(parameter, "a parameter"))
        nodes: list[dict[str, object]] = []
        names: dict[str, str] = {}
        for place, node in enumerate(_list(document.get("nodes"), "nodes")):  # noqa: B007
            data = node.get("data") if isinstance(node, dict) else None
            if not isinstance(data, dict):
                raise ModelError(f'node number {len(nodes) + 1} has no "data"')
            key = _word(data.get("id"), '"id" of a node')
            if key in names:
                raise ModelError(f'the id "{key}" is defined twice')
            names[key] = _word(data.get("name"), '"name" of a node')
            nodes.append(data)
        for place, data in enumerate(nodes):
            _add(tree, data, names, place)
        place = -1
        if "toplevel" not in document:
            raise ModelError('there is no top level; give its id, as in "toplevel": "0"')
        top = _word(document["toplevel"], '"toplevel"')
        if top not in names:
            raise ModelError(f'the top level, id "{top}", is not defined')
    except ModelError as error:
        tree.fail(place, error)
    tree.close(names[top], -1)
    return tree


def _document(source: str, path: str) -> dict[str, object]:
    def unique(pairs: list[tuple[str, object]]) -> dict[str, object]:
        found = dict(pairs)
        if len(found) < len(pairs):
            seen: set[str] = set()
            for key, _ in pairs:
                if key in seen:
                    raise ModelError(f'the key "{key}" is given twice in {json.dumps(found):.80}')
                seen.add(key)
        return found

    try:
        document = json.loads(source, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        raise ParseError(f"{path}:{error.lineno}: is not valid JSON at column {error.colno}: {error.msg}") from None
    except RecursionError:
        raise ParseError(f"{path}:1: is nested too deeply to be a fault tree") from None
    if not isinstance(document, dict):
        raise ModelError('this is not Storm\'s JSON, which is an object with "toplevel" and "nodes"')
    return document


def _list(value: object, key: str) -> list[object]:
    if not isinstance(value, list):
        raise ModelError(f'"{key}" is {"missing" if value is None else "not a list"}; Storm\'s JSON has a list there')
    return value


def _word(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise ModelError(f"{what} is {'missing' if value is None else 'not a string or a number'}")
    return value


def _flag(data: dict[str, object], key: str, default: bool | None) -> bool:
    value = data.get(key, default)
    if not isinstance(value, bool):
        raise ModelError(f'"{key}" of "{data["name"]}" must be true or false')
    return value


def _add(tree: Tree, data: dict[str, object], names: dict[str, str], place: int) -> None:
    name = str(data["name"])
    kind = _word(data.get("type"), f'"type" of "{name}"').lower()
    if kind == "compound":  # only a frame in the drawing
        return
    if kind in ("be", "be_exp"):
        understood = _FOR_EVENTS
        tree.add_event(name, _attributes(data, name), place)
    else:
        key = {"vot": "voting", "pdep": "probability", "pand": "inclusive", "por": "inclusive"}.get(kind, "id")
        understood = _FOR_ALL | {key}
        number = _word(data.get(key), f'"{key}" of "{name}"') if kind in ("vot", "pdep") else None
        if key == "inclusive" and not _flag(data, key, True):
            kind += "-excl"
        kind = {"spare": "wsp", "pdep": "fdep"}.get(kind, kind)
        if kind not in GATES:
            raise ModelError(f'"{name}" has the type "{kind}", which is not supported')
        children = [_word(child, f'a child of "{name}"') for child in _list(data.get("children"), "children")]
        for child in children:
            if child not in names:
                raise ModelError(f'the id "{child}", an input of "{name}", is not defined')
        tree.add_gate(name, kind, tuple([names[child] for child in children]), number, place)
    for key in sorted(data.keys() - understood):
        which = f'the key "{key}"' if len(tree.doubts) < _MOST_KEYS_NAMED else "another key"
        tree.doubt(name, f"{{}}: {which} has no meaning there, and is ignored")


def _attributes(data: dict[str, object], name: str) -> tuple[tuple[str, str], ...]:
    if _flag(data, "transient", False):
        raise ModelError(f'"{name}" is transient, but transient faults are not supported')
    if data.get("children"):
        raise ModelError(f'"{name}" is a basic event but has children')
    law = _word(data.get("distribution", "exponential"), f'"distribution" of "{name}"').lower()
    if law not in _LAWS:
        raise ModelError(f'"{name}" has the unknown distribution "{law}"; use one of {", ".join(_LAWS)}')
    keys = _LAWS[law] | {key: key for key in data if key in ATTRIBUTES and key not in _LAWS[law]}
    attributes = [(new, _word(data.get(key), f'"{key}" of "{name}"').strip()) for key, new in keys.items()]
    if law == "const":
        attributes.append(("prob", str(int(_flag(data, "failed", None)))))
    return tuple(attributes)
