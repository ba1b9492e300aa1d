"""Flows against the enumeration of their parts' states, and against formulas for parts that depend on each other."""

import math
import pickle
import random
import runpy
from collections import defaultdict
from fractions import Fraction
from itertools import product

import pytest

import drbd_dsl as d
from drbd_dsl import proof
from drbd_dsl.algebra.definitions import Unfolder
from examples import production
from tests.oracles import assert_digits, mp, number

pytestmark = pytest.mark.filterwarnings("ignore::drbd_dsl.ModelWarning")

A, B, C = d.variables("A B C")


def random_flow(seed, parts):
    """A flow, and a function that gives its amount from the set of the parts that are up."""
    draw = random.Random(seed)

    def build(size):
        if size == 1:
            some = draw.sample(parts, draw.choice([0, 1, 1, 1, 2, 2]))
            capacity = draw.choice([0, 10, 10, 25, 40, Fraction(100, 3), Fraction(10**25 + 1, 10**24)])
            join, test = draw.choice([(d.series, all), (d.parallel, any)])
            return d.rated(join(*some), capacity), lambda up: capacity * test(part.name in up for part in some)
        cut = draw.randrange(1, size)
        (f, of_f), (g, of_g) = build(cut), build(size - cut)
        if draw.random() < 0.7:
            return f + g, lambda up: of_f(up) + of_g(up)
        return f * g, lambda up: min(of_f(up), of_g(up))

    return build(draw.randint(2, 9))


def enumerated(amount, down):
    """The chance of each level, from that of each part's being down."""
    found = defaultdict(int)
    for states in product([True, False], repeat=len(down)):
        chance = math.prod(1 - q if is_up else q for q, is_up in zip(down.values(), states))
        found[amount({name for name, is_up in zip(down, states) if is_up})] += chance
    return {level: found[level] for level in sorted(found) if found[level]}


def delivered(chances, demand):
    return sum(chance * min(level, demand) for level, chance in chances.items()) / demand


def assert_distribution(found, expected):
    assert list(found) == list(expected)
    for level, chance in expected.items():
        assert_digits(found[level], number(chance) if isinstance(chance, Fraction) else chance, 15)


REPAIRED = [d.Component(f"p{n}", d.Exponential(Fraction(1, 30**n)), repair=d.Repair(mttr=2)) for n in range(5)]
DOWN = {f"p{n}": Fraction(2, 2 + 30**n) for n in range(5)}


@pytest.mark.parametrize("seed", range(30))
def test_random_flows_agree_with_enumeration(seed):
    flow, amount = random_flow(seed, REPAIRED)
    expected = enumerated(amount, DOWN)
    assert_distribution(d.capacity_distribution(flow, math.inf), expected)
    for demand in {random.Random(seed).choice(list(expected)) or 1, Fraction(47)}:
        short = sum(chance for level, chance in expected.items() if level < demand)
        assert_digits(d.unavailability(d.meets(flow, demand), math.inf), number(Fraction(short)), 15)
        found = d.production_availability(flow, math.inf, demand=demand)
        assert_digits(found, number(Fraction(delivered(expected, demand))), 15)


@pytest.mark.parametrize("seed", range(20))
def test_a_flow_fails_when_it_is_first_short(seed):
    parts, draw = list(d.variables("a b c d e")), random.Random(seed)
    flow, amount = random_flow(seed, parts)
    block, times = d.meets(flow, 20), {part.name: draw.choice([0, 1, 2, 3, math.inf]) for part in parts}
    short = (now for now in (0, 1, 2, 3) if amount({name for name in times if times[name] > now}) < 20)
    expected = next(short, math.inf)
    assert d.failure_time(block, times) == d.failure_time(Unfolder().definition(block), times) == expected
    laws = {
        name: d.Exponential(0) if time > 3 else d.Fixed(time) if time else d.Bernoulli(1)
        for name, time in times.items()
    }
    run = d.simulate(d.substitute(block, {name: laws[name] for name in d.components(block)}), 2, seed=1)
    assert [run.failures(now) for now in range(4)] == [2 * (expected <= now) for now in range(4)]


def test_at_a_time_and_over_a_span():
    a, b = (d.Component(name, d.Exponential(1), repair=d.Repair(mttr=1)) for name in "ab")
    flow = d.rated(a, 3) + d.rated(b, 3)

    def chances(t):
        down = (1 - mp.exp(-2 * t)) / 2
        return {0: down**2, 3: 2 * down * (1 - down), 6: (1 - down) ** 2}

    means = {level: mp.quad(lambda t, level=level: chances(t)[level], [1, 3]) / 2 for level in (0, 3, 6)}
    assert_distribution(d.capacity_distribution(flow, 3), chances(3))
    assert_distribution(d.capacity_distribution(flow, 3, start=1), means)
    assert_digits(d.production_availability(flow, 3, start=3, demand=4), delivered(chances(3), 4), 15)
    assert_digits(d.production_availability(flow, 3, start=1, demand=4), delivered(means, 4), 15)


