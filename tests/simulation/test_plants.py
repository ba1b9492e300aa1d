"""Random maintained plants, by simulation and by the exact engine. The two share no rule of repair."""

import random
from fractions import Fraction

import pytest

import drbd_dsl as d
from tests.simulation.test_histories import SURE, holds


class Plant:
    """A random model with every construct, nested and mixed. Its rates are near 1, so that every rule counts."""

    def __init__(self, seed, size):
        self.rng = rng = random.Random(seed)
        crews = [d.Crew("a"), d.Crew("b", 2), d.Crew("c", rng.randint(1, 2), time_sharing=True)]
        self.crews = rng.choice([[None], [None], crews[:1], *([crew, crew, None] for crew in crews), crews[::2]])
        self.tested, self.erlang = rng.choice([0, 0, 0.5]), rng.choice([0, 0, 0.3])
        self.count, self.shared = 0, []
        self.block = self.diagram(size, is_closed=False, is_spare=False)

    def number(self):
        return Fraction(self.rng.choice([2, 3, 4, 6, 9]), 4)

    def law(self):
        if self.rng.random() < self.erlang:
            return d.Gamma(shape=2, scale=1 / self.number() / 2)
        return d.Exponential(self.number())

    def repair(self, is_spare):
        rng, crew = self.rng, self.rng.choice(self.crews)
        if rng.random() >= self.tested:
            return d.Repair(time=self.law(), crew=crew)
        mttr = 1 / self.number() if is_spare or crew or rng.random() < 0.5 else 0
        first, interval = rng.choice([None, None, 0, "0.25"]), rng.choice([1, 1, "0.5"])
        return d.ProofTest(interval=interval, first=first, mttr=mttr, renews=rng.random() < 0.5, crew=crew)

    def name(self):
        self.count += 1
        return f"p{self.count}"

    def part(self, is_spare):
        law = self.law()
        if isinstance(law, d.Exponential) and self.rng.random() < 0.08:
            law = d.Adjusted(law=law, dead="0.3")
        return d.Component(self.name(), law, repair=self.repair(is_spare) if self.rng.random() < 0.87 else None)

    def split(self, size, count):
        sizes = [1] * count
        for _ in range(size - count):
            sizes[self.rng.randrange(count)] += 1
        return sizes

    def vote(self, blocks):
        return d.k_of_n(self.rng.randint(1, len(blocks)), *blocks)

    def diagram(self, size, is_closed, is_spare):
        """No part of a closed one may be used elsewhere."""
        rng = self.rng
        if size == 1:
            if not is_closed and self.shared and rng.random() < 0.15:
                return rng.choice(self.shared)
            part = self.part(is_spare)
            self.shared += [part] * (not is_closed)
            return part
        kind = rng.choice(["vote", "vote", "pool", "pool", "pool", "switch", "load", "pace", "cause"])
        sizes = self.split(size, rng.randint(2, min(size, 4)))
        if kind == "vote":
            return self.vote([self.diagram(n, is_closed, is_spare) for n in sizes])
        if kind == "load":
            units = [self.diagram(n, True, is_spare) for n in sizes]
            return d.load_sharing(*units, k=rng.randint(1, len(units)), exponent=rng.choice([1, 2, "0.5"]))
        if kind == "pace":
            unit, *others = blocks = [self.diagram(n, True, is_spare) for n in sizes]
            ends = (
                {"start": others[0], "until": others[-1]} if others[1:] else {rng.choice(["start", "until"]): others[0]}
            )
            return d.paced(self.vote(blocks), d.pace(unit, speed=rng.choice([0, "0.3", 3]), **ends))
        if kind == "cause":
            return self.common_cause(sizes, is_closed, is_spare)
        return self.pool(kind == "switch" and len(sizes) > 2, sizes, is_closed, is_spare)

    def common_cause(self, sizes, is_closed, is_spare):
        rng, law, repair = self.rng, d.Exponential(self.number()), self.repair(is_spare)
        parts = [d.Component(self.name(), law, repair=repair) for _ in sizes[:3]]
        struck = d.common_cause(*parts, beta="0.4", apart=repair.crew is not None or rng.random() < 0.8)
        if sum(sizes) > len(struck) and rng.random() < 0.7:
            spare = self.part(True)
            return self.vote(d.shared_spares(struck, [spare], dormancy="0.5", fails_to_start=rng.choice([0, "0.3"])))
        return self.vote(struck)

    def pool(self, has_switch, sizes, is_closed, is_spare):
        rng = self.rng
        switch = self.diagram(sizes.pop(), is_closed, is_spare) if has_switch else None
        count = 1 if has_switch else rng.randint(1, len(sizes) - 1)
        mains = [self.diagram(n, is_closed, is_spare) for n in sizes[:count]]
        spares = [self.diagram(n, True, True) for n in sizes[count:]]
        how = {
            "dormancy": rng.choice([0, "0.4", 1]),
            "fails_to_start": rng.choice([0, "0.3"]) if max(sizes[count:]) == 1 else 0,
        }
        if has_switch:
            return d.switched_spare(*mains, *spares, switch=switch, **how)
        places = d.shared_spares(mains, spares, **how)
        return rng.choice([self.vote(places), places[0], places[-1]])


