"""Parses quotas on groups of sites, such as `north=1-3`.

Like every module of options, this one imports no numerical library.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

from problems.support.messages.errors import InputError

_QUOTA = re.compile(
    r"\s*(?P<group>.+?)\s*(?P<relation><=|>=|=)\s*(?P<first>\d{1,9})\s*"
    r"(?:(?P<dash>-|–|\.\.)\s*(?P<second>\d{1,9})?)?\s*"
)
# A comma separates two quotas if it follows a number and precedes another relation.
_SEPARATOR = re.compile(r"(?<=\d),(?=.*=)")


class Quota(NamedTuple):
    """The least and the most sensors in a group of sites. `most` is None for no upper limit."""

    group: str
    least: int
    most: int | None

    def __str__(self) -> str:
        if self.most is None:
            return f"{self.group}>={self.least}"
        if self.most == self.least:
            return f"{self.group}={self.least}"
        return f"{self.group}={self.least}-{self.most}"


def quotas(value: Any) -> tuple[Quota, ...]:
    """Parse quotas from comma-separated text, from a list of such texts, or from a mapping.

    A mapping gives each group a count, or a pair of the least and the most.
    """
    if hasattr(value, "items"):
        texts = [_as_text(group, counts) for group, counts in value.items()]
    elif isinstance(value, str | Quota) or not isinstance(value, Iterable):
        texts = [str(value)]
    else:
        texts = [str(item) for item in value]
    return tuple(_quota(part) for text in texts for part in _SEPARATOR.split(text))


def _as_text(group: object, counts: object) -> str:
    if isinstance(counts, list | tuple):
        counts = "-".join(map(str, counts))
    return f"{group}={counts}"


def _quota(text: str) -> Quota:
    malformed = InputError(f'"{text}" should look like north=1-3, north=2, north>=1 or north<=3.')
    match = _QUOTA.fullmatch(text)
    if not match:
        raise malformed
    group = match["group"]
    first = int(match["first"])
    if not match["dash"]:
        if match["relation"] == "<=":
            return Quota(group, 0, first)
        if match["relation"] == ">=":
            return Quota(group, first, None)
        return Quota(group, first, first)
    if match["relation"] != "=":
        raise malformed
    if not match["second"]:
        return Quota(group, first, None)
    if int(match["second"]) < first:
        raise malformed
    return Quota(group, first, int(match["second"]))
