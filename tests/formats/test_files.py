"""Files as people save them, bad files, and limits."""

import codecs
import contextlib
import json
import math
import re
import unicodedata

import pytest
from hypothesis import given, settings, strategies as st

import drbd_dsl as d
from drbd_dsl.formats import limits

CLEAN = """toplevel "System";
"System" or "Pumps" "Vote" "Order";
"Pumps" wsp "Pompe à eau" "Standby";
"Vote" 2of3 "a" "b" "c";
"Order" pand-excl "a" "b";
"Surge" pdep=0.25 "c" "Pompe à eau";
"Pompe à eau" lambda=0.5 phases=2;
"Standby" rate=2 shape=1.5 dorm=0.3;
"a" lambda=1e-3;
"b" mean=1 stddev=0.5;
"c" prob=0.1;
"""


def expected():
    pump = d.Component("Pompe à eau", d.Gamma(shape=2, scale=2))
    standby = d.Component("Standby", d.Weibull(shape=1.5, scale=2))
    a, b, c = map(d.Component, "abc", [d.Exponential(1e-3), d.LogNormal(mu=1, sigma=0.5), d.Bernoulli(0.1)])
    (pump,) = d.trigger(c, pump, probability=0.25, name="Surge")
    return d.warm_spare(pump, standby, dormancy=0.3) * d.k_of_n(2, a, b, c) * (b >> a)


def node(key, name, kind, children=(), **more):
    data = {"id": str(key), "name": name, "type": kind, **more}
    return {"data": data | ({"children": list(map(str, children))} if children else {}), "position": {"x": 0}}


NODES = [
    node(0, "System", "or", [1, 2, 3]),
    node(1, "Pumps", "spare", [5, 6]),
    node(2, "Vote", "vot", [7, 8, 9], voting=2),
    node(3, "Order", "pand", [7, 8], inclusive=False),
    node(4, "Surge", "pdep", [9, 5], probability="0.25"),
    node(5, "Pompe à eau", "be", distribution="erlang", rate="0.5", phases=2),
    node(6, "Standby", "be", distribution="weibull", rate=2, shape="1.5", dorm=0.3),
    node(7, "a", "be_exp", rate=1e-3, transient=False, repair="0"),
    node(8, "b", "be", distribution="lognormal", mean=1, stddev=0.5),
    node(9, "c", "be", distribution="probability", prob="0.1"),
]


def as_json(nodes=NODES, **more):
    """Node number n is on line n + 2."""
    head = json.dumps({"toplevel": "0"} | more)[:-1]
    return head + ', "nodes": [\n' + ",\n".join(json.dumps(node, ensure_ascii=False) for node in nodes) + "]}"


