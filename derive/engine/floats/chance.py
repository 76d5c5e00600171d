"""Random numbers that no release of NumPy will change, since they decide what is emitted."""

import numpy as np
from numpy.typing import NDArray

__all__ = ["Chance"]


class Chance:
    """NumPy promises the raw stream of a bit generator, and not that of its distributions."""

    def __init__(self, seed: int) -> None:
        self._bits = np.random.PCG64(abs(seed))

    def shares(self, size: int) -> NDArray[np.float64]:
        """From 0 up to 1."""
        return np.asarray((self._bits.random_raw(size) >> np.uint64(11)) * 2.0**-53)

    def below(self, limit: int | NDArray[np.int64], size: int) -> NDArray[np.int64]:
        return (self.shares(size) * limit).astype(np.int64)
