"""Numbers for the models that have no closed form.

The names in `__all__` are the public interface; the modules behind them may change. Each is
imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from derive.solve.distributions import Distribution, distribution

__all__ = ["Distribution", "distribution"]

_HOMES = {"Distribution": "distributions", "distribution": "distributions"}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
