"""Generated Python builds the term that it was written from."""

import ast
import random
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import pytest

import drbd_dsl as d
from drbd_dsl.formats.python_source import python_source
from tests.models import any_law, random_model

A, B, C = (d.Component(name, d.Exponential(1)) for name in "ABC")
AWKWARD = ["Q", "class", "series", "Block", "a b", "a_b", "a-b", "1st", "__debug__", "_", "ﬁ", "fi", "é", "́", "block"]
AWKWARD += ['"', "'\"", "\\", "x\ny", "Weibull(", "n" * 200, "n" * 201, "None", "\ud800"]


def rebuilt(source):
    scope = {}
    exec(source.encode(), scope)
    return scope["Q"]


def awkward():
    return d.parallel(*(d.Component(name, d.Gamma(shape=2, scale="1/3")) for name in AWKWARD))


def test_a_small_model_reads_as_a_person_would_write_it():
    left, right = d.shared_spares([A, B], [C], dormancy="0.5")
    assert python_source(d.named("left side", left) + d.named("right side", right)).splitlines()[2:] == [
        "from drbd_dsl import Block, Component, Exponential, named, shared_spares",
        "",
        *(f'{name} = Component("{name}", Exponential(1))' for name in "ABC"),
        "",
        'pool = shared_spares([A, B], [C], dormancy="0.5")',
        'left_side = named("left side", pool[0])',
        'right_side = named("right side", pool[1])',
        "",
        "Q: Block = left_side + right_side",
    ]


def test_random_models_come_back():
    for seed in range(300):
        block = random_model(random.Random(seed), any_law, steps=8)
        assert rebuilt(python_source(block)) == block


@pytest.mark.parametrize("block", [A, d.NEVER, d.Component("X"), awkward()], ids=["part", "never", "variable", "names"])
def test_edge_cases_come_back(block):
    assert rebuilt(python_source(d.named("Q", block))) == block


def test_long_deep_and_shared_models_stay_small_and_shallow():
    deep = shared = A
    for level in range(2000):
        deep, shared = (deep >> B if level % 2 else C + deep), shared * (shared + B)
    for block in (deep, shared, d.series(*(d.Component(f"P{n}", d.Fixed(n)) for n in range(5000)))):
        source = python_source(block)
        assert rebuilt(source) == block
        assert len(source) < 300_000
        assert max(map(len, source.splitlines())) <= 120


def test_repair_ageing_and_waiting_laws_come_back():
    tested = d.Component("T", d.Aged(law=d.Weibull(shape=2, scale=3), age=1), repair=d.ProofTest(interval=2, mttr=1))
    block = tested * d.Component("R", repair=d.Repair(mttr=8)) * d.warm_spare(A, B, dormant=d.Uniform(low=0, high=9))
    assert rebuilt(python_source(block)) == block


def test_a_network_is_written_as_one_and_long_lines_break_outside_names():
    nodes = [f"node ({number},  of a long line" for number in range(12)]
    links = [(u, v, d.Component(f"{u} link", d.Exponential(1))) for u, v in pairwise(nodes)]
    block = d.named("two  words", d.network(links, terminals=[nodes[0], nodes[-1]], nodes={nodes[3]: A + B}))
    source = python_source(block)
    assert "network([(" in source
    assert d.subsystems(rebuilt(source)) == {"two  words": block}


def test_nodes_that_are_objects_are_written_as_their_text():
    def line(start, end):
        return d.network([(start, end, A)], terminals=[start, end])

    assert rebuilt(python_source(line(Fraction(1, 2), Path("out")))) == line("1/2", "out")
    assert rebuilt(python_source(line(Path("out"), "out"))) == line(0, 1)


def test_names_stay_text():
    name = '"); raise SystemExit("'
    tree = ast.parse(python_source(d.Component(name) * A))
    assert not any(isinstance(node, ast.Raise) for node in ast.walk(tree))
    assert name in [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]


def test_code_is_refused():
    class Own(d.Weibull):
        pass

    with pytest.raises(d.UnsupportedError, match='of "X" is not built in'):
        python_source(d.Component("X", d.ScaledHazard(law=Own(shape=1, scale=1), factor=2)))
    with pytest.raises(d.UnsupportedError, match='active= of "A"'):
        python_source(d.spare_states(A, main=B, dormant=d.Fixed(1), active=d.Exponential)[0])


def test_mypy_accepts_it(tmp_path):
    blocks = [awkward(), *(random_model(random.Random(seed), any_law, steps=8) for seed in range(40))]
    for index, block in enumerate(blocks):
        (tmp_path / f"model{index}.py").write_text(python_source(block), "utf-8")
    command = [sys.executable, "-m", "mypy", "--strict", "--follow-imports=silent", tmp_path]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert "no issues found in 41 source files" in result.stdout, result.stdout
