"""The linear-time check that a part has one clock, against the rule as stated."""

import random

import pytest

import drbd_dsl as d


def is_allowed(block, parts):
    """Each spare and load-sharing unit is the only way to reach its parts, and has one owner."""
    pending, seen = [block], set()
    while pending:
        term = pending.pop()
        seen.add(term)
        pending += parts[term][1]
    owners = [term for term in seen if parts[term][0] in ("spare", "load")]

    def leaves(term, skip=lambda *_: False):
        below = [leaves(operand, skip) for n, operand in enumerate(parts[term][1]) if not skip(term, n)]
        return set().union(*below) if parts[term][1] else {term}

    return not any(
        leaves(parts[owner][1][n]) & leaves(block, lambda term, m, edge=(owner, n): (term, m) == edge)
        for owner in owners
        for n in ((1,) if parts[owner][0] == "spare" else (0, 1))
    )


BUILD = {"*": d.series, "+": d.parallel, "spare": d.cold_spare, "load": d.load_sharing}


def test_clocks_against_the_rule():
    rng, verdicts = random.Random(0), []
    while len(verdicts) < 1500:
        parts = {part: ("part", []) for part in d.variables("A B C D E F G")}
        for _ in range(rng.randint(2, 6)):
            kind, operands = rng.choice(list(BUILD)), rng.sample([*parts, *list(parts)[-2:] * 2], 2)
            try:
                parts[BUILD[kind](*operands)] = kind, operands
            except d.ModelError:
                continue
        block = list(parts)[-1]
        verdicts.append(is_allowed(block, parts))
        if verdicts[-1]:
            d.components(block)
        else:
            with pytest.raises(d.ModelError):
                d.components(block)
    assert 100 < sum(verdicts) < 1400
