"""A Problem as pymoo sees it, over integer sets or over Pinzinger's bit strings."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem as PymooProblem

from problems.layouts import EMPTY, pack
from problems.problem import Problem
from problems.support.arrays import Floats, Indices

_MOST_REMEMBERED = 200_000


class SetProblem(PymooProblem):
    """A chromosome is a sorted row of distinct locations, padded with -1 where the size may vary.

    Every objective is minimised, so maximised ones are negated. Requirements are the one constraint; our
    operators keep the other limits.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._scored: dict[bytes, Floats] = {}
        super().__init__(n_obj=len(problem.objectives), **self._shape())

    def _shape(self) -> dict[str, Any]:
        limits = self.problem.limits
        bounds = {"xl": 0 if limits.least == limits.most else EMPTY, "xu": len(limits.allowed) - 1, "vtype": int}
        return {"n_var": max(limits.most, 1), "n_ieq_constr": int(bool(limits.requirements)), **bounds}

    def layouts(self, chromosomes: Any) -> Indices:
        """A padded batch."""
        return np.ascontiguousarray(chromosomes, np.int32).reshape(-1, self.n_var)

    def sensors(self, chromosome: Any) -> tuple[str, ...]:
        """The IDs that one chromosome stands for."""
        return self.problem.ids(self.layouts(chromosome)[0])

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.violations(layouts)

    def _evaluate(self, chromosomes: Any, out: dict[str, Any], *_args: Any, **_kwargs: Any) -> None:
        layouts = self.layouts(chromosomes)
        names = [row[row != EMPTY].tobytes() for row in layouts]
        if len(self._scored) > _MOST_REMEMBERED:
            self._scored.clear()
        new = [at for at, name in enumerate(names) if name not in self._scored]
        if new:
            rows = np.column_stack([self.problem.keys(layouts[new]), self._violations(layouts[new])])
            self._scored.update(zip((names[at] for at in new), rows, strict=True))
        scored = np.array([self._scored[name] for name in names])
        out["F"] = scored[:, :-1]
        if self.n_ieq_constr:
            out["G"] = scored[:, -1:]


class BinaryProblem(SetProblem):
    """One bit for each location. Every limit is part of the constraint."""

    def _shape(self) -> dict[str, Any]:
        return {"n_var": len(self.problem.limits.allowed), "n_ieq_constr": 1, "xl": 0, "xu": 1, "vtype": bool}

    def layouts(self, chromosomes: Any) -> Indices:
        return pack([np.flatnonzero(bits).astype(np.int32) for bits in np.atleast_2d(chromosomes)])

    def _violations(self, layouts: Indices) -> Floats:
        return self.problem.limits.site_violations(layouts) + super()._violations(layouts)
