"""Users' names and numbers as Coq text that can be nothing but a name, a comment or a number."""

import re
from collections.abc import Mapping
from fractions import Fraction

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import text

MAX_NUMBER_DIGITS = 1_000
"""Of a numerator or a denominator. Coq reads and multiplies them in time that grows as their square."""

_LONGEST_STEM = 40
"""Letters of a name that are kept. More would only make statements hard to read."""

_NOT_IN_IDENTIFIER = re.compile(r"[^a-z0-9]|admit|axiom", re.ASCII | re.IGNORECASE)
_NOT_IN_COMMENT = re.compile(r"[^a-z0-9 _./,:+-]|a(?=dmit|xiom)", re.ASCII | re.IGNORECASE)
"""Both also break up the two words that a reader searches a file for, to see that nothing in it is assumed."""


def identifiers(names: Mapping[int, str]) -> dict[int, str]:
    """A different identifier for each numbered name: `pump` is `pump_`, and a second `pump_` is `pump'7` by its number.

    Only ASCII letters and digits get through. No keyword and no name of our libraries ends as these do.
    """
    numbers: dict[str, int] = {}
    for number, name in names.items():
        stem = _NOT_IN_IDENTIFIER.sub("_", name[:_LONGEST_STEM])
        stem = stem if stem[0].isalpha() else f"x{stem}"
        numbers[f"{stem}'{number}" if f"{stem}_" in numbers else f"{stem}_"] = number
    return {number: identifier for identifier, number in numbers.items()}


def in_comment(name: str) -> str:
    """A name that can't end a comment or open a string. Other characters than plain ones are written `\\u{e9}`."""
    return _NOT_IN_COMMENT.sub(lambda found: f"\\u{{{ord(found[0]):x}}}", name)


def is_short(number: Fraction) -> bool:
    """Whether Coq can work with a number in reasonable time."""
    return bool(max(abs(number.numerator), number.denominator) < 10**MAX_NUMBER_DIGITS)


def rational(number: Fraction) -> str:
    """Exactly this number, as a Coq term of type Q."""
    return f"({number.numerator} # {number.denominator})%Q"


def dormancy(speed: Fraction, over: str = "/") -> str:
    """A dormancy as a real, or with `over="#"` as a Q. Coq sees that the two are the same without any arithmetic."""
    written = real(speed)
    return written if re.fullmatch(r"[\d.]+", written) else f"({speed.numerator} {over} {speed.denominator})"


def real(number: Fraction) -> str:
    """Exactly this number, as a Coq term of type R that needs no further parentheses.

    Raises `UnsupportedError` unless it `is_short`.
    """
    if not is_short(number):
        raise UnsupportedError(
            f"a parameter or time has over {MAX_NUMBER_DIGITS:,} digits as a fraction, "
            "which is too long for Coq; round it, or use enclose"
        )
    written = str(number.numerator) if number.denominator == 1 and abs(number) < 10**30 else text(number)
    return f"({written})" if "/" in written or number < 0 else written
