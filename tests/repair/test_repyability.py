"""Random repaired models against RePyability's `RepairableRBD`. It comes with the extra `bench`."""

import random

import pytest

from tests.benchmarks.repair import AT_A_TIME, DOWN_TIME, LONG_RUN, Part


@pytest.mark.parametrize("seed", range(8))
def test_random_stages(seed):
    pytest.importorskip("repyability")
    rng = random.Random(seed)
    stages = [
        [Part(f"{stage}-{n}", rng.randint(500, 9000), rng.choice([1, 1, 1.5, 2.5])) for n in range(rng.randint(1, 3))]
        for stage in range(rng.randint(1, 3))
    ]
    for question, tolerance in [(LONG_RUN, 1e-7), (DOWN_TIME, 1e-7), (AT_A_TIME, 1e-3)]:
        assert float(question.ours(stages)[0]) == pytest.approx(question.theirs(stages)[0], rel=tolerance)
