"""EPANET's own run of a file as it stands, through none of the product's code but the loader."""

import ctypes
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from problems.water.epanet import library

LITRES = [
    28.317 / per_cfs
    for per_cfs in (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699, 2.4466, 101.94, 2446.6)
]


class Run(NamedTuple):
    links: list[bytes]
    times: list[int]
    flow: np.ndarray  # (periods, links) L/s


def run_untouched(path, newer, horizon):
    """Return EPANET's run of a file, or None if it refuses the file or cannot balance it."""
    epanet = library.load(newer)
    handle = ctypes.c_void_p()

    def get(function, *arguments, kind=ctypes.c_int):
        value = kind()
        if getattr(epanet, f"EN_{function}")(handle, *arguments, ctypes.byref(value)) >= 100:
            raise ArithmeticError
        return value.value

    def link_id(index):
        epanet.EN_getlinkid(handle, index, text := ctypes.create_string_buffer(64))
        return text.value

    with tempfile.TemporaryDirectory() as folder:
        epanet.EN_createproject(ctypes.byref(handle))
        try:
            report = bytes(Path(folder, "rpt"))
            if epanet.EN_open(handle, bytes(Path(path)), report, b"") or epanet.EN_openH(handle):
                return None
            epanet.EN_settimeparam(handle, 0, ctypes.c_long(horizon))
            epanet.EN_initH(handle, 0)
            links = range(1, get("getcount", 2) + 1)
            times = []
            flows = []
            while (now := get("runH", kind=ctypes.c_long)) < horizon:
                times.append(now)
                flows.append([get("getlinkvalue", link, 8, kind=ctypes.c_double) for link in links])
                trials = get("getstatistic", 0, kind=ctypes.c_double)
                if trials > get("getoption", 0, kind=ctypes.c_double):
                    return None
                if not get("nextH", kind=ctypes.c_long) or len(times) > 500:
                    return None
            return Run(
                list(map(link_id, links)),
                times,
                np.array(flows) * [*LITRES, 1000][get("getflowunits")],
            )
        except ArithmeticError:
            return None
        finally:
            epanet.EN_closeH(handle)
            epanet.EN_deleteproject(handle)
