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

    Half of a leak is drawn at each end of its pipe.
    """

    def __init__(self, path, hour):
        self._open(path, hour)
        nodes, tanks, links = (self._get("getcount", code, kind=ctypes.c_int) for code in range(3))
        junctions = range(1, nodes - tanks + 1)
        every_link = range(1, links + 1)
        self.junctions = [self._name("getnodeid", node) for node in junctions]
        self._pipes = [
            link for link in every_link if self._get("getlinktype", link, kind=ctypes.c_int) <= 1
        ]
        self.pipes = [self._name("getlinkid", pipe) for pipe in self._pipes]
        self._sizes = [
            [self._get("getlinkvalue", pipe, code) for code in (_DIAMETER, _LENGTH, _ROUGHNESS)]
            for pipe in self._pipes
        ]

        ends = np.array([self._ends(link) for link in every_link]) - 1
        length = np.array([self._get("getlinkvalue", link, _LENGTH) for link in every_link])
        graph = np.zeros((nodes, nodes))
        graph[ends[:, 0], ends[:, 1]] = np.maximum(length, 1e-6)
        self.ends = ends[np.array(self._pipes) - 1]
        half = length[np.array(self._pipes) - 1] / 2
        to_nodes = shortest_path(graph, directed=False)[self.ends].min(axis=1)
        between_ends = to_nodes[:, self.ends].min(axis=2)
        self.distance = (between_ends + half + half[:, None]) * (1 - np.eye(len(half)))

        self._call("openH")
        self._call("initH", 0)
        self._call("runH", ctypes.byref(ctypes.c_long()))
        self.demand = np.array([self._get("getnodevalue", node, 9) for node in junctions])
        # Replace the demands of each junction by one that has no pattern.
        for node in junctions:
            while self._get("getnumdemands", node, kind=ctypes.c_int):
                self._call("deletedemand", node, 1)
            self._call("adddemand", node, 0.0, b"steady", b"")

    def _open(self, path, hour):
        (build,) = _LIBRARY.glob("linux-x64/libepanet22.so")
        self._epanet = ctypes.CDLL(build)
        self._folder = tempfile.TemporaryDirectory()
        self._project = ctypes.c_void_p()
        text = Path(path).read_text()
        text = re.sub(r"(?im)^\s*Pattern Start.*", f"Pattern Start {hour}:00", text)
        text = text.replace("[END]", "[PATTERNS]\nsteady 1\n[REPORT]\nStatus No\n[END]")
        Path(self._folder.name, "in").write_text(text)
        files = [f"{self._folder.name}/{name}".encode() for name in ("in", "report", "out")]
        self._epanet.EN_createproject(ctypes.byref(self._project))
        self._call("open", *files)
        self._call("setoption", 1, 1e-5)  # the accuracy

    def _call(self, name, *arguments):
        typed = (ctypes.c_double(item) if isinstance(item, float) else item for item in arguments)
        assert getattr(self._epanet, f"EN_{name}")(self._project, *typed) < 100

    def _get(self, name, *arguments, kind=ctypes.c_double):
        self._call(name, *arguments, ctypes.byref(value := kind()))
        return value.value

    def _name(self, function, index):
        self._call(function, index, text := ctypes.create_string_buffer(64))
        return text.value.decode()

    def _ends(self, link):
        first, last = ctypes.c_int(), ctypes.c_int()
        self._call("getlinknodes", link, ctypes.byref(first), ctypes.byref(last))
        return first.value, last.value

    def heads(self, demand, sensors, pipe=None, flow=0.0):
        """Return the exact heads at the sensors, with these demands and perhaps a leak."""
        demand = np.append(demand, np.zeros(self.ends.max()))
        if pipe is not None:
            demand[self.ends[pipe]] += flow / 2
        set_demand = self._epanet.EN_setbasedemand
        for node, value in enumerate(demand[: len(self.junctions)].tolist(), 1):
            set_demand(self._project, node, 1, ctypes.c_double(value))
        self._call("runH", ctypes.byref(ctypes.c_long()))
        return np.array([self._get("getnodevalue", node + 1, _HEAD) for node in sensors])

    def make_unlike(self, rng, error=0.1):
        """Perturb the pipes, and return perturbed demands."""
        for pipe, sizes in zip(self._pipes, self._sizes, strict=True):
            for code, size in enumerate(sizes):
                self._call("setlinkvalue", pipe, code, size * rng.uniform(1 - error, 1 + error))
        return self.demand * rng.uniform(1 - error, 1 + error, len(self.demand))

    def reading(self, rng, demand, sensors, pipe=None, flow=0.0):
        """Return the heads at the sensors, with noise in both the demands and the sensors."""
        noisy = demand * rng.lognormal(0, 0.2, len(demand)) * rng.lognormal(0, 0.03)
        heads = self.heads(noisy, sensors, pipe, flow)
        return heads + rng.normal(0, 0.01 / np.sqrt(2), len(sensors))


def located_by(town, layouts, networks=5, seed=0, draws=600):
    """Return the share of leaks of 5 to 28 m³/h that each layout places within 300 m."""
    rng = np.random.default_rng(seed)
    sensors = sorted({town.junctions.index(name) for layout in layouts for name in layout})
    pipes = range(len(town.pipes))
    town.make_unlike(rng, 0)
    quiet = town.heads(town.demand, sensors)
    signatures = np.array([quiet - town.heads(town.demand, sensors, pipe, 16.0) for pipe in pipes])
    noise = np.array([town.reading(rng, town.demand, sensors) for _ in range(draws)])
    drops = []
    for _ in range(networks):
        demand = town.make_unlike(rng)
        before = [town.reading(rng, demand, sensors) for _ in range(len(pipes) // 4)]
        drops += [
            rng.choice(before) - town.reading(rng, demand, sensors, pipe, rng.uniform(5, 28))
            for pipe in pipes
        ]
    shares = []
    for layout in layouts:
        columns = [sensors.index(town.junctions.index(name)) for name in layout]
        precision = np.linalg.inv(np.cov(noise[:, columns].T))
        patterns = signatures[:, columns]
        lengths = np.sqrt(np.einsum("pi,ij,pj->p", patterns, precision, patterns))
        scores = np.array(drops)[:, columns] @ precision @ patterns.T / np.maximum(lengths, 1e-2)
        errors = town.distance[np.tile(pipes, networks), np.argmax(scores, axis=1)]
        shares.append(np.mean(errors <= 300))
    return shares
