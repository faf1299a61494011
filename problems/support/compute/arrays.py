"""Names for the kinds of array in use. Compiled code is built anew for each width, so keep to the ones given."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating]  # float64, unless a comment says otherwise
Singles = NDArray[np.float32]
Indices = NDArray[np.signedinteger]  # int32
Offsets = NDArray[
    np.signedinteger
]  # int64; row i of a ragged array is [offsets[i], offsets[i + 1])
Mask = NDArray[np.bool_]


def offsets_of(sizes: ArrayLike) -> Offsets:
    """The offsets of a ragged array whose rows have these sizes."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
