"""Plain Python functions of floats, which import only `math`.

Python raises where other languages give infinity or NaN. So an operation that may do so, for all
that is known at its place, goes through a helper.
"""

import keyword
import math
import re
import sys
from collections.abc import Sequence
from functools import cache
from textwrap import wrap
from typing import ClassVar

import mpmath

from derive.engine.emit.infix import WIDTH, Fragment, InfixPrinter, indented
from derive.engine.emit.python.text import (
    ON_SCALARS,
    as_floats,
    defined,
    literal,
    scalar_guard,
    with_docstring,
)
from derive.engine.emit.scalar_writer import Rule, ScalarWriter
from derive.engine.emit.statement_writer import gives_nan
from derive.engine.emit.writer import PublicFunction, library_of
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.layout import CodeLayout, CodeLoop
from derive.engine.floats.passes.linking import Definition
from derive.engine.floats.passes.ranges import Hazard
from derive.engine.floats.passes.statements import Style
from derive.engine.floats.tree import Const, Guard, Node, Op, Var
from derive.engine.functions import Function

__all__ = ["MathWriter"]

_LARGEST_EXPONENT = 709.782712893384  # the last double whose exponential is finite
_MOST_LISTED = 2  # parameters, each with a call of its own
_BUILT_IN = "abs all any float int map math max min range ArithmeticError OverflowError ValueError"
_IN_HELPERS = "enumerate len list sorted"

_SOURCES = {
    "safe_div": """
def $safe_div(a: float, b: float) -> float:
    return a / b if b else a * math.copysign(math.inf, b)
""",
    "safe_pow": """
def $safe_pow(x: float, y: float) -> float:
    try:
        return math.pow(x, y)
    except OverflowError:
        return -math.inf if x < 0.0 and y % 2.0 else math.inf
    except ValueError:
        return math.inf if x == 0.0 else math.nan
""",
    **{
        f"safe_{name}": f"""
def $safe_{name}(x: float) -> float:
    return math.inf if x > {_LARGEST_EXPONENT} else math.{name}(x)
"""
        for name in ("exp", "expm1")
    },
    **{
        f"safe_{name}": f"""
def $safe_{name}(x: float) -> float:
    return math.{name}(x) if x > {pole} else -math.inf if x == {pole} else math.nan
"""
        for name, pole in (("log", 0.0), ("log1p", -1.0))
    },
    "safe_sqrt": """
def $safe_sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0.0 else math.nan
""",
    "shifted": '''
def $shifted(x: float, bits: float) -> float:
    """x * 2^bits, even if that power is too large or small for a double."""
    try:
        return math.ldexp(x, int(max(-4096.0, min(bits, 4096.0))))
    except OverflowError:
        return x * math.inf
''',
    "min": '''
def $min(a: float, b: float) -> float:
    """Unlike the built-in, this keeps a NaN."""
    return a if a < b or a != a else b
''',
    "max": '''
def $max(a: float, b: float) -> float:
    """Unlike the built-in, this keeps a NaN."""
    return a if a > b or a != a else b
''',
    "horner": """
def $horner(coefficients: list[float], z: float) -> float:
    total = 0.0
    for coefficient in coefficients:  # the highest power first
        total = total * z + coefficient
    return total
""",
    "expdd": '''
def $expdd(*nodes: float) -> float:
    """The divided difference of exp on nodes that are at most 0."""
    z, n = sorted(nodes), len(nodes) - 1
    if z[n] - z[0] > 2.0 * n:
        return ($expdd(*z[1:]) - $expdd(*z[:n])) / (z[n] - z[0])
    # Close nodes: the Taylor series about the least, whose terms are all positive.
    h, k = [1.0] * n, n
    total = term = weight = 1.0 / math.factorial(n)
    while term > 1e-17 * total:
        last = 0.0
        for j, node in enumerate(z[1:]):
            last = h[j] = last + (node - z[0]) * h[j]
        k += 1
        weight /= k
        term = weight * last
        total += term
    return (math.inf if z[0] > 709.782712893384 else math.exp(z[0])) * total
''',
}


