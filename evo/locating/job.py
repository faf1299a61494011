"""The `locate` job."""

from evo.jobs.unused_options import about_locating
from evo.locate_options import ContaminationOptions, LeakOptions, LocateOptions
from evo.locating.located import Drawing, Located
from evo.settings import Settings
from problems.statement.source import Source
from problems.support.messages.errors import InputError
from problems.support.messages.notices import gathering, notify
from problems.water.drawing import drawn_positions
from problems.water.network import Network, open_network


def locate(source: Source, settings: Settings) -> Located:
    asked = settings[LocateOptions]
    if (asked.pressures is None) == (asked.alarms is None):
        raise InputError(
            "`locate` needs either --pressures FILE, for a leak, or --alarms FILE, for a contaminant."
        )
    network, unused = (
        open_network(source),
        LeakOptions if asked.pressures is None else ContaminationOptions,
    )
    with gathering() as told:
        if ignored := [f"--{key}" for key in unused.declarations() if key in settings.given]:
            notify(
                f"Ignored {', '.join(ignored)}: that is for --{'pressures' if unused is LeakOptions else 'alarms'}."
            )
        notify(*about_locating(settings))
        if asked.pressures is None:  # which is imported late, as only it needs the exact solver
            from evo.locating.contamination import trace_contaminant

            located = trace_contaminant(network, asked, settings[ContaminationOptions])
        else:
            from evo.locating.leak import locate_leak

            located = locate_leak(network, asked, settings[LeakOptions])
    frames = {
        key: "a DataFrame"
        for key in ("pressures", "alarms")
        if not isinstance(getattr(asked, key), str | None)
    }
    located.settings, located.drawing = settings.changed(frames).record(unused), _drawing(network)
    located.notices = list(dict.fromkeys([*network.notices, *settings.notices(), *told]))
    return located


def _drawing(network: Network) -> Drawing:
    drawn, (xy, note) = network.map, drawn_positions(network.map)
    return {
        "nodes": list(drawn.nodes),
        "xy": xy.tolist(),
        "links": list(drawn.links),
        "ends": drawn.ends.tolist(),
        "note": note,
    }
