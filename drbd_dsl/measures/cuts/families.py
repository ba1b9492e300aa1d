"""Where a model is weak. Parts fail one at a time, after time 0 and only while they age; lifetimes play no role."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TYPE_CHECKING, Generic, Literal, NamedTuple, TypeVar

from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_limits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import Number, whole
from drbd_dsl.numerics.value import Value

if TYPE_CHECKING:
    from drbd_dsl.measures.cuts.table import SolutionTable

_T = TypeVar("_T")
_SHOWN = 10
"""Members that a notebook shows."""


class WeightedCutSet(NamedTuple):
    """A minimal cut set with its weight at one time, as `Family.by_probability` gives it.

    Args:
        parts: The names of its parts.
        probability: The chance that the system has failed if only these parts can fail. In a static model that is the
            product of their unreliabilities, or of their unavailabilities where they are repaired. Where they depend
            on each other under repair, it is the chance that the system is down with all of them down, for any reason.
        share: That, divided by the system's own. Cut sets overlap, so the shares may add up to more than 1.

    Example:
        >>> valve, pump = Component("valve", Bernoulli("0.1")), Component("pump", Bernoulli("0.2"))
        >>> next(cut_sets(valve * pump).by_probability(1, digits=2))
        WeightedCutSet(parts=frozenset({'pump'}), probability=0.20, share=0.71)
    """

    parts: frozenset[str]
    probability: Value
    share: Value


class Family(Generic[_T]):
    """Minimal sets or sequences of part names. Iterate for the smallest first, or count them without listing them.

    `cut_sets`, `path_sets` and `cut_sequences` make one. Nothing is worked out until it is used.

    Args:
        block: The system.
        question: Which family it is.
        max_size: Leave out the members with more parts than this.
        member: Makes a member from its names.
        constants: As for `cut_sets`.
        limits: How much work it may take.

    Raises:
        UnsupportedError: On use, past a limit. Iteration first gives all the sizes that are within the limits.

    Example:
        >>> family = cut_sets(k_of_n(2, *variables("A B C")))
        >>> family.count_by_size(), sorted(map(sorted, family))
        ({2: 3}, [['A', 'B'], ['A', 'C'], ['B', 'C']])
    """

    def __init__(
        self,
        block: Block,
        question: Literal["cut sets", "path sets", "cut sequences"],
        max_size: int | None,
        member: Callable[[tuple[str, ...]], _T],
        *,
        constants: bool = False,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        from drbd_dsl.measures.cuts.search import Search
        from drbd_dsl.measures.cuts.table import Question

        self._block, self._question, self._member, self._limits = block, question, member, checked_limits(limits)
        self._search = Search(block, Question(question), self._limits, constants=constants)
        parts = self._search.parts
        self._most = parts if max_size is None else min(parts, whole(max_size, "max_size", 0, sys.maxsize))

    @property
    def _all(self) -> "SolutionTable":
        return self._search.solutions(self._most)

    def __iter__(self) -> Iterator[_T]:
        from drbd_dsl.measures.cuts.search import SMALL

        listed = SMALL if self._most > SMALL and self._search.is_hard(self._most) else -1
        yield from self._of_sizes(range(listed + 1))
        try:
            table = self._all
        except UnsupportedError:  # the next smallest may still be in reach
            yield from self._of_sizes(range(listed + 1, self._most))
            raise
        yield from map(self._member, table.smallest_first(above=listed))

    def _of_sizes(self, sizes: range) -> Iterator[_T]:
        for size in sizes:
            yield from map(self._member, self._search.solutions(size).smallest_first(above=size - 1))

    def by_probability(self, t: Number, *, digits: int = 15) -> Iterator[WeightedCutSet]:
        """The cut sets with the most probable first, one at a time, so that millions are never listed.

        Args:
            t: The time. Where parts are repaired it may be `math.inf`, for the long run.
            digits: The correct significant digits of each probability and share.

        Returns:
            Each cut set with its probability, and its share of the system's unreliability or unavailability.

        Raises:
            ModelError: If a part has no lifetime, or the system can't have failed at t.
            UnsupportedError: For path sets, sequences or a spare with `dormant=`, or past a limit.
            PrecisionError: If the digits can't be had.

        Example:
            >>> valve = Component("valve", Bernoulli("0.001"))
            >>> a, b = (Component(name, Bernoulli("0.1")) for name in ("pump a", "pump b"))
            >>> for cut in cut_sets(valve * (a + b)).by_probability(1, digits=2):
            ...     print(sorted(cut.parts), cut.probability, cut.share)
            ['pump a', 'pump b'] 0.010 0.91
            ['valve'] 0.0010 0.091
        """
        from drbd_dsl.measures.cuts.weights import Scales

        if self._question != "cut sets":
            raise UnsupportedError(f"by_probability doesn't weigh {self._question}; ask it of cut_sets")
        scales = Scales(self._block, t, digits, self._limits, set(self._search.constants))
        if not (perfect := self._search.perfect_parts()):
            return map(WeightedCutSet._make, scales.heaviest_first(self._all))
        # The sets without a part that can't fail come first, and are those of a model that may be far simpler.
        simpler = substitute(self._block, self._search.constants | perfect)
        possible = cut_sets(simpler, max_size=self._most, limits=self._limits)._all

        def impossible() -> Iterator[tuple[frozenset[str], Value, Value]]:
            yield from (found for found in scales.heaviest_first(self._all) if not found[0].isdisjoint(perfect))

        return map(WeightedCutSet._make, chain(scales.heaviest_first(possible), impossible()))

    def count_by_size(self) -> dict[int, int]:
        """How many there are of each size that occurs."""
        return self._all.counts()

    def count(self) -> int:
        """How many there are. Unlike `len`, this has no upper bound."""
        return sum(self.count_by_size().values())

    def __len__(self) -> int:
        if self.count() > sys.maxsize:
            raise UnsupportedError(f"there are too many {self._question} for len or list; use .count(), or max_size")
        return self.count()

    def __bool__(self) -> bool:
        return any(True for _ in self)

    def __repr__(self) -> str:
        return f"<minimal {self._question} of up to {self._most} parts: iterate, or call count()>"

    def _repr_html_(self) -> str | None:
        """For a notebook: the first members, and how many there are."""
        import html

        with suppress(UnsupportedError):
            joint, order = (" → ", list) if self._question == "cut sequences" else (", ", sorted)
            members = (joint.join(order(names)) or "(no part)" for names in islice(self._all.smallest_first(), _SHOWN))
            items = "".join(f"<li>{html.escape(member)}</li>" for member in members)
            first = f", of which the first {_SHOWN} are" if self.count() > _SHOWN else ""
            return f"<p>Minimal {self._question}: {self.count():,}{first}</p><ol>{items}</ol>"
        return None


def cut_sets(
    block: Block, *, max_size: int | None = None, constants: bool = False, limits: Limits = DEFAULT_LIMITS
) -> Family[frozenset[str]]:
    """The minimal sets of parts whose failure, in some possible order and with no other, fails the system.

    Args:
        block: The system. Its parts need no lifetimes.
        max_size: Leave out the sets with more parts than this.
        constants: Read a part that has surely failed or never fails, such as `Bernoulli(1)` or `Bernoulli(0)`, as
            `ALWAYS` or `NEVER`. Otherwise it is a part like any other, and may hide a single point of failure.
        limits: How much work it may take.

    Returns:
        The family, to iterate over, to count, or to take `by_probability`.

    Raises:
        ModelError: If `max_size` isn't a whole number.
        UnsupportedError: For repair in an order, negation beside spares or orders, or on use, past a limit.

    Example:
        >>> power, pump, standby = variables("power pump standby")
        >>> [sorted(cut) for cut in cut_sets(power * cold_spare(pump, standby))]
        [['power'], ['pump', 'standby']]
    """
    return Family(block, "cut sets", max_size, frozenset, constants=constants, limits=limits)


def path_sets(
    block: Block, *, max_size: int | None = None, constants: bool = False, limits: Limits = DEFAULT_LIMITS
) -> Family[frozenset[str]]:
    """The minimal sets of parts whose survival keeps the system working, whichever others fail in whatever order.

    Args:
        block: The system. Its parts need no lifetimes.
        max_size: Leave out the sets with more parts than this.
        constants: As for `cut_sets`.
        limits: How much work it may take.

    Returns:
        The family, to iterate over or to count.

    Raises:
        ModelError: If `max_size` isn't a whole number.
        UnsupportedError: As for `cut_sets`.

    Example:
        >>> power, pump, standby = variables("power pump standby")
        >>> sorted(map(sorted, path_sets(power * (pump + standby))))
        [['power', 'pump'], ['power', 'standby']]
    """
    return Family(block, "path sets", max_size, frozenset, constants=constants, limits=limits)


def cut_sequences(
    block: Block, *, max_size: int | None = None, constants: bool = False, limits: Limits = DEFAULT_LIMITS
) -> Family[tuple[str, ...]]:
    """The possible orders of failure that fail the system, and of which no shorter subsequence is such an order.

    Args:
        block: The system. Its parts need no lifetimes.
        max_size: Leave out the sequences with more parts than this.
        constants: As for `cut_sets`.
        limits: How much work it may take.

    Returns:
        The family, to iterate over or to count.

    Raises:
        ModelError: If `max_size` isn't a whole number.
        UnsupportedError: If the model has repair or negation, or on use, past a limit.

    Example:
        >>> pump, standby = variables("pump standby")
        >>> list(cut_sequences(cold_spare(pump, standby)))
        [('pump', 'standby')]
    """
    return Family(block, "cut sequences", max_size, tuple, constants=constants, limits=limits)


def single_points_of_failure(block: Block, *, constants: bool = False, limits: Limits = DEFAULT_LIMITS) -> list[str]:
    """The parts that are a minimal cut set on their own.

    Args:
        block: The system. Its parts need no lifetimes.
        constants: As for `cut_sets`.
        limits: How much work it may take.

    Returns:
        Their names, sorted.

    Raises:
        UnsupportedError: As for `cut_sets`.

    Example:
        >>> pumps = Component("pump", Exponential("1e-3")) + Component("removed pump", Bernoulli(1))
        >>> single_points_of_failure(pumps), single_points_of_failure(pumps, constants=True)
        ([], ['pump'])
    """
    return sorted(name for cut in cut_sets(block, max_size=1, constants=constants, limits=limits) for name in cut)
