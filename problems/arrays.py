"""Names for the array types in use."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Reals = NDArray[np.float32] | NDArray[np.float64]
Indices = NDArray[np.int32]
Offsets = NDArray[np.int64]  # row i of a ragged array is [offsets[i], offsets[i + 1])
Mask = NDArray[np.bool_]
