"""Small models that EPANET accepts, written in every way that it allows."""

# These IDs look like keywords, numbers, times or aliases, or have unusual spaces or characters.
IDS = [
    *("Background", "BACK", "back-lot", "Disabled", "PRESSURE", "Pressure1", "CMS", "PCV", "PRV"),
    *("PDA", "BAR", "FEET", "NO", "None", "Open", "CLOSED", "CV", "TIME", "RULE", "SYSTEM"),
    *("POWER", "HEAD", "Units", "LEAKAGE", "END", "Multi", "MULTIPLY"),
    *("6am", "12:30PM", "1:2:3:4:5", "1", "2", "3", "007", "1e3", "-5", "nan"),
    *("~0~", "~1~", "a~0~"),
    *("C\xa01", "a\xa0b", "7\xa08", "x\u3000y", "m\u2009n", "f\x0cg"),
    *("Água", "Praça", "中心", "Multão", "ß", "Zoë"),
    *('6"', 'a"b"', "it's", "a,b", "a[1]", "b]", "#1", "%s", "a\\b", "a", "A"),
    *("x" * 30, "é" * 15, "1" * 30),
]
SPACED = ['"Main St"', '"a b"', '"quoted"']
UNITS = {
    "LPS": 1,
    "LPM": 60,
    "CMH": 3.6,
    "MLD": 0.0864,
    "CMD": 86.4,
    "SI": 1,
    "GPM": 15.85,
    "CFS": 0.0353,
    "MGD": 0.0228,
}


