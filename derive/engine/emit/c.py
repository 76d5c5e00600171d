"""C99 that is also C++."""

import re
import zlib
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from importlib.resources import files

from derive.engine.emit.descriptions import NOTICE, wrap
from derive.engine.emit.infix import WIDTH, Dialect, Fragment, InfixPrinter
from derive.engine.emit.names import distinct, file_stem
from derive.engine.emit.record import Codes, Loaded, Runner, Target
from derive.engine.emit.scalar_writer import ScalarWriter, block_comment, is_table, with_body
from derive.engine.emit.shared_libraries import build_library, function_in
from derive.engine.emit.writer import PublicFunction, library_of, paragraphs
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.layout import CodeStep
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.merged_branches import with_merged_sides
from derive.engine.floats.tree import Node, Op, applies, walk
from derive.engine.formula import Model
from derive.engine.functions import Function

__all__ = ["GCC", "TARGET", "CWriter"]

GCC = ("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2")

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t
    char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr
    constinit continue contract_assert decltype default delete do double dynamic_cast else enum
    explicit export extern false float for friend goto if inline int long mutable namespace new
    noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast
    struct switch template this thread_local throw true try typedef typeid typename typeof
    typeof_unqual union unsigned using virtual void volatile wchar_t while xor xor_eq
"""
# A header of the user's with one of these names would hide the system's.
_HEADERS = """
    alloca assert complex ctype endian errno features fenv float inttypes iso646 limits locale math
    memory pthread sched setjmp signal stdalign stdarg stdatomic stdbool stddef stdint stdio stdlib
    string strings tgmath threads time uchar unistd wchar wctype
"""
# Our own names, the formats of <inttypes.h>, and the variants for each size of float.
_FAMILIES = re.compile(
    r"(?:lossq|LOSSQ)_\w*[^_]|(?:PRI|SCN)[bBdiouxX](?:FAST|LEAST)?(?:\d+|MAX|PTR)"
    r"|\w{2,}(?:[fF](?:16|32|64|128)[xX]?|d(?:32|64|128))(?:_[lr])?"
)

_NO_FUSING = """\
/* Fusing a * b + c would round differently from the code that was measured. */
#if defined(__clang__)
#pragma STDC FP_CONTRACT OFF
#elif defined(__GNUC__)
#pragma GCC push_options
#pragma GCC optimize("fp-contract=off")
#endif"""
_CLOSING = """\
#if defined(__clang__)
#pragma STDC FP_CONTRACT DEFAULT
#elif defined(__GNUC__)
#pragma GCC pop_options
#endif"""
_LINKAGE = """\
/* To include this in several files of one program, define LOSSQ_API as `static inline`. */
#ifndef LOSSQ_API
#ifdef __cplusplus
#define LOSSQ_API extern "C"
#else
#define LOSSQ_API
#endif
#endif"""

