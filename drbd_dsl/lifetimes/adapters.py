"""Lifetimes from scipy.stats, surpyval and reliability. None of them is imported: an object is known by its class."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from drbd_dsl.errors import KindError, ModelError, ModelWarning, UnsupportedError
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.foreign import Foreign, ForeignModel, Method
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.laws import Exponential, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.mixtures import Mixture
from drbd_dsl.lifetimes.wrapped import Wrapped
from drbd_dsl.numerics.arithmetic import FLOAT64, Array
from drbd_dsl.numerics.exact import Number, exact

_Families: TypeAlias = dict[str, Callable[..., Lifetime]]
_NOTICEABLE = 1e-9
"""A smaller chance of a negative life passes without a warning."""
_LEVELS = np.array([0.02, 0.2, 0.5, 0.7, 0.98])
"""The quantiles at which our reading of a model is checked."""


def _rayleigh(sigma: Fraction) -> Lifetime:
    return ScaledHazard(law=Weibull(shape=2, scale=sigma), factor="1/2")


# Each takes the parameters in the package's own order. scipy's scale comes last.
_SCIPY: _Families = {
    "expon": Exponential.from_mttf,
    "weibull_min": lambda c, scale: Weibull(shape=c, scale=scale),
    "gamma": lambda a, scale: Gamma(shape=a, scale=scale),
    "erlang": lambda a, scale: Gamma(shape=a, scale=scale),
    "chi2": lambda df, scale: Gamma(shape=df / 2, scale=2 * scale),
    "lognorm": lambda s, scale: LogNormal.from_median(scale, sigma=s),
    "uniform": lambda scale: Uniform(low=0, high=scale),
    "rayleigh": _rayleigh,
}
_SURPYVAL: _Families = {
    "Exponential": Exponential,
    "Weibull": lambda alpha, beta: Weibull(shape=beta, scale=alpha),
    "Gamma": lambda alpha, beta: Gamma(shape=alpha, scale=1 / beta),
    "LogNormal": lambda mu, sigma: LogNormal(mu=mu, sigma=sigma),
    "Galton": lambda mu, sigma: LogNormal(mu=mu, sigma=sigma),
    "Uniform": lambda a, b: _adjusted(Uniform(low=0, high=b - a), a),
    "Rayleigh": _rayleigh,
}
_RELIABILITY: _Families = {
    "Exponential": Exponential,
    "Weibull": lambda alpha, beta: Weibull(shape=beta, scale=alpha),
    "Gamma": lambda alpha, beta: Gamma(shape=beta, scale=alpha),
    "Lognormal": lambda mu, sigma: LogNormal(mu=mu, sigma=sigma),
}


def lifetime_from(model: object, *, kinks: Iterable[Number] = ()) -> Lifetime:
    """The law of another package's distribution or fitted model. It is checked against that package's own CDF.

    A mixture has the digits of its least precise law. A wrapped copy is no better than the package's own functions,
    and has fewer than 11 digits if its survival and CDF don't add up to 1 that closely. It is checked against the
    original at six ages, and again after pickling; one that has changed raises `ModelError`.

    Args:
        model: A frozen `scipy.stats` distribution, a parametric `surpyval` model, or a distribution or fitter of
            `reliability`. It may be a mixture.
        kinks: For a family that we don't have, the ages inside its support at which its density isn't smooth.

    Returns:
        Our own law, with all digits, if we have the family. Otherwise a wrapped copy, which has 11.
        Weight below time 0 counts as failure at time 0, with a `ModelWarning` if it is over 1e-9.

    Raises:
        ModelError: If `model` is no distribution, or has invalid parameters.
        UnsupportedError: If it is discrete or not parametric.

    Example:
        >>> from scipy import stats
        >>> lifetime_from(stats.gamma(2, scale=400))
        Gamma(shape=2, scale=400)
    """
    if isinstance(model, Lifetime):
        return model
    if isinstance(kinks, str) or not isinstance(kinks, Iterable):
        raise KindError(f"kinks is {kinks!r:.60}; give a list of ages, such as [100, 250]")
    corners = [exact(kink, "a kink") for kink in kinks]
    source = _read(model, corners)
    law = _law_of(source, corners)
    dead = source.values(Method.CDF, np.zeros(1))[0] if min(source.kinks, default=0) < 0 else 0
    if dead > _NOTICEABLE:
        message = f"{source.title} reaches below time 0, so the part is dead from the start with chance {dead:.3g}"
        warnings.warn(message, ModelWarning, stacklevel=2)
    return law


def _read(model: object, corners: list[Fraction]) -> ForeignModel:
    packages = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    readers = {"scipy": _from_scipy, "surpyval": _from_surpyval, "reliability": _from_reliability}
    for package, reader in readers.items():
        if package in packages:
            return reader(model, corners)
    raise KindError(
        f"lifetime_from got {model!r:.60}; give a frozen scipy.stats distribution, or a fitted surpyval or "
        "reliability model. For any other law, subclass Lifetime"
    )


def _law_of(source: ForeignModel, corners: list[Fraction]) -> Lifetime:
    if source.ours is not None and _agrees(source, source.ours):
        return source.ours
    ends = (exact(kink, "a kink") for kink in source.kinks if math.isfinite(kink))
    return Wrapped(source, sorted({kink for kink in (*ends, *corners) if kink > 0}))


def _agrees(source: ForeignModel, law: Lifetime) -> bool:
    """Whether the package's own CDF bears out our reading, which a subclass or a newer option could upset."""
    with FLOAT64.active():
        ages = np.concatenate([_typical_ages(one) for one in (law.laws if isinstance(law, Mixture) else [law])])
        return bool(np.allclose(law._at(FLOAT64, ages).cdf, source.values(Method.CDF, ages), rtol=1e-8, atol=1e-12))


