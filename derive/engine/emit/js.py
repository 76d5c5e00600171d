"""ES modules, with type declarations."""

import json
import re
from collections.abc import Sequence
from typing import ClassVar

from derive.engine.emit.descriptions import NOTICE
from derive.engine.emit.infix import Dialect
from derive.engine.emit.interpreters import Interpreter
from derive.engine.emit.names import file_stem
from derive.engine.emit.record import Codes, Runner, Target
from derive.engine.emit.scalar_writer import ScalarWriter, block_comment, with_body
from derive.engine.emit.writer import PublicFunction, library_of, paragraphs
from derive.engine.floats import operations as ops
from derive.engine.formula import Model

__all__ = ["TARGET", "JsWriter"]

_RESERVED = """
    arguments await break case catch class const continue debugger default delete do else enum eval
    export extends false finally for function if implements import in instanceof interface let new
    null package private protected public return static super switch this throw true try typeof
    undefined var void while with yield Infinity Math NaN Number
"""

_SOURCES = {
    "pow": """
// Math.pow, but 1 to any power is 1, and V8 does not lose hundreds of ULP beyond y = 2^31.
function $pow(x, y) {
    const t = x - 1;
    if (t === 0) {
        return 1;
    }
    if (!(Math.abs(y) > 2147483648 && Math.abs(y * t) < 1000)) {
        return Math.pow(x, y);
    }
    // y * log(x) is a product of two floats, which is exact, and a small rest.
    const yHigh = Math.fround(y), tHigh = Math.fround(t);
    const rest = yHigh * (t - tHigh) + (y - yHigh) * t + y * t * t * (t / 3 - 0.5);
    const root = Math.exp(0.5 * yHigh * tHigh);
    return root * Math.exp(rest) * root;
}
""",
    "horner": """
// A polynomial, from its coefficients with the highest power first.
function $horner(coefficients, z) {
    return coefficients.reduce((total, coefficient) => total * z + coefficient);
}
""",
    "expdd_sorted": """
// exp[z[i], ..., z[i + n]] for ascending nodes.
function $expdd_sorted(z, i, n) {
    const spread = z[i + n] - z[i];
    if (spread > 2 * n) {
        const upper = $expdd_sorted(z, i + 1, n - 1);
        return (upper - $expdd_sorted(z, i, n - 1)) / spread;
    }
    // Close nodes: the Taylor series about the least, whose terms are all positive.
    const h = [0];
    let weight = 1;
    for (let j = 1; j <= n; j++) {
        h.push(1);
        weight /= j;
    }
    let term = weight, sum = weight;
    for (let k = n + 1; term > 1e-17 * sum; k++) {
        for (let j = 1; j <= n; j++) {
            h[j] = h[j - 1] + (z[i + j] - z[i]) * h[j];
        }
        weight /= k;
        term = weight * h[n];
        sum += term;
    }
    return Math.exp(z[i]) * sum;
}
""",
    "expdd": """
// The divided difference of exp on these nodes.
function $expdd(...nodes) {
    const top = Math.max(...nodes);
    const z = nodes.map((node) => node - top).sort((a, b) => a - b);
    return Math.exp(top) * $expdd_sorted(z, 0, z.length - 1);
}
""",
}

_SERVER = """
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";
let snippet;
for await (const line of createInterface({ input: process.stdin })) {
    const [request, name, ...inputs] = line.split(" ");
    const bytes = Buffer.alloc(8);
    try {
        if (request === "load") {
            snippet = await import(pathToFileURL(line.slice(5)));
        } else {
            const doubles = inputs.map((hex) => Buffer.from(hex, "hex").readDoubleBE());
            bytes.writeDoubleBE(snippet[name](...doubles));
        }
        console.log("ok", bytes.toString("hex"));
    } catch (error) {
        console.log("error", String(error).replace(/\\s/g, " "));
    }
}
"""


def _inert(lines: Sequence[str]) -> list[str]:
    """Text that is no tag to JSDoc or TypeScript, and cannot end the script in a web page."""
    return [re.sub(r"(?=@)|(?<=<)(?=[/!])", r"\\", line) for line in lines]


class JsWriter(ScalarWriter):
    dialect = Dialect(
        "Infinity",
        "Number.isFinite({})",
        signs={"==": "===", "!=": "!=="},
        point="",
        pi="Math.PI",
        log_two="Math.LN2",
        largest="Number.MAX_VALUE",
    )
    nan = "NaN"
    wholeness_is_finite = True
    declaration = "let {};"
    assignment = "const {} = {};"
    closure = "({t}, {rest}) => {}"
    variable = "let {} = {};"
    counting = "for (let {index} = 1; {index} <= {steps}; {index}++) {{"
    library: ClassVar = {
        **library_of("js", "Math."),
        ops.Scaling.NEAREST: "Math.round({})",
        ops.Compound.NAN: "NaN",
        ops.Compound.IS_INTEGER: "Number.isInteger({})",
    }
    sources = _SOURCES
    keywords = frozenset(_RESERVED.split())
    # `import()` takes a module that exports `then` for a promise.
    special_functions = frozenset({"then"})

    def comment(self, lines: Sequence[str]) -> list[str]:
        return super().comment(_inert(lines))

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return with_body(f"function {name}({', '.join(parameters)}) {{", body)

    def public(self, function: PublicFunction) -> list[str]:
        # "2" + 1 is "21", and a form's fields are strings.
        numbers = [f"{each} = Number({each});" for each in function.parameters]
        head = f"export function {function.name}({', '.join(function.parameters)}) {{"
        types = [f"@param {{number}} {each}" for each in function.parameters]
        comment = [*_inert(function.comment), "", *types, "@returns {number}"]
        return [*block_comment(comment, "/**"), *with_body(head, [*numbers, *function.body])]


def _declaration(function: PublicFunction) -> list[str]:
    typed = ", ".join(f"{each}: number" for each in function.parameters)
    comment = block_comment(_inert(function.comment), "/**")
    return [*comment, f"export function {function.name}({typed}): number;"]


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """package.json tells node that the .js file is a module."""
    stem = file_stem(models, lambda _: False)
    writer = JsWriter.for_models(models, codes, stem)
    package = {
        "description": NOTICE,
        "name": stem.lower(),
        "private": True,
        "type": "module",
        "main": f"{stem}.js",
        "types": f"{stem}.d.ts",
    }
    declarations = writer.sections(models, _declaration)
    return {
        f"{stem}.js": writer.module(models),
        f"{stem}.d.ts": paragraphs(writer.comment([NOTICE]), *declarations, ["export {};"]),
        "package.json": json.dumps(package, indent=2) + "\n",
    }


_NODE = Interpreter(("node", "--input-type=module", "--eval", _SERVER), ".mjs", "14.18")
TARGET = Target(
    "js",
    "JavaScript",
    JsWriter.snippet_of,
    _files,
    Runner("node", JsWriter.reserved_for_function, _NODE.load),
)
