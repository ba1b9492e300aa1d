"""From a model to a number that can be trusted: simplify with proof, check in Coq, print the formula, enclose.

`python -m examples.verification_run` needs the `enclose` extra, and uses `coqc` if it is installed.
"""

import shutil
import subprocess
import tempfile
from pathlib import Path

from drbd_dsl import Block, Component, Exponential, Gamma, Weibull, enclose, formula, warm_spare
from drbd_dsl.proof import Theorem, simp, to_coq

HOURS = 1000


def pumping_station() -> Block:
    """A pump with a warm spare feeds two lines. The model is written path by path, so it repeats itself."""
    power = Component("power", Exponential("2e-5"))
    pump = Component("pump", Weibull(shape="1.5", scale=3000))
    standby = Component("standby", Weibull(shape="0.7", scale=5000))
    left, right = (Component(name, Gamma(shape="2.5", scale=2000)) for name in ("left", "right"))
    pumping = warm_spare(pump, standby, dormancy="0.2")
    return power * pumping * (left + right + left * right) * (power + left)


def check_in_coq(theorem: Theorem) -> str:
    """Raises `CalledProcessError` if Coq rejects the proof."""
    coqc = shutil.which("coqc")
    if coqc is None:
        return "coqc is not installed, so only our own kernel has checked the proof."
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Station.v").write_text(to_coq(theorem), encoding="utf-8")
        subprocess.run([coqc, "Station.v"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return "Coq accepts the proof."


def main() -> None:
    theorem = simp(pumping_station())
    print(f"1. Simplify, with proof\n{theorem}\n")
    print(f"2. Check in Coq\n{check_in_coq(theorem)}\n")
    print(f"3. The formula, for any laws\n{formula(theorem.rhs)}\n")
    low, high = enclose(theorem.rhs, HOURS, digits=50)
    print(f"4. Certified bounds on the reliability at {HOURS} hours\nat least {low}\nat most  {high}")


if __name__ == "__main__":
    main()