class MathWriter(ScalarWriter):
    dialect = ON_SCALARS
    style = Style(lazy=True, hazards=Hazard.INFINITE | Hazard.NOT_REAL)
    usage = "Input outside the domain raises ValueError, and NaN gives NaN."
    comment_mark = "#"
    library: ClassVar = {
        **library_of("math", "math."),
        ops.ABS: "abs({})",
        ops.Compound.NAN: "math.nan",
    }
    sources = _SOURCES
    keywords = frozenset([*keyword.kwlist, *_BUILT_IN.split()])
    special_functions = frozenset(_IN_HELPERS.split())
    assignment = update = variable = "{} = {}"
    closure = "lambda {t}, {rest}: {}"
    function_parameter = ("integrand: float", "integrand")
    leaving = ("if not ({}):", "    break")
    declaration = ""
    returning = last = "return {}"
    test, further_test, otherwise, closing = "if {}:", "elif {}:", "else:", ()
    conditional = "{then} if {test} else {otherwise}"
    is_tuned = False  # a longer helper would not be a quicker one here
    #: The parameters that cannot be NaN in the function that is being printed.
    _tested: Sequence[str] = ()

    def helper_name(self, word: str) -> str:
        return f"_{word}" if word.startswith("safe_") else super().helper_name(word)

    def call(self, operation: ops.Operation, arguments: Sequence[str]) -> str | Fragment:
        numbers = [x for x in arguments if x in self._tested or re.fullmatch(r"-?\d[\d.e-]*", x)]
        if operation in (ops.MIN, ops.MAX) and numbers:
            # The built-in keeps a NaN that comes first.
            return self.invocation(ops.word(operation), sorted(arguments, key=numbers.__contains__))
        if not isinstance(operation, ops.Checked):
            return super().call(operation, arguments)
        inner, word = operation.operation, f"safe_{ops.word(operation)}"
        if word in self.sources:
            return self.invocation(self.helper(word), arguments)
        if isinstance(inner, Function) and inner in self.library and _errors_of(inner):
            return self.invocation(self.helper(word, lambda: self._safe(word, inner)), arguments)
        return super().call(inner, arguments)

    def _safe(self, word: str, function: Function) -> list[str]:
        """A function overflows with the sign of its argument, unless it is even."""
        parameters = ["x", "y"][: function.arity]
        body = ["try:", f"    return {self.library[function].format(*parameters)}"]
        if OverflowError in _errors_of(function):
            is_even = function.arity > 1 or function.precise(-1.5) == function.precise(1.5)
            value = "math.inf" if is_even else "math.copysign(math.inf, x)"
            body += ["except OverflowError:", f"    return {value}"]
        if ValueError in _errors_of(function):
            has_poles = function.direction and _has_pole(function, 1.0)
            value = "x * math.inf if abs(x) == 1.0 else math.nan" if has_poles else "math.nan"
            body += ["except ValueError:", f"    return {value}"]
        return self.private(self.helper_name(word), parameters, body)

    def whole(self, value: Node, write: InfixPrinter) -> str:
        match value:
            case Op(ops.Checked(ops.EXP | ops.EXPM1 as function), (Var() as z,)):
                return f"math.inf if {write(z)} > {_LARGEST_EXPONENT} else {write(Op(function, z))}"
        return write(value)

    def loop_head(self, index: str, loop: CodeLoop, write: InfixPrinter) -> str:
        steps = loop.steps
        count = int(steps.value) if isinstance(steps, Const) else f"int({write(steps)})"
        if index not in loop.inputs:
            return f"for _ in range({count}):"
        end = count + 1 if isinstance(count, int) else f"{count} + 1"
        return f"for {write.names[index]} in map(float, range(1, {end})):"

    def guard(self, guard: Guard, write: InfixPrinter) -> str:
        return scalar_guard(guard, write)

    def body(self, definition: Definition, layout: CodeLayout, write: InfixPrinter) -> list[str]:
        names = [write.names[each.name] for each in definition.guards]
        outer, self._tested = self._tested, names if len(names) > 1 else ()
        conversion = [as_floats(names)] if names else []
        lines = super().body(definition, layout, write)
        self._tested = outer  # a helper is printed in the midst of its first caller
        return [*conversion, *lines]

    def refusal(
        self, rules: Sequence[Rule], definition: Definition, write: InfixPrinter
    ) -> list[str]:
        names = [write.names[each] for each in definition.parameters]
        error = indented(_error(names, rules))
        if any(each.failure for each in rules):
            broken = (each.failure or f"not {each.test}" for each in rules)
            return [f"if {' or '.join(broken)}:", *error]
        finite = [x.parameter for x in rules if x.test == f"math.isfinite({x.parameter})"]
        tests = [each.test for each in rules]
        if len(finite) > _MOST_LISTED:
            others = (each for each in tests if not each.startswith("math.isfinite("))
            tests = [f"all(map(math.isfinite, ({', '.join(finite)})))", *others]
        inside = " and ".join(tests)
        missing = " or ".join(f"math.isnan({each})" for each in names)
        if len(names) > _MOST_LISTED:
            missing = f"any(map(math.isnan, ({', '.join(names)})))"
        if len(names) == 1 and not definition.requirements and gives_nan(definition.tree):
            if inside == f"math.isfinite({names[0]})":
                return [f"if math.isinf({names[0]}):", *error]
            return [f"if not ({inside} or {missing}):", *error]
        lines = [f"if not ({inside}):" if re.search("[<>=]| and ", inside) else f"if not {inside}:"]
        if rules[0].test == self.guard(definition.guards[0], write):  # later, nothing is NaN
            lines += [f"    if {missing}:", "        return math.nan"]
        return [*lines, *error]

    def fitted(self, line: str) -> list[str]:
        return [line]  # `defined` folds it

    def described(self, words: str, definition: list[str]) -> list[str]:
        return with_docstring(words, definition)

    def private(self, name: str, parameters: Sequence[str], body: Sequence[str]) -> list[str]:
        return defined(name, [f"{each}: float" for each in parameters], "float", body)

    def public(self, function: PublicFunction) -> list[str]:
        typed = [f"{each}: float" for each in function.parameters]
        return defined(function.name, typed, "float", function.body, function.comment)

    def snippet(self) -> str:
        parts = [*map(self.public, self.functions()), *self.privates()[::-1]]
        code = "\n\n\n".join("\n".join(each) for each in parts)
        return f"# Generated by lossq.\n\nimport math\n\n\n{code}\n"


