"""Compare values, and print Markdown."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

import attrs

from tests.benchmarks.timing import Run, Work, measure


@attrs.frozen
class Bench:
    """The options of one run, and the disagreements found in it."""

    quick: bool
    repeats: int
    seconds: float | None
    trees: Path | None
    cases: Path | None
    only: str
    open_psa: Path | None = None
    problems: list[str] = attrs.Factory(list)

    def measure(self, work: Work, warm_up: Work, seconds: float = 60) -> Run:
        return measure(work, warm_up, seconds=self.seconds or seconds, repeats=self.repeats)

    def check(self, name: str, run: Run, expected: Sequence[object], digits: float) -> str:
        """How many digits are right, as a table's cell. Too few, or a crash, is kept as a problem."""
        if not run.answered:
            if run.outcome in ("raised", "crashed"):
                self.problems.append(f"{name}: {duration(run)}")
            return ""
        found = agreement(run.values, expected)
        if found >= digits - 0.7:  # rounding the last digit may cost a factor of 5
            return f"{found:.1f}"
        self.problems.append(f"{name}: {found:.1f} digits agree, of {digits}")
        return f"**{found:.1f}, disagrees**"


def agreement(values: Sequence[Decimal], expected: Sequence[object]) -> float:
    """The significant digits that agree, at the worst point, up to 40."""
    worst = Decimal("1e-40")
    for value, other in zip(values, (Decimal(str(e)) for e in expected), strict=True):
        if not (value.is_finite() and other.is_finite()):
            return 0
        if value != other:
            worst = max(worst, abs(value - other) / max(abs(value), abs(other)))
    return max(0, -float(worst.log10()))


def duration(run: Run) -> str:
    if run.answered:
        return clock(run.seconds)
    if run.outcome == "timed out":
        return f"over {clock(run.seconds)}"
    return f"{run.outcome}: {run.cause:.100}"


def clock(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def ratio(above: Run, below: Run) -> str:
    return f"{above.seconds / below.seconds:.2f}" if above.answered and below.answered else ""


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is ready, and nothing if there are none."""
    for number, row in enumerate(rows):
        if not number:
            print(f"\n### {title}\n\n{_line(header)}\n{'|---' * len(header)}|")
        print(_line(row), flush=True)


def _line(cells: Sequence[object]) -> str:
    return "| " + " | ".join(" ".join(str(cell).split()).replace("|", r"\|") for cell in cells) + " |"
