import signal
import subprocess
import sys
import time

import pytest

PIGEONS = """
import z3
from drbd_dsl import NEVER, Component, parallel, series
from drbd_dsl.proof import equal, kernel

check = z3.Solver.check
z3.Solver.check = lambda solver: (print("checking", flush=True), check(solver))[1]
# Sixteen times that all differ can't each equal one of fifteen others, which Z3 takes hours to see.
pigeons, holes = [Component(f"P{n}") for n in range(16)], [Component(f"H{n}") for n in range(15)]
housed = parallel(*(series(*(p @ h for h in holes)) for p in pigeons))
clash = series(*(p @ q for n, p in enumerate(pigeons) for q in pigeons[:n]))
try:
    kernel.z3(housed, NEVER, [equal(clash, NEVER)])
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_in_z3_is_an_interrupt_and_no_refusal():
    with subprocess.Popen([sys.executable, "-c", PIGEONS], stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout.readline() == "checking\n"
        time.sleep(0.5)
        child.send_signal(signal.SIGINT)
        assert child.stdout.read() == "interrupted\n"
