"""Public names that are imported on first use, so that start-up pays only for what it needs."""

from collections.abc import Collection, Mapping
from importlib import import_module

__all__ = ["imported"]


def imported(name: str, package: str, homes: Mapping[str, Collection[str]]) -> object:
    """For a package's `__getattr__`. `homes` lists the names that each module gives.

    No module of the package may share a public name, which importing it would overwrite.
    """
    for module, names in homes.items():
        if name in names:
            return getattr(import_module(module, package), name)
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
