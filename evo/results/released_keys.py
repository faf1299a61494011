"""The keys of `result.json` that depend on the search's operators, and that stay because a release has written them."""

from collections.abc import Mapping

# Every part of a built-in search that a release has named in `history[].contributions`. Never remove a name.
RELEASED_CONTRIBUTORS = (
    "sampling",
    "greedy seed",
    "crossover and mutation",
    "descent",
    "mating",
    "scan",
    "crossover: optimal",
    "crossover: exchange",
    "crossover: shared",
    "crossover: region",
    "crossover: gain",
    "mutation: pareto-search",
    "mutation: tabu-search",
    "mutation: weighted-search",
    "mutation: similar",
    "mutation: neighbour",
    "mutation: swap",
    "mutation: add-drop",
)


def with_released_contributors(contributions: Mapping[str, int]) -> dict[str, int]:
    """Add a count of zero for each released name that is missing, so that the counts still add up to the front."""
    return dict.fromkeys(RELEASED_CONTRIBUTORS, 0) | dict(contributions)
