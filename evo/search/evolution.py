"""One run of the evolutionary search, a generation at a time."""

import math
import time
import warnings
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from pymoo.core.population import Population

from evo.clock import Clock
from evo.indicators import grown_hypervolume
from evo.options import SearchOptions
from evo.search.algorithms import build_algorithm
from evo.search.archive import BRED, IMPROVED, RECOMBINED, SAMPLED, SEEDED, Archive, scored_by
from evo.search.convergence import Focus, Landmark
from evo.search.ends import Seed
from evo.search.memetic import Memetic, Outcome
from evo.shapes import HistoryRow
from operators.resolution import dominated
from problems.layouts import pack, unpack
from problems.problem import Problem
from problems.support.arrays import Indices

_UNLIMITED = 2**62  # evaluations
_NEWCOMERS = 4  # at most one in this many of the population come from scans and matings, each generation
_OLD = -1  # as an origin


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
        self.archive = Archive.empty(problem)
        self.history: list[Generation] = []
        self.evaluations, self.exhausted = 0, False
        self.landmark = Landmark.of(problem, self.archive, 0)
        self.memetic = None if options.is_plain else Memetic(problem, options)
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
        if self.landmark.has_converged and options.runs_to_convergence:
            return "convergence"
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
            seeds = self.memetic.ends.seeds() if self.memetic and not self.history else []
            batches = [self._scored_layouts(pack([layout for _, layout in seeds]), SEEDED)]
            self.evaluations += min(self._allowed, len(seeds))
            offspring = self._scored(offspring[: self._allowed], BRED if self.history else SAMPLED)
            self.evaluations += len(offspring)
            batches += [offspring, *self._local_search(seeds, offspring, clock)]
            merged = Population.create(*(member for batch in batches for member in batch))
            fresh = self.algorithm.eliminate_duplicates.do(merged, self.algorithm.pop)
            self.algorithm.tell(infills=fresh)
        reached = self.history[-1].hypervolume if self.history else 0.0
        volume = grown_hypervolume(self.archive.keys, self.problem.extent, earlier, reached)
        self._check_convergence(len(self.history) + 1)
        self.seconds += time.perf_counter() - began
        self.history.append(
            Generation(len(self.history) + 1, self.evaluations, self.seconds, volume, len(self.archive.keys))
        )

    def _check_convergence(self, generation: int) -> None:
        if self.landmark.is_due(generation, self.problem, bool(self.memetic and self.memetic.explores)):
            self.landmark = self.landmark.next(self.problem, self.archive, generation)

    def _local_search(self, seeds: list[Seed], offspring: Population, clock: Clock) -> list[Population]:
        """Whatever is found goes to the archive. The descents' ends and a sample of the rest join the population."""
        memetic, rng = self.memetic, self.algorithm.random_state
        if memetic is None or not len(offspring) or clock.out:
            return []
        memetic.focus = self.landmark.focus(self.problem) if self.options.runs_to_convergence else Focus()
        survey = memetic.survey(self.archive, len(self.history), rng, self._allowed)
        self.evaluations += survey.spent
        surveyed, found = self.archive.layouts[survey.members], [self.archive.layouts[:0]]
        memetic.settle_on(self.archive, seeds, survey.sites)
        ends = [self._descended(memetic.polished(seeds, rng, clock, self._allowed))]
        ends.append(self._descended(memetic.descents(offspring.get("X"), self.archive, rng, clock, self._allowed)))
        for step, origin in ((partial(memetic.scans, surveyed), IMPROVED), (memetic.matings, RECOMBINED)):
            if not clock.out and memetic.focus.front:
                found.append(self._taken(step(self.archive, rng, self._allowed), origin))
        sample = rng.permutation(np.concatenate(found))[: self.options.population // _NEWCOMERS]
        return [*ends, self._evaluated(Population.new("X", sample))]

    def _descended(self, outcome: Outcome) -> Population:
        self.evaluations += outcome.spent
        return self._scored_layouts(outcome.layouts, IMPROVED)

    def _taken(self, outcome: Outcome, origin: int) -> Indices:
        """Offers finds to the archive, and returns some fresh members of the same origin."""
        self.evaluations += outcome.spent
        problem, before = self.problem, self.archive
        if outcome.scores is None:
            return before.layouts[:0]
        if outcome.is_trusted:
            self.archive = before.joined(problem, outcome.layouts, outcome.scores, origin)
            return self.archive.layouts[(self.archive.origin == origin) & ~self.archive.scanned]
        marked = before._replace(origin=np.full(len(before.origin), _OLD, np.int32))
        tried = marked.joined(problem, outcome.layouts, outcome.scores, origin)
        layouts = tried.layouts[tried.origin != _OLD]
        layouts = layouts[problem.limits.admit(layouts)]
        scores = np.column_stack([aim.key(layouts) for aim in scored_by(problem)])
        self.archive = before.joined(problem, layouts, scores, origin)
        return layouts

    def _scored_layouts(self, layouts: Indices, origin: int) -> Population:
        return self._scored(Population.new("X", pack(list(map(unpack, layouts)), self.encoded.n_var)), origin)

    def _evaluated(self, population: Population) -> Population:
        return self.algorithm.evaluator.eval(self.encoded, population) if len(population) else population

    def _scored(self, population: Population, origin: int) -> Population:
        """Evaluates, and offers those within the limits to the archive."""
        if len(population):
            chromosomes, keys, violation = self._evaluated(population).get("X", "F", "CV")
            promising = (violation[:, 0] <= 0) & ~dominated(keys, self.archive.keys)
            layouts, further = self.encoded.layouts(chromosomes)[promising], scored_by(self.problem)[keys.shape[1] :]
            scores = np.column_stack([keys[promising], *(aim.key(layouts) for aim in further)])
            self.archive = self.archive.joined(self.problem, layouts, scores, origin)
        return population
