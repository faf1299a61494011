"""The keys of `result.json` that name the parts of the search.

These keys depend on the operators that a search uses. Each is kept in every result once a release
has written it, so that programs which read it keep working.
"""

from collections.abc import Mapping

# A release has written each of these names in `history[].contributions`. Never remove one.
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
    """Add each released name that is missing, with a count of zero that leaves the total as is."""
    return dict.fromkeys(RELEASED_CONTRIBUTORS, 0) | dict(contributions)
