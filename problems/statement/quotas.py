"""Quotas by group of sites, such as `north=1-3`. This module imports no numerical library."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from problems.support.messages.errors import InputError

_FORM = re.compile(r"\s*(.+?)\s*(<=|>=|=)\s*(\d{1,9})\s*(?:(-|–|\.\.)\s*(\d{1,9})?)?\s*")


class Quota(NamedTuple):
    group: str
    least: int
    most: int | None

    def __str__(self) -> str:
        if self.most is None:
            return f"{self.group}>={self.least}"
        return f"{self.group}={self.least}" + (f"-{self.most}" if self.most != self.least else "")


def quotas(value: Any) -> tuple[Quota, ...]:
    """From one text, which may hold several with commas between; a list of those; or a mapping by group."""
    if hasattr(value, "items"):
        value = [
            f"{group}={'-'.join(map(str, it)) if isinstance(it, list | tuple) else it}"
            for group, it in value.items()
        ]
    texts = [value] if isinstance(value, str | Quota) or not isinstance(value, Iterable) else value
    return tuple(_quota(part) for text in texts for part in re.split(r"(?<=\d),(?=.*=)", str(text)))


def _quota(text: str) -> Quota:
    match = _FORM.fullmatch(text)
    if not match or (match[4] and match[2] != "=") or int(match[5] or match[3]) < int(match[3]):
        raise InputError(f'"{text}" should look like north=1-3, north=2, north>=1 or north<=3.')
    group, relation, count = match[1], match[2], int(match[3])
    if relation == "<=":
        return Quota(group, 0, count)
    is_open = relation == ">=" or (match[4] and not match[5])
    return Quota(group, count, None if is_open else int(match[5] or count))
