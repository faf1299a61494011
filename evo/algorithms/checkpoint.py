"""Checkpoints, which hold the whole state of a search between two generations.

A restored search continues exactly as if it had never stopped.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.population import Population

from evo.algorithms.archive import Archive, Members
from evo.algorithms.evaluator import attach_scores
from evo.algorithms.hosted import HostedAlgorithm
from evo.algorithms.mating import BatchMating
from evo.algorithms.nsga2 import NSGA2
from evo.algorithms.population import arrays_of
from evo.algorithms.records.history import Generation
from evo.algorithms.records.memory import restore_state, state_of
from evo.algorithms.records.replay import Replay
from evo.algorithms.termination import EarlierFront, SearchTermination
from problems.evaluation import Scored
from problems.support.compute.shared_state import ignoring_warnings
from problems.support.files.arrays import read_arrays, write_arrays
from problems.support.files.atomic import AnyPath

CHECKPOINT_FORMAT = 4
# Formats 1 and 2 number the parts of the search in this order, followed by the named operators.
_ORIGINS_BEFORE_FORMAT_3 = (
    "sampling",
    "greedy seed",
    "crossover and mutation",
    "mutation: tabu-search",
    "crossover: optimal",
    "mutation: pareto-search",
)
# Format 1 holds these arrays of NSGA-III's normalisation.
_NORMALISATION = ("ideal_point", "worst_point", "extreme_points")
# The stored names of the fields of `Members`, in order. "promise" holds the priority.
_MEMBER_ARRAYS = ("layouts", "scores", "origin", "promise", "position", "place")

Header = Mapping[str, Any]
Arrays = Mapping[str, Any]


def save_checkpoint(search: NSGA2, path: AnyPath) -> None:
    """Write the state of a search to a file."""
    evaluator = search.evaluator
    archive = search.front
    log = search.log
    state = _pymoo_state(search)
    seen_slots = np.flatnonzero(evaluator.seen.hashes)
    header = {
        "format": CHECKPOINT_FORMAT,
        "random": search.random_state.bit_generator.state,
        "history": log.generations,
        "exhausted": search.is_exhausted,
        "state": list(state),
        "frames": log.replay.generations,
        "origins": evaluator.origins.names,
        "boxes": [archive.box_size, archive.thinned_to],
    }
    population = arrays_of(search.problem, search.pop)
    arrays = {
        **dict(zip(_MEMBER_ARRAYS, archive.members, strict=True)),
        **{f"population-{name}": values for name, values in population.scored._asdict().items()},
        "seen-slots": seen_slots.astype(np.int32),
        "seen-hashes": evaluator.seen.hashes[seen_slots],
        **{f"state-{number}": value for number, value in enumerate(state.values())},
        **{f"frame-{number}": points for number, points in enumerate(log.replay.fronts)},
    }
    termination = search.termination
    mating = search.mating
    if isinstance(termination, SearchTermination) and (earlier := termination.earlier_front):
        # The file calls the earlier front a "landmark".
        header["landmark"] = [earlier.generation, earlier.work, termination.has_converged]
        arrays |= {"landmark-keys": earlier.points, "landmark-extremes": earlier.extremes}
    if isinstance(mating, BatchMating):
        header |= {"working-set-age": mating.working_set.age, "new-share": mating.new_share}
        arrays["working-set"] = mating.working_set.sites
        arrays["candidates"] = mating.working_set.candidates
        for number, stage in enumerate(mating.stages):
            arrays[f"effort-{number}"] = stage.selection.record
    write_arrays(path, header, arrays)


def _pymoo_state(search: NSGA2) -> dict[str, object]:
    """Return the population and whatever the survival, or a guest algorithm, remembers."""
    if isinstance(search, HostedAlgorithm):
        host_state = {
            f"host.{path}": value for path, value in state_of(search, only=["pop"]).items()
        }
        return state_of(search.guest) | host_state
    return state_of(search, only=["pop", "survival"])


def restore_checkpoint(search: NSGA2, path: AnyPath) -> None:
    """Load a checkpoint of any format into a new search with the same problem and options."""
    with read_arrays(path, CHECKPOINT_FORMAT) as (header, arrays):
        last_location = len(search.problem.problem.table.locations) - 1
        _check_fit(arrays["layouts"], search.front.members.layouts.shape[1], last_location)
        log = search.log
        evaluator = search.evaluator
        log.generations[:] = [Generation(*row) for row in header["history"]]
        frames = tuple(header.get("frames", ()))
        log.replay = Replay(
            frames, tuple(arrays[f"frame-{number}"] for number in range(len(frames)))
        )
        if header["format"] >= 3:
            _restore_archive(search, header, arrays)
            _restore_mating_and_termination(search, header, arrays)
            members = Scored._make(arrays[f"population-{name}"] for name in Scored._fields)
        else:
            _rebuild_archive(search, arrays)
            members = Scored.none(evaluator.problem)
        log.latest_archive = search.front
        state = _stored_state(header, arrays)
        _check_fit(state["pop:X"], search.problem.n_var, search.problem.xu)
        with ignoring_warnings():
            _restore_population(search, state, members)
        evaluator.n_eval = log.generations[-1].evaluations
        evaluator.work = log.generations[-1].work or 0
        search.is_exhausted = header["exhausted"]
        search.random_state.bit_generator.state = header["random"]


def _check_fit(batch: Any, width: int, highest: Any) -> None:
    if batch.shape[1] != width or np.any((batch < -1) | (batch.astype(int) > highest)):
        raise ValueError("its layouts do not fit this problem")


def _restore_archive(search: NSGA2, header: Header, arrays: Arrays) -> None:
    evaluator = search.evaluator
    members = Members._make(arrays[name] for name in _MEMBER_ARRAYS)
    origins = np.array([evaluator.origins.number_of(name) for name in header["origins"]], np.int32)
    members = members._replace(origin=origins[members.origin])
    box_size, thinned_to = header["boxes"]
    evaluator.archive = Archive(evaluator.problem, members, box_size, thinned_to)
    evaluator.seen.hashes[arrays["seen-slots"]] = arrays["seen-hashes"]


def _restore_mating_and_termination(search: NSGA2, header: Header, arrays: Arrays) -> None:
    termination = search.termination
    mating = search.mating
    if isinstance(termination, SearchTermination) and "landmark" in header:
        generation, work, termination.has_converged = header["landmark"]
        termination.earlier_front = EarlierFront(
            generation, work, arrays["landmark-keys"], arrays["landmark-extremes"]
        )
    if isinstance(mating, BatchMating):
        working_set = mating.working_set
        working_set.sites[:] = arrays["working-set"]
        working_set.candidates[:] = arrays["candidates"]
        working_set.age = header["working-set-age"]
        mating.new_share = header["new-share"]
        for number, stage in enumerate(mating.stages):
            record = arrays[f"effort-{number}"]
            # The shapes differ if an earlier release had other default operators.
            if record.shape == stage.selection.record.shape:
                stage.selection.record[:] = record


def _rebuild_archive(search: NSGA2, arrays: Arrays) -> None:
    """Score the front of a format 1 or 2 checkpoint again. The operator selection starts anew."""
    evaluator = search.evaluator
    options = search.options
    named = [
        f"{kind}: {name}"
        for kind in ("crossover", "mutation")
        for name in getattr(options, kind) or ()
    ]
    origins = np.array(
        [evaluator.origins.number_of(name) for name in (*_ORIGINS_BEFORE_FORMAT_3, *named)],
        np.int32,
    )
    evaluator.evaluate(arrays["layouts"], origins[arrays["origin"]])
    if isinstance(search.termination, SearchTermination):
        search.termination.earlier_front = EarlierFront.of(
            search.front, len(search.log.generations), 0
        )


def _stored_state(header: Header, arrays: Arrays) -> dict[str, Any]:
    if header["format"] > 1:
        return {path: arrays[f"state-{number}"] for number, path in enumerate(header["state"])}
    rank, crowding = arrays["standing"].T
    state = {"pop:X": arrays["chromosomes"], "pop:rank": rank, "pop:crowding": crowding}
    return state | {
        f"survival.norm.{name}": arrays[name] for name in _NORMALISATION if name in arrays
    }


def _restore_population(search: NSGA2, state: Mapping[str, Any], members: Scored) -> None:
    """Rebuild the population, and what the survival or the guest remembers.

    `members` hold the stored scores. They are used where they exist, because scoring a layout again
    may differ in the last bit.
    """
    problem = search.problem
    evaluator = search.evaluator
    stored_scores = {
        layout.tobytes(): scores
        for layout, scores in zip(members.layouts, members.scores, strict=True)
    }

    def evaluated(chromosomes: Any) -> Population:
        layouts = problem.layouts(chromosomes)
        scored = evaluator.score_any(layouts)
        # Scoring cuts an invalid layout short if it is too long, and it may then equal another.
        is_whole = (scored.violation == 0) | (layouts.shape == scored.layouts.shape)
        for row in np.flatnonzero(is_whole):
            scores = stored_scores.get(scored.layouts[row].tobytes())
            if scores is not None:
                scored.scores[row] = scores
        individuals = Population.new("X", chromosomes)
        attach_scores(problem, individuals, scored)
        return individuals

    # One survival comes first, because some parts create their attributes only on first use.
    search._initialize()
    population = evaluated(state["pop:X"])
    if isinstance(search, HostedAlgorithm):
        guest = search.guest
        guest.ask()
        guest.tell(infills=population)
        guest_state = {path: value for path, value in state.items() if not path.startswith("host.")}
        restore_state(guest, guest_state, evaluated)
        guest.n_iter = len(search.log.generations) * search.options.rounds + 1
        search.pop = guest.pop.copy()
        own_state = {
            path.removeprefix("host."): value
            for path, value in state.items()
            if path.startswith("host.")
        }
    else:
        search.survival.do(problem, population, algorithm=search, random_state=search.random_state)
        own_state = {
            path: value for path, value in state.items() if path.startswith(("pop:", "survival."))
        }
    restore_state(search, own_state, evaluated)
    search.is_initialized = True
    search.n_iter = len(search.log.generations) + 1
