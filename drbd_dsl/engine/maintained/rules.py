"""What one failure, repair or test does to a plant, by the rules in docs/standby.md and docs/repair.md.

A state holds one whole number, its *code*, for each node:

    a part    its phase of life from 0 up, or else UNSEEN, or IN_REPAIR − its phase of repair, or QUEUED − its turn
    a place   BY_MAIN, or 1 + the number of the spare that fills it, or EMPTY − how many have been empty for longer
    a latch   0, or −1 once it is down
    others    0
"""

from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import attrs
from gmpy2 import mpq

from drbd_dsl.engine.maintained.plant import Latch, Plant, Pool, Vote

UNSEEN = -1
"""It has failed, and waits for a test or a demand to find it. A part without repair stays so."""
IN_REPAIR = -2
QUEUED = -1000
BY_MAIN, EMPTY = 0, -1


@attrs.define
class Situation:
    """A state while an event is played out on it."""

    codes: list[int]
    down: list[bool]
    """For each node. Those above the parts are right only once the situation is settled."""
    chance: mpq | int = 1
    """Of the draws that have led to it."""

    def branch(self, chance: mpq | int = 1) -> "Situation":
        """A copy, for one result of a draw."""
        return Situation(self.codes.copy(), self.down.copy(), self.chance * chance)


