"""What a page's calculator is told about its formula."""

import re

import sympy as sp

from derive.engine.emit.js import JsWriter
from derive.engine.emit.record import Codes
from derive.engine.floats.promise import LARGEST, LARGEST_INTEGER, SMALLEST
from derive.engine.formula import Formula

__all__ = ["script", "settings"]


def script(formula: Formula, codes: Codes) -> str:
    """The exported JavaScript as a plain script, since a page on disk may not import a module."""
    writer = JsWriter([formula], codes)
    code = re.sub(r"^export (?=function )", "", writer.snippet(), flags=re.MULTILINE)
    inputs = {symbol: sp.Symbol(f"inputs[{k}]") for k, symbol in enumerate(formula.domain.symbols)}
    ends = "".join(
        f"    [{_bound(each.lower, inputs)}, {_bound(each.upper, inputs)}],\n"
        for each in formula.domain
    )
    return (
        f'"use strict";\n\nconst evaluate = (() => {{\n{code}\n'
        f"return {writer.names[formula]};\n}})();\n\nconst bounds = (inputs) => [\n{ends}];\n"
    )


def _bound(end: sp.Expr, inputs: dict[sp.Symbol, sp.Symbol]) -> str:
    return str(sp.jscode(end.xreplace(inputs)))


def settings(formula: Formula) -> list[dict[str, object]]:
    return [
        {
            "name": each.name,
            "rule": each.rule,
            "integer": each.integer,
            "promised": [SMALLEST, LARGEST_INTEGER if each.integer else LARGEST],
            "closed": [each.lower_closed, each.upper_closed],
        }
        for each in formula.domain
    ]
