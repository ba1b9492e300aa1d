"""Designs to reuse. Each names its parts locally, and `subsystem` or `copies` then makes an independent instance."""

from collections.abc import Iterable

from drbd_dsl import Block, Component, Number, copies, k_of_n, network, series, shared_spares


def like(make: Component, name: str) -> Component:
    """Another part of one make, such as a row of a table gives. Its own name makes it fail on its own."""
    return Component(name, make.lifetime, repair=make.repair, description=make.description)


def pump_train(*, pump: Component, motor: Component) -> Block:
    """A pump and the motor that drives it."""
    return like(pump, "pump") * like(motor, "motor")


def voted(design: Block, *, name: str, needed: int, installed: int, shared: Iterable[Block] = ()) -> Block:
    """Independent copies of a design, all running, of which some are enough."""
    return k_of_n(needed, *copies(installed, name, design, shared=shared))


def standby_bank(unit: Component, *, running: int, spares: int, dormancy: Number = 0) -> Block:
    """Units that must all run, with one pool of spares for any of them."""
    mains = [like(unit, f"unit {n}") for n in range(1, running + 1)]
    pool = [like(unit, f"spare {n}") for n in range(1, spares + 1)]
    return series(*shared_spares(mains, pool, dormancy=dormancy))


def cross_tied_feed(*, transformer: Component, breaker: Component) -> Block:
    """A bridge: two transformers each feed a bus, a tie joins the buses, and either bus can supply the load."""
    links = [
        ("grid", "bus A", like(transformer, "transformer A")),
        ("grid", "bus B", like(transformer, "transformer B")),
        ("bus A", "bus B", like(breaker, "tie")),
        ("bus A", "load", like(breaker, "breaker A")),
        ("bus B", "load", like(breaker, "breaker B")),
    ]
    return network(links, terminals=["grid", "load"])
