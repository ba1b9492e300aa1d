"""Designs to reuse. Each names its parts locally, and `subsystem` or `copies` then makes an independent instance."""

from collections.abc import Iterable

from drbd_dsl import Block, Number, copies, k_of_n, network, series, shared_spares
from examples.library.parts import PartType


def pump_train(*, pump: PartType, motor: PartType) -> Block:
    """A pump and the motor that drives it."""
    return pump.part("pump") * motor.part("motor")


def voted(design: Block, *, name: str, needed: int, installed: int, shared: Iterable[Block] = ()) -> Block:
    """Independent copies of a design, all running, of which some are enough."""
    return k_of_n(needed, *copies(installed, name, design, shared=shared))


def standby_bank(unit: PartType, *, running: int, spares: int, dormancy: Number = 0) -> Block:
    """Units that must all run, with one pool of spares for any of them."""
    mains = [unit.part(f"unit {n}") for n in range(1, running + 1)]
    pool = [unit.part(f"spare {n}") for n in range(1, spares + 1)]
    return series(*shared_spares(mains, pool, dormancy=dormancy))


def cross_tied_feed(*, transformer: PartType, breaker: PartType) -> Block:
    """A bridge: two transformers each feed a bus, a tie joins the buses, and either bus can supply the load."""
    links = [
        ("grid", "bus A", transformer.part("transformer A")),
        ("grid", "bus B", transformer.part("transformer B")),
        ("bus A", "bus B", breaker.part("tie")),
        ("bus A", "load", breaker.part("breaker A")),
        ("bus B", "load", breaker.part("breaker B")),
    ]
    return network(links, terminals=["grid", "load"])
