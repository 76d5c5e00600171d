"""The generated `lossq` package, reached without SymPy so that `eval` and `list` start quickly."""

import json
import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from derive.system.errors import LossqError, unknown_name

__all__ = ["entry", "function", "index"]


def _not_generated() -> LossqError:
    return LossqError("the generated code is missing or out of date: run `lossq regenerate`.")


def index() -> list[dict[str, Any]]:
    """A record for each formula: its name, title, parameters, domain, source and LaTeX."""
    package = find_spec("lossq")
    if package is None or package.origin is None:
        raise _not_generated()
    try:
        path = os.path.join(os.path.dirname(package.origin), "catalogue.json")
        with open(path, encoding="utf-8") as file:
            return list(json.load(file)["formulas"])
    except (OSError, ValueError):
        raise _not_generated() from None


def entry(name: str) -> dict[str, Any]:
    entries = {each["name"]: each for each in index()}
    if name not in entries:
        raise unknown_name("formula", name, entries, "`lossq list` shows them all.")
    return entries[name]


def function(name: str) -> Callable[..., Any]:
    module, _, attribute = name.rpartition(".")
    try:
        found: Callable[..., Any] = getattr(import_module(f"lossq.{module}"), attribute)
    except (ImportError, AttributeError):
        raise _not_generated() from None
    return found