def _typical_ages(law: Lifetime) -> Array:
    """Quantiles of the parts that are neither dead at the start nor immortal, as far as the law tells them apart."""
    inner, offset = (law.law, float(law.offset)) if isinstance(law, Adjusted) else (law, 0)
    ages = age_at(inner, FLOAT64, 1 - _LEVELS, _LEVELS)
    return np.asarray(np.maximum(ages[np.isfinite(ages)] + offset, 0))


def _mixture(
    model: Foreign, components: Iterable[Foreign], weights: Iterable[float], corners: list[Fraction]
) -> ForeignModel:
    """The components are read one by one. The weights are scaled to add up to exactly 1."""
    shares = [(_read(one, corners), exact(weight, "a weight")) for one, weight in zip(components, weights) if weight]
    title = "a mixture of " + " and ".join(f"{float(weight):g} × {source.title}" for source, weight in shares)
    total, first = sum(weight for _, weight in shares), shares[0][0]
    laws = tuple(_law_of(source, corners) for source, _ in shares)
    ours = Mixture(laws, tuple(weight / total for _, weight in shares), title)
    kinks = [kink for source, _ in shares for kink in source.kinks]
    return ForeignModel(title, model, first.methods, kinks, ours, first.options)


def _known(families: _Families, name: str, parameters: Iterable[object]) -> Lifetime | None:
    """Our law for a family of this name, if we have one."""
    numbers = [exact(value, f"a parameter of {name}") for value in parameters] if name in families else None
    return None if numbers is None else families[name](*numbers)


def _adjusted(law: Lifetime, offset: Number, dead: Number = 0, failing: Number = 1) -> Lifetime:
    """The simplest form of `law` with a delay, a share that is dead at the start, and a share that ever fails."""
    shift = exact(offset, "the offset")
    if isinstance(law, Uniform) and law.low + shift >= 0:
        law, shift = Uniform(low=law.low + shift, high=law.high + shift), Fraction(0)
    changed = Adjusted(law=law, offset=shift, dead=dead, immortal=1 - exact(failing, "the fraction that fails"))
    return changed if changed.offset or changed.dead or changed.immortal else law


