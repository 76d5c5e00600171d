"""Print the tree in an infix language, with exactly the brackets that keep its order."""

import math
import re
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Condition, Const, Node, Test, applies, fold

__all__ = ["LOOSEST", "WIDTH", "Dialect", "Fragment", "InfixPrinter", "broken", "indented"]

WIDTH = 100

LOOSEST, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_MIRRORED = {"<": ">", ">": "<", "<=": ">=", ">=": "<="}
_OPPOSITE = {
    Test.POSITIVE: Test.NOT_POSITIVE,
    Test.NOT_NEGATIVE: Test.NEGATIVE,
    Test.NOT_ZERO: Test.ZERO,
}
_OPERATORS: dict[ops.Operation, tuple[str, int]] = {
    ops.ADD: ("+", _SUM),
    ops.SUB: ("-", _SUM),
    ops.MUL: ("*", _PRODUCT),
    ops.DIV: ("/", _PRODUCT),
}
# Where a line may break, the loosest first.
_BREAKS = ("if else ? :", "|| | or", "&& & and", ",", "< > <= >= ==", "+ -", "* / .* ./")
_LOOSENESS = {sign: rank for rank, signs in enumerate(_BREAKS) for sign in signs.split()}
_TOKENS = re.compile(
    r"[(\[)\]]"
    r"|,(?= (?!rest\b|_\|))"  # but not between the parameters of a closure
    r"|(?<= )(?!\* \(-?\d\S* [-+] \S+ \* )"  # nor within a step of Horner's rule
    r"[-+*/.&|<>=?:a-z]+(?= )"
)
_NUMBER = re.compile(r"-?\d[\d.e-]*")
_MINUS_OF_A_TERM = re.compile(r"^-|(?<=\* )-(?=\d[\d.e-]*$)")  # in front, or on a last number
_LONG_NUMBER, _SMALL = 15, 1e6  # a number with more digits is written as a ratio of small ones
_ROUND = 1e5  # from here on, a number with few digits is written with an exponent


def indented(lines: Iterable[str], width: int = 4) -> list[str]:
    return [" " * width + line if line else "" for line in lines]


