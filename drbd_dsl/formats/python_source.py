"""A model as a Python module that builds it, under the name `Q`."""

import keyword
import re
import textwrap
import unicodedata
from collections import Counter
from collections.abc import Container, Mapping, Sequence

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.printing import OUR_NAMES, Pieces, python_pieces
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    DormantLaw,
    Operation,
    Operator,
    Spared,
    SpareState,
    Standby,
    Term,
    as_block,
    walk,
)
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime

_LAWS = (Adjusted, Bernoulli, Exponential, Fixed, Gamma, LogNormal, ScaledHazard, Uniform, Weibull)
_IMPORTABLE = frozenset({"Block", *OUR_NAMES, *(law.__name__ for law in _LAWS)})
_STRING = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""")
_NESTING = 3
_WIDTH = 120


def python_source(block: Block, gates: Mapping[str, Block] | None = None) -> str:
    """One assignment for each part, for each of the named `gates`, and for what is shared or deeply nested."""
    graph_of(block)
    terms = list(walk(block))
    titles = {id(term): name for name, term in (gates or {}).items()}
    named = _worth_a_name(terms, titles)
    variables = _Variables()
    parts = {term.name: term for term in terms if isinstance(term, Component)}
    of_part = {name: variables.fresh(name) for name in sorted(parts, key=lambda name: not name.isidentifier())}
    known = {id(term): of_part[term.name] for term in terms if isinstance(term, Component)}
    known |= {key: variables.fresh(name) for key, name in titles.items() if key in named}

    def written(pieces: Pieces) -> str:
        text, stack = [], list(reversed(pieces))
        while stack:
            item = stack.pop()
            if isinstance(item, str) or id(item) in known:
                text.append(item if isinstance(item, str) else known[id(item)])
            else:
                stack.extend(reversed(python_pieces(as_block(item, "a term"), True, named)))
        return "".join(text)

    lines: list[str] = []
    calls: dict[str, str] = {}
    for term in terms:
        _require_built_in(term)
        if id(term) in named:
            pieces = python_pieces(term, True, named)
            if _is_one_of_several(term):
                call = written(pieces[:-1])
                if call not in calls:
                    calls[call] = variables.fresh("pool" if isinstance(term, Spared) else "states")
                    lines.append(_assignment(calls[call], call))
                pieces = [calls[call], pieces[-1]]
            if id(term) not in known:
                known[id(term)] = variables.fresh("block")
            lines.append(_assignment(known[id(term)], written(pieces)))
    sections = [
        "\n".join(f"{of_part[name]} = {part!r}" for name, part in parts.items()),
        "\n".join(lines),
        _assignment("Q: Block", written([block])),
    ]
    body = "\n\n".join(filter(None, sections))
    used = _IMPORTABLE.intersection(re.findall(r"\w+", _STRING.sub("", body)))
    imports = sorted(used, key=lambda name: (not name.isupper(), name))
    header = f"from drbd_dsl import {', '.join(imports)}"
    if len(header) > _WIDTH:
        header = "from drbd_dsl import (\n" + "".join(f"    {name},\n" for name in imports) + ")"
    return f'"""A reliability model, Q: `*` is series, and `+` is parallel."""\n\n{header}\n\n{body}\n'


class _Variables:
    """Distinct identifiers that look like the names that they stand for."""

    def __init__(self) -> None:
        self._taken = {"Q", *_IMPORTABLE, *keyword.kwlist}
        self._tries: Counter[str] = Counter()

    def fresh(self, name: str) -> str:
        letters = "".join(c if f"x{c}".isidentifier() else " " for c in unicodedata.normalize("NFKC", name)[:60])
        stem = "_".join(letters.split()).lstrip("_")
        variable = stem = unicodedata.normalize("NFKC", stem if stem.isidentifier() else f"n_{stem}")
        while variable in self._taken:
            self._tries[stem] += 1
            variable = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(variable)
        return variable


def _worth_a_name(terms: Sequence[Term], titled: Container[int]) -> set[int]:
    uses = Counter(id(operand) for term in terms for operand in term._operands)
    named: set[int] = set()
    depth: dict[int, int] = {}
    for term in terms:
        key = id(term)
        levels = [depth[id(operand)] + 1 for operand in term._operands]
        if _continues_a_run(term):
            levels[0] = max(1, levels[0] - 1)
        depth[key] = max(levels, default=0)
        deep = depth[key] >= _NESTING and term is not terms[-1]
        if not isinstance(term, Component | Constant) and (
            key in titled or uses[key] > 1 or deep or _is_one_of_several(term)
        ):
            named.add(key)
            depth[key] = 0
    return named


def _continues_a_run(term: Term) -> bool:
    if not (isinstance(term, Operation) and isinstance(term.left, Operation)):
        return False
    return term.operator is term.left.operator and term.operator in (Operator.AND, Operator.OR)


def _is_one_of_several(term: Term) -> bool:
    return isinstance(term, SpareState) or (isinstance(term, Spared) and len(term.mains) > 1)


def _assignment(target: str, expression: str) -> str:
    if len(target) + 3 + len(expression) <= _WIDTH:
        return f"{target} = {expression}"
    call = re.fullmatch(r"(\w+)\(([^()]*)\)", expression)
    lines = textwrap.wrap(call[2] if call else expression, _WIDTH - 4, break_long_words=False, break_on_hyphens=False)
    return f"{target} = {call[1] if call else ''}(\n    " + "\n    ".join(lines) + "\n)"


def _require_built_in(term: Term) -> None:
    law: Lifetime | None = term.lifetime if isinstance(term, Component) else None
    if isinstance(term, Standby | SpareState) and isinstance(term.waiting, DormantLaw):
        if term.waiting.active:
            raise UnsupportedError("a spare with active= holds a function, which can't be written out; keep its source")
        law = term.waiting.dormant
    while law is not None:
        if type(law) not in _LAWS:
            raise UnsupportedError(f"the law {law!r:.60} is not built in, so it can't be written out; keep its source")
        law = law.law if isinstance(law, Adjusted | ScaledHazard) else None
