"""Spares and a large network against mpmath and RePyability, and the cost of importing."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

import attrs
import mpmath
import numpy as np

import drbd_dsl as d
from tests.benchmarks.report import Bench, clock, duration, ratio, table
from tests.benchmarks.timing import Run, Work

Values = Sequence[object]
_HEADER = ("Work", "Peer", "Ours", "Theirs", "Times faster", "Aim", "Our digits", "Their digits")
_RATE, _DORMANCY = 1e-5, 0.1


@attrs.frozen
class Spare:
    """A Weibull main and a Weibull warm spare, each as (shape, scale)."""

    main: tuple[float, float]
    spare: tuple[float, float]
    dormancy: float
    t: float

    def block(self) -> d.Block:
        main, spare = (d.Weibull(shape=shape, scale=scale) for shape, scale in (self.main, self.spare))
        return d.warm_spare(d.Component("Y", main), d.Component("X", spare), dormancy=self.dormancy)

    def times(self, points: int) -> list[float]:
        return [2 * self.t * (i + 1) / points for i in range(points)]

    def ours(self) -> Values:
        return [d.reliability(self.block(), self.t, digits=30)]

    def our_curve(self, points: int) -> Values:
        return list(d.reliability_curve(self.block(), self.times(points)))

    def their_curve(self, points: int) -> Values:
        units = [import_module("surpyval").Weibull.from_params([s, k]) for k, s in (self.main, self.spare)]
        model = import_module("repyability").StandbyModel(units, dormancy_factor=self.dormancy)
        return list(model.sf(np.array(self.times(points))))

    def integral(self, t: float, digits: int, *, nested: bool) -> Values:
        """The paper's double integral, or the same with the inner one in closed form."""
        mp = mpmath.MPContext()
        mp.prec = round(3.33 * (digits + 1))
        k, s, m, u, a, end = (mp.mpf(str(x)) for x in (*self.main, *self.spare, self.dormancy, t))

        def survival(x: mpmath.mpf, shape: mpmath.mpf, scale: mpmath.mpf) -> mpmath.mpf:
            value: mpmath.mpf = mp.exp(-((x / scale) ** shape))
            return value

        def density(x: mpmath.mpf, shape: mpmath.mpf, scale: mpmath.mpf) -> mpmath.mpf:
            return shape / scale * (x / scale) ** (shape - 1) * survival(x, shape, scale)

        def fails(y: mpmath.mpf) -> mpmath.mpf:
            active: mpmath.mpf = mp.quad(lambda x: density(a * y + (x - y), m, u), [y, end])
            return density(y, k, s) * (active + 1 - survival(a * y, m, u))

        def lasts(y: mpmath.mpf) -> mpmath.mpf:
            return density(y, k, s) * survival(a * y + (end - y), m, u)

        return [1 - mp.quad(fails, [0, end]) if nested else survival(end, k, s) + mp.quad(lasts, [0, end])]


SPARE = Spare((1.5, 1000), (2.5, 800), 0.3, 900)
WARM_UP = Spare((2.25, 7), (1.75, 9), 0.5, 6)


def our_network(switches: int, t: float, *, lumped: bool = False) -> Values:
    law = d.Exponential(_RATE)
    first, last = (d.warm_spare(d.Component(n, law), d.Component(f"{n}s", law), dormancy=_DORMANCY) for n in "YZ")
    paths = (
        d.Component(p, d.ScaledHazard(law=law, factor=switches))
        if lumped
        else d.series(*(d.Component(f"{p}{i}", law) for i in range(switches)))
        for p in "AB"
    )
    return [d.reliability(first * d.parallel(*paths) * last, t)]


def their_network(switches: int, t: float, *, lumped: bool = False) -> Values:
    peer, law = import_module("repyability"), import_module("surpyval").Exponential.from_params([_RATE])
    switch = peer.RepeatedNode(law, switches, "series") if lumped else law
    paths = [[f"{p}{i}" for i in range(1 if lumped else switches)] for p in "AB"]
    nodes = {name: switch for path in paths for name in path}
    nodes |= dict.fromkeys("YZ", peer.StandbyModel([law, law], dormancy_factor=_DORMANCY))
    edges = [("in", "Y"), ("Z", "out"), *(edge for path in paths for edge in pairwise(["Y", *path, "Z"]))]
    return [peer.NonRepairableRBD(edges, nodes).sf(t)]


