"""Each target's real output, as functions to call."""

import shutil
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from derive import catalogue
from derive.engine.accuracy.node_process import load_js
from derive.engine.accuracy.shared_libraries import load_c, load_rust
from derive.engine.accuracy.trials import Implementation
from derive.engine.emit.c import CWriter
from derive.engine.emit.js import JsWriter
from derive.engine.emit.names import Reserved, function_names
from derive.engine.emit.python import library
from derive.engine.emit.rust import RustWriter
from derive.engine.emit.targets import TARGETS
from derive.engine.formula import Formula
from derive.system import generated_package
from derive.system.errors import LossqError

__all__ = ["RUNNERS", "load", "missing_tool"]


class _Toolchain(NamedTuple):
    """`load` takes source text, and the name and number of parameters of each function wanted."""

    tool: str | None
    reserved: Reserved
    load: Callable[[str, dict[str, int]], dict[str, Implementation]]


def _load_python(code: str, arities: dict[str, int]) -> dict[str, Implementation]:
    namespace: dict[str, Any] = {}
    exec(compile(code, "<lossq export>", "exec"), namespace)
    return {name: namespace[name] for name in arities}


_TOOLCHAINS = {
    "python": _Toolchain(None, library.reserved_for_function, _load_python),
    "c": _Toolchain("gcc", CWriter.reserved_for_function, load_c),
    "js": _Toolchain("node", JsWriter.reserved_for_function, load_js),
    "rust": _Toolchain("rustc", RustWriter.reserved_for_function, load_rust),
}


def missing_tool(target: str) -> str | None:
    """The program that `RUNNERS[target]` needs and this machine lacks, if there is one."""
    tool = _TOOLCHAINS[target].tool if target in _TOOLCHAINS else None
    return tool if tool and not shutil.which(tool) else None


def load(target: str, formulas: Sequence[Formula]) -> dict[Formula, Implementation]:
    """Export the formulas as one snippet, and build it. The functions survive a fork."""
    if tool := missing_tool(target):
        raise LossqError(f"the {target} code cannot be run: {tool} is not on the PATH. Install it.")
    toolchain = _TOOLCHAINS[target]
    names = function_names(formulas, toolchain.reserved)
    arities = {name: len(formula.domain.names) for formula, name in names.items()}
    functions = toolchain.load(TARGETS[target].snippet(formulas, {}), arities)
    return {formula: functions[name] for formula, name in names.items()}


def _python(formula: Formula) -> dict[str, Implementation]:
    """Scalars go through `math` and arrays through NumPy, whose functions round differently."""
    if formula in catalogue.formulas():
        function = generated_package.function(formula.name)
    else:
        function = load("python", [formula])[formula]
    first = next(formula.domain.simple_points())

    def in_array(*arguments: float) -> float:
        # Beside another point, which usually takes another branch.
        columns = zip(map(float, first.values()), arguments, strict=True)
        return float(np.ravel(function(*map(np.array, columns)))[-1])

    return {"python, scalar": function, "python, array": in_array}


def _exported(target: str, formula: Formula) -> dict[str, Implementation]:
    return {target: load(target, [formula])[formula]}


#: For each target, a formula's functions by label. All but Python's compile when called.
RUNNERS: dict[str, Callable[[Formula], dict[str, Implementation]]] = {
    target: _python if target == "python" else partial(_exported, target) for target in _TOOLCHAINS
}
