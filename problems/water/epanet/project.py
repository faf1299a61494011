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

_PARSING = threading.Lock()  # EPANET's parser uses strtok, which is not thread-safe.
_EXTRA_TRIALS = 10  # This is the same as EPANET's own `Unbalanced Continue 10`.
_LOW_LEVEL_CONTROL = 0  # This is EPANET's code for a control that acts below a level.


@contextmanager
def _decimal_point() -> Iterator[None]:
    """Use a locale with a decimal point inside the block.

    EPANET parses numbers in the process's locale, and a script may have set one that uses a comma.
    """
    if locale.localeconv()["decimal_point"] == ".":
        yield
        return
    original = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, original)


class Deck(NamedTuple):
    """An input deck: the text of a model, in a form that EPANET can open on any machine."""

    name: str
    text: str  # Each line ends with a comment that gives its number in the user's file.
    newer: bool  # whether the model runs on EPANET 2.3
    demand_factors: tuple[float, ...] = ()  # multipliers of the demands, from the first junction on

    def content(self) -> str:
        """Return the text without the line numbers, which any new comment in the file changes."""
        return re.sub(r" ;\d+", "", self.text)

    def engine(self) -> tuple[int, str]:
        """Return the version and the fingerprint of the EPANET that runs the model here."""
        return library.version(self.newer), library.fingerprint(self.newer)


class RejectedError(InputError):
    """EPANET refused to open the model. `report` holds the text of its reasons."""

    report = ""


class SimpleControl(NamedTuple):
    """One line of [CONTROLS]."""

    link: int  # the link that the control operates
    node: int | None  # the node that triggers it, or None if a time does
    level: float  # the triggering pressure or tank level, in the model's units
    acts_below: bool


