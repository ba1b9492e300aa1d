"""Each construct is drawn as an engineer would draw it, and rearranging never changes what a diagram says."""

import math
import random
import warnings
from itertools import product

import pytest

import drbd_dsl as d
from drbd_dsl.pictures.sketch.shapes import ShapeKind
from drbd_dsl.pictures.sketch.sketching import sketch_of
from tests.pictures.reading import boxes, by_label, labels, words

A, B, C, D, S, T, W = (d.Component(name, d.Exponential(1)) for name in "ABCDSTW")


def test_the_papers_form_is_drawn_as_a_spare():
    active, dormant = d.spare_states(S, main=B, dormancy=0.3)
    expected = str(d.diagram(A * d.warm_spare(B, S, dormancy=0.3) * C))
    assert str(d.diagram(A * (active >> B) * (B >> dormant) * C)) == expected
    assert str(d.diagram(A * ((B >> dormant) * (active >> B)) * C)) == expected
    assert "fails only in this order" in words((active >> B) * (A >> dormant))


@pytest.mark.parametrize("spares", [[S], [S, T]])
def test_a_switch_is_in_the_spares_branch_and_the_main_appears_once(spares):
    block = B * d.switched_spare(A, *spares, switch=W, dormancy="0.1") * C
    drawn = by_label(block)
    assert set(drawn) == set(d.components(block))
    assert drawn["B"].y == drawn["A"].y == drawn["C"].y < drawn["S"].y < drawn["W"].y
    assert drawn["W"].x < drawn["S"].x
    assert [name for name, box in drawn.items() if box.is_dashed] == [spare.name for spare in spares]


def test_what_only_resembles_a_switch_is_not_drawn_as_one():
    once = d.cold_spare(A, S)
    two_switches = d.cold_spare(once, T) * d.inclusive_after(A, W) * d.inclusive_after(once, B)
    for block in (once * d.inclusive_after(B, W), once * (A >> W), two_switches):
        assert "switched" not in str(d.diagram(block))


@pytest.mark.parametrize("join", [d.series, d.parallel, lambda *mains: d.k_of_n(3, *mains)])
def test_a_pool_lies_beside_its_mains(join):
    block = W * join(*d.shared_spares([A, B, C, D], [S, T], dormancy="0.2"))
    drawn = by_label(block)
    assert len(drawn) == 7
    assert drawn["S"].y == drawn["T"].y > max(drawn[name].y for name in "ABCD")
    assert words(block).count("S1") == 5
    assert "warm spares, dormancy 0.2" in words(block)


def test_a_main_that_is_not_on_the_wire_is_still_shown():
    first, second, _ = d.shared_spares([A, B, C], [S], dormant=d.Exponential(2))
    assert labels(first * W + second) == ["A", "W", "B", "S", "C"]
    assert "warm spare, waiting under Exponential(2)" in words(first * W + second)


def test_a_common_cause_is_one_block_in_series_with_what_it_fails():
    a, b, c = d.common_cause(A, B, C, beta="0.1", name="fire")
    plain = [d.Component(name) for name in ("A", "B", "C", "fire")]
    assert labels(d.k_of_n(2, a, b, c)) == ["A", "B", "C", "fire"]
    assert [box[2:] for box in boxes(a + D + b + c)] == [
        box[2:] for box in boxes(d.parallel(*plain[:3]) * plain[3] + D)
    ]
    assert labels(d.named("one", a * S) + d.named("two", b * T)) == ["A", "S", "B", "T", "fire"]


def test_a_cause_that_fails_no_whole_group_is_tagged():
    a, b = d.trigger(W, A, B)
    for block in ((a + C) * (b + D), d.k_of_n(2, a, b, C, D)):
        assert sorted(labels(block)) == ["A", "B", "C", "D", "W"]
        assert words(block).count("C1") == 3


def test_a_cause_of_the_mains_stays_clear_of_their_spares():
    block = d.series(*d.shared_spares(d.trigger(W, A, B), [S, T], dormancy=0))
    assert words(block).count("C1") == 3


