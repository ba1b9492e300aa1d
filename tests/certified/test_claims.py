"""Certificates of an unreliability, a mean, a box and a group of exponential parts, and `check`."""

import pickle
import random
import re
import subprocess
from fractions import Fraction
from itertools import product

import attrs
import pytest
from click.testing import CliRunner

import drbd_dsl as d
from drbd_dsl.certified.certificates.groups import Group
from drbd_dsl.certified.certificates.ranges import Box
from drbd_dsl.cli import main
from drbd_dsl.proof.probability.library import AS_NEEDED, FOR_CERTIFICATES, library, theory
from examples.cardiac_assist import cardiac_assist
from tests.oracles import mp, number

AXIOMS = {"sig_forall_dec", "sig_not_dec", "functional_extensionality_dep", "classic"}
MACHINE_NUMBERS = ("PrimInt63.", "Uint63.")


def exponential(name, rate):
    return d.Component(name, d.Exponential(rate))


A, B, C, S, T = (exponential(name, rate) for name, rate in zip("ABCST", [1, 2, "0.5", 1, "1.5"]))
WORN = d.Component("worn", d.Weibull(shape="1.5", scale=2))
RATE, SHARE, SIZE = d.Parameter("rate", "0.5"), d.Parameter("share *)", "0.1"), d.Parameter("size", 2)
BOX = {RATE: ("0.3", "0.6"), SHARE: (0, "0.2"), SIZE: ("1.5", 3)}
RANGED_LAWS = [
    d.Exponential(RATE * (1 - SHARE)),
    d.Weibull(shape=SIZE, scale=1 / RATE),
    d.Bernoulli(SHARE),
    d.Uniform(low=SHARE, high=SIZE),
    d.Gamma(shape=2, scale=SIZE),
    d.LogNormal(mu=SHARE, sigma=RATE),
    d.ScaledHazard(law=d.Weibull(shape=2, scale=SIZE), factor=SHARE),
    d.Adjusted(law=d.Exponential(RATE), dead=SHARE),
    d.Fixed(SIZE),
]
VOTE = d.k_of_n(2, *(exponential(name, n * RATE) for n, name in enumerate("abc", 1)))
RANGED_SPARE = d.cold_spare(exponential("a", RATE), exponential("b", 2 * RATE))
TINY = exponential("a", "1e-9") + exponential("b", "1e-9")


def parts(laws):
    return [d.Component(f"p{n}", law) for n, law in enumerate(laws)]


def holds(certificate, value, digits=10):
    is_close = certificate.high - certificate.low <= certificate.low / 10**digits
    return number(certificate.low) <= value <= number(certificate.high) and is_close


def own_text(certificate):
    text = certificate.coq.removeprefix(library(FOR_CERTIFICATES))
    for name in AS_NEEDED:
        text = text.replace(theory(name), "")
    return text


@pytest.fixture(scope="session")
def further_library(compiled_library):
    (compiled_library / "More.v").write_text("\n".join(["Require Export Start.", *map(theory, AS_NEEDED)]), "ascii")
    subprocess.run(["coqc", "More.v"], cwd=compiled_library, check=True, capture_output=True)


@pytest.fixture
def coq(coq_with_reals, further_library):
    """Checks the texts of several certificates in one run."""

    def run(*texts, then=""):
        modules = "".join(f"Module File{n}.\n{text}\nEnd File{n}.\n" for n, text in enumerate(texts))
        return coq_with_reals(f"{library(FOR_CERTIFICATES)}\nRequire Import More.\n{modules}{then}")

    return run


def small(kind):
    """The least certificate of each kind, for forging."""
    return {
        "hypotheses": lambda: d.certify(A * d.Component("coin", d.Bernoulli("0.5")), 1),
        "unreliability": lambda: d.certify(TINY, 1, of=d.unreliability),
        "mean": lambda: d.certify(A + B, of=d.mttf),
        "box": lambda: d.certify(VOTE, 1, ranges={RATE: ("0.3", "0.6")}),
        "ranged group": lambda: d.certify(RANGED_SPARE, 1, ranges={RATE: ("0.3", "0.6")}),
        "group": lambda: d.certify(d.shared_spares([A, B], [S], dormancy=0)[0], 1),
    }[kind]()


FORGERIES = {
    "hypotheses": ("Bernoulli 0.5", "Bernoulli 1.5", "hypotheses_can_be_met"),
    "unreliability": ("9.99999999001e-19", "9.9999999899e-19", "unreliability_bounds"),
    "mean": ("1.16666666667", "1.16666666666", "mttf_bounds"),
    "box": ("<= 0.6", "<= 0.600001", "within0"),
    "ranged group": ("<= 0.6", "<= 0.600001", "reliability_bounds"),
    "group": ("[S_] 0", "[S_] 1", "reliability_bounds"),
}


