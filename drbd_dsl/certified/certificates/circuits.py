"""A block as the lines of `theories/machines.v`, and as the Coq term for a reader that unfolds to those very lines."""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, TypeAlias

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.printing import needs_parentheses
from drbd_dsl.algebra.terms import (
    ALWAYS,
    Block,
    Component,
    Constant,
    KOfN,
    LoadSharing,
    Network,
    Operation,
    Operator,
    Spared,
    SpareState,
    Standby,
    Struck,
    Term,
    Waiting,
    fold,
    walk,
)
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.proof.identifiers import real

_NEVER = Constant(False)
_MAX_SYMBOLS = 5_000_000
"""Of a block with its pools written out as a tree, which is how Coq compares it with its lines."""


class Uncovered(Exception):
    """Why a block can't be followed as a Markov chain in Coq."""


class Dormancy(NamedTuple):
    """A speed, and the very term by which Coq's definitions know it."""

    value: Fraction
    text: str


Gate: TypeAlias = Component | Constant | Operator | int | Dormancy


class Line(NamedTuple):
    """A part, a constant, an operator, a vote with its k, or a spare that waits on a main. Operands are by number."""

    gate: Gate
    operands: tuple[int, ...] = ()


class Circuit:
    """`lines` has operands first and the block last. Raises `Uncovered` for what Coq has no definition of."""

    def __init__(self, block: Block) -> None:
        self._block, self._unfolder = block, Unfolder()
        self._numbers: dict[Line, int] = {}
        root = fold(block, self._add, self._operands)
        every = list(self._numbers)
        used = sorted(postorder([root], lambda number: every[number].operands))
        place = {number: position for position, number in enumerate(used)}
        self.lines = [Line(every[n].gate, tuple(place[operand] for operand in every[n].operands)) for n in used]
        self.parts = [line.gate for line in self.lines if isinstance(line.gate, Component)]
        self.dormancies = list(dict.fromkeys(line.gate for line in self.lines if isinstance(line.gate, Dormancy)))
        symbols: list[int] = []
        for line in self.lines:
            symbols.append(1 + sum(symbols[operand] for operand in line.operands))
        if symbols[-1] > _MAX_SYMBOLS:
            raise Uncovered(f"with its pools and loads written out it has over {_MAX_SYMBOLS:,} symbols")

    def data(self) -> list[str]:
        """The lines in Coq, the result first."""
        return [self._gate(number, line) for number, line in enumerate(self.lines)][::-1]

    def lets(self, name: str, parts: Mapping[str, str]) -> dict[str, str]:
        """The block under this name, after a name for each term that it repeats. `parts` has their identifiers."""
        terms = list(dict.fromkeys(walk(self._block, self._operands)))
        uses = Counter(operand for term in terms for operand in self._operands(term))
        lets: dict[str, str] = {}
        texts: dict[Block, _Text] = {}
        for term in terms:
            below = [texts[operand] for operand in self._operands(term)]
            texts[term] = _Text(parts[term.name]) if isinstance(term, Component) else _written(term, below)
            if uses[term] > 1 and texts[term].top is not None:
                shared = f"{name}block{len(lets) + 1}"
                lets[shared], texts[term] = texts[term].text, _Text(shared)
        return lets | {name: texts[self._block].text}

    def _operands(self, term: Term) -> Sequence[Block]:
        is_defined = isinstance(term, Network | Struck) or (isinstance(term, Spared) and not term._is_plain)
        return self._unfolder.operands(term) if is_defined else term._operands

    def _line(self, gate: Gate, *operands: int) -> int:
        return self._numbers.setdefault(Line(gate, operands), len(self._numbers))

    def _add(self, term: Term, below: list[int]) -> int:
        line = self._line
        match term:
            case Component() | Constant():
                return line(term)
            case Operation(operator=gate) | KOfN(k=gate):
                return line(gate, *below)
            case Standby():
                return line(_dormancy(term.waiting), *below)
            case SpareState():
                both = line(_dormancy(term.waiting), *below), below[0]
                if term.active:
                    return line(Operator.AFTER, *both)
                return line(Operator.AND, line(Operator.BEFORE, *both), line(Operator.SIMULTANEOUS, *both))
            case Spared() if term._is_plain:
                positions = below[: len(term.mains)]
                for spare in below[len(term.mains) :]:
                    positions = self._served(_dormancy(term.waiting), positions, spare)
                return positions[term.index]
            case LoadSharing() if term.exponent.denominator == 1:
                result = line(term.k, *below)
                for m in range(term.k, len(below)):
                    speed, text = (
                        Fraction(m + 1, m) ** int(term.exponent),
                        f"((INR {m + 1} / INR {m}) ^ {term.exponent})",
                    )
                    quick = line(Dormancy(speed, text), line(_NEVER), result)
                    result = line(Dormancy(1 / speed, f"(/ {text})"), line(m + 1, *below), quick)
                return result
            case LoadSharing():
                raise Uncovered("the exponent of a shared load must be a whole number")
            case Spared() | Network() | Struck():
                return below[0]
        raise Uncovered("there is no theorem for paced parts or for a mission")

    def _served(self, dormancy: Dormancy, positions: Sequence[int], spare: int) -> list[int]:
        """`warm_spare` for one position, and `served` for more."""
        line, ahead, served = self._line, self._line(_NEVER), []
        if len(positions) == 1:
            return [line(Operator.OR, *positions, line(dormancy, *positions, spare))]
        first = reduce(lambda rest, position: line(Operator.AND, position, rest), reversed(positions), ahead)
        for position in positions:
            use = line(Operator.AND, line(dormancy, first, spare), line(Operator.BEFORE, first, position))
            use = line(Operator.AND, use, line(Operator.SIMULTANEOUS, ahead, position))
            served.append(line(Operator.OR, position, use))
            ahead = line(Operator.AND, ahead, position)
        return served

    def _gate(self, number: int, line: Line) -> str:
        gate, offsets = line.gate, [f"{number - operand - 1}%N" for operand in line.operands]
        if isinstance(gate, Component):
            return f"Life {self.parts.index(gate)}"
        if isinstance(gate, Constant):
            return f"Constant {str(gate.failed).lower()}"
        if isinstance(gate, Dormancy):
            return f"Waits {self.dormancies.index(gate)} {' '.join(offsets)}"
        if isinstance(gate, Operator):
            return f"Gate o{gate.name} {' '.join(offsets)}"
        return f"Votes {gate} [{'; '.join(offsets)}]"


