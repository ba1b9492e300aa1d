"""The files, and the output of the command, that are kept in `version_2/`.

To store those of a release, run `python -m tests.stored.files FOLDER` with that release's package on the path.
"""

import contextlib
import json
import sys
from pathlib import Path

from click.testing import CliRunner

import drbd_dsl as d
from drbd_dsl.cli import main
from tests.stored.objects import models_of_version_2

COMMANDS = [
    "analyze pool.dft -t 500 -d 10 --density --hazard",
    "analyze pool.json -t 500 -d 10 --age 100",
    "availability tested.xml -t 500 -d 8 --mean",
    "availability repaired.dft -d 8 --frequency --up-down",
    "cuts network.xml -t 500 -d 8",
    "cuts network.xml --count",
    "cuts ordered.dft --kind sequences",
    "importance network.xml -t 500 -d 8 -m birnbaum -m criticality",
    "life pool.dft -d 8",
    "mttf pool.dft -d 8",
    "mttf pool.dft --exact",
    "sensitivity pool.dft -t 500 -d 8",
    "simulate pool.dft -t 500 -n 200 --mttf",
    "verify ordered.dft -t 500 -d 8 -n 2000",
]


def printed(command, flag):
    """What the command prints, in the present folder."""
    result = CliRunner().invoke(main, [*command.split(), flag], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def _write(folder):
    folder.mkdir()
    with contextlib.chdir(folder):
        for name, model in models_of_version_2().items():
            for suffix in (".dft", ".json", ".xml", ".py"):
                with contextlib.suppress(d.UnsupportedError):  # no format holds every model
                    d.save(model, name.replace(" ", "_") + suffix)
        for source in Path().glob("*.py"):
            source.rename(f"{source}.txt")  # which keeps the linters off it
        output = {command: {flag: printed(command, flag) for flag in ("--json", "--csv")} for command in COMMANDS}
        Path("commands.out").write_text(json.dumps(output, indent=1) + "\n")


if __name__ == "__main__":
    _write(Path(sys.argv[1]))
