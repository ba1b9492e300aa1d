"""The uncertainties of Open-PSA that are no built-in law of a life."""

from fractions import Fraction

import attrs
import numpy as np

from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.numerics.exact import text


@attrs.frozen(repr=False)
class Deviate:
    """A normal, beta or uniform deviate or a histogram, by its tag and its arguments in the format's order."""

    tag: str
    arguments: tuple[Fraction, ...]

    def __repr__(self) -> str:
        return f"<{self.tag} {' '.join(map(text, self.arguments))}>"

    def drawn(self, generator: "np.random.Generator", size: int) -> Array:
        numbers = [float(number) for number in self.arguments]
        if self.tag == "histogram":  # each bin has a value, and a chance in proportion to its width
            widths = np.diff([numbers[0], *numbers[1::2]])
            return generator.choice(numbers[2::2], size, p=widths / widths.sum())
        return np.asarray(getattr(generator, self.tag.removesuffix("-deviate"))(*numbers, size))
