"""Names and roles, several files, encodings, bad files and limits."""

import contextlib
import re

import pytest
from hypothesis import given, settings, strategies as st

import drbd_dsl as d
from drbd_dsl.formats import limits
from tests.formats.open_psa.markup import TIME, event, gate, group, model, parameter, tag, use

A, B = d.Component("a", d.Bernoulli(0.1)), d.Component("b", d.Bernoulli(0.2))
EVENTS = [event("a", 0.1), event("b", 0.2)]
TREE = model(gate("Top", tag("and", "a", "b")))
DATA = tag("opsa-mef", tag("model-data", *EVENTS))


def test_a_private_name_is_seen_from_its_own_container_and_by_its_path(read):
    def train(name, chance):
        return tag("define-component", gate("down", "pump"), event("pump", chance), name=name, role="private")

    source = model(gate("Top", tag("and", "Left.down", "FT.Right.down", "pump")), train("Left", 0.1))
    source = source.replace("</define-fault-tree>", train("Right", 0.2) + event("pump", 0.3) + "</define-fault-tree>")
    chances = {name: float(part.lifetime.p) for name, part in d.components(read(source)).items()}
    assert chances == {"FT.Left.pump": 0.1, "FT.Right.pump": 0.2, "pump": 0.3}
    assert list(d.components(read(source, top="FT.Right.down"))) == ["FT.Right.pump"]
    with pytest.raises(d.ModelError, match=r'goes by its full path, as "FT\.Left\.down", "FT\.Right'):
        read(source, top="down")


def test_several_top_gates_are_listed(read):
    source = model(gate("One", "a"), gate("Two", "Inner"), gate("Inner", "b"), *EVENTS)
    with pytest.raises(d.ModelError, match='has 2 top gates, "One", "Two"; choose one by top='):
        read(source)
    assert [read(source, top=name) for name in ("One", "Inner")] == [A, B]
    with pytest.raises(d.ModelError, match='has no gate "one"; its top gates are "One", "Two"'):
        read(source, top="one")


def test_a_model_in_several_files(tmp_path):
    tree, data = tmp_path / "tree.xml", tmp_path / "data.xml"
    tree.write_text(TREE)
    data.write_text(DATA)
    assert d.load(tree, data) == d.load(data, tree, data) == A + B
    with pytest.raises(d.ParseError, match=r'tree\.xml:2: the event "a", which "Top" uses, is not defined'):
        d.load(tree)


def including(name):
    return model(gate("Top", tag("and", "a", "b")), beside=tag("include", file=name))


def test_an_include_is_followed_only_within_the_models_folder(read, tmp_path):
    (tmp_path / "model" / "data").mkdir(parents=True)
    for path in ("model/data/events.xml", "outside.xml"):
        (tmp_path / path).write_text(DATA)
    (tmp_path / "model" / "link.xml").symlink_to(tmp_path / "outside.xml")
    assert read(including("data/events.xml"), "model/main.xml") == A + B
    for name in ("../outside.xml", "link.xml", tmp_path / "outside.xml", (tmp_path / "outside.xml").as_uri()):
        with pytest.raises(d.ParseError, match=r"main\.xml:3: .* is not a relative path within the model's folder"):
            read(including(name), "model/main.xml")
    for name, cause in [("main.xml", "a cycle"), ("absent.xml", "doesn't exist"), ("data", "no ordinary file")]:
        with pytest.raises(d.ParseError, match=cause):
            read(including(name), "model/main.xml")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Kühler") for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        *((encoding, "Kühler") for encoding in ("iso-8859-1", "windows-1252", "cp037")),
        *((encoding, "ポンプ表") for encoding in ("shift_jis", "euc-jp", "iso-2022-jp", "gb18030")),
        ("koi8-r", "насос"),
    ],
)
def test_encodings(read, encoding, name):
    declaration = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>\n<!DOCTYPE opsa-mef>\n'
    source = (declaration + model(gate("Top", name), event(name, 0.1))).replace("\n", "\r\n")
    assert read(source.encode(encoding)) == d.Component(name, d.Bernoulli(0.1))


def test_namespaces_labels_and_comments_change_nothing(read):
    notes = "<label>Both <!-- of --> them</label>" + tag("attributes", tag("attribute", name="zone", value="3"))
    source = model(tag("define-gate", notes, tag("and", "a", "b"), name="Top"), *EVENTS)
    assert read(source.replace("<opsa-mef>", '<opsa-mef xmlns="urn:example">')) == A + B


