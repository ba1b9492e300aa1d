"""Against the real packages: each model's own survival function, CDF and density are the expected values."""

import copy
import math
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
import surpyval
from reliability import Distributions as dists, Fitters, Nonparametric
from scipy import stats

import drbd_dsl as d
from drbd_dsl.numerics.arithmetic import FLOAT64, Digits
from tests.lifetimes.test_laws import mp, number, read
from tests.oracles import assert_digits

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
    "stats.exp(stats.Normal(mu=4, sigma=0.5))",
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
MIXTURES_OF_OURS = [
    "Mixture_Model([WEIBULL, Gamma_Distribution(alpha=30, beta=2, gamma=10)], [0.3, 0.7])",
    "surpyval.MixtureModel.fit(np.append(DATA, DATA / 10), dist=surpyval.Weibull, m=2)",
    "stats.Mixture([stats.exp(stats.Normal(mu=mu, sigma=0.5)) for mu in (2, 4, 5)])",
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
    "stats.Normal(mu=100, sigma=15)",
    "3 * stats.Normal(mu=30, sigma=4) + 20",
    "stats.Mixture([stats.Normal(mu=30, sigma=4), stats.Uniform(a=50, b=300)], weights=[0.1, 0.9])",
    "Competing_Risks_Model([WEIBULL, Exponential_Distribution(Lambda=0.01)])",
]


def expected(model):
    model = model.distribution if type(model).__name__.startswith("Fit_") else model
    if hasattr(model, "SF"):
        return [function(AGES, show_plot=False) for function in (model.SF, model.CDF, model.PDF)]
    if hasattr(model, "ff"):
        return [function(AGES) for function in (model.sf, model.ff, model.df)]
    return [function(AGES) for function in (getattr(model, "sf", None) or model.ccdf, model.cdf, model.pdf)]


@pytest.mark.parametrize("source", OURS + MIXTURES_OF_OURS + WRAPPED)
def test_a_model_keeps_its_law(source):
    model = eval(source, NAMES)
    with warnings.catch_warnings(action="error"):
        law = d.lifetime_from(model)
    assert law._traits().digits == (11 if source in WRAPPED else None)
    if source in OURS:
        assert eval(repr(law), vars(d)) == law
    for clone, ar in ((law, FLOAT64), (pickle.loads(pickle.dumps(law)), Digits(80)), (copy.deepcopy(law), FLOAT64)):
        assert clone in {law}
        got = np.array(read(clone, ar, map(Fraction, AGES)), dtype=float).T
        np.testing.assert_allclose(got, expected(model), rtol=1e-10, atol=1e-15)


def test_a_wrapped_law_is_the_same_in_a_worker():
    part = d.Component("X", d.lifetime_from(stats.Normal(mu=10, sigma=1)))
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        assert_digits(pool.submit(d.reliability, part, 9, digits=10).result(), mp.ncdf(1), 10)


class Forgetful(stats.rv_continuous):
    """Exponential with a rate that it doesn't keep in a pickle."""

    rate = 1

    def _cdf(self, x):
        return -np.expm1(-self.rate * x)

    def _pdf(self, x):
        return self.rate * np.exp(-self.rate * x)

    def __getstate__(self):
        return {name: value for name, value in super().__getstate__().items() if name != "rate"}


class CopiedWell(Forgetful):
    def __deepcopy__(self, memo):
        return self


def test_a_law_that_changes_in_a_copy_or_a_pickle_is_refused():
    lost_at_once, lost_later = Forgetful(a=0)(), CopiedWell(a=0)()
    lost_at_once.dist.rate = lost_later.dist.rate = 3
    with pytest.raises(d.ModelError, match="lost its parameters"):
        d.lifetime_from(lost_at_once)
    part = d.Component("X", d.lifetime_from(lost_later))
    assert_digits(d.reliability(part, 1, digits=8), mp.exp(-3))
    with pytest.raises(d.ModelError, match="lost its parameters"):
        d.reliability(pickle.loads(pickle.dumps(part)), 1, digits=8)


def test_a_law_whose_tails_disagree_a_little_has_fewer_digits():
    class Noisy(type(stats.halfnorm)):
        def _sf(self, x):
            return super()._sf(x) * (1 + 3e-11)

    part = d.Component("X", d.lifetime_from(Noisy(a=0)()))
    assert_digits(d.reliability(part, 1, digits=8), 2 * mp.ncdf(-1))
    with pytest.raises(d.PrecisionError, match="only 8 digits"):
        d.reliability(part, 1, digits=9)


def test_a_later_change_of_the_model_does_not_reach_the_law():
    model = stats.fisk(2, scale=10)
    law = d.lifetime_from(model)
    model.kwds["scale"] = 99
    assert_digits(d.reliability(d.Component("X", law), 10, digits=8), "0.5")


def test_a_mixture_with_a_faint_mode_far_away():
    model = stats.Mixture([stats.Normal(mu=10, sigma=1), stats.Normal(mu=1e6, sigma=100)], weights=[0.999, 0.001])
    assert_digits(d.mttf(d.Component("X", d.lifetime_from(model)), digits=8), "1009.99")


def test_a_wrapped_density_is_the_limit_from_the_right():
    part = d.Component("X", d.lifetime_from(stats.truncexpon(2, loc=1)))
    assert_digits(d.density(part, 1, digits=9), 1 / -mp.expm1(-2))
    assert d.density(part, 3, digits=9) == 0
    assert d.density(d.Component("X", d.lifetime_from(stats.beta(0.6, 2, loc=1))), 1, digits=9) == math.inf
    with pytest.raises(d.PrecisionError, match="least that can be held"):
        d.density(d.Component("X", d.lifetime_from(stats.halfnorm())), 50, digits=9)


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
        ("surpyval.MixtureModel(surpyval.Weibull)", "not a fitted"),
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