def broken(text: str, room: int, *, trailing: bool = False) -> list[str]:
    """Rows that fit, cut at the loosest operators. These start a row, or are `trailing`."""
    cuts, depth = [], 0
    for token in _TOKENS.finditer(text):
        if token[0] in _LOOSENESS:
            place = token.end() if trailing or token[0] == "," else token.start() - 1
            cuts.append((depth, _LOOSENESS[token[0]], -place))
        depth += {"(": 1, "[": 1, ")": -1, "]": -1}.get(token[0], 0)
    rows, start = [], 0
    while len(text) - start > room:
        usable = [cut for cut in cuts if start + room // 3 < -cut[2] <= start + room]
        earlier = [-cut[2] for cut in cuts if start < -cut[2] <= start + room]
        if usable:
            end = -min(usable)[2]
        elif start == 0 and (sign := re.search(r" (?:=|<-)(?= )", text[:room])):
            end = sign.end()
        elif earlier:
            end = max(earlier)
        else:
            break
        rows.append(text[start:end])
        start = end + 1
    return [*rows, text[start:]]


def _shortest(value: float) -> str:
    """The shortest text that gives the same double."""
    text = repr(value)
    if _ROUND <= abs(value) < math.inf:
        digits, _, exponent = f"{value:e}".partition("e")
        digits = digits.rstrip("0").removesuffix(".")
        if len(digits) <= 3 and float(f"{digits}e{exponent}") == value:
            text = f"{digits}e{exponent}"
    return re.sub(r"e\+?(-?)0*", r"e\1", text) if "e" in text else text


class Dialect(NamedTuple):
    """How a language spells what the tree has in common with all of them."""

    infinity: str
    #: A template for the test that a value is finite.
    finite: str
    both: str = "&&"
    either: str = "||"
    #: The operator for a power, if there is one.
    power: str | None = None
    #: For the operators that are not as in C.
    signs: Mapping[str, str] = {}
    #: What makes a whole number a double.
    point: str = ".0"
    #: Its name for pi, if it has one.
    pi: str | None = None
    #: Likewise for the logarithm of 2, and for the largest double.
    log_two: str | None = None
    largest: str | None = None
    #: Do `both` and `either` bind more tightly than a comparison?
    brackets_tests: bool = False

    def number(self, value: Fraction | float) -> str:
        text = _shortest(float(value))
        return text.removesuffix(".0") + self.point if text.endswith(".0") else text


class Fragment(NamedTuple):
    text: str
    precedence: int = _ATOM

    def at_least(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


class InfixPrinter:
    """`names` spells the variables, and `call` prints any operation that has no operator."""

    def __init__(
        self,
        dialect: Dialect,
        names: Mapping[str, str],
        call: Callable[[ops.Operation, Sequence[str]], str | Fragment],
    ) -> None:
        self.dialect, self.names, self.call = dialect, names, call
        self._variables = {name: Fragment(text) for name, text in names.items()}

    def __call__(self, node: Node) -> str:
        return self._printed(node).text

    def _printed(self, node: Node) -> Fragment:
        return fold(node, self._variables, self._constant, self._apply)

    def _constant(self, value: Fraction) -> Fragment:
        if self.dialect.pi and value == math.pi:
            return Fragment(self.dialect.pi)
        if self.dialect.log_two and value == math.log(2):
            return Fragment(self.dialect.log_two)
        if self.dialect.largest and value == sys.float_info.max:
            return Fragment(self.dialect.largest)
        text = self.dialect.number(value)
        if len(text) > _LONG_NUMBER and max(abs(value.numerator), value.denominator) <= _SMALL:
            ratio = map(self.dialect.number, value.as_integer_ratio())
            return Fragment(" / ".join(ratio), _PRODUCT)
        return Fragment(text, _SIGN if value < 0 else _ATOM)

    def _sign(self, sign: str) -> str:
        return self.dialect.signs.get(sign, sign)

    def _apply(self, operation: ops.Operation, arguments: list[Fragment]) -> Fragment:
        if operation in _OPERATORS:
            (sign, level), (first, last) = _OPERATORS[operation], arguments
            if level == _SUM and last.precedence > _SUM:
                unsigned, minuses = _MINUS_OF_A_TERM.subn("", last.text)
                last = last._replace(text=unsigned)
                if minuses % 2:
                    sign = "+" if sign == "-" else "-"
            scales = (first, last) if operation is ops.MUL else (last,)
            if not any(_NUMBER.fullmatch(each.text) for each in scales):
                sign = self._sign(sign)  # a number scales a matrix with the plain operator
            return Fragment(f"{first.at_least(level)} {sign} {last.at_least(level + 1)}", level)
        if operation is ops.NEG:
            (first,) = arguments
            # -(a * b) and (-a) * b round alike, so a product needs no brackets of its own.
            if first.precedence == _PRODUCT and not first.text.startswith("-"):
                return Fragment(f"-{first.text}", _PRODUCT)
            return Fragment(f"-{first.at_least(_POWER)}", _SIGN)
        if operation is ops.POW and self.dialect.power:
            base, exponent = (each.at_least(_ATOM) for each in arguments)
            return Fragment(f"{base}{self.dialect.power}{exponent}", _POWER)
        called = self.call(operation, [each.text for each in arguments])
        return Fragment(called) if isinstance(called, str) else called

    def comparison(self, left: Node, sign: str, right: Node) -> str:
        if isinstance(left, Const):
            left, sign, right = right, _MIRRORED.get(sign, sign), left
        first, second = (self._printed(each).at_least(_SUM) for each in (left, right))
        return f"{first} {self._sign(sign)} {second}"

    def condition(self, condition: Condition) -> str:
        (sign, bound, magnitude), node = condition.test.value, condition.value
        if math.isinf(bound):
            assert condition.test is Test.FINITE
            is_method = self.dialect.finite.startswith("{}")
            operand = self._printed(node).at_least(_ATOM if is_method else LOOSEST)
            return self.dialect.finite.format(operand)
        if bound == 0 and applies(node, ops.SUB):
            return self.comparison(node.args[0], sign, node.args[1])
        value = self._apply(ops.ABS, [self._printed(node)]) if magnitude else self._printed(node)
        return f"{value.at_least(_SUM)} {self._sign(sign)} {self.dialect.number(bound)}"

    def failure(self, condition: Condition) -> str:
        """The opposite test, which fails for NaN too."""
        return self.condition(Condition(condition.value, _OPPOSITE[condition.test]))

    def all_of(self, tests: Sequence[str]) -> str:
        if self.dialect.brackets_tests and len(tests) > 1:
            tests = [f"({each})" if re.search("[<>=]", each) else each for each in tests]
        return f" {self.dialect.both} ".join(tests)

    def test(self, alternatives: Sequence[Sequence[Condition]]) -> str:
        """Any of the alternatives, of which all the conditions must hold."""
        texts = [self.all_of([*map(self.condition, each)]) for each in alternatives]
        if len(texts) > 1:
            texts = [
                f"({text})" if len(tests) > 1 or self.dialect.brackets_tests else text
                for text, tests in zip(texts, alternatives, strict=True)
            ]
        return f" {self.dialect.either} ".join(texts)
