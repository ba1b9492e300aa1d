"""The value of a parameter at which an answer meets its target."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import islice, pairwise

from drbd_dsl import progress
from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.arguments import checked_digits, checked_limits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import DrbdError, KindError, ModelError, PrecisionError, warn
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.measures.asked import Of, Question, question_for
from drbd_dsl.measures.availability_models import time_or_long_run
from drbd_dsl.measures.inputs import input_for
from drbd_dsl.measures.reliability import reliability
from drbd_dsl.measures.variants import Variants
from drbd_dsl.numerics.approx import Approx, settle
from drbd_dsl.numerics.differences import digits_below_one
from drbd_dsl.numerics.exact import Number, exact, fraction_of, plain, text
from drbd_dsl.numerics.roots import Point, direction, middle, narrowed, rounded, turn_between
from drbd_dsl.numerics.value import Value, make_value

_NEAR = (2, 4, 10, 30, 100)
"""The parameter's value is always tried times and over each of these."""
_FAR = tuple(10**power for power in (3, 4, 6, 9, 12, 18, 30))
"""And these, while no solution is found. Models that far off may be slow."""
_GRID_HALVINGS = 4
"""`between` is split in two so many times over."""
_ROUGH_DIGITS = 6
_EDGE_HALVINGS, _EDGE_DIGITS = 50, 12
"""A bound of the parameter's range is found to about so many bits, and then taken to be a short decimal."""
_WIDER = 16
"""A continuous answer changes over twice as much across a bracket that is so many times wider. A jump doesn't."""


def solve(
    block: Block,
    t: Number | None = None,
    *,
    of: Of = reliability,
    target: Number,
    parameter: Parameter | str,
    between: tuple[Number, Number] | None = None,
    digits: int = 15,
    limits: Limits = DEFAULT_LIMITS,
) -> Value:
    """The value of a parameter at which an answer meets a target, such as the test interval for a PFDavg.

    The answer is first scanned, from 1/100 to 100 times the parameter's value, and on to 10^±30 times it while there
    is no solution. A turn between two points of that scan can't be seen.

    Args:
        block: The model.
        t: The time, if `of` takes one. It may be `math.inf` if `of` takes that.
        of: One of the library's questions, such as `mean_unavailability` or `mttf`.
        target: What its answer must be.
        parameter: A `Parameter` of the model, or its name. The others keep their values.
        between: The least and the greatest value to consider. The scan then has 17 points from one to the other.
        digits: How many significant digits of the parameter must be right.
        limits: Bounds on the work for each answer.

    Returns:
        The value. The answer passes the target within its `error`. If the scan finds one solution, but sees that the
        answer isn't monotone, there is a `ModelWarning` unless `between` is given.

    Raises:
        ModelError: If there is no solution, or several. The message gives the answers that can be reached, or where
            the solutions lie. Also if the answer jumps past the target, or an argument makes no sense.
        PrecisionError: If the digits can't be had.
        UnsupportedError: Past a limit, or if the time itself holds the parameter.

    Example:
        >>> fan = Component("fan", Exponential(Parameter("rate", "1e-3")))
        >>> solve(fan + Component("spare", Exponential("1e-3")), 100, target="0.999", parameter="rate", digits=6)
        0.000105639
    """
    template = Template(as_block(block, "the model (which comes before the time)"))
    if not isinstance(parameter, Parameter | str):
        raise KindError(f"parameter is {parameter!r:.60}; give one Parameter of the model, or its name")
    question, goal = question_for(of, t), plain(exact(target, "the target"))
    question.refuse_to_vary(template.parameter(parameter))
    digits, ends = checked_digits(digits), None if between is None else _checked_range(between)
    search = _Search(question, template, template.parameter(parameter), goal, digits, checked_limits(limits))
    time = None if t is None else time_or_long_run(block, t)
    input_for(template, search.parameter, None if time is None else fraction_of(time))  # which may refuse it
    with progress.task("solving"):
        points = search.around_the_value() if ends is None else search.within(*ends)
        turns = search.turns(points)
        points = sorted({point.x: point for point in (*points, *turns)}.values())
        found = search.refined(*search.only_crossing(points))
    if turns and ends is None:
        warn(
            f'{question.name} turns near "{search.parameter.name}" = {_short(turns[0].x)}, so there may be other '
            "solutions; pick a range with between=(low, high)"
        )
    method = f"a scan {_span(points)}, then false position; {search.variants.rough.method}"
    return make_value(found[0], digits=digits, error=found[1], method=method)


