"""Certified bounds, against values derived for each case and computed by mpmath with digits to spare."""

import random
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath
import pytest
from gmpy2 import mpq

import drbd_dsl as d
from drbd_dsl import Bernoulli, Component, Exponential, Fixed, Gamma, LogNormal, Uniform, Weibull, enclose
from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.certified import certifier
from drbd_dsl.derivation.derivation import Derivation
from drbd_dsl.derivation.expressions import UNIT
from drbd_dsl.engine import Purpose, plan_of
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.derived import Adjusted
from tests import models

mp = mpmath.MPContext()
mp.dps = 100
N = mp.mpf


def spared(main, spare, dormancy=0):
    return d.warm_spare(Component("Y", main), Component("X", spare), dormancy=dormancy)


def waiting(main, spare, **wait):
    Y = Component("Y", main)
    Xa, Xd = d.spare_states(Component("X", spare), main=Y, **wait)
    return (Xa >> Y) * (Y >> Xd)


def after(x, y):
    return Component("X", x) >> Component("Y", y)


def gamma_tail(shape, z):
    return mp.gammainc(N(shape), z, mp.inf, regularized=True)


def phi(z):
    return mp.erfc(-z / mp.sqrt(2)) / 2


def weibull_after(shape, t):
    """X of scale 1 after Y of scale 2. In z = t**shape both are exponential."""
    z, rate = N(t) ** N(shape), N(2) ** -N(shape)
    return mp.exp(-z) - mp.expm1(-(1 + rate) * z) / (1 + rate)


def exponential_spare(main, spare, dormancy, t):
    gap = main + dormancy * spare - spare
    return mp.exp(-main * t) + main * mp.exp(-spare * t) * -mp.expm1(-gap * t) / gap


def rayleigh_pair(speed, t):
    """Two Weibull lives of shape 2 and scale 1: exp(−t²) + ∫ 2y·exp(−y² − (t − b·y)²) dy with b = 1 − speed."""
    b = 1 - speed
    a = 1 + b * b
    c = b * t / a
    bell = mp.sqrt(mp.pi / a) * c * (mp.erf(mp.sqrt(a) * (t - c)) + mp.erf(mp.sqrt(a) * c))
    return mp.exp(-t * t) + mp.exp(a * c * c - t * t) * (bell + (mp.exp(-a * c * c) - mp.exp(-a * (t - c) ** 2)) / a)


def gamma(shape):
    return Gamma(shape=shape, scale=1)


def weibull(shape, scale=1):
    return Weibull(shape=shape, scale=scale)