def awkward_model(random, newer):
    """Return the text of a model for EPANET 2.2 or, if `newer`, of one marked as 2.3's."""
    pick = random.choice

    def sometimes(chance, *lines):
        return list(lines) if random.random() < chance else []

    def if_newer(chance, *lines):
        return sometimes(chance if newer else 0, *lines)

    def varied(keyword, least=None):
        """Shorten, extend or recase a keyword. EPANET looks only at its first letters."""
        word = keyword[: random.randint(least or len(keyword), len(keyword))] + pick(
            [""] * 8 + ["x", "és", "\xa0"]
        )
        return pick([str.upper, str.lower, str])(word)

    a, b, c, d, e, source, tank = random.sample([*IDS, *SPACED, "y" * 31], 7)
    p1, p2, p3, p4, p5, pump, valve = random.sample(IDS + SPACED, 7)
    day, night, curve = random.sample(IDS, 3)
    unit = pick([*UNITS, *if_newer(0.5, "CMS")])
    flow = UNITS.get(unit, 0.001)
    metric = unit not in ("GPM", "CFS", "MGD")
    wide = 200 if metric else 8
    headloss = pick(["H-W", "H-W", "D-W", "C-M"])
    sizes = f"{wide} { ({'H-W': 110, 'D-W': 0.2, 'C-M': 0.012}[headloss]) }"
    kind = pick(["PRV", "PSV", "PBV", "TCV", "TCV", "FCV", *if_newer(0.5, "PCV")])
    setting = {"PBV": 2, "FCV": 2 * flow}.get(kind, 18)
    status = pick(
        [
            "",
            "",
            varied("Open"),
            f"2 {varied('Open')}",
            varied("CV"),
            f"0 {varied('Closed')}",
            "3 Closed old",
        ]
    )
    drive = pick(
        [f"{varied('Head')} {curve}"] * 3
        + [f"{varied('Power')} 3", f"HEAD {curve} {varied('Speed', 4)} 0.9"]
    )
    sections = {
        "JUNCTIONS": [
            f"{a} 0",
            f"{b} 2 {3 * flow} {pick([day, '', chr(34) * 2])}",
            f"{c} 1 {2 * flow}",
            f"{d} 3 {pick([1, 1, -1]) * flow} {night}",
            f"{e} 0.{'0' * pick([1, 40, 400])}1 {flow}",
        ],
        "RESERVOIRS": [f"{source} 30"],
        "TANKS": [f"{tank} 45 3 0 6 12 0 {pick(['', '*', '* ' + varied('Yes')])}"],
        "PIPES": [
            f"{p1} {a} {b} 500 {sizes}",
            f"{p2} {b} {c} 700 {sizes} {status}",
            f"{p3} {b} {tank} 300 {sizes}",
            f"{p4} {a} {c} 900 {sizes}",
            f"{p5} {c} {d} {pick([f'400 {sizes}'] * 9 + if_newer(1, '', '400', f'400 {wide}'))}",
        ],
        "PUMPS": [f"{pump} {source} {a} {drive}"],
        "VALVES": [f"{valve} {d} {e} {wide} {varied(kind)} {setting} 1"],
        "CURVES": [f"{curve} {12 * flow} 25 {pick(['', 'PUMP'])}"],
        "PATTERNS": [
            f"{day} {' '.join(pick(['0.4', '1', '1.7']) for _ in range(pick([1, 5, 39])))}",
            f"{night} .3 2",
        ],
        "DEMANDS": [
            *sometimes(0.4, f"{c} {flow} {night}", f"{c} {flow}"),
            *sometimes(0 if newer else 0.1, "Multiply 1.2"),
        ],
        "EMITTERS": sometimes(0.3, f"{pick([b, e])} {pick([0, 0.1]) * flow}"),
        "STATUS": [
            *sometimes(0.2, f"{pump} {pick([varied('Closed'), 0.8])}"),
            *sometimes(0.1, f"{valve} {pick([varied('Open'), 9])}"),
            *sometimes(
                0.2,
                f"{pick([p4, 'A', '1'])} {pick([p4, 'Z', 'é', '3'])} "
                f"{pick(['Open', 'Closed', 0.9])}",
            ),
        ],
        "CONTROLS": [
            *sometimes(
                0.3,
                f"LINK {p4} {varied('Closed')} AT {varied('Time')} "
                f"{pick(['1.5', '1:20', '95 MIN', '2 hours x'])}",
            ),
            *sometimes(0.2, f"Pipe {p4} OPEN AT {varied('Clocktime')} 3 {varied('AM')}"),
            *sometimes(
                0.3,
                f"LINK {pump} {pick(['OPEN', 1.1])} IF NODE {pick([c, tank])} "
                f"{varied('Below')} {pick([2.9, 46])}",
            ),
            *if_newer(0.2, f"LINK {pump} CLOSED AT TIME 2 {varied('Disabled')}"),
        ],
        "RULES": sometimes(
            0.4,
            f"{varied('Rule')} {pick(IDS)}",
            pick(
                [
                    f"IF {varied('Junction', 4)} {c} {varied('Pressure')} > 30",
                    "IF SYSTEM TIME >= 2:30",
                    f"IF TANK {tank} LEVEL > 2",
                ]
            ),
            pick(
                [
                    f"THEN PUMP {pump} STATUS IS CLOSED",
                    f"THEN PUMP {pump} SETTING IS 1",
                    f"THEN LINK {p4} STATUS = CLOSED",
                ]
            ),
            *sometimes(0.3, f"{varied('Priority', 4)} 2"),
            *if_newer(0.3, varied("Disabled")),
        ),
        "TIMES": [
            f"{varied('Duration', 4)} {pick(['0', '24:00', '2 days'])}",
            *sometimes(0.3, f"{varied('Hydraulic', 4)} Timestep 0:40"),
            *sometimes(
                0.3, f"{varied('Pattern', 4)} {varied('Timestep', 4)} 30 {varied('Minutes', 3)}"
            ),
            *sometimes(0.3, f"{varied('Pattern', 4)} {varied('Start', 4)} 2"),
            *sometimes(0.3, f"{varied('Report', 4)} Timestep 0:50", "Report Start 1:10"),
            *sometimes(0.3, f"{varied('Start', 4)} ClockTime 1 am"),
            *sometimes(
                0.3, f"{varied('Rule')} Timestep 0:07", "Quality Timestep 0:01", "Statistic Range"
            ),
        ],
        "OPTIONS": [
            *sometimes(0.2, f"Units {pick(list(UNITS))}"),
            f"{varied('Units', 4)} {varied(unit)}",
            f"{varied('Headloss', 5)} {varied(headloss)}",
            *sometimes(0.5, f"{varied('Pattern', 4)} {pick([day, night, *IDS[:3]])}"),
            *(
                f"{varied('Pressure')} "
                f"{varied(pick(['PSI', 'KPA', 'Meters', *if_newer(1, 'Bar', 'Feet')]))}"
                for _ in range(pick([0, 0, 1, 1, 2]))
            ),
            *sometimes(0.3, f"{varied('Specific', 4)} Gravity {pick([1, 1.2])}"),
            *sometimes(0.2, f"{varied('Demand')} Multiplier 1.3"),
            *sometimes(
                0.2,
                f"{varied('Demand')} {varied('Model')} {varied('PDA')}",
                f"{varied('Required', 3)} Pressure 55",
            ),
            *sometimes(
                0.2,
                "Pressure Exponent 0.7",
                f"{varied('Emitter', 4)} Exponent 0.6",
                f"{varied('Viscosity', 4)} 2",
            ),
            *sometimes(
                0.2,
                f"{varied('Accuracy', 4)} 0.0001",
                f"{varied('Trials', 5)} 90",
                "Unbalanced Continue 10",
            ),
            *sometimes(
                0.2,
                pick([f"Quality Trace {a}", "Quality Age", "Map Backdrop.map", "Tolerance 0.1"]),
            ),
        ],
        "TITLE": sometimes(0.5, "Backflow Allowed No", "Pressure [LEAKAGE]"),
    }
    if newer:
        backflow = sometimes(
            0.6,
            f"{varied('Backflow', 4)} {varied('Allowed', 5)} {varied(pick(['Yes', 'Yes', 'No']))}",
        )
        sections["OPTIONS"] += backflow
        if not backflow or random.random() < 0.5:
            sections["LEAKAGE"] = sometimes(0.3, f"{p1} {pick([0, 5])} {pick([0, 0.1])}")
    order = list(sections)
    for name in ("OPTIONS", "TIMES", "PATTERNS", "CURVES", "TITLE"):
        order.remove(name)
        order.insert(random.randint(0, len(order)), name)
    lines = [
        line for name in order for line in (f"[{pick([name, name.lower()])}]", *sections[name])
    ]
    return "".join(_typed(line, pick) for line in [*lines, "[END]"])


def _typed(line, pick):
    """Return a line with random spacing, a random comment and a random line ending."""
    # EPANET reads past the end of a line that has a quoted space, so blanks have to follow it.
    if '"' in line:
        return f"{line}    ;{' ' * 40}\n"
    comment = pick(["", "", " ;[PIPES] Backflow", ';"', " ; é"])
    indent = pick(["", " ", "\t"])
    spaced = line.replace(" ", pick([" ", "\t", "   "]))
    return indent + spaced + comment + pick(["\n", "\r\n", "\n\n"])
