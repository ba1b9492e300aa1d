"""Run the benchmarks and print Markdown tables. Exits with 1 if any values disagree.

A folder of trees may hold expected.csv, with the columns file and unreliability. --cases is a JSON list of objects with
name, model (lines of Python that define Q), measure (such as "reliability"), t (or null) and value.
"""

import argparse
import os
import platform
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from tests.benchmarks import (
    certificates,
    crews,
    flows,
    graphs,
    missions,
    peers,
    precision,
    repair,
    scale,
    standby,
    static,
    trees,
)
from tests.benchmarks.draws import uncertainty
from tests.benchmarks.report import Bench

SECTIONS = {
    "spare": peers.spare,
    "curve": peers.curve,
    "network": peers.network,
    "precision": precision.precision,
    "standby": standby.standby,
    "graphs": graphs.graphs,
    "static": static.static,
    "repair": repair.repair,
    "crews": crews.crews,
    "missions": missions.missions,
    "uncertainty": uncertainty,
    "flows": flows.flows,
    "certificates": certificates.certificates,
    "import": peers.imports,
    "trees": trees.trees,
    "growth": scale.growth,
    "refusals": scale.refusals,
    "references": scale.references,
}


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"{', '.join(SECTIONS)}; by default all")
    parser.add_argument("--trees", type=Path, metavar="FOLDER", help=".dft and .json files; by default generated ones")
    parser.add_argument("--open-psa", type=Path, metavar="FOLDER", help=".xml files for the section static")
    parser.add_argument("--cases", type=Path, metavar="FILE", help="reference cases in JSON; their models are executed")
    parser.add_argument("--only", default="", metavar="TEXT", help="only trees, families and cases named with this")
    parser.add_argument("--repeats", type=int, default=3, help="runs to take the fastest of (3)")
    parser.add_argument("--seconds", type=float, help="time allowed for one run (10 for a tree, otherwise 60)")
    parser.add_argument("--quick", action="store_true", help="small sizes")
    options = parser.parse_intermixed_args()
    if unknown := [name for name in options.sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    if options.trees and not options.trees.is_dir():
        parser.error(f"--trees {options.trees} is not a folder")
    if (options.open_psa or "static" in options.sections) and not (options.open_psa and options.open_psa.is_dir()):
        parser.error("the section static needs --open-psa with a folder that exists")
    if (options.cases or "references" in options.sections) and not (options.cases and options.cases.is_file()):
        parser.error("the references need --cases with a JSON file that exists")
    if options.repeats < 1 or not (options.seconds is None or options.seconds > 0):
        parser.error("--repeats and --seconds must be above 0")

    bench = Bench(
        options.quick, options.repeats, options.seconds, options.trees, options.cases, options.only, options.open_psa
    )
    packages = (p for p in ("mpmath", "numpy", "repyability", "stormpy") if find_spec(p))
    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()},")
    print(", ".join(f"{p} {metadata.version(p)}" for p in packages) + ".", flush=True)
    for name in options.sections or SECTIONS:
        SECTIONS[name](bench)
    if bench.problems:
        print("\n### Disagreements and errors\n", *(f"- {line}" for line in dict.fromkeys(bench.problems)), sep="\n")
    return int(bool(bench.problems))


if __name__ == "__main__":
    sys.exit(main())
