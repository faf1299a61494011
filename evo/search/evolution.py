"""One run of the evolutionary search, a generation at a time."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple, cast

import numpy as np
from pymoo.core.algorithm import LoopwiseAlgorithm
from pymoo.core.population import Population

from evo.indicators import diversity, grown_hypervolume
from evo.options import SearchOptions
from evo.search.algorithms import build_algorithm
from evo.search.archive import Archive, scored_by
from evo.search.convergence import Focus, Landmark
from evo.search.credit import DESCENDED, MATED, SAMPLED, SCANNED, SEEDED, Credit
from evo.search.ends import Seed
from evo.search.memetic import SCAN_ROUNDS, Memetic, Outcome
from evo.search.replay import Replay
from evo.shapes import HistoryRow
from operators.resolution import dominated
from problems.layouts import pack, unpack
from problems.problem import Problem
from problems.support.arrays import Indices
from problems.support.clock import Clock
from problems.support.shared_state import ignoring_warnings

_UNLIMITED = 2**62  # evaluations
_NEWCOMERS = 4  # at most one in this many of the population come from scans and matings, each generation
_OLD = -1  # as an origin


class Generation(NamedTuple):
    generation: int  # from 1
    evaluations: int
    seconds: float
    hypervolume: float
    front: int  # layouts in the archive
    diversity: float | None = None
    contributions: dict[str, int] | None = None

    def record(self) -> HistoryRow:
        return cast(HistoryRow, {key: value for key, value in self._asdict().items() if value is not None})


class Evolution:
    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        began = time.perf_counter()
        self.problem, self.options = problem, options
        self.encoded, self.algorithm = build_algorithm(problem, options)
        self.archive, self.replay, self.credit = Archive.empty(problem), Replay(), Credit(options, self.algorithm)
        self.history: list[Generation] = []
        self.evaluations, self.exhausted, self.was_stopped = 0, False, False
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
        if history and self.seconds >= (options.seconds or math.inf):
            return "seconds"
        if self.was_stopped:
            return "callback"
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
        """One generation. If the clock or the search's own seconds run out meanwhile, its local search is cut short."""
        began, earlier = time.perf_counter(), self.archive.keys
        clock = clock.within(self.options.seconds and self.options.seconds - self.seconds)
        with ignoring_warnings():  # pymoo divides by empty ranges, and NSGA-III alters the filters
            is_loopwise = isinstance(self.algorithm, LoopwiseAlgorithm) and self.history
            (self._breed_one_by_one if is_loopwise else self._breed)(clock)
        if self.exhausted:
            return
        archive, generation = self.archive, len(self.history) + 1
        reached = self.history[-1].hypervolume if self.history else 0.0
        volume = grown_hypervolume(archive.keys, self.problem.extent, earlier, reached)
        variety = diversity(self.encoded.layouts(self.algorithm.pop.get("X")))
        self._check_convergence(generation)
        self.replay = self.replay.extended(generation, archive.keys)
        self.seconds += time.perf_counter() - began
        front, shares = len(archive.keys), self.credit.shares(archive.origin)
        self.history.append(Generation(generation, self.evaluations, self.seconds, volume, front, variety, shares))

    def _breed(self, clock: Clock) -> None:
        offspring = self.algorithm.ask()
        if offspring is None:
            self.exhausted = True
            return
        seeds = self.memetic.ends.seeds(clock) if self.memetic and not self.history else []
        batches = [self._scored_layouts(pack([layout for _, layout in seeds]), SEEDED)]
        self.evaluations += min(self._allowed, len(seeds))
        offspring = self._scored_offspring(offspring[: self._allowed])
        batches += [offspring, *self._local_search(seeds, offspring, clock)]
        merged = Population.create(*(member for batch in batches for member in batch))
        fresh = self.algorithm.eliminate_duplicates.do(merged, self.algorithm.pop)
        if isinstance(self.algorithm, LoopwiseAlgorithm):  # it has a place for each member, and no survival
            fresh = fresh[np.arange(self.algorithm.pop_size) % len(fresh)]
        self.algorithm.tell(infills=fresh)

    def _breed_one_by_one(self, clock: Clock) -> None:
        """For an algorithm that takes in each offspring before it makes the next. Local search feeds only the front."""
        algorithm, generation = self.algorithm, self.algorithm.n_iter
        while algorithm.n_iter == generation and self._allowed and not clock.overdue:
            offspring = algorithm.ask()
            self._scored_offspring(Population.create(offspring))
            algorithm.tell(infills=offspring)
        self._local_search([], algorithm.pop, clock)

    def _scored_offspring(self, offspring: Population) -> Population:
        self.evaluations += len(offspring)
        return self._scored(offspring, self.credit.of_offspring(offspring.get("X")) if self.history else SAMPLED)

    def _check_convergence(self, generation: int) -> None:
        explores = bool(self.memetic and self.memetic.explores)
        if self.landmark.is_due(generation, self.problem, explores, len(self.archive.keys)):
            self.landmark = self.landmark.next(self.problem, self.archive, generation)

    def _local_search(self, seeds: list[Seed], offspring: Population, clock: Clock) -> list[Population]:
        """Whatever is found goes to the archive. The descents' ends and a sample of the rest join the population."""
        memetic, rng = self.memetic, self.algorithm.random_state
        if memetic is None or not len(offspring) or clock.out:
            return []
        memetic.focus = self.landmark.focus(self.problem) if self.options.runs_to_convergence else Focus()
        survey = memetic.survey(self.archive, len(self.history), rng, self._allowed)
        self.evaluations += survey.spent
        found = [self.archive.layouts[:0]]
        memetic.prepare_ends(self.archive, seeds)
        ends = [self._descended(memetic.polished(seeds, rng, clock, self._allowed))]
        ends.append(self._descended(memetic.descents(offspring.get("X"), self.archive, rng, clock, self._allowed)))
        memetic.prepare_front(self.archive, survey)
        rounds = [survey.layouts, *[survey.layouts[:0]] * (SCAN_ROUNDS - 1)]
        steps: list[tuple[Callable[..., Outcome], int]] = [
            *((partial(memetic.scans, surveyed), SCANNED) for surveyed in rounds),
            (memetic.matings, MATED),
        ]
        for step, origin in steps:
            if not clock.out and memetic.focus.front:
                found.append(self._taken(step(self.archive, rng, self._allowed), origin))
        sample = rng.permutation(np.concatenate(found))[: self.options.population // _NEWCOMERS]
        return [*ends, self._evaluated(Population.new("X", sample))]

    def _descended(self, outcome: Outcome) -> Population:
        self.evaluations += outcome.spent
        return self._scored_layouts(outcome.layouts, DESCENDED)

    def _taken(self, outcome: Outcome, origin: int) -> Indices:
        """Offers finds to the archive, and returns some fresh members of the same origin."""
        self.evaluations += outcome.spent
        problem, before = self.problem, self.archive
        if outcome.scores is None:
            return before.layouts[:0]
        if outcome.is_trusted:
            self.archive = before.joined(problem, outcome.layouts, outcome.scores, origin, outcome.leads)
            return self.archive.layouts[(self.archive.origin == origin) & (self.archive.promise > 0)]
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

    def _scored(self, population: Population, origin: int | Indices) -> Population:
        """Evaluates, and offers those within the limits to the archive."""
        if len(population):
            chromosomes, keys, violation = self._evaluated(population).get("X", "F", "CV")
            is_valid = self.problem.limits.site_violations(self.encoded.layouts(chromosomes)) == 0
            promising = is_valid & (violation[:, 0] <= 0) & ~dominated(keys, self.archive.keys)
            layouts, further = self.encoded.layouts(chromosomes)[promising], scored_by(self.problem)[keys.shape[1] :]
            parts = np.broadcast_to(origin, len(keys))
            scores = np.column_stack([keys[promising], *(aim.key(layouts) for aim in further)])
            self.archive = self.archive.joined(self.problem, layouts, scores, parts[promising])
        return population
