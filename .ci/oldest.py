"""Print constraints that hold each library that users get to the oldest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text("utf-8"))["project"]
extras = project["optional-dependencies"]
(everything,) = extras["all"]
for_users = [need for extra in re.findall(r"(\w+)[,\]]", everything) for need in extras[extra]]
for need in [*project["dependencies"], *for_users]:
    name, oldest = re.split(">=|,", need)[:2]
    print(f"{name}=={oldest}")