def exact_network(switches: int, t: float) -> Values:
    mp = mpmath.MPContext()
    mp.prec = 150
    x, a = mp.mpf(str(_RATE)) * t, mp.mpf(str(_DORMANCY))
    return [(mp.exp(-x) * (1 - mp.expm1(-a * x) / a)) ** 2 * (1 - mp.expm1(-switches * x) ** 2)]


def spare(bench: Bench) -> None:
    name, exact = "One Weibull warm spare, 30 digits", SPARE.integral(SPARE.t, 45, nested=False)
    ours = bench.measure(SPARE.ours, WARM_UP.ours)
    rows = []
    for peer, nested, aim in (("nested `mpmath.quad`", True, "50"), ("one `mpmath.quad`, derived for it", False, "")):
        work = partial(SPARE.integral, SPARE.t, 30, nested=nested)
        theirs = bench.measure(work, partial(WARM_UP.integral, WARM_UP.t, 30, nested=False))
        digits = bench.check(name, ours, exact, 30), bench.check(f"{name}, {peer}", theirs, exact, 15)
        rows.append((name, peer, duration(ours), duration(theirs), ratio(theirs, ours), aim, *digits))
    table("A spare", _HEADER, rows)


def curve(bench: Bench) -> None:
    points, every = 1000, 50
    name = f"The same spare at {points:,} times"
    exact = [value for t in SPARE.times(points)[::every] for value in SPARE.integral(t, 25, nested=False)]
    ours, theirs = (
        attrs.evolve(run, values=run.values[::every])
        for run in (
            bench.measure(partial(SPARE.our_curve, points), partial(WARM_UP.our_curve, 30)),
            _repyability(bench, partial(SPARE.their_curve, points), partial(WARM_UP.their_curve, 30)),
        )
    )
    table("A curve", _HEADER, [_against_repyability(bench, name, ours, theirs, "5", exact, (12, 3))])


def network(bench: Bench) -> None:
    switches, t = 200 if bench.quick else 5000, 10
    rows = []
    for name, lumped, aim in ((f"{switches:,} switches a path", False, "5"), ("Each path as one node", True, "")):
        mine, peer = partial(our_network, lumped=lumped), partial(their_network, lumped=lumped)
        ours = bench.measure(partial(mine, switches, t), partial(mine, 3, 70))
        theirs = _repyability(bench, partial(peer, switches, t), partial(peer, 3, 70))
        rows.append(_against_repyability(bench, name, ours, theirs, aim, exact_network(switches, t), (15, 9)))
    table("The shuffle-exchange network", _HEADER, rows)


def imports(bench: Bench) -> None:
    def seconds(statement: str, cache: str) -> float:
        # An installed package has bytecode, which a checkout may lack. The first run writes it for both sides.
        code = "import sys, time; sys.dont_write_bytecode = False; start = time.perf_counter()\n"
        code += f"{statement}; print(time.perf_counter() - start)"
        command = [sys.executable, "-X", f"pycache_prefix={cache}", "-c", code]
        return float(subprocess.check_output(command, cwd=Path(d.__file__).parents[1], timeout=60))

    statements = "from drbd_dsl import *", "import mpmath, numpy"
    with tempfile.TemporaryDirectory() as cache:
        pairs = [[seconds(one, cache) for one in statements] for _ in range(3 * bench.repeats + 1)]
    ours, theirs = map(min, zip(*pairs))
    row = (clock(ours), clock(theirs), f"{ours / theirs:.2f}", "at most 1.5")
    table("Importing", (*(f"`{one}`" for one in statements), "Times as long", "Aim"), [row])


def _repyability(bench: Bench, work: Work, warm_up: Work) -> Run:
    if not find_spec("repyability"):
        return Run("refused", cause="not installed")
    import_module("repyability")  # once, and not in every fork
    return bench.measure(work, warm_up)


def _against_repyability(
    bench: Bench, name: str, ours: Run, theirs: Run, aim: str, exact: Values, digits: tuple[int, int]
) -> tuple[str, ...]:
    right = bench.check(name, ours, exact, digits[0]), bench.check(f"{name}, RePyability", theirs, exact, digits[1])
    return (name, "RePyability", duration(ours), duration(theirs), ratio(theirs, ours), aim, *right)
