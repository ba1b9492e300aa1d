"""Random models over every operator and construct. Drive them with a seed, or with hypothesis's `randoms`."""

import operator
from fractions import Fraction

import drbd_dsl as d
from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.terms import Derived, fold, rebuild

STATIC = ("*", "+", "vote")
TEMPORAL = (">>", "<<", "@", "inclusive_after", "mutex")
SPARES = ("spare", "states", "pool", "load", "switch", "order", "paced")
EVERYTHING = STATIC + TEMPORAL + SPARES

_BINARY = {
    "*": operator.mul,
    "+": operator.add,
    ">>": operator.rshift,
    "<<": operator.lshift,
    "@": operator.matmul,
    "inclusive_after": d.inclusive_after,
}


def exponential(rng):
    return d.Exponential(Fraction(rng.randint(1, 6), 4))


def exponential_or_dead(rng):
    return d.Bernoulli(Fraction(rng.randint(1, 3), 4)) if rng.random() < 0.25 else exponential(rng)


def any_law(rng):
    scale = Fraction(rng.randint(2, 8), 4)
    return rng.choice(
        [
            exponential(rng),
            d.Weibull(shape=rng.choice(["0.5", "1.5", "2.3"]), scale=scale),
            d.Gamma(shape=rng.choice(["0.7", "2"]), scale=scale),
            d.LogNormal(mu=scale - 1, sigma=rng.choice(["0.5", "1"])),
            d.Uniform(low=scale / 2 - Fraction(1, 4), high=scale),
            d.Fixed(Fraction(rng.randint(1, 3), 2)),
            d.Bernoulli(scale / 4),
        ]
    )


def random_model(rng, law=exponential, kinds=EVERYTHING, parts=4, steps=4):
    """Join `parts` shared parts in `steps` random ways. Spares and paced units are extra parts, up to two in all."""
    count = 0

    def part():
        nonlocal count
        count += 1
        return d.Component(f"P{count}", law(rng))

    def own():
        return rng.choice([operator.mul, operator.add])(part(), part()) if rng.random() < 0.2 else part()

    def speed():
        return rng.choice([0, Fraction(1, 2), Fraction(1, 3), 1])

    blocks = [part() for _ in range(parts)]
    for _ in range(steps):
        kind = rng.choice(kinds)
        if kind in SPARES and count >= parts + 2:
            kind = rng.choice(["*", "+"])
        a, b, c = blocks[-1], rng.choice(blocks), rng.choice(blocks)
        if rng.random() < 0.5:
            a, b = b, a
        match kind:
            case "vote":
                blocks.append(d.k_of_n(2, a, b, c))
            case "mutex":
                blocks += d.mutually_exclusive(a, b)
            case "spare":
                blocks.append(d.warm_spare(a, own(), dormancy=speed()))
            case "states":
                active, dormant = d.spare_states(own(), main=a, dormancy=speed())
                blocks += [active, dormant, (active >> a) * (a >> dormant)]
            case "pool":
                first, second = d.shared_spares([a, b], [own()], dormancy=speed())
                blocks += [first, second, rng.choice([first * second, first + second])]
            case "load":
                blocks.append(_BINARY[rng.choice("*+")](d.load_sharing(own(), part(), exponent=rng.randint(1, 2)), a))
            case "switch":
                blocks.append(d.switched_spare(a, own(), switch=b, dormancy=speed()))
            case "order":
                blocks += d.in_order(a, own())
            case "paced":
                x, y = part(), part()
                rules = d.pace(x, speed=speed(), start=y), d.pace(y, speed=2, until=x)
                blocks.append(_BINARY[rng.choice("*+")](d.paced(_BINARY[rng.choice("*+")](x, y), *rules), a))
            case _:
                blocks.append(_BINARY[kind](a, b))
    return blocks[-1]


def expand(block):
    """The same model with primitive kinds only."""

    def visit(term, operands):
        return operands[0] if isinstance(term, Derived) else rebuild(term, operands)

    return fold(block, visit, Unfolder().operands)
