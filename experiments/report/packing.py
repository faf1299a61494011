"""Large arrays for a page: deflated, and as text. `assets/packing.js` undoes it."""

import base64
import zlib
from typing import Any, NotRequired, TypedDict

import numpy as np

_MOST_CODES = 1 << 16


class Packed(TypedDict):
    kind: str  # "steps" between whole numbers, "codes" into `distinct`, or plain "f4" or "f8"
    bytes: str  # every first byte, then every second, and so on, which deflates far better
    distinct: NotRequired["Packed"]


def packed(values: Any) -> Packed:
    """Nothing is rounded."""
    values = np.asarray(values)
    if values.dtype.kind in "iub":
        return {
            "kind": "steps",
            "bytes": _planes(np.diff(values.astype(np.int64), prepend=0).astype("<i4")),
        }
    distinct = np.unique(values)
    if len(distinct) > min(_MOST_CODES, len(values) // 4):
        return _plain(values)
    codes = np.searchsorted(distinct, values).astype("<u2")
    return {"kind": "codes", "bytes": _planes(codes), "distinct": _plain(distinct)}


def _plain(values: Any) -> Packed:
    with np.errstate(over="ignore"):
        kind = "f4" if np.array_equal(values.astype(np.float32), values) else "f8"
    return {"kind": kind, "bytes": _planes(values.astype(f"<{kind}"))}


def _planes(values: Any) -> str:
    planes = values.view(np.uint8).reshape(-1, values.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode()
