"""What is known of an input's law from its parts alone, before the module is compiled."""

import math

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.arithmetic import Digits, exact_array


def _with_all_below(module: Module) -> list[Module]:
    return postorder([module], lambda above: () if above.law else above.leaves)


def kinks_of(module: Module) -> set[mpq]:
    """The ages at which its law has a kink. Raises `TooLarge` if it jumps, or only its own solver knows the ages."""
    kinks = {mpq(age) for below in _with_all_below(module) for age in below.traits.kinks}
    if module.jumps:
        raise TooLarge("hold a fixed life")
    if kinks and module.paced:
        raise TooLarge("have a main or a spare that holds both a law with kinks and a spare or load of its own")
    return kinks


def has_late_pole(module: Module) -> bool:
    """Whether its density may be infinite at a kink. A table can't place ages finely enough next to one."""
    return any(below.traits.kinks and min(below.traits.powers, default=1) < 1 for below in _with_all_below(module))


def digits_of(module: Module) -> float:
    """How many digits its laws have."""
    return min(below.traits.digits or math.inf for below in _with_all_below(module))


def onset_of(module: Module) -> mpq:
    """An age up to which it can't fail: the greatest such kink, if it is a part."""
    kinks = sorted(map(mpq, module.traits.kinks))
    if not kinks or not module.law:
        return mpq(0)
    with (ar := Digits(64)).active():
        failed = module.law._at(ar, exact_array(kinks)).cdf
        return max([age for age, chance in zip(kinks, failed) if not chance and not ar.underflowed()], default=mpq(0))
