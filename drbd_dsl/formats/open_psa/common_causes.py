"""Common-cause groups: each member becomes a series of independent events, one for each subgroup that it is in.

A model says what share of a member's probability Q belongs to each one event that takes down exactly k of the n
members. With C = C(n − 1, k − 1), the number of such events that a member is in, the share is:

    beta-factor    1 − β for k = 1, and β for k = n
    MGL            ρ₂ ⋯ ρₖ · (1 − ρₖ₊₁) / C
    alpha-factor   k·αₖ / (C · Σ i·αᵢ)
    phi-factor     φₖ

Factors above the last one given are 0.
"""

from collections.abc import Callable, Mapping
from enum import StrEnum
from fractions import Fraction
from itertools import combinations
from math import comb
from xml.etree.ElementTree import Element

from drbd_dsl.algebra.structures import series
from drbd_dsl.algebra.terms import Block, ShareName, SplitName
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.limits import MAX_ELEMENTS, MAX_INPUTS
from drbd_dsl.formats.open_psa.arithmetic import bounded, shown
from drbd_dsl.formats.open_psa.definitions import Definition, Definitions
from drbd_dsl.formats.open_psa.expressions import DeferredRefusal, Expressions
from drbd_dsl.formats.open_psa.grammar import NOTES
from drbd_dsl.formats.open_psa.time_dependence import OverTime, Quantity, event_with, no_law, product

_PHI_TOLERANCE = Fraction(1, 10_000)
"""How far phi factors may be from adding up to 1. It is SCRAM's, and lets thirds be written with four digits."""


class CommonCauseModel(StrEnum):
    """Each value is as the `model` attribute spells it."""

    BETA = "beta-factor"
    MGL = "MGL"
    ALPHA = "alpha-factor"
    PHI = "phi-factor"

    def first_level(self, members: int) -> int:
        """The size of subgroup that the first factor speaks of."""
        return {CommonCauseModel.BETA: members, CommonCauseModel.MGL: 2}.get(self, 1)


def _beta_shares(factors: Mapping[int, Fraction], n: int) -> dict[int, Fraction]:
    return {1: 1 - factors[n], n: factors[n]}


def _mgl_shares(factors: Mapping[int, Fraction], n: int) -> dict[int, Fraction]:
    shares, at_least_k = {}, Fraction(1)
    for k in range(1, max(factors) + 1):
        at_least_k = bounded(at_least_k * factors.get(k, 1))
        shares[k] = at_least_k * (1 - factors.get(k + 1, 0)) / comb(n - 1, k - 1)
    return shares


def _alpha_shares(factors: Mapping[int, Fraction], n: int) -> dict[int, Fraction]:
    mean_size = sum(k * alpha for k, alpha in factors.items())
    if not mean_size:
        raise ModelError("all the alpha factors are 0")
    return {k: k * alpha / (comb(n - 1, k - 1) * mean_size) for k, alpha in factors.items()}


def _phi_shares(factors: Mapping[int, Fraction], n: int) -> dict[int, Fraction]:
    total = sum(factors.values(), Fraction(0))
    if abs(total - 1) > _PHI_TOLERANCE:
        raise ModelError(f"the phi factors add up to {shown(total)}; make them add up to 1")
    return dict(factors)


_SHARES: dict[CommonCauseModel, Callable[[Mapping[int, Fraction], int], dict[int, Fraction]]] = {
    CommonCauseModel.BETA: _beta_shares,
    CommonCauseModel.MGL: _mgl_shares,
    CommonCauseModel.ALPHA: _alpha_shares,
    CommonCauseModel.PHI: _phi_shares,
}
_MOST_FACTORS = 64
"""Even 20 levels that all have a share make a million events. This keeps the shares themselves quick to compute."""


