"""The test cover objective: the share of pairs of scenarios, from different sources, that a layout tells apart.

A location tells two apart if it detects only one, or detects them at different times. Each sensor splits the classes
of scenarios that are still alike, so no list of pairs is needed until an integer program wants one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from problems.chromosome import EMPTY
from problems.objectives.losses import Losses
from problems.objectives.objective import Objective, ObjectiveRelaxation, ScenarioObjective
from problems.support.compute.arrays import Floats, Indices, Offsets, offsets_of
from problems.support.compute.compiled import kernel
from problems.support.compute.sparse import Sparse
from problems.table import ImpactTable

_ALL_AT_ONCE = 30_000  # pairs, up to which an integer program gets them all from the start
_MOST_NEW = 200_000  # pairs that one layout adds to it
_MOST_ENTRIES = 30_000_000  # of all its pairs together


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation(Objective):
    rows: Sparse  # the locations that detect each scenario, with a positive code for what each of them then says
    locations: int
    source: Indices  # (scenarios,)
    weight: Floats  # (scenarios,)
    estimates_gains = True

    @classmethod
    def of(cls, table: ImpactTable) -> "Separation":
        """Contamination is told apart by the clock time of each alarm too. Any other detection says only yes."""
        scenarios, code = table.scenarios, np.ones(table.detection_count, np.float32)
        if table.kind == "contamination":
            minutes = (
                scenarios.start[table.scenario_of_detections()] + table.impacts["time"].detected
            )
            code += np.round(60 * minutes).astype(np.float32)
        together = [scenarios.source, *([] if scenarios.further is None else [scenarios.further])]
        source = np.unique(np.sort(np.column_stack(together), axis=1), axis=0, return_inverse=True)[
            1
        ]
        return cls(
            name="identified",
            label="Pairs told apart",
            unit="share",
            maximise=True,
            rows=Sparse(table.offsets, table.location, code),
            locations=len(table.locations),
            source=source.ravel().astype(np.int32),
            weight=scenarios.weight / scenarios.weight.max(),
        )

    @property
    def is_over_scenarios(self) -> bool:
        return True

    @property
    def is_monotone(self) -> bool:
        return True

    @property
    def call_work(self) -> int:
        return 4 * len(self.weight)

    @cached_property
    def _columns(self) -> Sparse:
        """Each location's scenarios, with equal codes together."""
        order = np.lexsort((self.rows.value, self.rows.indices))
        offsets = offsets_of(np.bincount(self.rows.indices, minlength=self.locations))
        return Sparse(offsets, self.rows.owners()[order], self.rows.value[order])

    @cached_property
    def _by_source(self) -> Offsets:
        return np.argsort(self.source, kind="stable")

    @cached_property
    def all_pairs(self) -> float:
        """Their weight, with each counted both ways round."""
        return self._alike(np.zeros(0, np.int32))

    def classes(self, layout: Indices) -> Indices:
        """(scenarios,) numbers that are equal where the layout cannot tell them apart."""
        return _classes(self._columns, np.ascontiguousarray(layout, np.int32), len(self.weight))

    def _alike(self, layout: Indices) -> float:
        return _weight_of_pairs(self.classes(layout), self._by_source, self.source, self.weight)

    def score(self, layouts: Indices) -> Floats:
        """With a single source there is no pair, and nothing is left to tell."""
        return 1 - np.array([self._alike(layout) for layout in layouts]) / (self.all_pairs or 1.0)

    def gains(self, layout: Indices, changed: Indices) -> Floats:
        """Those of additions count pairs of one source too."""
        if changed is layout:
            return self.score(
                np.where(np.eye(len(layout), dtype=bool), EMPTY, layout)
            ) - self.value(layout)
        split = _weight_split(
            self._columns, self.classes(layout), self.weight, changed.astype(np.int32)
        )
        return split / (self.all_pairs or 1.0)

    def relaxation(self) -> ObjectiveRelaxation:
        return _SomePairs(self)


