"""One run of the evolutionary search, a generation at a time."""

import math
import time
import warnings
from typing import Any, NamedTuple, cast

from pymoo.core.population import Population

from evo.clock import Clock
from evo.indicators import grown_hypervolume
from evo.options import SearchOptions
from evo.search.algorithms import build_algorithm
from evo.search.archive import BRED, IMPROVED, SAMPLED, SEEDED, Archive
from evo.search.memetic import Memetic
from evo.shapes import HistoryRow
from problems.layouts import pack
from problems.problem import Problem
from problems.support.arrays import Indices

_UNLIMITED = 2**62  # evaluations


class Generation(NamedTuple):
    generation: int  # from 1
    evaluations: int
    seconds: float
    hypervolume: float
    front: int  # layouts in the archive

    def record(self) -> HistoryRow:
        return cast(HistoryRow, self._asdict())


class Evolution:
    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        began = time.perf_counter()
        self.problem, self.options = problem, options
        self.encoded, self.algorithm = build_algorithm(problem, options)
        self.archive = Archive.empty(max(problem.limits.most, 1), len(problem.objectives))
        self.history: list[Generation] = []
        self.evaluations, self.exhausted = 0, False
        self._memetic = None if options.is_plain else Memetic(problem, options)
        self.seconds = time.perf_counter() - began

    @property
    def stop_reason(self) -> str | None:
        """Why there is nothing more to do, time aside."""
        options, history = self.options, self.history
        if self.exhausted:
            return "no new layout could be bred"
        if len(history) >= (options.generation_limit or math.inf):
            return "generations"
        if self._allowed <= 0:
            return "evaluations"
        window = history[-1 - options.stagnation :] if options.stagnation else []
        if len(window) > (options.stagnation or 0) and window[-1].hypervolume <= window[0].hypervolume + 1e-12:
            return "stagnation"
        return None

    @property
    def _allowed(self) -> int:
        return (self.options.evaluations or _UNLIMITED) - self.evaluations

    def advance(self, clock: Clock) -> None:
        """One generation. If the clock runs out meanwhile, its local search is cut short."""
        began, earlier = time.perf_counter(), self.archive.keys
        with warnings.catch_warnings(action="ignore"):  # pymoo divides by empty ranges, and NSGA-III alters the filters
            offspring = self.algorithm.ask()
            if offspring is None:
                self.exhausted = True
                return
            seeds = self._memetic.seeds() if self._memetic and not self.history else []
            batches = [self._scored_layouts([layout for _, layout in seeds], SEEDED)]
            self.evaluations += min(self._allowed, len(seeds))
            offspring = self._scored(offspring[: self._allowed], BRED if self.history else SAMPLED)
            self.evaluations += len(offspring)
            batches += [offspring, *self._local_search(seeds, offspring, clock)]
            merged = Population.create(*(member for batch in batches for member in batch))
            fresh = self.algorithm.eliminate_duplicates.do(merged, self.algorithm.pop)
            self.algorithm.tell(infills=fresh)
        reached = self.history[-1].hypervolume if self.history else 0.0
        volume = grown_hypervolume(self.archive.keys, self.problem.extent, earlier, reached)
        self.seconds += time.perf_counter() - began
        self.history.append(
            Generation(len(self.history) + 1, self.evaluations, self.seconds, volume, len(self.archive.keys))
        )

    def _local_search(self, seeds: list[Any], offspring: Population, clock: Clock) -> list[Population]:
        memetic, rng, batches = self._memetic, self.algorithm.random_state, []
        if memetic is None or not len(offspring):
            return []
        chromosomes = offspring.get("X")
        steps = [
            lambda: memetic.polished(seeds, rng, clock, self._allowed),
            lambda: memetic.descents(chromosomes, self.archive, rng, clock, self._allowed),
            lambda: memetic.scans(chromosomes, self.archive, rng, clock, self._allowed),
        ]
        for step in steps if self.history else steps[:2]:  # the first front is too far off to be worth scanning
            layouts, spent = step()
            self.evaluations += spent
            batches.append(self._scored_layouts(layouts, IMPROVED))
        return batches

    def _scored_layouts(self, layouts: list[Indices], origin: int) -> Population:
        return self._scored(Population.new("X", pack(layouts, self.encoded.n_var)), origin)

    def _scored(self, population: Population, origin: int) -> Population:
        """Evaluates, and offers those within the limits to the archive."""
        if len(population):
            self.algorithm.evaluator.eval(self.encoded, population)
            chromosomes, keys, violation = population.get("X", "F", "CV")
            valid = violation[:, 0] <= 0
            self.archive = self.archive.joined(self.encoded.layouts(chromosomes[valid]), keys[valid], origin)
        return population
