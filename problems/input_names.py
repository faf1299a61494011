"""The names by which the core's messages refer to the inputs of a problem.

An error is most useful when it names an input as the user typed it. The core does not know how
its inputs were given, so whoever states the problem passes these names in. The defaults are for
code that builds a `Catalogue` or `Limits` directly.
"""

from typing import NamedTuple


class InputNames(NamedTuple):
    """A name for each input that an error of the core may have to mention."""

    sensors: str = "the number of sensors"
    fixed: str = "the fixed set"
    forbidden: str = "the forbidden set"
    allowed: str = "the allowed set"
    budget: str = "a budget of"
    costs: str = "costs"
    criticality: str = "criticality"
    reliability: str = "reliability"
    redundancy: str = "redundancy"
    within: str = "a deadline"
    impacts: str = "the impact"
    scenarios: str = "the scenario kind"
