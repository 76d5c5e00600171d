"""The one quadrature routine, which every target prints: a double-exponential rule.

The method is Takahasi and Mori's (1974). The variable is `scale * exp(sinh(u))`, bent so that it
stops at the upper end, and the trapezoid rule in `u` then gains digits as fast as it gains nodes.
One change of variable serves a finite range, an endless one, and a singularity at either end.
"""

from fractions import Fraction
from functools import cache
from itertools import count

from derive.engine.floats import operations as ops
from derive.engine.floats.loops import LoopParts, Stage, loop_variable
from derive.engine.floats.passes.choices import choice
from derive.engine.floats.special.drafts import Draft, Value, call
from derive.engine.floats.tree import Assignment, Condition, Const, Form, Node, Op, Test, Var

__all__ = ["ENDLESS", "INTEGRAND", "quadrature"]

#: The parameter that is a function.
INTEGRAND = "integrand"
#: The length of a range with no end. No node comes near it unless the result is NaN.
ENDLESS = 10**300

_HIGHEST_SCALE = 1e100
_STRIDE_BITS, _STRIDES, _HALVINGS = 32, 24, 5
_REACH = 6.5  # in u; a scale times exp(sinh(u)) is then still a double
_FIRST_STEP, _LEVELS = 0.5, 10
_NEGLIGIBLE = 1e-18
# Halving the step squares the error of what is resolved, but a small, distant part may not be.
_SETTLED, _ACCEPTED = 4e-15, 2e-13

_LENGTH = Value(Var("length"))


class _Loop:
    """A loop as it is being written."""

    def __init__(self, numbers: "count[int]", steps: int, comment: str, index: str = "k") -> None:
        self._numbers, self._steps, self._comment = numbers, steps, comment
        self.index = self._named(index)
        self._starts: list[Assignment] = []
        self._stages: list[Stage] = []

    def _named(self, word: str) -> Value:
        return Value(Var(loop_variable(word, next(self._numbers))))

    def variable(self, word: str, start: Value | float) -> Value:
        variable = self._named(word)
        self._starts.append(Assignment(_name(variable), _node(start)))
        return variable

    def set(self, variable: Value, value: Value) -> Value:
        self._stages.append(Stage((Assignment(_name(variable), value.node),)))
        return variable

    def let(self, word: str, value: Value) -> Value:
        return self.set(self._named(word), value)

    def go_on_if(self, condition: Condition) -> None:
        self._stages.append(Stage(conditions=(condition,), is_exit=True))

    def final(self, variable: Value) -> Value:
        steps, starts = Const(Fraction(self._steps)), tuple(self._starts)
        loop = LoopParts(_name(self.index), steps, starts, tuple(self._stages), self._comment)
        return Value(loop.final(_name(variable)))


def _name(variable: Value) -> str:
    assert isinstance(variable.node, Var)
    return variable.node.name


def _node(value: Value | float) -> Node:
    return value.node if isinstance(value, Value) else Const(Fraction(value))


def _either(condition: Condition, then: Value | float, otherwise: Value | float) -> Value:
    return Value(choice([Form((condition,), _node(then)), Form((), _node(otherwise))]))


def _height(loop: _Loop, t: Value, rest: Value, word: str = "height") -> Value:
    """It gets a name at once, so that it is never computed for only some elements of an array."""
    return loop.let(word, call(ops.Compound.APPLY, Value(Var(INTEGRAND)), t, rest))


def _keep_the_better(loop: _Loop, t: Value, scale: Value, most: Value, side: str = "") -> None:
    mass = loop.let(f"{side}mass", t * abs(_height(loop, t, _LENGTH - t, f"{side}height")))
    loop.set(scale, _either(most < mass, t, scale))
    loop.set(most, _either(most < mass, mass, most))


