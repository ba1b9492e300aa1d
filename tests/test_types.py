"""The types as users meet them: mypy in a project that sees our wheel and its dependencies, but not our stubs."""

import re
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parent.parent

LIBRARY = """
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import assert_type

import numpy as np

from drbd_dsl import (
    NEVER, Active, Block, Component, Dormant, Exponential, Lifetime, Maths, Number, Real, Value, Weibull, components,
    failure_time, k_of_n, reliability, series, shared_spares, spare_states, substitute, switched_spare, variables,
    warm_spare, Flow, meets, rated,
)


@dataclass(frozen=True)
class Lomax(Lifetime):
    shape: int

    def cdf(self, t: Real, mp: Maths) -> Real:
        return 1 - (1 + t) ** -self.shape

    def pdf(self, t: Real, mp: Maths) -> Real:
        return self.shape * mp.exp(-(self.shape + 1) * mp.log1p(t))


def pump(name: str, rate: Number) -> Component:
    return Component(name, Exponential(rate))


Y = pump("Y", "1e-3")
X = Component("X", Weibull(shape=Fraction(5, 2), scale=Decimal(800)))
Xa, Xd = spare_states(X, main=Y, dormant=Lomax(2), active=lambda y: Exponential(1 + y))
Q = assert_type((Xa >> Y) * (Y >> Xd) + (Y @ NEVER) * (Y << NEVER), Block)
pumps = [pump(name, np.float64(0.1)) for name in "ABC"]
voted = k_of_n(1, *shared_spares(pumps[:2], pumps[2:], dormancy=0.5)) * series(*variables("U V"))
spared = substitute(warm_spare(Y, X, dormancy=0), {"Y": Lomax(3), "X": pumps[0]})
assert_type(components(Q)["Y"].name, str)
assert_type(meets(assert_type((rated(X, 50) + rated(Y, "0.5")) * rated(NEVER, 40), Flow), 30), Block)
assert failure_time(Y, {"Y": 2}) == 2


def spare(main: Block, active: Active, dormant: Dormant) -> Block:
    return (active >> main) * (main >> dormant)


assert spare(Y, *assert_type(spare_states(X, main=Y, dormancy="0.3"), tuple[Active, Dormant])) != Q
spare(Y, *spare_states(X, main=Y, dormant=Lomax(2)))
spare(Y, *spare_states(X, main=Y, dormant=Lomax(2), active=lambda y: Exponential(1 + (y > 1)), active_breaks=[1]))
switched_spare(Y, X, switch=pumps[0], dormancy=0) * warm_spare(pumps[1], pumps[2], dormant=Lomax(2))


def is_enough(block: Block) -> bool:
    value = assert_type(reliability(block, 1200, digits=20), Value)
    assert_type(value.method, str)
    assert_type(value.error, Real)
    return value > 0.9 and float(1 - value * value) < 0.2 and bool(Exponential(value))
"""

SPARES = ("spare_states(X, main=Y", "warm_spare(Y, X", "shared_spares([Y], [X]", "switched_spare(Y, X, switch=Y")
MISUSES = {
    "Y * 3": "operator",
    "3 * Y": "operator",
    "Y + Exponential(1)": "operator",
    "Y & Y": "operator",
    "Y > Y": "operator",
    "Weibull(2, 800)": "call-arg|misc",
    'Component("Z", 0.001)': "arg-type",
    "reliability(100, Y)": "arg-type",
    'Y.name = "Z"': "misc",
    "Y.lifetime = None": "misc",
    "Exponential(1).rate = Exponential(2).rate": "misc",
    "series([Y, Y])": "arg-type",
    "sum([Y, Y])": "list-item|arg-type",
    "spare(Y, Xd, Xa)": "arg-type",
    "spare(Y, X, Xd)": "arg-type",
    **{f"{call}{wait})": "call-overload" for call in SPARES for wait in ("", ", dormancy=0, dormant=Exponential(1)")},
    "spare_states(X, main=Y, dormancy=0, active=Exponential)": "call-overload",
    "spare_states(X, main=Y, dormant=Exponential(1), active_breaks=[1])": "call-overload",
    "cold_spare(Y, X, dormancy=0)": "call-arg",
    "rated(Y, 1) + Y": "operator",
    "Y * rated(Y, 1)": "operator",
    "reliability(rated(Y, 1), 1)": "arg-type",
    "meets(Y, 1)": "arg-type",
    "capacity_distribution(Y, 1)": "arg-type",
    "Lifetime()": "abstract",
    "text: str = reliability(Y, 1)": "assignment",
    "reliability(Y, 1).eror": "attr-defined",
}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("project")
    venv.create(folder / "env", symlinks=sys.platform != "win32")
    paths = sysconfig.get_paths("venv", vars={"base": folder / "env", "platbase": folder / "env"})
    site = Path(paths["purelib"])
    wheel = next(WheelBuilder(str(ROOT)).build(directory=str(folder / "dist"), versions=["standard"]))
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    (folder / "library.py").write_text(LIBRARY)
    imports = "from library import X, Xa, Xd, Y, spare\nfrom drbd_dsl import *\n"
    (folder / "misuse.py").write_text(imports + "\n".join(MISUSES))
    return folder, Path(paths["scripts"]) / Path(sys.executable).name


@pytest.fixture(scope="module")
def complaints(project):
    folder, python = project
    command = [sys.executable, "-I", "-m", "mypy", "--strict", "--python-executable", python, "library.py", "misuse.py"]
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("PYTHONPATH", raising=False)
        patch.delenv("MYPYPATH", raising=False)
        result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert "checked 2 source files" in result.stdout, result.stdout + result.stderr
    return [line for line in result.stdout.splitlines() if ": error:" in line]


def test_a_correct_library_is_accepted(complaints):
    assert [line for line in complaints if not line.startswith("misuse.py")] == []


@pytest.mark.parametrize(("line", "source"), list(enumerate(MISUSES, start=3)))
def test_a_misuse_is_rejected(complaints, line, source):
    assert any(re.match(rf"misuse.py:{line}: .*\[({MISUSES[source]})\]", complaint) for complaint in complaints)


def test_the_wheel_runs_outside_the_checkout(project):
    folder, python = project
    code = "import library, drbd_dsl; print(library.is_enough(library.Y), drbd_dsl.__file__)"
    answer, source = subprocess.check_output([python, "-E", "-c", code], cwd=folder, text=True).split(maxsplit=1)
    assert answer == "False"
    assert Path(source).is_relative_to(folder)