def test_a_tiny_production_keeps_its_digits():
    flow = d.rated(d.Component("a", d.Exponential(1)), 1)
    assert_digits(d.production_availability(flow, 200, start=200, demand=4), mp.exp(-200) / 4, 15)
    nearly_all = d.production_availability(flow, "1e-40", start="1e-40", demand=1)
    assert abs(mp.mpf(nearly_all) - mp.exp(-mp.mpf("1e-40"))) <= nearly_all.error < 1e-15


def test_the_long_run_of_a_tested_part_is_a_share_of_the_time():
    flow = d.rated(d.Component("a", d.Exponential(1), repair=d.ProofTest(interval=1)), 5) + d.rated(d.NEVER, 2)
    assert_distribution(d.capacity_distribution(flow, math.inf), {2: mp.exp(-1), 7: 1 - mp.exp(-1)})


@pytest.mark.parametrize("t", [math.inf, 2000])
def test_like_units_with_one_fitter_are_a_queue(t):
    """Told apart, 12 units would have a billion orders in the queue."""
    pump = d.Component("pump", d.Exponential("0.1"), repair=d.Repair(mttr=1, crew=d.Crew("fitter")))
    flow = sum(d.rated(unit, 5) for unit in d.copies(12, "train", pump))
    weights = {5 * (12 - down): Fraction(math.perm(12, down), 10**down) for down in range(12, -1, -1)}
    expected = {level: weight / sum(weights.values()) for level, weight in weights.items()}
    assert_distribution(d.capacity_distribution(flow, t), expected)
    assert_digits(
        d.production_availability(flow, t, start=min(t, 2000), demand=52), number(delivered(expected, 52)), 15
    )


def test_places_that_share_a_spare():
    a, b, spare = (d.Component(name, d.Exponential(1)) for name in "abs")
    left, right = d.shared_spares([a, b], [spare], dormancy=0)
    both = 3 * mp.exp(-2)  # two run until the second failure
    one = mp.quad(lambda t: 4 * t * mp.exp(-2 * t) * mp.exp(t - 1), [0, 1])
    expected = {0: 1 - both - one, 2: one / 2, 3: one / 2, 5: both}
    assert_distribution(d.capacity_distribution(d.rated(left, 2) + d.rated(right, 3), 1), expected)
    assert_distribution(d.capacity_distribution(d.rated(left, 2) + d.rated(d.NEVER, 3), math.inf), {3: 1})


