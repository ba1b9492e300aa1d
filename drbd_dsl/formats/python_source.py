"""A model as a Python module that builds it, under the name `Q`."""

import ast
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Sequence

import attrs
import numpy as np

from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.printing import OUR_NAMES, Pieces, continues_a_run, python_pieces, under_titles
from drbd_dsl.algebra.structures import part_names, parts_of
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    DormantLaw,
    Meets,
    Network,
    Spared,
    SpareState,
    Standby,
    Term,
    as_block,
    titles_of,
    walk,
)
from drbd_dsl.algebra.walks import spelled_out
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.derived import Adjusted, Aged, RestOfFixed, ScaledHazard
from drbd_dsl.lifetimes.deviates import Deviate
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.lifetimes.parameter import Parameter

_LAWS = (Adjusted, Aged, Bernoulli, Exponential, Fixed, Gamma, LogNormal, ScaledHazard, Uniform, Weibull)
_IMPORTABLE = frozenset(
    {"Block", "Parameter", "Crew", "ProofTest", "Repair", *OUR_NAMES, *(law.__name__ for law in _LAWS)}
)
_STRING = re.compile(r""""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'""")
_WORD = re.compile(rf"(?:{_STRING.pattern}|\S)+")
"""What a line may not be broken within."""
_NESTING = 3
"""An expression that is this deep gets a variable. Deeper ones are hard to read, and Python's parser has a limit."""
_WIDTH = 120
_INDENT = "    "
_LONGEST_STEM = 60
_LONGEST_FLOW = 1000
"""Python's compiler recurses on a run of operators."""


def python_source(block: Block) -> str:
    """One assignment for each parameter, for each part, for each sub-system, and for what is shared or deeply nested.

    Raises `UnsupportedError` for a model that holds code: a user's own law, or `active=`.
    """
    names = graph_of(block, keep_networks=True).parts
    for term in walk(block):
        _require_built_in(term)
    template, variables = Template(block), _Variables()
    stand_ins = {each: _Variable(variables.fresh(name), each.value) for name, each in template.parameters.items()}
    for name, parameter in template.parameters.items():
        if isinstance(law := parameter.uncertainty, Deviate):
            raise UnsupportedError(f'the uncertainty {law!r:.60} of "{name}" is no built-in law; keep its file')
        _require_built_in(Component(name, law))
    declared = [_assignment(variable.name, repr(parameter)) for parameter, variable in stand_ins.items()]
    block = template.with_values(dict(stand_ins.items()))
    terms, parts = list(walk(block)), parts_of(block)
    module = _Module(terms, [parts[name] for name in names if name in parts], variables)
    body = "\n\n".join(filter(None, ["\n".join(declared), module.body()]))
    used = _IMPORTABLE.intersection(re.findall(r"\w+", _STRING.sub("", body)))
    imports = sorted(used, key=lambda name: (not name.isupper(), name))
    header = f"from drbd_dsl import {', '.join(imports)}"
    if len(header) > _WIDTH:
        header = "from drbd_dsl import (\n" + "".join(f"{_INDENT}{name},\n" for name in imports) + ")"
    return f'"""A reliability model, Q: `*` is series, and `+` is parallel."""\n\n{header}\n\n{body}\n'


class _Variable(Parameter):
    """A parameter that prints as the variable which holds it."""

    def __repr__(self) -> str:
        return self.name


class _Module:
    """The assignments that build one model."""

    def __init__(self, terms: Sequence[Term], parts: Sequence[Component], variables: "_Variables") -> None:
        """`terms` has each subterm after its operands, and the model last."""
        self._terms, self._parts = terms, parts
        self._assigned = _worth_a_variable(terms)
        self._variables = variables
        plain_first = sorted((part.name for part in parts), key=lambda name: not name.isidentifier())
        self._of_part = {name: self._variables.fresh(name) for name in plain_first}
        self._of_term = {id(term): self._variables.fresh(titles_of(term)[0]) for term in terms if titles_of(term)}
        self._of_call: dict[str, str] = {}
        self._lines: list[str] = []

    def body(self) -> str:
        for term in self._terms:
            if id(term) in self._assigned:
                self._assign(term)
        parts = [f"{self._of_part[part.name]} = {self._text(python_pieces(part, full=True))}" for part in self._parts]
        sections = ["\n".join(parts), "\n".join(self._lines), _assignment("Q: Block", self._text([self._terms[-1]]))]
        return "\n\n".join(filter(None, sections))

    def _assign(self, term: Term) -> None:
        pieces = self._pieces(term)
        if _is_one_of_several(term):  # the call is made once, and each of its results is picked by its index
            call = self._text(pieces[:-1])
            if call not in self._of_call:
                self._of_call[call] = self._variables.fresh("pool" if isinstance(term, Spared) else "states")
                self._lines.append(_assignment(self._of_call[call], call))
            pieces = [self._of_call[call], pieces[-1]]
        if id(term) not in self._of_term:
            self._of_term[id(term)] = self._variables.fresh("block")
        self._lines.append(_assignment(self._of_term[id(term)], self._text(under_titles(term, pieces))))

    def _pieces(self, term: Term) -> Pieces:
        if isinstance(term, Component):
            return [self._of_part[term.name]]
        return python_pieces(_with_literal_nodes(term) if isinstance(term, Network) else term, True, self._assigned)

    def _text(self, pieces: Pieces) -> str:
        """With each block as its variable, or written out if it has none."""

        def expand(block: Block) -> Pieces:
            return [self._of_term[id(block)]] if id(block) in self._of_term else self._pieces(as_block(block, "a term"))

        return spelled_out(pieces, expand)