_SOURCES = {
    "is_integer": """
/* For finite x. On plain x86-64 this is quicker than floor. */
static inline int $is_integer(double x) {
    const double size = fabs(x), shifted = size + 4503599627370496.0; /* 2^52 */
    return shifted - 4503599627370496.0 == size || size >= 4503599627370496.0;
}
""",
    "product_error": """
/* What rounding takes from a * b, exactly. */
static inline double $product_error(double a, double b) {
    return isfinite(a * b) ? fma(a, b, -(a * b)) : 0.0;
}
""",
    "shifted": """
/* x * 2^bits, for bits that an int may not hold. */
static inline double $shifted(double x, double bits) {
    return ldexp(x, (int)fmax(-4096.0, fmin(bits, 4096.0)));
}
""",
    "horner": """
/* A polynomial, from its coefficients with the highest power first. */
static inline double $horner(const double *coefficients, int count, double z) {
    double total = coefficients[0];
    for (int k = 1; k < count; k++) {
        total = total * z + coefficients[k];
    }
    return total;
}
""",
    "pick": """
/* x < 0 ? a : b, which a compiler would turn into a branch. */
static inline double $pick(double x, double a, double b) {
    const double both[2] = {b, a};
    return both[x < 0.0];
}
""",
    "min": """
/* Unlike fmin, this keeps a NaN. */
static inline double $min(double a, double b) {
    return a < b || a != a ? a : b;
}
""",
    "max": """
/* Unlike fmax, this keeps a NaN. */
static inline double $max(double a, double b) {
    return a > b || a != a ? a : b;
}
""",
    "expdd_sorted": """
/* exp[z[0], ..., z[n]] for ascending nodes. h has room for n + 1 values. */
static inline double $expdd_sorted(const double *z, int n, double *h) {
    const double spread = z[n] - z[0];
    if (spread > 2.0 * n) {
        return ($expdd_sorted(z + 1, n - 1, h) - $expdd_sorted(z, n - 1, h)) / spread;
    }
    /* Close nodes: the Taylor series about the least, whose terms are all positive. */
    double weight = 1.0;
    for (int j = 1; j <= n; j++) {
        h[j] = 1.0;
        weight /= j;
    }
    double term = weight, sum = weight;
    h[0] = 0.0;
    for (int k = n + 1; term > 1e-17 * sum; k++) {
        for (int j = 1; j <= n; j++) {
            h[j] = h[j - 1] + (z[j] - z[0]) * h[j];
        }
        weight /= k;
        term = weight * h[n];
        sum += term;
    }
    return exp(z[0]) * sum;
}
""",
    "expdd": """
/* The divided difference exp[z[0], ..., z[n]]. It overwrites z. */
static inline double $expdd(double *z, int n, double *h) {
    for (int i = 1; i <= n; i++) {
        const double node = z[i];
        int j = i;
        for (; j > 0 && z[j - 1] > node; j--) {
            z[j] = z[j - 1];
        }
        z[j] = node;
    }
    const double top = z[n];
    for (int i = 0; i <= n; i++) {
        z[i] -= top;
    }
    return exp(top) * $expdd_sorted(z, n, h);
}
""",
}


# The macros, then the declarations, of the ISO C headers, of what GNU adds to math.h, stdio.h,
# stdlib.h and string.h, and of GCC's built-in functions.
_MACROS, _DECLARED = (
    files("derive.engine.emit").joinpath("c_names.txt").read_text("ascii").split("\n\n")
)


_LIBRARY = {
    **library_of("c"),
    ops.POW: "pow({}, {})",
    ops.Scaling.NEAREST: "round({})",
    ops.Compound.NAN: "NAN",
}
_CALLED = [template.partition("(")[0] for template in _LIBRARY.values()] + ["floor", "fma"]


