"""From a model to a number that can be trusted: simplify with proof, compute twice, enclose, and certify in Coq.

`python -m examples.verification_run` needs the `enclose` extra, and uses `coqc`, with Coquelicot and Interval, if it is
installed.
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from drbd_dsl import (
    Block,
    Component,
    Exponential,
    Gamma,
    UnsupportedError,
    Weibull,
    certify,
    enclose,
    formula,
    reliability,
    unreliability,
    warm_spare,
)
from drbd_dsl.proof import outlasts, simp, to_coq
from examples.cardiac_assist import cardiac_assist
from examples.shuffle_exchange import shuffle_exchange

HOURS = 1000


def pumping_station() -> Block:
    """A pump with a warm spare feeds two lines. The model is written path by path, so it repeats itself."""
    power = Component("power", Exponential("2e-5"))
    pump = Component("pump", Weibull(shape="1.5", scale=3000))
    standby = Component("standby", Weibull(shape="0.7", scale=5000))
    left, right = (Component(name, Gamma(shape="2.5", scale=2000)) for name in ("left", "right"))
    pumping = warm_spare(pump, standby, dormancy="0.2")
    return power * pumping * (left + right + left * right) * (power + left)


def check_in_coq(source: str, claim: str) -> str:
    """The verdict in words. Raises `CalledProcessError` if Coq rejects the file."""
    coqc = shutil.which("coqc")
    if coqc is None:
        return f"coqc is not installed, so Coq has not checked {claim}."
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Check.v").write_text(source, encoding="utf-8")
        subprocess.run([coqc, "Check.v"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return f"Coq accepts {claim}."


def main() -> None:
    theorem = simp(pumping_station())
    print(f"1. Simplify, with proof\n{theorem}\n{check_in_coq(to_coq(theorem), 'the proof')}\n")
    print(f"2. The formula, for any laws\n{formula(theorem.rhs)}\n")

    print(f"3. The reliability at {HOURS} hours, by two backends that share no quadrature")
    print(f"panels   {reliability(theorem.rhs, HOURS, digits=50, backend='panels')}")
    print(f"mpmath   {reliability(theorem.rhs, HOURS, digits=50, backend='mpmath')}\n")

    low, high = enclose(theorem.rhs, HOURS, digits=50)
    print(f"4. Bounds on it, by ball arithmetic\nat least {low}\nat most  {high}\n")


def compare_three_spares(digits: int = 30) -> None:
    """Their integrals nest three deep, past what `enclose` takes. So the second backend is the check."""
    spares = [Component(f"standby{n}", Weibull(shape="1.5", scale=900)) for n in (1, 2, 3)]
    pumping = warm_spare(Component("pump", Weibull(shape="1.5", scale=1000)), *spares, dormancy="0.3")
    print(f"5. A pump with three warm spares at {HOURS} hours, to {digits} digits on both backends", flush=True)
    print(f"panels   {reliability(pumping, HOURS, digits=digits, backend='panels')}", flush=True)
    print(f"mpmath   {reliability(pumping, HOURS, digits=digits, backend='mpmath')}\n")


def decide_and_certify() -> None:
    """What a safety case needs: that one design is better than another, and bounds on a chance of failure."""
    coq = to_coq(outlasts(shuffle_exchange(spares=True), shuffle_exchange(spares=False)))
    print("6. The paper's shuffle-exchange network with spares outlasts the one without")
    print(coq[coq.rindex("Corollary") : coq.rindex("\nProof.")])
    print(check_in_coq(coq, "that it is at least as reliable, for all laws and times") + "\n")

    certificate = certify(cardiac_assist(), 1, of=unreliability, digits=10)
    print(f"7. The cardiac assist system's unreliability, from the axioms of probability\n{certificate.statement}")
    try:
        print(certificate.check())
    except UnsupportedError as error:  # Coq is not installed
        print(error)


if __name__ == "__main__":
    if isinstance(sys.stdout, io.TextIOWrapper):  # a pipe on Windows has no ⊢ or ∫ otherwise
        sys.stdout.reconfigure(encoding="utf-8")
    main()
    compare_three_spares()
    decide_and_certify()
