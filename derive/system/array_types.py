"""Names for the array types that the solvers pass around."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["EPSILON", "Floats", "Indices"]

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]

EPSILON = 2.0**-52
