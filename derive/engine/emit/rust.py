"""Rust, from 1.63 on and in any edition. A file is a crate, a module or a part of one."""

import re
from collections.abc import Sequence
from typing import ClassVar

from derive.engine.emit.infix import WIDTH, Dialect, Fragment, InfixPrinter, broken, indented
from derive.engine.emit.names import file_stem
from derive.engine.emit.record import Codes, Loaded, Runner, Target
from derive.engine.emit.scalar_writer import ScalarWriter, with_body
from derive.engine.emit.shared_libraries import build_library, function_in
from derive.engine.emit.writer import PublicFunction, library_of
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import variables
from derive.engine.floats.passes.layout import Cases, CodeLoop
from derive.engine.floats.tree import Const, Guard
from derive.engine.formula import Model

__all__ = ["RUSTC", "TARGET"]

RUSTC = ("rustc", "--edition=2021", "-D", "warnings", "-O")

# The keywords, and the names that a pattern would take for the prelude's.
_RESERVED = """
    abstract as async await become box break const continue crate do dyn else enum extern false
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self
    Self static struct super trait true try type typeof unsafe unsized use virtual where while yield
    Err None Ok Some
"""
_SPECIAL_MODULES = ("alloc", "build", "core", "f64", "lib", "main", "std")
_NAME = re.compile(r"\b[^\W\d]")
# What Clippy would say of each pattern. Its rewrites would change a rounding, or the way of a NaN.
_CLIPPY = {
    "approx_constant": r"\b(?:0\.(?:301|318|392|434|523|636|693|707|785)|1\.(?:047|128|414|442|57)"
    r"|2\.(?:302|718)|3\.(?:14|32)|6\.28)",
    "manual_range_contains": r"\b(\w+) < -?\d\S* \|\| \1 > -?\d",
    "neg_cmp_op_on_partial_ord": r"!\([^&{]* [<>]=? [^&{]*\) \{",
    "too_many_arguments": r"(?:\w+: f64,\s+){7}",
}

_SOURCES = {
    "product_error": """
// What rounding takes from a * b, exactly.
fn $product_error(a: f64, b: f64) -> f64 {
    if (a * b).is_finite() { a.mul_add(b, -(a * b)) } else { 0.0 }
}
""",
    "min": """
// Unlike f64::min, this keeps a NaN.
fn $min(a: f64, b: f64) -> f64 {
    if a < b || a.is_nan() { a } else { b }
}
""",
    "max": """
// Unlike f64::max, this keeps a NaN.
fn $max(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}
""",
    "horner": """
// A polynomial, from its coefficients with the highest power first.
fn $horner(coefficients: &[f64], z: f64) -> f64 {
    coefficients.iter().fold(0.0, |total, coefficient| total * z + coefficient)
}
""",
    "expdd_sorted": """
// The divided difference of exp on ascending nodes. h has room for as many values.
fn $expdd_sorted(z: &[f64], h: &mut [f64]) -> f64 {
    let n = z.len() - 1;
    let spread = z[n] - z[0];
    if spread > 2.0 * n as f64 {
        let upper = $expdd_sorted(&z[1..], h);
        return (upper - $expdd_sorted(&z[..n], h)) / spread;
    }
    // Close nodes: the Taylor series about the least, whose terms are all positive.
    h.fill(1.0);
    h[0] = 0.0;
    let mut weight = (1..=n).fold(1.0, |weight, j| weight / j as f64);
    let (mut term, mut sum, mut k) = (weight, weight, n as f64);
    while term > 1e-17 * sum {
        for j in 1..=n {
            h[j] = h[j - 1] + (z[j] - z[0]) * h[j];
        }
        k += 1.0;
        weight /= k;
        term = weight * h[n];
        sum += term;
    }
    z[0].exp() * sum
}
""",
    "expdd": """
// The divided difference of exp on these nodes.
fn $expdd<const N: usize>(mut z: [f64; N]) -> f64 {
    z.sort_unstable_by(f64::total_cmp);
    let top = z[N - 1];
    top.exp() * $expdd_sorted(&z.map(|node| node - top), &mut [0.0; N])
}
""",
}


def _as_method(call: str, arguments: Sequence[str]) -> str:
    """`f64::exp(x)` as `x.exp()`. Numbers alone have no type, and so no methods."""
    found = re.match(r"f64::(\w+)\(", call)
    if not found or not _NAME.search(first := arguments[0]):
        return call
    outline, count = first, 1
    while count:
        outline, count = re.subn(r"\([^()]*\)", "", outline)
    receiver = first if re.fullmatch(r"[\w.:]+", outline) else f"({first})"
    return f"{receiver}.{found[1]}({call[found.end() + len(first) :].removeprefix(', ')}"


def _allowed(lines: list[str], *lints: str) -> list[str]:
    """Under the attribute that it needs. An inner one would not survive being pasted."""
    code = "\n".join(each for each in lines if not each.lstrip().startswith("//"))
    declared = re.findall(r"(?:fn|let(?: mut)?|for) (\w+)|(\w+): f64", code)
    if any(re.search(r"[A-Z]|__", "".join(name).strip("_")) for name in declared):
        lints += ("non_snake_case",)
    lints += tuple(f"clippy::{x}" for x, pattern in _CLIPPY.items() if re.search(pattern, code))
    attribute = broken(f"#[allow({', '.join(lints)})]", WIDTH - 8) if lints else []
    return [*attribute[:1], *indented(attribute[1:], 8), *lines]