def test_entities_are_not_expanded(read, tmp_path):
    (tmp_path / "chance.txt").write_text("0.5")
    for declaration in ('"0.5"', 'SYSTEM "chance.txt"'):
        source = f"\n<!DOCTYPE opsa-mef [<!ENTITY p {declaration}>]>" + model(gate("Top", "a"), event("a", "&p;"))
        with pytest.raises(d.ParseError, match=":2: its DOCTYPE declares entities"):
            read(source)


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        (gate("G", "z"), 'the event "z", which "G" uses, is not defined'),
        (gate("G", tag("gate", name="a")), "is defined as a basic event"),
        (gate("G", tag("or", "a", "G")), "a cycle"),
        (gate("a", "b"), r'"a" is defined twice, first at .*model\.xml:3'),
        (gate("G", tag("vote", "a", "b")), '<vote> in "G" is no event'),
        (gate("G", tag("not", "a", "b")), "<not> has 2 arguments, but takes no more than 1"),
        (gate("G", tag("and")), "<and> has 0 arguments"),
        (gate("G", tag("atleast", "a", "b")), "needs the attribute min="),
        (gate("G", tag("atleast", "a", "b", min=3)), "from 0 to its 2 inputs"),
        (gate("G", tag("atleast", "a", "a", "b", min=2)), "lists an input twice"),
        (gate("G", "a", role="secret"), "give public or private"),
        (gate("G", "a", colour="red"), "unknown attribute colour"),
        (tag("define-gate", "a", "b", name="G"), "more than one formula"),
        (tag("define-gate", name="G"), "has no formula"),
        (tag("define-gates", name="G"), "is no definition"),
        (gate("", "a"), "a name is empty"),
        (event("x", 1.5), "the probability is 1.5"),
        (event("x", tag("float", value="0,5")), "a finite number with a decimal point"),
        ('<define-basic-event name="x">0.5</define-basic-event>', "the text '0.5' means nothing here"),
        (event("x", tag("exponential", -1, TIME)), "the rate of <exponential> is -1"),
        (event("x", tag("periodic-test", 1, 0, 1, TIME)), 'for "x", the interval of <periodic-test> is 0'),
        (event("x", tag("GLM", 0, 1, -1, TIME)), 'for "x", the repair rate of <GLM> is -1'),
        (event("x", tag("div", 1, 0)), "divides by zero"),
        (event("x", tag("log", 0)), "has no finite value"),
        (event("x", use("p")), 'the parameter "p", which "x" uses, is not defined'),
        (parameter("p", tag("neg", use("p"))), "a cycle"),
        (group("gamma", "xy", 0.1, {2: 0.1}), "the model 'gamma' is unknown"),
        (group("beta-factor", "xa", 0.1, {2: 0.1}), "a common-cause group defines its members"),
        (group("phi-factor", "xy", 0.1, {1: 0.5, 2: 0.1}), "add up to 0.6"),
        (group("MGL", "xyz", 0.1, {3: 0.1}), "the factor of level 2 is missing"),
        ("<define-gate name=G>", "is not valid XML at column 19"),
    ],
    ids=lambda value: "" if value.startswith("<define") else value,
)
def test_a_bad_definition_gets_file_line_and_cause(read, definition, cause):
    with pytest.raises(d.ParseError, match=rf"model\.xml:5: .*{cause}"):
        read(model(gate("Top", "a"), *EVENTS, definition), "model.xml")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("", "1: is not valid XML"),
        ("<html/>", "1: the root element is <html>"),
        (DATA, "1: the model has no gate"),
        ('<?xml version="1.0" encoding="runes"?><opsa-mef/>', "1: declares the unknown encoding 'runes'"),
        (b"<opsa-mef>\n\xfc</opsa-mef>", "2: is not valid UTF-8"),
    ],
)
def test_a_bad_file_gets_file_line_and_cause(read, source, message):
    with pytest.raises(d.ParseError, match=rf"model\.xml:{message}"):
        read(source, "model.xml")


def test_size_and_depth_past_the_limits(read):
    depth = limits.MAX_DEPTH + 1
    with pytest.raises(d.ParseError, match="limit of 10,000 gates in depth"):
        read(model(gate("Top", "<not>" * depth + tag("event", name="a") + "</not>" * depth), *EVENTS))
    with pytest.raises(d.ParseError, match="limit of 2,000,000 tags"):
        read(f"<opsa-mef>{'<a/>' * limits.MAX_XML_TAGS}</opsa-mef>")
    members = [f"m{number}" for number in range(40)]
    with pytest.raises(d.ParseError, match="its subgroups take the model past the limit"):
        read(model(gate("Top", "m0"), group("MGL", members, 0.1, dict.fromkeys(range(2, 41), 0.5))))


RICH = model(
    gate("Top", tag("or", tag("atleast", "a", "x", "y", min=2), tag("xor", "a", "b"), "w", "h"), role="private"),
    *EVENTS,
    event("w", tag("Weibull", use("p"), 2, 0, TIME)),
    tag("define-house-event", tag("constant", value="false"), name="h"),
    parameter("p", tag("switch", tag("case", tag("lt", 1, 2), tag("pow", 2, 3)), 4), unit="hours"),
    group("alpha-factor", "xy", tag("GLM", 0, 0.1, 1, TIME), {1: 0.9, 2: 0.1}),
)


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@settings(max_examples=200)
@given(rng=st.randoms(use_true_random=True))
def test_a_mangled_file_gives_a_model_or_our_error(read, rng):
    source = RICH
    for _ in range(rng.randint(1, 2)):
        pattern = rng.choice([r"<[\w-]+[^<>]*/>", r'"[^"]*"', r"<([\w-]+)[ >].*?</\1>"])
        found = [match[0] for match in re.finditer(pattern, source)]
        old = rng.choice(found)
        source = source.replace(old, rng.choice([rng.choice(found), rng.choice(found), old * 2, ""]), 1)
    block = None
    with contextlib.suppress(d.DrbdError):
        block = d.without_repair(read(source))
    if block is not None:  # it must be a sound model, too
        assert d.failure_time(block, dict.fromkeys(d.components(block), 0)) >= 0
