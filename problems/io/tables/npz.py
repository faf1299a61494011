"""Our stored arrays: a NumPy .npz file with a JSON header that carries the format number. Never pickle."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from problems.leak_table import Leaks
from problems.network_map import NetworkMap
from problems.support.compute.arrays import Floats
from problems.support.files.arrays import read_arrays, write_arrays
from problems.support.files.atomic import AnyPath
from problems.support.files.overwriting import FileKind
from problems.table import Impact, ImpactTable, Scenarios

TABLE_FORMAT = 1
_TABLE_ARRAYS = (
    "header",
    "offsets",
    "location",
    "drop",
    *Scenarios._fields,
    *Impact._fields,
    *NetworkMap._fields,
)
_OF_LEAKS = tuple(f"leaks-{name}" for name in Leaks._fields)
_OPTIONAL = ("further", "realisation", "unsolved")
_OF_MAP = ("node_kind", "xy", "ends", "bent", "bends")


def impact_arrays(impacts: Mapping[str, Impact]) -> dict[str, Floats]:
    """Keyed by position, since an impact's name may be any text."""
    return {
        f"{part}{at}": values
        for at, impact in enumerate(impacts.values())
        for part, values in zip(Impact._fields, impact, strict=True)
    }


def impacts_from(names: list[str], arrays: Mapping[str, Any]) -> dict[str, Impact]:
    return {
        name: Impact(arrays[f"detected{at}"], arrays[f"undetected{at}"])
        for at, name in enumerate(names)
    }


def save_table(table: ImpactTable, path: AnyPath) -> None:
    scenarios, network = table.scenarios, table.network
    header = {
        "format": TABLE_FORMAT,
        "kind": table.kind,
        "origin": table.origin,
        "settings": dict(table.settings),
        "notices": table.notices,
        "locations": table.locations,
        "sources": scenarios.sources,
        "names": scenarios.names,
        "impacts": list(table.impacts),
        "detected-only": table.detected_only,
        "node-numbers": table.node_numbers,
        "fell-back": table.fell_back,
        "network": network
        and {
            "title": network.title,
            "nodes": network.nodes,
            "links": network.links,
            "crs": network.crs,
        },
    }
    arrays = {
        "offsets": table.offsets,
        "location": table.location,
        "source": scenarios.source,
        "start": scenarios.start,
        "weight": scenarios.weight,
        **{name: held for name in _OPTIONAL if (held := getattr(scenarios, name)) is not None},
        **impact_arrays(table.impacts),
        **(dict(zip(_OF_LEAKS, table.leaks, strict=True)) if table.leaks else {}),
        **({} if table.drop is None else {"drop": table.drop}),
        **{name: held for name in _OF_MAP if (held := getattr(network, name, None)) is not None},
    }
    write_arrays(path, header, arrays)


def load_table(path: AnyPath) -> ImpactTable:
    with read_arrays(path, TABLE_FORMAT) as (header, arrays):
        names, drawn = header["names"], header["network"]
        scenarios = Scenarios(
            tuple(header["sources"]),
            arrays["source"],
            arrays["start"],
            arrays["weight"],
            names and tuple(names),
            *map(arrays.get, _OPTIONAL),
        )
        network = drawn and NetworkMap(
            drawn["title"],
            tuple(drawn["nodes"]),
            arrays["node_kind"],
            arrays["xy"],
            tuple(drawn["links"]),
            arrays["ends"],
            arrays.get("bent"),
            arrays.get("bends"),
            drawn.get("crs", ""),
        )
        return ImpactTable(
            tuple(header["locations"]),
            scenarios,
            arrays["offsets"],
            arrays["location"],
            impacts_from(header["impacts"], arrays),
            header["kind"],
            header["origin"],
            header["settings"],
            tuple(header["notices"]),
            network,
            tuple(header.get("detected-only", ())),
            tuple(header.get("node-numbers", ())),
            drop=arrays.get("drop"),
            fell_back=header.get("fell-back"),
            leaks=Leaks._make(arrays[name] for name in _OF_LEAKS)
            if _OF_LEAKS[0] in arrays
            else None,
        )


def _is_saved_table(path: Path) -> bool:
    with read_arrays(path, TABLE_FORMAT) as (header, arrays):
        return "locations" in header and all(
            name.rstrip("0123456789") in _TABLE_ARRAYS + _OF_LEAKS for name in arrays
        )


SAVED_TABLE = FileKind("a saved table", _is_saved_table)