def _error(names: Sequence[str], rules: Sequence[Rule]) -> list[str]:
    """The statement that says what was given, and what is wanted."""
    start = f"{', '.join(f'{{{each}=}}' for each in names)} is outside the domain: "
    subjects: dict[str, dict[str, None]] = {}
    for each in rules:
        subjects.setdefault(each.words, {})[each.parameter] = None
    *earlier, last = (
        f"{', '.join(its)} must {'each be' if len(its) > 1 else 'be'} {words}"
        for words, its in subjects.items()
    )
    wanted = "; ".join([*earlier, last])
    line = f"raise ValueError(f{literal(start + wanted)})"
    if len(line) + 8 <= WIDTH and not re.search("[{}]", wanted):
        return [line]
    given = wrap(start, WIDTH - 16, drop_whitespace=False, break_long_words=False)
    rows = [f'f"{each}"' if "{" in each else f'"{each}"' for each in given]
    for clause in (*(f"{each}; " for each in earlier), last):
        parts = wrap(clause, WIDTH - 16, drop_whitespace=False, break_long_words=False)
        rows += [literal(each)[:-1] + (' "' if each.endswith(" ") else '"') for each in parts]
    return ["raise ValueError(", *indented(rows), ")"]


@cache
def _errors_of(function: Function) -> set[type[Exception]]:
    """Those that `math` raises for it, at the ends of the doubles and at its poles."""
    errors: set[type[Exception]] = set()
    for x in (-math.inf, -1.0, sys.float_info.max, math.inf):
        try:
            getattr(math, function.spelling("math") or "")(*[x] * function.arity)
        except (OverflowError, ValueError) as error:
            errors.add(type(error))
    return errors


def _has_pole(function: Function, at: float) -> bool:
    value = function.precise(at)
    return not mpmath.im(value) and math.isinf(value)
