"""The Galileo text format, to and from a tree."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from drbd_dsl.errors import ModelError
from drbd_dsl.formats.attributes import KEYS, WrittenAttributes, attributes_of
from drbd_dsl.formats.export.draft import DraftedTree
from drbd_dsl.formats.export.names import NameRule
from drbd_dsl.formats.limits import MAX_ELEMENTS, MAX_EXPRESSION_LENGTH
from drbd_dsl.formats.text import composed
from drbd_dsl.formats.tree import GATES, TOO_MANY_ELEMENTS, ElementKind, FaultTree

_COMMENT = re.compile(r'(?P<name>"[^"\n]*")|//[^\n]*|(?<![^\s;])#[^\n]*|/\*(?s:.*?)(?:\*/|(?P<unclosed>\Z))')
"""A comment, or a quoted name, in which comment marks mean nothing."""
_STATEMENT = re.compile(r'[\s;]*+(?P<body>(?:[^;"]++|"[^"\n]*+")*+)(?P<end>;|"|\Z)')
_WORD = re.compile(r'"[^"]*"|[^\s"=]+|=')
_FIRST_WORD = re.compile(r'("[^"]*"|[^\s"=]+)\s*+(.*)', re.DOTALL)
_ATTRIBUTE = re.compile(r"(?<![\w.])(\w++)\s*+=")
_VOTE = re.compile(r"vot(?P<alone>[0-9]{1,9})|(?P<k>[0-9]{1,9})of(?P<n>[0-9]{1,9})")
_KEYWORDS = {keyword: kind for keyword, kind in GATES.items() if kind is not ElementKind.VOTE} | {
    "spare": ElementKind.WARM_SPARE,
    "pand-incl": ElementKind.PAND,
    "pand<": ElementKind.STRICT_PAND,
    "por-incl": ElementKind.POR,
    "por<": ElementKind.STRICT_POR,
}


class _Statement(NamedTuple):
    first_word: str
    rest: str
    place: int
    """Where it starts in the text."""


def read_galileo(
    source: str, path: str, top: str | None, values: Mapping[str, Fraction], keep: bool = False
) -> FaultTree:
    """The tree in a file's text. `top` and `values` are what the caller gave to `load`."""
    if '"' not in source:
        source = source.replace("“", '"').replace("”", '"')
    tree = FaultTree(path, lambda place: source.count("\n", 0, place) + 1, values, keep)
    if "/" in source or "#" in source:
        source = _COMMENT.sub(lambda match: _blank(match, tree), source)
    statements: dict[str, list[_Statement]] = {"toplevel": [], "param": [], "element": []}
    for statement in _statements(source, tree):
        keyword = statement.first_word.lower()
        is_declaration = keyword in ("toplevel", "param") and len(_WORD.findall(statement.rest)) <= 1
        same_kind = statements[keyword if is_declaration else "element"]
        if len(same_kind) >= MAX_ELEMENTS:  # counted before any is evaluated
            tree.fail(statement.place, TOO_MANY_ELEMENTS)
        same_kind.append(statement)
    known_attributes: dict[str, WrittenAttributes] = {}
    try:
        for statement in statements["param"]:
            tree.declare(statement.rest.strip('"'))
        for statement in statements["element"]:
            _add_element(tree, statement, known_attributes)
    except ModelError as error:
        tree.fail(statement.place, error)
    tops = statements["toplevel"]
    if not tops:
        tree.fail(0, 'there is no top level; name it, as in toplevel "System";')
    if len(tops) > 1:
        tree.fail(tops[1].place, f"toplevel is given twice, first on line {tree.line_of(tops[0].place)}")
    tree.close(tops[0].rest.strip('"'), tops[0].place, top)
    return tree


def _blank(match: re.Match[str], tree: FaultTree) -> str:
    """White space with as many lines as the comment had."""
    if match["unclosed"] is not None:
        tree.fail(match.start(), "a comment starts with /* but has no */")
    return match["name"] or " " + "\n" * match[0].count("\n")


def _statements(source: str, tree: FaultTree) -> Iterator[_Statement]:
    for statement in _STATEMENT.finditer(source):
        body, end = statement.groups()
        if end == '"':
            tree.fail(statement.start("end"), "a quotation mark is not closed on its line")
        if body:
            words = _FIRST_WORD.match(body.rstrip())
            if not words or not end:
                cause = "starts with =" if end else "does not end with ;"
                tree.fail(statement.start("body"), f"the statement {body.strip()[:60]!r} {cause}")
            yield _Statement(words[1], words[2], statement.start("body"))


