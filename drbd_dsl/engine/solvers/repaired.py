"""A repaired part that is independent of all others, at a time or in the long run. `repair/` has its mathematics.

The chance that a static structure is down is the same sum of products as its unreliability, with each part's
unavailability in place of its CDF. The density of that sum, Σ Birnbaum importance × the part's failure frequency, is
the system's frequency.
"""

from drbd_dsl.engine.compile.modules import RepairedPart
from drbd_dsl.engine.queries import AtATime, InTheLongRun
from drbd_dsl.errors import DrbdError
from drbd_dsl.repair.choice import in_the_long_run, over_time
from drbd_dsl.repair.policy import Policy


def policy_for(part: RepairedPart, query: AtATime | InTheLongRun) -> Policy:
    """The solver of the part. Any tables are built now, and an error in that names the part."""
    try:
        if isinstance(query, AtATime):
            return over_time(part.law, part.repair, query.horizon, query.refinement)
        return in_the_long_run(part.law, part.repair, query.mean_life, query.refinement)
    except DrbdError as error:
        error.args = (f'"{part.name}": {error}',)
        raise
