"""Calls in another library's spelling get an error that shows ours."""

import inspect

import pytest

import drbd_dsl as d


@pytest.mark.parametrize(
    ("call", "mend"),
    [
        ("Weibull(2, 800)", "Weibull(shape=2, scale=800)"),
        ("Weibull(2, scale=800)", "Weibull(shape=2, scale=800)"),
        ("Weibull(beta=2, eta=800)", "Weibull(shape=2, scale=800)"),
        ("Weibull(alpha=800, beta=2)", "Weibull(shape=..., scale=...)"),
        ("Weibull(shape=2, beta=3, scale=1)", "Weibull(shape=..., scale=...)"),
        ("Weibull(shape=2)", "Weibull(shape=..., scale=...)"),
        ("Weibull(shape=2, scale=800, loc=5)", "offset=5"),
        ("Exponential(mttf=2000)", "Exponential.from_mttf(2000)"),
        ("Exponential(scale=2000)", "Exponential.from_mttf(2000)"),
        ("Exponential(lam=0.1)", "Exponential(rate=0.1)"),
        ("Gamma(shape=2, rate=3)", "1 / rate"),
        ("LogNormal(median=5, sigma=1)", "LogNormal.from_median(5, sigma=...)"),
        ("Uniform(1, 2)", "Uniform(low=1, high=2)"),
        ("Bernoulli(reliability=0.9)", "Bernoulli.from_reliability(0.9)"),
        ("Aged(Fixed(3), 1)", "Aged(law=Fixed(3), age=1)"),
        ("Repair(8)", "Repair(mttr=8)"),
        ("Component('a', 0.95)", "Bernoulli.from_reliability(0.95)"),
        ("Component('a', 2000)", "Exponential.from_mttf(2000)"),
        ("Component('a', Weibull)", "Weibull(...)"),
    ],
)
def test_the_error_shows_the_right_call(call, mend):
    with pytest.raises(d.ModelError) as caught:
        eval(call, vars(d))
    assert mend in str(caught.value)
    assert isinstance(caught.value, TypeError)


def test_help_shows_the_true_signature_with_number_by_name():
    assert list(inspect.signature(d.Weibull).parameters) == ["shape", "scale"]
    assert "Number" in str(inspect.signature(d.Repair))
    assert "Decimal" not in str(inspect.signature(d.Repair))


def test_a_reliability_is_subtracted_exactly():
    assert d.Bernoulli.from_reliability(0.95) == d.Bernoulli("1/20")
