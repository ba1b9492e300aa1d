"""The chance that a life ends within a stretch of ages, to its own digits however short the stretch is."""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.calls import EXTRA_BITS
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, Digits, exact_array
from drbd_dsl.numerics.chebyshev.basis import rule

MAX_CANCELLATION = 8
"""A difference is kept if its terms are at most this many times as large."""
_MAX_CANCELLATION_IN_FLOATS = 1e3
"""A law that computes with floats has about 15 digits and is trusted with 11, so it can spare three."""
_DEGREE = 24
"""Over a stretch in which a smooth density changes little, this degree resolves it to a long double's precision."""


def chance_within(law: Lifetime, ar: Arithmetic, start: mpq, spans: Array) -> Array:
    """P(start < life ≤ start + span) for each of the exact `spans`.

    It is the difference of two tails, unless that cancels. Then it is the integral of the density where hardware
    floats suffice, and otherwise the difference again with more bits.
    """
    chances, terms = _difference(law, ar, start, spans)
    lost = np.flatnonzero((chances * MAX_CANCELLATION < terms) & (spans > 0))
    in_floats = law._traits().digits is not None
    if in_floats:
        lost = lost[chances[lost] * _MAX_CANCELLATION_IN_FLOATS < terms[lost]]
    if lost.size and (in_floats or not isinstance(ar, Digits)):
        quick = FLOAT64 if in_floats else ar
        areas, is_resolved = _integral(law, quick, start, spans[lost])
        chances[lost[is_resolved]] = ar.convert(areas[is_resolved])
        lost = lost[~is_resolved]
    if lost.size and in_floats:
        raise PrecisionError(
            f"{law!r:.80} computes with floats, which can't tell its tails apart just after age {float(start):g}; "
            "write the law with `mp`"
        )
    if lost.size:
        chances[lost] = ar.convert(_with_more_bits(law, ar.bits, start, spans[lost]))
    return chances


def _difference(law: Lifetime, ar: Arithmetic, start: mpq, spans: Array) -> tuple[Array, Array]:
    """The difference of the smaller tail, and the larger of its two terms."""
    (sf, cdf), after = tails_at(law, ar, start), law._at(ar, spans + exact_array([start]))
    if sf[0] < 0.5:
        return np.asarray(abs(sf - after.sf) * (spans > 0)), np.broadcast_to(sf, spans.shape)
    return np.asarray(abs(after.cdf - cdf) * (spans > 0)), after.cdf


@lru_cache(maxsize=256)
def tails_at(law: Lifetime, ar: Arithmetic, age: mpq) -> tuple[Array, Array]:
    """The tails at one age, as arrays of one number."""
    with ar.active():
        return law._at(ar, exact_array([age])).tails


def _integral(law: Lifetime, ar: Arithmetic, start: mpq, spans: Array) -> tuple[Array, Array]:
    """The integrals of the density by one Chebyshev panel between kinks, and whether each is resolved."""
    traits, panel = law._traits(), rule(ar, _DEGREE)
    tolerance = ar.epsilon * (16 * (1 + traits.stiffness)) if traits.digits is None else 10.0 ** -(traits.digits + 1)
    edges = [mpq(0), *sorted(mpq(kink) - start for kink in traits.kinks if kink > start), spans.max()]
    areas, errors = ar.full(spans.shape, 0), ar.full(spans.shape, 0)
    with ar.active():
        for low, high in pairwise(edges):
            reached = np.flatnonzero(spans > low)
            if reached.size:
                widths = ar.convert(np.minimum(spans[reached], exact_array([high])) - exact_array([low]))[:, None]
                ages = ar.number(start + low) + widths * panel.points
                heights = law._at(ar, ages.ravel()).pdf.reshape(ages.shape) * widths
                areas[reached] += panel.integral(heights)
                errors[reached] += panel.tail(heights)
        return areas, np.asarray(errors <= areas * tolerance)


def _with_more_bits(law: Lifetime, bits: int, start: mpq, spans: Array) -> Array:
    """The differences to `bits` bits. One that shows nothing even with `EXTRA_BITS` more is 0."""
    chances, pending, extra = np.empty(spans.shape, dtype=object), np.arange(spans.size), 64
    while pending.size:
        wide = Digits(bits + extra)
        with wide.active():
            found, terms = _difference(law, wide, start, spans[pending])
            chances[pending] = found
            is_flat = found == 0
            is_flat[is_flat] = _is_flat(law, wide, start, spans[pending][is_flat])
            is_lost = (found * wide.number(2) ** (extra - 8) < terms) & ~is_flat
        pending, extra = pending[is_lost & (extra < EXTRA_BITS)], extra * 2
    return chances


def _is_flat(law: Lifetime, ar: Arithmetic, start: mpq, spans: Array) -> Array:
    """Whether each stretch lies in a gap of the law: the density is 0 in its middle, and no kink is inside."""
    gap = min((mpq(kink) - start for kink in law._traits().kinks if kink > start), default=np.inf)
    return np.asarray((law._at(ar, spans / 2 + exact_array([start])).pdf == 0) & (spans <= gap))
