"""Turns a file of sites into a sheet of IDs, by snapping each point to the nearest node."""

import hashlib
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from problems.io.points.alignment import Alignment, aligned
from problems.io.points.coordinate_columns import register_in
from problems.io.points.gis_layers import LAYER_ENDINGS, read_layer
from problems.io.points.plane import Plane
from problems.io.points.register import Register
from problems.io.sheets.ids import NEAREST_NODE
from problems.io.sheets.marks import action_column
from problems.io.sheets.numbers import is_number
from problems.io.sheets.resolver import (
    HEADER_WITHIN,
    Body,
    Fit,
    assign,
    best_heading_fit,
    heading_fit,
    is_headed_as_nodes,
)
from problems.io.sheets.schema import Column, Schema, id_role, is_id_heading
from problems.io.sheets.sheet import Row, Sheet, read_sheet, restore_whole_ids
from problems.io.sheets.value_sheets import DEFAULT, is_default
from problems.network_map import NetworkMap
from problems.support.compute.arrays import Floats
from problems.support.files.atomic import ending_of, is_file, read_bytes
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering
from problems.support.messages.wording import counted, some

# A notice gives the distances of at most this many points.
_MOST_LISTED = 20

# Returns the network's map when it is needed, or raises an InputError that says why there is none.
MapSource = Callable[[], NetworkMap]


def read_site_file(path: str, known: Collection[str], map_source: MapSource) -> Sheet:
    """Read any file of sites. If it gives them by coordinates, the sheet gains a column of IDs."""
    if ending_of(path) in LAYER_ENDINGS:
        register = read_layer(path)
        restore_whole_ids(register.body.sheet, known)
        return _with_ids(register, known, map_source)
    return with_nearest_nodes(read_sheet(path, known), known, map_source)


def read_pipe_file(path: str, known: Collection[str]) -> Sheet:
    """Read a file that lists pipes.

    A GIS layer must hold their IDs, since only nodes are found by coordinates.
    """
    if ending_of(path) not in LAYER_ENDINGS:
        return read_sheet(path, known)
    body = read_layer(path).body
    restore_whole_ids(body.sheet, known)
    refusal = body.sheet.error(None, 'needs an attribute "pipe" with the ID of each pipe.')
    return _by_ids_alone(body, _id_column(body, known), known, refusal)


def with_nearest_nodes(sheet: Sheet, known: Collection[str], map_source: MapSource) -> Sheet:
    """Return a sheet with a column of IDs in place of its coordinates.

    Any other sheet is returned as it is.
    """
    try:
        register = register_in(sheet)
    except InputError:
        # It is unclear which columns are the coordinates, which matters only if there are no IDs.
        titles = (title for row in sheet.rows[:HEADER_WITHIN] for title in row.cells)
        if best_heading_fit(titles, id_role(None)) == Fit.NAME:
            return sheet
        raise
    if register is None:
        return sheet
    return _with_ids(register, known, map_source)


def snapping_digest(path: str, network: NetworkMap) -> str:
    """Return a hash of what decides a file's nodes, other than the file itself.

    This covers the model's coordinates and the companion files of a shapefile.
    """
    digest = hashlib.sha256(network.xy.tobytes() + network.crs.encode())
    if ending_of(path) == ".shp":
        for ending in (".dbf", ".prj", ".cpg"):
            companion = Path(path).with_suffix(ending)
            if is_file(companion):
                digest.update(read_bytes(companion))
    return digest.hexdigest()


def _with_ids(register: Register, known: Collection[str], map_source: MapSource) -> Sheet:
    """Use the register's own IDs if they are those of nodes, and otherwise its points."""
    body = register.body
    if not body.rows:
        raise body.sheet.error(body.header, "has no row of a site below its headings.")
    column = _id_column(body, known)
    try:
        plane = _plane(map_source)
    except InputError as error:
        refusal = body.sheet.error(None, f"gives sites by coordinates, but {error}")
        return _by_ids_alone(body, column, known, refusal)
    points = aligned(register.readings, plane)
    if not points.is_near.any():
        first_point = int(np.argmin(np.isnan(points.xy).any(axis=1)))
        return _by_ids_alone(body, column, known, _refusal(register, plane, points, first_point))
    if column is not None:
        agrees = _agreement(column, plane, points)
        if _are_evidently_ids(body, column) or _are_confirmed(column, agrees):
            _notify_of_disagreement(body, column, plane, points, agrees)
            lacking = [position for position, cell in enumerate(column.cells) if not cell]
            return _under_own_ids(body, column, _snapped(register, plane, points, lacking))
        if not column.counts_rows:
            doubt = f"{column.quoted} is not read as IDs, because the points are at other nodes."
            body.sheet.notify(body.header, f'{doubt} If it does hold the IDs, head it "node".')
    return _under_nearest_nodes(register, _snapped(register, plane, points, range(len(body.rows))))


