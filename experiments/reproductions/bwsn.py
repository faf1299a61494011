"""The Battle of the Water Sensor Networks: its 48 layouts scored again, beside our own four-objective fronts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from plotly.graph_objects import Figure

import evo
from evo.keywords import SearchGroup
from experiments.report.page import Block, new_figure
from experiments.report.tabular import Table
from experiments.reproductions.battle import (
    OBJECTIVES,
    SIGNS,
    Entry,
    entries,
    events,
    sampling_error,
    scores,
    two_sets,
)
from experiments.reproductions.findings import findings
from experiments.reproductions.public_data import Data
from problems.chromosome import pack
from problems.support.compute.arrays import Floats
from problems.support.messages.wording import percent
from problems.table import ImpactTable

TITLE = "The Battle of the Water Sensor Networks (Ostfeld and others, 2008), case A"
_AXES = (
    "Z1, time to detection (min)",
    "Z2, people affected",
    "Z3, contaminated water consumed (gal)",
    "Z4, share detected",
)
_CLOSE, _SAME = 0.01, 1e-9
VERDICTS = (
    "better on all four",
    "better on some, and no worse",
    "the same",
    "at most 1% worse",
    "worse",
)
_EFFORT: SearchGroup = {
    "generations": 30
}  # a front of four objectives goes on filling in for much longer
_MOST_PLOTTED = 1500
_NOTES = (
    "Z1 to Z3 are means over the detected events. Network 1 has all 37,152 events of the Battle. Its random events on "
    "network 2 are not published, so we draw our own. Our fronts are evolved on one set of events, without seeing the "
    "published layouts. On that set, one layout of ours is picked to meet each entry. Both are then scored on another "
    "set: the other half of network 1's events, or a fresh draw of network 2's.",
    "The Battle used EPANET 2.0, in which water takes at least one step to cross each pipe; we route it as 2.2 does. "
    "That moves Z2 and Z3 of some layouts on network 1, and makes Z1 to Z3 lower throughout on network 2. There the "
    "published Z4 also fits events that are followed past hour 48. The manual's page on the reproductions has the "
    "evidence. No definition was changed to fit.",
)


class Contest(NamedTuple):
    """The entries of one size on one network."""

    entries: list[Entry]
    scored: Floats  # (entries, 4) as we score them
    errors: Floats | None  # (entries, 4) of sampling
    front: Floats  # (layouts, 4) on the held-out events, as are the next two
    theirs: Floats  # (entries, 4)
    ours: Floats  # (entries, 4) of the layout that was picked to meet each
    picked: list[evo.Layout]

    @property
    def name(self) -> str:
        return f"network {self.entries[0].network}, {len(self.entries[0].sensors)} sensors"

    @property
    def published(self) -> Floats:
        return np.array([entry.published for entry in self.entries])

    def verdicts(self) -> list[str]:
        """How our layout does beside each entry, on the held-out events."""
        gains = _gains(self.ours, self.theirs)
        least, most = gains.min(axis=1), gains.max(axis=1)
        no_worse = least >= -_SAME
        cases = [least > _SAME, no_worse & (most > _SAME), no_worse, least >= -_CLOSE]
        return np.select(cases, VERDICTS[:-1], VERDICTS[-1]).tolist()


def _gains(ours: Floats, theirs: Floats) -> Floats:
    """The share by which each of our scores is better."""
    return SIGNS * (1 - ours / theirs)


def _scores_on(table: ImpactTable, layouts: Sequence[Sequence[str]]) -> Floats:
    problem = evo.pymoo_problem(table, objectives=OBJECTIVES).problem
    values = problem.values(pack([problem.layout_of(sensors) for sensors in layouts]))
    return scores(
        [evo.Layout("given", tuple(it), own) for it, own in zip(layouts, values, strict=True)]
    )


def contest(
    table: ImpactTable, training: ImpactTable, held_out: ImpactTable, network: int, sensors: int
) -> Contest:
    """The entries are scored on the whole `table`. The `held_out` events play no part in choosing our layouts."""
    own = [
        entry for entry in entries() if (entry.network, len(entry.sensors)) == (network, sensors)
    ]
    layouts = [entry.sensors for entry in own]
    given = evo.evaluate(table, *layouts, objectives=OBJECTIVES, no_references=True)
    assert given.problem is not None
    errors = (
        np.array([sampling_error(given.problem, it) for it in given.layouts])
        if network == 2
        else None
    )
    front = evo.run(
        training, sensors=sensors, objectives=OBJECTIVES, no_references=True, **_EFFORT
    ).layouts
    least_gains = _gains(scores(front), _scores_on(training, layouts)[:, None]).min(axis=2)
    picks = least_gains.argmax(axis=1)
    fresh, theirs = (
        _scores_on(held_out, [layout.sensors for layout in front]),
        _scores_on(held_out, layouts),
    )
    return Contest(
        own, scores(given.layouts), errors, fresh, theirs, fresh[picks], [front[at] for at in picks]
    )


def reproduce(data: Data) -> list[Block]:
    contests = []
    for network in (1, 2):
        table = events(data, network)
        training, held_out = two_sets(data, network, table)
        contests += [contest(table, training, held_out, network, sensors) for sensors in (5, 20)]
    verdicts = [verdict for it in contests for verdict in it.verdicts()]
    tally = "; ".join(f"{verdict}: {verdicts.count(verdict)}" for verdict in VERDICTS)
    summary = findings(
        *_agreement(contests[:2]),
        *_agreement(contests[2:]),
        (f"Our layouts beside the {len(verdicts)}, on held-out events", "", tally),
    )
    blocks: list[Block] = [*_NOTES, summary]
    for it in contests:
        blocks += [_table(it), *_plots(it)]
    return blocks


def _agreement(contests: list[Contest]) -> list[tuple[str, str, str]]:
    scored, published = (
        np.vstack(parts)
        for parts in zip(*((it.scored, it.published) for it in contests), strict=True)
    )
    apart, rows = 100 * (scored / published - 1), []
    for at in range(len(OBJECTIVES)):
        told = f"{apart[:, at].min():+.1f}% to {apart[:, at].max():+.1f}%, median {np.median(apart[:, at]):+.1f}%"
        errors = [it.errors[:, at] / it.scored[:, at] for it in contests if it.errors is not None]
        if errors:
            told += f"; sampling error about {percent(round(float(np.median(np.concatenate(errors))), 3))}"
        question = f"Z{at + 1} of {len(scored)} layouts on network {contests[0].entries[0].network}"
        rows.append((question, f"{published[:, at].min():,g} to {published[:, at].max():,g}", told))
    return rows


def _table(contest: Contest) -> Table:
    header = ["team", *(f"Z{at} {whose}" for at in range(1, 5) for whose in ("published", "ours"))]
    rows, least_gains = [], _gains(contest.ours, contest.theirs).min(axis=1)
    for entry, scored, gain, verdict, picked in zip(
        contest.entries,
        contest.scored,
        least_gains,
        contest.verdicts(),
        contest.picked,
        strict=True,
    ):
        rival = " ".join(name.removeprefix("JUNCTION-") for name in picked.sensors)
        pairs = np.column_stack([entry.published, scored]).ravel().tolist()
        rows.append([entry.team, *pairs, verdict, round(100 * float(gain), 2) + 0.0, rival])
    return Table(
        contest.name.capitalize(),
        [*header, "our layout is", "least gain (%)", "with junctions"],
        rows,
    )


def _plots(contest: Contest) -> list[Figure]:
    front = contest.front[:: len(contest.front) // _MOST_PLOTTED + 1]

    def plot(up: int) -> Figure:
        figure = new_figure(f"Z{up + 1} against Z4: {contest.name}", _AXES[3], _AXES[up])
        for name, points, marker in (
            ("Our front, on held-out events", front, {"size": 4, "color": "#56B4E9"}),
            (
                "As published",
                contest.published,
                {"size": 8, "color": "#586675", "symbol": "diamond-open"},
            ),
            (
                "The entries, on the same events",
                contest.theirs,
                {"size": 8, "color": "#D55E00", "symbol": "diamond"},
            ),
        ):
            teams = None if points is front else [entry.team for entry in contest.entries]
            x, y = points[:, 3].tolist(), points[:, up].tolist()
            figure.add_scatter(x=x, y=y, name=name, mode="markers", marker=marker, hovertext=teams)
        return figure

    return [plot(up) for up in range(3)]
