"""Numbers, times and messages as people say them."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from mpmath import mpf, nstr

from drbd_dsl.numerics.value import Value, private_context

Amount: TypeAlias = Value | mpf | Fraction | float
YEAR = 8760
"""In hours."""

_MAX_DECIMALS = 8
"""Of a percentage. More nines can't be counted by eye."""
_UNITS: dict[str, int | Fraction] = {
    "year": YEAR,
    "month": 730,
    "day": 24,
    "hour": 1,
    "minute": Fraction(1, 60),
    "second": Fraction(1, 3600),
}
_FEWEST_DAYS = 5
"""In a model in hours, people say 72 hours, but 7 days."""
_MEND = re.compile(
    r'"[^"]*"|(?P<mend>[;.] (?:[Ff]or [^,;]+, )?(?:give|use|ask|write|pass|split|set|load|those that are read)\b.*)',
    re.S,
)
"""A message ends with its mend. Names in quotes are passed over."""


def number(amount: Amount) -> mpf:
    """In mpmath, since a chance such as 10^(−10^9) is too long for a fraction and too small for a float."""
    context = private_context(128)
    return context.mpf(amount.numerator) / amount.denominator if isinstance(amount, Fraction) else context.mpf(amount)


def in_full(value: Value) -> str:
    """With all the digits that were asked for."""
    return str(value).replace("+inf", "∞").removesuffix(".0").removesuffix(".")


class Wording(NamedTuple):
    """Rounds to `digits`, and says times in everyday units if the `hours` in the model's unit are known."""

    hours: Fraction | None = None
    digits: int = 3

    def rounded(self, amount: Amount) -> str:
        """With an exponent only if it would have many zeros."""
        if abs(size := number(amount)) >= math.inf:
            return "∞"
        words = nstr(size, self.digits, min_fixed=-4, max_fixed=7)
        return words.replace(".0e", "e").replace("e+", "e") if "e" in words else f"{Decimal(words).normalize():,f}"

    def given(self, amount: Amount) -> str:
        """A figure of the model's own, which stays whole if it is short, as 8,760 or 1,024 are."""
        is_short = isinstance(amount, Fraction) and amount.denominator == 1 and abs(amount) < 10**6
        return f"{float(amount):,.0f}" if is_short else Wording().rounded(amount)

    def percent(self, share: Amount) -> str:
        return f"{self.rounded(100 * number(share))}%"

    def percent_left(self, lost: Amount) -> str:
        """100% less a share, with the decimals to tell that share. Only a loss of 0 leaves 100%."""
        if not (share := number(lost)):
            return "100%"
        if share < 10.0 ** -(_MAX_DECIMALS + 1):
            return f"over 99.{'9' * (_MAX_DECIMALS - 1)}%"
        decimals = max(0, -math.floor(math.log10(share)) - 2 + (self.digits > 1))
        decimals = max(decimals, self.digits - 2)
        words = f"{100 * (1 - float(share)):.{decimals}f}"
        return f"{words}%" if float(words) > 0 else f"under {10**-decimals:g}%"

    def duration(self, time: Amount) -> str:
        """A time of the model's own, a `Fraction`, stays exact where it is a small whole number of some unit."""
        say = self.given if isinstance(time, Fraction) else self.rounded
        if self.hours is None or not 0 < number(time) < math.inf:
            return say(time)
        if isinstance(time, Fraction):
            for name, length in _UNITS.items():
                count, least = time * self.hours / length, _FEWEST_DAYS if name == "day" and self.hours < 24 else 1
                if count.denominator == 1 and least <= count < (YEAR if name == "hour" else 100):
                    return _counted(say(count), name)
        name, scale = self._unit_for(time, self.hours)
        return _counted(say(number(time) * number(scale)), name)

    @staticmethod
    def _unit_for(time: Amount, hours: Fraction) -> tuple[str, Fraction]:
        """The longest unit that the time fills, and how many make the model's. Days are for models in days or more."""
        names = ["year", *["day"] * (hours >= 24), "hour", "minute"]
        name = next((name for name in names if number(time) >= number(_UNITS[name] / hours)), "second")
        return name, hours / _UNITS[name]

    def per(self, frequency: Amount, hours: int) -> str:
        """A frequency for each so many hours, or for each unit of time if that is not known."""
        return self.rounded(number(frequency) * (number(hours / self.hours) if self.hours else 1))

    def axis(self, end: Fraction) -> tuple[str, float]:
        """The label of an axis of time, and what to multiply the model's times by."""
        if self.hours is None:
            return "Time", 1
        name, scale = self._unit_for(end / 2, self.hours)
        return f"Time ({name}s)", float(scale)


def _counted(count: str, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != '1')}"


def without_mend(message: str) -> str:
    """What a warning says of the model, as a sentence, without its advice for Python."""
    end = next((found.start() for found in _MEND.finditer(message) if found["mend"]), len(message))
    words = message[:end].replace("hidden_only leaves", "the PFH leaves").rstrip(".")
    is_a_word = words.partition(" ")[0].isalpha()  # and not the name of a file
    return f"{words[:1].upper() if is_a_word else words[:1]}{words[1:]}."
