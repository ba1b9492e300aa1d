"""`drbd cuts`."""

import click

import drbd_dsl as d
from drbd_dsl.cli.options import Whole
from drbd_dsl.cli.output import say
from drbd_dsl.cli.rows import Rows, question


@question()
@click.option("--kind", type=click.Choice(["cuts", "paths", "sequences"]), default="cuts", help="Which to find.")
@click.option("--max-size", type=Whole(0), metavar="N", help="1 gives the single points of failure.")
@click.option("--count", is_flag=True, help="Count them by size, without listing them.")
@click.option("--first", type=Whole(1), default=1000, metavar="N", help="List no more than this many.")
def cuts(block: d.Block, kind: str, max_size: int | None, count: bool, first: int) -> Rows:
    """Minimal cut sets, path sets or cut sequences. The smallest come first."""
    sets = d.cut_sets if kind == "cuts" else d.path_sets
    family = d.cut_sequences(block, max_size=max_size) if kind == "sequences" else sets(block, max_size=max_size)
    if count:
        yield from ({"size": size, "count": number} for size, number in sorted(family.count_by_size().items()))
    for listed, member in enumerate(() if count else family):
        if listed == first:
            return say(f"Warning: there are more than these {first:,}; see --first and --count")
        yield {"size": len(member), "parts": member if isinstance(member, tuple) else tuple(sorted(member))}