NARROW, FLAT = LogNormal(mu=0, sigma="0.001"), Uniform(low=1, high=2)
INTEGRALS = {
    "singular at both ends": (spared(gamma("0.2"), gamma("0.3")), 2, gamma_tail("0.5", 2)),
    "large shapes": (spared(gamma("200.5"), gamma("99.25")), 290, gamma_tail("299.75", 290)),
    "far tail": (spared(gamma("1.5"), gamma("2.25")), 300, gamma_tail("3.75", 300)),
    "singular after": (after(weibull("0.2"), weibull("0.2", 2)), 3, weibull_after("0.2", 3)),
    "steep after": (after(weibull(40), weibull(40, 2)), "1.01", weibull_after(40, "1.01")),
    "narrow peak": (after(NARROW, NARROW), "1.001", 1 - phi(mp.log(N("1.001")) * 1000) ** 2 / 2),
    "kinks": (spared(FLAT, FLAT), "3.25", N("0.75") ** 2 / 2),
    "just short of the end": (spared(FLAT, FLAT), 4 - Fraction(1, 10**30), N("5e-61")),
    "warm": (spared(weibull(2), weibull(2), "0.3"), 2, rayleigh_pair(N("0.3"), N(2))),
    "dormant law": (waiting(weibull(2), weibull(2), dormant=weibull(2, 4)), 2, rayleigh_pair(N("0.25"), N(2))),
    "scaled hazard": (
        spared(d.ScaledHazard(law=weibull(2, 2), factor=4), weibull(2), "0.3"),
        2,
        rayleigh_pair(N("0.3"), N(2)),
    ),
    "delayed": (
        spared(Adjusted(law=gamma("0.5"), offset=1, dead="0.25"), gamma("0.75")),
        3,
        gamma_tail("0.75", 3) / 4 + 3 * gamma_tail("1.25", 2) / 4,
    ),
    "chain as main": (
        d.cold_spare(Component("A", Exponential(1)), Component("B", Exponential(1)), Component("C", gamma("0.5"))),
        2,
        gamma_tail("2.5", 2),
    ),
}
NEARLY = "1.000000000000000000000000000001"
OTHERS = {
    "fixed main": (spared(Fixed(1), weibull("0.5"), "0.25"), 3, mp.exp(-1.5)),
    "tie of fixed lives": (Component("A", Fixed(1)) @ Component("B", Fixed(1)) + Component("C", FLAT), "1.1", N("0.9")),
    "dead at the start": (spared(Bernoulli("0.1"), weibull(2), "0.5"), 1, N("0.9") + mp.exp(-1) / 10),
    "nearly equal rates": (spared(Exponential(1), Exponential(NEARLY)), 2, exponential_spare(1, N(NEARLY), 0, 2)),
    "stiff": (
        spared(Exponential("1e9"), Exponential("1e-6"), "0.5"),
        10**7,
        exponential_spare(N(1e9), N("1e-6"), 0.5, 10**7),
    ),
    "irrational speed": (
        d.load_sharing(Component("A", Exponential(1)), Component("B", Exponential(1)), exponent="1.5"),
        1,
        exponential_spare(2, mp.sqrt(8), 0, 1),
    ),
    "shared part": (
        (A := Component("A", FLAT)) * Component("B", weibull(2)) + A * Component("C", gamma("0.5")),
        "1.5",
        (1 - -mp.expm1(-2.25) * mp.erf(mp.sqrt(1.5))) / 2,
    ),
    "below every float": (Component("A", weibull(20)), 10, mp.exp(-(N(10) ** 20))),
}


@pytest.mark.parametrize("digits", [3, 40])
@pytest.mark.parametrize("case", [*INTEGRALS, *OTHERS])
def test_the_bounds_hold_and_are_close_also_as_printed(case, digits):
    block, t, value = (INTEGRALS | OTHERS)[case]
    low, high = enclose(block, t, digits=digits)
    assert N(low) <= value <= N(high)
    assert N(str(low)) <= value <= N(str(high))
    assert N(high) - N(low) <= N(low) / 10**digits


@pytest.mark.parametrize("case", INTEGRALS)
def test_a_coarse_pass_still_holds_the_value(case):
    """`enclose` keeps bits in hand, which would hide an error term that is too small."""
    block, t, value = INTEGRALS[case]
    derivation = Derivation(plan_of(graph_of(block)).module, Limits(), Purpose.EXACT)
    works = derivation.tails[derivation.program.root][0]
    for bits in (2, 8, 20):
        with flint.ctx.workprec(300):
            exact = flint.arb(mp.nstr(value, 80))
            found = (
                certifier.Certifier(derivation, bits, exact.mid() / 2**bits).value(works, (UNIT, UNIT * mpq(t))).real
            )
            assert found.overlaps(exact)
            assert found.rad() < exact * 2 ** (10 - bits)


def test_a_chain_with_many_rates():
    """With distinct times, (L >> Z) * (Z >> L) is L + Z, but it needs a chain that follows every part."""
    parts = [Component(f"P{n}", Exponential(Fraction(2**n, 1000))) for n in range(7)]
    last, alone = d.parallel(*parts), Component("Z", Exponential("0.0003"))
    rest = mp.fprod(-mp.expm1(-N(2**n) / 100) for n in range(7))
    low, high = enclose((last >> alone) * (alone >> last), 10, digits=30)
    assert N(low) <= 1 - rest * -mp.expm1(-N("0.003")) <= N(high)


