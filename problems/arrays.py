"""Names for the array types in use."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Reals = NDArray[np.floating]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]  # row i of a ragged array is [offsets[i], offsets[i + 1])
Singles = NDArray[np.float32]
Mask = NDArray[np.bool_]


def offsets_of(sizes: ArrayLike) -> Offsets:
    """The offsets of a ragged array whose rows have these sizes."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
