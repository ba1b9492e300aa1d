"""Running `coqc` on a file."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import attrs

from drbd_dsl.errors import UnsupportedError

_HOW_TO_INSTALL = (
    "install Coq with Coquelicot and Interval: apt-get install coq libcoq-coquelicot libcoq-interval on Debian or "
    "Ubuntu, and elsewhere opam install coq-interval"
)
_MISSING_LIBRARY = re.compile(r"(Cannot find a physical path|Unable to locate library)[^\"]*(Coquelicot|Interval)")
_LONGEST_REASON = 2_000
"""Characters of Coq's message that are kept, half from each end. Between them it may print a whole proof state."""


@attrs.frozen
class Verdict:
    """What `coqc` said of a certificate. It is true only if Coq accepted it."""

    accepted: bool
    reason: str
    """Coq's own message, if it didn't."""

    def __bool__(self) -> bool:
        return self.accepted

    def __str__(self) -> str:
        return "Coq accepts the certificate." if self else f"Coq does not accept the certificate:\n{self.reason}"


def verdict_on(source: str) -> Verdict:
    """Raises `UnsupportedError` where Coq or its libraries are missing, or it is stopped before it has a verdict."""
    coqc = shutil.which("coqc")
    if coqc is None:
        raise UnsupportedError(f"coqc is not on the PATH, so nothing was checked; {_HOW_TO_INSTALL}")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Certificate.v").write_text(source, encoding="utf-8")
        command = [coqc, "-q", "-noglob", "Certificate.v"]
        run = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace", check=False)
    if run.returncode < 0:
        raise UnsupportedError(f"coqc was stopped by signal {-run.returncode}, perhaps for want of memory; try again")
    if not run.returncode:
        return Verdict(True, "")
    reason, half = run.stderr.strip(), _LONGEST_REASON // 2
    if missing := _MISSING_LIBRARY.search(reason):
        raise UnsupportedError(f"Coq lacks the library {missing[2]}, so nothing was checked; {_HOW_TO_INSTALL}")
    return Verdict(False, reason if len(reason) <= _LONGEST_REASON else f"{reason[:half]}\n...\n{reason[-half:]}")
