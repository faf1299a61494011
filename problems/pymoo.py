"""A `Problem` as pymoo sees it, over sets of locations or over Pinzinger's bit strings."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from problems.chromosome import EMPTY, pack, sorted_rows, unpack
from problems.problem import Problem
from problems.repair import repair
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError

# The number of scored layouts that are cached, which bounds the memory of a long run.
_MOST_CACHED = 200_000


class SetProblem(PymooProblem):
    """A placement problem for pymoo.

    A chromosome is a sorted row of locations, padded with -1 if the size may vary. Every objective
    is minimised, so maximised ones are negated. The requirements together are the one constraint.
    Our operators satisfy the other limits, and a chromosome that breaks one of them stands for its
    repaired layout.

    Args:
        problem: The problem to wrap. Use `evo.pymoo_problem` to state and wrap one.

    Examples:
        >>> evo.pymoo_problem("Net3", sensors=2).sensors([0, 1])
        ('10', '15')
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # Each value holds a layout's objectives, followed by its violation.
        self._cached_scores: dict[bytes, Floats] = {}
        super().__init__(n_obj=len(problem.objectives), **self._variables())

    def _variables(self) -> dict[str, object]:
        """Return the arguments that describe the variables and constraints to pymoo."""
        limits = self.problem.limits
        return {
            "n_var": max(limits.most, 1),
            "n_ieq_constr": 1 if limits.requirements else 0,
            "xl": 0 if limits.least == limits.most else EMPTY,
            "xu": len(limits.allowed) - 1,
            "vtype": int,
        }

    def layouts(self, chromosomes: Any) -> Indices:
        """Decode chromosomes into a padded batch of valid layouts.

        The repair of a chromosome is seeded by its genes, so it always gives the same layout.
        """
        limits = self.problem.limits
        rows = self._as_integer_rows(chromosomes)
        rows[(rows < 0) | (rows >= len(limits.allowed))] = EMPTY
        rows = sorted_rows(rows)
        has_repeat = np.any((rows[:, 1:] == rows[:, :-1]) & (rows[:, 1:] != EMPTY), axis=1)
        for row in np.flatnonzero(has_repeat | (limits.site_violations(rows) > 0)):
            genes = unpack(rows[row])
            rows[row] = pack([repair(limits, genes, np.random.default_rng(genes))], self.n_var)
        return rows

    def _as_integer_rows(self, chromosomes: Any) -> Indices:
        genes = np.asarray(chromosomes)
        holds_text = any(isinstance(gene, str) for gene in genes.flat[:1])
        holds_numbers = genes.dtype.kind in "iufO" and not holds_text
        if not holds_numbers or genes.shape[-1:] != (self.n_var,):
            raise InputError(
                f"a chromosome must be {self.n_var} positions in table.locations, as numbers, "
                "padded with -1."
            )
        return genes.reshape(-1, self.n_var).astype(np.int32)

    def chromosomes(self, layouts: Indices) -> Any:
        """Encode a batch of valid layouts as chromosomes."""
        return layouts

    def sensors(self, chromosome: Any) -> tuple[str, ...]:
        """Decode one chromosome into the IDs of its sensors.

        Args:
            chromosome: A row of positions in the table's locations.

        Returns:
            The IDs of the valid layout that the chromosome stands for.

        Raises:
            InputError: The chromosome has the wrong length, or does not hold numbers.
        """
        return self.problem.ids(self.layouts(chromosome)[0])

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.violations(layouts)

    def _evaluate(
        self, chromosomes: Any, out: dict[str, object], *_args: Any, **_kwargs: Any
    ) -> None:
        layouts = self.layouts(chromosomes)
        keys = [unpack(row).tobytes() for row in layouts]
        cache = self._cached_scores
        if len(cache) > _MOST_CACHED:
            cache.clear()
        new_rows = [row for row, key in enumerate(keys) if key not in cache]
        if new_rows:
            new = layouts[new_rows]
            new_scores = np.column_stack([self.problem.minimised(new), self._violations(new)])
            cache.update(zip((keys[row] for row in new_rows), new_scores, strict=True))
        scores = np.array([cache[key] for key in keys])
        out["F"] = scores[:, :-1]
        if self.n_ieq_constr:
            out["G"] = scores[:, -1:]


class BinaryProblem(SetProblem):
    """The same problem with one bit for each location. Every limit is part of the constraint."""

    def _variables(self) -> dict[str, object]:
        return {
            "n_var": len(self.problem.limits.allowed),
            "n_ieq_constr": 1,
            "xl": 0,
            "xu": 1,
            "vtype": bool,
        }

    def layouts(self, chromosomes: Any) -> Indices:
        """Decode bit strings into a padded batch of layouts, without any repair."""
        return pack([np.flatnonzero(bits).astype(np.int32) for bits in np.atleast_2d(chromosomes)])

    def chromosomes(self, layouts: Indices) -> Any:
        """Encode a batch of layouts as bit strings."""
        # The padding sets the extra last column, which is then dropped.
        bits = np.zeros((len(layouts), self.n_var + 1), bool)
        np.put_along_axis(bits, layouts, True, axis=1)
        return bits[:, :-1]

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.site_violations(layouts) + super()._violations(layouts)
