"""Parts that stand for a share of a probability at each time, as in an Open-PSA common-cause group."""

from collections.abc import Iterable

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.terms import ShareName
from drbd_dsl.errors import warn


def warn_of_shares(names: Iterable[str]) -> None:
    """For a question about the length of a life, of which the file that defined these parts says nothing."""
    if shares := [name for name in names if isinstance(name, ShareName)]:
        warn(
            f"{listed(shares)} are shares of a common-cause group, for which Open-PSA defines only the probability of "
            "being down at a time; a mean life, a quantile or a first failure under repair rests on our reading, and "
            "may be far too long or infinite; for those, split the hazard with common_cause"
        )
