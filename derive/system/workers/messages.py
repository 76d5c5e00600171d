"""How tasks and results travel: by cloudpickle, so that closures and lambdas do too."""

import copyreg
import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import cloudpickle

__all__ = ["copying_module", "pack", "travels_by_name"]

# By `id`. Each object is kept, so that no other can take its place in memory.
_NAMED: dict[int, tuple[object, Callable[..., object], tuple[object, ...]]] = {}
# What a SymPy node remembers of itself. A hash holds in one process only.
_MEMOS = ("_mhash", "_assumptions")


def travels_by_name(thing: object, find: Callable[..., object], *name: object) -> None:
    """Do not copy this object: another process gets its own from `find(*name)`."""
    _NAMED[id(thing)] = thing, find, name


@contextmanager
def copying_module(function: Callable[..., object]) -> Iterator[None]:
    """Send the code of this function's module, for a process that cannot import it."""
    while isinstance(function, partial):
        function = function.func
    module = sys.modules[function.__module__]
    cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        cloudpickle.unregister_pickle_by_value(module)


def pack(message: object) -> bytes:
    """The bytes for `pickle.loads`."""
    stream = io.BytesIO()
    _Pickler(stream).dump(message)
    return stream.getvalue()


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if id(thing) in _NAMED:
            _, find, name = _NAMED[id(thing)]
            return find, name
        if _is_sympy_operation(thing):
            return _node, (type(thing), _fields(thing))
        if type(thing) in copyreg.dispatch_table:  # such as SymPy's undefined functions
            return NotImplemented
        return super().reducer_override(thing)


def _is_sympy_operation(thing: Any) -> bool:
    basic = getattr(sys.modules.get("sympy"), "Basic", None)
    return basic is not None and isinstance(thing, basic) and bool(getattr(thing, "_args", ()))


@cache
def _slots(kind: type) -> tuple[str, ...]:
    names = (name for base in kind.__mro__ for name in vars(base).get("__slots__", ()))
    return tuple(name for name in names if name not in _MEMOS and not name.startswith("__"))


def _fields(node: Any) -> dict[str, object]:
    kind: Any = type(node)
    slots = {name: getattr(node, name) for name in _slots(kind) if hasattr(node, name)}
    return slots | getattr(node, "__dict__", {})


def _node(kind: Any, fields: dict[str, object]) -> object:
    """A node just as it was. SymPy's own pickles evaluate it again, which may change or hang."""
    from sympy import Basic

    node = Basic.__new__(kind)
    for name, value in fields.items():
        object.__setattr__(node, name, value)
    return node
