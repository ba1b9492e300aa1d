"""A law that gives only its density, and the laws that an `active=` gives one after another."""

import math
from dataclasses import dataclass
from fractions import Fraction

import mpmath
import pytest

import drbd_dsl as d
from drbd_dsl.algebra.waiting import remaining_law
from drbd_dsl.lifetimes import checks
from tests.lifetimes.test_custom import Law

mp = mpmath.MPContext()
mp.dps = 250


@dataclass(frozen=True)
class Density(d.Lifetime):
    density: object
    corners: tuple = ()

    def pdf(self, t, mp):
        return self.density(t, mp)

    def kinks(self):
        return self.corners


LOMAX = Density(lambda t, mp: 2 * 800**2 / (800 + t) ** 3)
CASES = {
    "heavy tail": (LOMAX, lambda t: (1 + t / 800) ** -2, ["1e-40", 500, "1e30"]),
    "pole": (
        Density(lambda t, mp: mp.exp(-mp.sqrt(t)) / mp.sqrt(4 * t)),
        lambda t: mp.exp(-mp.sqrt(t)),
        ["1e-60", 40000],
    ),
    "cancelling": (
        Density(lambda t, mp: 2 * (mp.exp(-t) - mp.exp(-2 * t))),
        lambda t: 1 - mp.expm1(-t) ** 2,
        ["1e-50", 2],
    ),
    "gompertz": (Density(lambda t, mp: mp.exp(t + 1 - mp.exp(t))), lambda t: mp.exp(1 - mp.exp(t)), ["0.1", 5]),
    "narrow": (Density(lambda t, mp: mp.npdf(t, 1000, 1)), lambda t: mp.ncdf(1000 - t), [985, 1000, 1015]),
    "light peak": (
        Density(lambda t, mp: (999 * mp.exp(-t / 900) / 900 + mp.npdf(t, 700, 1)) / 1000),
        lambda t: (999 * mp.exp(-t / 900) + mp.ncdf(700 - t)) / 1000,
        [701],
    ),
    "bounded": (
        Density(lambda t, mp: 1 / mp.sqrt(16 * (5 - t)) if 1 < t < 5 else 0, (1, 5)),
        lambda t: mp.sqrt(min(4, max(0, 5 - t))) / 2,
        ["0.5", "1.00000000000000000001", 3, "4.99999999999999999999", 6],
    ),
}


@pytest.mark.parametrize("backend", ["panels", "mpmath"])
@pytest.mark.parametrize("case", CASES)
def test_both_tails_have_their_own_digits(case, backend):
    law, survival, times = CASES[case]
    for t in times:
        works = survival(mp.mpf(t))
        for question, expected in ((d.reliability, works), (d.unreliability, 1 - works)):
            found = mp.mpf(str(question(d.Component("X", law), t, digits=20, backend=backend)))
            assert abs(found - expected) <= expected * 1e-19


def test_it_serves_as_a_spare_and_has_a_mean():
    main, spare = d.Component("Y", d.Exponential("1e-3")), d.Component("X", LOMAX)
    with mp.workdps(25):
        expected = mp.exp("-1.2") + mp.quad(lambda y: mp.exp(-y / 1000) / 1000 / (2.5 - y / 800) ** 2, [0, 1200])
    assert abs(mp.mpf(str(d.reliability(d.cold_spare(main, spare), 1200, digits=20))) - expected) < 1e-20
    assert str(d.mttf(spare, digits=8)) == "800.00000"


@pytest.mark.parametrize("density", [lambda t, _: math.exp(-t / 800) / 800, lambda t, mp: 1 / 800 * mp.exp(-t / 800)])
def test_floats_leave_it_eleven_digits(density):
    part = d.Component("X", Density(density))
    assert float(d.reliability(part, 80_000, digits=11)) == pytest.approx(math.exp(-100), rel=1e-10, abs=0)
    with pytest.raises(d.PrecisionError, match="only 11 digits"):
        d.reliability(part, 800, digits=15)


@pytest.mark.parametrize(
    ("density", "message"),
    [
        (lambda t, mp: 2 * mp.exp(-t), "integrates to 2,"),
        (lambda t, mp: mp.exp(-t) * mp.mpf("1.000000001"), "integrates to 1.000000001,"),
        (lambda t, mp: 0, "integrates to 0,"),
        (lambda t, mp: (2 - t) * mp.exp(-t), "negative"),
        (lambda t, mp: 1 / (1 + t), "doesn't settle towards infinity"),
        (lambda t, mp: mp.exp(-t) / t, "doesn't settle towards t = 0"),
        (lambda t, mp: mp.mpf(int(t < 3)) / 3, "not smooth near t = 3"),
        (lambda t, mp: None, "give a number"),
    ],
)
def test_what_is_no_density_is_refused(density, message):
    with pytest.raises(d.ModelError, match=message):
        d.reliability(d.Component("X", Density(density)), 1)


def test_a_survival_function_stands_in_for_the_cdf():
    class Survives(Density):
        def sf(self, t, mp):
            return (1 + mp.exp(-t)) / 2

    assert str(d.unreliability(d.Component("X", Survives(lambda t, mp: mp.exp(-t) / 2)), 1000, digits=3)) == "0.500"


def slower_with(y, *, excess=0, jump=0):
    def cdf(t, mp):
        return (1 - mp.exp(-t / int(1000 + y))) * (1 - mp.mpf(jump)) + mp.mpf(jump) * (t >= 333)

    return Law(
        cdf, lambda t, mp: mp.exp(-t / int(1000 + y)) / int(1000 + y) * (1 - mp.mpf(jump)) * (1 + mp.mpf(excess))
    )


def test_alike_laws_share_one_search_for_their_weight(monkeypatch):
    searches, search = [], checks._surveyed
    monkeypatch.setattr(checks, "_surveyed", lambda *given: searches.append(given) or search(*given))
    checks._surveys_of.cache_clear()
    for y in (0, 10, 20, 30, 5000, 5010):
        remaining_law(slower_with, Fraction(y))
    assert len(searches) == 2


@pytest.mark.parametrize(("fault", "message"), [({"excess": "1e-6"}, "derivative"), ({"jump": "1e-9"}, "jump")])
def test_one_wrong_law_among_alike_ones_is_still_refused(fault, message):
    def active(y):
        return slower_with(y, **(fault if y == 7 else {}))

    remaining_law(active, Fraction(6))
    with pytest.raises(d.ModelError, match=message):
        remaining_law(active, Fraction(7))
