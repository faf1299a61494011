"""Print a constraints file for pip, which pins each dependency to its lowest allowed version."""

import re
import tomllib
from pathlib import Path

_PYPROJECT = Path(__file__).parent.parent / "pyproject.toml"
# This matches a requirement such as `dask[distributed]>=2024.8`.
_LOWER_BOUND = re.compile(r"(?P<name>[\w-]+)(?:\[.*\])?>=(?P<version>[\d.]+)")


def lowest_pins() -> list[str]:
    """Return a pin for each requirement in `pyproject.toml` that has a lower bound.

    Raises:
        ValueError: A requirement has no lower bound, and is not part of an extra.
    """
    project = tomllib.loads(_PYPROJECT.read_text("utf-8"))["project"]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    pins = []
    for requirement in (*project["dependencies"], *extras):
        if bound := _LOWER_BOUND.match(requirement):
            pins.append(f"{bound['name']}=={bound['version']}")
        elif requirement not in extras:
            raise ValueError(f"{requirement} has no lower bound")
    return pins


if __name__ == "__main__":
    print("\n".join(lowest_pins()))
