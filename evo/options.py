"""The options of the solvers."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from problems.sheets.parsers import ids_or_file
from problems.support.errors import InputError
from problems.support.options import Options, option
from problems.support.parsers import amount, choice, flag, integer, positive, several, share
from problems.support.sizes import MAX_PAIRWISE_POPULATION, MAX_POPULATION
from problems.support.units import Duration

ALGORITHMS = ("nsga2", "ga", "nsga3", "sms-emoa", "spea2", "moead")
MOST_GENERATIONS = 1000  # for a search that never settles


def _seed() -> Any:
    return option(1, integer(0, 2**63), "N", "Seed of the random choices. The same seed gives the same result.")


def _time_limit(help: str) -> Any:
    return option(None, positive(Duration), "TIME", help)


def _algorithm(value: Any) -> str:
    """Built-in names are taken in any letter case. Others are looked up once the plug-ins are loaded."""
    spelt = {"nsga-ii": "nsga2", "nsga-iii": "nsga3", "sms": "sms-emoa", "smsemoa": "sms-emoa", "moea/d": "moead"}
    name = str(value).strip()
    return spelt.get(name.lower(), name.lower() if name.lower() in ALGORITHMS else name)


def _seconds(value: Any) -> Duration:
    """The unit is in the option's name, so a bare number will do."""
    return positive(Duration)(f"{value}s" if str(value).strip()[-1:].isdigit() else value)


def _population(value: Any) -> int:
    size = integer(2)(value)
    if size > MAX_POPULATION:
        raise InputError(
            f"{size:,} is past the limit of {MAX_POPULATION:,}. Reduce it; --generations buys more search."
        )
    return size


