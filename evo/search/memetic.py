"""What the search does beyond pymoo's breeding: greedy seeds, descents, scans, and matings on the front.

On a large table all of it happens on a working set of locations: those that the front uses, and a few that surveys of
the whole table have scouted.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evo.clock import Clock
from evo.options import SearchOptions
from evo.search.archive import Archive, scored_by
from evo.search.convergence import Focus
from evo.search.ends import Descent, Ends, Seed
from evo.search.mates import pairs_of_neighbours
from operators.exploration import Explorer, Finds
from operators.improvement import Improver
from operators.resolution import Resolution
from operators.sieve import Sieve
from operators.workspace import Workspace, aims_of, is_additive
from problems.layouts import pack, sizes_of, unpack
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.arrays import Floats, Indices, Mask, Offsets
from problems.support.compiled import in_threads

SMALL = 500_000  # detections, up to which every location is in the working set
_RARE = 1e-6
_PATIENCE = 15  # moves past a local optimum
_END_SURVEYS = 3  # in each generation
_SURVEYS = 6  # from anywhere on the front
_EARLY = 3  # generations that make twice as many surveys
_BIAS = 1.5  # towards members that detect much, which have the most sensors to place well


class Outcome(NamedTuple):
    layouts: Indices  # padded
    scores: Floats | None  # as far as they are known
    spent: int  # evaluations
    is_trusted: bool = False  # whether those scores can be kept


_NOTHING = Outcome(pack([]), None, 0)


class Survey(NamedTuple):
    sites: Mask  # (anchors + 1, locations) worth a try at each anchor's ends, and elsewhere on the front
    members: Offsets  # of the archive, that they are worth a try in
    spent: int


class Memetic:
    """Each step spends no more evaluations than it is `allowed`."""

    def __init__(self, problem: Problem, options: SearchOptions) -> None:
        self._problem, self._options, self._scored = problem, options, scored_by(problem)
        self.ends = Ends(problem, (problem.headline,) if options.algorithm == "ga" else problem.anchors)
        single = options.algorithm == "ga" or len(problem.objectives) == 1
        # With one anchor against the count, every trade-off leads the same way.
        self._one_aim = single or {it.name for it in problem.objectives} == {self.ends.anchors[0].name, "count"}
        self._additive, self._large = all(map(is_additive, aims_of(problem))), problem.table.detection_count > SMALL
        self._effort = options.effort(problem.table.detection_count, self._additive)
        self.explores = self._additive and options.algorithm != "ga"
        self.focus = Focus()
        self._whole = self._tools = problem.derived("whole", lambda: _Tools(Workspace.whole(problem)))

    def survey(self, archive: Archive, generation: int, rng: Generator, allowed: int) -> Survey:
        """Looks over all the locations of a large table: from the ends, and from members that detect much.

        An end goes without one of its sensors, so that locations which only help in pairs are met too.
        """
        found = Survey(
            np.zeros((len(self.ends.anchors) + 1, len(self._problem.limits.allowed)), bool), np.zeros(0, np.int64), 0
        )
        if not (self._additive and self._large and self._effort and len(archive.keys) and allowed):
            return found
        scores, often = [self._scored.index(anchor) for anchor in self.ends.anchors], 2 if generation < _EARLY else 1
        ends = [(case[score], at) for case in archive.ends(self._problem) for at, score in enumerate(scores)]
        turns = np.unique((len(ends) * np.sqrt(rng.random(often * self._for_ends(_END_SURVEYS)))).astype(int))
        draws = rng.random(often * _SURVEYS if self.explores and self.focus.front and not self._one_aim else 0)
        by_rank = np.argsort(archive.scores[:, scores[0]], kind="stable")
        members = by_rank[(len(by_rank) * draws**_BIAS).astype(int)]
        starts = [*(ends[turn] for turn in turns), *((member, None) for member in members)][:allowed]
        explorer = self._problem.derived("survey", lambda: _Tools(self._whole.workspace.sorted())).explorer
        sieve = self._sieve(archive)

        def look(job: tuple[tuple[int, int | None], Generator]) -> None:
            (member, anchor), rng = job
            layout = unpack(archive.layouts[member])
            if anchor is None:
                found.sites[-1, explorer.survey(layout, sieve, None, rng)] = True
            else:
                layout = rng.permutation(layout)[rng.integers(2) :]
                found.sites[anchor, explorer.survey(layout, sieve, scores[anchor], rng)] = True

        list(in_threads(look, list(zip(starts, _generators(rng, len(starts)), strict=True))))
        return Survey(found.sites, members, len(starts))

    def settle_on(self, archive: Archive, seeds: Sequence[Seed], surveyed: Mask) -> None:
        """Chooses where this generation's other steps work. Each anchor's descents get a smaller table still."""
        problem, whole = self._problem, self._whole.workspace
        if not self._additive:
            self.ends.work_with(lambda _anchor: self._whole.improver)
        elif not self._large:
            self._tools = problem.derived("tools", lambda: _Tools(whole.narrowed(problem.limits.allowed)))
            self.ends.work_with(
                lambda it: problem.derived(("improver", it), lambda: self._improver(it, problem.limits.allowed))
            )
        else:
            near = {it: self.ends.sites_near(it, archive) | surveyed[at] for at, it in enumerate(self.ends.anchors)}
            for question, layout in seeds:
                near[question.objective][layout] = True
            used = np.isin(np.arange(len(problem.limits.allowed)), archive.layouts if self.focus.front else [])
            self._tools = _Tools(whole.narrowed(np.any([used, surveyed[-1], *near.values()], axis=0)))
            self.ends.work_with(lambda anchor: self._improver(anchor, near[anchor]))

    def polished(self, seeds: Sequence[Seed], rng: Generator, clock: Clock, allowed: int) -> Outcome:
        """Each seed after a descent on its own objective."""
        return _descended(self.ends.polishing(seeds if self._effort else []), rng, clock, allowed)

    def descents(self, offspring: Indices, archive: Archive, rng: Generator, clock: Clock, allowed: int) -> Outcome:
        """They head for the ends. Where no scans fill in the front, half start on it and head anywhere."""
        roams = not (self._one_aim or self.explores or len(archive.keys) < 2) and self._tools.improver.can_descend
        roaming = rng.binomial(self._effort, 0.5 * roams)
        patience = _PATIENCE if self._additive or not self._large else 0
        walks = self.ends.descents(self._for_ends(self._effort - roaming), patience, offspring, archive, rng)
        for member in rng.integers(max(len(archive.keys), 1), size=roaming):
            spread = np.ptp(archive.keys, axis=0)
            walks.append(partial(self._tools.improver.anywhere, unpack(archive.layouts[member]), spread))
        return _descended(walks, rng, clock, allowed)

    def scans(self, surveyed: Indices, archive: Archive, rng: Generator, allowed: int) -> Outcome:
        """Neighbours of the surveyed layouts, and of members that have not been scanned yet, which are marked."""
        members = rng.permutation(np.flatnonzero(~archive.scanned))[: min(self._options.scan_count, allowed)]
        layouts = np.concatenate([archive.layouts[members], surveyed])[:allowed]
        if not (self.explores and len(layouts)):
            return _NOTHING
        archive.scanned[members] = True
        finds = self._tools.explorer.scan(layouts, self._sieve(archive))
        return self._outcome(finds, self._tools.workspace.is_exact, len(layouts))

    def matings(self, archive: Archive, rng: Generator, allowed: int) -> Outcome:
        """The best children of neighbours on the front."""
        count = min(self._options.mating_count, 2 * len(archive.keys), allowed)
        if not (self.explores and count and len(archive.keys) > 1):
            return _NOTHING
        first, second = archive.layouts[pairs_of_neighbours(archive, count, rng)]
        finds = self._tools.explorer.recombine(first, second, self._sieve(archive), rng)
        return self._outcome(finds, self._tools.workspace.is_exact, count)

    def _for_ends(self, usual: int) -> int:
        return usual if self.focus.ends else math.ceil(usual / 4)

    def _improver(self, anchor: Objective, sites: Mask) -> Improver:
        aims = [anchor, *(requirement.objective for requirement in self._problem.limits.requirements)]
        return Improver(self._tools.workspace.narrowed(sites, aims))

    def _sieve(self, archive: Archive) -> Sieve:
        problem = self._problem
        extent = problem.derived("scored extent", lambda: np.array([problem.extent_of(it) for it in self._scored]).T)
        resolution, counts = Resolution.of(problem).coarser(max(archive.grain, 1)), sizes_of(archive.layouts)
        return Sieve.of(archive.scores, counts, problem.limits.most, extent, resolution, archive.grain > 0)

    def _outcome(self, finds: Finds, is_exact: bool, spent: int) -> Outcome:
        """Totals are differences of sums, in which a very rare scenario would be lost to rounding."""
        weight = self._problem.table.scenarios.weight
        is_even = self._large or weight[weight > 0].min() > _RARE * weight.sum()
        is_trusted = is_exact and is_even and not self._problem.limits.requirements
        return Outcome(finds.layouts, finds.scores, spent, is_trusted)


class _Tools:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    @cached_property
    def improver(self) -> Improver:
        return Improver(self.workspace)

    @cached_property
    def explorer(self) -> Explorer:
        return Explorer(self.workspace, scored_by(self.workspace.problem))


def _generators(rng: Generator, count: int) -> list[Generator]:
    return [np.random.default_rng(seed) for seed in rng.integers(2**63, size=count)]


def _descended(walks: Sequence[Descent], rng: Generator, clock: Clock, allowed: int) -> Outcome:
    """Each has its own random numbers and its own share of the evaluations, so that threads change nothing."""
    walks = walks[:allowed]
    jobs = list(zip(walks, _generators(rng, len(walks)), strict=True))

    def walk(job: tuple[Descent, Generator]) -> tuple[Indices, int] | None:
        return None if clock.out else job[0](job[1], allowed // len(walks))

    ended = [it for it in in_threads(walk, jobs) if it is not None]
    return Outcome(pack([layout for layout, _ in ended]), None, sum(steps for _, steps in ended))
