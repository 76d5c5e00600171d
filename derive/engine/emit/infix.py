"""Print the tree in an infix language, with exactly the brackets that keep its order."""

from collections.abc import Iterable, Mapping
from fractions import Fraction

from derive.engine.floats.dependencies import in_range
from derive.engine.floats.tree import Condition, Const, Guard, Node, Op, Var

__all__ = ["WIDTH", "InfixPrinter", "indented"]

WIDTH = 100

_SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(5)
_MIRRORED = {"==": "==", "<": ">", ">=": "<="}
_OPERATORS = {
    "add": ("+", _SUM),
    "sub": ("-", _SUM),
    "mul": ("*", _PRODUCT),
    "div": ("/", _PRODUCT),
}


def indented(lines: Iterable[str], levels: int = 1) -> list[str]:
    return [" " * 4 * levels + line if line else "" for line in lines]


class InfixPrinter:
    """`functions` maps an operation to a template; an operation without one is an error."""

    functions: Mapping[str, str]
    infinity: str
    power_operator: str | None = None

    def __init__(self, names: Mapping[str, str]) -> None:
        self.names = names

    def number(self, value: Fraction) -> str:
        return repr(float(value))

    def __call__(self, node: Node) -> str:
        return self._print(in_range(node))[0]

    def _at_least(self, node: Node, precedence: int) -> str:
        text, own = self._print(node)
        return text if own >= precedence else f"({text})"

    def _print(self, node: Node) -> tuple[str, int]:
        if isinstance(node, Const):
            return self.number(node.value), _SIGN if node.value < 0 else _ATOM
        if isinstance(node, Var):
            return self.names[node.name], _ATOM
        if node.name in _OPERATORS:
            (sign, level), (first, last) = _OPERATORS[node.name], node.args
            return f"{self._at_least(first, level)} {sign} {self._at_least(last, level + 1)}", level
        if node.name == "neg":
            (first,) = node.args
            # -(a * b) and (-a) * b round alike, so a product needs no brackets of its own.
            if isinstance(first, Op) and first.name in ("mul", "div"):
                return self._print(Op(first.name, Op("neg", first.args[0]), first.args[1]))
            return f"-{self._at_least(first, _POWER)}", _SIGN
        if node.name == "pow" and self.power_operator:
            base, exponent = map(self._at_least, node.args, (_ATOM, _SIGN))
            return f"{base} {self.power_operator} {exponent}", _POWER
        return self.call(node.name, *(self._print(each)[0] for each in node.args)), _ATOM

    def call(self, name: str, *arguments: str) -> str:
        if name not in self.functions:
            raise NotImplementedError(f"{type(self).__name__} cannot print {name}")
        return self.functions[name].format(*arguments)

    def condition(self, condition: Condition) -> str:
        operator, bound, magnitude = condition.test.value
        node = condition.value
        if bound == 0 and isinstance(node, Op) and node.name == "sub":
            left, right = node.args
            if isinstance(left, Const):
                left, operator, right = right, _MIRRORED[operator], left
            return f"{self(left)} {operator} {self(right)}"
        value = self.call("abs", self(node)) if magnitude else self(node)
        return f"{value} {operator} {self.number(Fraction(bound))}"

    def guard(self, guard: Guard) -> list[str]:
        """Tests that all hold inside the domain, and of which one fails for NaN."""
        name = self.names[guard.name]
        above, below = f"{name} > -{self.infinity}", f"{name} < {self.infinity}"
        if guard.lower:
            above = f"{name} {'>=' if guard.lower_closed else '>'} {self(guard.lower)}"
        if guard.upper:
            below = f"{name} {'<=' if guard.upper_closed else '<'} {self(guard.upper)}"
        return [above, below, *([self.call("is_integer", name)] if guard.integer else [])]
