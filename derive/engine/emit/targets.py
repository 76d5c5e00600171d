"""The languages that lossq writes. Help texts, the handbook and the tests iterate this list."""

from derive.engine.emit import c, js, latex, octave, r, rust
from derive.engine.emit.python import files as python
from derive.engine.emit.record import Target
from derive.system.errors import InputError, unknown_name

__all__ = ["RUNNABLE", "TARGETS", "target"]

_ALL = (python.TARGET, c.TARGET, js.TARGET, rust.TARGET, r.TARGET, octave.TARGET, latex.TARGET)

TARGETS = {each.name: each for each in _ALL}
#: Those that are code.
RUNNABLE = {name: each for name, each in TARGETS.items() if each.runner}


def target(name: str, *, scalar: bool = False) -> Target:
    """With `scalar`, Python that needs only `math`."""
    if name not in TARGETS:
        raise unknown_name("target", name, TARGETS)
    if scalar and name != "python":
        raise InputError(f"--scalar is only for python, not {name}: leave it out.")
    return python.SCALAR_TARGET if scalar else TARGETS[name]
