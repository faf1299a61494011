"""EPANET's own run of a model file with a burst switched on. The pipe is split in the file's text."""

import ctypes
import re
from pathlib import Path

import numpy as np

from problems.water.epanet import library

LITRES_A_SECOND = (
    28.317,
    28.317 / 448.831,
    0,
    0,
    0,
    1,
    1 / 60,
    0,
    1 / 3.6,
)  # by EPANET's code for the flow unit


def with_split_pipe(text, pipe):
    """The halves meet at the junction `hole`, at the mean height of the junctions at the ends."""
    lines, section, heights, extra = text.splitlines(), None, {}, []
    for at, line in enumerate(lines):
        words = line.partition(";")[0].split()
        if words and words[0].startswith("["):
            section = words[0].upper()
        elif words and section in ("[JUNCTIONS]", "[TANKS]"):
            heights[words[0]] = float(words[1])
        elif words and words[0] == pipe and section == "[LEAKAGE]":
            extra.append(f"[LEAKAGE]\nhalf {words[1]} {words[2]}")
        elif words and words[0] == pipe and section == "[PIPES]":
            _, first, second, length, diameter, roughness, loss, status = (
                words + ["0", "OPEN"][len(words) - 6 :]
            )[:8]
            rest = f"{float(length) / 2} {diameter} {roughness} {float(loss) / 2} {status}"
            lines[at] = f"{pipe} {first} hole {rest}\nhalf hole {second} {rest}"
    height = np.mean([heights[end] for end in (first, second) if end in heights])
    text = re.sub(
        r"(?i)\[JUNCTIONS\]", f"[JUNCTIONS]\nhole {height} 0 steady", "\n".join(lines), count=1
    )
    return "\n".join([re.split(r"(?i)\[END\]", text)[0], *extra, "[PATTERNS]\nsteady 1\n[END]\n"])


def heads_at(text, time, flow, nodes, folder, newer):
    """Metres at the nodes at `time` seconds, which the run must come to by itself. The burst begins then."""
    epanet, project, seconds, value = (
        library.load(newer),
        ctypes.c_void_p(),
        ctypes.c_long(),
        ctypes.c_double(),
    )

    def call(function, *arguments):
        assert getattr(epanet, f"EN_{function}")(project, *arguments) < 100

    def integer(function, *arguments):
        answer = ctypes.c_int()
        call(function, *arguments, ctypes.byref(answer))
        return answer.value

    Path(folder, "split.inp").write_text(text, encoding="latin-1")
    epanet.EN_createproject(ctypes.byref(project))
    call("open", bytes(Path(folder, "split.inp")), bytes(Path(folder, "split.rpt")), b"")
    call("settimeparam", 0, ctypes.c_long(time + 3600))
    call("setoption", 14, ctypes.c_double(10))  # extra trials
    call("openH")
    call("initH", 0)
    now, unit = 0, integer("getflowunits")
    while now < time:
        call("runH", ctypes.byref(seconds))
        call("nextH", ctypes.byref(seconds))
        now += seconds.value
    assert now == time
    call("getoption", 4, ctypes.byref(value))  # the demand multiplier
    call(
        "setnodevalue",
        integer("getnodeindex", b"hole"),
        1,
        ctypes.c_double(flow / LITRES_A_SECOND[unit] / value.value),
    )
    call("setoption", 1, ctypes.c_double(1e-5))  # accuracy
    call("runH", ctypes.byref(seconds))
    heads = []
    for node in nodes:
        call("getnodevalue", integer("getnodeindex", node.encode()), 10, ctypes.byref(value))
        heads.append(value.value * (1 if unit >= 5 else 0.3048))
    call("closeH")
    epanet.EN_deleteproject(project)
    return np.array(heads)


def ordinary_drops(path, pipe, time, flow, nodes, folder, newer):
    text = with_split_pipe(Path(path).read_text(encoding="latin-1"), pipe)
    return heads_at(text, time, 0, nodes, folder, newer) - heads_at(
        text, time, flow, nodes, folder, newer
    )
