"""From the gates of a group, and of all the modules below it, to a `Plant`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.timings import Duty, Window
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import LEAF, VOTE, CrewNode, Gate, GateKind, LoadNode, PaceNode, PoolNode
from drbd_dsl.engine.compile.groups import EntangledGroup, opened
from drbd_dsl.engine.compile.modules import MAX_PHASES, Occurrence, leaves_of, names_in
from drbd_dsl.engine.maintained.plant import Latch, Node, Pace, Part, Place, Plant, Pool, Tests, Vote
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.lifetimes.new_parts import as_new
from drbd_dsl.repair.replaced import first_replacement

_ZERO, _ONE = mpq(0), mpq(1)


class _OpenGroup(NamedTuple):
    """A group, or a module inside it, whose gates are being read."""

    group: EntangledGroup
    leaves: Sequence[Occurrence]
    unread: Iterator[tuple[int, Gate]]
    nodes: dict[int, Sequence[int]]
    """For each gate its node, or for a gate with positions the node of each."""
    gate_above: int


def plant_of(group: EntangledGroup, leaves: Sequence[Occurrence]) -> Plant:
    """`leaves` are those of the group's module. Raises `UnsupportedError` if the group is no Markov chain."""
    plant = Plant([], [], [], {}, [])
    stack = [_OpenGroup(group, leaves, iter(group.gates.items()), {}, 0)]
    on_duty: dict[Duty, list[int]] = {}
    while stack:
        top = stack[-1]
        for number, gate in top.unread:
            if isinstance(gate.timing, Duty):
                top.nodes[number] = top.nodes[gate.operands[0]]
                on_duty.setdefault(gate.timing, []).extend(top.nodes[number])
            elif gate.kind is not LEAF:
                top.nodes[number] = _read_gate(plant, top, gate)
            elif (module := (leaf := top.leaves[gate.leaf]).module).gates and not module.law:
                inner = opened(module)
                stack.append(_OpenGroup(inner, leaves_of(module), iter(inner.gates.items()), {}, number))
                break
            else:
                top.nodes[number] = _added(plant, part_of(leaf))
        else:
            stack.pop()
            for pace in top.group.paces:
                units = [top.nodes[leaf][0] for leaf in pace.leaves]
                plant.paces.append(_pace(plant, pace.speed, top.nodes[pace.start][0], top.nodes[pace.until][0], units))
            roots = [top.nodes[root][0] for root in top.group.roots]
            if stack:
                others = [nodes[0] for nodes in top.nodes.values()] if top.group.paces else []
                stack[-1].nodes[top.gate_above] = _holding(plant, roots[0], others)
    for duty, blocks in on_duty.items():
        speeds = tuple([mpq(speed) for _, speed in duty.stretches])
        plant.paces.append(Pace(plant.parts_in(*blocks), (), speeds, (), duty))
    _require_one_clock(plant, leaves)
    return plant._replace(roots=roots)


def _require_one_clock(plant: Plant, leaves: Sequence[Occurrence]) -> None:
    """A mission that waits as a spare, or is paced, runs on a clock of its own, which no chain can follow."""
    latches = [number for number, node in enumerate(plant.nodes) if isinstance(node, Latch)]
    spares = (spare for pool in plant.pools.values() for spare in pool.spares)
    paced = {number for pace in plant.paces for number in pace.units}
    if latches and not set(postorder([*spares, *paced], plant.operands)).isdisjoint(latches):
        raise UnsupportedError(
            f"among {listed(names_in(leaves))} a mission is a spare, or is paced, which has no defined meaning under "
            "repair; ask it of without_repair(block)"
        )


