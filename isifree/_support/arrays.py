"""Names for the kinds of NumPy array that the package passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]  # bits, or symbols of a small alphabet
Indices = NDArray[np.integer[Any]]  # positions in an alphabet, in any type that holds them
