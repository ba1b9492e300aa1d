"""Terms in the paper's notation."""

import re
import unicodedata
from fractions import Fraction
from typing import assert_never

from drbd_dsl.algebra.flows import capacities
from drbd_dsl.algebra.printing import Pieces, continues_a_run, flow_pieces, joined, write
from drbd_dsl.algebra.terms import (
    NEVER,
    Block,
    Component,
    Constant,
    DormantLaw,
    KOfN,
    LoadSharing,
    Meets,
    Mission,
    Network,
    Operation,
    Operator,
    Pace,
    Paced,
    Phase,
    Spared,
    SpareState,
    Standby,
    Struck,
    Term,
    Timed,
    titles_of,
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
_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): f"{{\\{name}}}"
    for case, names in {
        "SMALL": "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
        "upsilon phi chi psi omega",
        "CAPITAL": "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega",
    }.items()
    for name in names.split()
}
_IN_TEXT_FONT = {*map(chr, range(0xA1, 0x180)), *"–—‘’“”€…"} - set("«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ")
"""What pdflatex sets in text mode with no further package, found by trying each character with TeX Live 2022."""
_CODE_POINT = re.compile(r"\\text\{\[U\+([0-9A-F]+)\]\}")


def latex(block: Block) -> str:
    r"""A term in the paper's notation, as LaTeX for maths mode. It needs the packages amsmath and amssymb.

    A sub-system stands under a brace with its name. A character that pdflatex can't set is written as its code point.

    Args:
        block: Any term.

    Returns:
        The formula, without dollar signs.

    Raises:
        ModelError: If `block` is no block.

    Example:
        >>> X, Y, Z = variables("X Y Z")
        >>> print(latex((X >> Y) * Z))
        (X \rhd Y) \cdot Z
    """
    return write(block, lambda term, _: _under_titles(term, _pieces(term)), _underbraced)


def for_notebook(formula: str) -> str:
    """A formula as a notebook shows it: between dollar signs, and with any character as itself."""
    return "$" + _CODE_POINT.sub(lambda found: rf"\text{{{chr(int(found[1], 16))}}}", formula) + "$"


def _under_titles(term: Term, pieces: Pieces) -> Pieces:
    for title in reversed(titles_of(term)):
        pieces = [r"\overbrace{", *pieces, f"}}^{{{latex_name(title)}}}"]
    return pieces


def _underbraced(name: str) -> tuple[str, str, str]:
    return r"\underbrace{", f"}}_{{{latex_name(name)}}}", latex_name(name)


def latex_name(name: str) -> str:
    """A user's name for maths mode, where it stays text whatever it holds."""
    if len(name) == 1 and name.isascii() and name.isalpha():
        return name
    return rf"\mathrm{{{''.join(map(_character, unicodedata.normalize('NFC', name)))}}}"


def _character(character: str) -> str:
    if not character.isprintable():
        return "?"
    if character.isascii():
        return _ESCAPES.get(character, character)
    shown = character if character in _IN_TEXT_FONT else f"[U+{ord(character):04X}]"
    return _GREEK.get(character, rf"\text{{{shown}}}")


def latex_number(number: Fraction) -> str:
    """An exact number for maths mode, with a power of ten where Python would write `e`."""
    digits, _, exponent = text(number).partition("e")
    if not exponent:
        return digits
    return f"{{10^{{{exponent}}}}}" if digits == "1" else rf"{{{digits} \times 10^{{{exponent}}}}}"


def _call(head: str, *groups: tuple[Block, ...]) -> Pieces:
    return [head, "(", *joined((joined([block] for block in group) for group in groups if group), "; "), ")"]


def _pieces(term: Term) -> Pieces:
    match term:
        case Component(name=name):
            return [latex_name(name)]
        case Constant(failed=failed):
            return [r"\mathit{ALWAYS}" if failed else r"\mathit{NEVER}"]
        case Operation(operator=operator, left=left, right=right):
            return [*([left] if continues_a_run(term) else _grouped(left)), f" {_SYMBOLS[operator]} ", *_grouped(right)]
        case KOfN(k=k, blocks=blocks):
            return _call(rf"{k}\text{{-of-}}{len(blocks)}", blocks)
        case SpareState(spare=spare, active=active):
            return ["{", *_grouped(spare), "}_{a}" if active else "}_{d}"]
        case Standby(spare=spare):
            return ["{", *_grouped(spare), "}_{s}"]
        case Spared(mains=mains, spares=spares, waiting=waiting, index=index):
            speed = "d" if isinstance(waiting, DormantLaw) else latex_number(waiting)
            head = {"0": r"\mathrm{CSP}", "1": r"\mathrm{HSP}"}.get(speed, rf"\mathrm{{WSP}}_{{{speed}}}")
            head += f"^{{({index + 1})}}" if len(mains) > 1 else ""
            head += rf"[\text{{fails to start }} {latex_number(term.fails_to_start)}]" if term.fails_to_start else ""
            call = _call(head, mains, spares)
            return call if term.switch is None else [*call[:-1], r"; \text{switch } ", term.switch, ")"]
        case Struck(part=part, cause=cause):
            return _call(r"\mathrm{struck}", (part,), (cause,))
        case LoadSharing(units=units, k=k, exponent=exponent):
            return _call(rf"\mathrm{{LS}}_{{{k}}}^{{{latex_number(exponent)}}}", units)
        case Paced(body=body, paces=paces):
            return [r"\left\langle ", body, r" \mid ", *joined(map(_pace, paces), r";\ "), r" \right\rangle"]
        case Mission(phases=phases):
            return [r"\mathrm{mission}(", *joined(map(_phase, phases), r";\ "), ")"]
        case Timed(block=block):
            return _call(r"\mathrm{timed}", (block,))
        case Meets(blocks=blocks, layout=layout):
            ratings: list[Pieces] = [
                [f"{latex_number(x)}[", block, "]"] for block, x in zip(blocks, capacities(layout.steps))
            ]
            return [r"\{", *flow_pieces(term, ratings, r"\wedge"), rf" \geq {latex_number(term.demand)}\}}"]
        case Network(topology=topology):
            terminals = ", ".join(latex_name(str(topology.nodes[node])) for node in topology.terminals)
            failing = (tuple(block for block in blocks if block is not NEVER) for blocks in (term.links, term.nodes))
            return _call(rf"\mathrm{{network}}_{{{terminals}}}", *failing)
        case _:
            assert_never(term)


def _pace(pace: Pace) -> Pieces:
    speed = rf" \times {latex_number(pace.speed)} \text{{ on }} ["
    return [*joined([part] for part in pace.parts), speed, pace.start, ", ", pace.until, ")"]


def _phase(phase: Phase) -> Pieces:
    name = [rf"{latex_name(phase.name)}\colon "] if phase.name else []
    speeds = joined([*_grouped(block), rf" \times {latex_number(speed)}"] for block, speed in phase.speeds)
    needed: Pieces = [*name, phase.block, rf" \text{{ for }} {latex_number(phase.duration)}"]
    return [*needed, r" \mid ", *speeds] if speeds else needed


def _grouped(block: Block) -> Pieces:
    return ["(", block, ")"] if isinstance(block, Operation) and not titles_of(block) else [block]
