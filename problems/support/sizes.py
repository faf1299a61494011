"""The stated limits on size. Each is checked before the memory that it guards is taken."""

from problems.support.messages.errors import TooLargeError

MAX_LEAK_DROPS = 400_000_000  # 1.6 GB, and about twice that while they are simulated
MAX_FILE_BYTES = 256 * 2**20  # networks and text tables; BWSN 2 has 2.2 MB
MAX_STATES = 100_000_000  # nodes × steps; BWSN 2 over 48 h has 7.2 million
MAX_STEPS = 1_000_000
MAX_YEARS = 5  # into a simulation, for one moment of it
MAX_SCENARIOS = 20_000_000  # BWSN 2's full ensemble has 3.6 million
MAX_DETECTIONS = 2**31 - 1  # for optimisation; the full ensemble of BWSN 2 has 0.9 billion
MAX_POPULATION = 20_000
MAX_PAIRWISE_POPULATION = (
    5000  # for SPEA2 and MOEA/D, whose survival compares every member with every other
)
MAX_ENUMERATED = 20_000_000  # layouts that `exhaustive` will score
MAX_VARIANTS = 256  # in one comparison, which tests every pair
MAX_RUNS = 100_000  # of the search, in one comparison or tuning study

# Detections. Beyond this the search gets a working set, losses stay in single precision, and solvers run side by side.
_LARGE_TABLE = 3_000_000

_FEWER_STEPS = (
    "Shorten --horizon, or lengthen --step (start times and --duration should be multiples of it)."
)
_FEWER_SCENARIOS = "Use fewer --sources, a longer --start-every or a shorter --start-window."


def is_large(detections: int) -> bool:
    """Whether a table is that of a city, for which passes over the whole of it are to be avoided."""
    return detections > _LARGE_TABLE


def check_states(nodes: int, steps: int, remedy: str = _FEWER_STEPS) -> None:
    if nodes * steps > MAX_STATES or steps > MAX_STEPS:
        raise TooLargeError(
            f"{nodes:,} nodes over {steps:,} steps make {nodes * steps:,} states, and the limits are "
            f"{MAX_STATES:,} states and {MAX_STEPS:,} steps. {remedy}"
        )


def check_scenarios(count: int, remedy: str = _FEWER_SCENARIOS) -> None:
    if count > MAX_SCENARIOS:
        raise TooLargeError(
            f"that makes {count:,} scenarios, and the limit is {MAX_SCENARIOS:,}. {remedy}"
        )


def check_runs(count: int, remedy: str) -> None:
    if count > MAX_RUNS:
        raise TooLargeError(
            f"that makes {count:,} runs of the search, and the limit is {MAX_RUNS:,}. {remedy}"
        )


def check_leaks(pipes: int, times: int, repeats: int, locations: int) -> None:
    """A table of leaks holds a drop at every location for each pipe's signature, and twice for each leak."""
    drops = pipes * (times * (1 + 2 * repeats) + 2) * locations
    if drops > MAX_LEAK_DROPS:
        raise TooLargeError(
            f"{pipes * times * repeats:,} leaks in {pipes:,} pipes at {locations:,} locations need {drops:,} drops in "
            f"pressure, and the limit is {MAX_LEAK_DROPS:,}. Name one district's pipes with --sources, or use fewer "
            "--burst-times or --leaks."
        )
