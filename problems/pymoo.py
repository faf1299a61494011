"""A Problem as pymoo sees it, over integer sets or over Pinzinger's bit strings."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from problems.chromosome import EMPTY, pack, unpack
from problems.problem import Problem
from problems.repair import repair
from problems.support.compute.arrays import Floats, Indices
from problems.support.messages.errors import InputError

_MOST_REMEMBERED = 200_000  # scored layouts, which bounds the memory of a long run


class SetProblem(PymooProblem):
    """A placement problem for pymoo. A chromosome is a sorted row of locations, padded with -1 if the size may vary.

    Every objective is minimised, so maximised ones are negated. Requirements are the one constraint. Our operators
    keep the other limits, and a chromosome that breaks one stands for its repaired layout.

    Args:
        problem: As `evo.pymoo_problem` states it, which is the way to make one.

    Examples:
        >>> evo.pymoo_problem("Net3", sensors=2).sensors([0, 1])
        ('10', '15')
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._scored: dict[bytes, Floats] = {}
        super().__init__(n_obj=len(problem.objectives), **self._shape())

    def _shape(self) -> dict[str, object]:
        limits = self.problem.limits
        bounds = {
            "xl": 0 if limits.least == limits.most else EMPTY,
            "xu": len(limits.allowed) - 1,
            "vtype": int,
        }
        return {
            "n_var": max(limits.most, 1),
            "n_ieq_constr": int(bool(limits.requirements)),
            **bounds,
        }

    def layouts(self, chromosomes: Any) -> Indices:
        """A padded batch of valid layouts. A chromosome's repair is seeded by its genes, so it is always the same."""
        genes, limits = np.asarray(chromosomes), self.problem.limits
        if (
            genes.dtype.kind not in "iufO"
            or genes.shape[-1:] != (self.n_var,)
            or any(isinstance(it, str) for it in genes.flat[:1])
        ):
            raise InputError(
                f"a chromosome must be {self.n_var} positions in table.locations, as numbers, padded with -1."
            )
        rows = genes.reshape(-1, self.n_var).astype(np.int32)
        rows[(rows < 0) | (rows >= len(limits.allowed))] = EMPTY
        rows = np.sort(rows.view(np.uint32), axis=1).view(np.int32)  # EMPTY sorts last
        has_repeat = np.any((rows[:, 1:] == rows[:, :-1]) & (rows[:, 1:] != EMPTY), axis=1)
        for at in np.flatnonzero(has_repeat | (limits.site_violations(rows) > 0)):
            layout = unpack(rows[at])
            rows[at] = pack([repair(limits, layout, np.random.default_rng(layout))], self.n_var)
        return rows

    def chromosomes(self, layouts: Indices) -> Any:
        """Those that stand for a batch of valid layouts."""
        return layouts

    def sensors(self, chromosome: Any) -> tuple[str, ...]:
        """Reads a chromosome.

        Args:
            chromosome: Positions in the table's locations.

        Returns:
            The IDs of the valid layout that it stands for.

        Raises:
            InputError: It has another length, or does not hold numbers.
        """
        return self.problem.ids(self.layouts(chromosome)[0])

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.violations(layouts)

    def _evaluate(
        self, chromosomes: Any, out: dict[str, object], *_args: Any, **_kwargs: Any
    ) -> None:
        layouts = self.layouts(chromosomes)
        names = [row[row != EMPTY].tobytes() for row in layouts]
        if len(self._scored) > _MOST_REMEMBERED:
            self._scored.clear()
        new = [at for at, name in enumerate(names) if name not in self._scored]
        if new:
            rows = np.column_stack(
                [self.problem.minimised(layouts[new]), self._violations(layouts[new])]
            )
            self._scored.update(zip((names[at] for at in new), rows, strict=True))
        scored = np.array([self._scored[name] for name in names])
        out["F"] = scored[:, :-1]
        if self.n_ieq_constr:
            out["G"] = scored[:, -1:]


class BinaryProblem(SetProblem):
    """One bit for each location. Every limit is part of the constraint."""

    def _shape(self) -> dict[str, object]:
        return {
            "n_var": len(self.problem.limits.allowed),
            "n_ieq_constr": 1,
            "xl": 0,
            "xu": 1,
            "vtype": bool,
        }

    def layouts(self, chromosomes: Any) -> Indices:
        return pack([np.flatnonzero(bits).astype(np.int32) for bits in np.atleast_2d(chromosomes)])

    def chromosomes(self, layouts: Indices) -> Any:
        bits = np.zeros((len(layouts), self.n_var + 1), bool)
        np.put_along_axis(bits, layouts, True, axis=1)
        return bits[:, :-1]

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.site_violations(layouts) + super()._violations(layouts)
