"""The whole state of a search between two generations, so that it can go on as if never stopped."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pymoo.core.population import Population

from evo.search.algorithms import standing
from evo.search.archive import Archive, scored_by
from evo.search.convergence import Landmark
from evo.search.evolution import Evolution, Generation
from problems.support.files import AnyPath
from problems.tables.npz import read_arrays, write_arrays

CHECKPOINT_FORMAT = 2
_NORMALISATION = ("ideal_point", "worst_point", "extreme_points")  # what NSGA-III remembers


def save_checkpoint(evolution: Evolution, path: AnyPath) -> None:
    algorithm = evolution.algorithm
    header = {
        "format": CHECKPOINT_FORMAT,
        "random": algorithm.random_state.bit_generator.state,
        "history": evolution.history,
        "exhausted": evolution.exhausted,
    }
    arrays = {"chromosomes": algorithm.pop.get("X"), "standing": standing(algorithm.pop), **evolution.archive._asdict()}
    arrays |= {f"landmark-{name}": value for name, value in evolution.landmark._asdict().items()}
    norm = getattr(algorithm.survival, "norm", None)
    arrays |= {name: value for name in _NORMALISATION if (value := getattr(norm, name, None)) is not None}
    write_arrays(path, header, arrays)


def restore_checkpoint(evolution: Evolution, path: AnyPath) -> None:
    """`evolution` is new, and has the problem and options of the one that was saved."""
    algorithm = evolution.algorithm
    with read_arrays(path, CHECKPOINT_FORMAT) as (header, arrays):
        chromosomes, layouts = arrays["chromosomes"], arrays["layouts"]
        locations = len(evolution.problem.table.locations)
        fits = (
            chromosomes.shape[1] == evolution.encoded.n_var and layouts.shape[1] == evolution.archive.layouts.shape[1]
        )
        if not fits or any(np.any((batch < -1) | (batch >= locations)) for batch in (chromosomes.astype(int), layouts)):
            raise ValueError("its layouts do not fit this problem")
        population = Population.new("X", chromosomes)
        algorithm.evaluator.eval(evolution.encoded, population)
        population.set("rank", arrays["standing"][:, 0], "crowding", arrays["standing"][:, 1])
        algorithm.random_state.bit_generator.state = header["random"]
        for name in _NORMALISATION:
            if name in arrays:
                setattr(algorithm.survival.norm, name, arrays[name])
        evolution.exhausted = header["exhausted"]
        evolution.history = [Generation(*row) for row in header["history"]]
        evolution.evaluations, evolution.seconds = evolution.history[-1].evaluations, evolution.history[-1].seconds
        (_restore_first_format if header["format"] == 1 else _restore_front)(evolution, arrays)
    algorithm.pop, algorithm.is_initialized, algorithm.n_iter = population, True, len(evolution.history) + 1


def _restore_front(evolution: Evolution, arrays: Mapping[str, Any]) -> None:
    evolution.archive = Archive._make([*(arrays[name] for name in Archive._fields[:-1]), int(arrays["grain"])])
    generation, keys, ends, *verdicts = (arrays[f"landmark-{name}"] for name in Landmark._fields)
    evolution.landmark = Landmark(int(generation), keys, ends, *map(bool, verdicts))


def _restore_first_format(evolution: Evolution, arrays: Mapping[str, Any]) -> None:
    """It has no keys of the anchors, no boxes and no landmark."""
    problem, layouts = evolution.problem, arrays["layouts"]
    marks = np.array([aim.key(layouts) for aim in scored_by(problem)[len(problem.objectives) :]])
    marks = marks.reshape(len(marks), len(layouts)).T
    evolution.archive = Archive(layouts, arrays["keys"], arrays["origin"], arrays["scanned"], marks)
    evolution.landmark = Landmark.of(problem, evolution.archive, len(evolution.history))
