"""Hold the stubs to the packages that they describe. They cover only the part that we use."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_stubs_match_the_real_packages(tmp_path):
    config = tmp_path / "mypy.ini"
    config.write_text(
        f"[mypy]\nmypy_path = {ROOT / 'stubs'}\ncache_dir = {tmp_path / 'cache'}\nfollow_imports = silent\n"
    )
    options = ["--concise", "--ignore-missing-stub", "--mypy-config-file", config]
    allowed = ["--allowlist", ROOT / "stubs" / "allowlist.txt"]
    packages = sorted(stub.parent.name for stub in (ROOT / "stubs").glob("*/__init__.pyi"))
    command = [sys.executable, "-m", "mypy.stubtest", *options, *allowed, *packages]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
