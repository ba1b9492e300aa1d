"""Exploring a plant once, for a run of questions in which only its rates change.

Its states depend only on which rates are equal and which are 0. So it is explored with their ranks in their place.
"""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gmpy2 import mpq

from drbd_dsl.engine.maintained.moves import Rate, Slot, system_of
from drbd_dsl.engine.maintained.plant import Part, Plant
from drbd_dsl.markov.explorer import TransitionSystem

_MAX_STATES = 100_000
"""Of all the systems that are kept, which then take some 100 MB."""
_MAX_PLANTS = 64
_KEPT = ContextVar[dict[Hashable, TransitionSystem[Slot]] | None]("explored plants", default=None)


@contextmanager
def remembering_plants() -> Iterator[None]:
    """Keep the plants that are explored, until the outermost such block ends."""
    kept = _KEPT.get()
    token = _KEPT.set({} if kept is None else kept)
    try:
        yield
    finally:
        _KEPT.reset(token)


def remembered_system(plant: Plant, max_states: int, *, ends_in_failure: bool) -> TransitionSystem[Slot]:
    """As `system_of`."""
    if (kept := _KEPT.get()) is None:
        return system_of(plant, max_states, ends_in_failure=ends_in_failure)
    rates = [rate for part in plant.parts.values() for rate in (*part.life, *(part.repair or ()))]
    ranks = {rate: mpq(rank) for rank, rate in enumerate(dict.fromkeys([mpq(0), *rates]))}
    nodes = [_ranked(node, ranks) if isinstance(node, Part) else node for node in plant.nodes]
    typed = tuple((type(node).__name__, node) for node in nodes)
    key = (
        typed,
        tuple(plant.paces),
        tuple(plant.crews),
        tuple(plant.causes.items()),
        tuple(plant.roots),
        ends_in_failure,
    )
    system = kept.pop(key, None)
    if system is None or len(system.labels) > max_states:
        system = system_of(plant._replace(nodes=nodes), max_states, ends_in_failure=ends_in_failure)
    kept[key] = system
    while sum(len(each.labels) for each in list(kept.values())) > _MAX_STATES or len(kept) > _MAX_PLANTS:
        kept.pop(next(iter(kept)), None)  # the one that was used longest ago
    slots: dict[Slot, Slot] = {
        Rate(rank, hidden): Rate(rate, hidden) for rate, rank in ranks.items() for hidden in (False, True)
    }
    moves = [[(target, slots.get(slot, slot), times) for target, slot, times in own] for own in system.moves]
    return TransitionSystem(system.starts, moves, system.labels)


def _ranked(part: Part, ranks: dict[mpq, mpq]) -> Part:
    repair = part.repair and tuple(ranks[rate] for rate in part.repair)
    return part._replace(life=tuple(ranks[rate] for rate in part.life), repair=repair)
