"""One number for each ID (costs, weights, criticality, people): by ID, by class, or in the table's order."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from problems.io.sheets.ids import not_known
from problems.io.sheets.numbers import NumberReader, is_amount
from problems.io.sheets.sheet import Row, Sheet, as_known, read_sheet
from problems.io.sheets.value_sheets import DEFAULT, ValueEntry, classes_in, is_default, values_in
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import is_file
from problems.support.messages.errors import InputError
from problems.support.messages.notices import notify
from problems.support.messages.wording import counted, figure, some

Given = str | Mapping[str, float] | Sequence[float]


class Values(NamedTuple):
    """Numbers as they were given, not yet matched to anything."""

    place: str
    entries: list[ValueEntry]
    key_heading: str = ""
    is_bare: bool = False  # from a file of `ID value` lines alone, as WST's are

    @property
    def keyed(self) -> bool:
        return self.entries[0].key is not None

    @property
    def ids(self) -> set[str]:
        """The keys other than the default."""
        keys = (entry.key for entry in self.entries if entry.key is not None)
        return {key for key in keys if not is_default(key)}

    @property
    def has_default(self) -> bool:
        return any(is_default(entry.key or "") for entry in self.entries)

    def without(self, ids: Collection[str], why: str) -> "Values":
        """Passes over the rows of some IDs, unless nothing would be left."""
        dropped = [str(entry.key) for entry in self.entries if entry.key in ids]
        if not dropped or len(dropped) == len(self.entries):
            return self
        notify(
            f"{self.place}: passed over {counted(len(dropped), 'row')} ({some(dropped)}), since {why}."
        )
        return self._replace(entries=[entry for entry in self.entries if entry.key not in ids])

    def match(
        self,
        known: Sequence[str],
        noun: str,
        default: float | None = None,
        classes: Sequence[Sequence[str]] = (),
    ) -> Floats:
        """(known,) values. Each of `classes` gives a class for every known ID; an ID's own value comes first."""
        if not self.keyed:
            if len(self.entries) != len(known):
                raise InputError(
                    f"{self.entries[-1].place}: the list ends after {counted(len(self.entries), 'value')}, but the "
                    f"table has {counted(len(known), noun)}. Give one value for each, in order, or put an ID before "
                    "each value."
                )
            return np.array([entry.value for entry in self.entries])
        table = self._by_key(
            known, noun, {kind.casefold() for by_id in classes for kind in by_id if kind}
        )
        fallback = table.get(f" {DEFAULT}", np.nan)
        choices = zip(
            known, *([f" {kind.casefold()}" for kind in by_id] for by_id in classes), strict=True
        )
        values = np.array(
            [next((table[key] for key in keys if key in table), fallback) for keys in choices]
        )
        missing = [known[at] for at in np.flatnonzero(np.isnan(values)).tolist()]
        if not missing:
            return values
        lack = f"{self.place}: no value for {counted(len(missing), noun)} ({some(missing)})"
        if default is None:
            raise InputError(
                f'{lack}. Add them, or a row "{DEFAULT}" with the value for all the rest.'
            )
        notify(f'{lack}, so it is taken as {figure(default)}. A row "{DEFAULT}" sets another.')
        return np.nan_to_num(values, nan=default)

    def _by_key(self, known: Sequence[str], noun: str, kinds: set[str]) -> dict[str, float]:
        """A class or the default is kept behind a space, which no ID starts with."""
        names, table = set(known), {}
        for place, key, value in self.entries:
            name = str(key).casefold().removesuffix("__")
            name = name if name in kinds else name.removesuffix("s")
            if key not in names and name not in kinds and name != DEFAULT:
                raise InputError(f"{place}: {not_known(str(key), noun, [*known, *kinds])}")
            if key in names and name in kinds:
                notify(
                    f'{place}: "{key}" is read as the {noun} of that ID. For the class, write "{name}s".'
                )
            name = str(key) if key in names else f" {name}"
            if name in table:
                raise InputError(f'{place}: "{key}" is listed twice.')
            table[name] = value
        return table


def read_values(
    given: Given, option: str, known: Sequence[str], noun: str, default: float | None = None
) -> Floats:
    return gather(given, option, set(known)).match(known, noun, default)


def gather(given: Given, option: str, known: Collection[str]) -> Values:
    """`known` only helps to tell rows of data from titles. A lone number stands for every ID."""
    place = f"--{option}"
    if isinstance(given, str) and (is_file(given) or not is_amount(given)):
        return Values(given, *values_in(read_sheet(given, known), option, known))
    if isinstance(given, str):
        if given.strip().endswith("%") and option in ("costs", "people", "range"):
            raise InputError(
                f'{place}: "{given}" is a percentage, but this option does not take a share.'
            )
        value = NumberReader(Sheet(place, [], ","), [given], option == "costs").read(
            Row(0, [given]), given, "value"
        )
        return Values(place, [ValueEntry(place, DEFAULT, value)])
    pairs: list[tuple[str | None, float]]
    if isinstance(given, Mapping):
        pairs = [(as_known(key, known), value) for key, value in given.items()]
    else:
        pairs = [(None, value) for value in given]
    if not pairs:
        raise InputError(f"{place}: no value is given.")
    return Values(
        place,
        [ValueEntry(place, key, value) for key, value in pairs],
        getattr(given, "key_heading", ""),
    )


def read_classes(given: str | Mapping[str, str], known: Sequence[str]) -> list[str]:
    """The class of each known location, or "" where `ID, class` rows do not mention it."""
    classes = dict.fromkeys(known, "")
    if isinstance(given, str):
        triples = classes_in(read_sheet(given, known), classes)
        if not triples:
            raise InputError.at(given, None, "holds no row of an ID and a class.")
    else:
        triples = [("--classes", as_known(name, classes), kind) for name, kind in given.items()]
    for place, name, kind in triples:
        if name not in classes:
            raise InputError(f"{place}: {not_known(name, 'location', known)}")
        if classes[name] or not kind:
            raise InputError(f'{place}: "{name}" {"is listed twice" if kind else "has no class"}.')
        classes[name] = kind
    return list(classes.values())
