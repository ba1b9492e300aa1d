"""The equations of spare gates: which gate gets each spare, and from when each event ages at full speed.

A gate asks for its first spare when its main fails, and for each further one when the last that it asked for has
failed or gone to another gate. It fails when it would ask for one more than it has.

A spare that is a diagram apart, with one dormancy, becomes a term of `shared_spares`, which the engine's pool solvers
and the pictures know. Any other is spelled out: each claim is compared with its rivals, and each event gets a pace.
"""

from collections.abc import Container, Mapping
from fractions import Fraction
from functools import partial
from itertools import accumulate

from drbd_dsl.algebra.terms import Block, Spared, titles_of
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.formats.dynamic.equations import (
    END,
    START,
    EquationKind,
    Equations,
    Period,
    Slowdown,
    UnknownTime,
    all_of,
    any_of,
    sooner,
)
from drbd_dsl.formats.dynamic.spare_modules import COLD, HOT, SpareModules
from drbd_dsl.formats.dynamic.waves import Waves
from drbd_dsl.formats.gate_terms import earliest, latest
from drbd_dsl.formats.tree import FaultTree

_LARGEST_POOLED_SPARE = 500
"""A spare with more elements than this is spelled out unexamined, which keeps the work on deep nests linear."""
_MOST_SPARES_IN_A_TERM = 100
"""Each spare that joins a pool copies its list, so a longer one goes on as a pool over the last."""


class SpareGates:
    """Defines the times of all spare gates of a tree."""

    def __init__(
        self, tree: FaultTree, modules: SpareModules, equations: Equations, times: Mapping[str, UnknownTime]
    ) -> None:
        self._tree, self._modules, self._equations, self._times = tree, modules, equations, times
        self._fatal = tree.fatal()
        self._dormant = dict(modules.heads)
        """`modules.heads`, less the elements whose waiting `shared_spares` takes care of."""
        self._activations: dict[str, UnknownTime] = {}
        self.pooled: dict[UnknownTime, str] = {}
        """The times that were written with `shared_spares`, and the spare of each."""
        self.whole_pools: set[str] = set()
        """The gates whose terms are pools of just their spares, and so keep their meaning under repair."""

    def define(self, own: Mapping[str, UnknownTime], spelled_out: Container[str]) -> dict[str, Slowdown]:
        """Define `own` for the gates, and return the wait of each event that needs a pace."""
        modules = self._modules
        pooled_dormancy = self._choose_pooled(spelled_out)
        self.whole_pools = {gate.name for gate in modules.gates if self._is_whole_pool(gate.name, pooled_dormancy)}
        asks: dict[str, list[UnknownTime]] = {}
        for gate in modules.gates:
            spares, main = modules.spares_of[gate.name], self._times[gate.inputs[0]]
            asks[gate.name] = [main, *(UnknownTime() for _ in spares[1:]), own[gate.name]]
            if not spares:
                own[gate.name].define_as(main)
        self._activations = {head: UnknownTime() for heads in self._dormant.values() for head in heads}
        for spare, claims in modules.claims.items():
            now = [asks[gate.name][turn] for gate, turn in claims]
            following = [asks[gate.name][turn + 1] for gate, turn in claims]
            if spare in pooled_dormancy:
                self._define_pooled(spare, pooled_dormancy[spare], now, following)
            else:
                self._spell_out(spare, now, following)
        for head in self._activations:
            if head in modules.gate_of_main:
                self._activate(head, self._active_from(modules.gate_of_main[head].name))
        waiting = {name: speed for name, speed in modules.dormancy.items() if name in self._dormant and speed != HOT}
        return {name: Slowdown(speed, Period(START, self._active_from(name))) for name, speed in waiting.items()}

    def _choose_pooled(self, spelled_out: Container[str]) -> dict[str, Fraction]:
        """The spares that `shared_spares` can take, with the dormancy of each."""

        def active_with(name: str) -> tuple[str, ...]:
            inputs = self._tree.inputs_of(name)
            return inputs[:1] if name in self._modules.spares_of else inputs

        claims, pooled = self._modules.claims, {}
        for spare in reversed(postorder(claims, self._tree.inputs_of)):  # outer ones first, which activate the inner
            if spare in claims and spare not in spelled_out and (speed := self._single_dormancy(spare)) is not None:
                pooled[spare] = speed
                for name in postorder([spare], active_with):
                    self._dormant.pop(name, None)
        return pooled

    def _is_whole_pool(self, gate: str, dormancies: Mapping[str, Fraction]) -> bool:
        """A gate with spares of its own may have them at several dormancies, as one pool inside another."""
        modules, spares = self._modules, self._modules.spares_of[gate]
        if len(spares) > _MOST_SPARES_IN_A_TERM or not all(spare in dormancies for spare in spares):
            return False
        rivals = {claim.gate.name for spare in spares for claim in modules.claims[spare]} - {gate}
        is_alike = len({dormancies[spare] for spare in spares}) == 1
        return all(is_alike and modules.spares_of[rival] == spares for rival in rivals)

    def _single_dormancy(self, spare: str) -> Fraction | None:
        """The one speed at which a spare waits, if it is a diagram apart and its gates are active from the start."""
        modules, claims = self._modules, self._modules.claims[spare]
        if spare not in modules.heads or len(modules.users[spare]) > len(claims):
            return None
        if any(claim.gate.name in self._dormant for claim in claims):
            return None
        inside = [spare]
        for name in inside:
            inside += self._tree.inputs_of(name)
            if len(inside) > _LARGEST_POOLED_SPARE:
                return None
        members = set(inside)
        if not all(members.issuperset(modules.users[name]) for name in inside[1:]):
            return None
        speeds = {modules.dormancy.get(name, HOT) for name in members if self._tree.elements[name].ages} or {HOT}
        # Nested speeds multiply in a term and don't in a tree, which is the same only for 0 and 1.
        is_nested = not members.isdisjoint(modules.spares_of)
        return speeds.pop() if len(speeds) == 1 and (not is_nested or speeds <= {COLD, HOT}) else None

    def _define_pooled(
        self, spare: str, dormancy: Fraction, asks: list[UnknownTime], next_asks: list[UnknownTime]
    ) -> None:
        self._equations.spend(len(asks) ** 2)
        itself = self._times[spare]
        for index, (ask, next_ask) in enumerate(zip(asks, next_asks)):
            next_ask.define(EquationKind.SPARED, partial(_with_spare, dormancy, index), (*asks, itself), (ask, itself))
            self.pooled[next_ask] = spare

    def _spell_out(self, spare: str, asks: list[UnknownTime], next_asks: list[UnknownTime]) -> None:
        losses = _losses(self._equations, asks)
        for ask, lost, next_ask in zip(asks, losses, next_asks):
            next_ask.define(EquationKind.ALL, latest, (ask, any_of([self._times[spare], lost])))
        if spare not in self._activations:
            return
        # A spare is active once it is claimed and the gate that got it is active.
        gates_active = [self._active_from(claim.gate.name) for claim in self._modules.claims[spare]]
        if len(set(gates_active)) == 1:
            self._activate(spare, all_of([any_of(asks), gates_active[0]]))
        else:
            wins = (all_of([sooner(ask, lost), active]) for ask, lost, active in zip(asks, losses, gates_active))
            self._activate(spare, any_of(wins))

    def _active_from(self, name: str) -> UnknownTime:
        return any_of(self._activations[head] for head in self._dormant[name]) if name in self._dormant else START

    def _activate(self, head: str, time: UnknownTime) -> None:
        """The module of this head is activated at this time, unless it has died by then."""
        claims = self._modules.claims.get(head)
        # If it is the last spare of gates that take the top with them, nothing after a vain claim matters.
        is_last_hope = claims and all(gate.name in self._fatal and gate.inputs[-1] == head for gate, _ in claims)
        if not is_last_hope and self._modules.is_watched_after_death(head):
            time = self._equations.before(time, self._times[head])
        self._activations[head].define_as(time)

    def decided_by_waves(self, waves: Waves) -> set[str]:
        """Warn of the spares that two gates may claim at one instant. Return those for which waves then decide."""
        decided = set()
        for spare, claims in self._modules.claims.items():
            if len(claims) < 2:
                continue
            self._equations.spend(sum(claim.turn for claim in claims))
            held = [
                [self._times[name] for name in (gate.inputs[0], *self._modules.spares_of[gate.name][:turn])]
                for gate, turn in claims
            ]
            if self._can_tie(waves, held):
                remark = "several gates may claim {} at the same instant; they are served in the order written"
                self._tree.doubt(spare, remark)
                if any(waves.last(time) for times in held for time in times):
                    decided.add(spare)
        return decided

    def _can_tie(self, waves: Waves, held: list[list[UnknownTime]]) -> bool:
        """Whether two gates can lose what they hold at one instant. They never hold the same element at once."""
        earlier: set[UnknownTime] = set()
        earlier_sources = 0
        for times in held:
            for time in times:
                if earlier_sources & waves.sources(time):
                    self._equations.spend(len(earlier))
                    if any(waves.sources(other) & waves.sources(time) for other in earlier if other is not time):
                        return True
            for time in times:
                earlier.add(time)
                earlier_sources |= waves.sources(time)
        return False


