"""The chances of a pair's six situations, written as `warm_chances` and its kin in `theories/spares.v` have them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import attrs

from drbd_dsl.proof.identifiers import dormancy
from drbd_dsl.proof.probability.gates import unbroken


class _Term(NamedTuple):
    """A product in a sum."""

    sign: int
    factors: tuple[str, ...]


_ZERO = "0"
_BOTH_FAILED = 3
"""The situations from this position on are those in which both lives have ended."""


@attrs.frozen
class PairChances:
    """For a main and a second life with these CDFs. Where one is `alive` at the start, its CDF at 0 is left out."""

    main: str
    second: str
    dormancy: Fraction
    main_alive: bool
    second_alive: bool

    def weighted(self, branches: Sequence[str]) -> str:
        """The sum of each situation's chance times its branch. It is the paper's 1 − ∫ − ∫ where it can be."""
        chances = self._chances()
        if all(branch == "1" for branch in branches[:_BOTH_FAILED]):
            lost = [_ZERO if b == "1" else "1" if b == _ZERO else f"(1 - {b})" for b in branches]
            return _sum([_Term(1, ()), *_times(-1, chances, lost)])
        return _sum(_times(1, chances, branches))

    def _chances(self) -> list[list[_Term]]:
        main, second = f"{self.main} t", f"{self.second} t"
        main_dead = _ZERO if self.main_alive else f"{self.main} 0"
        second_dead = _ZERO if self.second_alive else f"{self.second} 0"
        tie = [_Term(1, (main_dead, second_dead))]
        if self.dormancy == 1:
            waited, overtaken = second, f"integral ({self.main}) ({self.second}) 0 t"
            second_first = [_Term(1, (overtaken,))]
            main_first = [_Term(1, (main, second)), *_negated(tie + second_first)]
        elif self.dormancy == 0:
            waited = second_dead
            second_first = [_Term(1, (main, second_dead)), *_negated(tie)]
            served = self._integral(f"{self.second} (t - y)")
            main_first = [_Term(1, (served,)), _Term(1, (main_dead, second)), _Term(-1, (main, second_dead))]
        else:
            speed = dormancy(self.dormancy)
            waited = f"{self.second} ({speed} * t)"
            second_first = [_Term(1, (self._integral(f"{self.second} ({speed} * y)"),))]
            served = self._integral(f"{self.second} (t - (1 - {speed}) * y) - {self.second} ({speed} * y)")
            main_first = [_Term(1, (served,)), _Term(1, (main_dead, second)), *_negated(tie)]
        return [
            [_Term(1, (f"(1 - {main})", "1" if waited == _ZERO else f"(1 - {waited})"))],
            [_Term(1, (f"(1 - {main})", waited))],
            [_Term(1, (main,)), *_negated(main_first + second_first + tie)],
            main_first,
            second_first,
            tie,
        ]

    def _integral(self, integrand: str) -> str:
        return f"integral ({self.main}) (fun y => {integrand}) 0 t"


def _negated(terms: Sequence[_Term]) -> list[_Term]:
    return [_Term(-term.sign, term.factors) for term in terms]


def _times(sign: int, chances: Sequence[Sequence[_Term]], weights: Sequence[str]) -> list[_Term]:
    return [_Term(sign * t.sign, (*t.factors, weight)) for chance, weight in zip(chances, weights) for t in chance]


def _sum(terms: Sequence[_Term]) -> str:
    """Without factors of 1, products that are 0, or terms that cancel."""
    counts: dict[str, int] = {}
    for sign, factors in terms:
        if _ZERO not in factors:
            product = " * ".join(factor for factor in factors if factor != "1") or "1"
            counts[product] = counts.get(product, 0) + sign
    signed = [
        unbroken(f"{'+' if count > 0 else '-'} {product}")
        for product, count in counts.items()
        for _ in range(abs(count))
    ]
    return " ".join(signed).removeprefix(unbroken("+ ")) or _ZERO
