"""The minimal solutions of any model without negation, from one diagram over its parts and its groups.

For sets, a group becomes Boolean gates that say whether its failed atoms can be put in an order that fails a root.
For sequences, a group is one variable, whose choices are its sequences.
"""

from drbd_dsl.algebra.graph import Graph
from drbd_dsl.bdd.build import Built, build
from drbd_dsl.bdd.circuit import INPUT, BooleanGate, Circuit, Not, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.minimal import NO_SET, Choice, Role, minimal_choices, minimal_solutions, upward_closure
from drbd_dsl.engine.limits import Limits
from drbd_dsl.measures.cuts.logic import Logic, Outset
from drbd_dsl.measures.cuts.orders import OrderedGroup, split
from drbd_dsl.measures.cuts.table import Question, SolutionTable, alone

_PART_FAILS = Choice(FAILS, frozenset([WORKS]))


def dynamic_solutions(graph: Graph, question: Question, most: int, limits: Limits, *, cut_off: bool) -> SolutionTable:
    """The graph must have no network. Raises `TooLarge` past the limits.

    With `cut_off`, the diagram is right only for solutions of up to `most` parts, and may be far smaller.
    """
    solver = _Solver(Logic(graph), question, most, limits, cut_off)
    return solver.sequences() if question is Question.CUT_SEQUENCES else solver.sets()


class _Solver:
    """Gate n of the circuit is node n of the logic. Helping gates follow."""

    def __init__(self, logic: Logic, question: Question, most: int, limits: Limits, cut_off: bool) -> None:
        self._logic, self._most, self._max_nodes, self._cuts_off = logic, most, limits.nodes, cut_off
        self._end = WORKS if question is Question.PATH_SETS else FAILS
        self._table = SolutionTable(question, most, limits.nodes)
        static, self._groups = split(logic, limits.states, into_modules=question is not Question.CUT_SEQUENCES)
        in_groups = {root for group in self._groups for root in group.roots}
        self._parts = [node for node in static if logic.is_part(node) and node not in in_groups]
        self._gates: list[BooleanGate] = [INPUT] * len(logic.gates)
        for node in static:
            if logic.fates[node] is not Outset.OPEN:
                self._gates[node] = Vote((), 0 if logic.fates[node] is Outset.FAILED else 1)
            elif node in logic.needed:
                self._gates[node] = Vote(tuple(logic.open_operands(node)), logic.needed[node])

    def sets(self) -> SolutionTable:
        hidden = [claim for group in self._groups for claim in self._write_group(group)]
        diagram, variables = self._build([Variable((claim,)) for claim in hidden])
        gates, claims = [variable.gates[0] for variable in variables], set(hidden)
        if claims:
            roles = [Role.HIDDEN if gate in claims else Role.PLAIN for gate in gates]
            diagram = upward_closure(diagram, roles, FAILS, self._max_nodes)
        table, family = self._table, minimal_solutions(diagram, len(gates), self._end, self._max_nodes)
        rows = [NO_SET if gate in claims else table.add_sequences(alone(self._logic.name(gate))) for gate in gates]
        table.root = table.add_family(family, rows)
        return table

    def sequences(self) -> SolutionTable:
        options = {part: [(_PART_FAILS, alone(self._logic.name(part)))] for part in self._parts}
        of_groups = []
        for group in self._groups:
            options[group.roots[0]] = found = group.choices(self._most)
            outcomes = {WORKS, *(outcome for choice, _ in found for outcome in (choice.outcome, *choice.rivals))}
            of_groups.append(Variable(tuple(group.roots), tuple(sorted(outcomes))))
        diagram, variables = self._build(of_groups)
        table, in_order = self._table, [options[variable.gates[0]] for variable in variables]
        family = minimal_choices(diagram, [[choice for choice, _ in own] for own in in_order], self._max_nodes)
        table.root = table.add_family(family, [table.add_sequences(chosen) for own in in_order for _, chosen in own])
        return table

    def _add(self, gate: BooleanGate) -> int:
        self._gates.append(gate)
        return len(self._gates) - 1

    def _write_group(self, group: OrderedGroup) -> list[int]:
        """Write the gates of a group's roots, and return the new variables that they need.

        Several roots must fail in one and the same order. So each gets a variable that *claims* it, and it counts as
        failed if it is claimed and some order fails all that are. The answer is the best over all claims.
        """
        claims = [self._add(INPUT) for _ in group.roots] if len(group.roots) > 1 else []
        states = group.states(len(group.atoms) if self._end == WORKS else self._most)
        can_succeed = {state: self._add(INPUT) for state in states}
        succeeded: dict[int, int] = {}
        for state, moves in states.items():
            if (outcome := group.outcome(state)) not in succeeded:
                unmet = tuple(claim for position, claim in enumerate(claims) if not outcome >> position & 1)
                is_met = Not((self._add(Vote(unmet, 1)),)) if claims else Vote((), 0 if outcome else 1)
                succeeded[outcome] = self._add(is_met)
            ways = [self._add(Vote((atom, can_succeed[after]), 2)) for atom, after in moves.items()]
            self._gates[can_succeed[state]] = Vote((*ways, succeeded[outcome]), 1)
        for position, root in enumerate(group.roots):
            conditions = (*claims[position : position + 1], can_succeed[group.start])
            self._gates[root] = Vote(conditions, len(conditions))
        return claims

    def _build(self, other_variables: list[Variable]) -> Built:
        variables = (*(Variable((part,)) for part in self._parts), *other_variables)
        circuit = Circuit(tuple(self._gates), self._logic.root, variables)
        return build(
            circuit.cut_off(self._parts, self._most, self._end) if self._cuts_off else circuit, self._max_nodes
        )
