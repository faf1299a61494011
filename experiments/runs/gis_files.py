"""A layout for a GIS, as a GeoPackage or as shapefiles, with the places that it leaves uncovered. It needs pyogrio."""

import struct
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from evo.analysis.inspection import by_source
from evo.analysis.plan import Planner, Task
from problems.chromosome import as_layout
from problems.io.tables.geographic import system_named
from problems.network_map import NetworkMap
from problems.objectives.catalogue import Catalogue
from problems.support.compute.arrays import Floats
from problems.support.compute.shared_state import ignoring_warnings
from problems.support.files.atomic import AnyPath, ending_of, replacing
from problems.support.files.overwriting import FileKind, protecting_existing
from problems.support.messages.errors import InputError, WaterfrontError
from problems.support.messages.notices import notify
from problems.support.messages.wording import some
from problems.table import ON_PIPES

GIS_ENDINGS = (".gpkg", ".shp")
_SHAPEFILE_PARTS = (
    ".shp",
    ".shx",
    ".dbf",
    ".cpg",
    ".prj",
    ".qix",
    ".sbn",
    ".sbx",
)  # the last three are indices
_LONGEST_SHAPEFILE_TEXT = 254  # bytes
_LONGEST_SHAPEFILE_HEADING = 10  # bytes
_WKB_POINT, _WKB_LINE = 1, 2

Rows = list[list[Any]]  # under a row of headings


class _Layer(NamedTuple):
    name: str
    geometry_type: str
    shapes: list[bytes | None]  # as well-known binary
    columns: dict[str, Any]  # an array under each heading


def write_gis(
    path: AnyPath,
    planner: Planner,
    tasks: Sequence[Task],
    is_ours: Callable[[Rows], bool],
    inputs: Sequence[AnyPath],
) -> None:
    """In the model's own coordinates. `is_ours` tells an earlier layer of sensors from one that must be set aside."""
    target, catalogue = Path(path), planner.catalogue
    if catalogue is None or catalogue.table.network is None:
        raise InputError.at(
            path,
            None,
            "a GIS file needs the network's coordinates, which are not at hand. Use .csv.",
        )
    try:
        import pyogrio  # noqa: F401
    except ImportError:
        raise InputError(
            f'{path} needs pyogrio. In Waterfront\'s folder, run: pip install ".[gis]".'
        ) from None
    network = catalogue.table.network
    layers = _sensors(network, planner, tasks), _uncovered(catalogue, network, tasks)
    crs = _definition(path, network)
    with TemporaryDirectory() as scratch, ignoring_warnings(), ExitStack() as stack:
        holds_ours = FileKind("a layout", lambda file: _holds_layout(file, is_ours)).holds(target)
        if ending_of(target) == ".gpkg":
            for layer in layers:
                _write(Path(scratch, "layout.gpkg"), layer, crs)
            parts = [(Path(scratch, "layout.gpkg"), target, holds_ours)]
        else:
            beside = target.with_stem(f"{target.stem}-uncovered")
            are_ours = holds_ours, FileKind("a layer", _holds_uncovered).holds(beside)
            parts = []
            for layer, file, is_our_own in zip(layers, (target, beside), are_ours, strict=True):
                _write(draft := Path(scratch, f"{layer.name}.shp"), _for_shapefile(layer), crs)
                _notify_of_shortening(draft, file, layer)
                parts += [
                    (draft.with_suffix(it), file.with_suffix(it), is_our_own)
                    for it in _SHAPEFILE_PARTS
                ]
            notify(f"What stays uncovered is in {beside}.")
        for draft, file, is_our_own in parts:
            stack.enter_context(protecting_existing(file, _known_kind(is_our_own), inputs))
            _move(draft, file)


def shapefile_text(text: str) -> str:
    """Return as much of a cell's text as a shapefile holds."""
    return _cut(text, _LONGEST_SHAPEFILE_TEXT)


def _cut(text: str, most_bytes: int) -> str:
    """Shorten text to a number of bytes, without splitting a character as GDAL would."""
    return text.encode()[:most_bytes].decode(errors="ignore").rstrip()


def _for_shapefile(layer: _Layer) -> _Layer:
    """Shorten the headings and the text. Headings that would then be equal are numbered."""
    columns: dict[str, Any] = {}
    for title, cells in layer.columns.items():
        short = _cut(title, _LONGEST_SHAPEFILE_HEADING)
        number = 1
        while short.casefold() in map(str.casefold, columns):
            number += 1
            suffix = f"_{number}"
            short = _cut(title, _LONGEST_SHAPEFILE_HEADING - len(suffix)) + suffix
        if cells.dtype == object:
            cells = _texts([shapefile_text(cell) for cell in cells])
        columns[short] = cells
    return layer._replace(columns=columns)


def _known_kind(is_ours: bool) -> FileKind:
    return FileKind("a layout", lambda _: is_ours)


def _move(draft: Path, target: Path) -> None:
    """A part that the new layer lacks must not be left from the old one."""
    if draft.exists():
        with replacing(target) as file:
            file.write(draft.read_bytes())
    else:
        target.unlink(missing_ok=True)


