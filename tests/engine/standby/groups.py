"""Random pools, sequences and shared loads, and ways to keep them from the solvers that know their kind."""

from contextlib import ExitStack, contextmanager
from fractions import Fraction
from itertools import count

import drbd_dsl as d
from drbd_dsl.engine.solvers.strategies import STRATEGIES

DORMANCIES = ["0", "0.1", "0.5", "1"]
_NUMBERS = count()


@contextmanager
def without(*words):
    """Switch off the strategies that have any of these words in their names."""
    chosen = [strategy for strategy in STRATEGIES if any(word in strategy.name for word in words)]
    assert chosen
    with ExitStack() as stack:
        for strategy in chosen:
            stack.enter_context(strategy.switched_off())
        yield


def parts(laws):
    """A tuple of laws gives a unit that is a diagram: the first in parallel with a series of the rest."""
    return [unit(law) for law in laws]


def unit(law):
    if not isinstance(law, tuple):
        return d.Component(f"part {next(_NUMBERS)}", law)
    return unit(law[0]) + d.series(*parts(law[1:]))


def memoryless(rng, scale=1):
    """Exponential lives, some of them units that may be dead at the start or last for ever."""
    law = d.Exponential(Fraction(rng.choice([1, 2, 3, 5, 40]), 4) / scale)
    return rng.choice(
        [law] * 5 + [(law, law), (d.Bernoulli("0.7"), law), (d.Bernoulli("0.5"), law, d.Bernoulli("0.2"))]
    )


def wearing(rng, scale=1):
    scale *= Fraction(rng.randint(3, 8), 5)
    weibull = d.Weibull(shape=rng.choice(["0.5", "0.8", "1.5", "2.3", "6"]), scale=scale)
    gamma = d.Gamma(shape=rng.choice(["0.6", "1.7"]), scale=scale)
    return rng.choice([weibull, weibull, gamma, d.Adjusted(law=gamma, dead="0.1", immortal="0.05")])


def alive_at_start(rng):
    """Unlike spares have no tables if two mains may be dead at the start."""
    law = wearing(rng)
    return law.law if isinstance(law, d.Adjusted) else law


def kinked(rng, scale=1):
    uniforms = [d.Uniform(low=low * scale, high=high * scale) for low, high in [(0, 1), (0, 2), (Fraction(1, 2), 2)]]
    return rng.choice([*uniforms, d.Adjusted(law=d.Weibull(shape="1.5", scale=scale), offset=Fraction(scale, 2))])


def some(rng, law, number, kinds):
    """So many laws, of so many different kinds."""
    laws = []
    while len(laws) < kinds:
        laws = list(dict.fromkeys([*laws, law(rng)]))
    return [laws[n % kinds] for n in range(number)]


def gates_over(rng, positions):
    """Any static diagram but a series. The last makes the pool a group with two roots."""
    first, *others = positions
    outside = d.Component("outside", d.Exponential(0))
    return rng.choice(
        [
            d.k_of_n(rng.randint(1, len(others)), *positions),
            first * d.parallel(*others) if len(others) > 1 else first,
            first + d.series(*others),
            d.k_of_n(2, first, d.parallel(*others), outside),
        ]
    )


def _positions(rng, law, spares, mains=None):
    mains = some(rng, law, mains or rng.randint(2, 3), rng.randint(1, 2))
    return d.shared_spares(parts(mains), parts(spares), dormancy=rng.choice(DORMANCIES))


def sequence(rng, law, size):
    """Never hot, which would be a static parallel."""
    return d.warm_spare(*parts(some(rng, law, size + 1, rng.randint(1, 2))), dormancy=rng.choice(DORMANCIES[:-1]))


def series(rng, law, size):
    return d.series(*_positions(rng, law, [law(rng)] * size))


def under_gates(rng, law, size):
    return gates_over(rng, _positions(rng, law, [law(rng)] * size))


def odd_spare(rng, law, size):
    like, odd = some(rng, law, 2, 2)
    spares = [like] * size
    spares[rng.randrange(size)] = rng.choice([odd, d.Exponential(0)])
    return d.series(*_positions(rng, law, spares))


def unlike_spares(rng, law, _):
    positions = _positions(rng, law, some(rng, law, 3, 3))
    return d.series(*positions) if rng.random() < 0.4 else gates_over(rng, positions)


def load(rng, law, size):
    units = parts(some(rng, law, size, rng.randint(1, 2)))
    return d.load_sharing(*units, k=rng.randint(1, size - 2), exponent=rng.choice(["0.5", "1", "2"]))


METHODS = {
    sequence: "counts of the spares used (",
    series: "counts of the spares used (",
    under_gates: "counts of the spares used until the last",
    odd_spare: "counts of the spares used before and after the odd one",
    unlike_spares: "integrals over the switch times of three spares",
    load: "tables over the age and the time that remains",
}
"""For each kind of group, how the solver that is meant for it names itself."""
