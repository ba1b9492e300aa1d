"""Networks in Coq: the statement holds the graph, and Coq checks the elimination of its nodes."""

import random

import drbd_dsl as d
from drbd_dsl.proof import outlasts, simp, to_coq

A, B, C, D, E, H = d.variables("A B C D E H")
BRIDGE = [("in", "a", A), ("in", "b", B), ("a", "b", C), ("a", "out", D), ("b", "out", E)]


def bridge(links=BRIDGE):
    return d.network(links, terminals=["in", "out"], nodes={"a": H})


def random_network(rng):
    """A path through all the nodes and more links, with loops, perfect links, repeats and dead ends."""
    blocks = [A, B, C, D, E, H, A * B, C + D, d.NEVER, d.ALWAYS]
    ends = [(n, n + 1) for n in range(4)] + [(rng.randrange(5), rng.randrange(5)) for _ in range(4)]
    return d.network(
        [(u, v, rng.choice(blocks)) for u, v in ends],
        terminals=[0, *rng.sample(range(1, 5), rng.randint(1, 3))],
        nodes={rng.randrange(5): rng.choice(blocks)},
        directed=rng.random() < 0.5,
    )


def test_coq_accepts_theorems_about_networks(coq_with_reals):
    networks = [random_network(random.Random(seed)) for seed in range(8)]
    doubled = bridge([(u, v, link * link + d.ALWAYS) for u, v, link in BRIDGE[:4]] + [("b", "out", E + d.NEVER)])
    source = to_coq(
        *(outlasts(network + A, network) for network in networks), simp(doubled), outlasts(bridge(), bridge(BRIDGE[1:]))
    )
    run = coq_with_reals(source)
    assert run.returncode == 0, run.stderr


def test_a_certificate_states_the_graph_and_fails_for_another(coq_with_reals):
    laws = {name: d.Exponential(rate) for rate, name in enumerate("ABCDEH", 1)}
    certificate = d.certify(d.substitute(bridge(), laws), "0.1", digits=4)
    statement = " ".join(certificate.statement.split())
    graph = "network [link 0 1 A_; link 0 2 B_; link 1 2 C_; link 1 3 D_; link 2 3 E_] [node 1 H_] [0; 3]%nat"
    assert f"let system := ({graph})%life in" in statement
    assert statement.count("let ") == 1
    assert "0 is in; 1 is a; 2 is b; 3 is out" in statement
    run = coq_with_reals(certificate.coq)
    assert run.returncode == 0, run.stderr
    # Moved in the statement and in its check alike, the link no longer gives Python's series and parallels.
    moved = " ".join(certificate.coq[(start := certificate.coq.index("Definition system_network")) :].split())
    for old, new in (
        ("link 1 2 C_", "link 1 3 C_"),
        ("(1, 2, Circuits.Ref 3)", "(1, 3, Circuits.Ref 3)"),
        ("(2, 1, Circuits.Ref 3)", "(3, 1, Circuits.Ref 3)"),
    ):
        assert old in moved
        moved = moved.replace(old, new)
    assert "Networks.eliminates" in coq_with_reals(certificate.coq[:start] + moved).stderr