def _definition(path: AnyPath, network: NetworkMap) -> str | None:
    if not network.crs:
        notify(f"{path} has no coordinate system, so a GIS will ask for one. Name it with --crs.")
        return None
    try:
        return str(system_named(network.crs, "the model's projection").to_wkt())
    except InputError as error:
        notify(f"{path} has no coordinate system, since {error}")
        return None


def _shape(points: Floats) -> bytes | None:
    """One point, or a line through several."""
    if np.isnan(points).any():
        return None
    head = (
        struct.pack("<BI", 1, _WKB_POINT)
        if len(points) == 1
        else struct.pack("<BII", 1, _WKB_LINE, len(points))
    )
    return head + points.astype("<f8").tobytes()


def _texts(cells: Sequence[str]) -> Any:
    return np.array(cells, dtype=object)


def _sensors(network: NetworkMap, planner: Planner, tasks: Sequence[Task]) -> _Layer:
    index = {name: at for at, name in enumerate(network.nodes)}
    columns = {
        "sensor": _texts([task.sensor for task in tasks]),
        "action": _texts([task.action for task in tasks]),
        "cost": np.array([task.cost for task in tasks], float),
        "detects": np.array([task.detects for task in tasks], float),
        **{
            title: _texts([task.remarks[at] for task in tasks])
            for at, title in enumerate(planner.headings)
        },
    }
    shapes = [
        _shape(network.xy[[index[task.sensor]]]) if task.sensor in index else None for task in tasks
    ]
    return _Layer("sensors", "Point", shapes, columns)


def _uncovered(catalogue: Catalogue, network: NetworkMap, tasks: Sequence[Task]) -> _Layer:
    """The pipes or nodes none of whose scenarios is detected."""
    table, nodes = catalogue.table, {name: at for at, name in enumerate(network.nodes)}
    share, _ = by_source(
        catalogue, as_layout(nodes[task.sensor] for task in tasks if task.action != "remove")
    )
    names = [table.scenarios.sources[at] for at in np.flatnonzero(share == 0)]
    if table.kind not in ON_PIPES:
        return _Layer(
            "uncovered",
            "Point",
            [_shape(network.xy[[nodes[it]]]) for it in names],
            {"node": _texts(names)},
        )
    links = {name: at for at, name in enumerate(network.links)}
    shapes = [_shape(_course(network, links[name])) for name in names]
    return _Layer("uncovered", "LineString", shapes, {"pipe": _texts(names)})


def _course(network: NetworkMap, link: int) -> Floats:
    first, last = network.xy[network.ends[link]]
    bends = (
        [] if network.bent is None or network.bends is None else network.bends[network.bent == link]
    )
    return np.array([first, *bends, last])


def _write(draft: Path, layer: _Layer, crs: str | None) -> None:
    from pyogrio import errors, raw

    shapes, headings, arrays = (
        np.array(layer.shapes, dtype=object),
        list(layer.columns),
        list(layer.columns.values()),
    )
    # Older readers warn of GeoPackage 1.4, and nothing here needs it.
    options = (
        {"dataset_options": {"VERSION": "1.2"}}
        if draft.suffix == ".gpkg"
        else {"encoding": "UTF-8"}
    )
    try:
        raw.write(
            str(draft),
            shapes,
            arrays,
            headings,
            layer=layer.name,
            geometry_type=layer.geometry_type,
            crs=crs,
            **options,
        )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise WaterfrontError(
            f'The layer "{layer.name}" cannot be written ({error}). Nothing was changed.'
        ) from None


def _read(path: Path, layer: str | None = None) -> Rows:
    """Raises `ValueError` at a file that is no layer, as a `FileKind` expects."""
    from pyogrio import errors, raw

    try:
        about, _, _, arrays = raw.read(str(path), layer=layer, read_geometry=False)
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise ValueError(str(error)) from None
    return [list(about["fields"]), *map(list, zip(*arrays, strict=True))]


def _holds_layout(path: Path, is_ours: Callable[[Rows], bool]) -> bool:
    from pyogrio import list_layers

    if ending_of(path) == ".shp":
        return is_ours(_read(path))
    has_our_layers = is_ours(_read(path, "sensors")) and _holds_uncovered(path, "uncovered")
    return has_our_layers and len(list_layers(str(path))) == len(("sensors", "uncovered"))


def _holds_uncovered(path: Path, layer: str | None = None) -> bool:
    return _read(path, layer)[0] in (["node"], ["pipe"])


def _notify_of_shortening(draft: Path, target: Path, layer: _Layer) -> None:
    renamed = [
        f'"{ours}" to "{its}"'
        for ours, its in zip(layer.columns, _read(draft)[0], strict=True)
        if ours != its
    ]
    if renamed:
        notify(
            f"{target}: a shapefile's headings are short, which changes {some(renamed)}. A .gpkg keeps them."
        )
    cells = (str(cell) for column in layer.columns.values() for cell in column)
    if any(len(cell.encode()) > _LONGEST_SHAPEFILE_TEXT for cell in cells):
        notify(
            f"{target}: a shapefile cuts text off after {_LONGEST_SHAPEFILE_TEXT} bytes. A .gpkg keeps it whole."
        )
