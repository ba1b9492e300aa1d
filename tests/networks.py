"""Graphs for the tests of networks, and a plain search that says whether one works."""

from drbd_dsl.algebra.terms import Topology


def grid(rows, columns):
    across = [(n, n + 1) for n in range(rows * columns) if (n + 1) % columns]
    return tuple(across + [(n, n + columns) for n in range((rows - 1) * columns)])


def is_joined(topology, failed=()):
    """`failed` has positions among the links, followed by the nodes."""
    alive = {node for node in range(len(topology.nodes)) if len(topology.links) + node not in failed}
    links = [ends for link, ends in enumerate(topology.links) if link not in failed]
    links += [] if topology.directed else [(v, u) for u, v in links]
    reached = {topology.terminals[0]} & alive
    while more := {v for u, v in links if u in reached} & alive - reached:
        reached |= more
    return reached >= set(topology.terminals)


def random_topology(chance):
    """Loops, parallel links and dead ends included. It works when nothing has failed."""
    while True:
        size = chance.randint(2, 7)
        links = tuple((chance.randrange(size), chance.randrange(size)) for _ in range(chance.randint(1, 13)))
        terminals = tuple(chance.sample(range(size), chance.choice([2, chance.randint(2, size)])))
        topology = Topology(tuple(range(size)), links, terminals, chance.random() < 0.6)
        if is_joined(topology):
            return topology
