"""What happens to a part after it has failed: it is repaired at once, or when a proof test finds it, and by whom."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TypeAlias

import attrs

from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.laws import Exponential, simplest
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.lifetimes.miscalls import explained
from drbd_dsl.numerics.exact import Number, exact, literal, non_negative, positive, whole

_LARGEST_CREW = 10**9


@attrs.frozen(init=False, repr=False)
class Crew:
    """The fitters whom several parts share. A crew is its name, and stays shared through `subsystem` and `copies`.

    Args:
        name: Any text but the empty one.
        size: How many parts it works on at once. It takes them in the order found failed, and finishes each job.
        time_sharing: Whether it instead works on all j failed parts, each at the speed min(1, size/j).

    Raises:
        ModelError: If `size` is no whole number above 0. A question refuses one name with two sizes or two rules.

    Example:
        >>> repair = Repair(mttr=8, crew=Crew("fitters", size=2))
        >>> Component("pump", Exponential("1e-3"), repair=repair).repair.crew
        Crew("fitters", size=2)
    """

    name: str
    size: int
    time_sharing: bool

    @explained('Crew("fitters", size=1, time_sharing=False)')
    def __init__(self, name: str, size: int = 1, *, time_sharing: bool = False) -> None:
        if not isinstance(name, str) or not name:
            raise KindError(f'a crew\'s name is {name!r:.60}; give some text, as in Crew("fitters", size=2)')
        count = whole(size, f'the size of the crew "{name}"', 1, _LARGEST_CREW)
        self.__attrs_init__(str.__str__(name), count, _flag(time_sharing, f'time_sharing of the crew "{name}"'))

    def __repr__(self) -> str:
        name = repr(self.name) if '"' in self.name else f'"{repr(self.name)[1:-1]}"'
        size = f", size={self.size}" if self.size > 1 else ""
        return f"Crew({name}{size}{', time_sharing=True' if self.time_sharing else ''})"


@attrs.frozen(init=False, repr=False, getstate_setstate=False)
class Repair:
    """A failure shows at once, and after its repair the part is as good as new. It ages while the system is down.

    Args:
        mttr: The mean of an exponential time to repair, above 0.
        time: In place of `mttr`, the law of the time to repair. An exponential one is kept as its `mttr`.
        crew: The `Crew` that it shares with other parts. By default it has its own.
        replace_at: The age at which a part that still works is taken down and renewed.
        replacement_time: The mean of the exponential time that this takes. If it is above 0, the planned stop counts
            as a failure does: in availability, in failure frequency and in the time to the first failure.

    Raises:
        ModelError: Unless exactly one of `mttr` and `time` is given, or if an argument is the wrong kind of thing.
            A number out of range is refused by `Component`, which can name the part.

    Example:
        >>> bearing = Component("bearing", Weibull(shape=3, scale=900), repair=Repair(time=Fixed(24), replace_at=400))
        >>> bearing.repair
        Repair(time=Fixed(24), replace_at=400)
    """

    mttr: Fraction | None
    time: Lifetime | None = None
    crew: Crew | None = None
    replace_at: Fraction | None = None
    replacement_time: Fraction = Fraction(0)

    @explained("Repair(mttr=...), with the mean time to repair, which is 1 / rate", synonyms={"MTTR": "mttr"})
    def __init__(
        self,
        *,
        mttr: Number | None = None,
        time: Lifetime | None = None,
        crew: Crew | None = None,
        replace_at: Number | None = None,
        replacement_time: Number = 0,
    ) -> None:
        if (mttr is None) == (time is None):
            raise KindError(
                f"Repair has {'neither mttr nor' if time is None else 'both mttr and'} time; write Repair(mttr=...) "
                "with the mean time to repair, or Repair(time=...) with the law of that time"
            )
        law = None if time is None else as_lifetime(time, "time of Repair, which unlike mttr is a law,")
        if law is not None and isinstance(plain := simplest(law), Exponential) and plain.rate:
            mttr, law = 1 / plain.rate, None
        self.__attrs_init__(
            None if mttr is None else exact(mttr, "mttr of Repair"),
            law,
            _crew(crew, "Repair"),
            None if replace_at is None else exact(replace_at, "replace_at of Repair"),
            exact(replacement_time, "replacement_time of Repair"),
        )

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        _restore(self, state)

    def __repr__(self) -> str:
        time = f"time={self.time!r}" if self.mttr is None else f"mttr={literal(self.mttr)}"
        crew = f", crew={self.crew!r}" if self.crew else ""
        age = "" if self.replace_at is None else f", replace_at={literal(self.replace_at)}"
        stop = f", replacement_time={literal(self.replacement_time)}" if self.replacement_time else ""
        return f"Repair({time}{crew}{age}{stop})"

    def _time_law(self) -> Lifetime:
        """The law of the time to repair, whichever way it was given."""
        return Exponential(1 / self.mttr) if self.mttr else as_lifetime(self.time, "time of Repair")


@attrs.frozen(init=False, repr=False, getstate_setstate=False)
class ProofTest:
    """A failure stays hidden until the next test. Tests are at `first`, `first + interval` and so on.

    A test takes no time. A part that it finds failed is as good as new after an exponential repair.

    Args:
        interval: The time between tests, above 0.
        first: The time of the first test, by default `interval`. Give others to stagger the tests of several parts.
        mttr: The mean time to repair a failure that a test has found. With 0 the test itself mends it.
        renews: Whether a part that passes its test is as good as new too, or keeps its age. If it is not given the
            part is renewed, with a warning where its law wears out, since that makes the risk look smaller.
        crew: The `Crew` that it shares with other parts. By default it has its own.

    Raises:
        ModelError: If an argument is the wrong kind of thing. A number out of range is refused by `Component`, which
            can name the part.

    Example:
        >>> Component("valve", Exponential("2e-6"), repair=ProofTest(interval=8760, first=4380)).repair
        ProofTest(interval=8760, first=4380)
    """

    interval: Fraction
    first: Fraction
    mttr: Fraction
    renews: bool = attrs.field(default=True, init=False)
    crew: Crew | None = None
    _renews: bool | None = attrs.field(default=None, eq=False)
    """As it was given, so that `attrs.evolve` passes on a choice only if the user made one."""

    @explained("ProofTest(interval=..., first=..., mttr=0)", synonyms={"period": "interval", "MTTR": "mttr"})
    def __init__(
        self,
        *,
        interval: Number,
        first: Number | None = None,
        mttr: Number = 0,
        renews: bool | None = None,
        crew: Crew | None = None,
    ) -> None:
        period = exact(interval, "interval of ProofTest")
        self.__attrs_init__(
            period,
            period if first is None else exact(first, "first of ProofTest"),
            exact(mttr, "mttr of ProofTest"),
            _crew(crew, "ProofTest"),
            None if renews is None else _flag(renews, "renews of ProofTest"),
        )
        object.__setattr__(self, "renews", self._renews is not False)

    def __getstate__(self) -> dict[str, object]:
        return attrs.asdict(self, recurse=False)

    def __setstate__(self, state: dict[str, object]) -> None:
        _restore(self, state)

    def __repr__(self) -> str:
        first = f", first={literal(self.first)}" if self.first != self.interval else ""
        mttr = f", mttr={literal(self.mttr)}" if self.mttr else ""
        renews = f", renews={self.renews}" if self._renews is not None else ""
        crew = f", crew={self.crew!r}" if self.crew else ""
        return f"ProofTest(interval={literal(self.interval)}{first}{mttr}{renews}{crew})"


Maintenance: TypeAlias = Repair | ProofTest


def _restore(repair: Maintenance, state: Mapping[str, object]) -> None:
    """A field that an earlier release didn't pickle takes its default."""
    for field in attrs.fields(type(repair)):
        object.__setattr__(repair, field.name, state.get(field.name, field.default))