class CommonCauses:
    """Expands the groups of one model, within the limits on events and inputs."""

    def __init__(self, definitions: Definitions, expressions: Expressions) -> None:
        self._definitions, self._expressions, self._documents = definitions, expressions, definitions.documents
        self._events, self._inputs = len(definitions.events.by_path), 0

    def members_of(self, group: Definition) -> Mapping[Definition, Block | DeferredRefusal]:
        """The block of each member. Raises `ParseError` if the group is malformed."""
        members = self._definitions.members[group]
        distribution, written_factors = self._content(group)
        try:
            model = _model_of(group.element)
            if len(members) < 2:
                raise ModelError("a common-cause group needs two or more members")
            probability = self._expressions.value_of(distribution, group)
            factors = self._factors(group, written_factors, model.first_level(len(members)))
            if isinstance(factors, DeferredRefusal):
                return dict.fromkeys(members, factors)
            shares = _SHARES[model](factors, len(members))
            if isinstance(probability, DeferredRefusal):
                return dict.fromkeys(members, probability)
            event_with(probability, group.name)  # to check it: a share of it might be a probability where it is none
            return self._expand(group, probability, {k: share for k, share in sorted(shares.items()) if share})
        except (ModelError, UnsupportedError) as error:
            return dict.fromkeys(members, self._expressions.fail_or_defer(group.element, group, error))

    def _content(self, group: Definition) -> tuple[Element, list[Element]]:
        """The expression of the members' probability, and the `<factor>` elements."""
        content = [child for child in group.element if child.tag not in NOTES]
        tags = sorted(child.tag for child in content)
        factors = [*group.element.iterfind("factors/*"), *group.element.iterfind("factor")]
        is_whole = tags in (["distribution", "factor", "members"], ["distribution", "factors", "members"])
        if not is_whole or any(factor.tag != "factor" for factor in factors):
            cause = "needs one each of <members>, <distribution> and <factors> (or a single <factor>)"
            self._documents.fail(group.element, f'the common-cause group "{group.name}" {cause}')
        return group.element.findall("distribution/*")[0], factors

    def _factors(self, group: Definition, written: list[Element], first: int) -> dict[int, Fraction] | DeferredRefusal:
        """By level. One that doesn't give its level follows the one before it."""
        if len(written) > _MOST_FACTORS:
            raise ModelError(f"the group is past the limit of {_MOST_FACTORS} factors")
        last = len(self._definitions.members[group])
        factors: dict[int, Fraction] = {}
        level = first - 1
        for factor in written:
            stated = factor.get("level", str(level + 1)).strip()
            level = int(stated) if stated.isdecimal() and len(stated) < 10 else 0
            if not first <= level <= last or level in factors:
                raise ModelError(f"a factor has the level {stated[:60]}; give levels from {first} to {last}, each once")
            value = self._expressions.value_of(factor[0], group)
            if isinstance(value, DeferredRefusal):
                return value
            if isinstance(value, OverTime):
                raise no_law("a common-cause factor that depends on time")
            if not 0 <= value <= 1:
                raise ModelError(f"the factor of level {level} is {shown(value)}; give a number from 0 to 1")
            factors[level] = value
        if missing := [level for level in range(first, max(factors)) if level not in factors]:
            raise ModelError(f"the factor of level {missing[0]} is missing; give it, if only as 0")
        return factors

    def _expand(self, group: Definition, probability: Quantity, shares: dict[int, Fraction]) -> dict[Definition, Block]:
        """A member's own event keeps its name. A shared one is `Group[A B]`, or `Group[all]`."""
        members = self._definitions.members[group]
        self._events += sum(comb(len(members), k) for k in shares if k > 1)
        self._inputs += sum(k * comb(len(members), k) for k in shares)
        if self._events > MAX_ELEMENTS or self._inputs > MAX_INPUTS:
            raise ModelError(f"its subgroups take the model past the limit of {MAX_ELEMENTS:,} gates and events")
        causes: dict[Definition, list[Block]] = {member: [] for member in members}
        for k, share in shares.items():
            for subgroup in combinations(members, k):
                names = "all" if k == len(members) else " ".join(member.name for member in subgroup)
                name = subgroup[0].name if k == 1 else self._new_name(f"{group.name}[{names}]")
                is_split_over_time = share < 1 and isinstance(probability, OverTime)
                name = ShareName(name) if is_split_over_time else SplitName(name)
                event = group.with_label(event_with(product(probability, share), name))
                for member in subgroup:
                    causes[member].append(event)
        return {member: series(*events) for member, events in causes.items()}

    def _new_name(self, name: str) -> str:
        if name in self._definitions.events.by_name:
            raise ModelError(f'the name of the common cause "{name}" is that of another event; rename that')
        return name


def _model_of(group: Element) -> CommonCauseModel:
    written = group.get("model", "").strip()
    if written not in list(CommonCauseModel):
        raise ModelError(f"the model {written[:60]!r} is unknown; use one of {', '.join(CommonCauseModel)}")
    return CommonCauseModel(written)