def part_of(occurrence: Occurrence) -> Part:
    """Raises `UnsupportedError` unless its life and its repair are exponential or Erlang times."""
    module = occurrence.module
    law, repair = module.repaired[:2] if module.repaired else (module.law, None)
    if law is None:
        raise _no_chain([occurrence], "waits under a law of its own")
    renewed = as_new(law) if repair else law
    if (first := law._constant_hazard()) and (new := renewed._constant_hazard()):
        part = Part((mpq(new.rate),), mpq(first.dead), mpq(new.dead))
    elif renewed is law and (phases := law._phase_rates(MAX_PHASES)):
        part = Part(tuple(map(mpq, phases)), _ZERO, _ZERO)
    else:
        raise _no_chain([occurrence], f"has the law {law!r:.60}")
    if repair is None:
        return part
    if isinstance(repair, ProofTest):
        tests = Tests(mpq(repair.first), mpq(repair.interval))
        return part._replace(repair=(1 / mpq(repair.mttr),) if repair.mttr else (), tests=tests, renews=repair.renews)
    if first_replacement(law, repair) is not None:
        raise _no_chain([occurrence], "is replaced by age")
    if not (phases := repair._time_law()._phase_rates(MAX_PHASES)):
        raise _no_chain([occurrence], f"is repaired in the time {repair.time!r:.60}")
    return part._replace(repair=tuple(map(mpq, phases)))


def _added(plant: Plant, node: Node) -> list[int]:
    plant.nodes.append(node)
    return [len(plant.nodes) - 1]


def _holding(plant: Plant, body: int, others: Sequence[int]) -> list[int]:
    """A node that is down while `body` is, and has the `others` below it too, so that they wait when it is a spare."""
    if not others:
        return [body]
    return _added(plant, Vote(1, (body, *_added(plant, Vote(len(others) + 1, tuple(others))))))


def _read_gate(plant: Plant, within: _OpenGroup, gate: Gate) -> Sequence[int]:
    if gate.kind is GateKind.POSITION:
        return [within.nodes[gate.operands[0]][gate.needed]]
    operands = tuple([within.nodes[operand][0] for operand in gate.operands])
    if gate.kind is VOTE:
        return operands if gate.needed == len(operands) == 1 else _added(plant, Vote(gate.needed, operands))
    if isinstance(gate.timing, Window):
        return _added(plant, Latch(operands[0], gate.timing))
    if not gate.is_node:
        raise _no_chain(within.leaves, "include an order of failures, or a spare with a law for its wait")
    match node := within.group.nodes[gate.leaf]:
        case PoolNode():
            return _read_pool(plant, within, node, operands)
        case LoadNode():
            speeds = node.speeds + (_ONE,) * (len(operands) + 1 - len(node.speeds))
            plant.paces.append(Pace(plant.parts_in(*operands), operands, speeds, operands))
            return _added(plant, Vote(gate.needed, operands))
        case PaceNode():
            body, start, until, *units = operands
            plant.paces.append(_pace(plant, node.speed, start, until, units))
            return _holding(plant, body, operands[1:])
        case CrewNode():
            for member in operands:
                if isinstance(part := plant.nodes[member], Part) and part.repair:
                    plant.nodes[member] = part._replace(crew=len(plant.crews))
            plant.crews.append(node)
            return operands
        case _:
            plant.causes[operands[0]] = operands[1:]
            return operands[1:]


def _read_pool(plant: Plant, within: _OpenGroup, node: PoolNode, operands: tuple[int, ...]) -> Sequence[int]:
    end = node.mains + len(node.dormancies)
    mains, spares, switch = operands[: node.mains], operands[node.mains : end], next(iter(operands[end:]), None)
    if node.fails_to_start and not all(isinstance(plant.nodes[spare], Part) for spare in spares):
        raise ModelError(
            f"among {listed(names_in(within.leaves))} is a repaired pool with fails_to_start and a spare that is a "
            "diagram, and nothing says which of its parts fails then; make that spare one part"
        )
    (pool,) = _added(plant, Pool(mains, spares, node.dormancies, node.fails_to_start, switch))
    return [_added(plant, Place(main, pool))[0] for main in mains]


def _pace(plant: Plant, speed: mpq, start: int, until: int, units: Sequence[int]) -> Pace:
    """With `until` counted twice, the count is 1 exactly while `start` is down and `until` is up."""
    return Pace(plant.parts_in(*units), (start, until, until), (_ONE, speed, _ONE, _ONE), tuple(units))


def _no_chain(parts: Sequence[Occurrence], reason: str) -> UnsupportedError:
    return UnsupportedError(
        f"{listed(names_in(parts))} {reason}. Parts that depend on each other under repair, and the first failure of "
        "redundant repaired parts or of a mission, are computed only for exponential or Erlang times; estimate it with "
        "simulate(block, n, seed=...), or ask it of without_repair(block)"
    )
