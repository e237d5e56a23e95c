"""Print the lower bounds in pyproject.toml as exact versions, for pip's --constraint."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
extras = [one for extra in project["optional-dependencies"].values() for one in extra]
for requirement in project["dependencies"] + extras:
    if bound := re.match(r"([\w.-]+).*?>=\s*([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
    elif requirement in project["dependencies"]:
        raise SystemExit(f"pyproject.toml: '{requirement}' needs a lower bound.")
