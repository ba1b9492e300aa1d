from collections.abc import Callable
from typing import TypeAlias

_Raw: TypeAlias = tuple[int, int, int, int]

MPZ: Callable[[int], int]
finf: _Raw
fninf: _Raw
fnan: _Raw

class NoConvergence(Exception): ...

def from_float(x: float, prec: int = 53, rnd: str = ...) -> _Raw: ...

# Their optional parameters differ between mpmath 1.3 and 1.4, and between its backends.
from_man_exp: Callable[[int, int], _Raw]
from_rational: Callable[[int, int, int, str], _Raw]
to_str: Callable[..., str]