SPELLINGS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", " // x\r"),
    "tabs": re.sub(r'(?<=") | (?=")', "\t", CLEAN),
    "no-break spaces": CLEAN.replace('" "', '"\xa0"'),
    "line comments": "// it's \"odd; toplevel x\n" + CLEAN.replace("\n", " // a lambda=5;\n") + "# end",
    "block comments": '/* "a" or\n"b"; */' + CLEAN.replace(" or ", "/**/or/* // */"),
    "upper case": re.sub(r'("[^"]*")|[a-z]+', lambda match: match[1] or match[0].upper(), CLEAN),
    "unquoted": re.sub(r'"(\w+)"', r"\1", CLEAN),
    "half quoted": CLEAN.replace('"a" lambda', "a lambda"),
    "curly quotes": re.sub(r'"([^"]*)"', r"“\1”", CLEAN),
    "spaced": CLEAN.replace("=", " = ").replace(";", " ;"),
    "joined": CLEAN.replace("\n", ""),
    "split": CLEAN.replace('" ', '"\n\n  ').replace("=", "\n=\n"),
    "reversed": "\n".join(CLEAN.splitlines()[::-1]),
    "empty statements": CLEAN.replace(";", ";;") + "\x1a",
    "other numbers": CLEAN.replace("0.5", ".50").replace("1e-3", "1.0E-03").replace("0.25", "1/4"),
    "idle attributes": CLEAN.replace("1e-3", "1e-3 repair=0 cov=1 res=0 repl=1 interval=4"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "JSON": as_json(),
    "JSON as other editors write it": as_json(parameters={"x": "0.5"})
    .replace('"rate": "0.5"', '"rate": "x", "repairable": false')
    .replace('"0.25"', '"(/ 1 4)"')
    .replace('"be_exp"', '"be", "distribution": "exp", "phases": 1'),
    "JSON in a frame": as_json([*NODES, node(10, "frame", "compound")]),
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings(read, spelling):
    assert read(SPELLINGS[spelling]) == expected()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize(("source", "name"), [(CLEAN, "TREE.DFT"), (as_json(), "TREE.JSON")], ids=["Galileo", "JSON"])
def test_encodings(read, source, name, encoding):
    assert read(source.replace("\n", "\r\n").encode(encoding), name) == expected()


@pytest.mark.parametrize("name", ["ポンプ", "表示 弁", "電源"])
def test_shift_jis(read, name):
    source = f'toplevel "{name}"; // 機能\n"{name}" lambda=1;'
    assert read(source.encode("shift_jis")) == d.Component(name, d.Exponential(1))
    with pytest.raises(d.ParseError, match="was read as Shift-JIS"):
        read(source.removesuffix(";").encode("shift_jis"))


def test_the_content_tells_the_format_and_not_the_name(read):
    assert read(CLEAN, "tree.xml") == read(as_json(), "tree.txt") == expected()


def test_a_quoted_name_may_hold_anything(read):
    names = ["a;b", "x // y", "/* z", "k=1", "toplevel", "#1", "and"]
    quoted = [f'"{name}"' for name in names]
    block = read(f"toplevel T; T or {' '.join(quoted)};" + "".join(f"{name} lambda=1;" for name in quoted))
    assert list(d.components(block)) == names


def test_json_constants_and_parameters(read):
    nodes = [node(0, "T", "and", [1, 2]), node(1, "A", "be", distribution="const", failed=True)]
    source = as_json([*nodes, node(2, "B", "be", rate="(x)/(4)")], parameters=["x"])
    assert float(d.reliability(read(source, parameters={"x": 2}), 1)) == pytest.approx(math.exp(-0.5))


def test_in_json_the_distribution_decides_the_law(read):
    with pytest.warns(d.ModelWarning, match='"A": the key "phases" is ignored'):
        block = read(as_json([node(0, "A", "be", distribution="exponential", rate=2, phases=3, repair="4")]))
    assert block == d.Component("A", d.Exponential(2), repair=d.Repair(mttr=0.25))


def test_an_unknown_json_key_is_not_skipped_in_silence(read):
    with pytest.warns(d.ModelWarning, match='tree.dft:2: "A": the key "dormancy"'):
        read(as_json([node(0, "A", "be", rate=1, dormancy=0)]))


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("G or A Z;", '"Z", an input of "G", is not defined'),
        ("A lambda=2;", '"A" is defined twice, first on line 2'),
        ("G or A H; H and G B;", "a cycle"),
        ("G or G;", "a cycle"),
        ("toplevel B;", "toplevel is given twice, first on line 1"),
        ("G lambda=0,5;", "write a decimal point"),
        ("G pdep=0,5 A B;", "write a decimal point"),
        ("G 3of5 A B C D;", "3of5 but has 4 inputs"),
        ("G vot3 A B;", "from 1 to its 2 inputs"),
        ("G 0of2 A B;", "from 1 to its 2 inputs"),
        ("G pand A A;", "lists an input twice"),
        ("G xor A B;", "unknown gate xor"),
        ("G and;", "needs inputs"),
        ("G fdep A;", "needs a trigger and a dependent"),
        ("G or F; F fdep A B;", '"F" has no output'),
        ("G pdep=1.5 A B;", "from 0 to 1"),
        ("G;", "no gate and no lifetime"),
        ("G lambda=1 repair=-1;", 'the repair rate of "G" is -1'),
        ("G prob=0.1 repair=1;", "repair of a failure at time 0 is not supported"),
        ("G 2insp4 A B;", "inspections and repair units are not supported"),
        ("G lambda=1 cov=0.9;", "imperfect coverage is not supported"),
        ("G lambda=1 res=0.5;", "restoration is not supported"),
        ("G lambda=1 repl=2;", "replication is not supported"),
        ("G lamda=1;", "unknown attribute lamda="),
        ("G lambda=1 lambda=2;", "lambda= twice"),
        ("G lambda=1 prob=0.5;", "lambda= with prob= is not a lifetime"),
        ("G rate=1;", "rate= is not a lifetime"),
        ("G lambda=-1;", "0 or more"),
        ("G prob=2;", "from 0 to 1"),
        ("G lambda=1 phases=2.5;", "whole number"),
        ("G lambda=1 dorm=-1;", "0 or more"),
        ("G wsp A S; S lambda=1 dorm=3;", r"from 0 \(cold\) to 1 \(hot\)"),
        ("G wsp A B; H wsp A B;", 'both start with "A"'),
        ("G lambda=1/0;", "divides by zero"),
        ("G lambda=nan;", '"nan" is not a number or a parameter'),
        ("G lambda=1 000;", "give a number"),
        ("G lambda=(1;", "give a number"),
        ("G lambda=2^0.5;", "only whole powers"),
        ("G lambda=1e999999999;", "beyond"),
        ("G lambda=9^9^9;", "beyond"),
        ("param x; G lambda=x;", 'the parameter "x" has no value'),
        ("G or A B\nH lambda=1;", "is a ; missing"),
        ("G or A\nH and A B;", "is not defined"),
        ("G lambda=1\nH lambda=1;", "is a ; missing|end with ;"),
        ("G lambda=1", "does not end with ;"),
        ('"G or A;', "quotation mark is not closed"),
        ('"" lambda=1;', "a name is empty"),
        ("/* G or A;", r"has no \*/"),
    ],
)
def test_a_bad_statement_gets_file_line_and_cause(read, statement, cause):
    with pytest.raises(d.ParseError, match=rf"tree\.dft:5: .*(?:{cause})"):
        read(f"toplevel A;\r\nA lambda=1; /* two\r\nlines */\r\nB lambda=1 dorm=0; // end\r\n{statement}\r\n")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "1: there is no top level"),
        ("A lambda=1;", "1: there is no top level"),
        ("A lambda=1;\ntoplevel a;", '2: the top level "a" is not defined'),
        ("toplevel My System;", "1: toplevel takes one name"),
        ("toplevel F; F fdep A A; A lambda=1;", '1: the top level "F" has no output'),
        (b"PK\x03\x04\x00\x00", "1: is not a text file"),
        (codecs.BOM_UTF8 + b"toplevel A;\n\xe9", "2: is not valid UTF-8"),
        ("[1]", "1: this is not Storm's JSON"),
        ("[" * 200_000, "1: is nested too deeply"),
        ('{"nodes":\n[,]}', "2: is not valid JSON"),
        ('{"nodes": []}', "1: there is no top level"),
        ('{"nodes": [], "nodes": []}', '1: the key "nodes" is given twice'),
        (as_json(toplevel="77"), '1: the top level, id "77", is not defined'),
        (as_json(NODES[:-1]), '4: the id "9", an input of "Vote", is not defined'),
        (as_json([*NODES, node(9, "e", "be", rate=1)]), '12: the id "9" is defined twice'),
        (as_json([*NODES, node(10, "c", "be", rate=1)]), '12: "c" is defined twice, first on line 11'),
        (as_json([*NODES, node(10, "e", "be", rate=1, repairable=True)]), "12: .* is repairable but has no"),
        (as_json([*NODES, node(10, "e", "be", rate=1, transient=True)]), "12: .* transient faults are not supported"),
        (as_json([*NODES, node(10, "e", "be", distribution="beta")]), '12: .* unknown distribution "beta"'),
        (as_json([*NODES, node(10, "e", "be")]), '12: "rate" of "e" is missing'),
        (as_json([*NODES, node(10, "e", "not", [9])]), '12: "e" has the type "not"'),
    ],
    ids=lambda value: repr(value[-30:]),
)
def test_a_bad_file_gets_file_line_and_cause(read, source, message):
    with pytest.raises(d.ParseError, match=rf"tree\.dft:{message}"):
        read(source)