class _SomePairs(ObjectiveRelaxation):
    """Maximum coverage of some of the pairs. Those that are left out count as told apart.

    Scenarios that no location tells apart are merged first, into kinds.
    """

    def __init__(self, whole: Separation) -> None:
        self._whole = whole
        everywhere = whole.classes(np.arange(whole.locations))
        _, self._example, kind = np.unique(everywhere, return_index=True, return_inverse=True)
        self._codes = whole.rows.matrix(whole.locations)[self._example]
        self._weight = csr_array((whole.weight, (kind, whole.source)))  # (kinds, sources)
        self._never = _weight_of_pairs(everywhere, whole._by_source, whole.source, whole.weight)
        size = len(self._example)
        self._pairs = (
            self._pairs_within(np.zeros(size, int))
            if size**2 <= 2 * _ALL_AT_ONCE
            else np.zeros(0, np.int64)
        )
        self.objective = self._covering(self._pairs)

    def converted(self, value: float) -> float:
        return 1 - value

    def tighten(self, layout: Indices) -> bool:
        pairs = np.union1d(
            self._pairs, self._pairs_within(self._whole.classes(layout)[self._example])
        )
        sizes = np.diff(self._codes.indptr)
        entries = sum(int(sizes[it].sum()) for it in np.divmod(pairs, len(sizes)))
        if len(pairs) == len(self._pairs) or entries > _MOST_ENTRIES:
            return False
        self._pairs, self.objective = pairs, self._covering(pairs)
        return True

    def _pairs_within(self, classes: Indices | Offsets) -> Offsets:
        """Of kinds in one class, each as `first × kinds + second`. If they are too many, the nearest in order."""
        order = np.argsort(classes, kind="stable")
        found, at, count = [np.zeros(0, np.int64)], np.arange(len(order)), 0
        for apart in range(1, len(order)):
            at = at[at + apart < len(order)]
            at = at[classes[order[at]] == classes[order[at + apart]]]
            if not len(at) or count > _MOST_NEW:
                break
            found.append(order[at] * len(order) + order[at + apart])
            count += len(at)
        return np.sort(np.concatenate(found))

    def _covering(self, pairs: Offsets) -> Objective:
        """The share of all pairs that are among these and are not told apart. Its last row is those that never are."""
        first, second = np.divmod(pairs, len(self._example))
        totals = self._weight.sum(axis=1)
        of_one_source = (self._weight[first] * self._weight[second]).sum(axis=1)
        weight = 2 * (totals[first] * totals[second] - of_one_source)
        counts = weight > 1e-12 * totals[first] * totals[second]
        differs = (self._codes[first[counts]] - self._codes[second[counts]]).tocsr()
        differs.eliminate_zeros()
        weight = np.append(weight[counts], self._never)
        offsets = np.append(differs.indptr, differs.nnz).astype(np.int64)
        missed = np.full(len(weight), weight.sum() / (self._whole.all_pairs or 1.0))
        rows = Sparse(offsets, differs.indices.astype(np.int32), np.zeros(differs.nnz))
        losses = Losses.of_rows(
            rows, missed, weight if weight.any() else np.ones(1), self._whole.locations
        )
        return ScenarioObjective(name=self._whole.name, label="Pairs left alike", losses=losses)


@kernel
def _classes(columns: Sparse, layout: Indices, scenarios: int) -> Indices:
    most = 1
    for location in layout:
        most += (
            columns.offsets[location + 1] - columns.offsets[location] if location != EMPTY else 0
        )
    label, count = np.zeros(scenarios, np.int32), 1
    successor = np.zeros(
        most, np.int32
    )  # of each class, in the run of equal codes in hand if it is that new
    for location in layout:
        if location != EMPTY:
            newest = count
            for at in range(columns.offsets[location], columns.offsets[location + 1]):
                if at and columns.value[at] != columns.value[at - 1]:
                    newest = count
                old = label[columns.indices[at]]
                if successor[old] < newest:
                    successor[old] = count
                    count += 1
                label[columns.indices[at]] = successor[old]
    return label


@kernel
def _weight_of_pairs(label: Indices, by_source: Offsets, source: Indices, weight: Floats) -> float:
    """Of those within a class that have different sources, counted both ways round."""
    size = 1
    for own in label:
        size = max(size, own + 1)
    earlier, total, begin = np.zeros(size), 0.0, 0
    while begin < len(label):
        end = begin
        while end < len(label) and source[by_source[end]] == source[by_source[begin]]:
            total += 2 * weight[by_source[end]] * earlier[label[by_source[end]]]
            end += 1
        for scenario in by_source[begin:end]:
            earlier[label[scenario]] += weight[scenario]
        begin = end
    return total


@kernel
def _weight_split(columns: Sparse, label: Indices, weight: Floats, candidates: Indices) -> Floats:
    """(candidates,) of the pairs within a class that each would tell apart."""
    size = 1
    for own in label:
        size = max(size, own + 1)
    left, split = (
        np.zeros(size),
        np.zeros(len(candidates)),
    )  # what is left of each class, after the codes so far
    for scenario, own in enumerate(label):
        left[own] += weight[scenario]
    whole = left.copy()
    for turn, location in enumerate(candidates):
        begin, last = columns.offsets[location], columns.offsets[location + 1]
        while begin < last:
            end = begin
            while end < last and columns.value[end] == columns.value[begin]:
                left[label[columns.indices[end]]] -= weight[columns.indices[end]]
                end += 1
            for scenario in columns.indices[begin:end]:
                split[turn] += 2 * weight[scenario] * left[label[scenario]]
            begin = end
        for scenario in columns.indices[columns.offsets[location] : last]:
            left[label[scenario]] = whole[label[scenario]]
    return split
