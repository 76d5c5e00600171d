"""Inner loops, which Numba compiles if it is installed.

A loop draws no random numbers and uses only IEEE arithmetic, so it gives the same bits either way.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Generic, ParamSpec, TypeVar

__all__ = ["SPEED_UP", "Loop", "is_compiled"]

SPEED_UP = "this runs much faster with Numba: pip install numba."

_P = ParamSpec("_P")
_R = TypeVar("_R")


def is_compiled() -> bool:
    try:
        import numba  # noqa: F401
    except ImportError:
        return False
    return True


class Loop(Generic[_P, _R]):
    """Numba is imported at the first call. `plain` is the loop as written, for exact numbers."""

    def __init__(self, plain: Callable[_P, _R]) -> None:
        self.plain = plain

    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> _R:
        return self._fastest(*args, **kwargs)

    @cached_property
    def _fastest(self) -> Callable[_P, _R]:
        if not is_compiled():
            return self.plain
        import numba

        compiled: Callable[_P, _R]
        try:
            compiled = numba.njit(self.plain, cache=True)
        except RuntimeError:  # no folder for the cache is writable
            compiled = numba.njit(self.plain)
        return compiled
