"""Signs by interval arithmetic, on boxes with numbers for bounds."""

from contextlib import suppress
from dataclasses import dataclass, field

import sympy as sp

from derive.engine.algebra.balls import sign_of_number
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.interval_arithmetic import Box, UnboundedError, range_on
from derive.engine.algebra.limit_rules import limit_by_parts
from derive.engine.algebra.normal_form import Generators
from derive.engine.algebra.polynomials import cancel
from derive.engine.algebra.relations import is_differentiable
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import slope, substituted, symbols_in

__all__ = ["is_positive_by_enclosure"]

_MAX_BOXES = 600
_MAX_HALVINGS = 30  # of each parameter's interval
_MAX_DERIVATIVE = 8
_MAX_NODES = 500  # of an expression whose derivative is taken
_EXACT_HALVINGS = (1, 3, 5)  # after which a certificate is sought for an endless piece
_FARTHEST = 10**4
_FAR = sp.Symbol("far.", positive=True)


def is_positive_by_enclosure(expression: sp.Expr, domain: Domain, strict: bool) -> bool:
    """By bisection, for an expression that is continuous on the domain.

    With one parameter, it may touch zero at an end or at a midpoint.
    """
    if not domain.parameters or domain.assumed or any(each.depends_on for each in domain):
        return False
    if not (symbols_in(expression) <= set(domain.symbols) and is_differentiable(expression)):
        return False
    if len(domain.parameters) == 1:
        return _Curve(domain.parameters[0], [expression]).is_positive(strict)
    if any(each.lower.is_infinite or each.upper.is_infinite for each in domain):
        return False
    boxes = [({each.symbol: (each.lower, each.upper) for each in domain}, 0)]
    for _ in range(_MAX_BOXES):
        box, depth = boxes.pop()
        sign = _enclosed_sign(expression, box)
        if sign == -1 or depth > _MAX_HALVINGS * len(box):
            return False
        if not sign:
            symbol = domain.symbols[depth % len(box)]
            boxes += [({**box, symbol: half}, depth + 1) for half in _halves(*box[symbol])]
        if not boxes:
            return True
    return False


def _enclosed_sign(expression: sp.Expr, box: Box) -> int | None:
    """0 if the enclosure holds zero, and None if there is no enclosure."""
    with suppress(UnboundedError):
        low, high = range_on(expression, box)
        return int(low > 0) - int(high < 0)
    return None