def test_coq_accepts_each_kind_from_the_standard_axioms_alone(coq):
    left, right = d.shared_spares([A, B], [S], dormancy="1/3", fails_to_start="0.1")
    constant = [d.Weibull(shape=1, scale=3), d.Adjusted(law=d.Exponential(1), dead="0.1"), d.Gamma(shape=3, scale=1)]
    certificates = [
        *map(small, FORGERIES),
        d.certify(left * WORN * right, 1),
        d.certify(d.load_sharing(A, B, C, exponent=2) + ((S >> T) << exponential("group1", 1)), 1),
        d.certify(d.k_of_n(2, *parts(constant)) * d.cold_spare(A, B), of=d.mttf),
        d.certify(d.parallel(*parts(RANGED_LAWS[:5] + RANGED_LAWS[6:])), 1, of=d.unreliability, ranges=BOX, digits=2),
    ]
    assert not re.search(r"\b(Admitted|admit|Axioms?|Parameters?|Conjecture)\b", "".join(c.coq for c in certificates))
    names = [re.search(r"Theorem (\w+)", certificate.statement)[1] for certificate in certificates]
    theorems = ", ".join(f"File{n}.{name}, File{n}.hypotheses_can_be_met" for n, name in enumerate(names))
    run = coq(*map(own_text, certificates), then=f"Definition all := ({theorems}).\nPrint Assumptions all.\n")
    assert run.returncode == 0, run.stderr
    assumed = set(re.findall(r"^(\S+)\s+:", run.stdout, re.MULTILINE))
    assert {name.rpartition(".")[2] for name in assumed if not name.startswith(MACHINE_NUMBERS)} == AXIOMS


@pytest.mark.parametrize("kind", FORGERIES)
def test_coq_rejects_a_forgery(kind, coq):
    old, new, broken = FORGERIES[kind]
    assert old in small(kind).statement
    run = coq(own_text(small(kind)).replace(old, new).replace("Qed.", 'Qed. Goal True. idtac "proved". Abort.'))
    assert run.returncode
    assert re.findall(r"(?:Theorem|Lemma) (\w+)", own_text(small(kind)))[run.stdout.count("proved")] == broken


def test_a_tiny_unreliability_has_its_significant_digits():
    assert holds(d.certify(TINY, 1, of=d.unreliability), mp.expm1(-mp.mpf("1e-9")) ** 2)
    spared = d.cold_spare(exponential("a", "1e-9"), exponential("b", "1e-9"))
    assert holds(d.certify(spared, 1, of=d.unreliability), mp.gammainc(2, 0, mp.mpf("1e-9")))
    worn = d.cold_spare(*parts([d.Weibull(shape=2, scale=10**4)] * 2))
    assert holds(d.certify(worn, 1, of=d.unreliability, digits=4), mp.mpf("1e-16") / 6, 4)


def test_the_cardiac_assist_system_against_its_equations():
    """The literature gives 0.6579. Each unit's reliability is written out here from the times of its failures."""
    processors = mp.exp(-mp.mpf("0.4")) * (3 * mp.exp(-mp.one / 2) - 2 * mp.exp(-mp.mpf(3) / 4))
    motors = mp.exp(-1) * (1 - mp.expm1(-mp.mpf("0.01")) * 100)
    pumps = 1 - mp.quad(lambda y: 4 * y * mp.exp(-2 * y) * -mp.expm1(y - 1), [0, 1])
    certificate = d.certify(cardiac_assist(), 1, of=d.unreliability)
    assert holds(certificate, 1 - processors * motors * pumps)
    assert "shared_spares 0 [pump_a_; pump_b_] [spare_pump_] 0" in certificate.statement
    assert repr(pickle.loads(pickle.dumps(certificate))).startswith("<Certificate that 0.6579002969")


def random_group(rng):
    laws = [d.Exponential(1), d.Exponential(2), d.Exponential("0.5"), d.Bernoulli("0.2")]
    a, b, c, e, f = parts(rng.choice(laws) for _ in range(5))
    dormancy = rng.choice([0, "0.5", 1])
    leaves = rng.choice(
        [
            [*d.shared_spares([a * f, b * f], [c, e], dormancy=dormancy), a],
            [*d.shared_spares([a, b, f], [c + e], dormancy=dormancy, fails_to_start="0.1")],
            [d.switched_spare(a, b, c, switch=e, dormancy=dormancy), e, f],
            [d.load_sharing(a, b, c + e, k=rng.choice([1, 2])), f, d.NEVER],
            [*d.spare_states(d.cold_spare(a, b), main=c >> e, dormancy=dormancy), c, f],
        ]
    )
    operators = [d.series, d.parallel, d.inclusive_after, lambda x, y: x >> y, lambda x, y: x << y, lambda x, y: x @ y]
    for _ in range(3):
        leaves.append(rng.choice(operators)(leaves[-1], rng.choice(leaves[:-1])))
    return d.k_of_n(2, leaves[0], leaves[-1], leaves[-2])


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@pytest.mark.parametrize("seed", range(25))
def test_the_chain_of_a_group_agrees_with_the_engine(seed):
    block = random_group(random.Random(seed))
    closed = Group(block, Box(block, None, 10), d.Limits()).best.reliability
    assert abs(number(closed.at(Fraction(1), Fraction(1, 10**20))) - d.reliability(block, 1, digits=20)) < 1e-18