def test_bad_arguments(read, tmp_path):
    for path in (tmp_path / "absent.dft", tmp_path):
        with pytest.raises(d.ParseError, match=f"{path.name}: can't be read"):
            d.load(path)
    with pytest.raises(TypeError, match="give a string or a Path"):
        d.load(0)
    with pytest.raises(TypeError, match="parameters takes a dictionary"):
        d.load("tree.dft", {"x": 1})
    (tmp_path / "tree.dft").write_text(CLEAN)
    with pytest.raises(d.ModelError, match="only such a model can be in several"):
        d.load(tmp_path / "tree.dft", tmp_path / "tree.dft")
    with pytest.raises(d.ModelError, match='has no parameter "y"; it declares "x"'):
        read("param x; toplevel A; A lambda=x;", parameters={"x": 1, "y": 2})
    with pytest.raises(d.ModelError, match='the parameter "x"'):
        read("param x; toplevel A; A lambda=x;", parameters={"x": "fast"})


def ladder(depth):
    gates = "".join(f"G{n} {'and' if n % 2 else 'or'} G{n + 1} E{n}; E{n} prob=0.5;\n" for n in range(depth))
    return f"toplevel G0;\n{gates}G{depth} prob=0.5;"


def test_depth_up_to_the_limit(read):
    assert len(d.components(read(ladder(limits.MAX_DEPTH)))) == limits.MAX_DEPTH + 1
    with pytest.raises(d.ParseError, match=r':2: "G0" is past the limit of 10,000 gates in depth'):
        read(ladder(limits.MAX_DEPTH + 1))


