"""The unreliability of fault trees at t = 1, against stormpy."""

import csv
import math
import statistics
import tempfile
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import attrs

import drbd_dsl as d
from tests.benchmarks.families import standby
from tests.benchmarks.report import Bench, clock, duration, ratio, table
from tests.benchmarks.timing import Run, measure

METHODS = {"modules": (True, True), "one chain": (False, True), "modules, no symmetry": (True, False)}
"""stormpy's settings, as (modularisation, symmetry reduction)."""

_WARM_UP = """toplevel T; T or S P V W; S wsp X1 X2; P pand X3 X4; V 2of3 X5 X6 X7; W and X5 X8;
X1 lambda=0.37 dorm=1; X2 lambda=0.41 dorm=0.3; X3 lambda=0.43 dorm=1; X4 lambda=0.47 dorm=1;
X5 lambda=0.53 dorm=1; X6 lambda=0.59 dorm=1; X7 lambda=0.61 dorm=1; X8 lambda=0.67 dorm=1;"""


@attrs.frozen
class Result:
    name: str
    reference: float | None
    ours: Run
    methods: dict[str, Run]

    @property
    def method(self) -> str:
        """stormpy's fastest method among those that agree with us, or else the one that got furthest."""

        def rank(name: str) -> tuple[bool, bool, bool, float]:
            run = self.methods[name]
            return not _agree(run, self.ours), not run.answered, run.outcome != "timed out", run.seconds

        return min(self.methods, key=rank)

    @property
    def theirs(self) -> Run:
        return self.methods[self.method]

    @property
    def values(self) -> dict[str, float]:
        runs = {"ours": self.ours} | {f"stormpy ({name})": run for name, run in self.methods.items()}
        found = {name: float(run.values[0]) for name, run in runs.items() if run.answered}
        return found if self.reference is None else found | {"reference": self.reference}


def ours(path: Path) -> Sequence[object]:
    return [d.unreliability(d.load(path), 1, digits=10)]


def storm(path: Path, method: str) -> Sequence[object]:
    stormpy, dft = import_module("stormpy"), import_module("stormpy.dft")
    settings = dft.DftEnvironment()
    builder = settings.model_builder_environment
    settings.analysis_environment.use_modularisation, builder.use_symmetry_reduction = METHODS[method]
    builder.allow_dc_for_relevant_events = True
    tree = (dft.load_dft_json_file if path.suffix == ".json" else dft.load_dft_galileo_file)(path)
    question = stormpy.parse_properties('Pmin=? [F<=1 "failed"]')  # plain P fails where dependencies leave a choice
    return list(dft.analyze_dft(dft.prepare_for_analysis(tree), question, environment=settings))


def generate(folder: Path, sizes: Sequence[int]) -> dict[str, float]:
    """Write three trees of each size, and return the unreliability of each from its closed form."""
    exact = {}
    for n in sizes:
        rates = [(1 + i / n) / n for i in range(n)]
        events = "".join(f"{x}{i} lambda={rate} dorm=0.5;" for i, rate in enumerate(rates) for x in "abc")
        top = "toplevel T; T or " + " ".join(f"G{i}" for i in range(n)) + ";"
        failed = [-math.expm1(-rate) for rate in rates]
        kinds = {
            "spares": ("G{0} wsp a{0} b{0} c{0};", "", 1 - math.prod(standby(1, 2, rate) for rate in rates)),
            "priorities": ("G{0} pand a{0} b{0} c{0};", "", 1 - math.prod(1 - f**3 / 6 for f in failed)),
            # While the supply works a vote needs two of three parts to fail, and afterwards one.
            "supply": (
                "G{0} 2of4 a{0} b{0} c{0} supply;",
                "supply lambda=0.5 dorm=1;",
                1
                - math.exp(-0.5) * math.prod(1 - 3 * f**2 + 2 * f**3 for f in failed)
                + math.expm1(-0.5) * math.exp(-3 * sum(rates)),
            ),
        }
        for kind, (gate, extra, value) in kinds.items():
            _write(folder / f"{kind}_{n}.dft", top + "".join(gate.format(i) for i in range(n)) + events + extra)
            exact[f"{kind}_{n}.dft"] = value
    return exact


