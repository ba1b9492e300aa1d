"""A voted group of a safety function, from the figures that a data sheet and IEC 61508 give for one channel."""

from collections.abc import Sequence
from fractions import Fraction

from drbd_dsl.algebra.dependencies import common_cause
from drbd_dsl.algebra.structures import k_of_n, series
from drbd_dsl.algebra.subsystems import checked_name, named
from drbd_dsl.algebra.terms import Block, Component
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.maintenance import Maintenance, ProofTest, Repair
from drbd_dsl.numerics.exact import Number, non_negative, positive, proportion, text, whole

_MOST_CHANNELS = 1000
"""Far past any real vote."""


def safety_group(
    name: str,
    k: int,
    n: int,
    *,
    rate: Number,
    interval: Number,
    diagnostic_coverage: Number = 0,
    mttr: Number = 0,
    beta: Number = 0,
    beta_detected: Number = 0,
    test_coverage: Number = 1,
    full_interval: Number | None = None,
    staggered: bool = False,
) -> Block:
    """A `k`-out-of-`n` group of like channels. `mean_unavailability` gives its PFDavg.

    `mean_failure_frequency` with `hidden_only=True` gives its PFH. Each channel is a series of up to three parts,
    such as "name/channel 1 undetected": its failures that diagnostics have "detected", those "undetected" until a
    proof test, and those "missed" by that too. Each kind has its common cause, such as "name/common undetected".

    Args:
        name: What to call the group. Its parts are named after it.
        k: How many channels must work: 1 for 1oo2.
        n: How many there are.
        rate: The rate of dangerous failures of one channel, λD, detected or not.
        interval: The time between proof tests.
        diagnostic_coverage: The share of those failures that shows at once.
        mttr: The mean time to repair a failure once it is known. With 0, detected failures are left out.
        beta: The share of the undetected rate that fails all channels at once. Annex B of IEC 61508-6 leaves it out
            where `k` is `n`, which gives a little more than this does.
        beta_detected: The same for the detected rate.
        test_coverage: The share of the undetected failures that a proof test finds.
        full_interval: The time between the full tests or overhauls that find the rest. Without it they stay for good.
        staggered: Whether the tests are spread evenly: those of channel i, full ones too, are then earlier by
            `interval * (n - i) / n`. Each test mends only its own channel.

    Returns:
        The group, as a sub-system of that name.

    Raises:
        ModelError: If a number is out of range, or `full_interval` is below `interval`.

    Example:
        >>> sheet = dict(rate="5e-7", diagnostic_coverage="0.9", mttr=8, beta="0.02", beta_detected="0.01")
        >>> mean_unavailability(safety_group("sensors", 2, 3, interval=8760, **sheet), 87600, digits=2)
        4.6e-6
    """
    of = f'of "{checked_name(name, "safety_group")}"'
    count = whole(n, f"n {of}", 1, _MOST_CHANNELS)
    needed = whole(k, f"k {of}", 1, count)
    dangerous, repair_time = non_negative(rate, f"rate {of}"), non_negative(mttr, f"mttr {of}")
    diagnosed = proportion(diagnostic_coverage, f"diagnostic_coverage {of}")
    tested = proportion(test_coverage, f"test_coverage {of}")
    detected = dangerous * diagnosed
    found = (dangerous - detected) * tested
    common, common_detected = proportion(beta, f"beta {of}"), proportion(beta_detected, f"beta_detected {of}")
    period = positive(interval, f"interval {of}")
    full_period = None if full_interval is None else positive(full_interval, f"full_interval {of}")
    if full_period is not None and full_period < period:
        raise ModelError(f"full_interval {of} is {text(full_period)}; give at least its interval, {text(period)}")
    if isinstance(staggered, str) or staggered not in (True, False):
        raise KindError(f"staggered {of} is {staggered!r:.60}; give True or False")

    def tests(every: Fraction) -> list[ProofTest]:
        leads = (period * Fraction(count - channel, count) if staggered else 0 for channel in range(1, count + 1))
        return [ProofTest(interval=every, first=every - lead, mttr=repair_time) for lead in leads]

    modes = [_mode(name, "undetected", found, common, tests(period))]
    if 1 not in (diagnosed, tested) and (missed := dangerous - detected - found):  # a parameter times 0 is true
        modes.append(_mode(name, "missed", missed, common, tests(full_period) if full_period else [None] * count))
    if diagnosed and detected and repair_time:
        modes.append(_mode(name, "detected", detected, common_detected, [Repair(mttr=repair_time)] * count))
    channels = [series(*parts) for parts in zip(*modes)]
    return named(name, k_of_n(needed, *channels) if count > 1 else channels[0])


def _mode(
    group: str, kind: str, rate: Fraction, beta: Fraction, repairs: Sequence[Maintenance | None]
) -> Sequence[Block]:
    """One kind of failure, as a block for each channel."""
    parts = [
        Component(f"{group}/channel {number} {kind}", Exponential(rate), repair=repair)
        for number, repair in enumerate(repairs, 1)
    ]
    return common_cause(*parts, beta=beta, name=f"{group}/common {kind}") if beta and len(parts) > 1 else parts
