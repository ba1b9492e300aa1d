"""Each reliability formula of the paper, worked out by mpmath, against the engine."""

from functools import partial

import mpmath
import pytest

import drbd_dsl as d
from tests.oracles import assert_digits, tails

T = 1200
mp = mpmath.MPContext()
mp.dps = 40
X = d.Component("X", d.Weibull(shape=3, scale=800))
Y = d.Component("Y", d.Weibull(shape=2, scale=1000))
LAWS = [d.Exponential("1e-3"), X.lifetime, d.Gamma(shape="0.6", scale=3000), d.LogNormal(mu=7, sigma="0.8")]
LAWS += [d.Uniform(low=200, high=2000)]


def parts(prefix, count):
    return [d.Component(f"{prefix}.{n}", LAWS[(len(prefix) + n) % len(LAWS)]) for n in range(count)]


def works(part):
    return tails(part.lifetime, T)[0]


def all_of(chances):
    return mp.fprod(chances)


def any_of(chances):
    return 1 - mp.fprod(1 - chance for chance in chances)


def survival(part, t):
    return mp.exp(-((t / mp.mpf(int(part.lifetime.scale))) ** int(part.lifetime.shape)))


def pdf(part, t):
    shape, scale = int(part.lifetime.shape), mp.mpf(int(part.lifetime.scale))
    return shape / scale * (t / scale) ** (shape - 1) * survival(part, t)


def check(block, expected):
    assert_digits(d.reliability(block, T, digits=30), expected, 30)
    assert_digits(d.unreliability(block, T, digits=30), 1 - expected, 30)


def test_and():
    check(X * Y, works(X) * works(Y))


def test_or():
    check(X + Y, 1 - (1 - works(X)) * (1 - works(Y)))


def test_after():
    check(X >> Y, 1 - mp.quad(lambda x: pdf(X, x) * (1 - survival(Y, x)), [0, T]))


@pytest.mark.parametrize("swap", [False, True])
@pytest.mark.parametrize("dormancy", ["0.3", "0", "1"], ids=["warm", "cold", "hot"])
def test_spare(dormancy, swap):
    speed = mp.mpf(dormancy)
    in_service = mp.quad(lambda y: pdf(Y, y) * (survival(X, speed * y) - survival(X, speed * y + T - y)), [0, T])
    waiting = mp.quad(lambda y: pdf(Y, y) * (1 - survival(X, speed * y)), [0, T])
    active, dormant = d.spare_states(X, main=Y, dormancy=dormancy)
    check((Y >> dormant) * (active >> Y) if swap else (active >> Y) * (Y >> dormant), 1 - in_service - waiting)
    check(d.warm_spare(Y, X, dormancy=dormancy), 1 - in_service - waiting)


def test_cold_and_hot_spares():
    check(d.cold_spare(Y, X), 1 - mp.quad(lambda y: pdf(Y, y) * (1 - survival(X, T - y)), [0, T]))
    check(d.hot_spare(Y, X), any_of([works(X), works(Y)]))


def test_spare_with_a_conditional_density():
    def stays(y):
        return mp.exp(-y / 4000)

    def lasts(y):
        return mp.exp(-(T - y) * (1 + y / 500) / 1000)

    active, dormant = d.spare_states(
        X, main=Y, dormant=d.Exponential("1/4000"), active=lambda y: d.Exponential((1 + y / 500) / 1000)
    )
    check((active >> Y) * (Y >> dormant), works(Y) + mp.quad(lambda y: pdf(Y, y) * stays(y) * lasts(y), [0, T]))


def test_spare_with_a_dormant_law_resumes_at_the_age_of_equal_survival():
    def lasts(y):
        return survival(X, 800 * (y / 2000) ** 2 + T - y)

    active, dormant = d.spare_states(X, main=Y, dormant=d.Weibull(shape=6, scale=2000))
    check((active >> Y) * (Y >> dormant), works(Y) + mp.quad(lambda y: pdf(Y, y) * lasts(y), [0, T / 2, T]))


def test_series():
    check(d.series(*parts("a", 7)), all_of(map(works, parts("a", 7))))


def test_parallel():
    check(d.parallel(*parts("a", 7)), any_of(map(works, parts("a", 7))))


GROUPS = [parts("a", 2), parts("bb", 3), parts("ccc", 4)]


def test_series_parallel():
    check(d.series_parallel(GROUPS), all_of(any_of(map(works, group)) for group in GROUPS))


def test_parallel_series():
    check(d.parallel_series(GROUPS), any_of(all_of(map(works, group)) for group in GROUPS))


def test_four_level_nesting():
    def nest(joins, leaf, prefix):
        inner = [nest(joins[1:], leaf, prefix + n) for n in "ab"] if joins[1:] else map(leaf, parts(prefix, 3))
        return joins[0](inner)

    blocks = [partial(lambda join, inner: join(*inner), join) for join in (d.series, d.parallel)]
    check(nest(blocks * 2, lambda part: part, "p"), nest([all_of, any_of] * 2, works, "p"))
