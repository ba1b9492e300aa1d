import random
from functools import reduce
from itertools import combinations

import pytest

import drbd_dsl as d
from tests.models import random_model
from tests.pictures.reading import boxes, by_label, labels, words

A, B, C, X, Y = d.variables("A B C X Y")


def parts(count):
    return [d.Component(f"P{n}") for n in range(count)]


def test_series_runs_left_to_right_and_parallel_is_stacked():
    a, b, c = boxes(A * (B + C))
    assert a.x < b.x == c.x
    assert b.y < a.y < c.y


def test_spares_and_repeated_parts_are_marked():
    block = A * d.cold_spare(Y, X) + A * B
    assert [box.lines for box in boxes(block) if box.is_dashed] == [["X"]]
    assert [box.lines for box in boxes(block) if box.is_amber] == [["A"], ["A"]]
    assert all(said in str(d.diagram(block)) for said in ("cold spare", "repeated part"))


def test_the_branches_of_a_vote_stay_apart():
    assert "2 of 3" in words(d.k_of_n(2, A + B, C, X))
    pairs = (a + b for a, b in zip(parts(40)[:20], parts(40)[20:]))
    assert labels(d.k_of_n(2, *pairs), longest_run=3) == ["P0", "P20", "18 more", "P19", "P39"]


def test_a_long_series_goes_on_in_the_next_line():
    drawn = boxes(d.series(*parts(12)))
    assert [box.lines for box in drawn] == [[f"P{n}"] for n in range(12)]
    assert sorted(drawn, key=lambda box: (box.y, box.x)) == drawn
    assert len({box.y for box in drawn}) == 2
    assert len({box.y for box in boxes(d.series(*parts(12)), longest_run=12)}) == 1


def test_very_long_runs_fold_but_keep_what_is_notable():
    many = parts(50)
    assert labels(d.parallel(*many), longest_run=4) == ["P0", "P1", "47 more", "P49"]
    with_pair = d.series(*many[:10], A + B, *many[10:])
    assert labels(with_pair, longest_run=4) == ["P0", "9 more", "A", "B", "39 more", "P49"]
    assert labels(d.parallel(*many), longest_run=10) == [part.name for part in many]
    assert labels(d.series(*parts(5000)))[-3:] == ["P5", "4,993 more", "P4999"]


@pytest.mark.parametrize(
    "grow",
    [
        lambda a, n: a * a,
        lambda a, n: (a + X) * (Y + a),
        lambda a, n: (a + X) * Y,
        lambda a, n: d.k_of_n(2, *[a] * 9) >> X,
        lambda a, n: d.named(f"level {n}", a * d.Component(f"P{n}") * X),
        lambda a, n: X << (a * Y),
    ],
)
def test_deep_and_shared_terms_give_bounded_pictures(grow):
    block = reduce(grow, range(1200), A)
    assert len(drawn := boxes(block)) <= 400
    assert any(box.tooltip is None for box in drawn)  # a folded one


@pytest.mark.parametrize("seed", range(60))
def test_every_part_is_shown_and_boxes_never_overlap(seed):
    block = random_model(random.Random(seed), steps=5)
    drawn = boxes(block)
    names = [box.lines[0] for box in drawn]
    assert set(names) == set(d.components(block))
    assert {name for name in names if names.count(name) > 1} == {box.lines[0] for box in drawn if box.is_amber}
    assert not any(a.overlaps(b) for a, b in combinations(drawn, 2))


def test_subsystems_are_framed_and_their_parts_drop_the_prefix():
    plant = d.named("plant", d.k_of_n(2, *d.copies(3, "train", A * d.named("valves", B + C))))
    assert words(plant)[:6] == ["plant", "train 1", "A", "valves", "B", "C"]
    assert [box.tooltip for box in boxes(plant)][-2:] == ["train 3/B", "train 3/C"]
    assert words(d.parallel(*d.copies(2, "fan", A))) == ["fan 1/A", "fan 2/A"]


def test_laws_and_repair_are_shown_on_request():
    pump = d.Component("pump", d.Weibull(shape="2.5", scale=800), repair=d.Repair(mttr=8))
    assert words(pump) == ["pump"]
    assert words(pump, laws=True) == ["pump", "Weibull(shape=2.5, scale=800)", "Repair(mttr=8)"]
    with pytest.raises(d.ModelError, match="True or False"):
        d.diagram(pump, laws="no")


def test_a_long_name_is_wrapped_and_not_clipped():
    name = "emergency diesel generator fuel oil transfer pump 12"
    (box,) = boxes(d.Component(name))
    assert box.lines == ["emergency diesel", "generator fuel oil", "transfer pump 12"]
    assert "".join(boxes(d.Component("x" * 70))[0].lines) == "x" * 70
    assert boxes(d.Component("pump " * 1000 + "7"))[0].lines[-1].endswith("pump 7")


def test_a_name_stays_text():
    assert labels(d.Component('<script>&"é') * d.Component("a\0\ud800")) == ['<script>&"é', "a\ufffd\ufffd"]
    assert "</g>" in words(d.named("</g>", A * B))
    assert by_label(d.Component("a", d.Exponential(2)))["a"].tooltip == "a: Exponential(2)"


def test_showing_and_saving(tmp_path):
    picture = d.diagram(d.Component("é", d.Exponential(2)))
    picture.save(tmp_path / "a.SVG")
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == picture._repr_svg_() == str(picture)
    with pytest.raises(d.ModelError, match="overwrite=True"):
        d.diagram(A).save(tmp_path / "a.SVG")
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == str(picture)
    d.diagram(A).save(tmp_path / "a.SVG", overwrite=True)
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == str(d.diagram(A))
    with pytest.raises(d.UnsupportedError, match="only as SVG"):
        picture.save(tmp_path / "a.png")
    with pytest.raises(d.ModelError, match="unpack"):
        d.diagram([A, B])


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("SwitchStuckInIntermediatePosition", ["SwitchStuckIn", "IntermediatePosition"]),
        ("ValidityMonitorFailure", ["ValidityMonitorFailure"]),
        ("EFW-MOV-1234A-FAILS-TO-OPEN", ["EFW-MOV-1234A-FAILS-", "TO-OPEN"]),
    ],
)
def test_a_name_without_spaces_breaks_between_its_words(name, lines):
    assert boxes(d.Component(name))[0].lines == lines
