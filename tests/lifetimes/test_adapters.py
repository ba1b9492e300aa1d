"""Against the real packages: each model's own survival function, CDF and density are the expected values."""

import math
import pickle
import subprocess
import sys
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import surpyval
from reliability import Distributions as dists
from reliability import Fitters, Nonparametric
from scipy import stats

import drbd_dsl as d
from drbd_dsl.numerics.arithmetic import FLOAT64, Digits
from tests.lifetimes.test_laws import mp, number, read

AGES = np.array([0.5, 7, 19, 31, 64, 110, 260, 700])
DATA = 20 + 100 * np.random.default_rng(0).weibull(2, 60)
QUIET = {"show_probability_plot": False, "print_results": False}
WEIBULL = dists.Weibull_Distribution(alpha=90, beta=2.5)
NAMES = vars(dists) | vars(Fitters) | globals() | {"Nonparametric": Nonparametric}

OURS = [
    "stats.expon(scale=70)",
    "stats.expon(10, 70)",
    "stats.weibull_min(0.7, scale=90)",
    "stats.weibull_min(*stats.weibull_min.fit(DATA))",
    "stats.gamma(a=2.5, scale=30)",
    "stats.erlang(3, 0, 30)",
    "stats.chi2(5, scale=10)",
    "stats.lognorm(0.6, scale=80)",
    "stats.uniform(10, 200)",
    "stats.rayleigh(scale=60)",
    "surpyval.Exponential.fit(DATA)",
    "surpyval.Weibull.fit(DATA)",
    "surpyval.Weibull.fit(DATA, offset=True)",
    "surpyval.Weibull.from_params([90, 2], gamma=10, lfp_p=0.7, f0=0.1)",
    "surpyval.Gamma.fit(DATA)",
    "surpyval.LogNormal.fit(DATA)",
    "surpyval.Rayleigh.fit(DATA)",
    "surpyval.Uniform.from_params([10, 200])",
    "Exponential_Distribution(Lambda=0.01, gamma=10)",
    "Lognormal_Distribution(mu=4, sigma=0.6, gamma=10)",
    "Fit_Weibull_2P(failures=DATA, **QUIET)",
    "Fit_Gamma_2P(failures=DATA, **QUIET)",
    "DSZI_Model(WEIBULL, DS=0.8, ZI=0.1)",
]
WRAPPED = [
    "stats.fisk(3, scale=80)",
    "stats.invgauss(0.5, scale=200)",
    "stats.triang(0.3, 10, 200)",
    "stats.beta(0.6, 2, scale=300)",
    "stats.pareto(1.5, scale=20)",
    "stats.norm(300, 40)",
    "stats.Uniform(a=10, b=200)",
    "surpyval.LogLogistic.fit(DATA)",
    "surpyval.ExpoWeibull.from_params([90, 2, 1.5], lfp_p=0.8)",
    "surpyval.Weibull.from_params([90, 2], hr=2)",
    "Loglogistic_Distribution(alpha=80, beta=3, gamma=10)",
    "Mixture_Model([WEIBULL, Gamma_Distribution(alpha=30, beta=2, gamma=10)], [0.3, 0.7])",
    "Competing_Risks_Model([WEIBULL, Exponential_Distribution(Lambda=0.01)])",
]


def expected(model):
    model = model.distribution if type(model).__name__.startswith("Fit_") else model
    if hasattr(model, "SF"):
        return [function(AGES, show_plot=False) for function in (model.SF, model.CDF, model.PDF)]
    if hasattr(model, "ff"):
        return [function(AGES) for function in (model.sf, model.ff, model.df)]
    return [function(AGES) for function in (getattr(model, "sf", None) or model.ccdf, model.cdf, model.pdf)]


@pytest.mark.parametrize("source", OURS + WRAPPED)
def test_a_model_keeps_its_law(source):
    model = eval(source, NAMES)
    with warnings.catch_warnings(action="error"):
        law = d.lifetime_from(model)
    assert law._traits().digits == (None if source in OURS else 11)
    assert pickle.loads(pickle.dumps(law)) in {law}
    if source in OURS:
        assert eval(repr(law), vars(d)) == law
    for ar in (FLOAT64, Digits(80)):
        got = np.array(read(law, ar, map(Fraction, AGES)), dtype=float).T
        np.testing.assert_allclose(got, expected(model), rtol=1e-10, atol=1e-15)