def _scale(numbers: "count[int]", highest: Value) -> tuple[Value, Value]:
    """Where `t` times the integrand is largest, and that product."""
    coarse = _Loop(numbers, _STRIDES, "Look for the scale that holds the most mass.")
    scale, most = coarse.variable("rough_scale", highest), coarse.variable("rough_most", 0)
    probe = coarse.let("t", highest * call(ops.POW, 2, _STRIDE_BITS * (1 - coarse.index)))
    _keep_the_better(coarse, probe, scale, most)

    fine = _Loop(numbers, _HALVINGS, "Narrow it down to a factor of 2.")
    scale, most = (
        fine.variable("scale", coarse.final(scale)),
        fine.variable("most", coarse.final(most)),
    )
    stride = fine.variable("stride", 2.0**_STRIDE_BITS)
    fine.set(stride, call(ops.SQRT, stride))
    lower = fine.let("lower", scale / stride)
    higher = fine.let("higher", call(ops.MIN, scale * stride, highest))
    _keep_the_better(fine, higher, scale, most, "higher_")
    _keep_the_better(fine, lower, scale, most, "lower_")
    return fine.final(scale), fine.final(most)


def _term(loop: _Loop, u: Value, scale: Value) -> Value:
    unbent = loop.let("unbent", scale * call(ops.EXP, call("sinh", u)))
    share = loop.let("share", 1 / (1 + unbent / _LENGTH))
    t = loop.let("t", call(ops.MIN, unbent * share, _LENGTH))
    return loop.let("term", _height(loop, t, _LENGTH * share) * t * share * call("cosh", u))


@cache
def quadrature() -> Draft:
    draft = Draft(
        "The integral of integrand(t, length - t) from 0 to length, by a double-exponential rule. "
        "It is NaN if the rule does not settle.",
        f"{INTEGRAND} length",
    )
    numbers = count(1)
    scale, most = _scale(numbers, draft.let("highest", call(ops.MIN, _LENGTH / 2, _HIGHEST_SCALE)))

    steps = round(2 * _REACH / _FIRST_STEP) + 1
    scan = _Loop(numbers, steps, "A first sum, which also finds the range of u that matters.")
    first, size = scan.variable("first_sum", 0), scan.variable("size", 1e-300)
    left, right = scan.variable("left", 0), scan.variable("right", 0)
    u = scan.let("u", _FIRST_STEP * scan.index - (_REACH + _FIRST_STEP))
    term = _term(scan, u, scale)
    matters = draft.let("negligible", _NEGLIGIBLE * most) < abs(term)  # and is no NaN
    kept, place = (
        scan.let("kept", _either(matters, term, 0)),
        scan.let("place", _either(matters, u, 0)),
    )
    scan.set(first, first + kept)
    scan.set(size, size + abs(kept))
    scan.set(left, call(ops.MIN, left, place))
    scan.set(right, call(ops.MAX, right, place))
    low = draft.let("low", scan.final(left) - _FIRST_STEP)
    high = draft.let("high", scan.final(right) + _FIRST_STEP)
    size = scan.final(size)

    halving = _Loop(numbers, _LEVELS, "Halve the step until that changes nothing.", "level")
    step = halving.variable("step", _FIRST_STEP)
    total = halving.variable("total", draft.let("first_total", _FIRST_STEP * scan.final(first)))
    change = halving.variable("change", 1)
    between = _Loop(numbers, (steps + 1) * 2**_LEVELS, "")
    added = between.variable("added", 0)
    u = between.let("u", low + step * (between.index - 0.5))
    between.go_on_if(u < high)
    between.set(added, _either(u < high, added + _term(between, u, scale), added))
    gain = halving.let("gain", (step * between.final(added) - total) / 2)
    halving.set(total, total + gain)
    halving.set(step, step / 2)
    halving.set(change, abs(gain) / size)
    halving.go_on_if((change - _SETTLED).test(Test.POSITIVE))

    is_settled = (halving.final(change) - _ACCEPTED).test(Test.NOT_POSITIVE)
    is_within_reach = call(ops.MAX, -low, high) < _REACH + _FIRST_STEP
    draft.case(halving.final(total), is_settled, is_within_reach, _LENGTH.test(Test.POSITIVE))
    return draft.case(Value(Op(ops.Compound.NAN)))
