"""Models in which to weigh the parts of a plant that switches branches on and off by events of probability 0 and 1.

With all those events as parts, its decision diagram may be out of reach, though with them as constants it is small.
But a part's weight needs only that part to vary. So the certain events are weighed a batch at a time, with the others
as constants, and a batch whose diagram grows too large is halved.
"""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import attrs

from drbd_dsl import engine
from drbd_dsl.algebra.bulk import without_collection
from drbd_dsl.algebra.structures import components
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.measures.instants import Instant

_QUICK_NODES = 100_000
"""Finding that a diagram needs more takes a fraction of a second."""
_GROWTH = 16
"""Or a batch may take this many times the nodes of the model without it. Building takes about four times the last."""


class Batch(NamedTuple):
    """Some parts, and a model that depends on each of them as the whole one does."""

    model: engine.CompiledModel
    names: Collection[str]


def batches(instant: Instant, limits: Limits) -> Iterator[Batch]:
    """Each part is in one of them. A model without certain events has only one."""
    block, plainest, _, certain = instant
    yield Batch(plainest, [name for name in components(block) if name not in certain])
    if not certain:
        return
    graph, pending = engine.graph_for(block), [list(certain)]
    quick = attrs.evolve(limits, nodes=min(limits.nodes, max(_QUICK_NODES, _GROWTH * plainest.program.size)))

    @without_collection()
    def keeping(kept: Collection[str], limits: Limits) -> engine.CompiledModel:
        plan = engine.plan_of(graph.with_parts({name: certain[name] for name in certain.keys() - kept}))
        return engine.CompiledModel(plan, plainest.digits, limits, query=plainest.query)

    for names in pending:
        try:
            model = keeping(names, quick if len(names) > 1 else limits)
        except UnsupportedError:
            if len(names) == 1:
                raise
            pending += names[: len(names) // 2], names[len(names) // 2 :]
        else:
            yield Batch(model, names)
