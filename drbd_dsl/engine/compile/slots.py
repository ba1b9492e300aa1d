"""The laws of a plan are its slots: other laws can be put into them, with no new plan.

Modules that hold no changed part stay the same objects, so a model that is compiled `like` the first takes their
diagrams and solvers as they are. The others keep their `shape`, and so their diagrams and transition systems.
"""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import MAX_PHASES, Blueprint, Module, Occurrence, composite, part
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.lifetimes.lifetime import Lifetime


def with_laws(top: Occurrence, laws: Mapping[str, Lifetime], made: dict[Hashable, Module]) -> Occurrence:
    """The plan with these laws, and no repair, for the parts of these names.

    A spare with `dormant=` has its law worked into its module, so that is no slot: it can only be made dead or perfect.

    Args:
        top: The plan, or any occurrence in it.
        laws: By the names of the parts.
        made: The modules that such calls have made so far. Equal ones are then one object, and are computed once.
    """
    return with_parts(top, {name: made.get(law) or made.setdefault(law, part(law)) for name, law in laws.items()}, made)


def with_parts(top: Occurrence, parts: Mapping[str, Module], made: dict[Hashable, Module]) -> Occurrence:
    """As `with_laws`, given the module of each part."""
    new: dict[int, Occurrence] = {}
    for old in reversed(occurrences_in(top)):
        if old.name is not None and old.name in parts:
            new[id(old)] = Occurrence(parts[old.name], (), old.name)
        elif any(id(inner) in new for inner in old.leaves):
            leaves = tuple([new.get(id(inner), inner) for inner in old.leaves])
            key = old.module, tuple([leaf.module for leaf in leaves])
            if key not in made:
                made[key] = composite(_blueprint(old.module)._replace(leaves=key[1]), leaves)
            new[id(old)] = Occurrence(made[key], leaves)
    return new.get(id(top), top)


def occurrences_in(top: Occurrence) -> list[Occurrence]:
    """Itself and those at all depths below it, each before its leaves."""
    found = [top]
    for occurrence in found:
        found += occurrence.leaves
    return found


def _blueprint(module: Module) -> Blueprint:
    return Blueprint._make([getattr(module, field) for field in Blueprint._fields])


class Shape(NamedTuple):
    """A memoryless group, split into its rates and all the rest."""

    key: Hashable
    """It says which rates are equal and which are 0, so what was merged as alike in one group is so in all."""
    rates: list[mpq]
    """The different positive rates, in the order in which the key numbers them."""


def shape_of(group: EntangledGroup) -> Shape | None:
    """None unless its parts, at all depths, are Bernoulli, or made of exponential phases."""
    leaves = [group.module_leaves[position] for position in group.leaf_positions]
    rates: dict[mpq, int] = {}
    numbers: dict[Module, int] = {}
    key: list[Hashable] = []
    for module in postorder(leaves, lambda module: () if module.law else module.leaves):
        law, numbers[module] = module.law, len(numbers)
        if isinstance(law, Bernoulli):
            key.append(law)
        elif law and (phases := law._phase_rates(MAX_PHASES)):
            key.append(tuple([rates.setdefault(mpq(rate), len(rates)) if rate else None for rate in phases]))
        elif module.gates and module.memoryless:
            key.append((_blueprint(module)._replace(leaves=()), *[numbers[leaf] for leaf in module.leaves]))
        else:
            return None
    rest = group._replace(module_leaves=(), roots=tuple(group.roots), nodes=tuple(group.nodes))._asdict()
    rest |= {"gates": tuple(group.gates.items()), "paces": tuple(group.paces)}
    return Shape((*key, tuple([numbers[leaf] for leaf in leaves]), *rest.values()), list(rates))
