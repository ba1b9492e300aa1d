"""`drbd cuts`."""

from collections.abc import Iterable, Sequence
from fractions import Fraction

import click

import drbd_dsl as d
from drbd_dsl.algebra.graph import listed
from drbd_dsl.cli.options import Whole, precision, times_or_inf
from drbd_dsl.cli.output import Row, say
from drbd_dsl.cli.rows import Rows, question
from drbd_dsl.engine import graph_for
from drbd_dsl.measures.cuts.reading import constant_parts


@question(*precision)
@click.option("--kind", type=click.Choice(["cuts", "paths", "sequences"]), default="cuts", help="Which to find.")
@click.option("--max-size", type=Whole(0), metavar="N", help="1 gives the single points of failure.")
@click.option("--count", is_flag=True, help="Count them by size, without listing them.")
@click.option("--first", type=Whole(1), default=1000, metavar="N", help="List no more than this many.")
@click.option("--constants", is_flag=True, help="Read events of probability 0 or 1 as constants, not as parts.")
@times_or_inf(help="List the most probable at this time first, with each one's probability and share.")
def cuts(
    block: d.Block,
    kind: str,
    max_size: int | None,
    count: bool,
    first: int,
    constants: bool,
    times: Sequence[Fraction | float],
    digits: int,
    limits: d.Limits,
) -> Rows:
    """Minimal cut sets, path sets or cut sequences. The smallest come first, or with --time the most probable."""
    if times and (count or kind != "cuts"):
        raise click.UsageError("--time weighs a list of cut sets; leave out --count and --kind, or --time")
    family: d.Family[frozenset[str]] | d.Family[tuple[str, ...]]
    if kind == "sequences":
        family = d.cut_sequences(block, max_size=max_size, constants=constants, limits=limits)
    else:
        sets = d.cut_sets if kind == "cuts" else d.path_sets
        family = sets(block, max_size=max_size, constants=constants, limits=limits)
    if not constants and (names := list(constant_parts(graph_for(block)))):
        say(
            f"Warning: {listed(names)} can't change state, which may hide a single point of failure; "
            "--constants reads such events as constants"
        )
    if count:
        yield from ({"size": size, "count": number} for size, number in sorted(family.count_by_size().items()))
    elif not times:
        yield from _up_to(first, (_member(parts) for parts in family))
    for t in times:
        weighed = family.by_probability(t, digits=digits)
        rows = (
            {"time": t, **_member(cut.parts), "probability": cut.probability, "share": cut.share} for cut in weighed
        )
        yield from _up_to(first, rows)


def _member(parts: frozenset[str] | tuple[str, ...]) -> Row:
    return {"size": len(parts), "parts": parts if isinstance(parts, tuple) else tuple(sorted(parts))}


def _up_to(most: int, rows: Iterable[Row]) -> Rows:
    for taken, row in enumerate(rows):
        if taken == most:
            return say(f"Warning: there are more than these {most:,}; see --first and --count")
        yield row