def test_means():
    assert holds(d.certify(A + B, of=d.mttf), mp.mpf(7) / 6)
    assert holds(d.certify(d.cold_spare(A, B, C), of=d.mttf, digits=30), mp.mpf("3.5"), 30)
    assert holds(d.certify(d.load_sharing(A, S), of=d.mttf), 1)
    assert holds(d.certify(A * (d.NEVER >> d.ALWAYS), of=d.mttf), 1)


@pytest.mark.parametrize("of", [d.reliability, d.unreliability])
def test_the_bounds_of_a_static_diagram_are_reached_at_its_corners(of):
    certificate = d.certify(VOTE, 1, of=of, ranges={"rate": ("1e-12", "0.6")})
    low, high = sorted(of(d.substitute(VOTE, {RATE: end}), 1, digits=30) for end in ("1e-12", "0.6"))
    assert low * (1 - 1e-10) <= number(certificate.low) <= low
    assert high <= number(certificate.high) <= high * (1 + 1e-10)


@pytest.mark.parametrize("block", [*parts(RANGED_LAWS), RANGED_SPARE], ids=str)
def test_the_bounds_hold_throughout_a_box(block):
    box = {parameter: BOX[parameter] for parameter in d.parameters(block).values()}
    certificate = d.certify(block, 2, ranges=box)
    for point in product(*((*ends, parameter.value) for parameter, ends in box.items())):
        value = d.reliability(d.substitute(block, dict(zip(box, point))), 2, digits=20)
        assert number(certificate.low) <= value <= number(certificate.high)


ODD = d.Component("odd", d.Weibull(shape=SIZE, scale=1))


@pytest.mark.parametrize(
    ("block", "options", "error", "words"),
    [
        (ODD, {"of": d.mttf}, d.UnsupportedError, '"odd": a mean needs'),
        (A >> B, {"of": d.mttf}, d.UnsupportedError, "infinite"),
        (VOTE, {"of": d.mttf, "ranges": {RATE: (1, 2)}}, d.UnsupportedError, "mttf over ranges"),
        (A, {"t": 1, "of": d.availability}, d.UnsupportedError, "availability"),
        (A, {}, d.ModelError, "needs a time"),
        (VOTE, {"t": 1, "ranges": {"rat": (1, 2)}}, d.ModelError, '"rat"'),
        (VOTE, {"t": 1, "ranges": {RATE: (2, 1)}}, d.ModelError, "down to"),
        (VOTE, {"t": 1, "ranges": {RATE: "12"}}, d.ModelError, "give .low, high."),
        (VOTE, {"t": 1, "ranges": {RATE: (-1, 1)}}, d.ModelError, 'for "a"'),
        (d.cold_spare(ODD, A), {"t": 1, "ranges": {SIZE: (1, 2)}}, d.UnsupportedError, 'unlike "odd"'),
        (d.warm_spare(A, B, dormancy=SHARE), {"t": 1, "ranges": {SHARE: (0, 1)}}, d.UnsupportedError, "share"),
        (d.load_sharing(A, B, exponent="0.5"), {"t": 1}, d.UnsupportedError, "whole number"),
        (d.paced(A + B, d.pace(A, speed=2, start=B)), {"t": 1}, d.UnsupportedError, '"A".*paced'),
        (d.mission(d.Phase(1, A), d.Phase(1, B)), {"t": 1}, d.UnsupportedError, '"A".*mission'),
        (d.load_sharing(A, B, C), {"t": 1, "limits": d.Limits(states=3)}, d.UnsupportedError, "over 3 states"),
    ],
)
def test_refusals(block, options, error, words):
    with pytest.raises(error, match=words):
        d.certify(block, **options)


def test_check_gives_the_verdict_of_coq(coqc):
    certificate = d.certify(A, 1)
    assert attrs.evolve(certificate, coq="Goal True. exact I. Qed.").check()
    verdict = attrs.evolve(certificate, coq="Goal False. exact I. Qed.").check()
    assert not verdict
    assert re.search('(?s)does not accept.*"False"', str(verdict))
    with pytest.raises(d.UnsupportedError, match=r"lacks the library Interval.*apt-get"):
        attrs.evolve(certificate, coq="From Interval Require Absent.").check()


@pytest.mark.parametrize(
    ("script", "code", "words"), [("exit 0", 0, "accepts"), ("exit 1", 1, "not"), (None, 3, "opam")]
)
def test_the_command_checks(script, code, words, tmp_path, monkeypatch):
    (tmp_path / "pump.dft").write_text("toplevel A; A lambda=2;")
    if script:
        (tmp_path / "coqc").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "coqc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    run = CliRunner().invoke(main, ["certify", str(tmp_path / "pump.dft"), "--of", "mttf", "--check"])
    assert (run.exit_code, words in run.output, "has_mean system" in run.output) == (code, True, True)
