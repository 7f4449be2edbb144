"""Print pins of the library's dependencies at the lower bounds that pyproject.toml declares."""

import tomllib
from pathlib import Path

PYPROJECT = Path(__file__).resolve().parents[1] / "pyproject.toml"
LIBRARY_EXTRAS = ["plot", "hdf5"]  # the other extras are tools, which the lock pins


def pins() -> list[str]:
    """Turn each requirement ``name>=version`` into ``name==version``."""
    project = tomllib.loads(PYPROJECT.read_text(encoding="utf-8"))["project"]
    requirements = project["dependencies"]
    for extra in LIBRARY_EXTRAS:
        requirements += project["optional-dependencies"][extra]
    return [requirement.replace(">=", "==") for requirement in requirements]


if __name__ == "__main__":
    print(*pins(), sep="\n")
