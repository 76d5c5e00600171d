"""Print the tree in an infix language, with exactly the brackets that keep its order."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import in_range
from derive.engine.floats.tree import Condition, Const, Guard, Node, applies, fold

__all__ = ["WIDTH", "InfixPrinter", "indented"]

WIDTH = 100

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_MIRRORED = {"==": "==", "<": ">", ">=": "<="}
_OPERATORS: dict[ops.Operation, tuple[str, int]] = {
    ops.ADD: ("+", _SUM),
    ops.SUB: ("-", _SUM),
    ops.MUL: ("*", _PRODUCT),
    ops.DIV: ("/", _PRODUCT),
}


def indented(lines: Iterable[str], levels: int = 1) -> list[str]:
    return [" " * 4 * levels + line if line else "" for line in lines]


class _Text(NamedTuple):
    text: str
    precedence: int

    def at_least(self, precedence: int) -> str:
        return self.text if self.precedence >= precedence else f"({self.text})"


class InfixPrinter:
    """A target adds `call`, for all that has no operator."""

    infinity: str
    power_operator: str | None = None

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    def number(self, value: Fraction) -> str:
        return repr(float(value))

    def __call__(self, node: Node) -> str:
        names = {name: _Text(text, _ATOM) for name, text in self.names.items()}
        return fold(in_range(node), names, self._constant, self._apply).text

    def _constant(self, value: Fraction) -> _Text:
        return _Text(self.number(value), _SIGN if value < 0 else _ATOM)

    def _apply(self, operation: ops.Operation, arguments: list[_Text]) -> _Text:
        if operation in _OPERATORS:
            (sign, level), (first, last) = _OPERATORS[operation], arguments
            return _Text(f"{first.at_least(level)} {sign} {last.at_least(level + 1)}", level)
        if operation is ops.NEG:
            (first,) = arguments
            # -(a * b) and (-a) * b round alike, so a product needs no brackets of its own.
            if first.precedence == _PRODUCT and not first.text.startswith("-"):
                return _Text(f"-{first.text}", _PRODUCT)
            return _Text(f"-{first.at_least(_POWER)}", _SIGN)
        if operation is ops.POW and self.power_operator:
            base, exponent = arguments[0].at_least(_ATOM), arguments[1].at_least(_SIGN)
            return _Text(f"{base} {self.power_operator} {exponent}", _POWER)
        return _Text(self.call(operation, *(each.text for each in arguments)), _ATOM)

    def call(self, operation: ops.Operation, *arguments: str) -> str:
        raise NotImplementedError(f"{type(self).__name__} cannot print {ops.word(operation)}")

    def condition(self, condition: Condition) -> str:
        operator, bound, magnitude = condition.test.value
        node = condition.value
        if bound == 0 and applies(node, ops.SUB):
            left, right = node.args
            if isinstance(left, Const):
                left, operator, right = right, _MIRRORED[operator], left
            return f"{self(left)} {operator} {self(right)}"
        value = self.call(ops.ABS, self(node)) if magnitude else self(node)
        return f"{value} {operator} {self.number(Fraction(bound))}"

    def guard(self, guard: Guard) -> list[str]:
        """Tests that all hold inside the domain, and of which one fails for NaN."""
        name = self.names[guard.name]
        above, below = f"{name} > -{self.infinity}", f"{name} < {self.infinity}"
        if guard.lower:
            above = f"{name} {'>=' if guard.lower_closed else '>'} {self(guard.lower)}"
        if guard.upper:
            below = f"{name} {'<=' if guard.upper_closed else '<'} {self(guard.upper)}"
        return [
            above,
            below,
            *([self.call(ops.Compound.IS_INTEGER, name)] if guard.integer else []),
        ]