def test_size_past_the_limits(read):
    with pytest.raises(d.ParseError, match="limit of 16 MB"):
        read(" " * limits.MAX_BYTES + "toplevel A; A lambda=1;")
    with pytest.raises(d.ParseError, match=":100001: the tree is past the limit of 100,000"):
        read("".join(f"E{n} lambda=1;\n" for n in range(limits.MAX_ELEMENTS + 1)))
    with pytest.raises(d.ParseError, match="limit of 4000 characters"):
        read(f"toplevel A; A lambda={'1' * (limits.MAX_EXPRESSION_LENGTH + 1)};")


def test_inputs_and_arithmetic_past_the_limits(read, monkeypatch):
    monkeypatch.setattr("drbd_dsl.formats.tree.MAX_INPUTS", 3)
    with pytest.raises(d.ParseError, match=':2: "G" takes the tree past the limit of 3 inputs'):
        read("toplevel T; T or A G;\nG and B C;")
    with pytest.raises(d.ParseError, match="limit of 1,000,000 steps of arithmetic"):
        read("".join(f"E{n} lambda={n}{'+0*1e9999' * 400};" for n in range(10)))


def test_a_long_run_of_accents_is_left_unsorted(read):
    name = "a" + "\u0301\u0316" * 1000
    assert list(d.components(read(f"toplevel {name}; {name} lambda=1;"))) == [name]


def test_a_knot_of_dependencies_past_the_limit(read):
    rules = "".join(f"F{n} fdep E{n} E{(n + 1) % 2000} E{(n - 1) % 2000}; E{n} lambda=1;" for n in range(2000))
    with pytest.raises(d.UnsupportedError, match=f"limit of {limits.MAX_TRANSLATION_STEPS:,} steps"):
        read(f"toplevel T; T and E0 E5; {rules}")


def test_overlapping_spares_past_the_limit(read):
    gates = "".join(f"G{n} wsp E{n} S{n}; S{n} or B; E{n} lambda=1; X{n} lambda=1;" for n in range(1500))
    with pytest.raises(d.UnsupportedError, match="steps"):
        read(f"toplevel G0; {gates} B or {' '.join(f'X{n}' for n in range(1500))};")


RULES = 'param x; "S" seq "a" "Standby"; "M" mutex "b" "Vote"; "F" fdep "Order" "c"; "G" csp "b" "Standby";\n'
PIECES = [
    *'";=,/*#-^(){}[]:\n\0 é',
    "0",
    "1e400",
    "x",
    "null",
    "and",
    "por",
    "wsp",
    "seq",
    "mutex",
    "fdep",
    "dorm",
    '"a"',
]


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@settings(max_examples=500)
@given(
    source=st.sampled_from([CLEAN, CLEAN + RULES, as_json(parameters=["x"])]),
    encoding=st.sampled_from(["utf-8"] * 4 + ENCODINGS),
    rng=st.randoms(use_true_random=True),
)
def test_a_mangled_file_gives_a_model_or_our_error(read, source, encoding, rng):
    words = re.findall(r'"[^"]*"|[\w.]+|\s+|.', source)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(words))
        alike = [word for word in words if word[:1] == words[at][:1]]
        words[at : at + rng.choice([0, 1, 1, 1, 4])] = [rng.choice(rng.choice([PIECES, words, alike, alike, [""]]))]
    data = bytearray("".join(words).encode(encoding))
    if rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    block = None
    with contextlib.suppress(d.DrbdError):
        block = read(data, parameters={"x": 2} if "x" in words or '"x"' in words[:20] else None)
    if block is not None:  # it must be a sound model, too
        assert d.failure_time(block, dict.fromkeys(d.components(block), 1)) >= 0