def _plane(map_source: MapSource) -> Plane:
    network = map_source()
    placed = network.xy[np.isfinite(network.xy).all(axis=1)]
    if not len(placed) or not np.ptp(placed, axis=0).any():
        raise InputError(
            'the model has no coordinates. Add its [COORDINATES], or give IDs in a column "node".'
        )
    return Plane(network)


def _id_column(body: Body, known: Collection[str]) -> Column | None:
    """Return the column that may hold IDs, if any.

    A column of numbers qualifies only if its heading suggests IDs.
    """
    role = replace(id_role(lambda cell: cell in known or is_default(cell)), required=False)
    titles = [
        column.title
        for column in body.columns()
        if heading_fit(column.title, role) or not _are_numbers(column)
    ]
    role = replace(role, unless=lambda title: title not in titles)
    with gathering():  # The reader of the IDs says which columns it uses.
        return assign(body, Schema([role], others=None)).get(role.name)


def _are_numbers(column: Column) -> bool:
    return all(is_number(cell) or is_default(cell) for cell in column.sample)


def _may_number_rows(column: Column) -> bool:
    return column.counts_rows or column.sample in (["0"], ["1"], ["0", "1"])


def _are_evidently_ids(body: Body, column: Column) -> bool:
    """Tell whether a column holds node IDs, without the points having to confirm it.

    Assets have numbers of their own, which often match those of nodes by chance.
    """
    is_plan = body.header is not None and action_column(body.header, body.rows) is not None
    if is_plan and column.name == "sensor":
        return True  # We exported this file ourselves.
    if _may_number_rows(column):
        return False
    return is_headed_as_nodes(column) or not _are_numbers(column)


def _agreement(column: Column, plane: Plane, points: Alignment) -> dict[int, bool]:
    """Tell for each row with a point and a mapped node whether that node is the nearest one."""
    index = {plane.network.nodes[node]: node for node in plane.placed.tolist()}
    cells = column.cells
    rows = [
        row
        for row, cell in enumerate(cells)
        if cell in index and not np.isnan(points.xy[row]).any()
    ]
    if not rows:
        return {}
    agrees = plane.is_nearest(points.xy[rows], np.array([index[cells[row]] for row in rows]))
    return dict(zip(rows, agrees.tolist(), strict=True))


def _are_confirmed(column: Column, agrees: dict[int, bool]) -> bool:
    """Tell whether the points confirm that a column holds node IDs.

    Most points must be at the nodes that their rows name. All of them must be, if the names could
    be row numbers.
    """
    if _may_number_rows(column):
        return sum(agrees.values()) == len(column.rows)
    return 2 * sum(agrees.values()) > len(agrees)


def _notify_of_disagreement(
    body: Body, column: Column, plane: Plane, points: Alignment, agrees: dict[int, bool]
) -> None:
    """Report the rows whose points are nearer to another node than to the one that they name."""
    rows = [row for row, is_nearest in agrees.items() if not is_nearest]
    if not rows:
        return
    cells = column.cells
    nodes = np.array([plane.network.nodes.index(cells[row]) for row in rows[:_MOST_LISTED]])
    distances = plane.to_nodes(points.xy[rows[:_MOST_LISTED]], nodes)
    listed = [
        f"{cells[row]} ({plane.format_distance(distance)} away)"
        for row, distance in zip(rows, distances, strict=False)
    ]
    body.sheet.notify(
        None,
        f"the IDs under {column.quoted} are used, although the points of "
        f"{counted(len(rows), 'site')} are nearer to other nodes: {', '.join(listed)}. To snap a "
        "point instead, leave its ID blank.",
    )


def _by_ids_alone(
    body: Body, column: Column | None, known: Collection[str], refusal: InputError
) -> Sheet:
    """Fall back on the IDs if the points cannot be used, or raise `refusal` if there are none."""
    if column is None or not all(column.cells):
        raise refusal
    if not _are_evidently_ids(body, column):
        are_known = all(cell in known or is_default(cell) for cell in column.cells)
        if not are_known or (_may_number_rows(column) and not is_headed_as_nodes(column)):
            raise refusal
        body.sheet.notify(
            body.header,
            f"{column.quoted} is read as the IDs, since the points cannot be placed on the "
            "network.",
        )
    return _under_own_ids(body, column, {})


def _under_own_ids(body: Body, column: Column, snapped: dict[int, str]) -> Sheet:
    """Return the sheet with the snapped nodes in the blanks of its column of IDs."""
    assert body.header is not None
    width = len(body.header.cells)

    def with_cell(row: Row, cell: str) -> Row:
        cells = [row.cell(index) for index in range(width)]
        cells[column.index] = cell
        return Row(row.line, cells)

    header = body.header
    if not is_id_heading(column.title):
        header = with_cell(header, f"node ({column.label})")
    rows = list(body.rows)
    for position, name in snapped.items():
        rows[position] = with_cell(rows[position], name)
    return body.sheet._replace(rows=[header, *rows])


