"""The options of the search. This module imports no numerical library, so that `--help` is quick."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from problems.support.messages.errors import InputError
from problems.support.parsing.options import Options, option
from problems.support.parsing.parsers import choice, flag, integer, positive, several, share
from problems.support.parsing.units import Duration
from problems.support.sizes import MAX_PAIRWISE_POPULATION, MAX_POPULATION

ALGORITHMS = ("nsga2", "ga", "nsga3", "sms-emoa", "spea2", "moead")


MOST_GENERATIONS = 1000  # for a search that never settles


USUAL_CROSSOVERS = ("optimal",)


USUAL_MUTATIONS = ("pareto-search", "tabu-search", "weighted-search")


_LOW_RATE = (
    0.2  # below which a rate goes before a count, so that a rate of 0 needs no endless generation
)


PLAIN_CROSSOVERS = ("exchange", "shared")


PLAIN_MUTATIONS = ("similar", "swap", "add-drop")


# For locating leaks, where a layout takes milliseconds to score and a guided swap gains far more than a random one.
FOR_SLOW_SCORES = {
    "population": 16,
    "generations": 100,
    "mutation": ("pareto-search",),
    "mutation-rate": 1.0,
    "crossover-rate": 0.3,
}


# The textbook GA that the papers use: tournaments within the population, and operators that are blind to the front.
PAPERS_GA = {
    "plain": True,
    "parents": "population",
    "mates": "any",
    "crossover": ("shared", "region"),
    "mutation": ("swap", "neighbour", "add-drop"),
    "mutation_rate": 0.5,
}


def is_usual_search(names: tuple[str, ...]) -> bool:
    """Tell whether these crossovers or mutations are the default ones, of this release or of an earlier one."""
    return names in (
        USUAL_CROSSOVERS,
        USUAL_MUTATIONS,
        ("pareto-search", "tabu-search", "weighted-search"),
    )


def _quota(help: str) -> Any:
    def parse(value: Any) -> int | None:
        return None if str(value).lower() == "auto" else integer(0, 100_000)(value)

    return option(None, parse, "N|auto", f"{help} Default: auto, by what it has lately added.")


def seed_option() -> Any:
    return option(
        1,
        integer(0, 2**63),
        "N",
        "Seed of the random choices. The same seed gives the same result.",
    )


def _algorithm(value: Any) -> str:
    """Built-in names are taken in any letter case. Others are looked up once the plug-ins are loaded."""
    spelt = {
        "nsga-ii": "nsga2",
        "nsga-iii": "nsga3",
        "sms": "sms-emoa",
        "smsemoa": "sms-emoa",
        "moea/d": "moead",
    }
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
        "nsga2",
        _algorithm,
        "NAME",
        "nsga2, nsga3, sms-emoa, spea2, moead, a plug-in's, or ga for a single objective. For comparison, stock is "
        "pymoo's NSGA-II with its operators for integers, and random is random search.",
    )
    population: int = option(200, _population, "N", "Parents that breed in each generation.")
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
        "Stop after this many evaluations. A step of local search or an optimal recombination counts as one, though it "
        "scores thousands of layouts. Default: no limit.",
    )
    work: int | None = option(
        None,
        integer(1, 2**62),
        "N",
        "Stop after this much work, in table entries read, as in 2e8. It stands for time, but repeats exactly. "
        "Default: no limit.",
    )
    seconds: Duration | None = option(
        None,
        _seconds,
        "TIME",
        "Search for this long, as in 2s, whether or not the front settles. Default: no limit.",
    )
    stagnation: int | None = option(
        None,
        integer(1),
        "N",
        "Stop after this many generations with no gain in hypervolume. Default: never.",
    )
    sampling: tuple[str, ...] = option(
        "random", several(str), "NAMES", "Samplings to draw from: random, greedy."
    )
    parents: str = option(
        "archive",
        choice("archive", "population"),
        "WHERE",
        "Who competes with the children to breed next: a fresh draw from the archive, or the last population.",
    )
    mates: str = option(
        "neighbours",
        choice("neighbours", "any"),
        "WHO",
        "A parent's mate: one of its neighbours on the front, or any that wins a tournament.",
    )
    crossover: tuple[str, ...] | None = option(
        None,
        several(str),
        "NAMES",
        "Crossovers to share the work: optimal, exchange, shared, region, gain. "
        f"Default: {','.join(USUAL_CROSSOVERS)}; with --plain, {','.join(PLAIN_CROSSOVERS)}.",
    )
    crossover_rate: float = option(
        0.9, share, "SHARE", "Share of parents that are crossed with their mate."
    )
    mutation: tuple[str, ...] | None = option(
        None,
        several(str),
        "NAMES",
        "Mutations to share the work: pareto-search, tabu-search, weighted-search, similar, neighbour, swap, add-drop. "
        f"Default: {','.join(USUAL_MUTATIONS)}; with --plain, {','.join(PLAIN_MUTATIONS)}.",
    )
    mutation_rate: float = option(0.2, share, "SHARE", "Share of offspring that are mutated.")
    local_search: int | None = _quota(
        "Uses of tabu-search in each generation; 0 turns off all three local searches."
    )
    scans: int | None = _quota("Uses of pareto-search in each generation.")
    matings: int | None = _quota("Uses of the optimal crossover in each generation.")
    plain: bool = option(
        False, flag, "", "No greedy seeds, and no operator that searches: one evaluation a child."
    )
    chromosome: str = option(
        "set",
        choice("set", "binary"),
        "KIND",
        "set, or binary for Pinzinger's bit string (which implies --plain).",
    )
    seed: int = seed_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.algorithm in ("spea2", "moead") and self.population > MAX_PAIRWISE_POPULATION:
            raise InputError(
                f"--population: {self.population:,} is past the limit of {MAX_PAIRWISE_POPULATION:,} for "
                f"{self.algorithm}, which compares every pair. Reduce it; --generations buys more search."
            )

    @property
    def notices(self) -> tuple[str, ...]:
        """How values were read, and which options have no effect because of other options."""
        is_binary = self.chromosome == "binary"
        rules = [
            (
                is_binary,
                ["crossover", "mutation"],
                "a bit string has only two-point crossover and bit flips",
            ),
            (
                is_binary,
                ["parents", "mates"],
                "bit strings are always chosen by tournaments within the population",
            ),
            (self.is_plain, ["local-search", "scans", "matings"], "--plain has no local search"),
            (self.crossover_rate == 0, ["crossover", "matings", "mates"], "--crossover-rate is 0"),
            (
                self.mutation_rate == 0,
                ["mutation", "local-search", "scans"],
                "--mutation-rate is 0",
            ),
        ]
        notices, chosen = list(super().notices), self.chosen_breeding_options
        for applies, keys, reason in rules:
            ignored = [key for key in keys if key in chosen] if applies else []
            if ignored:
                notices.append(f"Ignored {', '.join(f'--{key}' for key in ignored)}: {reason}.")
                chosen = [key for key in chosen if key not in ignored]
        if self.is_plain and "greedy" in self.sampling:
            notices.append("Ignored --sampling greedy: --plain builds no greedy layouts.")
        return tuple(notices)

    @property
    def chosen_breeding_options(self) -> list[str]:
        """The options of sampling, selection, crossover and mutation that ask for something other than the default."""
        default = SearchOptions(plain=self.is_plain)
        is_chosen = {
            "sampling": self.sampling != default.sampling,
            "parents": self.parents != default.parents,
            "mates": self.mates != default.mates,
            "crossover": self.crossover not in (None, default.crossovers),
            "crossover-rate": self.crossover_rate != default.crossover_rate,
            "mutation": self.mutation not in (None, default.mutations),
            "mutation-rate": self.mutation_rate != default.mutation_rate,
            "local-search": bool(self.local_search),
            "scans": bool(self.scans),
            "matings": bool(self.matings),
            "chromosome": self.chromosome != default.chromosome,
        }
        return [key for key, chosen in is_chosen.items() if chosen]

    @property
    def is_plain(self) -> bool:
        return self.plain or self.chromosome == "binary"

    @property
    def samplings(self) -> tuple[str, ...]:
        return tuple(name for name in self.sampling if name != "greedy" or not self.is_plain) or (
            "random",
        )

    @property
    def crossovers(self) -> tuple[str, ...]:
        usual = PLAIN_CROSSOVERS if self.is_plain or self.matings == 0 else USUAL_CROSSOVERS
        return self._in_use(self.crossover or usual, {"optimal": self.matings})

    @property
    def mutations(self) -> tuple[str, ...]:
        usual = (
            PLAIN_MUTATIONS
            if self.is_plain or (self.local_search == 0 and not self.scans)
            else USUAL_MUTATIONS
        )
        asked = {
            "pareto-search": self.scans,
            **dict.fromkeys(("tabu-search", "weighted-search"), self.local_search),
        }
        return self._in_use(self.mutation or usual, asked)

    def _in_use(self, names: tuple[str, ...], asked: dict[str, int | None]) -> tuple[str, ...]:
        """A count adds its operator to those that are named, and one of 0 takes it out."""
        added = [name for name, count in asked.items() if count and not self.is_plain]
        return tuple(name for name in dict.fromkeys([*names, *added]) if self.quotas.get(name) != 0)

    @property
    def quotas(self) -> dict[str, int]:
        """Uses in each generation, of the operators for which the user has set that."""
        quotas = {
            "optimal": self.matings,
            "pareto-search": self.scans,
            "tabu-search": self.local_search,
        }
        if self.local_search == 0:
            quotas |= {"pareto-search": self.scans or 0, "weighted-search": 0}
        return {
            name: quota for name, quota in quotas.items() if quota is not None and not self.is_plain
        }

    @property
    def rounds(self) -> int:
        """Of selection and survival in a generation. Quotas may ask for more parents than one population has."""
        quotas = self.quotas
        crossed, mutated = (
            quotas.get("optimal", 0),
            quotas.get("pareto-search", 0) + quotas.get("tabu-search", 0),
        )
        needed = max(
            crossed / max(self.crossover_rate, _LOW_RATE),
            mutated / max(self.mutation_rate, _LOW_RATE),
        )
        return max(math.ceil(needed / self.population), 1)

    @property
    def draws_on_archive(self) -> bool:
        return self.parents == "archive" and self.chromosome == "set"

    @property
    def runs_to_convergence(self) -> bool:
        return not (
            self.generations or self.evaluations or self.work or self.seconds or self.stagnation
        )

    @property
    def generation_limit(self) -> int | None:
        return MOST_GENERATIONS if self.runs_to_convergence else self.generations


def defaults_for_slow_scores(given: Mapping[str, Any]) -> dict[str, object]:
    """Return the defaults that change where a layout is slow to score, except for the options that are given."""
    options, defaults = SearchOptions.among(given), dict(FOR_SLOW_SCORES)
    if options.is_plain:
        defaults = {"population": defaults["population"], "generations": defaults["generations"]}
    if not options.runs_to_convergence:
        del defaults["generations"]
    return {key: value for key, value in defaults.items() if key not in given}


def is_from_before_one_loop(recorded: Mapping[str, Any]) -> bool:
    """Whether settings that a release stored are those of a search that had no choice of `parents`."""
    return (
        "parents" not in recorded
        and "mutation" in recorded
        and isinstance(recorded.get("population"), int)
    )


def with_earlier_meaning(recorded: Mapping[str, Any]) -> dict[str, object]:
    """Settings that a release stored, in today's terms.

    Before there was a choice of `parents`, the named operators were the cheap ones alone. Local search and optimal
    recombination came on top, by these counts, and a plain search was the papers' GA.
    """
    values = dict(recorded)
    if not is_from_before_one_loop(values):
        return values
    population = values["population"]
    counts = {
        "local-search": 20,
        "scans": 2 * population * (values.get("local-search") != 0),
        "matings": 3 * population,
    }
    if values.get("chromosome") == "binary":
        return {
            key: value
            for key, value in values.items()
            if key not in (*counts, "crossover", "mutation")
        }
    if values.get("plain") is True:
        return {"parents": "population", "mates": "any", "crossover": PAPERS_GA["crossover"]} | {
            key: value for key, value in values.items() if key not in counts
        }
    return counts | values
