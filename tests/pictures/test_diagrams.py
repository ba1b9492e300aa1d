import random
import re
from functools import reduce
from itertools import combinations
from xml.etree import ElementTree

import pytest

import drbd_dsl as d
from tests.models import random_model

A, B, C, X, Y = d.variables("A B C X Y")
SVG = "{http://www.w3.org/2000/svg}"


def parts(count):
    return [d.Component(f"P{n}") for n in range(count)]


def boxes(block, **options):
    """(label, x, y, attributes) for each box, with its position in the whole picture."""
    root = ElementTree.fromstring(str(d.diagram(block, **options)))
    found, pending = [], [(root, 0, 0)]
    while pending:
        group, x, y = pending.pop()
        box = group.find(f"{SVG}rect[@rx='4']")
        if box is not None:
            assert 0 <= x <= int(root.get("width")) - int(box.get("width"))
            assert 0 <= y <= int(root.get("height")) - int(box.get("height"))
            found.append((group.find(f"{SVG}text").text, x, y, box.attrib))
        for child in reversed(group.findall(f"{SVG}g")):
            dx, dy = map(int, re.findall(r"\d+", child.get("transform", "0 0")))
            pending.append((child, x + dx, y + dy))
    return found


def labels(block, **options):
    return [box[0] for box in boxes(block, **options)]


def test_series_runs_left_to_right_and_parallel_is_stacked():
    (_, ax, ay, _), (_, bx, by, _), (_, cx, cy, _) = boxes(A * (B + C))
    assert ax < bx == cx
    assert by < ay < cy


def test_spares_and_repeated_parts_are_marked():
    block = A * d.cold_spare(Y, X) + A * B
    drawn = boxes(block)
    assert [label for label, *_, style in drawn if "stroke-dasharray" in style] == ["X"]
    assert [label for label, *_, style in drawn if style["fill"] != drawn[-1][3]["fill"]] == ["A", "A"]
    assert all(words in str(d.diagram(block)) for words in ("cold spare", "repeated part"))


def test_the_papers_form_is_drawn_as_a_spare():
    active, dormant = d.spare_states(X, main=Y, dormancy=0.3)
    expected = str(d.diagram(A * d.warm_spare(Y, X, dormancy=0.3) * B))
    assert str(d.diagram(A * (active >> Y) * (Y >> dormant) * B)) == expected
    assert str(d.diagram(A * ((Y >> dormant) * (active >> Y)) * B)) == expected
    assert "counts only after" in str(d.diagram((active >> Y) * (A >> dormant)))


def test_the_branches_of_a_vote_stay_apart():
    assert "2 of 3" in str(d.diagram(d.k_of_n(2, A + B, C, X)))
    assert labels(d.k_of_n(2, *(a + b for a, b in zip(parts(40)[:20], parts(40)[20:]))), longest_run=3) == [
        *("P0", "P20", "18 more", "P19", "P39")
    ]


def test_long_runs_fold_but_keep_what_is_notable():
    many = parts(30)
    assert labels(d.parallel(*many)) == ["P0", "P1", "27 more", "P29"]
    assert labels(d.series(*many[:10], A + B, *many[10:])) == ["P0", "P1", "8 more", "A", "B", "19 more", "P29"]
    assert labels(d.series(*many), longest_run=30) == [part.name for part in many]
    assert labels(d.series(*parts(20_000))) == ["P0", "P1", "19,997 more", "P19999"]


@pytest.mark.parametrize(
    "grow", [lambda a: a * a, lambda a: (a + X) * (Y + a), lambda a: (a + X) * Y, lambda a: d.k_of_n(2, *[a] * 9) >> X]
)
def test_deep_and_shared_terms_give_bounded_pictures(grow):
    block = reduce(lambda a, _: grow(a), range(2000), A)
    assert len(boxes(block)) <= 400
    assert "folded" in str(d.diagram(block))


@pytest.mark.parametrize("seed", range(40))
def test_boxes_never_overlap(seed):
    block = random_model(random.Random(seed), steps=5)
    drawn = boxes(block)
    assert {box[0] for box in drawn} & set(d.components(block))
    for (_, ax, ay, a), (_, bx, by, b) in combinations(drawn, 2):
        assert ax + int(a["width"]) < bx or bx + int(b["width"]) < ax or abs(ay - by) > int(a["height"])


def test_a_name_stays_text():
    assert labels(d.Component('<script>&"é') * d.Component("a\0\ud800")) == ['<script>&"é', "a\ufffd\ufffd"]
    assert labels(d.Component("pump " * 1000 + "7"))[0].endswith("pump 7")


def test_showing_and_saving(tmp_path):
    picture = d.diagram(d.Component("é", d.Exponential(2)))
    picture.save(tmp_path / "a.SVG")
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == picture._repr_svg_() == str(picture)
    assert "é: Exponential(2)" in str(picture)
    with pytest.raises(d.ModelError, match="overwrite=True"):
        d.diagram(A).save(tmp_path / "a.SVG")
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == str(picture)
    d.diagram(A).save(tmp_path / "a.SVG", overwrite=True)
    assert (tmp_path / "a.SVG").read_text("utf-8").strip() == str(d.diagram(A))
    with pytest.raises(d.UnsupportedError, match="only as SVG"):
        picture.save(tmp_path / "a.png")
    with pytest.raises(d.ModelError, match="unpack"):
        d.diagram([A, B])