def test_the_three_conventions_for_gamma():
    models = stats.gamma(2, scale=4), surpyval.Gamma.from_params([2, 0.25]), dists.Gamma_Distribution(alpha=4, beta=2)
    assert {d.lifetime_from(model) for model in models} == {d.Gamma(shape=2, scale=4)}


def test_scipys_lognormal_has_all_its_digits():
    law = d.lifetime_from(stats.lognorm(0.5, scale=1000))
    assert repr(law) == 'LogNormal.from_median(1000, sigma="0.5")'
    assert abs(number(read(law, Digits(400), [2000])[0][1]) - mp.ncdf(2 * mp.log(2))) < 1e-110


def test_an_offset_is_exact():
    law = d.lifetime_from(stats.expon(loc=0.1))
    assert read(law, FLOAT64, [Fraction(1, 10) + Fraction(1, 10**40)])[0][1] == pytest.approx(1e-40, abs=1e-55)


def test_a_tail_that_the_package_gets_by_subtraction():
    class Plain(stats.rv_continuous):
        def _cdf(self, x):
            return 1 - np.exp(-x)

        def _pdf(self, x):
            return np.exp(-x)

    law = d.lifetime_from(Plain(a=0)())
    early, late = read(law, FLOAT64, [Fraction(1, 10**20), 100])
    assert (early[1], late[0]) == pytest.approx((1e-20, math.exp(-100)), rel=1e-11, abs=0)


def test_a_family_is_not_taken_on_its_name_alone():
    impostor = type(stats.halfnorm)(a=0, name="expon")()
    assert read(d.lifetime_from(impostor), FLOAT64, [1])[0][0] == pytest.approx(impostor.sf(1))


@pytest.mark.parametrize("model", [stats.norm(1, 1), stats.expon(-1), stats.uniform(-1, 4)], ids=range(3))
def test_weight_below_zero_is_dead_at_the_start(model):
    with pytest.warns(d.ModelWarning, match="below time 0"):
        law = d.lifetime_from(model)
    assert law._traits().dead_at_start
    assert [row[1] for row in read(law, FLOAT64, [0, 1])] == pytest.approx(model.cdf([0, 1]))


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("stats.gamma", "frozen"),
        ("stats.poisson(3)", "discrete"),
        ("stats.Binomial(n=3, p=0.5)", "discrete"),
        ("stats.gamma([1, 2])", "one valid set"),
        ("stats.gamma(-1)", "one valid set"),
        ("stats.multivariate_normal([0, 0])", "frozen"),
        ("surpyval.Weibull", "Weibull.fit"),
        ("surpyval.KaplanMeier.fit(DATA)", "parametric"),
        ("surpyval.Geometric.from_params([0.1])", "no density"),
        ("Nonparametric.KaplanMeier(failures=DATA, show_plot=False, print_results=False)", "parametric"),
        ("DATA", "subclass Lifetime"),
    ],
)
def test_what_is_no_lifetime_is_refused(source, message):
    with pytest.raises(d.DrbdError, match=message):
        d.lifetime_from(eval(source, NAMES))


@pytest.mark.parametrize(
    "arguments", [{"dead": 0.5, "immortal": 0.5}, {"dead": -1}, {"law": d.Bernoulli(0.5), "offset": 1}, {"law": 1}]
)
def test_impossible_adjustments(arguments):
    with pytest.raises(d.ModelError, match="Adjusted"):
        d.Adjusted(**{"law": d.Exponential(1)} | arguments)


def test_the_packages_are_not_imported():
    code = "import drbd_dsl, sys; print(*{'scipy', 'surpyval', 'reliability', 'matplotlib'} & set(sys.modules), end='')"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=Path(d.__file__).parent.parent) == b""
