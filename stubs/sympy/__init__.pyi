"""The part of SymPy that this project uses. Its classes are given as the calls that make an `Expr`."""

from collections.abc import Callable, Mapping
from typing import Any

class Expr:
    @property
    def free_symbols(self) -> set[Expr]: ...
    def xreplace(self, rule: Mapping[Expr, Expr]) -> Expr: ...
    def __add__(self, other: Expr) -> Expr: ...
    def __sub__(self, other: Expr) -> Expr: ...
    def __mul__(self, other: Expr) -> Expr: ...
    def __pow__(self, other: int, mod: None = ...) -> Expr: ...

Add: Callable[..., Expr]
Function: Callable[[str], Callable[..., Expr]]
Integral: Callable[[Expr, tuple[Expr, Expr, Expr]], Expr]
QQ: Any
Rational: Callable[[int, int], Expr]
Symbol: Callable[[str], Expr]
exp: Callable[[Expr], Expr]
factor: Callable[[Expr], Expr]
field: Callable[..., Any]
latex: Callable[..., str]