@dataclass(frozen=True)
class SearchOptions(Options):
    algorithm: str = option(
        "nsga2", _algorithm, "NAME", "nsga2, nsga3, sms-emoa, spea2, moead, a plug-in's, or ga for a single objective."
    )
    population: int = option(100, _population, "N", "Layouts in each generation.")
    generations: int | None = option(
        None,
        integer(1),
        "N",
        "Generations to run. Default: until the front stops improving, unless another limit is given.",
    )
    evaluations: int | None = option(
        None,
        integer(1),
        "N",
        "Stop after this many evaluations; a step of local search, a scan or a mating is one. Default: no limit.",
    )
    seconds: Duration | None = option(
        None, _seconds, "TIME", "Search for this long, as in 2s, whether or not the front settles. Default: no limit."
    )
    stagnation: int | None = option(
        None, integer(1), "N", "Stop after this many generations with no gain in hypervolume. Default: never."
    )
    sampling: tuple[str, ...] = option("random", several(str), "NAMES", "Samplings to draw from: random, greedy.")
    crossover: tuple[str, ...] | None = option(
        None,
        several(str),
        "NAMES",
        "Crossovers to draw from: shared, region, gain. Default: region,gain; shared,region if --plain.",
    )
    crossover_rate: float = option(0.9, share, "SHARE", "Share of matings that cross over.")
    mutation: tuple[str, ...] = option(
        "neighbour,add-drop", several(str), "NAMES", "Mutations to draw from: swap, neighbour, add-drop."
    )
    mutation_rate: float = option(0.5, share, "SHARE", "Share of offspring that are mutated.")
    local_search: int | None = option(
        None,
        integer(0, 10_000),
        "N",
        "Descents in each generation; 0 also turns off the scans. Default: 20, and fewer for a tail on a large table.",
    )
    scans: int | None = option(
        None,
        integer(0, 100_000),
        "N",
        "Layouts whose every neighbour is tried, in each generation. Default: 2 × --population.",
    )
    matings: int | None = option(
        None,
        integer(0, 100_000),
        "N",
        "Pairs on the front whose every child is tried, in each generation. Default: 3 × --population.",
    )
    plain: bool = option(False, flag, "", "No greedy seeds, local search or matings on the front, as in the papers.")
    chromosome: str = option(
        "set", choice("set", "binary"), "KIND", "set, or binary for Pinzinger's bit string (which implies --plain)."
    )
    seed: int = _seed()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm in ("spea2", "moead") and self.population > MAX_PAIRWISE_POPULATION:
            raise InputError(
                f"--population: {self.population:,} is past the limit of {MAX_PAIRWISE_POPULATION:,} for "
                f"{self.algorithm}, which compares every pair. Reduce it; --generations buys more search."
            )

    @property
    def is_plain(self) -> bool:
        return self.plain or self.chromosome == "binary"

    @property
    def samplings(self) -> tuple[str, ...]:
        return tuple(name for name in self.sampling if name != "greedy" or not self.is_plain) or ("random",)

    @property
    def crossovers(self) -> tuple[str, ...]:
        return self.crossover or (("shared", "region") if self.is_plain else ("region", "gain"))

    def effort(self, detections: int, on_working_set: bool) -> int:
        """Descents in each generation. On a whole table they scan about eight million detections between them."""
        if self.local_search is None:
            return 20 if on_working_set else min(max(8_000_000 // max(detections, 1), 1), 8)
        return self.local_search

    @property
    def scan_count(self) -> int:
        return 2 * self.population * (self.local_search != 0) if self.scans is None else self.scans

    @property
    def mating_count(self) -> int:
        return 3 * self.population if self.matings is None else self.matings

    @property
    def runs_to_convergence(self) -> bool:
        return not (self.generations or self.evaluations or self.seconds or self.stagnation)

    @property
    def generation_limit(self) -> int | None:
        return MOST_GENERATIONS if self.runs_to_convergence else self.generations


@dataclass(frozen=True)
class RunOptions(Options):
    no_references: bool = option(False, flag, "", "Leave out the exact and greedy answers.")
    time_limit: Duration | None = _time_limit(
        "Time for the search and its references together, as in 5min; the search gets at most half if both run. "
        "Default: no limit for the search, and 2min for the references."
    )


@dataclass(frozen=True)
class SolveOptions(Options):
    method: str = option(
        "exact",
        choice("exact", "greedy", "random", "exhaustive", "sensitivity"),
        "NAME",
        "exact, greedy, random, exhaustive, or sensitivity (of pressure to demand).",
    )
    time_limit: Duration | None = _time_limit("Time for all counts or budgets together, as in 30s. Default: no limit.")
    gap: float = option(0, share, "SHARE", "Stop the exact solver once this close to its bound, as in 0.01%.")
    draws: int = option(100, integer(1, 1_000_000), "N", "Layouts that `random` draws.")
    at: Duration = option("0h", Duration, "TIME", "Moment of the simulation at which `sensitivity` is worked out.")
    seed: int = _seed()


def _layouts(value: Any) -> tuple[str | tuple[str, ...], ...]:
    """One layout as text or a path; or a list in which each item is a layout."""
    return tuple(ids_or_file(it, "layout") for it in (value if isinstance(value, list | tuple) else [value]))


def _sample(value: Any) -> int:
    return 0 if str(value).lower() == "all" else integer(0)(value)


@dataclass(frozen=True)
class EvaluateOptions(Options):
    layout: tuple[str | tuple[str, ...], ...] | None = option(
        None,
        _layouts,
        "IDS|FILE",
        "A layout, as ID,ID,..., a file of IDs or a WST .sensors file. Repeatable.",
        names_file=True,
        repeatable=True,
    )
    verify: bool = option(False, flag, "", "Simulate the scenarios again in EPANET, and compare.")
    sample: int | None = option(
        None, _sample, "N|all", "Scenarios that --verify draws. Default: all, or about a minute's worth."
    )
    holdout: float | None = option(
        None, positive(share), "SHARE", "Optimise without this share of scenarios, as in 0.3, and score on them."
    )
    denser: int | None = option(None, integer(2, 1000), "N", "Also score on N times as many start times.")
    no_references: bool = option(False, flag, "", "Do not seek the optimum to compare with.")
    time_limit: Duration = option("1min", positive(Duration), "TIME", "Time for seeking optima.")
    seed: int = _seed()


@dataclass(frozen=True)
class RedeployOptions(Options):
    existing: str | tuple[str, ...] | None = option(
        None, partial(ids_or_file, option="existing"), "IDS|FILE", "Where the sensors are now.", names_file=True
    )
    move: int = option(0, integer(), "N", "Most sensors to move.")
    add: int = option(0, integer(), "N", "Sensors to add.")
    method: str = option(
        "exact",
        choice("exact", "greedy", "random", "annealing", "exhaustive", "nsga2"),
        "NAME",
        "exact; greedy, random or annealing choice of what stays; exhaustive; or nsga2 for a front.",
    )
    install_cost: float | None = option(None, amount(), "AMOUNT", "Cost of installing a sensor. Default: --costs.")
    removal_cost: float | None = option(None, amount(), "AMOUNT", "Cost of taking a sensor out. Default: 0.")
    time_limit: Duration | None = _time_limit(
        "Time for the answer and the curve over sensors moved. "
        "Default: no limit for the answer, and 1min for the curve."
    )


@dataclass(frozen=True)
class MachineOptions(Options):
    shapes_results = False

    workers: int | None = option(None, integer(1, 1024), "N", "Cores to use. Default: all.")