def _checked_range(between: object) -> tuple[Fraction, Fraction]:
    if isinstance(between, str) or not isinstance(between, Iterable) or len(ends := list(between)) != 2:
        raise KindError(f"between is {between!r:.60}; give two numbers, as in between=(100, 5000)")
    low, high = (plain(exact(end, "an end of between")) for end in ends)
    if low >= high:
        raise ModelError(f"between is from {text(low)} to {text(high)}; give the lesser first")
    return low, high


def _short(x: Fraction) -> str:
    return format(make_value(x, digits=_ROUGH_DIGITS, error=0, method=""), ".6g")


def _span(points: Sequence[Point]) -> str:
    return f"from {_short(points[0].x)} to {_short(points[-1].x)}"


def _crossings(points: Sequence[Point]) -> list[tuple[Point, Point]]:
    """Neighbours of opposite signs, and twice each point that is on the target."""
    found = [(point, point) for point in points if not point.sign]
    return sorted([*found, *((a, b) for a, b in pairwise(points) if a.sign * b.sign < 0)])


class _Search:
    """The y of a point is the answer less the target."""

    def __init__(
        self,
        question: Question,
        template: Template,
        parameter: Parameter,
        target: Fraction,
        digits: int,
        limits: Limits,
    ) -> None:
        self.parameter, self._template, self._target, self._digits = parameter, template, target, digits
        self.variants, self._name = Variants(question, template.block, limits), question.name
        self.variants.shift = int(question.is_chance and target > Fraction(1, 2))
        self._stopped = ""
        """Why the scan couldn't go further."""

    def _model(self, x: Fraction) -> Block:
        return self._template.with_values({self.parameter: x})

    def _at(self, x: Fraction, digits: int) -> Point:
        """The answer has `digits`, and more if they don't tell which side of the target it is on."""
        model, goal = self._model(x), self._target - self.variants.shift

        def gap(more: float) -> Approx:
            working = digits + more - 2
            return self.variants.shifted(model, working) - Approx.near(goal, working + 2)

        progress.tick()
        return Point(x, settle(gap, 1, self.variants.spare_digits))

    def _roughly(self, x: Fraction) -> Point:
        return self._at(x, _ROUGH_DIGITS)

    def within(self, low: Fraction, high: Fraction) -> list[Point]:
        grid = [low, Fraction(0), high] if low < 0 < high else [low, high]
        for _ in range(_GRID_HALVINGS):
            grid += [middle(a, b) for a, b in pairwise(sorted(grid))]
        return [self._roughly(x) for x in sorted(grid)]

    def around_the_value(self) -> list[Point]:
        """Outwards on both sides, up to the bounds of the parameter's range or to a model that has no answer."""
        value, size = self.parameter.value, abs(self.parameter.value) or Fraction(1)
        sizes = [size * Fraction(factor) ** power for factor in (1, *_NEAR, *_FAR) for power in (1, -1)]
        ladder = sorted({Fraction(0), *sizes, *(-x for x in sizes)})
        sides = [[x for x in ladder if x > value], [x for x in reversed(ladder) if x < value]]
        points, rungs = [self._roughly(value)], [self._outwards(value, side) for side in sides]
        for step in range(len(ladder)):
            if step >= len(_NEAR) and _crossings(points):
                break
            points = sorted([*points, *(point for side in rungs for point in islice(side, 1))])
        return points

    def _outwards(self, last: Fraction, side: Iterable[Fraction]) -> Iterator[Point]:
        for x in side:
            is_valid = self._is_valid(x)
            if not is_valid and (not x or not last or (x := self._edge(last, x)) == last):
                return
            try:
                yield self._roughly(last := x)
            except DrbdError as error:
                self._stopped = f" At {_short(x)}, {error}"
                return
            if not is_valid:
                return

    def _is_valid(self, x: Fraction) -> bool:
        with suppress(ModelError):
            return self._model(x) is not None
        return False

    def _edge(self, good: Fraction, bad: Fraction) -> Fraction:
        """The last value from `good` towards `bad` that the model takes."""
        for _ in range(_EDGE_HALVINGS):
            x = middle(good, bad)
            good, bad = (x, bad) if self._is_valid(x) else (good, x)
        return short if self._is_valid(short := rounded(good, _EDGE_DIGITS)) else good

    def turns(self, points: Sequence[Point]) -> list[Point]:
        """The peaks and troughs that the scan shows. Two solutions may lie close to one."""
        moving = [points[0], *(b for a, b in pairwise(points) if direction(a, b))]
        triples = zip(moving, moving[1:], moving[2:])
        return [turn_between(self._roughly, a, b, c) for a, b, c in triples if direction(a, b) * direction(b, c) < 0]

    def only_crossing(self, points: Sequence[Point]) -> tuple[Point, Point]:
        """Raises `ModelError` unless there is exactly one."""
        found, name, goal = _crossings(points), f'"{self.parameter.name}"', text(self._target)
        if len(found) > 1:
            places = [f"at {_short(a.x)}" if a is b else _span((a, b)) for a, b in found]
            raise ModelError(
                f"{self._name} passes {goal} more than once, with {name} {', '.join(places[:6])}; "
                "pick one with between=(low, high)"
            )
        if not found:
            extremes = (pick(points, key=lambda point: point.y.value) for pick in (min, max))
            answers = {}
            for x, _ in (points[0], points[-1], *extremes):  # the target may have swamped a y
                with suppress(PrecisionError):  # a chance too small to hold
                    answers[x] = self._answer(x)
            reach = [
                f"{answers[x]} (at {_short(x)})"
                for x in (pick(answers, key=answers.__getitem__) for pick in (min, max))
            ]
            raise ModelError(
                f"no value of {name} {_span(points)} brings {self._name} to {goal}; it can be from {reach[0]} to "
                f"{reach[1]}. Give a target in that range, or change something else.{self._stopped}"
            )
        return found[0]

    def _answer(self, x: Fraction) -> Value:
        """For a message. It shows more digits than the target has leading nines."""
        nines = digits_below_one(1 - self._target) if self.variants.shift and self._target < 1 else 0
        digits = _ROUGH_DIGITS + round(nines)
        return self.variants.answer(self._model(x), digits).as_value(digits, "")

    def refined(self, first: Point, last: Point) -> tuple[Fraction, Fraction]:
        """The solution between these points, and its error."""
        digits = max(self._digits, _ROUGH_DIGITS)
        a, b = (first, last) if first is last else narrowed(lambda x: self._at(x, digits + 1), first, last, digits)
        if a is b:  # on the target, as far as can be told; so its neighbours must not be
            step = (abs(a.x) or abs(self.parameter.value) or 1) / Fraction(4 * 10**digits)
            if all(self._at(x, digits + 1).sign for x in (a.x - step, a.x + step) if self._is_valid(x)):
                return a.x, Fraction(0) if a.y.is_zero else step
            raise ModelError(
                f'{self._name} stays at the target, as far as can be told, while "{self.parameter.name}" moves from '
                f"{_short(a.x)}; give a target that it passes"
            )
        if abs(b.x - a.x) * 10**digits > abs(a.x):
            raise PrecisionError(f'the value of "{self.parameter.name}" is too near 0 for its digits to be found')
        across, step = abs((a.y - b.y).value), _WIDER * abs(b.x - a.x)
        wider = [self._at(x, digits + 1).y for x in (a.x - step, a.x + step) if self._is_valid(x)]
        if all(2 * across > abs((y - a.y).value) for y in wider):
            raise ModelError(
                f"{self._name} jumps past the target, from {self._answer(min(a, b).x)} to {self._answer(max(a, b).x)}, "
                f'where "{self.parameter.name}" is {_short(a.x)}; take that, or look elsewhere with between=(low, high)'
            )
        return (a.x + b.x) / 2, abs(b.x - a.x) / 2