def _definition(start: str, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
    typed = ", ".join(f"double {each}" for each in parameters) or "void"
    return with_body(f"{start} double {name}({typed}) {{", body)


def _notice(function: PublicFunction) -> str:
    has_title = "Formula:" in function.comment  # or else it opens with its name
    return f"{function.name}: generated by lossq." if has_title else "Generated by lossq."


def _once(macro: str, lines: Sequence[str]) -> list[str]:
    return [f"#ifndef {macro}", f"#define {macro}", *lines, "#endif"]


_SEEN_WHOLE = (ops.BasicOperation, ops.Choice, Function)


def _may_fuse(tree: Node) -> bool:
    """Does a product feed a sum? Through a call it may, once the compiler has inlined that."""
    operations = [each for each in walk(tree) if isinstance(each, Op)]
    if any(not isinstance(each.operation, _SEEN_WHOLE) for each in operations):
        return True
    products: set[Node] = set()
    for node in operations:
        is_fed = not products.isdisjoint(node.args)
        if is_fed and applies(node, ops.ADD, ops.SUB):
            return True
        is_passed_on = applies(node, ops.NEG) or isinstance(node.operation, ops.Choice)
        if applies(node, ops.MUL) or (is_fed and is_passed_on):
            products.add(node)
    return False


class CWriter(ScalarWriter):
    dialect = Dialect("INFINITY", "isfinite({})")
    nan = "NAN"
    private_prefix = "lossq_"
    assignment = "const double {} = {};"
    declaration = "double {};"
    variable = "double {} = {};"
    counting = "for (double {index} = 1.0; {index} <= {steps}; {index}++) {{"
    function_parameter = (
        "(double integrand, double length)",
        "(double (*integrand)(double, double, const double *),\n"
        "        const double *given, double length)",
    )
    library = _LIBRARY
    sources = _SOURCES
    keywords = frozenset([*_KEYWORDS.split(), *_MACROS.split(), *_CALLED])
    special_functions = frozenset(_DECLARED.split())

    @classmethod
    def reserved(cls, name: str) -> bool:
        return super().reserved(name) or bool(_FAMILIES.fullmatch(name))

    def comment(self, lines: Sequence[str]) -> list[str]:
        return block_comment(lines)

    def helper_name(self, word: str) -> str:
        return f"lossq_{word}"

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return _definition("static inline", name, parameters, body)

    def public(self, function: PublicFunction) -> list[str]:
        definition = self.private(function.name, function.parameters, function.body)
        return [*self.comment(function.comment), *definition]

    def arranged(self, definition: Definition) -> Definition:
        """One that this leaves as it is shares its layout with the other languages."""
        definition = super().arranged(definition)
        tree, hints = definition.tree, dict(definition.hints)
        if self.is_tuned:
            tree = with_merged_sides(tree, definition.facts, hints)
        operations = (each for each in walk(tree, *definition.trees) if isinstance(each, Op))
        with_arrays = frozenset(
            x for x in operations if isinstance(x.operation, ops.Integral) or is_table(x.operation)
        )
        if tree is definition.tree and not with_arrays:
            return definition
        return replace(definition, tree=tree, hints=hints, set_apart=with_arrays)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        if operation is ops.Compound.IS_INTEGER and not self.is_tuned:
            return "floor({0}) == {0}".format(*arguments)
        if operation is ops.Compound.APPLY:
            return super().call(operation, [*arguments, "given"])
        if operation is not ops.EXPDD:
            return super().call(operation, arguments)
        word, nodes = f"expdd{len(arguments)}", [f"z{k}" for k in range(len(arguments))]

        def wrapper() -> list[str]:
            """One for each number of nodes, since C++ has no array literals."""
            body = [
                f"double z[] = {{{', '.join(nodes)}}}, h[{len(nodes)}];",
                f"return {self.helper('expdd')}(z, {len(nodes) - 1}, h);",
            ]
            words = f"The divided difference of exp on {len(nodes)} nodes."
            return self.described(words, self.private(self.helper_name(word), nodes, body))

        return self.invocation(self.helper(word, wrapper), arguments)

    def steps(self, steps: Sequence[CodeStep], write: InfixPrinter) -> list[str]:
        """C has no closures, so an integrand gets its other arguments in an array. So does a long
        polynomial, since C++ has no array literals."""
        lines = []
        for step in steps:
            name, taken = write.names[step.name], write.names.values()
            match step.value:
                case Op(ops.Integral(key), (length, *others)):
                    given = "0"
                    if others:
                        (given,) = distinct([f"{name}_given"], self.reserved, taken).values()
                        listed = ", ".join(map(write, others))
                        lines.append(f"const double {given}[] = {{{listed}}};")
                    passed = [self._integrands[key][0], given, write(length)]
                    lines.append(self.assigned(name, self.invocation(self.quadrature(), passed)))
                case Op(ops.Polynomial(terms) as polynomial, (z,)) if is_table(polynomial):
                    (table,) = distinct([f"{name}_terms"], self.reserved, taken).values()
                    rows = wrap(self.coefficients(polynomial), "    ", "", WIDTH - 12)
                    lines += [f"static const double {table}[] = {{", *rows, "};"]
                    passed = [table, str(len(terms)), write(z)]
                    lines.append(
                        self.assigned(name, self.invocation(self.helper("horner"), passed))
                    )
                case _:
                    lines += super().steps([step], write)
        return lines

    @cached_property
    def _integrands(self) -> dict[str, tuple[str, tuple[str, ...]]]:
        """By key: the function that the quadrature calls, and the distances that it reads."""
        trees = (t for x in (*self.definitions.values(), *self.routines.values()) for t in x.trees)
        used = dict.fromkeys(node.operation for node in walk(*trees) if isinstance(node, Op))
        found = {}
        for each in used:
            if isinstance(each, ops.Integral):
                name = self.identifiers[each.routine]
                is_called_too = ops.RoutineCall(each.routine) in used
                name = self.fresh(f"{name}_at") if is_called_too else name
                found[each.routine] = name, each.distances
        return found

    def shared_routine(self, key: str) -> list[str]:
        if key not in self._integrands:
            return super().shared_routine(key)
        (name, distances), routine = self._integrands[key], self.routines[key]
        layout, write = self.prepared(routine, self.identifiers)
        parameters = [write.names[each] for each in routine.parameters]
        if name == self.identifiers[key]:
            plain, body = [], self.body(routine, layout, write)
        else:
            plain = [*super().shared_routine(key), ""]
            body = [f"return {self.invocation(self.identifiers[key], parameters)};"]
        names = distinct(["t", "rest", "given"], self.reserved, write.names.values())
        names |= dict(zip(distances, parameters, strict=False))
        t, rest, given = names.values()
        others = parameters[len(distances) :]
        start = [f"(void){each};" for each in (t, rest) if each not in parameters]
        start += [self.assignment.format(x, f"{given}[{k}]") for k, x in enumerate(others)]
        if not others:
            start.append(f"(void){given};")
        head = f"static inline double {name}(double {t}, double {rest}, const double *{given}) {{"
        return [*(plain or self.remark(routine.words)), *with_body(head, [*start, *body])]

    def carried(self, word: str, lines: list[str]) -> list[str]:
        """Snippets share a helper, which the first of them defines."""
        return _once(f"LOSSQ_HAS_{word.upper()}", lines)

    def _with_settings(self, *parts: Sequence[str]) -> str:
        trees = (t for each in self.definitions.values() for t in self.arranged(each).trees)
        if self.helpers.keys() - {"min", "max"} or any(map(_may_fuse, trees)):
            parts = ([_NO_FUSING], *parts, [_CLOSING])
        return paragraphs(["#include <math.h>"], *parts)

    def snippet(self) -> str:
        """The comments come first, since C wants the helpers above the functions."""
        functions = self.functions()
        bodies = [_definition("LOSSQ_API", f.name, f.parameters, f.body) for f in functions]
        code = self._with_settings([_LINKAGE], *self.privates(), *bodies)
        comments = [[_notice(each), "", *each.comment] for each in functions]
        guarded = _once(f"LOSSQ_SNIPPET_{zlib.crc32(code.encode()):08X}", ["", code])
        return paragraphs(*map(self.comment, comments), guarded)

    def module(self, models: Sequence[Model]) -> str:
        """Every function is `static inline`, so any number of files may include it."""
        sections = self.sections(models, self.public)
        code = self._with_settings(*self.privates(), *sections)
        return paragraphs(self.comment([NOTICE]), _once(f"LOSSQ_FILE_{self.stem}_H", ["", code]))


def _files(models: Sequence[Model], codes: Codes) -> dict[str, str]:
    stem = file_stem(models, lambda name: name.lower() in _HEADERS.split())
    return {f"{stem}.h": CWriter.for_models(models, codes, stem).module(models)}


def _load(code: str, arities: dict[str, int]) -> dict[str, Loaded]:
    library = build_library(code, "snippet.c", [*GCC, "-shared", "-fPIC"], ["-lm"])
    return {name: function_in(library, name, count) for name, count in arities.items()}


TARGET = Target(
    "c", "C", CWriter.snippet_of, _files, Runner("gcc", CWriter.reserved_for_function, _load)
)
