"""The two ways to compute a model's integrals, and the choice between them."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from drbd_dsl import engine
from drbd_dsl.errors import ModelError

Backend: TypeAlias = Literal["auto", "panels", "mpmath"]
"""`panels` is the engine, with its Markov chains and Chebyshev panels. `auto` takes the quicker of the two."""

_MPMATH_FROM_DIGITS = 120
"""On one spare the panels are quicker at 100 digits, and three times slower at 300."""


def checked_backend(backend: Backend) -> Backend:
    if not isinstance(backend, str) or backend not in get_args(Backend):
        raise ModelError(f'backend is {backend!r:.60}; give "auto", "panels" or "mpmath"')
    return backend


def suits_mpmath(model: engine.CompiledModel) -> bool:
    """Whether mpmath measures no slower than the panels on such a model."""
    return model.digits >= _MPMATH_FROM_DIGITS and bool(model.program.integrated) and not model.plan.module.holds_repair
