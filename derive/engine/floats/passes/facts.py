"""What is known at a place in a function: from its domain, its callers and the tests so far."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from itertools import combinations

from derive.engine.floats import operations as ops
from derive.engine.floats.loops import parts_of
from derive.engine.floats.passes.choices import cases_of, is_choice
from derive.engine.floats.passes.ranges import (
    ANYTHING,
    INF,
    LARGEST_DOUBLE,
    TINY,
    DoubleRanges,
    Hazard,
    closed_range,
    doubles,
    outcome,
)
from derive.engine.floats.tree import Condition, Const, Guard, Node, Op, Test, Var, applies

__all__ = ["Facts", "passing"]

_BY_SIGN = {-1: (-INF, -TINY), 0: (0.0, 0.0), 1: (TINY, INF)}
_CLEAR_OF_UNDERFLOW, _MODERATE, _ROUNDING = 1e-200, 1e50, 2.0**-48


@cache
def passing(test: Test) -> DoubleRanges:
    sign, bound, magnitude = test.value
    below, above = math.nextafter(bound, -INF), math.nextafter(bound, INF)
    if magnitude:
        return closed_range(-below, below)
    if sign == "!=":
        return closed_range(bound, bound).complement()
    low = {"==": bound, ">=": bound, ">": above}.get(sign, -INF)
    high = {"==": bound, "<=": bound, "<": below}.get(sign, INF)
    return closed_range(low, high)


class Facts:
    """`known` narrows the values of some nodes. Not all the tests of a `failed` tuple hold."""

    def __init__(
        self, known: Mapping[Node, DoubleRanges], failed: tuple[tuple[Condition, ...], ...] = ()
    ) -> None:
        self._known, self._failed = dict(known), failed
        self._values: dict[Node, DoubleRanges] = {}

    @classmethod
    def inside(cls, guards: Iterable[Guard]) -> "Facts":
        facts = cls({})
        for guard in guards:
            name = Var(guard.name)
            low = facts.values(guard.lower).least if guard.lower else -LARGEST_DOUBLE
            high = facts.values(guard.upper).greatest if guard.upper else LARGEST_DOUBLE
            facts._narrow(name, closed_range(max(low, -LARGEST_DOUBLE), min(high, LARGEST_DOUBLE)))
            if guard.integer:
                facts._narrow(name, doubles([(-INF, -1.0), (0.0, 0.0), (1.0, INF)]))
            if guard.lower:
                above = Test.NOT_NEGATIVE if guard.lower_closed else Test.POSITIVE
                facts._narrow(Op(ops.SUB, name, guard.lower), passing(above))
            if guard.upper:
                below = Test.NOT_POSITIVE if guard.upper_closed else Test.NEGATIVE
                facts._narrow(Op(ops.SUB, name, guard.upper), passing(below))
        return facts

    def for_call(self, parameters: Sequence[str], arguments: Sequence[Node]) -> "Facts":
        """What a routine can know of its parameters, and of their order."""
        passed = list(zip(map(Var, parameters), arguments, strict=True))
        known: dict[Node, DoubleRanges] = {name: self.values(value) for name, value in passed}
        for (first, a), (second, b) in combinations(passed, 2):
            if (gap := self._gap(a, b)) is not None:
                known[Op(ops.SUB, first, second)] = gap
                known[Op(ops.SUB, second, first)] = gap.negated()
        return Facts(known)

    def inside_loop(self, node: Op) -> "Facts":
        """With the range of its index, if the node is a loop."""
        if not isinstance(node.operation, ops.Loop):
            return self
        index, most = Var(node.operation.index), max(self.values(parts_of(node).steps).greatest, 1)
        return Facts({**self._known, index: closed_range(1.0, min(most, 2.0**53))}, self._failed)

    def either(self, other: "Facts") -> "Facts":
        shared = (node for node in self._known if node in other._known)
        return Facts({node: self._known[node].union(other._known[node]) for node in shared})

    def values(self, node: Node) -> DoubleRanges:
        if node not in self._values:
            found = self._computed(node)
            self._values[node] = found.within(self._known[node]) if node in self._known else found
        return self._values[node]

    def _computed(self, node: Node) -> DoubleRanges:
        if isinstance(node, Const):
            return closed_range(float(node.value), float(node.value))
        if isinstance(node, Var) or not node.args or isinstance(node.operation, ops.FinalValue):
            return ANYTHING
        if isinstance(node.operation, ops.Choice):
            return reduce(DoubleRanges.union, (self.values(each.tree) for each in cases_of(node)))
        arguments = [*map(self.values, node.args)]
        is_phi1 = node.operation is ops.DIV and node.args[0] == Op(ops.EXPM1, node.args[1])
        if is_phi1 and 0 not in arguments[1].signs:
            return outcome(ops.PHI1, arguments[1])[0]
        if node.operation is ops.MUL and node.args[0] == node.args[1]:
            arguments = [outcome(ops.ABS, arguments[0])[0]] * 2
        found = outcome(node.operation, *arguments)[0]
        if node.operation is ops.DIV and self._is_size(node.args[1]):  # which is never -0
            signs = (_BY_SIGN[each] for each in {0, *arguments[0].signs})
            found = found.within(doubles(signs, nan=True))
        is_relative = node.operation in (ops.SUB, ops.DIV) and not found.nan
        if not is_relative or (gap := self._gap(*node.args)) is None:
            return found
        if node.operation is ops.SUB:
            return found.within(gap)
        sides = {each or 1 for each in gap.signs}  # of 1, on which a quotient of sizes lies
        if len(sides) == 1 and min(each.least for each in arguments) > 0:
            return found.within(closed_range(1.0, INF) if 1 in sides else closed_range(0.0, 1.0))
        return found

    def _is_size(self, node: Node) -> bool:
        """Is it positive, or else a 0 that has no minus sign?"""
        if self.values(node).least > 0:
            return True
        return applies(node, ops.MUL) and (
            node.args[0] == node.args[1] or all(map(self._is_size, node.args))
        )

    def _gap(self, a: Node, b: Node) -> DoubleRanges | None:
        """What is known of `a - b` besides the range of each."""
        for low, high, test in ((a, b, Test.NOT_POSITIVE), (b, a, Test.NOT_NEGATIVE)):
            if applies(low, ops.MIN) and high == Op(ops.MAX, *low.args):
                return passing(test)._replace(nan=self.values(low).nan)
        return self._known.get(Op(ops.SUB, a, b))

    def hazard(self, node: Op) -> Hazard:
        is_safe = node.operation in (ops.ADD, ops.SUB, ops.MUL, ops.NEG) or is_choice(node)
        if is_safe or not node.args:
            return Hazard.NONE
        return outcome(node.operation, *map(self.values, node.args))[1]

    def verdict(self, condition: Condition) -> bool | None:
        """Whether the test holds whenever its value is a number, or None if that varies."""
        values, wanted = self.values(condition.value), passing(condition.test)
        inside = values.within(wanted).spans
        if values.nan and condition.test is Test.FINITE:  # which is there to catch a NaN
            return None
        return False if not inside else True if inside == values.spans else None

    def assuming(self, conditions: Iterable[Condition]) -> "Facts":
        facts = Facts(self._known, self._failed)
        for each in conditions:
            facts._narrow(each.value, passing(each.test))
        facts._deduce()
        return facts

    def after(self, conditions: Sequence[Condition]) -> "Facts":
        """Given that these did not all hold."""
        facts = Facts(self._known, (*self._failed, tuple(conditions)))
        facts._deduce()
        return facts

    def _deduce(self) -> None:
        """If all but one test of a failed case hold, that one does not."""
        undecided = []
        for conditions in self._failed:
            suspects = [c for c in conditions if self.values(c.value).nan or not self.verdict(c)]
            if len(suspects) == 1:
                self._narrow(suspects[0].value, passing(suspects[0].test).complement())
            else:
                undecided.append(conditions)
        self._failed = tuple(undecided)

    def _narrow(self, node: Node, allowed: DoubleRanges) -> None:
        """And so its arguments, as far as its sign tells."""
        values = self._known[node] = self.values(node).within(allowed)
        self._values.clear()
        if not isinstance(node, Op):
            return
        if node.operation is ops.SUB:
            self._known[Op(ops.SUB, *reversed(node.args))] = values.negated()
        if values.nan:
            return
        signs = values.signs
        if node.operation is ops.MUL:
            self._narrow_factor(node, outcome(ops.ABS, values)[0])
        match node:
            case Op(ops.NEG, (argument,)):
                self._narrow(argument, values.negated())
            case Op(ops.ABS, (argument,)):
                self._narrow(argument, values.union(values.negated()))
            case Op(ops.SUB, (left, right)):
                self._narrow(left, _sides(signs, self.values(right)))
                self._narrow(right, _sides({-each for each in signs}, self.values(left)))
            case Op(ops.LOG, (argument,)):
                self._narrow(argument, _sides(signs, closed_range(1.0, 1.0)))
            case Op(ops.LOG1P | ops.EXPM1, (argument,)):
                self._narrow(argument, doubles(_BY_SIGN[each] for each in signs))
            case Op(ops.MUL | ops.DIV, (left, right)) if 0 not in signs:  # 0 may be an underflow
                if node.operation is ops.MUL or 0 not in self.values(right).signs:
                    for factor, other in ((left, right), (right, left)):
                        others = self.values(other).signs - {0}
                        self._narrow(
                            factor, doubles(_BY_SIGN[a * b] for a in signs for b in others)
                        )

    def _narrow_factor(self, product: Op, sizes: DoubleRanges) -> None:
        """Of a multiple or a square whose size is known, with room for its rounding."""
        low, high = min(sizes.least, LARGEST_DOUBLE), max(sizes.greatest, _CLEAR_OF_UNDERFLOW)
        low = low if low > _CLEAR_OF_UNDERFLOW else 0.0
        match product.args:
            case (Const(scale), factor) if 1 / _MODERATE < scale < _MODERATE:
                low, high = min(low / scale, LARGEST_DOUBLE), high / scale
            case (factor, other) if factor == other:
                low, high = math.sqrt(low), math.sqrt(high)
            case _:
                return
        low, high = low * (1 - _ROUNDING), high * (1 + _ROUNDING)
        self._narrow(factor, doubles([(-high, -low), (low, high)]))


def _sides(signs: set[int], of: DoubleRanges) -> DoubleRanges:
    """The doubles whose difference from one of these has one of the signs."""
    spans = {
        -1: (-INF, math.nextafter(of.greatest, -INF)),
        0: (of.least, of.greatest),
        1: (math.nextafter(of.least, INF), INF),
    }
    return doubles(spans[each] for each in signs) if of.spans else ANYTHING
