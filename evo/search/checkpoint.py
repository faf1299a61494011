"""The whole state of a search between two generations, so that it can go on as if never stopped."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.population import Population

from evo.search.archive import USUAL_PROMISE, Archive, scored_by
from evo.search.convergence import Landmark
from evo.search.evolution import Evolution, Generation
from evo.search.memory import remembered, remind
from evo.search.replay import Replay
from problems.support.files import AnyPath
from problems.support.shared_state import ignoring_warnings
from problems.tables.npz import read_arrays, write_arrays

CHECKPOINT_FORMAT = 2
_NORMALISATION = ("ideal_point", "worst_point", "extreme_points")  # what the first format has of NSGA-III


def save_checkpoint(evolution: Evolution, path: AnyPath) -> None:
    algorithm, state = evolution.algorithm, remembered(evolution.algorithm)
    header = {
        "format": CHECKPOINT_FORMAT,
        "random": algorithm.random_state.bit_generator.state,
        "history": evolution.history,
        "exhausted": evolution.exhausted,
        "state": list(state),
        "frames": evolution.replay.generations,
    }
    arrays = {
        **evolution.archive._asdict(),
        **{f"landmark-{name}": value for name, value in evolution.landmark._asdict().items()},
        **{f"state-{at}": value for at, value in enumerate(state.values())},
        **{f"frame-{at}": keys for at, keys in enumerate(evolution.replay.fronts)},
    }
    if evolution.memetic:
        arrays["scouted"] = evolution.memetic.scouted
    write_arrays(path, header, arrays)


def restore_checkpoint(evolution: Evolution, path: AnyPath) -> None:
    """`evolution` is new, and has the problem and options of the one that was saved."""
    with read_arrays(path, CHECKPOINT_FORMAT) as (header, arrays):
        _check(evolution, arrays["layouts"], evolution.archive.layouts.shape[1])
        evolution.exhausted, evolution.history = header["exhausted"], [Generation(*row) for row in header["history"]]
        evolution.evaluations, evolution.seconds = evolution.history[-1].evaluations, evolution.history[-1].seconds
        if arrays["origin"].max(initial=0) >= len(evolution.credit.names):
            raise ValueError("its layouts were made by other operators")
        restore = _restore_first_format if header["format"] == 1 else _restore_front
        _restore_algorithm(evolution, restore(evolution, header, arrays))
        evolution.algorithm.random_state.bit_generator.state = header["random"]


def _check(evolution: Evolution, batch: Any, width: int) -> None:
    if batch.shape[1] != width or np.any((batch < -1) | (batch.astype(int) >= len(evolution.problem.table.locations))):
        raise ValueError("its layouts do not fit this problem")


def _restore_algorithm(evolution: Evolution, state: Mapping[str, Any]) -> None:
    algorithm = evolution.algorithm

    def scored(chromosomes: Any) -> Population:
        _check(evolution, chromosomes, evolution.encoded.n_var)
        return algorithm.evaluator.eval(evolution.encoded, Population.new("X", chromosomes))

    with ignoring_warnings():
        algorithm.ask()
        algorithm.tell(infills=scored(state["pop:X"]))
    remind(algorithm, state, scored)
    algorithm.n_iter = len(evolution.history) + 1


def _restore_front(evolution: Evolution, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the algorithm's own state."""
    evolution.archive = Archive._make([*(arrays[name] for name in Archive._fields[:-1]), int(arrays["grain"])])
    generation, keys, ends, *verdicts = (arrays[f"landmark-{name}"] for name in Landmark._fields)
    evolution.landmark = Landmark(int(generation), keys, ends, *map(bool, verdicts))
    if evolution.memetic:
        evolution.memetic.scouted[:] = arrays["scouted"]
    frames = tuple(header["frames"])
    evolution.replay = Replay(frames, tuple(arrays[f"frame-{at}"] for at in range(len(frames))))
    return {path: arrays[f"state-{at}"] for at, path in enumerate(header["state"])}


def _restore_first_format(
    evolution: Evolution, _header: Mapping[str, Any], arrays: Mapping[str, Any]
) -> dict[str, Any]:
    """It has no keys of the anchors, no boxes, no landmark and no replay."""
    problem, layouts = evolution.problem, arrays["layouts"]
    marks = np.array([aim.key(layouts) for aim in scored_by(problem)[len(problem.objectives) :]])
    marks = marks.reshape(len(marks), len(layouts)).T
    evolution.archive = Archive(layouts, arrays["keys"], arrays["origin"], USUAL_PROMISE * ~arrays["scanned"], marks)
    evolution.landmark = Landmark.of(problem, evolution.archive, len(evolution.history))
    rank, crowding = arrays["standing"].T
    state = {"pop:X": arrays["chromosomes"], "pop:rank": rank, "pop:crowding": crowding}
    return state | {f"survival.norm.{name}": arrays[name] for name in _NORMALISATION if name in arrays}