def disagreements(block, seed, samples):
    """The questions whose exact answer is outside the simulation's interval."""
    t, sure = Fraction(random.Random(seed).choice([9, 12, 14]), 4), {"confidence": SURE}
    run = d.simulate(block, samples, seed=seed, times=[t])
    asked = [("unavailability", {}), ("unreliability", {}), ("mean_unavailability", {})]
    if not any(isinstance(part.lifetime, d.Adjusted) for part in d.components(block).values()):
        asked += [("mean_failure_frequency", {}), ("mean_failure_frequency", {"hidden_only": True})]
    for name, how in asked:
        exact, sampled = getattr(d, name)(block, t, digits=5, **how), getattr(run, name)(t, **how, **sure)
        if not holds(sampled, exact):
            yield name, how, t, exact, sampled


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@pytest.mark.parametrize("seed", range(16))
def test_a_random_plant(seed):
    assert list(disagreements(Plant(seed, 3 + seed % 2).block, seed, 6000)) == []


def exponential(name, repair):
    return d.Component(name, d.Exponential(2), repair=repair)


CREW, QUICK = d.Crew("one"), d.Repair(mttr=1)
MAIN, OTHER, THIRD = (exponential(name, QUICK) for name in "abc")
FIRST, SECOND = (exponential(f"t{mttr}", d.ProofTest(interval=1, mttr=mttr, crew=CREW)) for mttr in ("0.2", 4))


@pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")
@pytest.mark.parametrize(
    "block",
    [
        pytest.param(d.cold_spare(MAIN, FIRST), id="tests that change nothing"),
        pytest.param(d.cold_spare(MAIN, d.cold_spare(FIRST, SECOND, fails_to_start="0.5")), id="order of a queue"),
        pytest.param(d.load_sharing(MAIN, OTHER * THIRD, exponent=2), id="a load with no unit up"),
    ],
)
def test_a_corner_of_the_rules(block):
    assert list(disagreements(block, 1, 10_000)) == []


def random_mission(seed, size):
    """Each of two plants has speeds of its own, and the phases need them in different ways."""
    plant = Plant(seed, size)
    rng, blocks = plant.rng, [plant.block, plant.diagram(2, is_closed=True, is_spare=False)]
    needs = [*blocks, d.series(*blocks), d.parallel(*blocks), d.parallel(*blocks), d.NEVER]
    phases = [
        d.Phase(rng.choice([0, "0.25", "0.5", 1]), need, speeds={rng.choice(blocks): rng.choice([0, "0.3", 1, 2])})
        for need in (rng.choice(needs), rng.choice(needs), d.parallel(*blocks))
    ]
    return d.mission(*phases)


@pytest.mark.parametrize("seed", range(6))
def test_a_random_mission(seed):
    block = random_mission(seed, 2)
    run = d.simulate(block, 6000, seed=seed, times=[1, 4])
    assert all(holds(run.unreliability(t, confidence=SURE), d.unreliability(block, t, digits=5)) for t in (1, 4))


class Worn(Plant):
    """Its parts wear out, and their repairs never end."""

    def law(self):
        return d.Weibull(shape=self.rng.choice(["0.7", 3]), scale=self.number())

    def repair(self, is_spare):
        return d.Repair(time=d.Fixed(10**9), crew=self.rng.choice(self.crews))

    def common_cause(self, sizes, is_closed, is_spare):
        return self.pool(False, sizes, is_closed, is_spare)


@pytest.mark.parametrize("seed", range(12))
def test_with_endless_repairs_a_plant_fails_as_its_definitions_say(seed):
    block = Worn(seed, 5).block
    histories, lives = (d.simulate(model, 4000, seed=seed) for model in (block, d.without_repair(block)))
    for t in (1, 2):
        one, other = (run.unreliability(t, confidence="0.999") for run in (histories, lives))
        assert one.low <= other.high
        assert other.low <= one.high