def _from_scipy(model: Foreign, corners: list[Fraction]) -> ForeignModel:
    if hasattr(model, "components") and hasattr(model, "weights"):
        return _mixture(model, model.components, model.weights, corners)
    if hasattr(model, "pmf") and not any("Continuous" in kind.__name__ for kind in type(model).__mro__):
        raise UnsupportedError("this scipy distribution is discrete; a lifetime needs a continuous one")
    if not hasattr(model, "kwds") and not hasattr(model, "ccdf"):
        raise KindError("this is not a frozen scipy distribution; give its parameters, as in gamma(2, scale=800)")
    support = np.array(model.support(), dtype=float)
    if support.shape != (2,) or np.isnan(support).any():
        raise ModelError("this scipy distribution has arrays or invalid values for parameters; give one valid set")
    if hasattr(model, "ccdf"):
        return ForeignModel(f"scipy's {model}", model, ("ccdf", "cdf", "pdf"), list(support), _log_normal(model))
    name, shapes = model.dist.name, (model.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], model.args)) | model.kwds
    law = _known(_SCIPY, name, [given[key] for key in (*shapes, "scale")])
    modes = [given["loc"] + given["scale"] * given[key] for key in shapes if name in ("triang", "trapezoid")]
    title = f"scipy's {name}({', '.join(f'{key}={given[key]}' for key in (*shapes, 'loc', 'scale'))})"
    return ForeignModel(title, model, ("sf", "cdf", "pdf"), [*support, *modes], law and _adjusted(law, given["loc"]))


def _log_normal(model: Foreign) -> Lifetime | None:
    """scipy's `exp(Normal(...))` holds lambdas, so that only as our own law can it go to another process."""
    normal: Foreign = getattr(model, "_dist", None)
    if getattr(model, "_g", None) is np.exp and type(normal).__name__ in ("Normal", "StandardNormal"):
        return LogNormal(mu=normal.mu, sigma=normal.sigma)
    return None


def _from_surpyval(model: Foreign, corners: list[Fraction]) -> ForeignModel:
    family: Foreign = getattr(model, "dist", None)
    if not all(hasattr(family, key) for key in ("name", "support")) or getattr(model, "params", None) is None:
        raise UnsupportedError(
            f"surpyval's {type(model).__name__} is not a fitted parametric law; give one such as Weibull.fit(times)"
        )
    if getattr(family, "discrete", False) or family.name == "ExactEventTime":
        raise UnsupportedError(f"surpyval's {family.name} has no density; use a continuous law, Fixed or Bernoulli")
    if hasattr(model, "w") and np.ndim(model.params) == 2:
        return _mixture(model, map(family.from_params, model.params), model.w, corners)
    offset, parameters = getattr(model, "gamma", 0), np.ravel(model.params)
    law = _known(_SURPYVAL, family.name, parameters) if getattr(model, "hr", 1) == 1 else None
    failing = model.lfp_p if hasattr(model, "lfp_p") else getattr(model, "p", 1)
    support = np.array(family.support, dtype=np.float64)
    support = parameters[-2:] if np.isnan(support).any() else support
    title = f"surpyval's {family.name}({', '.join(map(str, parameters))})"
    ours = law and _adjusted(law, offset, getattr(model, "f0", 0), failing)
    return ForeignModel(title, model, ("sf", "ff", "df"), list(support + offset), ours)


def _from_reliability(model: Foreign, corners: list[Fraction]) -> ForeignModel:
    model = getattr(model, "best_distribution", getattr(model, "distribution", model))
    if not hasattr(model, "PDF"):
        raise UnsupportedError(
            f"reliability's {type(model).__name__} is not a fitted parametric law; give one such as Fit_Weibull_2P(...)"
        )
    if hasattr(model, "proportions"):
        return _mixture(model, model.distributions, model.proportions, corners)
    base: Foreign = getattr(model, "_DSZI_Model__base_distribution", model)
    law = None
    with suppress(AttributeError):  # competing risks have no parameters of their own
        law = _known(_RELIABILITY, base.name, base.parameters[:-1])
    edges = {"Beta": 1, "Normal": -math.inf, "Gumbel": -math.inf}
    kinks = [edges.get(part.name, getattr(part, "gamma", 0)) for part in getattr(base, "distributions", [base])]
    ours = law and _adjusted(law, base.gamma, getattr(model, "ZI", 0), getattr(model, "DS", 1))
    title = f"reliability's {getattr(model, 'param_title_long', model.name)}"
    return ForeignModel(title, model, ("SF", "CDF", "PDF"), kinks, ours, (("show_plot", False),))
