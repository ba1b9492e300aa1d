"""Small pieces of Coq text: lines, lists, functions of a number, and the gates of `theories/circuits.v`."""

import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction

from drbd_dsl.algebra.terms import ALWAYS, Block, KOfN, Operation, Standby
from drbd_dsl.proof.identifiers import dormancy

_WIDTH = 116
_NO_BREAK = "\N{NO-BREAK SPACE}"
_CHUNK = 400
"""Lines in one Coq list. Its parser recurses along a list, and overflows its stack after some thousands."""


def wrapped(line: str, indent: int = 2) -> str:
    """A line of Coq, indented and broken at spaces."""
    margin = " " * indent
    wrapper = textwrap.TextWrapper(_WIDTH, margin, f"{margin}  ", break_long_words=False, break_on_hyphens=False)
    return wrapper.fill(line).replace(_NO_BREAK, " ")


def unbroken(text: str) -> str:
    """Text that `wrapped` keeps on one line."""
    return text.replace(" ", _NO_BREAK)


def list_definition(name: str, kind: str, items: Sequence[str]) -> list[str]:
    """A long list is defined from its end, a chunk at a time."""
    lines, rest = [], ""
    for start in reversed(range(0, max(len(items), 1), _CHUNK)):
        chunk = f"{name}_from{start}" if start else name
        body = wrapped(f"[{'; '.join(items[start : start + _CHUNK])}]{rest}.")
        lines.append(f"Definition {chunk} : list {kind} :=\n{body}")
        rest = f" ++ {chunk}"
    return lines


def valuation(values: Mapping[int, str], otherwise: str) -> str:
    """The function that gives these values to these numbers."""
    cases = "".join(f"{number}%N => {value} | " for number, value in values.items())
    return f"(fun i : N => match i with {cases}_ => {otherwise} end)"


def gate(term: Block, operands: Sequence[int | str]) -> str:
    """The top level of a term, on numbers. The operands of an operator may also be gates."""
    if isinstance(term, Operation):
        left, right = (f"(Circuits.Ref {x})" if isinstance(x, int) else f"({x})" for x in operands)
        return f"Circuits.Gate o{term.operator.name} {left} {right}"
    if isinstance(term, KOfN):
        return f"Circuits.Votes {term.k} [{'; '.join(map(str, operands))}]%N"
    if isinstance(term, Standby) and isinstance(term.waiting, Fraction):
        return f"Circuits.Wait {dormancy(term.waiting, '#')} {operands[0]} {operands[1]}"
    return f"Circuits.Const {str(term is ALWAYS).lower()}"
