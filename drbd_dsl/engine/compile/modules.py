"""What a plan is made of."""

from collections import Counter
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Fixed, Gamma, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.numerics.exact import fraction_of

Gate: TypeAlias = tuple[int, tuple[int, ...]]
"""A code and the gates that it applies to. A code m ≥ 0 fails when m operands have: (0, ()) always, (1, ()) never."""
LEAF, AFTER, BEFORE, SIMULTANEOUS, INCLUSIVE = -1, -2, -3, -4, -5
"""The other codes. The one operand of a LEAF is its position among the leaves."""

NEVER_FAILS = Exponential(0)
MAX_PHASES = 64
_MAX_RATE_BITS = 4096


class Clock(NamedTuple):
    """From the failure of gate `start` up to that of `until`, these LEAF gates age `speed` times as fast."""

    leaves: tuple[int, ...]
    speed: mpq
    start: int
    until: int


class Remainder(NamedTuple):
    """What is left of a spare after a wait under `dormant`: its own law resumed, or a law for each switch time."""

    dormant: Lifetime
    then: Lifetime | Callable[[Fraction], Lifetime]


class Module:
    """One part, or gates and clocks over leaves that are independent modules. Equal modules are one object."""

    __slots__ = (
        *("clocks", "dead_at_start", "dynamic", "gates", "jumps", "law", "leaves", "memoryless", "paced", "places"),
        *("remainder", "root", "size", "traits", "weight"),
    )

    def __init__(self) -> None:
        self.law: Lifetime | None = None
        """Its law, if it is a part or a series of exponential parts."""
        self.remainder: Remainder | None = None
        self.traits = _NO_TRAITS
        """Those of `law`."""
        self.gates: tuple[Gate, ...] = ()
        self.root = 0
        self.clocks: tuple[Clock, ...] = ()
        self.leaves: tuple[Module, ...] = ()
        self.places: tuple[Place, ...] = ()
        """The leaves where this module first occurs, to name them in a refusal."""
        self.size = 1
        """How many leaves and gates it has at all depths."""
        self.weight = 1.0
        """Roughly how many rounding errors its value gathers."""
        self.memoryless = False
        """Whether it can be written as a Markov chain."""
        self.dynamic = False
        """Whether order or speed matters anywhere in it."""
        self.paced = False
        """Whether speed does."""
        self.dead_at_start = False
        self.jumps = False
        """Whether it holds a fixed life, so that its CDF may jump."""

    @property
    def inert(self) -> bool:
        """Whether it is a part that fails at time 0 or never."""
        return self.law is not None and self.memoryless and self.traits.log_scale == float("inf")


class Place(NamedTuple):
    """One occurrence of a module in a model."""

    module: Module
    places: tuple["Place", ...]
    name: str | None


_NO_TRAITS = Traits()


def part(law: Lifetime) -> Module:
    if isinstance(law, Weibull | Gamma) and law.shape == 1:
        law = Exponential(1 / law.scale)
    elif isinstance(law, Fixed) and not law.time:
        law = Bernoulli(1)
    module = Module()
    module.law, module.traits = law, law._traits()
    module.weight, module.dead_at_start = 2 + module.traits.stiffness, module.traits.dead_at_start
    is_erlang = isinstance(law, Gamma) and law.shape.denominator == 1 and law.shape <= MAX_PHASES
    module.memoryless, module.jumps = isinstance(law, Exponential | Bernoulli) or is_erlang, isinstance(law, Fixed)
    return module


def remainder(dormant: Lifetime, then: Lifetime | Callable[[Fraction], Lifetime]) -> Module:
    module = Module()
    module.remainder = Remainder(dormant, then)
    own = then._traits() if isinstance(then, Lifetime) else dormant._traits()._replace(dead_at_start=False)
    if own.dead_at_start:
        raise UnsupportedError(f"a spare with dormant= can't resume in {then!r}, which may be dead at the start")
    module.traits = Traits(own.log_scale, digits=own.digits, log_least=own.log_least)
    module.weight = 16 * (2 + own.stiffness + dormant._traits().stiffness)
    return module


def composite(
    gates: tuple[Gate, ...], root: int, clocks: tuple[Clock, ...], leaves: tuple[Module, ...], places: tuple[Place, ...]
) -> Module:
    module = Module()
    module.gates, module.root, module.clocks, module.leaves, module.places = gates, root, clocks, leaves, places
    counts = Counter(leaves)
    module.size = len(gates) + sum([leaf.size * count for leaf, count in counts.items()])
    module.weight = 1 + 2 * len(leaves) + sum([leaf.weight * count for leaf, count in counts.items()])
    module.memoryless = all(leaf.memoryless for leaf in counts)
    module.dynamic = bool(clocks) or min(gates)[0] < LEAF or any(leaf.dynamic for leaf in counts)
    module.paced = bool(clocks) or any(leaf.paced for leaf in counts)
    module.jumps = any(leaf.jumps for leaf in counts)
    constants = {index for index, gate in enumerate(gates) if gate == (0, ())}
    module.dead_at_start = any(leaf.dead_at_start for leaf in counts) or (
        bool(constants) and (root in constants or any(c != LEAF and constants.intersection(on) for c, on in gates))
    )
    if is_vote(module) and gates[-1][0] == 1:
        rate = mpq(0)
        for leaf, count in counts.items():
            if not isinstance(leaf.law, Exponential) or rate.denominator.bit_length() > _MAX_RATE_BITS:
                return module
            rate += count * mpq(leaf.law.rate)
        module.law = Exponential(fraction_of(rate))
        module.traits, module.weight = module.law._traits(), 3
    return module


def is_vote(module: Module) -> bool:
    """Whether it is one static gate over its leaves, each once and in order."""
    code, operands = module.gates[-1]
    count = len(module.leaves)
    return 0 < code <= count == module.root == len(module.gates) - 1 and operands == tuple(range(count))


def names_in(places: Iterable[Place]) -> list[str]:
    found: dict[str, None] = {}
    stack = list(places)[::-1]
    while stack:
        place = stack.pop()
        stack += reversed(place.places)
        if place.name is not None:
            found[place.name] = None
    return list(found)