class Project:
    """An open EPANET project, to be used in a `with` block.

    Indices count from 0, except in `call`, `get` and `several`. Those methods pass their arguments
    straight to EPANET, which counts from 1. All values are in the model's own units; see `units`.
    """

    def __init__(self, deck: Deck, extra: str = "", vetted: bool = True) -> None:
        """Open a model.

        Args:
            deck: The model.
            extra: More .inp sections, which override those of the deck.
            vetted: False if the deck has never been opened, so that it needs all EPANET's checks.
        """
        self.name = deck.name
        self._library = library.load(deck.newer)
        self.version = library.version(deck.newer)
        self.is_newer = self.version >= library.FIRST_NEWER
        self._scratch = ScratchFolder()
        self._handle = ctypes.c_void_p()
        self._open(deck.text + extra, vetted)
        self.call("setreport", b"MESSAGES NO")
        # A negative value means `Unbalanced Stop`, but a simulation should always reach its end.
        if self.option(Option.EXTRA_TRIALS) < 0:
            self.call("setoption", Option.EXTRA_TRIALS, float(_EXTRA_TRIALS))
        self._scale_demands(deck.demand_factors)
        self.units = Units.of(self.get("getflowunits", kind=ctypes.c_int))
        functions = [getattr(self._library, f"EN_{name}") for name in Addresses._fields[1:]]
        pointers = [ctypes.cast(target, ctypes.c_void_p) for target in (self._handle, *functions)]
        self.addresses = Addresses(*(pointer.value or 0 for pointer in pointers))

    def _open(self, text: str, vetted: bool) -> None:
        """Have EPANET parse the text, or clean up and raise a `RejectedError`."""
        scratch = self._scratch
        # Without a named hydraulics file, EPANET creates one in the working directory.
        ending = b"[REPORT]\nSTATUS NO\nSUMMARY NO\n[OPTIONS]\nHYDRAULICS SAVE %s\n[END]\n"
        scratch.path("inp").write_bytes(text.encode("ascii") + ending % scratch.quoted("hyd"))
        files = [scratch.for_epanet(name) for name in ("inp", "rpt", "out")]
        with _PARSING, _decimal_point():
            self._library.EN_createproject(ctypes.byref(self._handle))
            code = self._library.EN_open(self._handle, *files)
        if code < FIRST_ERROR and self.is_newer and not vetted:
            # EPANET 2.3 checks the tanks, pumps and curves only when its solver is opened.
            code = self._library.EN_openH(self._handle)
            self._library.EN_closeH(self._handle)
        if code >= FIRST_ERROR:
            self._library.EN_close(self._handle)
            error = RejectedError(f"{self.name}: {self._message(code)}")
            if scratch.path("rpt").exists():
                error.report = scratch.path("rpt").read_text("ascii", errors="replace")
            self.close()
            raise error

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
        """Call `EN_<function>` on this project, and raise an `InputError` if it fails."""
        passed = (ctypes.c_double(item) if isinstance(item, float) else item for item in arguments)
        self.check(getattr(self._library, f"EN_{function}")(self._handle, *passed))

    def check(self, code: int) -> None:
        """Raise an `InputError` if a return code is an error. Warnings are ignored."""
        if code >= FIRST_ERROR:
            raise InputError(f"{self.name}: {self._message(code)}")

    def get(self, function: str, *arguments: Any, kind: Any = ctypes.c_double) -> Any:
        """Call a function, and return the value that it writes to its last argument."""
        value = kind()
        self.call(function, *arguments, ctypes.byref(value))
        return value.value

    def several(
        self, function: str, *arguments: Any, count: int, kind: Any = ctypes.c_double
    ) -> list[Any]:
        """Call a function, and return the values that it writes to its last `count` arguments."""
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
        """Call `runH` or `nextH`, and return the time or the step that it gives, in seconds."""
        return self.get(function, kind=ctypes.c_long)

    def nodes(self, code: Node) -> Floats:
        """Return one property of every node."""
        return self._read_all(self.addresses.getnodevalue, code, Count.NODES)

    def links(self, code: Link) -> Floats:
        """Return one property of every link."""
        return self._read_all(self.addresses.getlinkvalue, code, Count.LINKS)

    def set_node(self, node: int, code: Node, value: float) -> None:
        self.call("setnodevalue", int(node) + 1, code, float(value))

    def set_link(self, link: int, code: Link, value: float) -> None:
        self.call("setlinkvalue", int(link) + 1, code, float(value))

    def set_open(self, link: int, is_open: bool) -> None:
        """Open or close a link. A valve that is opened in this way stops regulating."""
        self.set_link(link, Link.STATUS, 1.0 if is_open else 0.0)

    def identifier(self, function: str, index: int) -> str:
        """Return the ID that `getnodeid` or `getlinkid` gives for an index."""
        text = ctypes.create_string_buffer(64)
        self.call(function, index + 1, text)
        return text.value.decode("ascii")

    def controls(self) -> list[SimpleControl]:
        """Return the model's simple controls, in order. Rules are not included."""
        kind, link, node = ctypes.c_int(), ctypes.c_int(), ctypes.c_int()
        setting, level = ctypes.c_double(), ctypes.c_double()
        outputs: tuple[Any, ...] = kind, link, setting, node, level
        controls = []
        for index in range(1, self.count(Count.CONTROLS) + 1):
            self.call("getcontrol", index, *map(ctypes.byref, outputs))
            trigger = node.value - 1 if node.value else None
            acts_below = kind.value == _LOW_LEVEL_CONTROL
            controls.append(SimpleControl(link.value - 1, trigger, level.value, acts_below))
        return controls

    def _scale_demands(self, factors: Sequence[float]) -> None:
        for node, factor in enumerate(factors, 1):
            for category in range(1, self.get("getnumdemands", node, kind=ctypes.c_int) + 1):
                base = self.get("getbasedemand", node, category)
                self.call("setbasedemand", node, category, factor * base)

    def _read_all(self, getter: int, code: int, what: Count) -> Floats:
        values = np.zeros(self.count(what))
        read_all(getter, self.addresses.project, int(code), values)
        return values

    def _message(self, code: int) -> str:
        text = ctypes.create_string_buffer(256)
        self._library.EN_geterror(code, text, 255)
        return f"EPANET stopped: {text.value.decode('ascii', errors='replace')}."