def trees(bench: Bench) -> None:
    if find_spec("stormpy"):
        import_module("stormpy.dft")  # once, and not in every fork
    with tempfile.TemporaryDirectory() as scratch:
        folder, warm_up = bench.trees or Path(scratch), Path(scratch, "warm_up.txt")
        _write(warm_up, _WARM_UP)
        known = _references(folder) if bench.trees else generate(folder, (2, 4) if bench.quick else (2, 4, 8, 32))
        paths = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.suffix in (".dft", ".json")}
        names = sorted(name for name in paths if bench.only in name)
        results = [_race(bench, name, paths[name], warm_up, known.get(name)) for name in names]
    if not results:
        bench.problems.append(f"no .dft or .json file in {folder} matches {bench.only!r}")
    _report(bench, results)


def _race(bench: Bench, name: str, path: Path, warm_up: Path, reference: float | None) -> Result:
    seconds = bench.seconds or 10
    mine = bench.measure(partial(ours, path), partial(ours, warm_up), seconds)
    if not find_spec("stormpy"):
        return Result(name, reference, mine, {"": Run("refused", cause="not installed")})
    methods = {}
    for method in METHODS:
        work, first = partial(storm, path, method), partial(storm, warm_up, method)
        methods[method] = run = measure(work, first, seconds=seconds, repeats=bench.repeats)
        if _agree(run, mine):  # a later method matters only if it is faster
            seconds = min(seconds, 2 * run.seconds + 0.05)
    return Result(name, reference, mine, methods)


def _report(bench: Bench, results: list[Result]) -> None:
    both = sorted((r for r in results if _agree(r.ours, r.theirs)), key=_speed_up)
    speed_ups = [_speed_up(r) for r in both]
    slow = [r for r in results if r.theirs.outcome == "timed out"]
    summary: list[tuple[str, object, str]] = [
        ("Trees", len(results), ""),
        ("We answer", sum(r.ours.answered for r in results), ""),
        ("stormpy answers", sum(r.theirs.answered for r in results), ""),
        ("stormpy rejects", sum(r.theirs.outcome == "raised" for r in results), ""),
        ("Both answer, and agree", len(both), ""),
    ]
    if both:
        medians = (statistics.median(run.seconds for run in side) for side in zip(*((r.ours, r.theirs) for r in both)))
        summary += [
            ("Median time, ours and stormpy's", " and ".join(map(clock, medians)), ""),
            ("Times faster, geometric mean", f"{statistics.geometric_mean(speed_ups):.2f}", "3"),
            ("Times faster, at worst", f"{speed_ups[0]:.2f}", "0.1"),
            ("Trees on which we are slower", sum(s < 1 for s in speed_ups), ""),
        ]
    table("Fault trees", ("Measure", "Result", "Aim"), summary)
    header = ("Tree", "Ours", "stormpy", "Its method", "Times faster")
    lost = [r for r in results if r.theirs.answered and not r.ours.answered]
    rows = ((r.name, duration(r.ours), duration(r.theirs), r.method, ratio(r.theirs, r.ours)) for r in lost + both[:15])
    table("Our worst trees", header, rows)
    table(
        "Trees that stormpy doesn't finish (aim: under 0.5 s)",
        ("Tree", "Ours", "stormpy", "Has a reference"),
        ((r.name, duration(r.ours), duration(r.theirs), "no" if r.reference is None else "yes") for r in slow),
    )
    crashes = ((r.name, m, run.cause) for r in results for m, run in r.methods.items() if run.outcome == "crashed")
    table("Crashes of stormpy", ("Tree", "Method", "Cause"), crashes)
    for r in results:
        values = r.values
        if not all(_close(a, b) for a in values.values() for b in values.values()):
            bench.problems.append(f"{r.name}: " + "; ".join(f"{who} {value:.10g}" for who, value in values.items()))
        if r.ours.outcome in ("raised", "crashed"):
            bench.problems.append(f"{r.name}: {duration(r.ours)}")


def _speed_up(result: Result) -> float:
    return result.theirs.seconds / result.ours.seconds


def _agree(one: Run, other: Run) -> bool:
    return one.answered and other.answered and _close(float(one.values[0]), float(other.values[0]))


def _close(a: float, b: float) -> bool:
    return math.isclose(a, b, rel_tol=1e-6, abs_tol=1e-15)  # what stormpy's default precision allows


def _references(folder: Path) -> dict[str, float]:
    path = folder / "expected.csv"
    rows = csv.DictReader(path.read_text("utf-8").splitlines() if path.exists() else [])
    return {row["file"]: float(row["unreliability"]) for row in rows if row["unreliability"]}


def _write(path: Path, statements: str) -> None:
    """Storm wants one statement a line."""
    path.write_text("".join(f"{line.strip()};\n" for line in statements.split(";") if line.strip()), "utf-8")