def _dormancy(waiting: Waiting) -> Dormancy:
    if not isinstance(waiting, Fraction):
        raise Uncovered("a spare's wait must be given by dormancy=, not by dormant=")
    return Dormancy(waiting, real(waiting))


class _Text(NamedTuple):
    """A Coq term. At its `top` is an infix operator, a function, or for one word nothing."""

    text: str
    top: Operator | str | None = None


def _call(function: str, *arguments: _Text) -> _Text:
    return _Text(" ".join([function, *(a.text if a.top is None else f"({a.text})" for a in arguments)]), function)


def _list(items: Sequence[_Text]) -> _Text:
    return _Text(f"[{'; '.join(item.text for item in items)}]")


def _written(term: Term, below: Sequence[_Text]) -> _Text:
    match term:
        case Constant():
            return _Text("(@always space)" if term is ALWAYS else "(@never space)")
        case Operation(operator=Operator.INCLUSIVE_AFTER):
            return _call("inclusive_after", *below)
        case Operation(operator=sign):
            left, right = (
                f"({text})" if isinstance(top, Operator) and needs_parentheses(top, sign, is_left=not side) else text
                for side, (text, top) in enumerate(below)
            )
            return _Text(f"{left} {sign} {right}", sign)
        case KOfN():
            return _call(f"k_of_n {term.k}", _list(below))
        case Standby() | SpareState():
            function = "in_standby" if isinstance(term, Standby) else "active" if term.active else "dormant"
            return _call(f"{function} {_dormancy(term.waiting).text}", *below)
        case Spared() if term._is_plain and term.spares:
            count, dormancy = len(term.mains), _dormancy(term.waiting).text
            if count > 1:
                return _call(
                    f"shared_spares {dormancy}", *map(_list, (below[:count], below[count:])), _Text(str(term.index))
                )
            function = f"warm_spare {dormancy}" if term.waiting else "cold_spare"
            return reduce(lambda main, spare: _call(function, main, spare), below)
        case Spared() if term._is_plain:
            return below[term.index]
        case LoadSharing():
            return _call(f"load_sharing {term.k} {term.exponent}", _list(below))
    return below[0]
