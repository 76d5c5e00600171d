"""For the functions that take the arguments of whichever model they are asked about."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from derive.system.errors import unknown_name

__all__ = ["given", "named_options"]

_P = ParamSpec("_P")
_R = TypeVar("_R")


def named_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A misspelt keyword is an `InputError` that names the likely one, as a misspelt model is."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
        for name in keywords.keys() - known.keys():
            raise unknown_name("option", name, known)
        return function(*arguments, **keywords)

    return checked


def given(**options: Any) -> dict[str, Any]:
    """Without those that were left at None."""
    return {name: value for name, value in options.items() if value is not None}
