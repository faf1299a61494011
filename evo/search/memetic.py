"""What the search does beyond pymoo's breeding: greedy seeds, descents, scans, and matings on the front.

On a large table all of it happens on a working set of locations: those that the front uses, and a few that surveys of
the whole table have scouted.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evo.options import SearchOptions
from evo.search.archive import Archive, scored_by
from evo.search.convergence import Focus
from evo.search.ends import Descent, Ends, Seed
from evo.search.mates import mates_for
from operators.exploration import Explorer, Finds
from operators.improvement import Improver
from operators.resolution import Resolution
from operators.sieve import Sieve
from operators.workspace import Workspace, aims_of, is_additive
from problems.layouts import pack, sizes_of, unpack
from problems.objectives.objective import Objective
from problems.problem import Problem
from problems.support.arrays import Floats, Indices, Mask, Offsets
from problems.support.clock import Clock
from problems.support.compiled import in_threads

SMALL = 500_000  # detections, up to which every location is in the working set
_RARE = 1e-6
SCAN_ROUNDS = 6  # in each generation, so that a new kind of layout can spread by several steps
_PATIENCE = 15  # moves past a local optimum
_END_SURVEYS = 3  # in each generation
_MOST_END_SURVEYS = 10
_SURVEYS = 6  # scans of it
_ROAMS = 5  # descents over the whole table, from anywhere on the front
_ROAMED = 80_000_000  # detections, which those may cost between them
_ROAMING_STEPS = 25
_TO_LARGE_ENDS = 0.3  # a power that draws them more often, as they have the most rivals of other kinds
_EARLY = 3  # generations that make twice as many surveys


class Outcome(NamedTuple):
    layouts: Indices  # padded
    scores: Floats | None  # as far as they are known
    spent: int  # evaluations
    is_trusted: bool = False  # whether those scores can be kept
    leads: Floats | None = None  # of each over the front that it was found against


_NOTHING = Outcome(pack([]), None, 0)


class Survey(NamedTuple):
    sites: Mask  # (locations,) worth a try on the front
    layouts: Indices  # padded, that they are worth a try in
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
        self.scouted = np.zeros((len(self.ends.anchors), len(problem.limits.allowed)), bool)  # for each anchor's ends
        self._relayed = Archive.empty(problem).layouts  # ends that this generation has yet to scan
        self._whole = self._tools = problem.derived("whole", lambda: _Tools(Workspace.whole(problem)))

    def survey(self, archive: Archive, generation: int, rng: Generator, allowed: int) -> Survey:
        """Looks over all the locations of a large table: from the ends, and from anywhere on the front."""
        sites = np.zeros(len(self._problem.limits.allowed), bool)
        if not (self._additive and self._large and self._effort and len(archive.keys) and allowed):
            return Survey(sites, archive.layouts[:0], 0)
        often, sieve = 2 if generation < _EARLY else 1, self._sieve(archive)
        explorer = self._problem.derived("survey", lambda: _Tools(self._whole.workspace.sorted())).explorer
        scores = [self._scored.index(anchor) for anchor in self.ends.anchors]

        def from_end(member: int, anchor: int, rng: Generator) -> None:
            """It may go without one of its sensors, so that locations which only help in pairs are met too."""
            layout = rng.permutation(unpack(archive.layouts[member]))[rng.integers(2) * (generation >= _EARLY) :]
            self.scouted[anchor, explorer.survey(layout, sieve, scores[anchor], rng)] = True

        def from_member(member: int, rng: Generator) -> Indices:
            layout = unpack(archive.layouts[member])
            sites[explorer.survey(layout, sieve, None, rng)] = True
            return layout

        def along_trade_off(member: int, rng: Generator) -> Indices:
            """A descent can bring in many locations at once, where a scan brings them one by one."""
            start, scale = unpack(archive.layouts[member]), abs(archive.keys[member])
            layout, _ = improver.anywhere(start, scale, rng, _ROAMING_STEPS)
            sites[layout] = True
            return layout

        ends = [(case[score], at) for case in archive.ends(self._problem) for at, score in enumerate(scores)]
        turns = np.unique((len(ends) * np.sqrt(rng.random(self._for_ends(_END_SURVEYS)))).astype(int))
        if generation < _EARLY:  # between them, these go through nearly all
            turns = np.arange(len(ends))[generation::_EARLY]
            turns = rng.permutation(turns)[:_MOST_END_SURVEYS]
        looks: list[Callable[[Generator], Indices | None]] = [partial(from_end, *ends[turn]) for turn in turns]
        if self.explores and self.focus.front and not self._one_aim:
            improver = self._whole.improver
            roams = min(max(_ROAMED // self._problem.table.detection_count, 1), _ROAMS)
            for look, count in ((from_member, _SURVEYS), (along_trade_off, roams)):
                looks += [partial(look, member) for member in _starts(archive, often * count, rng)]
        jobs = list(zip(looks, _generators(rng, min(len(looks), allowed)), strict=False))
        met = [layout for layout in in_threads(lambda job: job[0](job[1]), jobs) if layout is not None]
        return Survey(sites, pack(met, archive.layouts.shape[1]), len(jobs))

    def prepare_ends(self, archive: Archive, seeds: Sequence[Seed]) -> None:
        """Each anchor's descents get a table of their own: on a large one, of the locations near its ends."""
        problem = self._problem
        if not self._additive:
            self.ends.work_with(lambda _anchor: self._whole.improver)
        elif not self._large:
            sites = problem.limits.allowed
            self.ends.work_with(lambda it: problem.derived(("improver", it), lambda: self._improver(it, sites)))
        else:
            near = {it: self.ends.sites_near(it, archive) | self.scouted[at] for at, it in enumerate(self.ends.anchors)}
            for question, layout in seeds:
                near[question.objective][layout] = True
            self.ends.work_with(lambda anchor: self._improver(anchor, near[anchor]))

    def prepare_front(self, archive: Archive, surveyed: Survey) -> None:
        """Chooses where scans and matings work."""
        problem, whole = self._problem, self._whole.workspace
        if self.explores and not self._large:
            self._tools = problem.derived("tools", lambda: _Tools(whole.narrowed(problem.limits.allowed)))
        elif self.explores and self.focus.front:
            used = np.concatenate([archive.layouts, surveyed.layouts, self._relayed], axis=None)
            kept = np.isin(np.arange(len(surveyed.sites)), np.append(used, problem.limits.example))
            self._tools = _Tools(whole.narrowed(kept | surveyed.sites))

    def polished(self, seeds: Sequence[Seed], rng: Generator, clock: Clock, allowed: int) -> Outcome:
        """Each seed after a descent on its own objective."""
        return _descended(self.ends.polishing(seeds if self._effort else []), rng, clock, allowed)

    def descents(self, offspring: Indices, archive: Archive, rng: Generator, clock: Clock, allowed: int) -> Outcome:
        """They head for the ends. Where no scans fill in the front, half start on it and head anywhere."""
        roams = not (self._one_aim or self.explores or len(archive.keys) < 2) and self._tools.improver.can_descend
        roaming = rng.binomial(self._effort, 0.5 * roams)
        patience = _PATIENCE if self._additive or not self._large else 0
        walks = self.ends.descents(self._for_ends(self._effort - roaming), patience, offspring, archive, rng)
        relays, relayed = self.ends.relays(self._effort, archive)
        archive.promise[relayed], self._relayed = 0, archive.layouts[relayed]
        walks += relays
        for member in rng.integers(max(len(archive.keys), 1), size=roaming):
            spread = np.ptp(archive.keys, axis=0)
            walks.append(partial(self._tools.improver.anywhere, unpack(archive.layouts[member]), spread))
        return _descended(walks, rng, clock, allowed)

    def scans(self, surveyed: Indices, archive: Archive, rng: Generator, allowed: int) -> Outcome:
        """One round: neighbours of the surveyed layouts, and of promising members, which are marked."""
        wanted = min(math.ceil(self._options.scan_count / SCAN_ROUNDS), int(np.count_nonzero(archive.promise)), allowed)
        members = archive.most_promising(wanted, rng)
        layouts = np.concatenate([archive.layouts[members], surveyed, self._relayed])[:allowed]
        self._relayed = self._relayed[:0]
        if not (self.explores and len(layouts)):
            return _NOTHING
        archive.promise[members] = 0
        sieve = self._sieve(archive)
        return self._outcome(self._tools.explorer.scan(layouts, sieve), sieve, len(layouts))

    def matings(self, archive: Archive, rng: Generator, allowed: int) -> Outcome:
        """The best children of neighbours on the front. First parents are ends, promising members, and any others."""
        count = min(self._options.mating_count, 2 * len(archive.keys), allowed)
        if not (self.explores and count and len(archive.keys) > 1):
            return _NOTHING
        ends = archive.ends(self._problem)[:, [self._scored.index(anchor) for anchor in self.ends.anchors]].ravel()
        at_ends = ends[(len(ends) * rng.random(count // 3) ** _TO_LARGE_ENDS).astype(int)]
        sieve, first = self._sieve(archive), np.append(at_ends, _starts(archive, count - len(at_ends), rng))
        second = mates_for(first, archive, rng)
        finds = self._tools.explorer.recombine(archive.layouts[first], archive.layouts[second], sieve, rng)
        return self._outcome(finds, sieve, count)

    def _for_ends(self, usual: int) -> int:
        return usual if self.focus.ends else math.ceil(usual / 4)

    def _improver(self, anchor: Objective, sites: Mask) -> Improver:
        aims = [anchor, *(requirement.objective for requirement in self._problem.limits.requirements)]
        return Improver(self._whole.workspace.narrowed(sites, aims))

    def _sieve(self, archive: Archive) -> Sieve:
        problem = self._problem
        extent = problem.derived("scored extent", lambda: np.array([problem.extent_of(it) for it in self._scored]).T)
        resolution, counts = Resolution.of(problem).coarser(max(archive.grain, 1)), sizes_of(archive.layouts)
        return Sieve.of(archive.scores, counts, problem.limits.most, extent, resolution, archive.grain > 0)

    def _outcome(self, finds: Finds, sieve: Sieve, spent: int) -> Outcome:
        """Totals are differences of sums, in which a very rare scenario would be lost to rounding."""
        weight = self._problem.table.scenarios.weight
        is_even = self._large or weight[weight > 0].min() > _RARE * weight.sum()
        limits = self._problem.limits
        is_trusted = self._tools.workspace.is_exact and is_even and not (limits.requirements or limits.skipped)
        return Outcome(*finds, spent, is_trusted, sieve.leads(finds.scores))


class _Tools:
    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace

    @cached_property
    def improver(self) -> Improver:
        return Improver(self.workspace)

    @cached_property
    def explorer(self) -> Explorer:
        return Explorer(self.workspace, scored_by(self.workspace.problem))


def _starts(archive: Archive, count: int, rng: Generator) -> Offsets:
    """Members, of which half are the most promising and the rest come from anywhere."""
    promising = archive.most_promising(count // 2, rng)
    return np.append(promising, rng.integers(len(archive.keys), size=count - len(promising)))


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
