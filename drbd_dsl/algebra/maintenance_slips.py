"""Maintenance that makes a risk look smaller than its author may have meant."""

from fractions import Fraction
from functools import lru_cache

from gmpy2 import mpq

from drbd_dsl.algebra.graph import Graph, listed
from drbd_dsl.errors import warn
from drbd_dsl.lifetimes.intervals import tails_at
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.lifetimes.reading import cumulative_hazard
from drbd_dsl.numerics.arithmetic import Digits

_ROUGH = Digits(64)
_DOUBLINGS = 40
"""Ages are tried up to 1e12 test intervals."""
_SPENT = 20
"""A cumulative hazard that hardly any life reaches."""
_SLACK = 1 + 1e-6
"""For the rounding in a law that computes with floats."""


def warn_of_maintenance(graph: Graph) -> None:
    """Give a `ModelWarning` for tests that renew worn parts unasked, and one for repaired `Bernoulli` parts."""
    renewed, once = [], []
    for name, part in graph.parts.items():
        if (repair := part.repair) is None or (law := part.lifetime) is None:
            continue
        if isinstance(repair, ProofTest) and repair.renews:
            if repair._renews is None and _wears_out(as_new(law), repair.interval):
                renewed.append(name)
        elif type(law) is Bernoulli and 0 < law.p < 1 and (isinstance(repair, ProofTest) or not repair.replace_at):
            once.append(name)
    if renewed:
        warn(
            f"each proof test makes {listed(renewed)} as good as new, though its law wears out, so the risk looks "
            "smaller; give ProofTest(..., renews=False) if a part that passes keeps its age, or else renews=True"
        )
    if once:
        warn(
            f"a Bernoulli part fails only once, at the start, so after its repair {listed(once)} works for ever; for a "
            "chance of failing at each demand, give its spare fails_to_start, as in cold_spare(..., fails_to_start=p)"
        )


def warn_of_untested(graph: Graph) -> None:
    """For a count of hidden failures: give a `ModelWarning` for parts that age and are never found failed."""
    causes = graph.names(*graph.recurring_causes)  # these count as failures of the parts that they strike
    laws = {name: part.lifetime for name, part in graph.parts.items() if part.repair is None and name not in causes}
    ageing = [name for name, law in laws.items() if law and ((h := law._constant_hazard()) is None or h.rate)]
    if ageing:
        warn(
            f"hidden_only leaves out the failures of {listed(ageing)}, which no test finds and no repair mends; "
            "give each a ProofTest, if need be as long as the plant's life, or give safety_group a full_interval"
        )


@lru_cache(maxsize=256)
def _wears_out(law: Lifetime, interval: Fraction) -> bool:
    """Whether lasting for many intervals is less likely than lasting for each of them from new."""
    if law._constant_hazard():
        return False
    with _ROUGH.active():
        hazards = (cumulative_hazard(_ROUGH, *tails_at(law, _ROUGH, mpq(interval) * 2**n)) for n in range(_DOUBLINGS))
        first = next(hazards)[0]
        for doublings, (hazard,) in enumerate(hazards, 1):
            if (is_worn := hazard > first * 2**doublings * _SLACK) or hazard > _SPENT:
                return bool(is_worn)
    return False