def _losses(equations: Equations, asks: list[UnknownTime]) -> list[UnknownTime]:
    """For each gate, when another takes the spare ahead of it. On a tie, the gate that is written first wins."""
    if len(asks) == 1:
        return [END]
    written_before = list(accumulate(asks, lambda a, b: any_of([a, b]), initial=END))
    written_after = list(accumulate(reversed(asks), lambda a, b: any_of([b, a]), initial=END))[-2::-1]
    return [
        UnknownTime().define(
            EquationKind.ANY, earliest, (equations.before_or_with(a, ask), equations.before(b, ask)), ()
        )
        for ask, a, b in zip(asks, written_before, written_after)
    ]


def _with_spare(dormancy: Fraction, index: int, blocks: list[Block]) -> Block:
    """One more spare for these mains. It joins their pool if they are all of one, and are no gates of their own."""
    *mains, spare = blocks
    pool = mains[0]
    if isinstance(pool, Spared) and pool.waiting == dormancy and len(pool.mains) == len(mains):
        is_of_pool = (
            isinstance(main, Spared) and main.index == at and main._operands == pool._operands and not titles_of(main)
            for at, main in enumerate(mains)
        )
        if len(pool.spares) < _MOST_SPARES_IN_A_TERM and all(is_of_pool):
            return Spared(pool.mains, (*pool.spares, spare), dormancy, index)
    return Spared(tuple(mains), (spare,), dormancy, index)
