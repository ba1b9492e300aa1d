"""Hard numerics: each result has its digits, and a true error within `.error`."""

import random
from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, in_disguise, mp, number, tails


def magnitude(rng, low, high):
    return Fraction(rng.randint(10, 99), 10) * Fraction(10) ** rng.randint(low, high)


def gamma_sum(rng):
    """Gamma lives of one scale add their shapes."""
    scale, shapes = magnitude(rng, -9, 9), [Fraction(rng.choice([2, 5, 13, 20, 75, 4001]), 10) for _ in "YX"]
    t = sum(shapes) * scale * rng.choice([Fraction(1, 10**9), Fraction(1, 3), 1, 4, 40])
    parts = [d.Component(name, d.Gamma(shape=shape, scale=scale)) for name, shape in zip("YX", shapes)]
    return d.cold_spare(*parts), t, tails(d.Gamma(shape=sum(shapes), scale=scale), t)


def weibull_after(rng):
    """Weibull lives of one shape are exponential on another clock."""
    shape = Fraction(rng.choice(["0.2", "0.37", "1.5", "4", "60"]))
    scales = [magnitude(rng, 0, 0 if shape > 9 else 4) for _ in "XY"]
    t = min(scales) * rng.choice([Fraction(9, 10), Fraction(11, 10)] if shape > 9 else [Fraction(1, 10**8), 1, 6])
    a, b = ((number(t) / number(scale)) ** number(shape) for scale in scales)
    x, y = (d.Component(name, d.Weibull(shape=shape, scale=scale)) for name, scale in zip("XY", scales))
    with mp.workdps(600):
        failed = -mp.expm1(-a) + a / (a + b) * mp.expm1(-a - b)
        return x >> y, t, (1 - failed, failed)


def exponential_spare(rng):
    """Rates that are far apart or nearly equal."""
    main, dormancy = magnitude(rng, -6, 2), rng.choice([0, Fraction(3, 10), Fraction(999_999, 10**6)])
    spare = main * rng.choice([Fraction(1, 10**15), 1 + Fraction(1, 10**15), 3, 10**15])
    t = rng.choice([Fraction(1, 10**20), 1, 2000]) / min(main, spare) / 3
    block = d.warm_spare(*(d.Component(n, d.Exponential(r)) for n, r in zip("YX", (main, spare))), dormancy=dormancy)
    with mp.workdps(400):
        a, b, gap, time = map(number, (main, spare, main + dormancy * spare - spare, t))
        works = mp.exp(-a * time) + a / gap * (mp.exp(-b * time) - mp.exp(-(gap + b) * time))
        return block, t, (works, 1 - works)


def uniform_sum(rng):
    low, width = magnitude(rng, -3, 3), magnitude(rng, -3, 3)
    share = rng.choice([Fraction(1, 10**30), Fraction(1, 3), 1])
    block = d.cold_spare(*(d.Component(name, d.Uniform(low=low, high=low + width)) for name in "YX"))
    corner = share**2 / Fraction(2)
    if rng.random() < 0.5:
        return block, 2 * low + share * width, (1 - corner, corner)
    return block, 2 * low + (2 - share) * width, (corner, 1 - corner)


def twins(rng):
    """Of two like parts, each is the later with chance one half."""
    scale = magnitude(rng, -5, 5)
    sigma = rng.choice([Fraction(1, 10**6), Fraction(1, 50), Fraction(1), Fraction(5)])
    law = d.LogNormal.from_median(scale, sigma=sigma)
    t = scale * (1 + sigma) ** rng.choice([-14, -1, 0, 2, 30])
    failed = tails(law, t)[1] ** 2 / 2
    return d.Component("X", law) >> d.Component("Y", law), t, (1 - failed, failed)


def fixed_spare(rng):
    """A fixed cold spare shifts the main's law."""
    law = d.Weibull(shape=rng.choice(["0.3", "2.5"]), scale=magnitude(rng, -2, 2))
    shift, age = magnitude(rng, -2, 2), law.scale * rng.choice([Fraction(1, 10**25), 1, 9])
    parts = [d.Component("Y", law), d.Component("X", d.Fixed(shift))]
    return d.cold_spare(*rng.sample(parts, 2)), shift + age, tails(law, age)


def one_part(rng):
    shape, scale = magnitude(rng, -1, 1), magnitude(rng, -200, 200)
    law = rng.choice([d.Weibull(shape=shape, scale=scale), d.Gamma(shape=shape, scale=scale), d.Exponential(1 / scale)])
    t = scale * rng.choice([Fraction(1, 10**50), Fraction(9, 10), Fraction(11, 10)])
    return d.Component("X", law), t, tails(law, t)


def disguised_spare(rng):
    block, t, expected = exponential_spare(rng)
    return in_disguise(block), t, expected


CASES = dict.fromkeys([gamma_sum, weibull_after, disguised_spare, uniform_sum, twins, fixed_spare], "quadrature")
CASES |= {exponential_spare: "Markov", one_part: "closed form"}
"""With the solver that each is meant to test."""


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("case", CASES)
def test_true_error_is_within_the_estimate(case, seed):
    rng = random.Random(seed)
    block, t, (works, failed) = case(rng)
    digits = rng.choice([3, 10, 15, 30])
    assert_digits(found := d.reliability(block, t, digits=digits), works)
    assert CASES[case] in found.method
    assert_digits(d.unreliability(block, t, digits=digits), failed)
    for curve, expected in ((d.reliability_curve, works), (d.unreliability_curve, failed)):
        assert curve(block, [t])[0] == pytest.approx(float(expected), rel=2e-12, abs=1e-322)
