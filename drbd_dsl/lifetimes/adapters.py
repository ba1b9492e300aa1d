"""Lifetimes from scipy.stats, surpyval and reliability. None of them is imported: an object is known by its class."""

import copy
import math
import warnings
from collections.abc import Callable, Iterable
from contextlib import suppress
from fractions import Fraction
from typing import TypeAlias

import numpy as np

from drbd_dsl.errors import KindError, ModelError, ModelWarning, UnsupportedError
from drbd_dsl.lifetimes.derived import Adjusted, ScaledHazard
from drbd_dsl.lifetimes.inverse import age_at
from drbd_dsl.lifetimes.laws import Exponential, Gamma, LogNormal, Uniform, Weibull
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.wrapped import Foreign, Source, Wrapped
from drbd_dsl.numerics.arithmetic import FLOAT64
from drbd_dsl.numerics.exact import Number, exact

_Families: TypeAlias = dict[str, Callable[..., Lifetime]]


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
    """The law of a frozen `scipy.stats` distribution, or of a fitted `surpyval` or `reliability` model.

    A family that we have becomes our own law, with all digits. Any other is wrapped, and has 11; list in `kinks` any
    times inside its support at which its density isn't smooth. Weight below time 0 counts as failure at time 0.
    """
    if isinstance(model, Lifetime):
        return model
    packages = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    readers = {"scipy": _from_scipy, "surpyval": _from_surpyval, "reliability": _from_reliability}
    reader = next((readers[package] for package in readers if package in packages), None)
    if reader is None:
        raise KindError(
            f"lifetime_from got {model!r:.60}; give a frozen scipy.stats distribution, or a fitted surpyval or "
            "reliability model. For any other law, subclass Lifetime"
        )
    source = reader(model)
    if source.ours is not None and _agrees(source, source.ours):
        law = source.ours
    else:
        corners = {exact(kink, "a kink") for kink in (*filter(math.isfinite, source.kinks), *kinks)}
        law = Wrapped(source._replace(model=copy.deepcopy(source.model)), sorted(k for k in corners if k > 0))
        law._traits()
    dead = source.values(1, np.zeros(1))[0] if min(source.kinks, default=0) < 0 else 0
    if dead > 1e-9:
        message = f"{source.title} reaches below time 0, so the part is dead from the start with chance {dead:.3g}"
        warnings.warn(message, ModelWarning, stacklevel=2)
    return law


def _agrees(source: Source, law: Lifetime) -> bool:
    """Whether the package's own CDF bears out our reading, which a subclass or a newer option could upset."""
    levels = np.array([0.2, 0.5, 0.7, 0.98])
    with FLOAT64.active():
        ages = age_at(law.law if isinstance(law, Adjusted) else law, FLOAT64, 1 - levels, levels)
        ages = np.maximum(ages + float(law.offset if isinstance(law, Adjusted) else 0), 0)
        return bool(np.allclose(law._at(FLOAT64, ages).cdf, source.values(1, ages), rtol=1e-8, atol=1e-12))


def _known(families: _Families, name: str, parameters: Iterable[object]) -> Lifetime | None:
    numbers = [exact(value, f"a parameter of {name}") for value in parameters] if name in families else None
    return None if numbers is None else families[name](*numbers)


def _adjusted(law: Lifetime, offset: Number, dead: Number = 0, failing: Number = 1) -> Lifetime:
    shift = exact(offset, "the offset")
    if isinstance(law, Uniform) and law.low + shift >= 0:
        law, shift = Uniform(low=law.low + shift, high=law.high + shift), Fraction(0)
    changed = Adjusted(law=law, offset=shift, dead=dead, immortal=1 - exact(failing, "the fraction that fails"))
    return changed if changed.offset or changed.dead or changed.immortal else law


def _from_scipy(model: Foreign) -> Source:
    if hasattr(model, "pmf") and not any("Continuous" in kind.__name__ for kind in type(model).__mro__):
        raise UnsupportedError("this scipy distribution is discrete; a lifetime needs a continuous one")
    if not hasattr(model, "kwds") and not hasattr(model, "ccdf"):
        raise KindError("this is not a frozen scipy distribution; give its parameters, as in gamma(2, scale=800)")
    support = np.array(model.support(), dtype=float)
    if support.shape != (2,) or np.isnan(support).any():
        raise ModelError("this scipy distribution has arrays or invalid values for parameters; give one valid set")
    if hasattr(model, "ccdf"):
        return Source(f"scipy's {model}", model, ("ccdf", "cdf", "pdf"), list(support))
    name, shapes = model.dist.name, (model.dist.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], model.args)) | model.kwds
    law = _known(_SCIPY, name, [given[key] for key in (*shapes, "scale")])
    corners = [given["loc"] + given["scale"] * given[key] for key in shapes if name in ("triang", "trapezoid")]
    title = f"scipy's {name}({', '.join(f'{key}={given[key]}' for key in (*shapes, 'loc', 'scale'))})"
    return Source(title, model, ("sf", "cdf", "pdf"), [*support, *corners], law and _adjusted(law, given["loc"]))


def _from_surpyval(model: Foreign) -> Source:
    family: Foreign = getattr(model, "dist", None)
    if not all(hasattr(family, key) for key in ("name", "support")) or not hasattr(model, "params"):
        raise UnsupportedError(
            f"surpyval's {type(model).__name__} is not a fitted parametric law; give one such as Weibull.fit(times)"
        )
    if getattr(family, "discrete", False) or family.name == "ExactEventTime":
        raise UnsupportedError(f"surpyval's {family.name} has no density; use a continuous law, Fixed or Bernoulli")
    offset, parameters = getattr(model, "gamma", 0), np.ravel(model.params)
    law = _known(_SURPYVAL, family.name, parameters) if getattr(model, "hr", 1) == 1 else None
    failing = model.lfp_p if hasattr(model, "lfp_p") else getattr(model, "p", 1)
    support = np.array(family.support, dtype=np.float64)
    support = parameters[-2:] if np.isnan(support).any() else support
    title = f"surpyval's {family.name}({', '.join(map(str, parameters))})"
    ours = law and _adjusted(law, offset, getattr(model, "f0", 0), failing)
    return Source(title, model, ("sf", "ff", "df"), list(support + offset), ours)


def _from_reliability(model: Foreign) -> Source:
    model = getattr(model, "best_distribution", getattr(model, "distribution", model))
    if not hasattr(model, "PDF"):
        raise UnsupportedError(
            f"reliability's {type(model).__name__} is not a fitted parametric law; give one such as Fit_Weibull_2P(...)"
        )
    base: Foreign = getattr(model, "_DSZI_Model__base_distribution", model)
    law = None
    with suppress(AttributeError):  # mixtures have no parameters of their own
        law = _known(_RELIABILITY, base.name, base.parameters[:-1])
    edges = {"Beta": 1, "Normal": -math.inf, "Gumbel": -math.inf}
    kinks = [edges.get(part.name, getattr(part, "gamma", 0)) for part in getattr(base, "distributions", [base])]
    ours = law and _adjusted(law, base.gamma, getattr(model, "ZI", 0), getattr(model, "DS", 1))
    title = f"reliability's {getattr(model, 'param_title_long', model.name)}"
    return Source(title, model, ("SF", "CDF", "PDF"), kinks, ours, (("show_plot", False),))
