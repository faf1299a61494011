"""EPANET's own run of a model with a burst, in which the pipe is split by editing the text."""

import ctypes
import re
from pathlib import Path

import numpy as np

from problems.water.epanet import library

# This is the L/s in each unit of flow that the tests use, by EPANET's code for the unit.
LITRES_PER_SECOND = {0: 28.317, 1: 28.317 / 448.831, 5: 1, 6: 1 / 60, 8: 1 / 3.6}


def with_split_pipe(text, pipe):
    """Split a pipe at a new junction `hole`, which is at the mean height of the pipe's ends."""
    lines = text.splitlines()
    section = None
    heights = {}
    extra = []
    for index, line in enumerate(lines):
        words = line.partition(";")[0].split()
        if not words:
            continue
        if words[0].startswith("["):
            section = words[0].upper()
        elif section in ("[JUNCTIONS]", "[TANKS]"):
            heights[words[0]] = float(words[1])
        elif words[0] == pipe and section == "[LEAKAGE]":
            extra.append(f"[LEAKAGE]\nhalf {words[1]} {words[2]}")
        elif words[0] == pipe and section == "[PIPES]":
            words += ["0", "OPEN"][len(words) - 6 :]  # These are the default loss and status.
            first, second, length, diameter, roughness, loss, status = words[1:8]
            rest = f"{float(length) / 2} {diameter} {roughness} {float(loss) / 2} {status}"
            lines[index] = f"{pipe} {first} hole {rest}\nhalf hole {second} {rest}"
    height = np.mean([heights[end] for end in (first, second) if end in heights])
    with_hole = f"[JUNCTIONS]\nhole {height} 0 steady"
    text = re.sub(r"(?i)\[JUNCTIONS\]", with_hole, "\n".join(lines), count=1)
    return "\n".join([re.split(r"(?i)\[END\]", text)[0], *extra, "[PATTERNS]\nsteady 1\n[END]\n"])


def heads_at(text, time, flow, nodes, folder, newer):
    """Return the heads in metres just after a burst begins at `time` seconds.

    The run must have a period that starts at exactly that time.
    """
    epanet = library.load(newer)
    project = ctypes.c_void_p()

    def call(function, *arguments):
        assert getattr(epanet, f"EN_{function}")(project, *arguments) < 100

    def get(function, *arguments, kind=ctypes.c_int):
        value = kind()
        call(function, *arguments, ctypes.byref(value))
        return value.value

    Path(folder, "split.inp").write_text(text, encoding="latin-1")
    epanet.EN_createproject(ctypes.byref(project))
    call("open", bytes(Path(folder, "split.inp")), bytes(Path(folder, "split.rpt")), b"")
    call("settimeparam", 0, ctypes.c_long(time + 3600))  # the duration
    call("setoption", 14, ctypes.c_double(10))  # the extra trials
    call("openH")
    call("initH", 0)
    now = 0
    while now < time:
        get("runH", kind=ctypes.c_long)
        now += get("nextH", kind=ctypes.c_long)
    assert now == time

    unit = get("getflowunits")
    demand_multiplier = get("getoption", 4, kind=ctypes.c_double)
    demand = flow / LITRES_PER_SECOND[unit] / demand_multiplier
    call("setnodevalue", get("getnodeindex", b"hole"), 1, ctypes.c_double(demand))
    call("setoption", 1, ctypes.c_double(1e-5))  # the accuracy
    get("runH", kind=ctypes.c_long)
    indices = [get("getnodeindex", node.encode()) for node in nodes]
    heads = np.array([get("getnodevalue", index, 10, kind=ctypes.c_double) for index in indices])
    call("closeH")
    epanet.EN_deleteproject(project)
    is_metric = unit >= 5
    return heads if is_metric else heads * 0.3048


def ordinary_drops(path, pipe, time, flow, nodes, folder, newer):
    """Return the difference in head between a run without the burst and a run with it."""
    text = with_split_pipe(Path(path).read_text(encoding="latin-1"), pipe)
    without_burst = heads_at(text, time, 0, nodes, folder, newer)
    return without_burst - heads_at(text, time, flow, nodes, folder, newer)
