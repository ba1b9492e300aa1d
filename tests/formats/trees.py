"""Random fault trees, and a player that runs one event by event. It shares nothing with the loader."""

import math
from dataclasses import dataclass, field
from fractions import Fraction

STATIC = ("and", "or", "vot2")
PRIORITY = ("pand", "por", "pand-excl", "por-excl")
RULES = ("fdep", "pdep", "seq", "mutex")


@dataclass
class RandomTree:
    dormancy: dict
    """By event; None for one that is dead from the start or never."""
    gates: dict
    """(kind, inputs) by name, inputs first, the top last."""
    rules: dict

    def text(self):
        lines = [f"toplevel {list(self.gates)[-1]}"]
        for index, (name, dormancy) in enumerate(self.dormancy.items()):
            lines.append(f"{name} prob=0.25" if dormancy is None else f"{name} lambda={index % 3 + 1} dorm={dormancy}")
        for name, (kind, inputs) in (self.gates | self.rules).items():
            lines.append(f"{name} {kind.replace('pdep', 'pdep=0.5')} {' '.join(inputs)}")
        return ";\n".join(lines) + ";\n"

    def lives(self, rng):
        coins = [name for name, dormancy in self.dormancy.items() if dormancy is None] + list(self.rules)
        lives = {name: Fraction(rng.randrange(1, 10**9), 10**9) for name in self.dormancy}
        return lives | {name: rng.choice([0, math.inf]) for name in coins}


def random_tree(rng, kinds=(*STATIC, *PRIORITY, "wsp", "wsp", "wsp"), rules=RULES, size=4, dead=0.1, targets="any"):
    tree = RandomTree({}, {}, {})
    unused, spares, mains = [], [], set()

    def event():
        name = f"E{len(tree.dormancy)}"
        tree.dormancy[name] = None if rng.random() < dead else rng.choice([0, 0, 0.5, 1])
        return name

    def pick(reuse):
        if rng.random() < reuse and tree.dormancy:
            return rng.choice([*tree.dormancy, *tree.gates])
        return unused.pop(rng.randrange(len(unused))) if unused and rng.random() < 0.5 else event()

    for index in range(size):
        kind = rng.choice(kinds)
        if kind == "wsp":
            main = pick(0.1)
            main = event() if main in mains else main
            shared = rng.sample(spares, rng.randint(0, min(2, len(spares))))
            own = [pick(0.1) for _ in range(rng.randint(not shared, 2 - len(shared)))]
            inputs = [main, *rng.sample(shared + own, len(shared + own))]
            mains.add(main)
            spares += own
        else:
            inputs = [pick(0.3) for _ in range(rng.randint(2, 3))]
        inputs = list(dict.fromkeys(inputs))
        tree.gates[f"G{index}"] = (kind, inputs if len(inputs) > 1 else [*inputs, event()])
        unused.append(f"G{index}")
    tree.gates["Top"] = (rng.choice([kind for kind in kinds if kind in ("and", "or", "pand")]), [*unused])
    for index in range(rng.randint(0, 3) if rules else 0):
        kind, names = rng.choice(rules), [*tree.dormancy, *tree.gates][:-1]
        first = rng.choice(names)
        others = [
            name for name in (names if rng.random() < 0.3 and targets == "any" else tree.dormancy) if name != first
        ]
        tree.rules[f"R{index}"] = (kind, [first, *rng.sample(others, min(len(others), rng.randint(1, 2)))])
    return tree


class Unsettled(Exception):
    """Forced failures of one instant exclude each other, so the outcome rests on a convention."""


@dataclass
class State:
    failed: dict = field(default_factory=dict)
    """(time, wave) by name."""
    using: dict = field(default_factory=dict)
    taken: set = field(default_factory=set)


def after(tree, state, names, moment):
    """The state once these fail together."""
    failed, using, taken = state.failed | dict.fromkeys(names, moment), dict(state.using), set(state.taken)
    for name, (kind, inputs) in tree.gates.items():
        at = [failed.get(other, (math.inf,)) for other in inputs]
        count = sum(other in failed for other in inputs)
        if kind == "wsp" and using[name] in failed:
            free = [other for other in inputs[1:] if other not in failed and other not in taken]
            using[name] = free[0] if free else None
            taken.update(free[:1])
        fails = {
            "and": count == len(at),
            "or": count > 0,
            "vot2": count > 1,
            "pand": count == len(at) and at == sorted(at),
            "pand-excl": count == len(at) and at == sorted(set(at)),
            "por": inputs[0] in failed and at[0] == min(at),
            "por-excl": all(at[0] < other for other in at[1:]),
            "wsp": using.get(name) is None,
        }
        if fails[kind]:
            failed.setdefault(name, moment)
    return State(failed, using, taken)


def is_allowed(tree, state):
    for kind, inputs in tree.rules.values():
        down = [name in state.failed for name in inputs]
        if (kind == "seq" and down != sorted(down, reverse=True)) or (kind == "mutex" and sum(down) > 1):
            return False
    return True


def wakers(tree):
    """For each element, the inputs of spare gates whose activation it waits for."""
    heads = {name for kind, inputs in tree.gates.values() if kind == "wsp" for name in inputs}
    module = {name: {name} for name in [*tree.dormancy, *tree.gates]}
    below = {name: {name} for name in module}
    for name, (kind, inputs) in tree.gates.items():
        if kind != "wsp":
            joined = module[name].union(*(module[other] for other in inputs))
            module |= dict.fromkeys(joined, joined)
            below[name] = below[name].union(*(below[other] for other in inputs))
    return {
        name: set() if "Top" in members else {head for head in heads if name in below[head]} or members & heads
        for name, members in module.items()
    }


def play(tree, lives):
    """When the top fails, if each event lasts `lives[name]` at full speed."""
    mains = {name: inputs[0] for name, (kind, inputs) in tree.gates.items() if kind == "wsp"}
    state, waits_for, woken = State({}, mains, set(mains.values())), wakers(tree), set()
    left = {name: lives[name] for name, dormancy in tree.dormancy.items() if dormancy is not None}
    now, wave = 0, 0

    def is_active(name):
        return not waits_for[name] or not woken.isdisjoint(waits_for[name])

    def is_free(name):
        return name not in state.failed and is_allowed(tree, after(tree, state, [name], (now, wave)))

    def wake():
        for _ in mains:
            woken.update(used for gate, used in state.using.items() if used and is_active(gate))

    wake()
    while "Top" not in state.failed:
        forced = [name for name, dormancy in tree.dormancy.items() if dormancy is None and lives[name] == 0]
        for name, (kind, inputs) in tree.rules.items():
            if inputs[0] in state.failed and (kind == "fdep" or (kind == "pdep" and lives[name] == 0)):
                forced += inputs[1:]
        failing = list(filter(is_free, forced))
        if not failing:
            speeds = {name: 1 if is_active(name) else Fraction(tree.dormancy[name]) for name in filter(is_free, left)}
            if not any(speeds.values()):
                return math.inf
            wait, first = min((left[name] / speed, name) for name, speed in speeds.items() if speed)
            left |= {name: left[name] - wait * speed for name, speed in speeds.items()}
            now, wave, failing = now + wait, 0, [first]
        state = after(tree, state, failing, (now, wave))
        if not is_allowed(tree, state):
            raise Unsettled
        wave += 1
        wake()
    return state.failed["Top"][0]
