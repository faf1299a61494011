"""The whole state of a search between two generations, so that it can go on as if never stopped."""

import numpy as np
from pymoo.core.population import Population

from evo.search.algorithms import standing
from evo.search.archive import Archive
from evo.search.evolution import Evolution, Generation
from problems.support.files import AnyPath
from problems.tables.npz import read_arrays, write_arrays

CHECKPOINT_FORMAT = 1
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
    norm = getattr(algorithm.survival, "norm", None)
    arrays |= {name: value for name in _NORMALISATION if (value := getattr(norm, name, None)) is not None}
    write_arrays(path, header, arrays)


def restore_checkpoint(evolution: Evolution, path: AnyPath) -> None:
    """`evolution` is new, and has the problem and options of the one that was saved."""
    algorithm = evolution.algorithm
    with read_arrays(path, CHECKPOINT_FORMAT) as (header, arrays):
        chromosomes, archive = arrays["chromosomes"], Archive(*(arrays[name] for name in Archive._fields))
        locations = len(evolution.problem.table.locations)
        fits = (
            chromosomes.shape[1] == evolution.encoded.n_var
            and archive.layouts.shape[1] == evolution.archive.layouts.shape[1]
        )
        if not fits or any(
            np.any((batch < -1) | (batch >= locations)) for batch in (chromosomes.astype(int), archive.layouts)
        ):
            raise ValueError("its layouts do not fit this problem")
        population = Population.new("X", chromosomes)
        algorithm.evaluator.eval(evolution.encoded, population)
        population.set("rank", arrays["standing"][:, 0], "crowding", arrays["standing"][:, 1])
        algorithm.random_state.bit_generator.state = header["random"]
        for name in _NORMALISATION:
            if name in arrays:
                setattr(algorithm.survival.norm, name, arrays[name])
        evolution.archive, evolution.exhausted = archive, header["exhausted"]
        evolution.history = [Generation(*row) for row in header["history"]]
        evolution.evaluations, evolution.seconds = evolution.history[-1].evaluations, evolution.history[-1].seconds
    algorithm.pop, algorithm.is_initialized, algorithm.n_iter = population, True, len(evolution.history) + 1
