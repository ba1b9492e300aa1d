"""The Galileo text format, to and from a tree."""

import re
from collections.abc import Iterator, Mapping
from fractions import Fraction

from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.tree import ATTRIBUTES, GATES, Element, Tree
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma, LogNormal, Weibull
from drbd_dsl.numerics.exact import text

_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|(?<![^\s;])#[^\n]*|/\*(?s:.*?)(?:\*/|(\Z))')
_STATEMENT = re.compile(r'[\s;]*+((?:[^;"]++|"[^"\n]*+")*+)(;|"|\Z)')
_WORD = re.compile(r'"[^"]*"|[^\s"=]+|=')
_NAMED = re.compile(r'("[^"]*"|[^\s"=]+)\s*+(.*)', re.DOTALL)
_ATTRIBUTE = re.compile(r"(?<![\w.])(\w++)\s*+=")
_VOTE = re.compile(r"vot([0-9]{1,9})|([0-9]{1,9})of([0-9]{1,9})")
_KINDS = {kind: kind for kind in GATES - {"vot"}} | {"spare": "wsp"}
for _gate in ("pand", "por"):
    _KINDS |= {f"{_gate}-incl": _gate, f"{_gate}<=": _gate, f"{_gate}<": f"{_gate}-excl"}


def read_galileo(source: str, path: str, values: Mapping[str, Fraction]) -> Tree:
    if '"' not in source:
        source = source.replace("“", '"').replace("”", '"')
    tree = Tree(path, lambda place: source.count("\n", 0, place) + 1, values)
    if "/" in source or "#" in source:
        source = _COMMENT.sub(lambda match: _blank(match, tree), source)
    tops: list[tuple[str, int]] = []
    definitions: list[tuple[str, str, int]] = []
    place = 0
    try:
        for name, rest, place in _statements(source, tree):
            keyword = name.lower()
            if keyword not in ("toplevel", "param") or len(_WORD.findall(rest)) > 1:
                definitions.append((name, rest, place))
            elif keyword == "param":
                tree.declare(rest.strip('"'))
            else:
                tops.append((rest.strip('"'), place))
        attributes: dict[str, tuple[tuple[str, str], ...]] = {}
        for name, rest, place in definitions:
            if rest in attributes:
                tree.add_event(name.strip('"'), attributes[rest], place)
            elif (first := _ATTRIBUTE.match(rest)) and first[1].lower() != "pdep":
                _, *pieces = _ATTRIBUTE.split(rest, len(ATTRIBUTES) + 1)
                attributes[rest] = tuple((k.lower(), v.strip().strip('"')) for k, v in zip(pieces[::2], pieces[1::2]))
                tree.add_event(name.strip('"'), attributes[rest], place)
            else:
                _add_gate(tree, name, _WORD.findall(rest), place)
    except ModelError as error:
        tree.fail(place, error)
    if not tops:
        tree.fail(0, 'there is no top level; name it, as in toplevel "System";')
    if len(tops) > 1:
        tree.fail(tops[1][1], f"toplevel is given twice, first on line {tree.line_of(tops[0][1])}")
    tree.close(*tops[0])
    return tree


def _blank(match: re.Match[str], tree: Tree) -> str:
    if match[2] is not None:
        tree.fail(match.start(), "a comment starts with /* but has no */")
    return match[1] or " " + "\n" * match[0].count("\n")


def _statements(source: str, tree: Tree) -> Iterator[tuple[str, str, int]]:
    """The first word of each, the rest, and where it starts."""
    for statement in _STATEMENT.finditer(source):
        body, end = statement.groups()
        if end == '"':
            tree.fail(statement.start(2), "a quotation mark is not closed on its line")
        if body:
            named = _NAMED.match(body.rstrip())
            if not named or not end:
                cause = "starts with =" if end else "does not end with ;"
                tree.fail(statement.start(1), f"the statement {body.strip()[:60]!r} {cause}")
            yield named[1], named[2], statement.start(1)


def _add_gate(tree: Tree, first: str, words: list[str], place: int) -> None:
    name = first.strip('"')
    if not words:
        raise ModelError(f'"{name}" has no gate and no lifetime')
    keyword, rest, number = words[0].lower(), words[1:], None
    kind = _KINDS.get(keyword)
    if keyword in ("pand<", "por<") and rest[:1] == ["="]:
        kind, rest = keyword[:-1], rest[1:]
    elif keyword == "pdep" and rest[:1] == ["="]:
        end = 2
        while end < len(rest) and (rest[end - 1][-1] in "+-*/^(" or rest[end][0] in "+-*/^)"):
            end += 1
        kind, number, rest = "fdep", " ".join(rest[1:end]).strip('"'), rest[end:]
    elif kind is None and (vote := _VOTE.fullmatch(keyword)):
        kind, number = "vot", vote[1] or vote[2]
        if vote[3] and int(vote[3]) != len(rest) and "=" not in rest:
            raise ModelError(f'"{name}" is {keyword} but has {len(rest)} inputs; mend the count or the inputs')
    if first.lower() in ("toplevel", "param") and kind is None:
        raise ModelError(f"{first} takes one name; is a ; missing, or a name with spaces not in quotes?")
    if kind is None and re.match(r"[\d.]*(insp|rep)", keyword):
        raise ModelError(f'"{name}" is {words[0][:60]}, but inspections and repair are not supported')
    if kind is None:
        known = "and, or, 2of3, vot2, pand, por, wsp, csp, hsp, fdep, pdep=0.5, seq or mutex"
        raise ModelError(f'"{name}" has the unknown gate {words[0][:60]}; use {known}, or a lifetime such as lambda=1')
    if "=" in rest:
        raise ModelError(f'the inputs of "{name}" run into an =; is a ; missing?')
    tree.add_gate(name, kind, tuple([word.strip('"') for word in rest]), number, place)


def write_galileo(top: str, elements: Mapping[str, Element]) -> str:
    lines = [f"toplevel {_quoted(top)}"]
    for element in elements.values():
        lines.append(" ".join([_quoted(element.name), _definition(element), *map(_quoted, element.inputs)]))
    return ";\n".join(lines) + ";\n"


def _quoted(name: str) -> str:
    return f'"{name}"'


def _definition(element: Element) -> str:
    number = "" if element.number is None else text(element.number)
    match element.law:
        case None if number:
            return f"{number}of{len(element.inputs)}" if element.kind == "vot" else f"pdep={number}"
        case None:
            return element.kind
        case Exponential(rate=rate):
            law = f"lambda={text(rate)}"
        case Gamma(shape=shape, scale=scale) if shape.denominator == 1:
            law = f"lambda={text(1 / scale)} phases={shape}"
        case Weibull(shape=shape, scale=scale):
            law = f"rate={text(scale)} shape={text(shape)}"
        case LogNormal(mu=mu, sigma=sigma):
            law = f"mean={text(mu)} stddev={text(sigma)}"
        case Bernoulli(p=p):
            law = f"prob={text(p)}"
        case other:
            raise UnsupportedError(
                f'Galileo has no lifetime like {other!r} of "{element.name}"; '
                "it has Exponential, Gamma with a whole shape, Weibull, LogNormal and Bernoulli"
            )
    return f"{law} dorm={number}" if number else law
