"""Our own time and memory: at ten times the size, when refusing, and on reference cases."""

import json
import statistics
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import drbd_dsl as d
from tests.benchmarks.families import FAMILIES, many_clocks, many_orders
from tests.benchmarks.report import Bench, clock, duration, ratio, table
from tests.benchmarks.timing import Run


def growth(bench: Bench) -> None:
    header = ("Model", "Sizes", "Time", "At 10 times", "Ratio", "Memory", "At 10 times", "Ratio", "Digits checked")
    table("Ten times the size", header, _growth(bench))


def _growth(bench: Bench) -> Iterator[Sequence[str]]:
    for family in (family for family in FAMILIES if bench.only in family.name):
        size = max(2, family.size // 10) if bench.quick else family.size
        sizes = size, 10 * size
        small, large = runs = [bench.measure(partial(_answer, family.build, n), _warm_up) for n in sizes]
        digits = (bench.check(f"{family.name}, {n}", run, [family.exact(n)], 10) for n, run in zip(sizes, runs))
        # Below a megabyte, the allocator's slack hides what was used.
        memory = f"{large.megabytes / small.megabytes:.1f}" if large.answered and small.megabytes >= 1 else ""
        yield (
            *(family.name, f"{size:,} and {10 * size:,}", duration(small), duration(large), ratio(large, small)),
            *(_memory(small), _memory(large), memory, ", ".join(filter(None, digits))),
        )


def refusals(bench: Bench) -> None:
    rows = []
    for name, build in (("every order of 16 parts", many_orders), ("5 unlike Weibull spares", many_clocks)):
        run = bench.measure(partial(_answer, build), _warm_up)
        if run.outcome != "refused":
            bench.problems.append(f"{name}: {run.outcome}, where a refusal was expected")
        rows.append((name, run.outcome, clock(run.seconds), _memory(run), f"{run.cause:.160}"))
    table("Refusals", ("Model", "Outcome", "Time", "Memory", "Message"), rows)


def references(bench: Bench) -> None:
    if bench.cases is None:
        return
    runs, rows = [], []
    for case in json.loads(bench.cases.read_text("utf-8")):
        if bench.only in case["name"]:
            run = bench.measure(partial(_case, case["model"], case["measure"], case["t"]), partial(_warm_up, 30))
            runs.append(run)
            rows.append((case["name"], duration(run), bench.check(case["name"], run, [case["value"]], 30)))
    table("Reference cases at 30 digits", ("Case", "Time", "Digits"), rows)
    if runs:
        times = [run.seconds if run.answered else float("inf") for run in runs]
        print(f"\n{sum(run.answered for run in runs)} of {len(runs)} answered.", end=" ")
        print(f"Median {clock(statistics.median(times))} (aim 0.2 s), slowest {clock(max(times))} (aim 15 s).")


def _case(lines: list[str], question: str, t: str | None) -> Sequence[object]:
    scope = dict(vars(d))
    exec("\n".join(lines), scope)
    return [scope[question](scope["Q"], *([] if t is None else [t]), digits=30)]


def _answer(build: Callable[..., d.Block], *size: int) -> Sequence[object]:
    return [d.reliability(build(*size), 1)]


def _warm_up(digits: int = 15) -> Sequence[object]:
    a, b, c, e = (d.Component(name, d.Exponential(0.37)) for name in "abce")
    worn = d.cold_spare(*(d.Component(name, d.Weibull(shape=2, scale=3.7)) for name in "vw"))
    return [d.reliability((d.cold_spare(a, b) + c) * (c + e) * worn, 0.7, digits=digits)]


def _memory(run: Run) -> str:
    if run.outcome in ("timed out", "crashed"):
        return ""
    return f"{run.megabytes:.0f} MB" if run.megabytes >= 1 else "under 1 MB"
