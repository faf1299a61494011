"""One open EPANET project, with its scratch files in a folder of its own."""

import ctypes
import locale
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self

import numpy as np

from problems.support.compute.arrays import Floats
from problems.support.messages.errors import InputError
from problems.water.epanet import library
from problems.water.epanet.bulk import Addresses, read_all
from problems.water.epanet.codes import FIRST_ERROR, Count, Link, Node, Option, Time, Units
from problems.water.epanet.scratch import ScratchFolder

_PARSING = threading.Lock()  # EPANET's parser uses strtok
_EXTRA_TRIALS = 10  # as in EPANET's own `Unbalanced Continue 10`


@contextmanager
def _decimal_point() -> Iterator[None]:
    """EPANET reads numbers as the process's locale writes them, and a script may have set one with a decimal comma."""
    if locale.localeconv()["decimal_point"] == ".":
        yield
        return
    users = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, users)


class Deck(NamedTuple):
    """A model, ready for EPANET on any machine."""

    name: str
    text: str
    newer: bool  # whether it runs on EPANET 2.3
    demand_factors: tuple[float, ...] = ()  # of the first junctions' demands

    def content(self) -> str:
        """The text without its line numbers, which a comment or a blank line in the user's file would change."""
        return re.sub(r" ;\d+", "", self.text)

    def engine(self) -> tuple[int, str]:
        """The version and the build of the EPANET that runs it here."""
        return library.version(self.newer), library.fingerprint(self.newer)


class RejectedError(InputError):
    """EPANET refused the model; `report` holds its reasons."""

    report = ""


class Project:
    """Indices count from 0 here, and from 1 in `call` and `get`, which go straight to EPANET."""

    def __init__(self, deck: Deck, extra: str = "", vetted: bool = True) -> None:
        """`extra` holds more .inp sections, which override the deck's. A deck not yet `vetted` gets every check."""
        self.name = deck.name
        self._library = library.load(deck.newer)
        self.version = library.version(deck.newer)
        self.is_newer = self.version >= library.FIRST_NEWER
        self._scratch = scratch = ScratchFolder()
        self._handle = ctypes.c_void_p()
        # Without a named hydraulics file, EPANET makes one in the working directory.
        ours = (
            b"[REPORT]\nSTATUS NO\nSUMMARY NO\n[OPTIONS]\nHYDRAULICS SAVE %s\n[END]\n"
            % scratch.quoted("hyd")
        )
        scratch.path("inp").write_bytes((deck.text + extra).encode("ascii") + ours)
        with _PARSING, _decimal_point():
            self._library.EN_createproject(ctypes.byref(self._handle))
            code = self._library.EN_open(
                self._handle, *map(scratch.for_epanet, ("inp", "rpt", "out"))
            )
        if (
            code < FIRST_ERROR and self.is_newer and not vetted
        ):  # 2.3 looks at tanks, pumps and curves only now
            code = self._library.EN_openH(self._handle)
            self._library.EN_closeH(self._handle)
        if code >= FIRST_ERROR:
            self._library.EN_close(self._handle)
            error, report = (
                RejectedError(f"{self.name}: {self._message(code)}"),
                scratch.path("rpt"),
            )
            error.report = report.read_text("ascii", errors="replace") if report.exists() else ""
            self.close()
            raise error
        self.call("setreport", b"MESSAGES NO")
        if self.option(Option.EXTRA_TRIALS) < 0:
            self.call("setoption", Option.EXTRA_TRIALS, float(_EXTRA_TRIALS))
        self._scale_demands(deck.demand_factors)
        self.units = Units.of(self.get("getflowunits", kind=ctypes.c_int))
        pointers = [
            self._handle,
            *(getattr(self._library, f"EN_{name}") for name in Addresses._fields[1:]),
        ]
        self.addresses = Addresses(
            *(ctypes.cast(pointer, ctypes.c_void_p).value or 0 for pointer in pointers)
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self._library.EN_closeQ(self._handle)
        self._library.EN_closeH(self._handle)
        self.close()

    def close(self) -> None:
        self._library.EN_deleteproject(self._handle)
        self._scratch.remove()

    def call(self, function: str, *arguments: Any) -> None:
        passed = (ctypes.c_double(item) if isinstance(item, float) else item for item in arguments)
        self.check(getattr(self._library, f"EN_{function}")(self._handle, *passed))

    def check(self, code: int) -> None:
        if code >= FIRST_ERROR:
            raise InputError(f"{self.name}: {self._message(code)}")

    def get(self, function: str, *arguments: Any, kind: Any = ctypes.c_double) -> Any:
        """The value that a function returns through its last argument."""
        value = kind()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def several(
        self, function: str, *arguments: Any, count: int, kind: Any = ctypes.c_double
    ) -> list[Any]:
        """The values that a function returns through its last `count` arguments."""
        values = [kind() for _ in range(count)]
        self.call(function, *arguments, *map(ctypes.byref, values))
        return [value.value for value in values]

    def count(self, what: Count) -> int:
        return self.get("getcount", what, kind=ctypes.c_int)

    def option(self, code: Option) -> float:
        return self.get("getoption", code)

    def time(self, code: Time) -> int:
        return self.get("gettimeparam", code, kind=ctypes.c_long)

    def set_time(self, code: Time, seconds: float) -> None:
        self.call("settimeparam", code, ctypes.c_long(round(seconds)))

    def advance(self, function: str) -> int:
        """Calls runH or nextH, and returns its seconds."""
        return self.get(function, kind=ctypes.c_long)

    def nodes(self, code: Node) -> Floats:
        return self._read_all(self.addresses.getnodevalue, code, Count.NODES)

    def links(self, code: Link) -> Floats:
        return self._read_all(self.addresses.getlinkvalue, code, Count.LINKS)

    def set_node(self, node: int, code: Node, value: float) -> None:
        self.call("setnodevalue", int(node) + 1, code, float(value))

    def set_link(self, link: int, code: Link, value: float) -> None:
        self.call("setlinkvalue", int(link) + 1, code, float(value))

    def set_open(self, link: int, is_open: bool) -> None:
        """Open or close a link. A valve that is opened in this way stops regulating."""
        self.set_link(link, Link.STATUS, 1.0 if is_open else 0.0)

    def identifier(self, function: str, index: int) -> str:
        text = ctypes.create_string_buffer(64)
        self.call(function, index + 1, text)
        return text.value.decode("ascii")

    def _scale_demands(self, factors: Sequence[float]) -> None:
        for node, factor in enumerate(factors, 1):
            for category in range(1, self.get("getnumdemands", node, kind=ctypes.c_int) + 1):
                self.call(
                    "setbasedemand",
                    node,
                    category,
                    factor * self.get("getbasedemand", node, category),
                )

    def _read_all(self, getter: int, code: int, what: Count) -> Floats:
        values = np.zeros(self.count(what))
        read_all(getter, self.addresses.project, int(code), values)
        return values

    def _message(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._library.EN_geterror(code, text, 255)
        return f"EPANET stopped: {text.value.decode('ascii', errors='replace')}."
