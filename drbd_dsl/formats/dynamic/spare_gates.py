"""Spare gates: which gate gets each spare, and from when each event ages at full speed."""

from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import partial
from itertools import accumulate

from drbd_dsl.algebra.terms import Block, Spared
from drbd_dsl.algebra.walks import postorder, users_of
from drbd_dsl.formats.dynamic.equations import END, START, Equations, Time, all_of, any_of, earliest, latest, sooner
from drbd_dsl.formats.dynamic.waves import Waves
from drbd_dsl.formats.tree import CONSTRAINTS, NO_OUTPUT, SPARES, Element, Tree
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.numerics.exact import text

_COLD, _HOT = Fraction(0), Fraction(1)
_PLAIN_SIZE = 500
"""A spare with more elements than this is not examined for `shared_spares`, which keeps deep nests linear."""


class SpareGates:
    """Each input of a spare gate heads a module: all that other kinds of gate join to it. A module wakes as one."""

    def __init__(self, tree: Tree, gates: list[Element], equations: Equations) -> None:
        self._tree, self._gates, self._elements, self._equations = tree, gates, tree.elements, equations
        self._users = users_of(tree.elements, self._inputs)
        self._holder: dict[str, Element] = {}
        for gate in gates:
            other = self._holder.setdefault(gate.inputs[0], gate)
            if other is not gate:
                cause = f'"{other.name}" and "{gate.name}" both start with "{gate.inputs[0]}", but only one can hold it'
                tree.fail(gate.place, f"{cause}; give each its own event, and fail both by an fdep")
        self._spares = {gate.name: [name for name in gate.inputs[1:] if name not in self._holder] for gate in gates}
        self._rivals: dict[str, list[tuple[Element, int]]] = {}
        for gate in gates:
            for turn, name in enumerate(self._spares[gate.name]):
                self._rivals.setdefault(name, []).append((gate, turn))
        self._heads = self._find_modules()
        self._wake_at_start()
        self._dormancy = {name: self._read_dormancy(name) for name in self._heads if self._ages(name)}
        self.pools: dict[Time, str] = {}
        """The times that were written with `shared_spares`, and the spare of each."""

    def _inputs(self, name: str) -> tuple[str, ...]:
        return self._elements[name].inputs

    def _reach(self, name: str, edges: Callable[[str], Iterable[str]]) -> list[str]:
        found = postorder([name], edges)
        self._equations.spend(2 * len(found))
        return found

    def _ages(self, name: str) -> bool:
        law = self._elements[name].law
        return law is not None and type(law) is not Bernoulli

    def _joins(self, name: str) -> bool:
        return self._elements[name].kind not in SPARES and self._elements[name].kind not in NO_OUTPUT

    def _below(self, name: str) -> tuple[str, ...]:
        return self._inputs(name) if self._joins(name) else ()

    def _find_modules(self) -> dict[str, list[str]]:
        """The heads that wake each element. Those joined to the top level, or to no head, are left out."""

        def joined(name: str) -> list[str]:
            return [*self._below(name), *filter(self._joins, self._users[name])]

        seen: set[str] = set()
        heads: dict[str, list[str]] = {}
        self._with_top: set[str] = set()
        for head in (*self._holder, *self._rivals):
            module = postorder([head], joined, seen)
            if self._tree.top in module:
                self._with_top.update(module)
                continue
            own = [name for name in module if name in self._holder or name in self._rivals]
            if len(own) > 1:  # overlapping modules, which Storm refuses
                for name in own:
                    for member in self._reach(name, self._below):
                        heads.setdefault(member, []).append(name)
            heads |= {name: own for name in module if name not in heads}
        for spare in filter(self._with_top.__contains__, self._rivals):
            if any(self._elements[n].number not in (None, 1) for n in self._reach(spare, self._below) if self._ages(n)):
                self._tree.doubt(spare, "the spare {} is also in use outside its gate, so it is active from the start")
        return heads

    def _wake_at_start(self) -> None:
        members: dict[str, list[str]] = {}
        for name, heads in self._heads.items():
            for head in heads:
                members.setdefault(head, []).append(name)

        def wakes(name: str) -> list[str]:
            return members.get(self._inputs(name)[0], []) if name in self._spares else []

        for name in postorder([gate.name for gate in self._gates if gate.name not in self._heads], wakes):
            self._heads.pop(name, None)
        for gate in self._gates:
            if gate.inputs[0] in self._heads.get(gate.name, ()):
                self._tree.doubt(gate.name, "{} is joined by other gates to its own main, so nothing activates it")

    def _waits_under(self, name: str) -> set[str]:
        """The kinds of the nearest gates of which `name` is in a spare."""

        def above(name: str) -> list[str]:
            return [self._holder[head].name for head in self._heads.get(name, ()) if head in self._holder]

        heads = (head for inner in self._reach(name, above) for head in self._heads.get(inner, ()))
        return {gate.kind for head in heads for gate, _ in self._rivals.get(head, ())}

    def _read_dormancy(self, name: str) -> Fraction:
        event, kinds = self._elements[name], self._waits_under(name)
        implied = _COLD if kinds == {"csp"} else _HOT if kinds == {"hsp"} else None
        if event.number is None:
            if implied is None:
                self._tree.doubt(name, "{} waits as a spare but has no dorm=; taking 1 (hot), as Storm does")
            return _HOT if implied is None else implied
        if event.number > 1:
            cause = f'dorm of "{name}", which waits as a spare, is {text(event.number)}'
            self._tree.fail(event.place, f"{cause}; give a number from 0 (cold) to 1 (hot)")
        if ("csp" in kinds and event.number) or ("hsp" in kinds and event.number != 1):
            self._tree.doubt(name, "dorm= of {} contradicts the csp or hsp above it; going by dorm=, as Storm does")
        if len(self._heads[name]) > 1 and event.number != 1:
            self._tree.doubt(name, "{} is in several spares, and is taken to be active as soon as one of them is")
        return event.number

    def _plain_dormancy(self, spare: str, asleep: Mapping[str, object]) -> Fraction | None:
        """The one speed at which a spare waits, if it is a diagram apart, as `shared_spares` takes it."""
        if spare not in self._heads or len(self._users[spare]) > len(self._rivals[spare]):
            return None
        if any(gate.name in asleep for gate, _ in self._rivals[spare]):
            return None
        inside = [spare]
        for name in inside:
            inside += self._inputs(name)
            if len(inside) > _PLAIN_SIZE:
                return None
        members = set(inside)
        if not all(members.issuperset(self._users[name]) for name in inside[1:]):
            return None
        speeds = {self._dormancy.get(name, _HOT) for name in members if self._ages(name)} or {_HOT}
        nested = not members.isdisjoint(self._spares)
        return speeds.pop() if len(speeds) == 1 and not (nested and speeds - {_COLD, _HOT}) else None

    def define(
        self, times: Mapping[str, Time], own: Mapping[str, Time], tangled: set[str]
    ) -> dict[str, tuple[Fraction, Time]]:
        """Define `own` for the gates, and give the speed and end of each wait. `tangled` spares are spelled out."""
        constrained = [name for e in self._elements.values() if e.kind in CONSTRAINTS for name in e.inputs]
        equations, fatal = self._equations, self._tree.fatal()
        watched = set(postorder(constrained, self._inputs))
        asleep = dict(self._heads)
        plain: dict[str, Fraction] = {}
        for spare in reversed(postorder(self._rivals, self._inputs)):  # outer ones first, which wake the inner
            if spare in self._rivals and spare not in tangled and spare not in watched:
                speed = self._plain_dormancy(spare, asleep)
                if speed is not None:
                    plain[spare] = speed
                    for name in postorder([spare], lambda n: self._inputs(n)[: 1 if n in self._spares else None]):
                        asleep.pop(name, None)

        needs = {}
        for gate in self._gates:
            later = [Time() for _ in self._spares[gate.name][1:]]
            needs[gate.name] = [times[gate.inputs[0]], *later, own[gate.name]]
            if not self._spares[gate.name]:
                own[gate.name].define("any", earliest, needs[gate.name][:1])
        woken = {head: Time() for heads in asleep.values() for head in heads}

        def awake(name: str) -> Time:
            return any_of(woken[head] for head in asleep[name]) if name in asleep else START

        def wake(head: str, time: Time) -> None:
            last_hope = all(g.name in fatal and g.inputs[-1] == head for g, _ in self._rivals.get(head, ()))
            if not (head in self._rivals and last_hope) and self._seen_after_death(head):
                time = equations.compare(time, "<", times[head])
            woken[head].define("any", earliest, (time,))

        self.pools = {}
        for spare, rivals in self._rivals.items():
            asks = [needs[gate.name][turn] for gate, turn in rivals]
            nexts = [needs[gate.name][turn + 1] for gate, turn in rivals]
            if spare in plain:
                equations.spend(len(asks) ** 2)
                inputs = (*asks, times[spare])
                for index, (ask, after) in enumerate(zip(asks, nexts)):
                    after.define("spared", partial(_spared, plain[spare], index), inputs, (ask, times[spare]))
                    self.pools[after] = spare
                continue
            losses = _losses(equations, asks)
            for ask, lost, after in zip(asks, losses, nexts):
                after.define("all", latest, (ask, any_of([times[spare], lost])))
            if spare in woken:
                active = [awake(gate.name) for gate, _ in rivals]
                if len(set(active)) == 1:
                    wake(spare, all_of([any_of(asks), active[0]]))
                else:
                    wake(spare, any_of(all_of([sooner(*pair), on]) for *pair, on in zip(asks, losses, active)))
        for head in woken.keys() & self._holder.keys():
            wake(head, awake(self._holder[head].name))
        return {name: (speed, awake(name)) for name, speed in self._dormancy.items() if name in asleep and speed != 1}

    def _seen_after_death(self, head: str) -> bool:
        """A module that dies waiting is never woken. Does anything outside go on to watch its other events?"""
        if not self._inputs(head):
            return any(map(self._joins, self._users[head]))
        inside = set(self._reach(head, self._inputs))
        for name in inside:
            for user in (self._elements[user] for user in self._users[name] if user not in inside):
                if user.kind in NO_OUTPUT and inside.issuperset(user.inputs):
                    continue
                if user.kind == "fdep":
                    watching = user.inputs[0] == name != head
                else:
                    watching = name != head or self._joins(user.name)
                alone = not self._inputs(name) and all(
                    self._elements[u].kind not in NO_OUTPUT for u in self._users[name]
                )
                if watching and not (alone and self._dormancy.get(name, 1) == 1 and self._joins(user.name)):
                    return True
        return False

    def ties(self, waves: Waves, times: Mapping[str, Time]) -> set[str]:
        """Warn of the spares that two gates may claim at one instant. Return those for which waves then decide."""
        late = set()
        for spare, rivals in self._rivals.items():
            if len(rivals) < 2:
                continue
            self._equations.spend(sum(turn for _, turn in rivals))
            held = [
                [times[name] for name in (gate.inputs[0], *self._spares[gate.name][:turn])] for gate, turn in rivals
            ]
            if self._can_tie(waves, held):
                remark = "several gates may claim {} at the same instant; they are served in the order written"
                self._tree.doubt(spare, remark)
                if any(waves.last(time) for times_held in held for time in times_held):
                    late.add(spare)
        return late

    def _can_tie(self, waves: Waves, held: list[list[Time]]) -> bool:
        """Can two gates lose what they hold at one instant? They never hold the same element at once."""
        earlier: set[Time] = set()
        seen = 0
        for times in held:
            for time in times:
                if seen & waves.sources(time):
                    self._equations.spend(len(earlier))
                    if any(waves.sources(other) & waves.sources(time) for other in earlier if other is not time):
                        return True
            for time in times:
                earlier.add(time)
                seen |= waves.sources(time)
        return False


def _losses(equations: Equations, asks: list[Time]) -> list[Time]:
    """For each gate, when another takes the spare ahead of it."""
    if len(asks) == 1:
        return [END]
    earlier = list(accumulate(asks, lambda a, b: any_of([a, b]), initial=END))
    later = list(accumulate(reversed(asks), lambda a, b: any_of([b, a]), initial=END))[-2::-1]
    return [
        Time().define("any", earliest, (equations.compare(first, "<=", ask), equations.compare(last, "<", ask)), ())
        for ask, first, last in zip(asks, earlier, later)
    ]


def _spared(dormancy: Fraction, index: int, blocks: list[Block]) -> Block:
    """One more spare for these mains, joined to their pool if they are all of one."""
    *mains, spare = blocks
    pool = mains[0]
    if isinstance(pool, Spared) and pool.waiting == dormancy and len(pool.mains) == len(mains):
        same = (isinstance(m, Spared) and m.index == at and m._operands == pool._operands for at, m in enumerate(mains))
        if len(pool.spares) < 100 and all(same):
            return Spared(pool.mains, (*pool.spares, spare), dormancy, index)
    return Spared(tuple(mains), (spare,), dormancy, index)