def test_certain_results_are_exact():
    assert enclose(spared(FLAT, FLAT), 4) == (0, 0)
    assert enclose(spared(FLAT, FLAT), 2) == (1, 1)
    assert enclose(d.ALWAYS, 0) == (0, 0)
    assert enclose(d.NEVER, 10) == (1, 1)


def test_random_models_agree_with_the_engine():
    covered = 0
    for seed in range(60):
        rng = random.Random(seed)
        block = models.random_model(rng, rng.choice([models.any_law, models.exponential_or_dead]), parts=3, steps=2)
        t = rng.choice([0, "0.5", 1, "1.3", 3])
        try:
            low, high = enclose(block, t, digits=10)
        except d.UnsupportedError:
            continue
        covered += 1
        assert float(low) * (1 - 1e-9) <= d.reliability(block, t, digits=10) <= float(high) * (1 + 1e-9), seed
    assert covered > 50


class Own(d.Lifetime):
    def cdf(self, t, mp):
        return t / (1 + t)

    def pdf(self, t, mp):
        return 1 / (1 + t) ** 2


@pytest.mark.parametrize(
    ("block", "message"),
    [
        (Component("odd", Own()) * Component("B", FLAT), '"odd": a law of your own'),
        (Component("odd", d.ScaledHazard(law=Own(), factor=2)), '"odd": a law of your own'),
        (waiting(FLAT, weibull(2), dormant=Own()), '"X": a law of your own'),
        (waiting(FLAT, FLAT, dormant=FLAT, active=lambda y: FLAT), '"X": a function given as active='),
        (waiting(FLAT, gamma(2), dormant=FLAT), '"X": with dormant='),
        (d.load_sharing(Component("A", FLAT), Component("B", FLAT), exponent="0.5"), '"A", "B": .* irrational'),
        (
            d.cold_spare(*(Component(name, FLAT) for name in "ABC")) * Component("D", FLAT),
            '"A", "B", "C" need .* nested',
        ),
    ],
)
def test_the_rest_is_refused_by_name(block, message):
    with pytest.raises(d.UnsupportedError, match=message):
        enclose(block, 1)


def test_bad_input():
    part = Component("A", FLAT)
    for arguments, options, message in [
        ((part, -1), {}, "the time is -1"),
        ((1, part), {}, "the model"),
        ((part, 1), {"digits": 0}, "digits is 0"),
        ((part, 1), {"limits": 5}, "limits is 5"),
        ((Component("B"), 1), {}, 'no lifetime for "B"'),
    ]:
        with pytest.raises(d.ModelError, match=message):
            enclose(*arguments, **options)


def test_no_global_precision_matters_or_changes():
    block, t, _ = INTEGRALS["warm"]
    digits = [5, 40, 10, 30] * 2
    alone = [enclose(block, t, digits=n) for n in digits[:4]] * 2
    with flint.ctx.workprec(9), mpmath.workdps(3), ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda n: enclose(block, t, digits=n), digits))
        assert (flint.ctx.prec, mpmath.mp.dps) == (9, 3)
    assert together == alone


def test_an_interrupt_comes_through_and_leaves_nothing_locked(monkeypatch):
    def interrupt(count):
        raise KeyboardInterrupt

    block, t, value = INTEGRALS["warm"]
    before = flint.ctx.prec
    with monkeypatch.context() as patch:
        patch.setattr(certifier, "_gauss", interrupt)
        with pytest.raises(KeyboardInterrupt):
            enclose(block, t)
    assert flint.ctx.prec == before
    assert N(enclose(block, t)[0]) <= value


def test_without_the_extras():
    code = """if True:
        import sys
        sys.modules |= {"flint": None, "sympy": None}
        import drbd_dsl as d
        A = d.Component("A", d.Exponential(1))
        for ask in (lambda: d.enclose(A, 1), d.formula(A).to_sympy, d.closed_form(A).to_sympy):
            try:
                ask()
            except d.UnsupportedError as error:
                print(error)
        print(d.formula(A).evaluate(1, digits=5))
    """
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert (printed.count("[enclose]"), printed.count("[sympy]")) == (1, 2)
    assert "0.36788" in printed