class Rules:
    """The methods change the situation that they are given. Those that may draw give all the possible results."""

    def __init__(self, plant: Plant, time: Fraction = Fraction(0)) -> None:
        """The time matters only to the windows and duties of a mission."""
        self._time = time
        self._paces = [p._replace(speeds=(mpq(p.duty.speed(time)),)) if p.duty else p for p in plant.paces]
        self._plant, self._parts, self._pools = plant, plant.parts, plant.pools
        self._above_parts = [(n, node) for n, node in enumerate(plant.nodes) if isinstance(node, Vote | Pool | Latch)]
        self._members = [[n for n, part in self._parts.items() if part.crew == c] for c in range(len(plant.crews))]
        self._parts_of = {spare: plant.parts_in(spare) for pool in self._pools.values() for spare in pool.spares}
        self._shown_by_service = {spare: self._tested_in(spare) for spare in self._parts_of}

    def _tested_in(self, spare: int) -> list[int]:
        """The tested parts of a spare, but for those of a spare inside it, which may still be waiting."""
        inner = {n for other, parts in self._parts_of.items() if other < spare for n in parts}
        return [n for n in self._parts_of[spare] if self._parts[n].tests and n not in inner]

    def situation(self, codes: Sequence[int]) -> Situation:
        """That of a state which is already settled."""
        down = [code < 0 for code in codes]
        for number, node in self._above_parts:
            if isinstance(node, Vote):
                down[number] = sum([down[n] for n in node.operands]) >= node.needed
        return Situation(list(codes), down)

    def speeds(self, now: Situation) -> dict[int, mpq]:
        """How fast the parts age, for those that some pace or wait applies to."""
        factors = [(pace.parts, pace.speeds[sum([now.down[n] for n in pace.counted])]) for pace in self._paces]
        for number, pool in self._pools.items():
            factors += ((self._parts_of[pool.spares[n]], pool.dormancies[n]) for n in self._free(now, number, pool))
        speeds: dict[int, mpq] = {}
        for parts, factor in factors:
            speeds.update({n: speeds.get(n, 1) * factor for n in parts})
        return speeds

    def crew_speeds(self, now: Situation) -> list[mpq]:
        """How fast each crew works on each part that it has in hand."""
        jobs = (sum([QUEUED < now.codes[n] <= IN_REPAIR for n in members]) for members in self._members)
        return [mpq(crew.size, max(crew.size, count)) for crew, count in zip(self._plant.crews, jobs)]

    def fail(self, now: Situation, part: int) -> None:
        now.codes[part], now.down[part] = UNSEEN, True
        if not self._parts[part].tests:
            self._find(now, [part])

    def _find(self, now: Situation, parts: Iterable[int]) -> None:
        """Those of these parts that have failed unseen go to repair, or join the queue for it."""
        for number in parts:
            if now.codes[number] == UNSEEN and (part := self._parts[number]).repair:
                now.codes[number] = IN_REPAIR
                if part.crew is not None and self._plant.queues(part):
                    ahead = sum([now.codes[n] <= IN_REPAIR for n in self._members[part.crew]]) - 1
                    if ahead >= (size := self._plant.crews[part.crew].size):
                        now.codes[number] = QUEUED - (ahead - size)

    def renew(self, now: Situation, number: int) -> list[Situation]:
        """A new part takes the place of this one. If that ends a repair, the crew takes the next in its queue."""
        part = self._parts[number]
        if part.crew is not None and now.codes[number] <= IN_REPAIR:
            for other in self._members[part.crew]:
                if now.codes[other] <= QUEUED:
                    now.codes[other] = IN_REPAIR if now.codes[other] == QUEUED else now.codes[other] + 1
        now.codes[number], now.down[number] = 0, False
        return self.perhaps_dead(now, number, part.dead_on_arrival)

    def perhaps_dead(self, now: Situation, part: int, chance: mpq) -> list[Situation]:
        if not chance:
            return [now]
        self.fail(dead := now.branch(chance), part)
        return [dead, now.branch(1 - chance)] if chance < 1 else [dead]

    def test(self, now: Situation, number: int) -> list[Situation]:
        part, code = self._parts[number], now.codes[number]
        if (code >= 0 and part.renews) or (code == UNSEEN and not part.repair):
            return self.renew(now, number)
        self._find(now, [number])
        return [now]

    def settled(self, now: Situation, before: Situation) -> list[Situation]:
        """Once the spares have gone where they must, after the event that has changed some parts since `before`."""
        for number, pool in self._pools.items():  # a failure in service is found before any that a demand finds
            for place in self._plant.places(number):
                if now.codes[place] > 0:
                    self._find(now, self._shown_by_service[pool.spares[now.codes[place] - 1]])
        results = [now]
        for number, node in self._above_parts:
            if isinstance(node, Pool):
                results = [served for each in results for served in self._served(each, before, number, node)]
            elif isinstance(node, Vote):
                for each in results:
                    each.down[number] = sum(map(each.down.__getitem__, node.operands)) >= node.needed
            elif node.window.start <= self._time <= node.window.end:
                for each in results:
                    if each.down[node.operand]:
                        each.codes[number], each.down[number] = -1, True
        return results

    def _free(self, now: Situation, number: int, pool: Pool) -> list[int]:
        """The numbers in the pool of the spares that fill no place, whether they work or not."""
        serving = {now.codes[place] - 1 for place in self._plant.places(number)}
        return [n for n in range(len(pool.spares)) if n not in serving]

    def _vacated(self, now: Situation, number: int, pool: Pool) -> list[int]:
        """Mains take their places back, and failed parts leave theirs. Gives the empty ones, in their turn."""
        codes, places, just_emptied = now.codes, self._plant.places(number), []
        for place, main in zip(places, pool.mains):
            holder = pool.spares[codes[place] - 1] if codes[place] > 0 else main
            if not now.down[main]:
                codes[place] = BY_MAIN
            elif codes[place] >= 0 and now.down[holder]:
                codes[place] = BY_MAIN
                just_emptied.append(place)
        return sorted([place for place in places if codes[place] < 0], key=lambda n: -codes[n]) + just_emptied

    def _served(self, now: Situation, before: Situation, number: int, pool: Pool) -> Iterator[Situation]:
        """The free spares are tried in order, for the empty places in order."""
        empty = self._vacated(now, number, pool)
        may_switch = empty and (pool.switch is None or not now.down[pool.switch])
        free = self._free(now, number, pool) if may_switch else []
        waited = [n for n in self._free(before, number, pool) if not before.down[pool.spares[n]]] if free else []
        pending = [(now, 0, 0)]
        while pending:
            now, tried, filled = pending.pop()
            if tried == len(free) or filled == len(empty):
                for turn, place in enumerate(empty[filled:]):
                    now.codes[place] = EMPTY - turn
                for place in self._plant.places(number):
                    now.down[place] = now.codes[place] < 0
                yield now
                continue
            spare = pool.spares[free[tried]]
            draws = pool.fails_to_start and free[tried] in waited and not now.down[spare]
            for result in self.perhaps_dead(now, spare, pool.fails_to_start) if draws else [now]:
                self._find(result, self._shown_by_service[spare])
                if not result.down[spare]:
                    result.codes[empty[filled]] = free[tried] + 1
                pending.append((result, tried + 1, filled + (not result.down[spare])))