def test_too_many_levels_are_refused_with_the_mend():
    flow = sum(d.rated(d.Component(f"p{n}", d.Bernoulli("0.1")), 2**50 + 3**n) for n in range(60))
    for ask in (lambda: d.capacity_distribution(flow, 1), lambda: d.reliability(d.meets(flow, 3**59), 1)):
        with pytest.raises(d.UnsupportedError, match=r"too many distinct levels .* round the capacities"):
            ask()


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: d.rated(A, -1), 'capacity of "A" is -1'),
        (lambda: d.meets(d.rated(A, 1), 0), "demand is 0"),
        (lambda: d.production_availability(d.rated(A, 1), 1, demand=0), "demand is 0"),
        (lambda: d.rated(A, 1) + B, "is the block B, not a flow; give it a capacity"),
        (lambda: B * d.rated(A, 1), "not a block; make a block of it with meets"),
        (lambda: d.reliability(d.rated(A, 1), 1), "not a block; make a block of it with meets"),
        (lambda: d.capacity_distribution(d.meets(d.rated(A, 1), 1), 1), "give the flow itself"),
        (lambda: d.rated(A, 1) >= 1, r"write meets\(flow, demand\)"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(d.ModelError, match=message):
        mistake()


def test_a_flow_is_written_and_read_back(tmp_path):
    size = d.Parameter("size", 50)
    flow = (d.rated(A * C, size) + (d.rated(B, "0.5") + d.rated(C, 1))) * d.rated(d.NEVER, 70)
    block = d.meets(flow, 2 * size / 3)
    assert str(flow).endswith('(rated(B, "0.5") + rated(C, 1))) * rated(NEVER, 70)')
    assert eval(repr(block), vars(d)) == pickle.loads(pickle.dumps(block)) == block
    assert pickle.loads(pickle.dumps(flow)) == flow
    d.save(block, tmp_path / "plant.py")
    assert runpy.run_path(tmp_path / "plant.py")["Q"] == block
    assert d.latex(d.meets(d.rated(A, 2) * d.rated(B, 3), 1)) == r"\{2[A] \wedge 3[B] \geq 1\}"
    assert d.substitute(block, {size: 3}).demand == 2


def plant(rate="1e-2", size=60, crew=None):
    """Two trains on one supply, and a demand of 100."""
    a, b, power = (
        d.Component(name, d.Exponential(x), repair=d.Repair(mttr=10, crew=crew))
        for name, x in (("a", rate), ("b", "2e-2"), ("power", "1e-3"))
    )
    return d.meets(d.rated(a * power, size) + d.rated(b * power, 50), 100)


def produced(t=mp.inf, *, rate="1e-2", size=60, perfect=None):
    rates = {"a": mp.mpf(rate), "b": mp.mpf("2e-2"), "power": mp.mpf("1e-3")} | {perfect: mp.mpf(0)}

    def at(time):
        a, b, power = (
            1 - x / (x + mp.mpf("0.1")) * -mp.expm1(-(x + mp.mpf("0.1")) * time) for x in [*rates.values()][:3]
        )
        return power * (a * b * min(size + 50, 100) + a * (1 - b) * size + (1 - a) * b * 50) / 100

    return at(t) if t == mp.inf else mp.quad(at, [0, t]) / t


@pytest.mark.parametrize("t", [math.inf, 50])
def test_each_parts_share_of_the_lost_production(t):
    shares = d.importance(plant(), t, of=d.production_availability, measure="fussell_vesely", digits=10)
    assert list(shares) == ["b", "a", "power"]
    for name, share in shares.items():
        assert_digits(share, (produced(t, perfect=name) - produced(t)) / (1 - produced(t)), 10)


def test_slopes_and_targets_by_a_rate_and_a_capacity():
    block = plant(size=d.Parameter("size", 60))
    slopes = d.sensitivity(block, math.inf, of=d.production_availability, digits=6)
    assert_digits(slopes["size", "value"], produced(size=61) - produced(), 6)
    assert_digits(slopes["a", "rate"], mp.diff(lambda x: produced(rate=x), mp.mpf("1e-2")), 6)
    size = d.solve(block, math.inf, of=d.production_availability, target="0.9", parameter="size", digits=8)
    assert abs(produced(size=mp.mpf(size)) - mp.mpf("0.9")) < 1e-8
    with pytest.raises(d.ModelError, match=r"give meets\(flow, demand\)"):
        d.sensitivity(block * A, 1, of=d.production_availability)


def test_uncertain_rates_and_capacities():
    rate = d.Parameter("rate", "1e-2", uncertainty=d.Uniform(low="1e-2", high="2e-2"))
    found = d.uncertainty(plant(rate), math.inf, of=d.production_availability, n=200, seed=1)
    assert "one compiled model" in found.method
    assert (
        produced(rate="2e-2")
        < min(found.samples)
        < produced(rate="1.9e-2")
        < produced(rate="1.1e-2")
        < max(found.samples)
        < produced()
    )
    size = d.Parameter("size", 60, uncertainty=d.Uniform(low=40, high=60))
    found = d.uncertainty(plant(size=size), math.inf, of=d.availability, n=12, seed=1)
    assert {round(sample, 4) for sample in found.samples} == {0, round(1 / (1.1 * 1.2 * 1.01), 4)}


@pytest.mark.parametrize("crew", [None, d.Crew("fitter")])
def test_simulation_agrees(crew):
    block = plant(crew=crew)
    run = d.simulate(block, 4000, seed=1)
    for estimate, exact in (
        (
            run.production_availability(200, start=20, confidence="0.999"),
            d.production_availability(block.flow, 200, start=20, demand=100),
        ),
        (run.availability(200, confidence="0.999"), d.availability(block, 200)),
    ):
        assert estimate.low < exact < estimate.high < estimate.low + 0.05


def test_the_pictures_show_ratings_and_chances():
    svg = str(d.diagram(plant()))
    assert all(caption in svg for caption in ("rated 60", "rated 50", "meets a demand of 100"))
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    flow = sum(d.rated(d.Component(name, d.Bernoulli("0.1")), 3) for name in "ab")
    _, steps, demand = d.plot_capacity(flow, 1, demand=5, ax=Figure().add_subplot()).lines
    assert steps.get_xydata().ravel().tolist() == pytest.approx([0, 0.01, 3, 0.19, 6, 1])
    assert demand.get_xdata() == [5, 5]


def test_the_example_meets_its_contract_with_both_motors(capsys):
    up = Fraction(20_000, 20_008) * Fraction(30_000, 30_100) * Fraction(3000, 3060) ** 2
    production.main()
    assert f"in full for the share {float(up):.4f} of the time" in capsys.readouterr().out


def test_formulas_and_theorems_take_a_capacity_at_its_value():
    block = d.meets(d.rated(A, d.Parameter("size", 50)) + d.rated(B, 50), 100)
    assert str(d.formula(block)) == str(d.formula(A * B))
    assert proof.prove(block, A * B).rhs == A * B
    with pytest.raises(proof.Counterexample):
        proof.prove(block, A + B)
    laws = dict.fromkeys("AB", d.Exponential(d.Parameter("rate", 1)))
    assert str(d.closed_form(d.substitute(block, laws))) == str(d.closed_form(d.substitute(A * B, laws))) != "0"
