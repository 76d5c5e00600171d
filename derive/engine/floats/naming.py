"""Name the shared and the long parts of a tree, so that the code reads line by line."""

from collections import Counter
from collections.abc import Iterable, Mapping

from derive.engine.floats import operations as ops
from derive.engine.floats.tree import Assignment, Const, Node, Op, Var, applies, rewrite, walk

__all__ = ["Namer"]

_LONGEST = 76
_LONGEST_NAME = 20
_TYPICAL_NAME = 9


class Namer:
    """Hands out names that no parameter has. A copy made by `branch` knows the names so far."""

    def __init__(self, taken: Iterable[str], named: Mapping[Node, Node] | None = None) -> None:
        self.taken = set(taken)
        self.named: dict[Node, Node] = dict(named or {})

    def branch(self) -> "Namer":
        return Namer(self.taken, self.named)

    def short(self, node: Node) -> Node:
        return rewrite(node, self.named)

    def assign(self, roots: list[Node], stems: Mapping[Node, str | None]) -> tuple[Assignment, ...]:
        """Assignments for the nodes in `stems`, and for any other that is reused or too long."""
        reachable = set(walk(*map(self.short, roots)))
        nodes = [
            node
            for node in walk(*roots)
            if isinstance(node, Op) and node not in self.named and self.short(node) in reachable
        ]
        uses = Counter(argument for node in nodes for argument in node.args)
        chosen = {n for n in nodes if n in stems or (uses[n] > 1 and not self._is_trivial(n))}
        for node in nodes:
            while self._width(node, chosen) > _LONGEST and (parts := self._parts(node, chosen)):
                chosen.add(max(parts, key=lambda part: self._width(part, chosen)))
        roles = _roles(roots[-1]) if roots else {}
        return tuple(
            self._name(node, stems.get(node), roles.get(node)) for node in nodes if node in chosen
        )

    def _is_trivial(self, node: Op) -> bool:
        return node.operation is ops.NEG or (
            node.operation is ops.MUL
            and isinstance(node.args[0], Const)
            and isinstance(self.short(node.args[1]), Var)
        )

    def _parts(self, node: Op, chosen: set[Op]) -> list[Op]:
        return [a for a in node.args if isinstance(a, Op) and a not in chosen | set(self.named)]

    def _width(self, node: Op, chosen: set[Op]) -> int:
        """About how many characters the node takes to print."""
        inner = self._parts(node, chosen)
        widths = [
            self._width(a, chosen) if isinstance(a, Op) and a in inner else self._leaf_width(a)
            for a in node.args
        ]
        prefix = {ops.RoutineCall: 5, ops.Integral: 9}.get(type(node.operation), 0)
        return sum(widths) + (
            4 if len(node.args) == 2 else len(ops.word(node.operation)) + 5 + prefix
        )

    def _leaf_width(self, node: Node) -> int:
        node = self.named.get(node, node)
        if isinstance(node, Op):
            return max(_TYPICAL_NAME, len(_stem(self.short(node)) or ""))
        return len(node.name) if isinstance(node, Var) else len(str(node.value)) + 2

    def _name(self, node: Op, stem: str | None, role: str | None) -> Assignment:
        value = self.short(node)
        stem = stem or _stem(value) or role or "part"
        numbered = (stem if k == 1 else f"{stem}_{k}" for k in range(1, len(self.taken) + 2))
        name = next(each for each in numbered if each not in self.taken)
        self.taken.add(name)
        self.named[node] = Var(name)
        return Assignment(name, value)


def _roles(root: Node) -> dict[Node, str]:
    if not isinstance(root, Op):
        return {}
    if root.operation is ops.DIV:
        return {root.args[0]: "numerator", root.args[1]: "denominator"}
    if root.operation in (ops.MUL, ops.NEG):
        return {root.args[0]: "ratio", **_roles(root.args[0])}
    return {}


def _word(node: Node) -> str | None:
    if isinstance(node, Const):
        return "one" if node.value == 1 else None
    return node.name if isinstance(node, Var) else None


def _stem(value: Node) -> str | None:
    """A name that says what a simple value is."""
    if not isinstance(value, Op):
        return None
    first, last = value.args[0], value.args[-1]
    a, b = _word(first), _word(last)
    stem = None
    if value.operation is ops.POW or (value.operation is ops.EXP and not a):
        stem = "power"
    elif len(value.args) == 1 and value.operation is not ops.NEG:
        prefix = "call:" if isinstance(value.operation, ops.RoutineCall) else ""
        stem = f"{prefix}{ops.word(value.operation)}_{a or 'value'}"
    elif a and b and value.operation in (ops.ADD, ops.SUB):
        stem = f"{a}_{'plus' if value.operation is ops.ADD else 'minus'}_{b}"
    elif a and b and value.operation is ops.DIV:
        stem = f"inverse_{b}" if a == "one" else f"{a}_over_{b}"
    elif a and a == b and value.operation is ops.MUL:
        stem = f"{a}_squared"
    elif value.operation is ops.DIV and applies(first, ops.SUB) and b:
        stem = "relative_gap"
    elif value.operation is ops.ADD and isinstance(first, Const) and isinstance(last, Op):
        function, _, argument = (_word(last.args[-1]) or "").partition("_")
        if function.startswith("phi") and function[3:].isdigit():
            stem = f"phi{int(function[3:]) - 1}_{argument}"
    return stem if stem and len(stem) <= _LONGEST_NAME else None
