"""Berry and others: placement under a budget against a manual layout, on a public stand-in for their network."""

import numpy as np

import evo
from evo.keywords import ProblemKeywords
from experiments.report.page import Block
from experiments.report.tabular import Table
from experiments.reproductions.findings import curves, findings
from experiments.reproductions.public_data import Data
from problems.network_map import JUNCTION
from problems.support.compute.arrays import Floats
from problems.water.epanet.codes import PUMP
from problems.water.network import Network, open_network

TITLE = "Berry, Hart, Phillips, Uber and Walski: sensor placement with budget constraints"

_COSTS = {
    "pump station with SCADA": 20_000,
    "pump station": 30_000,
    "other with SCADA": 30_000,
    "other": 70_000,
}
# Tables 1 and 2: mass consumed by budget. Then the number of sensors that each chose.
_PUBLISHED_IP = {200_000: 5141, 250_000: 5053, 950_000: 3970, 1_000_000: 3919}
_PUBLISHED_MANUAL = {250_000: 5698, 1_000_000: 4883}
_PUBLISHED_COUNTS = {250_000: (7, 10), 1_000_000: (24, 38)}
_MOST_PLOTTED = 4000


def _classes(network: Network) -> list[str]:
    classes = np.where(network.map.node_kind == JUNCTION, "other", "other with SCADA").astype(
        object
    )
    suction, discharge = network.map.ends[network.link_kind == PUMP].T
    classes[suction], classes[discharge] = "pump station", "pump station with SCADA"
    return classes.tolist()


def _manual_layout(xy: Floats, costs: Floats, budget: float) -> list[int]:
    """The cheapest sites first, each as far as can be from those already chosen."""
    chosen: list[int] = []
    distance = np.linalg.norm(xy - xy.mean(axis=0), axis=1)
    while True:
        site = next(int(at) for at in np.lexsort((-distance, costs)) if at not in chosen)
        if costs[[*chosen, site]].sum() > budget:
            return chosen
        chosen.append(site)
        distance = np.min([np.linalg.norm(xy - xy[at], axis=1) for at in chosen], axis=0)


def reproduce(_data: Data) -> list[Block]:
    network = open_network("Net6")
    nodes, classes = network.map.nodes, _classes(network)
    scenarios = {
        "sources": "all",
        "start_every": "6h",
        "duration": "450min",
        "horizon": "24h",
        "rate": "100mg/min",
        "threshold": "0",
    }
    table = evo.simulate("Net6", impacts="mass", **scenarios)
    options: ProblemKeywords = {
        "objective": "mass",
        "costs": _COSTS,
        "classes": dict(zip(nodes, classes, strict=True)),
    }
    solved = evo.solve(table, gap="1%", **options | {"budget": list(_PUBLISHED_IP)})
    ip = {int(layout.budget or 0): layout for layout in solved.layouts}
    costs = np.array([_COSTS[name] for name in classes], float)
    by_hand = [
        [nodes[at] for at in _manual_layout(network.map.xy, costs, budget)]
        for budget in _PUBLISHED_MANUAL
    ]
    by_ip, in_epanet = [ip[it].sensors for it in _PUBLISHED_MANUAL], options | {"network": "Net6"}
    checked = evo.evaluate(
        table, *by_hand, *by_ip, verify=True, sample=24, no_references=True, **in_epanet
    )
    manual = dict(zip(_PUBLISHED_MANUAL, checked.layouts, strict=False))
    assert solved.problem is not None and checked.verification is not None
    losses, rows, figures = solved.problem.catalogue.losses(table.impacts["mass"]), [], []
    for budget, layout in manual.items():
        saving = 1 - ip[budget].values["mass"] / layout.values["mass"]
        published = 1 - _PUBLISHED_IP[budget] / _PUBLISHED_MANUAL[budget]
        rows += [
            (
                f"${budget:,}: mass that the IP saves over the manual layout",
                f"{published:.0%}",
                f"{saving:.0%}",
            ),
            (
                f"${budget:,}: sensors, IP and manual",
                "{} and {}".format(*_PUBLISHED_COUNTS[budget]),
                f"{len(ip[budget].sensors)} and {len(layout.sensors)}",
            ),
            (
                f"${budget:,}: mass added by cutting $50,000",
                f"{_PUBLISHED_IP[budget - 50_000] / _PUBLISHED_IP[budget] - 1:.1%}",
                f"{ip[budget - 50_000].values['mass'] / ip[budget].values['mass'] - 1:.1%}",
            ),
        ]
        x, y = (
            losses.under(solved.problem.layout_of(it.sensors))[
                :: table.scenario_count // _MOST_PLOTTED
            ]
            .round(1)
            .tolist()
            for it in (ip[budget], layout)
        )
        figure = curves(
            f"Figure 2: a sample of the attacks at ${budget:,}; above the line, the IP does better",
            "IP layout (mg)",
            "Manual layout (mg)",
            {"Attack": (x, y)},
            "markers",
        )
        figures.append(
            figure.update_traces(marker={"size": 3, "opacity": 0.5}).add_scatter(
                x=[0, max(x)], y=[0, max(x)], mode="lines", name="Equal"
            )
        )
    difference = max(layout["mass"]["difference"] for layout in checked.verification["layouts"])
    return [
        "The paper's network, SNL-5, is private. Net6 stands in for it, so only the pattern compares, not the "
        "numbers. Its site "
        "classes are assumed: pump outlets are stations with SCADA, pump inlets stations without, and tanks and "
        "reservoirs other "
        "sites with SCADA. A rule stands in for the paper's engineer: the cheapest sites first, spread as widely as "
        "possible. "
        "As in the paper, the IP stops within 1% of its bound.",
        findings(
            *rows,
            (
                "EPANET's mass against the model's",
                "the same",
                f"within {difference:.4%}, on {checked.verification['scenarios']} attacks",
            ),
        ),
        Table(
            "Tables 1 and 2: expected mass consumed",
            ["budget", "paper: IP", "paper: manual", "IP (mg)", "IP's gap", "manual (mg)"],
            [
                [
                    it,
                    _PUBLISHED_IP[it],
                    _PUBLISHED_MANUAL.get(it),
                    ip[it].values["mass"],
                    f"{ip[it].gap:.2%}",
                    manual[it].values["mass"] if it in manual else None,
                ]
                for it in ip
            ],
        ),
        *figures,
    ]
