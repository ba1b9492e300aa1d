"""Terms in the paper's notation."""

from typing import assert_never

from drbd_dsl.algebra.printing import Pieces, joined, write
from drbd_dsl.algebra.terms import (
    NEVER,
    Block,
    Component,
    Constant,
    DormantLaw,
    KOfN,
    LoadSharing,
    Network,
    Operation,
    Operator,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
)
from drbd_dsl.numerics.exact import text

_SYMBOLS = {
    Operator.AND: r"\cdot",
    Operator.OR: "+",
    Operator.AFTER: r"\rhd",
    Operator.BEFORE: r"\lhd",
    Operator.SIMULTANEOUS: r"\mathbin{\Delta}",
    Operator.INCLUSIVE_AFTER: r"\unrhd",
}
# These all work in maths mode, in LaTeX and in notebooks alike, and none can end the formula or open an HTML tag.
_ESCAPES = {character: "\\" + character for character in "#$%&_{} "} | {
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
    "<": "{<}",
    ">": "{>}",
    "-": r"\text{-}",
    "'": r"\text{'}",
}


def latex(block: Block) -> str:
    """The term as LaTeX for maths mode. It needs the packages amsmath and amssymb."""
    return write(block, lambda term, _: _pieces(term), _underbraced)


def _underbraced(name: str) -> tuple[str, str, str]:
    return r"\underbrace{", f"}}_{{{latex_name(name)}}}", latex_name(name)


def latex_name(name: str) -> str:
    if len(name) == 1 and name.isascii() and name.isalpha():
        return name
    return rf"\mathrm{{{''.join(_ESCAPES.get(c, c) if c.isprintable() else '?' for c in name)}}}"


def _call(head: str, *groups: tuple[Block, ...]) -> Pieces:
    return [head, "(", *joined((joined([block] for block in group) for group in groups if group), "; "), ")"]


def _pieces(term: Term) -> Pieces:
    match term:
        case Component(name=name):
            return [latex_name(name)]
        case Constant(failed=failed):
            return [r"\mathit{ALWAYS}" if failed else r"\mathit{NEVER}"]
        case Operation(operator=operator, left=left, right=right):
            in_run = operator in (Operator.AND, Operator.OR) and getattr(left, "operator", None) is operator
            return [*([left] if in_run else _grouped(left)), f" {_SYMBOLS[operator]} ", *_grouped(right)]
        case KOfN(k=k, blocks=blocks):
            return _call(rf"{k}\text{{-of-}}{len(blocks)}", blocks)
        case SpareState(spare=spare, active=active):
            return ["{", *_grouped(spare), "}_{a}" if active else "}_{d}"]
        case Standby(spare=spare):
            return ["{", *_grouped(spare), "}_{s}"]
        case Spared(mains=mains, spares=spares, waiting=waiting, index=index):
            speed = "d" if isinstance(waiting, DormantLaw) else text(waiting)
            head = {"0": r"\mathrm{CSP}", "1": r"\mathrm{HSP}"}.get(speed, rf"\mathrm{{WSP}}_{{{speed}}}")
            return _call(head if len(mains) == 1 else f"{head}^{{({index + 1})}}", mains, spares)
        case LoadSharing(units=units, k=k, exponent=exponent):
            return _call(rf"\mathrm{{LS}}_{{{k}}}^{{{text(exponent)}}}", units)
        case Paced(body=body, paces=paces):
            rules = (
                [
                    *joined([part] for part in p.parts),
                    rf" \times {text(p.speed)} \text{{ on }} [",
                    p.start,
                    ", ",
                    p.until,
                    ")",
                ]
                for p in paces
            )
            return [r"\left\langle ", body, r" \mid ", *joined(rules, r";\ "), r" \right\rangle"]
        case Network(topology=topology):
            terminals = ", ".join(latex_name(str(topology.nodes[node])) for node in topology.terminals)
            failing = (tuple(block for block in blocks if block is not NEVER) for blocks in (term.links, term.nodes))
            return _call(rf"\mathrm{{network}}_{{{terminals}}}", *failing)
        case _:
            assert_never(term)


def _grouped(block: Block) -> Pieces:
    return ["(", block, ")"] if isinstance(block, Operation) else [block]
