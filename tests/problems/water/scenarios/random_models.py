"""Small looped networks with a random choice of everything that EPANET has."""

import numpy as np

PUMPS = {
    "one point": [(30, 45)],
    "three": [(0, 60), (30, 45), (55, 20)],
    "many": [(0, 60), (15, 55), (35, 40), (70, 5)],
}


def operate_valves(rng, add, count, units, newer, has_tank):
    """Add valves that controls and rules operate, and yield the ends of the pipes they need."""
    flow, length, bore, pressure = units
    kinds = ["PRV", "PSV", "PBV", "FCV", "TCV", "GPV"]
    if newer:
        kinds.append("PCV")
    for index in range(rng.integers(1, 3)):
        kind = rng.choice(kinds)
        low, high = {"PBV": (0.5, 4), "FCV": (0.5, 12), "TCV": (20, 400), "PCV": (5, 90)}.get(
            kind, (25, 55)
        )
        unit = {"FCV": flow, "TCV": 1, "PCV": 1}.get(kind, pressure)
        initial, *settings = rng.uniform(low, high, 4) * unit * (rng.random(4) > 0.15)
        valve, inlet, outlet = f"W{index}", f"C{index}", f"D{index}"
        add("JUNCTIONS", inlet, 5 * length, 0)
        yield f"J{rng.integers(count)}", inlet
        if has_tank and kind not in ("PRV", "PSV", "FCV") and rng.random() < 0.4:
            inlet, outlet = rng.permutation([inlet, "T"])
        else:
            add("JUNCTIONS", outlet, 5 * length, flow)
            yield outlet, f"J{rng.integers(count)}"
        fittings = rng.choice([0, 3, 60])
        add(
            "VALVES",
            valve,
            inlet,
            outlet,
            100 * bore,
            kind,
            "G" if kind == "GPV" else initial,
            fittings,
        )
        if rng.random() < 0.5:
            add("STATUS", valve, rng.choice(["OPEN", "CLOSED"]))
        actions = [
            rng.choice(["OPEN", "CLOSED"]) if kind == "GPV" or rng.random() < 0.3 else setting
            for setting in settings
        ]
        for hour, action in enumerate(actions[: rng.integers(3)], 1):
            if rng.random() < 0.4:
                add("CONTROLS", "LINK", valve, action, "AT TIME", hour)
            else:
                attribute = "STATUS" if isinstance(action, str) else "SETTING"
                add(
                    "RULES",
                    f"RULE {valve}-{hour}\nIF SYSTEM TIME = {hour}\n"
                    f"THEN VALVE {valve} {attribute} IS {action}",
                )
        if rng.random() < 0.2:
            add(
                "CONTROLS",
                f"LINK {valve} {actions[2]} IF NODE J{count - 1} BELOW",
                rng.uniform(30, 45) * pressure,
            )


