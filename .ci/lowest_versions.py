"""Prints a pip constraint for each dependency that users install: the lowest version that it may have."""

import re
import sys
import tomllib
from pathlib import Path

FOR_DEVELOPERS = ("test", "lint")
UNBOUNDED = ("tzdata",)  # Only data, of which the newest is the right one.


def lowest_versions(project):
    extras = [
        names for extra, names in project["optional-dependencies"].items() if extra not in FOR_DEVELOPERS
    ]
    for requirement in [*project["dependencies"], *(name for names in extras for name in names)]:
        name = re.match(r"[\w.-]+", requirement)[0]
        if bound := re.search(r">=\s*([\w.]+)", requirement.partition(";")[0]):
            yield f"{name}=={bound[1]}"
        elif name not in UNBOUNDED:
            sys.exit(f"pyproject.toml gives {name} no lower bound")


if __name__ == "__main__":
    pyproject = Path(__file__).resolve().parents[1] / "pyproject.toml"
    print(*lowest_versions(tomllib.loads(pyproject.read_text(encoding="utf-8"))["project"]), sep="\n")
