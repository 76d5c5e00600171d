"""The generated `lossq` package, reached without SymPy so that commands start quickly."""

import json
import os
from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from derive.system.errors import InputError, LossqError, unknown_name

__all__ = ["SHEETS", "entry", "function", "index", "sheet"]

SHEETS = "derivations.json"


def _not_generated() -> LossqError:
    return LossqError("the generated code is missing or out of date: run `lossq regenerate`.")


def _document(name: str) -> Any:
    package = find_spec("lossq")
    if package is None or package.origin is None:
        raise _not_generated()
    try:
        with open(os.path.join(os.path.dirname(package.origin), name), encoding="utf-8") as file:
            return json.load(file)
    except (OSError, ValueError):
        raise _not_generated() from None


def index() -> list[dict[str, Any]]:
    """A record for each formula: its name, title, parameters, domain, source and LaTeX."""
    return list(_document("catalogue.json")["formulas"])


def sheet(name: str) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """A formula as `lossq show` tells it, and the verdict on each claim about it."""
    recorded = _document(SHEETS)
    if name not in recorded["formulas"]:
        raise _not_generated()
    found = recorded["formulas"][name]
    return found, {claim: recorded["claims"][claim] for claim in found["claims"]}


def entry(name: str) -> dict[str, Any]:
    entries = {each["name"]: each for each in index()}
    if inside := [each for each in entries if each.startswith(f"{name}.")]:
        raise InputError(f"{name} is a model: name one of its formulas, {', '.join(inside)}.")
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