def test_orders_and_exclusions_show_each_part_once():
    assert str(d.diagram(d.parallel(*d.in_order(A, B, C)))) == str(d.diagram(d.cold_spare(A, B, C)))
    modes = d.series(*d.mutually_exclusive(A, B, C))
    assert labels(modes) == ["A", "B", "C"]
    assert "counts only before A, C" in words(modes)
    assert words(C >> (B >> A)) == ["fails only in this order", "1", "A", "2", "B", "3", "C"]
    assert words(A << B) == ["A", "counts only before", "B"]


def test_the_rules_of_ageing_are_written_out():
    block = d.paced(A + B, d.pace(A, speed=2, start=B), d.pace(B, speed=0, until=C * D))
    assert words(block)[:2] == [
        "ageing of A: at speed 2 once B fails",
        "ageing of B: stopped until a block of C, D fails",
    ]
    assert labels(block) == ["A", "B", "C", "D"]


TREES = {
    "fdep into a pand": ("Top pand A B; F fdep W A B;", "fails only in this order"),
    "fdep into a strict pand": ("Top pand-excl A B; F fdep W A B; G fdep A B;", "fails only in this order"),
    "fdep into a por": ("Top por A B; F fdep W B A; G fdep B A;", "counts only before"),
    "a triggered pool": ("Top 2of3 X Y Z; X wsp A S; Y wsp B S; Z wsp C S; F fdep W A S;", "for the mains marked S1"),
    "two triggered spares": ("Top and X Y; X wsp A S T; Y wsp B S T; F fdep W S T;", "for the mains marked S2"),
    "seq": ("Top and A B C; Q seq A B C;", "cold spares"),
}


@pytest.mark.parametrize("case", TREES)
def test_a_loaded_tree_shows_its_gates_and_not_their_encoding(case, tmp_path):
    gates, expected = TREES[case]
    events = "".join(f"{name} lambda=1 dorm=0.5;" for name in "ABCSTW" if name in gates.replace(";", " ").split())
    (tmp_path / "tree.dft").write_text(f"toplevel Top;{gates}{events}".replace(";", ";\n"))
    with warnings.catch_warnings(action="ignore"):
        block = d.load(tmp_path / "tree.dft")
    drawn = labels(block)
    assert set(drawn) == set(d.components(block))
    assert drawn[0] == "A"
    assert len(drawn) == len(set(drawn)) or "G fdep" in gates  # a trigger that is also an input is repeated
    assert expected in " ".join(words(block))
    assert "instant" not in str(d.diagram(block))


def works(shape, failed):
    """What a reader takes a static diagram to say."""
    alive = [works(member, failed) for member in shape.members]
    needed = {ShapeKind.PARALLEL: 1, ShapeKind.VOTE: shape.needed}.get(shape.form, len(alive))
    return shape.label not in failed if shape.form is ShapeKind.PART else sum(alive) >= needed


@pytest.mark.parametrize("seed", range(60))
def test_moving_causes_keeps_the_structure_function(seed):
    rng = random.Random(seed)
    blocks = [A, B, C, D, S]
    for cause in (T, W)[: rng.randint(1, 2)]:
        rng.shuffle(blocks)
        count = rng.randint(2, 4)
        blocks[:count] = d.trigger(cause, *blocks[:count])
    while len(blocks) > 1:
        rng.shuffle(blocks)
        group = [blocks.pop() for _ in range(min(len(blocks), rng.randint(2, 4)))]
        blocks += group[: rng.random() < 0.1]
        joined = rng.choice([d.series(*group), d.parallel(*group), d.k_of_n(rng.randint(1, len(group)), *group)])
        blocks.append(d.named(f"group {len(blocks)}", joined) if rng.random() < 0.3 else joined)
    root, names = sketch_of(blocks[0]).root, list(d.components(blocks[0]))
    for times in product([0, math.inf], repeat=len(names)):
        lives = dict(zip(names, times))
        assert works(root, {name for name in names if not lives[name]}) == (d.failure_time(blocks[0], lives) > 0)
