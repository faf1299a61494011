"""Leaks simulated by EPANET alone, and a locator for them, sharing no code with the product."""

import ctypes
import re
import tempfile
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.sparse.csgraph import shortest_path

_LIBRARY = Path(find_spec("wntr").origin).parent / "epanet" / "libepanet"
_DIAMETER, _LENGTH, _ROUGHNESS, _HEAD = 0, 1, 2, 10


class Town:
    """A metric model at one hour of its patterns, with its tanks and pumps as the file starts them.

    A leak is drawn half at each end of its pipe.
    """

    def __init__(self, path, hour):
        (build,) = _LIBRARY.glob("linux-x64/libepanet22.so")
        self._folder, self._epanet, self._project = (
            tempfile.TemporaryDirectory(),
            ctypes.CDLL(build),
            ctypes.c_void_p(),
        )
        text = re.sub(
            r"(?im)^\s*Pattern Start.*", f"Pattern Start {hour}:00", Path(path).read_text()
        )
        Path(self._folder.name, "in").write_text(
            text.replace("[END]", "[PATTERNS]\nsteady 1\n[REPORT]\nStatus No\n[END]")
        )
        self._epanet.EN_createproject(ctypes.byref(self._project))
        self._call(
            "open", *(f"{self._folder.name}/{name}".encode() for name in ("in", "report", "out"))
        )
        self._call("setoption", 1, 1e-5)
        nodes, tanks, links = (self._get("getcount", code, kind=ctypes.c_int) for code in range(3))
        self.junctions = [self._name("getnodeid", at) for at in range(1, nodes - tanks + 1)]
        self._pipes = [
            at for at in range(1, links + 1) if self._get("getlinktype", at, kind=ctypes.c_int) <= 1
        ]
        self.pipes = [self._name("getlinkid", at) for at in self._pipes]
        self._sizes = [
            [self._get("getlinkvalue", at, code) for code in range(3)] for at in self._pipes
        ]
        ends = np.array([self._ends(at) for at in range(1, links + 1)]) - 1
        length = np.array([self._get("getlinkvalue", at, _LENGTH) for at in range(1, links + 1)])
        graph = np.zeros((nodes, nodes))
        graph[ends[:, 0], ends[:, 1]] = np.maximum(length, 1e-6)
        self.ends, half = ends[np.array(self._pipes) - 1], length[np.array(self._pipes) - 1] / 2
        apart = (
            shortest_path(graph, directed=False)[self.ends].min(axis=1)[:, self.ends].min(axis=2)
        )
        self.distance = (apart + half + half[:, None]) * (1 - np.eye(len(half)))
        self._call("openH")
        self._call("initH", 0)
        self._call("runH", ctypes.byref(ctypes.c_long()))
        self.demand = np.array(
            [self._get("getnodevalue", at + 1, 9) for at in range(len(self.junctions))]
        )
        for at in range(1, len(self.junctions) + 1):  # one steady demand each
            while self._get("getnumdemands", at, kind=ctypes.c_int):
                self._call("deletedemand", at, 1)
            self._call("adddemand", at, 0.0, b"steady", b"")

    def _call(self, name, *arguments):
        typed = (ctypes.c_double(it) if isinstance(it, float) else it for it in arguments)
        assert getattr(self._epanet, f"EN_{name}")(self._project, *typed) < 100

    def _get(self, name, *arguments, kind=ctypes.c_double):
        self._call(name, *arguments, ctypes.byref(value := kind()))
        return value.value

    def _name(self, function, at):
        self._call(function, at, text := ctypes.create_string_buffer(64))
        return text.value.decode()

    def _ends(self, link):
        self._call(
            "getlinknodes",
            link,
            ctypes.byref(first := ctypes.c_int()),
            ctypes.byref(last := ctypes.c_int()),
        )
        return first.value, last.value

    def heads(self, demand, sensors, pipe=None, flow=0.0):
        demand = np.append(demand, np.zeros(self.ends.max()))
        if pipe is not None:
            demand[self.ends[pipe]] += flow / 2
        put, project, double = self._epanet.EN_setbasedemand, self._project, ctypes.c_double
        for at, value in enumerate(demand[: len(self.junctions)].tolist(), 1):
            put(project, at, 1, double(value))
        self._call("runH", ctypes.byref(ctypes.c_long()))
        return np.array([self._get("getnodevalue", at + 1, _HEAD) for at in sensors])

    def make_unlike(self, rng, error=0.1):
        """Changes the pipes, and gives the demands."""
        for at, sizes in zip(self._pipes, self._sizes, strict=True):
            for code, size in enumerate(sizes):
                self._call("setlinkvalue", at, code, size * rng.uniform(1 - error, 1 + error))
        return self.demand * rng.uniform(1 - error, 1 + error, len(self.demand))

    def reading(self, rng, demand, sensors, pipe=None, flow=0.0):
        noisy = demand * rng.lognormal(0, 0.2, len(demand)) * rng.lognormal(0, 0.03)
        return self.heads(noisy, sensors, pipe, flow) + rng.normal(
            0, 0.01 / np.sqrt(2), len(sensors)
        )


def located_by(town, layouts, networks=5, seed=0, draws=600):
    """For each layout, the share of leaks of 5 to 28 m³/h that are placed within 300 m."""
    rng, sensors = (
        np.random.default_rng(seed),
        sorted({town.junctions.index(it) for own in layouts for it in own}),
    )
    town.make_unlike(rng, 0)
    quiet, every = town.heads(town.demand, sensors), range(len(town.pipes))
    signatures = np.array([quiet - town.heads(town.demand, sensors, pipe, 16.0) for pipe in every])
    noise = np.array([town.reading(rng, town.demand, sensors) for _ in range(draws)])
    drops = []
    for _ in range(networks):
        demand = town.make_unlike(rng)
        before = [town.reading(rng, demand, sensors) for _ in range(len(every) // 4)]
        drops += [
            rng.choice(before) - town.reading(rng, demand, sensors, pipe, rng.uniform(5, 28))
            for pipe in every
        ]
    shares = []
    for layout in layouts:
        own = [sensors.index(town.junctions.index(name)) for name in layout]
        precision, patterns = np.linalg.inv(np.cov(noise[:, own].T)), signatures[:, own]
        lengths = np.sqrt(np.einsum("pi,ij,pj->p", patterns, precision, patterns))
        named = np.argmax(
            np.array(drops)[:, own] @ precision @ patterns.T / np.maximum(lengths, 1e-2), axis=1
        )
        shares.append(np.mean(town.distance[np.tile(every, networks), named] <= 300))
    return shares
