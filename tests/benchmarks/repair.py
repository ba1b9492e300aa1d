"""Availability, against RePyability's `RepairableRBD`, and what repair costs beside plain reliability."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise, product

import attrs

import drbd_dsl as d
from tests.benchmarks.report import Bench, agreement, duration, ratio, table

_DIGITS = 10
_PEER_DIGITS = 3
"""RePyability finds values at a time on a grid. Fewer digits in common than this is a disagreement."""
_TIME = 20_000
_MTTR = 20


@attrs.frozen
class Part:
    name: str
    scale: float
    shape: float = 1
    interval: float | None = None

    def ours(self) -> d.Component:
        repair = d.ProofTest(interval=self.interval) if self.interval else d.Repair(mttr=_MTTR)
        return d.Component(self.name, d.Weibull(shape=self.shape, scale=self.scale), repair=repair)

    def theirs(self) -> dict[str, object]:
        laws = import_module("surpyval")
        is_exponential = self.shape == 1
        law, values = (
            (laws.Exponential, [1 / self.scale]) if is_exponential else (laws.Weibull, [self.scale, self.shape])
        )
        if self.interval:
            mended = {"repairability": "instant", "inspection": {"interval": self.interval}}
        else:
            mended = {"repairability": laws.Exponential.from_params([1 / _MTTR])}
        return {"reliability": law.from_params(values), **mended}


Stages = Sequence[Sequence[Part]]
"""Parallel groups, in series."""


def our_model(stages: Stages) -> d.Block:
    return d.series(*(d.parallel(*(part.ours() for part in stage)) for stage in stages))


def their_model(stages: Stages) -> object:
    layers = [["in"], *([part.name for part in stage] for stage in stages), ["out"]]
    edges = [edge for before, after in pairwise(layers) for edge in product(before, after)]
    parts = {part.name: part.theirs() for stage in stages for part in stage}
    return import_module("repyability").RepairableRBD(edges, parts)


@attrs.frozen
class Question:
    name: str
    ask_us: Callable[[d.Block], object]
    their_method: str
    their_arguments: tuple[float, ...] = ()

    def ours(self, stages: Stages) -> list[object]:
        return [self.ask_us(our_model(stages))]

    def theirs(self, stages: Stages) -> list[float]:
        return [float(getattr(their_model(stages), self.their_method)(*self.their_arguments))]


LONG_RUN = Question("long run", partial(d.mean_unavailability, t=math.inf, digits=_DIGITS), "mean_unavailability")
DOWN_TIME = Question("mean down time", partial(d.mean_down_time, digits=_DIGITS), "mean_down_time")
AT_A_TIME = Question("at a time", partial(d.unavailability, t=_TIME, digits=_DIGITS), "point_unavailability", (_TIME,))
MEAN = Question(
    "mean over a mission", partial(d.mean_unavailability, t=_TIME, digits=_DIGITS), "mission_unavailability", (_TIME,)
)


def pairs(count: int, shape: float = 1, interval: float | None = None) -> Stages:
    """No two parts are alike, so nothing is gained by merging."""
    return [
        [Part(f"{n}{side}", 9000 + 2 * n + k, shape, interval) for k, side in enumerate("ab")] for n in range(count)
    ]


def _cases(quick: bool) -> Iterator[tuple[str, Callable[[int], Stages], int, Sequence[Question]]]:
    for count in [2] if quick else [5, 100]:
        yield "exponential", pairs, count, (LONG_RUN, DOWN_TIME, AT_A_TIME, MEAN)
    yield "Weibull", partial(pairs, shape=2.5), 2 if quick else 5, (LONG_RUN, AT_A_TIME, MEAN)
    yield "proof-tested", partial(pairs, interval=720), 2 if quick else 5, (LONG_RUN, AT_A_TIME, MEAN)


def _beside_repyability(bench: Bench) -> Iterator[list[object]]:
    for kind, build, count, questions in _cases(bench.quick):
        stages, small = build(count), [[attrs.evolve(part, scale=part.scale / 2) for part in build(1)[0]]]
        for question in questions:
            mine = bench.measure(partial(question.ours, stages), partial(question.ours, small))
            cells: list[object] = [f"{2 * count} {kind}", question.name, duration(mine), "", "", ""]
            if find_spec("repyability"):
                theirs = bench.measure(partial(question.theirs, stages), partial(question.theirs, small), seconds=15)
                cells[3:5] = duration(theirs), ratio(theirs, mine)
                if theirs.answered and mine.answered:
                    bench.check(f"{kind}, {question.name}", mine, theirs.values, _PEER_DIGITS)
                    cells[5] = f"{min(_DIGITS, agreement(mine.values, theirs.values)):.1f}"
            yield cells


def _large(question: Callable[[d.Block], object], count: int, repaired: bool) -> list[object]:
    repair = d.Repair(mttr=_MTTR) if repaired else None
    parts = [d.Component(f"p{n}", d.Exponential(f"{10_000 + n}e-11"), repair=repair) for n in range(count)]
    return [question(d.series(*(a + b for a, b in zip(parts[::2], parts[1::2]))))]


def _bank(count: int, alike: bool) -> list[object]:
    """Repair is a million times faster than failure, and the bank can lose three."""
    rates = ["1e-6" if alike else f"{100 + n}e-8" for n in range(count)]
    parts = [d.Component(f"p{n}", d.Exponential(rate), repair=d.Repair(mttr=1)) for n, rate in enumerate(rates)]
    return [d.mttf(d.k_of_n(count - 3, *parts))]


def _alone(bench: Bench) -> Iterator[list[object]]:
    count = 100 if bench.quick else 10_000
    for name, question, repaired in [
        ("reliability without repair", partial(d.reliability, t=_TIME), False),
        ("availability", partial(d.availability, t=_TIME), True),
        ("availability in the long run", partial(d.availability, t=math.inf), True),
        ("reliability to the first failure", partial(d.reliability, t=_TIME), True),
    ]:
        run = bench.measure(partial(_large, question, count, repaired), partial(_large, question, 4, repaired))
        yield [f"{count:,} unlike parts, in pairs", name, duration(run)]
    for count, alike in [(40, True), (6 if bench.quick else 12, False)]:
        run = bench.measure(partial(_bank, count, alike), partial(_bank, 4, True))
        yield [f"{count - 3} of {count} {'like' if alike else 'unlike'} parts", "mttf", duration(run)]


def repair(bench: Bench) -> None:
    header = ("Parts, in pairs", "Unavailability", "Ours", "RePyability", "Times faster", "Digits in common")
    table("Repair, to 10 digits", header, _beside_repyability(bench))
    table("Repair in large and stiff models, to 15 digits", ("Model", "Question", "Time"), _alone(bench))
