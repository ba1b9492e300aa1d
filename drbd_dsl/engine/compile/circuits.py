"""From the static gates of a module to their decision diagram, by way of a Boolean circuit."""

from collections.abc import Collection, Sequence

from drbd_dsl.bdd import build
from drbd_dsl.bdd.circuit import INPUT, BooleanGate, Circuit, Lookup, Not, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, DecisionDiagram
from drbd_dsl.bdd.wide import vote
from drbd_dsl.engine.compile.gates import LEAF, VOTE, Gate, GateKind, Wiring
from drbd_dsl.engine.compile.groups import divide
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.compile.networks import lookup_of, remembered_diagram
from drbd_dsl.shortcuts import Shortcut

DIRECT_DIAGRAMS = Shortcut("direct diagrams")
"""The diagram of one vote or one network over independent operands is taken as it is, with no search for an order."""


def boolean_gates(
    gates: Sequence[Gate], networks: Sequence[Wiring], inputs: Collection[int], max_nodes: int
) -> list[BooleanGate]:
    """Whether each gate has failed, in terms of the leaves and of the `inputs`. Some helping gates follow.

    A temporal gate that isn't among the inputs must have operands that fail at time 0 or never. Then none is after
    another, a tie is "both", and X << Y is "X and not Y".
    """
    result: list[BooleanGate] = [INPUT] * len(gates)
    for index, gate in enumerate(gates):
        if gate.kind is LEAF or index in inputs:
            continue
        if gate.kind is VOTE:
            result[index] = Vote(gate.operands, gate.needed)
        elif gate.kind is GateKind.NETWORK:
            result[index] = lookup_of(networks[gate.leaf], gate.operands, gates, max_nodes)
        elif gate.kind is GateKind.BEFORE:
            x, y = gate.operands
            result[index] = Vote((x, len(result)), needed=2)
            result.append(Not((y,)))
        else:
            result[index] = Vote((), needed=1) if gate.kind is GateKind.AFTER else Vote(gate.operands, needed=2)
    return result


def diagram_of(circuit: Circuit, max_nodes: int) -> build.Built:
    """The diagram of a circuit, and its variables in their order. Raises `TooLarge` past `max_nodes` nodes."""
    top = circuit.gates[circuit.root]
    two_way = {v.gates[0]: v for v in circuit.variables if len(v.gates) == 1 and v.outcomes == (0, 1)}
    if DIRECT_DIAGRAMS.is_on and not circuit.cutoff:
        if circuit.root in two_way:
            return build.Built(vote(1, 1, max_nodes), [two_way[circuit.root]])
        if len(two_way.keys() & top.operands) == len(top.operands):
            variables = [two_way[operand] for operand in top.operands]
            if isinstance(top, Lookup):
                return build.Built(top.diagram, variables)
            if isinstance(top, Vote) and 0 < top.needed <= len(variables):
                return build.Built(vote(top.needed, len(variables), max_nodes), variables)
    built = build.build(circuit, max_nodes)
    if isinstance(top, Lookup):
        built.diagram.selectors = frozenset(range(len(built.variables))[::-1][: len(top.diagram.selectors)])
    return built


def static_diagram(
    module: Module, max_nodes: int, counted: Collection[int] = (), most: int = 0
) -> tuple[DecisionDiagram, list[int]]:
    """The diagram of a module in which no order matters, and for each variable its position among the leaves.

    It need be right only while at most `most` of the `counted` leaves have failed.
    """
    gates = divide(module).gates
    circuit = Circuit(
        tuple(boolean_gates(gates, module.networks, (), max_nodes)), module.root, (*leaf_variables(gates),)
    )
    if len(counted) > most:
        circuit = circuit.cut_off((n for (n,), _ in circuit.variables if gates[n].leaf in counted), most, FAILS)
    diagram, variables = diagram_of(circuit, max_nodes)
    return diagram, [gates[variable.gates[0]].leaf for variable in variables]


def leaf_variables(gates: Sequence[Gate], taken: Collection[int] = ()) -> list[Variable]:
    """A variable for each leaf that isn't `taken`."""
    return [Variable((index,)) for index, gate in enumerate(gates) if gate.kind is LEAF and index not in taken]


def forget_diagrams() -> None:
    """Let go of the last few large diagrams, which are kept for later questions on the same structure."""
    build.forget()
    remembered_diagram.cache_clear()
