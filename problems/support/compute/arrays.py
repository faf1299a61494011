"""Names for the types of array in use.

A kernel is compiled again for each combination of element types, so keep to the ones given here.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The elements are float64, unless the documentation of an array says otherwise.
Floats = NDArray[np.floating]
Singles = NDArray[np.float32]
# The elements are int32.
Indices = NDArray[np.signedinteger]
# The elements are int64. Row i of a ragged array runs from offsets[i] up to offsets[i + 1].
Offsets = NDArray[np.signedinteger]
Mask = NDArray[np.bool_]


def offsets_of(sizes: ArrayLike) -> Offsets:
    """Return the offsets of a ragged array whose rows have these sizes."""
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
