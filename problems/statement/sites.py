"""Lists of locations, in which a word may stand for a kind of node or a class of site, and a file may be WST's."""

import ctypes
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from problems.chromosome import as_layout
from problems.io.points.snapping import read_site_file, with_nearest_nodes
from problems.io.sheets.ids import Listed, actions_in, listed_in, names_a_file, resolved, typed
from problems.io.sheets.sheet import Sheet, sheet_of_rows
from problems.io.tables.wst.sites import declarations_in, placements_in
from problems.network_map import JUNCTION, NetworkMap
from problems.support.compute.arrays import Indices
from problems.support.messages.errors import InfeasibleError, InputError
from problems.support.messages.notices import gathering, notify
from problems.support.messages.wording import counted, some
from problems.table import ImpactTable
from problems.water.epanet.project import Deck, Project
from problems.water.network import open_network

NODE_KINDS = ("junction", "reservoir", "tank")  # in the order of their codes
Given = str | Sequence[str] | None


@dataclass(frozen=True, eq=False)
class Sites:
    table: ImpactTable

    def names(self, given: Given, option: str, strangers: bool = False) -> list[str]:
        """One list of IDs. Those that are no location are an error unless `strangers` are allowed."""
        names, *others = self.layouts(given, option, strangers)
        if others:
            raise InputError(
                f"--{option}: {given} holds {len(others) + 1} placements. Keep the line of one."
            )
        return names

    def layouts(self, given: Given, option: str, strangers: bool = False) -> list[list[str]]:
        """One list of IDs, or one for each placement in a file of WST's."""
        if not given:
            return [[]]
        sheet = self._sheet(given)
        if sheet and declarations_in(sheet, self._index):
            raise sheet.error(
                None,
                f"is a WST location file, which is for --fixed or --forbidden, not --{option}.",
            )
        if sheet and (placements := placements_in(sheet, self._index, self.numbered)):
            return [self._resolved(listed) for listed in placements]
        listed = (
            listed_in(sheet, self._words, option) if sheet else typed(given, option, self._index)
        )
        says_no_to_all = sheet and any(
            cell in self._words for row in sheet.rows for cell in row.cells
        )
        if not listed and not (says_no_to_all and option in ("fixed", "forbidden")):
            raise InputError(f"--{option}: {given} names no location.")
        return [self._resolved(listed, strangers)]

    def sheet_of(self, given: str | Sequence[Sequence[str]]) -> Sheet:
        """Read a file of sites, or the rows of --sites. Any points are snapped to their nearest nodes."""
        if isinstance(given, str):
            return read_site_file(given, self._index, self._map)
        return with_nearest_nodes(
            sheet_of_rows(given, "--sites", self._index), self._index, self._map
        )

    def actions(self, given: Given) -> dict[str, str]:
        """Return what a plan says to do at each site, or nothing if `given` is not a plan's file."""
        with gathering():  # The file's notices are given when it is read as a layout.
            sheet = self._sheet(given)
        return actions_in(sheet, self._index) if sheet else {}

    def limits(
        self, fixed: Given, forbidden: Given, allowed: Given = None
    ) -> tuple[Indices, Indices]:
        """The fixed and the forbidden locations. A WST location file sets both, whichever option names it.

        If some are `allowed`, all the others are forbidden.
        """
        names: dict[str, list[str]] = {"fixed": [], "infeasible": []}
        for option, own_status, given in (
            ("fixed", "fixed", fixed),
            ("forbidden", "infeasible", forbidden),
        ):
            sheet = self._sheet(given)
            statuses = self._statuses(sheet) if sheet else None
            for name, status in (
                statuses or dict.fromkeys(self.names(given, option), own_status)
            ).items():
                names.get(status, []).append(name)
        if allowed is not None:
            others = self._index.keys() - set(self.names(allowed, "allowed"))
            if len(others) == len(self._index):
                raise InputError("--allowed names no location.")
            if outside := [name for name in names["fixed"] if name in others]:
                raise InfeasibleError(f"--fixed names {some(outside)}, which --allowed leaves out.")
            names["infeasible"] += others
        held, barred = (
            as_layout({self._index[name] for name in listed}) for listed in names.values()
        )
        return held, barred

    @property
    def classifications(self) -> list[Sequence[str]]:
        """The class of each location and then its kind, as far as the table itself has them."""
        return [
            by_id
            for by_id in (self.table.classes, self.kinds if self.table.network else None)
            if by_id
        ]

    def members(self, place: str, word: str) -> list[str] | None:
        """The locations of a class or a kind of node, if the word is one."""
        kind = self._class_or_kind(word)
        return (self._classes.get(kind) or self._of_kind(place, word, kind)) if kind else None

    def _class_or_kind(self, word: str) -> str | None:
        spellings = (word.casefold(), word.casefold().removesuffix("s"))
        return next((it for it in spellings if it in self._classes or it in NODE_KINDS), None)

    @cached_property
    def kinds(self) -> list[str] | None:
        """The kind of node at each location, if the model is known."""
        drawn = self.table.network or (self._model and self._model[0])
        if drawn is None:
            return None
        kind = {
            node: NODE_KINDS[code] for node, code in zip(drawn.nodes, drawn.node_kind, strict=True)
        }
        return [kind.get(name, "") for name in self.table.locations]

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: at for at, name in enumerate(self.table.locations)}

    @cached_property
    def _words(self) -> set[str]:
        """What marks a row of a file as data. A kind of node does not, since `junction` also heads columns."""
        return {*self._index, *filter(None, self.table.classes)}

    @cached_property
    def numbered(self) -> dict[int, str]:
        """WST's indices, which are EPANET's own."""
        table = self.table
        numbers = table.node_numbers or (
            range(1, len(table.locations) + 1) if table.network else ()
        )
        return dict(zip(numbers, table.locations, strict=False))

    @cached_property
    def _model(self) -> tuple[NetworkMap, Deck] | None:
        drawn, model = self.table.network, self.table.model
        if not isinstance(model, str):
            return (drawn, model) if drawn and model else None
        network = open_network(model)
        absent = sorted(self._index.keys() - set(network.map.nodes))
        if absent:
            notify(
                f"{network.name} lacks {counted(len(absent), 'location')} ({some(absent)}), which have no kind."
            )
        return network.map, network.deck

    def _sheet(self, given: Given) -> Sheet | None:
        return self.sheet_of(str(given)) if given and names_a_file(given, self._index) else None

    def _map(self) -> NetworkMap:
        if self.table.network:
            return self.table.network
        if self._model is None:
            raise InputError(
                f"{self.table.origin} has no coordinates. Name its .inp file with --network."
            )
        return self._model[0]

    def _resolved(self, listed: list[Listed], strangers: bool = False) -> list[str]:
        return resolved(listed, self._index, "location", strangers, self._group)

    def _statuses(self, sheet: Sheet) -> dict[str, str] | None:
        """As in WST, every location starts feasible, and the last line that names it decides."""
        declarations = declarations_in(sheet, self._index)
        if not declarations:
            return None
        statuses = dict.fromkeys(self._index, "feasible")
        for status, listed in declarations:
            statuses |= {name: status for word in listed for name in self._resolved([word])}
        held, barred = (list(statuses.values()).count(status) for status in ("fixed", "infeasible"))
        advice = (
            ""
            if held or barred
            else ' To allow only the feasible ones, start it with "infeasible ALL".'
        )
        what = f"forbids {counted(barred, 'location')} and fixes {held:,}"
        sheet.notify(None, f"read as a WST location file, which {what}.{advice}")
        return statuses

    def _group(self, place: str, word: str) -> list[str] | None:
        """An ID comes first, then a class, and then a kind of node."""
        name, kind = word.casefold(), self._class_or_kind(word)
        if word in self._index:
            if kind:
                notify(
                    f'{place}: "{word}" is read as the location of that ID. For every {kind}, write "{kind}s".'
                )
            return None
        if name in ("all", "*", "none") and not kind:
            return [] if name == "none" else list(self._index)
        if kind:
            members = self._classes.get(kind) or self._of_kind(place, word, kind)
        elif name == "nzd":
            members = self._with_demand(place)
        else:
            return None
        listed = f" ({some(members)})" if members else ""
        notify(f'{place}: "{word}" stands for {counted(len(members), "location")}{listed}.')
        return members

    @cached_property
    def _classes(self) -> dict[str, list[str]]:
        members: dict[str, list[str]] = {}
        for name, kind in zip(self.table.locations, self.table.classes, strict=False):
            if kind:
                members.setdefault(kind.casefold(), []).append(name)
        return members

    def _of_kind(self, place: str, word: str, kind: str) -> list[str]:
        if self.kinds is None:
            raise self._needs_model(place, word)
        return [
            name for name, own in zip(self.table.locations, self.kinds, strict=True) if own == kind
        ]

    def _with_demand(self, place: str) -> list[str]:
        """WST's `NZD`: junctions with a base demand other than zero, which may be negative."""
        if self._model is None:
            raise self._needs_model(place, "NZD")
        drawn, deck = self._model
        with Project(deck) as project:
            junctions = (at for at, code in enumerate(drawn.node_kind) if code == JUNCTION)
            return [
                drawn.nodes[at]
                for at in junctions
                if drawn.nodes[at] in self._index and _has_demand(project, at)
            ]

    def _needs_model(self, place: str, word: str) -> InputError:
        return InputError(
            f'{place}: {self.table.origin} does not say which locations "{word}" stands for. '
            "Name its .inp file with --network."
        )


def _has_demand(project: Project, node: int) -> bool:
    categories = project.get("getnumdemands", node + 1, kind=ctypes.c_int)
    return any(
        project.get("getbasedemand", node + 1, category + 1) for category in range(categories)
    )