def random_model(seed, newer=False, pipe_factors=None, demand_factors=None, operated=False):
    """Return the text of a random .inp file.

    Any factors have shape (3, 40) for the pipes and (20,) for the junctions.
    An `operated` model also has valves that controls and rules operate.
    """
    rng = np.random.default_rng(seed)
    count = rng.integers(6, 14)
    is_metric = rng.random() < 0.6
    formula = rng.choice(["H-W", "D-W", "C-M"])
    flow, length, bore, pressure = (1, 1, 1, 1) if is_metric else (15.85, 3.281, 1 / 25.4, 1.422)
    by_pipe = np.ones((3, 40)) if pipe_factors is None else pipe_factors
    by_node = np.ones(20) if demand_factors is None else demand_factors
    parts = {
        name: []
        for name in ("JUNCTIONS", "RESERVOIRS", "TANKS", "PIPES", "PUMPS", "VALVES", "CURVES")
    }
    parts |= {
        "EMITTERS": [],
        "CONTROLS": [],
        "OPTIONS": [f"Units {'LPS' if is_metric else 'GPM'}", f"Headloss {formula}"],
    }

    def add(section, *words):
        parts.setdefault(section, []).append(" ".join(map(str, words)))

    def pipe(first, second, status="OPEN"):
        number = len(parts["PIPES"])
        roughness = {
            "H-W": rng.uniform(80, 140),
            "D-W": rng.uniform(0.05, 2),
            "C-M": rng.uniform(0.01, 0.015),
        }[formula]
        sizes = (
            np.array([rng.uniform(50, 600) * length, rng.choice([100, 150, 250]) * bore, roughness])
            * by_pipe[:, number]
        )
        add("PIPES", f"P{number}", first, second, *sizes, rng.choice([0, 0, 8]), status)

    for number in range(count):
        add(
            "JUNCTIONS",
            f"J{number}",
            rng.uniform(0, 15) * length,
            rng.choice([0, 0.05, 1, 3]) * flow * by_node[number],
        )
    for number in range(1, count):
        pipe(f"J{rng.integers(number)}", f"J{number}", rng.choice(["OPEN", "CV"], p=[0.9, 0.1]))
    for _ in range(rng.integers(1, 5)):
        pipe(
            *(f"J{node}" for node in rng.choice(count, 2, replace=False)),
            rng.choice(["OPEN", "OPEN", "CV", "CLOSED"]),
        )
    supply = rng.choice(["gravity", "power", *PUMPS])
    add("RESERVOIRS", "R", (60 if supply == "gravity" else 10) * length)
    if supply == "gravity":
        pipe("R", "J0")
    else:
        add(
            "PUMPS",
            "U R J0",
            "POWER 12" if supply == "power" else f"HEAD C SPEED {rng.choice([1, 0.95, 1.1])}",
        )
        for point in PUMPS.get(supply, ()):
            add("CURVES", "C", point[0] * flow, point[1] * length)
    if supply == "power" or rng.random() < 0.7:
        level = 3 if supply == "power" else rng.choice([0, 3, 3, 6])
        add(
            "TANKS",
            "T",
            rng.uniform(45, 62) * length,
            level * length,
            0,
            6 * length,
            20 * length,
            0,
        )
        pipe(*rng.permutation(["T", f"J{rng.integers(count)}"]))
    for number in range(rng.integers(3)):
        kind = rng.choice(["PRV", "PRV", "PSV", "PBV", "FCV", "TCV", "GPV"])
        setting = {"PBV": 2 * pressure, "FCV": 2 * flow, "TCV": 40, "GPV": "G"}.get(
            kind, rng.uniform(25, 55) * pressure
        )
        add("JUNCTIONS", f"A{number}", 5 * length, 0.0)
        add("JUNCTIONS", f"B{number}", 5 * length, flow * by_node[count + 2 * number + 1])
        add(
            "VALVES",
            f"V{number} A{number} B{number}",
            100 * bore,
            kind,
            setting,
            rng.choice([0, 3]),
        )
        pipe(f"J{rng.integers(count)}", f"A{number}")
        if kind in ("PSV", "FCV") or rng.random() < 0.5:
            pipe(f"B{number}", f"J{rng.integers(count)}")
    for point in ((0, 0), (4, 1), (30, 20)):
        add("CURVES", "G", point[0] * flow, point[1] * length)
    if rng.random() < 0.3:
        add("EMITTERS", f"J{rng.integers(count)}", 0.3 * flow)
        add("OPTIONS", "Emitter Exponent", rng.choice([0.5, 0.8]))
    if rng.random() < 0.3:
        add(
            "OPTIONS",
            f"Demand Model PDA\nMinimum Pressure {5 * pressure}\nRequired Pressure {45 * pressure}",
        )
    if rng.random() < 0.4 and parts["PIPES"][count - 1].endswith("OPEN"):
        add(
            "CONTROLS",
            f"LINK P{count - 1} CLOSED IF NODE J{count - 1} BELOW",
            rng.uniform(35, 50) * pressure,
        )
    if rng.random() < 0.4 and newer:
        for number in rng.choice(len(parts["PIPES"]), 3, replace=False):
            add("LEAKAGE", f"P{number}", rng.choice([0.2, 10]), rng.choice([0, 0.01]))
    if operated:
        for ends in operate_valves(
            rng, add, count, (flow, length, bore, pressure), newer, bool(parts["TANKS"])
        ):
            pipe(*ends)
        add("PATTERNS", 1, *rng.choice([0.2, 1, 2.5], 4))
    add("OPTIONS", "Trials 200")
    return (
        "".join(
            f"[{name}]\n" + "".join(f"{line}\n" for line in lines) for name, lines in parts.items()
        )
        + "[END]\n"
    )
