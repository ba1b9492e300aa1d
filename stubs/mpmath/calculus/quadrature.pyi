"""The rule that `mpmath.quad` lets a subclass stand in for. `_X` is the kind of its nodes, which it only passes on."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from mpmath import MPContext, mpf

_X = TypeVar("_X")

class TanhSinh:
    ctx: MPContext
    def __init__(self, ctx: MPContext) -> None: ...
    def calc_nodes(self, degree: int, prec: int, verbose: bool = False) -> list[tuple[mpf, mpf]]: ...
    def guess_degree(self, prec: int) -> int: ...
    def estimate_error(self, results: Sequence[mpf], prec: int, epsilon: mpf) -> mpf: ...
    def sum_next(
        self,
        f: Callable[[_X], mpf | int],
        nodes: Sequence[tuple[_X, mpf]],
        degree: int,
        prec: int,
        previous: Sequence[mpf],
        verbose: bool = False,
    ) -> mpf: ...
