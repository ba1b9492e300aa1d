import random
import re
import shutil
import subprocess
from fractions import Fraction
from functools import reduce
from itertools import accumulate

import pytest

import drbd_dsl as d
from tests.models import any_law, expand, random_model

X, Y, Z = d.variables("X Y Z")
Xa, Xd = d.spare_states(X, main=Y, dormancy="0.3")


def evaluate(source, **names):
    return eval(source, vars(d) | names)


@pytest.mark.parametrize(
    "source",
    [
        "X * Y + Z",
        "X * (Y + Z)",
        "X * (Y * Z)",
        "(X >> Y) * Z",
        "X >> (Y * Z)",
        "(X >> Y) >> Z",
        "(X @ Y) * Z",
        "(X * Y) @ Z",
        "inclusive_after(X + Y, ALWAYS) << NEVER",
        "k_of_n(2, X, Y, Z)",
        'warm_spare(X, Y, Z, dormancy="1/3")',
        "cold_spare(X, Y)",
        'shared_spares([X, Y], [Z], dormancy="0.5")[1]',
        "spare_states(X, main=Y, dormant=Exponential(2))[0]",
        "load_sharing(X, Y, k=1, exponent=2)",
        "paced(X + Y, pace(X, speed=2, start=Y))",
    ],
)
def test_terms_print_as_typed(source):
    assert str(evaluate(source, X=X, Y=Y, Z=Z)) == source


@pytest.mark.parametrize("seed", range(100))
def test_random_models_read_back(seed):
    block = random_model(random.Random(seed), any_law, steps=3 + seed % 20)
    assert evaluate(repr(block)) == block
    assert evaluate(str(block), **d.components(block)) == block
    written = re.sub(r"\\[{}]", "", d.latex(block))
    assert written.count("{") == written.count("}")


@pytest.mark.parametrize("seed", range(20))
def test_unfolded_models_print_as_the_same_meaning(seed):
    rng = random.Random(seed)
    block = random_model(rng, kinds=["spare", "states", "load"], steps=2)
    times = {name: rng.randint(0, 3) for name in d.components(block)}
    assert d.failure_time(evaluate(repr(expand(block))), times) == d.failure_time(block, times)


@pytest.mark.parametrize(
    "name", ["pump 1", 'a "b"', "it's", "'\"\\", "two\nlines", "class", "NEVER", "é", "ﬁ", "series", "Component"]
)
def test_any_name_reads_back(name):
    part = d.Component(name)
    block = d.series(part, d.Component("a b"), *[X] * 12)
    assert evaluate(repr(block)) == block
    assert evaluate(str(block), X=X, é=part) == block


def test_shared_subterms_are_named_and_read_back():
    t1 = d.Component("t1")
    diamonds = reduce(lambda a, _: (a + t1) * (Y + a), range(30), X)
    squares = reduce(lambda a, _: a * a, range(40), X)
    prefixes = d.parallel(*accumulate([X, Y, Z] * 300, lambda a, b: a * b))
    for block in (diamonds, squares, prefixes):
        assert len(str(block)) < 30_000
        assert evaluate(str(block), X=X, Y=Y, Z=Z, t1=t1) == block


def test_a_long_chain_reads_back():
    block = d.series(*(d.Component(f"P{n}", d.Exponential(Fraction(n, 7))) for n in range(3000)))
    assert evaluate(repr(block)) == block


def test_latex_follows_the_paper():
    assert d.latex((Xa >> Y) * (Y >> Xd)) == r"({X}_{a} \rhd Y) \cdot (Y \rhd {X}_{d})"
    assert (X @ Y + d.inclusive_after(X, Z))._repr_latex_() == r"$(X \mathbin{\Delta} Y) + (X \unrhd Z)$"


def test_a_name_stays_text_in_latex():
    assert d.latex(d.Component(r"$\x{_%<")) == r"\mathrm{\${\backslash}x\{\_\%{<}}"


def test_any_letter_and_small_number_is_set_properly():
    assert d.latex(d.Component("Kühler α泵")) == r"\mathrm{K\text{ü}hler\ {\alpha}\text{[U+6CF5]}}"
    assert d.Component("泵")._repr_latex_() == r"$\mathrm{\text{泵}}$"
    assert d.latex(d.warm_spare(X, Y, dormancy="2.5e-7")) == r"\mathrm{WSP}_{{2.5 \times 10^{-7}}}(X; Y)"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_pdflatex_sets_every_name_and_construct(tmp_path):
    names = ["".join(map(chr, range(start, start + 32))) for start in range(0, 0x480, 32)]
    blocks = [d.named(name, d.Component(name)) for name in [*names, "泵😀", "u\u0308"]]
    blocks += [random_model(random.Random(seed), any_law, steps=6) for seed in range(20)]
    blocks += [d.network([("é", 1, X)], terminals=["é", 1]), d.load_sharing(X, Y, exponent="1e-7")]
    body = "\n\n".join(f"${d.latex(block)}$" for block in blocks)
    page = rf"\documentclass{{article}}\usepackage{{amsmath,amssymb}}\begin{{document}}{body}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    run = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], cwd=tmp_path, capture_output=True, input=b"")
    assert run.returncode == 0, run.stdout[-500:]
