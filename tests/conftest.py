import os
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, settings

from drbd_dsl.proof.probability.library import FOR_CERTIFICATES, FOR_FORMULAS, library, theory

COMPILED = list(dict.fromkeys([*FOR_FORMULAS, "laws", "printed", *FOR_CERTIFICATES]))
COMPILED += ["real_spares", "circuits", "waiting", "networks"]

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")


@pytest.fixture
def coqc(tmp_path):
    """Checks a text with Coq, and gives the finished process."""
    if shutil.which("coqc") is None:
        pytest.skip("coqc is not installed")

    def run(source, *options):
        (tmp_path / "theorems.v").write_text(source, "ascii")
        return subprocess.run(["coqc", *options, "theorems.v"], cwd=tmp_path, capture_output=True, text=True)

    return run


@pytest.fixture(scope="session")
def compiled_library(tmp_path_factory):
    """A folder that holds the theories that most files share, as the module Start."""
    folder = tmp_path_factory.mktemp("coq")
    (folder / "Probe.v").write_text("Require Coquelicot.Coquelicot Interval.Tactic.", "ascii")
    if shutil.which("coqc") is None or subprocess.run(["coqc", "Probe.v"], cwd=folder, capture_output=True).returncode:
        pytest.skip("coqc with Coquelicot and Interval is not installed")
    (folder / "Start.v").write_text(library(COMPILED).replace("Import ", "Export "), "ascii")
    subprocess.run(["coqc", "Start.v"], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def coq_with_reals(coqc, compiled_library):
    """As `coqc`, for theorems on probability. Unless a file is to be checked `whole`, its start is loaded."""

    def run(source, *, whole=False):
        if not whole:
            for text in (library(()), *map(theory, COMPILED)):
                source = source.replace(text, "")
            source = f"Require Import Start.\n{source}"
        return coqc(source, "-R", compiled_library, "")

    return run