def _definition(start: str, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
    typed = ", ".join(f"{each}: f64" for each in parameters)
    return with_body(f"{start} {name}({typed}) -> f64 {{", body)


def _documentation(lines: Sequence[str]) -> list[str]:
    """All but a title is fenced as text, or `cargo test` would run the indented lines."""
    start = lines.index("Formula:") if "Formula:" in lines else 0
    title = " ".join(lines[:start]).strip()
    title = re.sub(r"[\\`*_\[\]<>#~&|]|^[-+=]|(?<=\d)[.)](?= )", r"\\\g<0>", title)
    longest = max(map(len, re.findall(r"`+", "\n".join(lines))), default=0)
    fence = "`" * max(3, longest + 1)
    text = [*([title, ""] if title else []), f"{fence}text", *lines[start:], fence]
    return [f"/// {line}".rstrip() for line in text]


class RustWriter(ScalarWriter):
    dialect = Dialect(
        "f64::INFINITY",
        "{}.is_finite()",
        pi="std::f64::consts::PI",
        log_two="std::f64::consts::LN_2",
        largest="f64::MAX",
    )
    nan = "f64::NAN"
    private_prefix = "lossq_"
    wholeness_is_finite = True
    assignment = "let {} = {};"
    test = "if {} {{"
    last = "{}"
    table = "&[{}]"
    closure = "|{t}, {rest}| {}"
    function_parameter = ("integrand: f64", "integrand: impl Fn(f64, f64) -> f64")
    variable = "let mut {}: f64 = {};"
    leaving = ("if !({}) {{", "    break;", "}}")
    further_test = "}} else if {} {{"
    conditional = "if {test} {{ {then} }} else {{ {otherwise} }}"
    library: ClassVar = {
        **library_of("rust", "f64::"),
        ops.POW: "f64::powf({}, {})",
        ops.Scaling.NEAREST: "f64::round({})",
        ops.Compound.NAN: "f64::NAN",
        ops.Compound.IS_INTEGER: "f64::fract({}) == 0.0",
    }
    sources = _SOURCES
    keywords = frozenset(_RESERVED.split())
    special_functions = frozenset({"main"})

    def carried(self, word: str, lines: list[str]) -> list[str]:
        return [lines[0], *_allowed(lines[1:])] if word in self.sources else lines

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        if operation is ops.EXPDD:
            arguments = [f"[{', '.join(arguments)}]"]
        called = super().call(operation, arguments)
        return _as_method(called, arguments) if isinstance(called, str) else called

    def assigned(self, name: str, value: str) -> str:
        """A variable must have a known type before a method is called on it."""
        is_typed = _NAME.search(value) and not value.startswith("if ")
        return super().assigned(name if is_typed else f"{name}: f64", value)

    def guard(self, guard: Guard, write: InfixPrinter) -> str:
        """A range with constant ends, where Rust has one."""
        is_whole_line = guard.integer and not guard.upper  # for which one comparison is enough
        is_constant = all(not variables(each) for each in (guard.lower, guard.upper) if each)
        if not (guard.lower and guard.lower_closed and is_constant) or is_whole_line:
            return super().guard(guard, write)
        end = write(guard.upper) if guard.upper else self.dialect.infinity
        ends = f"{write(guard.lower)}..{'=' if guard.upper and guard.upper_closed else ''}{end}"
        contains = f"({ends}).contains(&{write.names[guard.name]})"
        return write.all_of([contains, *self.wholeness(guard, write)])

    def unused(self, name: str) -> str:
        return "_"

    def loop_head(self, index: str, loop: CodeLoop, write: InfixPrinter) -> str:
        steps = loop.steps
        last = f"{int(steps.value)}_u32" if isinstance(steps, Const) else f"{write(steps)} as u32"
        if index not in loop.inputs:
            return f"for _ in 0..{last} {{"
        return f"for {write.names[index]} in (1..={last}).map(f64::from) {{"

    def chosen(self, name: str, cases: Cases, write: InfixPrinter) -> list[str]:
        first, *rest, last = self.chain(cases, write, "{}")
        return [f"let {name}: f64 = {first}", *rest, f"{last};"]

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return _allowed(_definition("fn", name, parameters, body))

    def public(self, function: PublicFunction) -> list[str]:
        """A program need not call every function that it was given."""
        definition = _definition("pub fn", function.name, function.parameters, function.body)
        return [*_documentation(function.comment), *_allowed(definition, "dead_code")]


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    """The stem is a crate's or a module's name, so it must be in snake case."""

    def reserved(name: str) -> bool:
        return RustWriter.reserved(name.lower()) or name.lower() in _SPECIAL_MODULES

    stem = re.sub(r"_+(?=_[^_])", "", file_stem(models, reserved).lower())
    return {f"{stem}.rs": RustWriter.for_models(models, codes, stem).module(models)}


def _load(code: str, arities: dict[str, int]) -> dict[str, Loaded]:
    """Each function gets a wrapper with C's calling convention."""
    lines = [code, "pub mod entries {"]
    for index, (name, count) in enumerate(arities.items()):
        typed = ", ".join(f"x{k}: f64" for k in range(count))
        call = f"super::{name}({typed.replace(': f64', '')})"
        lines.append(f'#[no_mangle] pub extern "C" fn entry{index}({typed}) -> f64 {{ {call} }}')
    source = "\n".join([*lines, "}"])
    library = build_library(source, "snippet.rs", [*RUSTC, "--crate-type=cdylib"], [])
    return {
        name: function_in(library, f"entry{index}", count)
        for index, (name, count) in enumerate(arities.items())
    }


TARGET = Target(
    "rust",
    "Rust",
    RustWriter.snippet_of,
    _files,
    Runner("rustc", RustWriter.reserved_for_function, _load),
)
