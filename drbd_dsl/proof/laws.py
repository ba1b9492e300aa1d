"""The laws of the algebra. The kernel proves each one when it is first looked up."""

from collections.abc import Iterator, Mapping
from functools import cache

from drbd_dsl.algebra.structures import inclusive_after, variables
from drbd_dsl.algebra.terms import ALWAYS, NEVER
from drbd_dsl.proof.kernel import Theorem, decide

X, Y, Z = variables("X Y Z")

_PAPER = {
    "and_always": (X * ALWAYS, ALWAYS),
    "and_assoc": ((X * Y) * Z, X * (Y * Z)),
    "and_comm": (X * Y, Y * X),
    "and_self": (X * X, X),
    "and_never": (X * NEVER, X),
    "or_always": (X + ALWAYS, X),
    "or_assoc": ((X + Y) + Z, X + (Y + Z)),
    "or_comm": (X + Y, Y + X),
    "or_self": (X + X, X),
    "or_never": (X + NEVER, NEVER),
    "or_absorb": (X + X * Y, X),
    "after_after": (X >> (Y >> Z), ((X >> Y) + (X >> Z)) + (Y >> Z)),  # the paper leaves out the last +
    "after_asymm": ((X >> Y) + (Y >> X), NEVER),
    "after_and_distrib": (X >> (Y * Z), (X >> Y) * (X >> Z)),
    "and_or_distrib": (X * (Y + Z), X * Y + X * Z),
    "or_and_distrib": (X + Y * Z, (X + Y) * (X + Z)),
    "inclusive_after_def": (inclusive_after(X, Y), (X >> Y) * (X @ Y)),
    "after_or_distrib": (X >> (Y + Z), (X >> Y) + (X >> Z)),
    "simult_comm": (X @ Y, Y @ X),
}

_FURTHER = {
    "and_absorb": (X * (X + Y), X),
    "before_and_distrib": (X << (Y * Z), (X << Y) + (X << Z)),
    "before_or_distrib": (X << (Y + Z), (X << Y) * (X << Z)),
    "and_before_distrib": ((X * Y) << Z, (X << Z) * (Y << Z)),
    "or_before_distrib": ((X + Y) << Z, (X << Z) + (Y << Z)),
    "trichotomy": ((X << Y) * (X @ Y) * (X >> Y), X),
}

SHRINKING = {
    "after_self": (X >> X, NEVER),
    "after_never": (X >> NEVER, NEVER),
    "never_after": (NEVER >> X, NEVER),
    "always_after": (ALWAYS >> X, NEVER),
    "after_idem": ((X >> Y) >> Y, X >> Y),
    "before_self": (X << X, NEVER),
    "before_never": (X << NEVER, X),
    "never_before": (NEVER << X, NEVER),
    "before_always": (X << ALWAYS, NEVER),
    "before_idem": ((X << Y) << Y, X << Y),
    "simult_self": (X @ X, X),
    "simult_never": (X @ NEVER, NEVER),
    "never_simult": (NEVER @ X, NEVER),
    "inclusive_after_self": (inclusive_after(X, X), X),
    "inclusive_after_always": (inclusive_after(X, ALWAYS), X),
    "inclusive_after_never": (inclusive_after(X, NEVER), NEVER),
    "never_inclusive_after": (inclusive_after(NEVER, X), NEVER),
}
"""Each gives a constant or an operand in place of a temporal operator."""

ABSORBING = {
    "and_after_left": (X * (X >> Y), X),
    "and_after_right": (Y * (X >> Y), Y),
    "and_before": (X * (X << Y), X),
    "and_simult_left": (X * (X @ Y), X),
    "and_simult_right": (Y * (X @ Y), Y),
    "and_inclusive_after_left": (X * inclusive_after(X, Y), X),
    "and_inclusive_after_right": (Y * inclusive_after(X, Y), Y),
    "after_or_left": ((X >> Y) + X, X >> Y),
    "after_or_right": ((X >> Y) + Y, X >> Y),
    "before_or": ((X << Y) + X, X << Y),
    "simult_or_left": ((X @ Y) + X, X @ Y),
    "simult_or_right": ((X @ Y) + Y, X @ Y),
    "inclusive_after_or_left": (inclusive_after(X, Y) + X, inclusive_after(X, Y)),
    "inclusive_after_or_right": (inclusive_after(X, Y) + Y, inclusive_after(X, Y)),
}
"""Each drops the right operand of a `*` or `+`."""

MERGING = {
    "after_asymm": _PAPER["after_asymm"],
    "before_asymm": ((X << Y) + (Y << X), NEVER),
    "after_or_before": ((X >> Y) + (X << Y), NEVER),
    "after_or_simult": ((X >> Y) + (X @ Y), NEVER),
    "before_or_simult": ((X << Y) + (X @ Y), NEVER),
    "after_and_simult": ((X >> Y) * (X @ Y), inclusive_after(X, Y)),
    "before_and_inclusive_after": ((X << Y) * inclusive_after(X, Y), X),
}
"""Each makes one smaller term of two temporal ones."""

_STATEMENTS = _PAPER | _FURTHER | SHRINKING | ABSORBING | MERGING
NAMES = {sides: name for name, sides in _STATEMENTS.items()}


@cache
def _law(name: str) -> Theorem:
    return decide(*_STATEMENTS[name])


class _Laws(Mapping[str, Theorem]):
    def __getitem__(self, name: str) -> Theorem:
        return _law(name)

    def __iter__(self) -> Iterator[str]:
        return iter(_STATEMENTS)

    def __len__(self) -> int:
        return len(_STATEMENTS)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {law}" for name, law in self.items())


LAWS: Mapping[str, Theorem] = _Laws()