class _Variables:
    """Distinct identifiers that look like the names that they stand for."""

    def __init__(self) -> None:
        self._taken = {"Q", *_IMPORTABLE, *keyword.kwlist}
        self._tries: Counter[str] = Counter()

    def fresh(self, name: str) -> str:
        letters = unicodedata.normalize("NFKC", name[:_LONGEST_STEM])  # as Python itself does with an identifier
        stem = "_".join("".join(c if f"x{c}".isidentifier() else " " for c in letters).split()).lstrip("_")
        variable = stem = unicodedata.normalize("NFKC", stem if stem.isidentifier() else f"n_{stem}")
        while variable in self._taken:
            self._tries[stem] += 1
            variable = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(variable)
        return variable


def _worth_a_variable(terms: Sequence[Term]) -> set[int]:
    """The ids of the terms that get an assignment of their own, beside those of the parts."""
    uses = Counter(id(operand) for term in terms for operand in term._operands)
    chosen: set[int] = set()
    depth: dict[int, int] = {}
    for term in terms:
        key = id(term)
        levels = [depth[id(operand)] + 1 for operand in term._operands]
        if continues_a_run(term):
            levels[0] = max(1, levels[0] - 1)
        depth[key] = max(levels, default=0)
        is_deep = depth[key] >= _NESTING and term is not terms[-1]
        is_shared = uses[key] > 1 and not isinstance(term, Component | Constant)
        if titles_of(term) or is_shared or is_deep or _is_one_of_several(term):
            chosen.add(key)
            depth[key] = 0
    return chosen


def _is_one_of_several(term: Term) -> bool:
    return isinstance(term, SpareState) or (isinstance(term, Spared) and len(term.mains) > 1)


def _with_literal_nodes(network: Network) -> Network:
    """Nodes are only labels. If any is an object that source can't spell, they are all written as their text."""
    nodes = network.topology.nodes
    if all(map(_is_literal, nodes)):
        return network
    labels = tuple(map(str, nodes))
    distinct = labels if len(set(labels)) == len(labels) else tuple(range(len(nodes)))
    return Network(attrs.evolve(network.topology, nodes=distinct), network.links, network.nodes)


def _is_literal(node: Hashable) -> bool:
    try:
        return bool(ast.literal_eval(repr(node.item() if isinstance(node, np.generic) else node)) == node)
    except (ValueError, SyntaxError):
        return False


def _assignment(target: str, expression: str) -> str:
    """On one line if it fits, and otherwise within the brackets of its call, or new ones."""
    if len(f"{target} = {expression}") <= _WIDTH:
        return f"{target} = {expression}"
    function, opening, arguments = expression.partition("(")
    is_one_call = function.isidentifier() and opening and _closes_only_at_its_end(arguments)
    lines = [""]
    for word in _WORD.findall(arguments[:-1] if is_one_call else expression):
        if lines[-1] and len(f"{lines[-1]} {word}") > _WIDTH:
            lines.append("")
        lines[-1] += f" {word}" if lines[-1] else _INDENT + word
    return "\n".join([f"{target} = {function if is_one_call else ''}(", *lines, ")"])


def _closes_only_at_its_end(arguments: str) -> bool:
    """Whether the bracket that is open at the start of the text is closed by its last character."""
    depth = 1
    for bracket in re.findall(r"[()]", _STRING.sub("", arguments[:-1])):
        depth += 1 if bracket == "(" else -1
        if not depth:
            return False
    return True


def _require_built_in(term: Term) -> None:
    law: Lifetime | None = term.lifetime if isinstance(term, Component) else None
    holders: Sequence[Block] = [term]
    if isinstance(term, Meets) and len(term.blocks) > _LONGEST_FLOW:
        raise UnsupportedError(
            f"Python can't read back a flow of over {_LONGEST_FLOW:,} rated blocks; pickle the model"
        )
    if isinstance(term, Standby | SpareState | Spared) and isinstance(term.waiting, DormantLaw):
        law, holders = term.waiting.dormant, term.spares if isinstance(term, Spared) else [term.spare]
        if term.waiting.active:
            raise UnsupportedError(
                f"active= of {listed(part_names(*holders))} is a function, which can't be written out; keep its source"
            )
    _require_built_in_law(law, holders)
    if isinstance(term, Component) and isinstance(term.repair, Repair):
        _require_built_in_law(term.repair.time, holders)


def _require_built_in_law(law: Lifetime | None, holders: Sequence[Block]) -> None:
    while law is not None:
        if type(law) not in (*_LAWS, RestOfFixed):
            raise UnsupportedError(
                f"the law {law!r:.60} of {listed(part_names(*holders))} is not built in, so it can't be written out; "
                "keep its source"
            )
        law = getattr(law, "law", None)
