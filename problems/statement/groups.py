"""Groups of sites, and the caps that their quotas come to."""

from collections.abc import Mapping, Sequence

import numpy as np

from problems.io.sheets.ids import not_known
from problems.io.sheets.sheet import as_known, read_sheet
from problems.io.sheets.value_sheets import classes_in
from problems.limits import Cap
from problems.statement.quotas import Quota
from problems.statement.sites import NODE_KINDS, Sites
from problems.support.messages.errors import InputError, unknown
from problems.support.messages.notices import notify
from problems.table import ImpactTable

Given = str | Mapping[str, Sequence[str]] | None


def quota_caps(table: ImpactTable, given: Given, quotas: Sequence[Quota]) -> tuple[Cap, ...]:
    """A quota names a group, or else a class or a kind of node. Letter case does not matter."""
    groups, caps = _read_groups(given, table.locations), []
    if groups and not quotas:
        notify("Without --quota, --groups plays no part.")
    for quota in quotas:
        members = groups.get(quota.group.casefold())
        members = Sites(table).members("--quota", quota.group) if members is None else members
        if members is None:
            if not groups and not any(table.classes):
                raise InputError(
                    f'--quota {quota}: say which locations are in "{quota.group}" with --groups or --sites.'
                )
            known = [*groups, *dict.fromkeys(filter(None, table.classes)), *NODE_KINDS]
            raise InputError(f"--quota {quota}: {unknown('group', quota.group, known)}")
        is_member, text = 1.0 * np.isin(table.locations, members), f"--quota {quota}"
        caps += [Cap(-is_member, -quota.least, text, quota.group)] if quota.least else []
        caps += [Cap(is_member, quota.most, text, quota.group)] if quota.most is not None else []
    return tuple(caps)


def _read_groups(given: Given, locations: Sequence[str]) -> dict[str, list[str]]:
    known, groups = set(locations), dict[str, list[str]]()
    if isinstance(given, str):
        rows = classes_in(read_sheet(given, known), known, noun="group")
        if not rows:
            raise InputError.at(given, None, "holds no row of an ID and a group.")
    else:
        rows = [
            ("--groups", as_known(name, known), group)
            for group, names in (given or {}).items()
            for name in names
        ]
        groups = {group.casefold(): [] for group in given or ()}
    for place, name, group in rows:
        if name not in known:
            raise InputError(f"{place}: {not_known(name, 'location', locations)}")
        if not group:
            raise InputError(f'{place}: "{name}" has no group.')
        groups.setdefault(group.casefold(), []).append(name)
    return groups