def _flag(value: object, what: str) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise KindError(f"{what} is {value!r:.60}; give True or False")
    return bool(value)


def _crew(value: object, owner: str) -> Crew | None:
    if value is None or isinstance(value, Crew):
        return value
    raise KindError(f'crew of {owner} is {value!r:.60}; give a Crew, as in Crew("fitters", size=2)')


def check_maintenance(value: object, part: str) -> None:
    """Raises `ModelError`, with the name of the part, unless `value` is a `Repair` or a `ProofTest` in range."""
    if isinstance(value, Repair):
        _check_repair(value, part)
    elif isinstance(value, ProofTest):
        positive(value.interval, f'the test interval of "{part}"')
        non_negative(value.first, f'the first test of "{part}"')
        if not non_negative(value.mttr, f'mttr of "{part}"') and value.crew:
            raise ModelError(f'mttr of "{part}" is 0, which leaves its crew nothing to do; give an mttr, or no crew')
    else:
        raise KindError(f'repair of "{part}" is {value!r:.60}; give Repair(mttr=...) or ProofTest(interval=...)')


def _check_repair(repair: Repair, part: str) -> None:
    if repair.time is None:
        positive(repair.mttr, f'mttr of "{part}"')
    elif (traits := repair.time._traits()).dead_at_start or traits.immortal:
        raise ModelError(
            f'the time to repair "{part}" is {repair.time!r:.60}, which may be {"infinite" if traits.immortal else 0}; '
            "give a law of times that are above 0 and finite"
        )
    if repair.replace_at is not None:
        positive(repair.replace_at, f'replace_at of "{part}"')
    if non_negative(repair.replacement_time, f'replacement_time of "{part}"') and repair.replace_at is None:
        raise ModelError(f'"{part}" has a replacement_time but is never replaced; give the age as replace_at')


def check_crews(repairs: Iterable[tuple[str, Maintenance | None]]) -> None:
    """Raises `ModelError` if the repairs of two parts, each given with its name, differ about one crew."""
    known: dict[str, tuple[str, Crew]] = {}
    for part, repair in repairs:
        if repair is not None and (crew := repair.crew):
            other, first = known.setdefault(crew.name, (part, crew))
            if first != crew:
                raise ModelError(
                    f'"{other}" has {first!r}, but "{part}" has {crew!r}; a crew is its name, so give it one size '
                    "and one rule everywhere, or give different crews different names"
                )


def beyond_rates(repair: Maintenance | None) -> str | None:
    """For a refusal: the first thing in a repair that an own exponential repair and a renewing test can't express."""
    if repair is not None and repair.crew:
        return "shared crew"
    if isinstance(repair, Repair) and repair.time is not None:
        return "law for the time to repair"
    if isinstance(repair, Repair) and repair.replace_at is not None:
        return "replacement by age"
    return "test that doesn't renew" if isinstance(repair, ProofTest) and not repair.renews else None