def _under_nearest_nodes(register: Register, snapped: dict[int, str]) -> Sheet:
    """Return the sheet with the snapped nodes in front, and without its coordinates."""
    sheet, header, rows = register.body
    assert header is not None
    kept = [index for index in range(len(header.cells)) if index not in register.coordinate_columns]
    titles = []
    for title in map(header.cell, kept):
        # The file's own column "node" must not compete with the column of nearest nodes.
        if heading_fit(title, id_role(None)) == Fit.NAME:
            title = f"{title} in the file"
        titles.append(title)
    body = [
        Row(row.line, [snapped[position], *map(row.cell, kept)])
        for position, row in enumerate(rows)
    ]
    return sheet._replace(rows=[Row(header.line, [NEAREST_NODE, *titles]), *body])


def _snapped(
    register: Register, plane: Plane, points: Alignment, positions: Sequence[int]
) -> dict[int, str]:
    """Return the nearest node for some of the rows, and report the distances."""
    sheet, _, rows = register.body
    # The row `__default` has no point, and keeps its name.
    names = {
        position: DEFAULT for position in positions if any(map(is_default, rows[position].cells))
    }
    positions = [position for position in positions if position not in names]
    for position in positions:
        if not points.is_near[position]:
            raise _refusal(register, plane, points, position)
    if not positions:
        return names
    ids = plane.network.nodes
    xy = points.xy[positions]
    nearest = [[ids[node] for node in ties] for ties in plane.nearest_nodes(xy)]
    snapped_rows = [rows[position] for position in positions]
    _report(sheet, snapped_rows, nearest, plane.to_nearest_node(xy), plane)
    if points.assumption:
        sheet.notify(None, points.assumption[:1].lower() + points.assumption[1:])
    if unplaced := [ids[node] for node in np.setdiff1d(np.arange(len(ids)), plane.placed)]:
        lack = (
            f"the model has no coordinates for {counted(len(unplaced), 'node')} ({some(unplaced)})"
        )
        sheet.notify(None, f"{lack}, so no point is snapped there.")
    return names | {position: ties[0] for position, ties in zip(positions, nearest, strict=True)}


def _report(
    sheet: Sheet, rows: Sequence[Row], nearest: Sequence[list[str]], distances: Floats, plane: Plane
) -> None:
    """Report every distance if there are few points, or else the median and the greatest ones."""
    snaps = [
        f"{sheet.row_noun} {row.line} to {ties[0]} ({plane.format_distance(distance)})"
        for row, ties, distance in zip(rows, nearest, distances, strict=True)
    ]
    text = f"snapped {counted(len(rows), 'point')} to the nearest node."
    if len(snaps) <= _MOST_LISTED:
        text += f" The distances{plane.unit_remark} are: {', '.join(snaps)}."
    else:
        farthest_first = np.argsort(-distances, kind="stable")
        farthest = [snaps[position] for position in farthest_first[:_MOST_LISTED]]
        median = plane.format_distance(float(np.median(distances)))
        text += (
            f" The median distance is {median}{plane.unit_remark}, and the greatest are: "
            f"{', '.join(farthest)}."
        )
    sheet.notify(None, text)
    tied = [f"{ties[0]} rather than {some(ties[1:])}" for ties in nearest if len(ties) > 1]
    if tied:
        choices = "; ".join(list(dict.fromkeys(tied))[:_MOST_LISTED])
        sheet.notify(
            None,
            f'among equally near nodes, chose {choices}. To choose another, add a column "node".',
        )


def _refusal(register: Register, plane: Plane, points: Alignment, position: int) -> InputError:
    """Return the error that says why a row cannot be snapped."""
    sheet, _, rows = register.body
    row = rows[position]
    xy = points.xy[[position]]
    if np.isnan(xy).any():
        lack = 'has no point. Give both of its coordinates, or its ID in a column "node".'
        return sheet.error(row, register.faults.get(position, lack))
    distance = plane.to_nearest_node(xy)[0]
    cause = "the point is far from the network."
    if np.isfinite(distance):
        cause += (
            f" The nearest node is {plane.format_distance(distance)} away{plane.unit_remark}, and "
            f"a point must be within {plane.format_distance(plane.limit)} of a pipe."
        )
    others = int(np.sum(~points.is_near & ~np.isnan(points.xy).any(axis=1))) - 1
    if others:
        cause += f" The same goes for {counted(others, 'other point')}."
    return sheet.error(row, f"{cause} {points.advice}")
