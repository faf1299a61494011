"""Prints a pip constraints file that pins each dependency to the lowest version that `pyproject.toml` allows."""

import re
import tomllib
from pathlib import Path


def lowest_pins() -> list[str]:
    """Of the product and its extras. Raises `ValueError` if one of the product's own has no lower bound."""
    project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))[
        "project"
    ]
    extras = [line for lines in project["optional-dependencies"].values() for line in lines]
    pins = []
    for requirement in (*project["dependencies"], *extras):
        if bound := re.match(r"([\w-]+)(?:\[.*\])?>=([\d.]+)", requirement):
            pins.append(f"{bound[1]}=={bound[2]}")
        elif requirement not in extras:
            raise ValueError(f"{requirement} has no lower bound")
    return pins


if __name__ == "__main__":
    print("\n".join(lowest_pins()))