def _halves(low: sp.Expr, high: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    if low.is_infinite and high.is_infinite:
        middle = sp.S.Zero
    elif low.is_infinite or high.is_infinite:
        middle = high - 1 - abs(high) if low.is_infinite else low + 1 + abs(low)
    elif (sign_of_number(low), sign_of_number(high)) == (-1, 1):
        middle = sp.S.Zero  # where tight inequalities touch
    else:
        middle = (low + high) / 2
    return [(low, middle), (middle, high)]


def _size(node: sp.Basic) -> int:
    return 1 + sum(map(_size, node.args))


def _is_positive_beside(expression: sp.Expr, piece: Parameter, side: int, exactly: bool) -> bool:
    """Up to the lower end for `side=1`, where it may grow without bound; and else the upper."""
    end = piece.lower if side == 1 else piece.upper
    if end.is_finite:  # an interval can reach infinity, but not a pole
        far = substituted(expression, {piece.symbol: end + side / _FAR})
        generators = Generators(far)
        far = generators.restore(generators.rational(far))  # with its logarithms split
        return _enclosed_sign(far, {_FAR: (1 / (piece.upper - piece.lower), sp.oo)}) == 1
    if _enclosed_sign(expression, {piece.symbol: (piece.lower, piece.upper)}) == 1:
        return True
    return exactly and signs(expression, Domain.part(piece)) == {1}


@dataclass
class _Curve:
    """A function of one parameter, with those of its derivatives that have been needed."""

    parameter: Parameter
    derivatives: list[sp.Expr]
    at_points: dict[tuple[int, sp.Expr], frozenset[int]] = field(default_factory=dict)

    def is_positive(self, strict: bool) -> bool:
        whole = self.parameter
        ends = ((whole.lower, whole.lower_closed), (whole.upper, whole.upper_closed))
        allowed = {1} if strict else {0, 1}
        if not all(self._signs_at(0, end) <= allowed for end, closed in ends if closed):
            return False
        boxes = [(whole.lower, whole.upper, 0)]
        for _ in range(_MAX_BOXES):
            low, high, depth = boxes.pop()
            sign = self._sign_inside(0, low, high)
            if sign is None and depth:
                sign = self._sign_beside_an_end(low, high, exactly=depth in _EXACT_HALVINGS)
            if sign == -1 or depth > _MAX_HALVINGS:
                return False
            if sign is None:
                halves = _halves(low, high)
                middle = halves[0][1]
                is_lost = (low.is_infinite or high.is_infinite) and abs(middle) > _FARTHEST
                if is_lost or not self._signs_at(0, middle) <= allowed:
                    return False
                boxes += [(*half, depth + 1) for half in halves]
            if not boxes:
                return True
        return False

    def _has_derivative(self, order: int) -> bool:
        if order == len(self.derivatives) <= _MAX_DERIVATIVE:
            last = self.derivatives[-1]
            if _size(last) <= _MAX_NODES:
                rate = slope(last, self.parameter.symbol)
                self.derivatives.append(min(rate, cancel(rate), key=_size) if order > 1 else rate)
        return order < len(self.derivatives)

    def _sign_inside(self, order: int, low: sp.Expr, high: sp.Expr) -> int | None:
        """The strict sign of a derivative between two points. If it is monotone, an end tells."""
        sign = _enclosed_sign(self.derivatives[order], {self.parameter.symbol: (low, high)})
        if sign != 0:
            return sign
        ends = {1: low, -1: high}
        known = {side: self._signs_at(order, end) for side, end in ends.items() if end.is_finite}
        is_touching = any(each == {0} for each in known.values())
        if not ((order == 0 or is_touching) and self._has_derivative(order + 1)):
            return None
        if (rate := self._sign_inside(order + 1, low, high)) is not None:
            for side, there in known.items():
                if -side * rate not in there:
                    return side * rate
        return None

    def _sign_beside_an_end(self, low: sp.Expr, high: sp.Expr, exactly: bool) -> int | None:
        """At an end that is infinite or has no enclosure, by its limit and its slope."""
        symbol, expression = self.parameter.symbol, self.derivatives[0]
        piece = Parameter(symbol, low, high)
        for side, end, last in ((1, low, self.parameter.lower), (-1, high, self.parameter.upper)):
            if end != last or (end.is_finite and (piece.upper - piece.lower).is_infinite):
                continue
            if end.is_finite and self._is_regular(end):
                continue
            if _is_positive_beside(expression, piece, side, exactly):
                return 1
            if _is_positive_beside(side * slope(expression, symbol), piece, side, exactly):
                start = limit_by_parts(expression, symbol, end, Domain(), side)
                if start is not None and -1 not in signs(start, Domain()):
                    return 1
        return None

    def _is_regular(self, end: sp.Expr) -> bool:
        rate = slope(self.derivatives[0], self.parameter.symbol)
        return _enclosed_sign(rate, {self.parameter.symbol: (end, end)}) is not None

    def _signs_at(self, order: int, value: sp.Expr) -> frozenset[int]:
        """By enclosure if possible: for an exact power such as `x**x`, SymPy factors integers."""
        if (order, value) not in self.at_points:
            expression, symbol = self.derivatives[order], self.parameter.symbol
            if sign := _enclosed_sign(expression, {symbol: (value, value)}):
                found = frozenset({sign})
            else:
                found = signs(substituted(expression, {symbol: value}), Domain())
            self.at_points[order, value] = found
        return self.at_points[order, value]
