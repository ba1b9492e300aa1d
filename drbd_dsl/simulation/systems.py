"""A model with repair, read from its terms as units, the gates above them, and the rules that change their speeds.

A *unit* is a repaired part, a cause that recurs, or a largest block that fails only once, at a time from `trials.py`.
"""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, NoReturn, TypeAlias

import numpy as np

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    KOfN,
    LoadSharing,
    Meets,
    Mission,
    Network,
    Operation,
    Operator,
    Paced,
    Spared,
    Struck,
    Timed,
    Topology,
    split_paces,
    walk,
)
from drbd_dsl.algebra.timings import Duty, Window
from drbd_dsl.algebra.waiting import speed_of_wait
from drbd_dsl.algebra.walks import postorder, users_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.maintenance import ProofTest
from drbd_dsl.numerics.arithmetic import Array
from drbd_dsl.simulation.amounts import Supply
from drbd_dsl.simulation.parts import Parts
from drbd_dsl.simulation.paths import network_life
from drbd_dsl.simulation.plans import CELLS, Plan, SampledVote
from drbd_dsl.simulation.pools import Pool
from drbd_dsl.simulation.trials import to_float

_ARRAYS_PER_UNIT = 4
"""A batch of independent parts holds about this many floats for each unit of each sample."""
_STATES_PER_FLOAT = 8
_CACHED_STATES = 1 << 14
"""Enough to hide Python's overhead, and few enough to stay in the processor's cache."""


class Needed(NamedTuple):
    """The gate of a block that a mission needs from `start` to `end`. Such gates are numbered by `row`."""

    row: int
    start: float
    end: float


Gate: TypeAlias = Operator | SampledVote | Topology | Supply | Pool | Needed
States: TypeAlias = dict[int, Array]
"""Whether each node is up, in each sample."""


class Pace(NamedTuple):
    """A factor on the ageing of some units, while the node `start` is down and `until` is up."""

    units: list[int]
    factor: float
    start: int
    until: int


class Load(NamedTuple):
    """The units that share a load, the nodes that carry it, and the speed by the number of those that are up."""

    units: list[int]
    carriers: tuple[int, ...]
    speeds: Array


class DutyCycle(NamedTuple):
    """Units with speeds in a mission: the end of each stretch, and the speeds in them and after the last."""

    units: list[int]
    ends: Array
    speeds: Array

    @staticmethod
    def of(duty: Duty, units: set[int]) -> "DutyCycle":
        speeds = [to_float(speed) for _, speed in duty.stretches]
        return DutyCycle(sorted(units), np.array([*map(to_float, duty.edges)]), np.array([*speeds, 1]))


class _Nodes:
    """The terms as written, with missions unfolded and equal ones merged. Operands come first, and the root last."""

    def __init__(self, block: Block) -> None:
        self.terms: list[Block] = []
        self.operands: list[tuple[int, ...]] = []
        known: dict[object, int] = {}
        node_of: dict[int, int] = {}
        unfolder = Unfolder()
        for term in walk(block, lambda term: unfolder.operands(term) if isinstance(term, Mission) else term._operands):
            if isinstance(term, Mission):
                node_of[id(term)] = node_of[id(unfolder.operands(term)[0])]
                continue
            below = tuple([node_of[id(operand)] for operand in term._operands])
            node_of[id(term)] = node = known.setdefault((type(term), term._label, below), len(self.terms))
            if node == len(self.terms):
                self.terms.append(term)
                self.operands.append(below)
        self.users = users_of(range(len(self.terms)), self.operands.__getitem__)

    def below(self, nodes: Sequence[int]) -> list[int]:
        return sorted(postorder(nodes, self.operands.__getitem__))

    def paces(self, node: int, term: Paced) -> Iterator[tuple[Sequence[int], Fraction, int, int]]:
        return split_paces([(pace.speed, len(pace.parts)) for pace in term.paces], self.operands[node])

    def changing(self) -> set[int]:
        """The nodes that have no one time of failure, or none that can be drawn in advance."""
        repaired = [node for node, term in enumerate(self.terms) if isinstance(term, Component) and term.repair]
        found: set[int] = set()
        while new := postorder(repaired, self.users.__getitem__, found):
            repaired = []
            for node in new:
                match self.terms[node]:
                    case Struck():
                        repaired.append(self.operands[node][1])
                    case Paced() as term:
                        paced = (unit for units, *_ in self.paces(node, term) for unit in units)
                        repaired += (user for unit in paced for user in self.users[unit])
        return found

    def refuse(self, node: int, reason: str) -> NoReturn:
        """`reason` has a place for the names of the repaired parts under the node, or else of all its parts."""
        parts = [term for term in map(self.terms.__getitem__, self.below([node])) if isinstance(term, Component)]
        names = [part.name for part in parts if part.repair] or [part.name for part in parts]
        raise UnsupportedError(reason.format(listed(names)))


