"""The diagram of a tiny circuit, from its truth table. That takes less time than the library takes to start.

A gate's column of the table is an integer, with a bit for each row. The top variable changes most slowly down the rows.
"""

from collections.abc import Sequence
from functools import cache
from math import prod

from drbd_dsl.bdd.circuit import Circuit, Lookup, Not, Variable, Vote
from drbd_dsl.bdd.diagram import DecisionDiagram
from drbd_dsl.shortcuts import Shortcut

TRUTH_TABLES = Shortcut("truth tables")

_MOST_ROWS = 256
"""A diagram has fewer nodes than its table has rows, so this is also far below any usual limit on nodes."""
_MOST_GATES = 64


def is_tiny(circuit: Circuit, max_nodes: int) -> bool:
    """Whether `from_truth_table` serves for it."""
    return (
        TRUTH_TABLES.is_on
        and len(circuit.gates) <= _MOST_GATES
        and 0 < prod(len(variable.outcomes) for variable in circuit.variables) <= _MOST_ROWS <= max_nodes
        and circuit.cutoff is None
        and not any(isinstance(gate, Lookup) for gate in circuit.gates)
    )


def from_truth_table(circuit: Circuit, gates: Sequence[int], variables: Sequence[Variable]) -> DecisionDiagram:
    """The diagram over these variables, top first. `gates` are those that the root reads, operands first."""
    runs = [prod(len(variable.outcomes) for variable in variables[index:]) for index in range(len(variables) + 1)]
    every_row, columns = (1 << runs[0]) - 1, dict[int, int]()
    for index, variable in enumerate(variables):
        run, repeats = runs[index + 1], every_row // ((1 << runs[index]) - 1)
        for bit, gate in enumerate(variable.gates):
            starts = sum(1 << n * run for n, outcome in enumerate(variable.outcomes) if outcome >> bit & 1)
            columns[gate] = starts * ((1 << run) - 1) * repeats
    for position in gates:
        if position not in columns:
            match circuit.gates[position]:
                case Not((operand,)):
                    columns[position] = every_row ^ columns[operand]
                case Vote(operands, needed):
                    columns[position] = _at_least(needed, [columns[operand] for operand in operands], every_row)
    diagram = DecisionDiagram()

    @cache
    def node(index: int, column: int) -> int:
        """For the rows that the outcomes of the variables above this one leave."""
        if index == len(variables):
            return column
        run, outcomes = runs[index + 1], variables[index].outcomes
        below = [node(index + 1, column >> n * run & (1 << run) - 1) for n in range(len(outcomes))]
        return below[0] if len(set(below)) == 1 else diagram.add(index, dict(zip(outcomes, below)))

    diagram.root = node(0, columns[circuit.root])
    return diagram


def _at_least(needed: int, columns: Sequence[int], every_row: int) -> int:
    at_least = [every_row] + [0] * needed
    for column in columns:
        for count in range(needed, 0, -1):
            at_least[count] |= at_least[count - 1] & column
    return at_least[-1]