def _add_element(tree: FaultTree, statement: _Statement, known_attributes: dict[str, WrittenAttributes]) -> None:
    """Large trees repeat a few events' text many times, so each such text is split only once."""
    first_word, rest, place = statement
    if rest not in known_attributes:
        first_key = _ATTRIBUTE.match(rest)
        if not first_key or first_key[1].lower() == "pdep":
            _add_gate(tree, statement)
            return
        _, *pieces = _ATTRIBUTE.split(rest, len(KEYS) + 1)
        pairs = zip(pieces[::2], pieces[1::2])
        known_attributes[rest] = tuple((key.lower(), value.strip().strip('"')) for key, value in pairs)
    tree.add_event(first_word.strip('"'), known_attributes[rest], place)


def _add_gate(tree: FaultTree, statement: _Statement) -> None:
    name, words = statement.first_word.strip('"'), _WORD.findall(statement.rest)
    if not words:
        raise ModelError(f'"{name}" has no gate and no lifetime')
    keyword, inputs, number = words[0].lower(), words[1:], None
    kind = _KEYWORDS.get(keyword)
    if keyword in ("pand<", "por<") and inputs[:1] == ["="]:
        kind, inputs = _KEYWORDS[keyword[:-1]], inputs[1:]
    elif keyword == "pdep" and inputs[:1] == ["="]:
        kind, end = ElementKind.DEPENDENCY, _end_of_expression(inputs)
        number, inputs = " ".join(inputs[1:end]).strip('"'), inputs[end:]
    elif kind is None and (vote := _VOTE.fullmatch(keyword)):
        kind, number = ElementKind.VOTE, vote["alone"] or vote["k"]
        if vote["n"] and int(vote["n"]) != len(inputs) and "=" not in inputs:
            raise ModelError(f'"{name}" is {keyword} but has {len(inputs)} inputs; mend the count or the inputs')
    if kind is None:
        raise ModelError(_unknown_gate(statement.first_word, words[0][:60]))
    if "=" in inputs:
        raise ModelError(f'the inputs of "{name}" run into an =; is a ; missing?')
    tree.add_gate(name, kind, [word.strip('"') for word in inputs], number, statement.place)


def _end_of_expression(words: list[str]) -> int:
    """Where the expression that starts at `words[1]` ends: outside all brackets, and with no operator to go on."""
    depth = 0
    for end in range(2, min(len(words), MAX_EXPRESSION_LENGTH)):
        last = words[end - 1]
        depth += last.count("(") - last.count(")")
        if depth <= 0 and last[-1] not in "+-*/^" and words[end][0] not in "+-*/^":
            return end
    return len(words)


def _unknown_gate(first_word: str, keyword: str) -> str:
    name = first_word.strip('"')
    if first_word.lower() in ("toplevel", "param"):
        return f"{first_word} takes one name; is a ; missing, or a name with spaces not in quotes?"
    if re.match(r"[\d.]*(insp|rep|ru\b)", keyword.lower()):
        return f'"{name}" is {keyword}, but inspections and repair units are not supported; an event may have repair='
    known = "and, or, 2of3, vot2, pand, por, sand, wsp, csp, hsp, fdep, pdep=0.5, seq or mutex"
    return f'"{name}" has the unknown gate {keyword}; use {known}, or a lifetime such as lambda=1'


def _readable_by_storm(name: str) -> str:
    """Storm splits a name at its spaces, takes `//` for a comment, and reads the rest as a regular expression."""
    return re.sub(r"(?:[^\w./-]|/{2,})+", "_", composed(name))


GALILEO_NAMES = NameRule(_readable_by_storm, "Storm reads no other kind of name")


def write_galileo(tree: DraftedTree) -> str:
    """The text of a tree, one statement to a line."""
    lines = [f'toplevel "{tree.top.name}"']
    for gate in tree.gates:
        keyword = f"{gate.threshold}of{len(gate.inputs)}" if gate.kind is ElementKind.VOTE else gate.kind
        lines.append(" ".join([f'"{gate.name}"', keyword, *(f'"{node.name}"' for node in gate.inputs)]))
    for event in tree.events:
        attributes = attributes_of(event.users_name or event.name, event.event_data)
        lines.append(" ".join([f'"{event.name}"', *(f"{key}={value}" for key, value in attributes.items())]))
    return ";\n".join(lines) + ";\n"