class System:
    """Units are numbered as rows: the repaired parts and causes as written, the others, and then the `alarms`."""

    by_shares = False

    def __init__(self, block: Block, *, by_shares: bool = False) -> None:
        """With `by_shares` the root is a `Meets`, and its state is the share of its demand that is delivered."""
        nodes, self.by_shares = _Nodes(block), by_shares
        changing, self.root = nodes.changing(), len(nodes.terms) - 1
        changing.update([self.root] * by_shares)
        gates = sorted(node for node in changing if nodes.operands[node])
        once = {self.root, *(operand for gate in gates for operand in nodes.operands[gate])} - changing
        self._units = sorted(changing.difference(gates)) + sorted(once)
        self._rows = {node: row for row, node in enumerate(self._units)}
        graph = graph_of(KOfN(1, tuple(nodes.terms[node] for node in sorted(once))), keep_networks=True)
        self.unrepaired = Plan(graph, graph.operands[graph.root])
        self.pools: dict[object, Pool] = {}
        self._in_spares: set[int] = set()
        self.paces: list[Pace] = []
        self.loads: list[Load] = []
        self.needs: list[Needed] = []
        self._on_duty: dict[Duty, set[int]] = {}
        self.struck: dict[int, list[int]] = {}
        """The units that each cause strikes."""
        self._gates = {node: self._gate(nodes, node) for node in gates}
        self._places = {node: term.index for node in gates if isinstance(term := nodes.terms[node], Spared)}
        self.duties = [DutyCycle.of(duty, units) for duty, units in self._on_duty.items()]
        edges = {edge for duty in self.duties for edge in duty.ends.tolist()}
        self.alarms = np.array(sorted(edges.union(need.start for need in self.needs)))
        """The times at which a mission changes a speed or a need. Each is a unit that fails then."""
        recurring = [
            term for node in self._units if node in changing and isinstance(term := nodes.terms[node], Component)
        ]
        self.parts = Parts(recurring, len(once) + self.alarms.size, self._in_spares)
        self.is_dynamic = bool(self.pools or self.paces or self.loads or self.parts.sharing or self.needs)
        """Whether the gates or the speeds must be worked out after every event."""
        cells = self.parts.count * _ARRAYS_PER_UNIT * (1 + 2 * self.is_dynamic)
        self.batch = max(4, min(self.unrepaired.batch, CELLS // max(cells, len(gates) // _STATES_PER_FLOAT)))
        self.states_at_once = min(_CACHED_STATES, CELLS * _STATES_PER_FLOAT // (self.parts.count + len(gates)))
        """The most rounds times samples whose gates are worked out together."""

    def states(
        self, units: Array, serve: Callable[[Pool, States], Array], watch: Callable[[Needed, Array], Array]
    ) -> States:
        """From a row for each unit of whether it is up. The gates that have a state are left to the caller.

        `serve` gives a row for each place of a pool, and `watch` the state of a need from that of its block.
        """
        up, places = dict(zip(self._units, units)), dict[Pool, Array]()
        for node, (gate, operands) in self._gates.items():
            match gate:
                case Pool():
                    if gate not in places:
                        places[gate] = serve(gate, up)
                    up[node] = places[gate][self._places[node]]
                case Needed():
                    up[node] = watch(gate, up[operands[0]])
                case SampledVote(k=k):
                    up[node] = np.add.reduce([up[operand] for operand in operands], dtype=np.int32) >= k
                case Supply():
                    amount, is_share = gate.amount(up[n] for n in operands), self.by_shares and node == self.root
                    up[node] = gate.share(amount) if is_share else amount >= gate.demand
                case Topology():
                    up[node] = network_life(gate, [up[operand] for operand in operands], np.logical_and, np.logical_or)
                case _:
                    left, right = up[operands[0]], up[operands[1]]
                    up[node] = left & right if gate is Operator.AND else left | right
        return up

    def _gate(self, nodes: _Nodes, node: int) -> tuple[Gate, tuple[int, ...]]:
        """A node's gate and operands. What it does to the speeds of units, or to their lives, is noted."""
        operands = nodes.operands[node]
        match term := nodes.terms[node]:
            case Operation(operator=Operator.AND | Operator.OR):
                return term.operator, operands
            case KOfN():
                return SampledVote(term.k), operands
            case Meets():
                return Supply.of(term.layout), operands
            case Network():
                return term.topology, operands
            case Spared():
                if not term.spares or (len(term.mains) == 1 and term.waiting == 1 and term._is_plain):
                    return SampledVote(1), operands if term.spares else (operands[term.index],)
                key = (len(term.mains), term.waiting, term.fails_to_start, term.switch is None, operands)
                if key not in self.pools:
                    self.pools[key] = self._pool(nodes, node, term)
                    self._in_spares.update(self.pools[key].units.tolist())
                return self.pools[key], operands
            case Struck():
                part, cause = operands
                if not all(isinstance(nodes.terms[user], Struck) for user in nodes.users[cause]):
                    nodes.refuse(cause, "the cause {} recurs, so it can't also be used as a part that stays failed")
                self.struck.setdefault(self._rows[cause], []).append(self._rows[part])
                return SampledVote(1), (part,)
            case LoadSharing():
                count = len(operands)
                shares = count / np.array([count, *range(1, count + 1)])  # with none up, there is no load to carry
                speeds = np.exp(np.minimum(np.log(shares) * float(term.exponent), np.log(1e100)))
                self.loads.append(Load(self._units_in(nodes, operands), operands, speeds))
                return SampledVote(term.k), operands
            case Paced():
                for blocks, speed, start, until in nodes.paces(node, term):
                    self.paces += (Pace(self._units_in(nodes, [one]), to_float(speed), start, until) for one in blocks)
                return SampledVote(1), operands[:1]
            case Timed(timing=Window(start=start, end=end)):
                self.needs.append(Needed(len(self.needs), to_float(start), to_float(end)))
                return self.needs[-1], operands
            case Timed(timing=Duty() as duty):
                self._on_duty.setdefault(duty, set()).update(self._units_in(nodes, operands))
                return SampledVote(1), operands
        nodes.refuse(
            node,
            "the repair of {} is inside an order of failures or a spare's state, where it has no defined meaning; "
            "write standby with warm_spare, or ask it of without_repair(block)",
        )

    def _units_in(self, nodes: _Nodes, tops: Sequence[int]) -> list[int]:
        """The units of blocks whose speed changes."""
        inside = postorder(tops, lambda node: () if node in self._rows else nodes.operands[node])
        for node in inside:
            if node not in self._rows and isinstance(nodes.terms[node], Timed):
                nodes.refuse(node, "the mission that repairs {} is a spare or is paced; put those inside its phases")
        return sorted(self._rows[node] for node in inside if node in self._rows)

    def _pool(self, nodes: _Nodes, node: int, term: Spared) -> Pool:
        operands, count = nodes.operands[node], len(term.mains)
        spares = operands[count : count + len(term.spares)]
        members = [self._units_in(nodes, [spare]) for spare in spares]
        dormancies: list[Fraction] = []
        users = {user for spare in spares for user in nodes.users[spare]}
        strangers = {user for user in users if nodes.operands[user] != operands}
        for spare, units in zip(spares, members):
            if not strangers.isdisjoint(nodes.users[spare]):
                nodes.refuse(spare, "the spare {} is in two groups, which repair tells apart; write one group")
            if term.fails_to_start and spare not in self._rows:
                nodes.refuse(spare, "the spare with {} is a repaired diagram, so fails_to_start can't say what failed")
            if (dormancy := speed_of_wait(nodes.terms[spare], term.waiting)) is None:
                nodes.refuse(spare, "under repair, dormant= for {} must be a ratio of constant hazards; give dormancy=")
            dormancies.append(dormancy)
            for unit in map(self._units.__getitem__, units):
                part = nodes.terms[unit]
                if isinstance(part, Component) and isinstance(part.repair, ProofTest) and not part.repair.mttr:
                    nodes.refuse(unit, "a failure of the spare {} in service shows at once, so give it an mttr above 0")
        switch = None if term.switch is None else operands[-1]
        speeds = [to_float(dormancy) for dormancy in dormancies]
        return Pool(operands[:count], spares, switch, members, speeds, float(term.fails_to_start), self._in_spares)
