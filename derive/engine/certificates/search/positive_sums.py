"""Ways to write a polynomial as a sum of terms that are plainly not negative."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import islice, product
from typing import Any, NamedTuple

import sympy as sp

from derive.engine.algebra.polynomials import coefficients, ordered, unknowns

__all__ = ["Bound", "by_bounds", "by_elimination"]

_MOST_ROWS = 400
_MOST_TRIES = 200


class Bound(NamedTuple):
    """The gap is not negative. That is a fact, or a step can make it one."""

    gap: sp.Expr
    is_strict: bool


class _Row(NamedTuple):
    """A linear form that is not negative, and the multiples of the first rows that make it."""

    form: dict[sp.Expr, Fraction]
    weights: dict[int, Fraction]
    is_strict: bool


def by_elimination(
    goal: sp.Expr, is_strict: bool, bounds: Sequence[Bound]
) -> Iterator[list[sp.Expr]]:
    """Multiples of the bounds, by Fourier and Motzkin's method. Each product is one unknown."""
    given = [Bound(-goal, not is_strict), *bounds]
    rows = [_Row(_form(each.gap), {k: Fraction(1)}, each.is_strict) for k, each in enumerate(given)]
    while unknowns := ordered({x for row in rows for x in row.form} - {1}):
        x = min(unknowns, key=lambda x: len(_with(rows, x, 1)) * len(_with(rows, x, -1)))
        pairs = islice(product(_with(rows, x, 1), _with(rows, x, -1)), _MOST_ROWS)
        rows = [row for row in rows if x not in row.form] + [_joined(*two, x) for two in pairs]
    for row in sorted(rows, key=lambda row: len(row.weights)):
        constant = row.form.get(sp.S.One, 0)
        if 0 in row.weights and (constant < 0 or (constant == 0 and row.is_strict)):
            terms = [given[k].gap * _exact(w / row.weights[0]) for k, w in row.weights.items() if k]
            yield [each for each in (*terms, _exact(-constant / row.weights[0])) if each != 0]
            return


def _exact(number: Fraction) -> sp.Rational:
    return sp.Rational(number.numerator, number.denominator)


def _form(gap: sp.Expr) -> dict[sp.Expr, Fraction]:
    return {x: Fraction(int(c.p), int(c.q)) for x, c in gap.as_coefficients_dict().items() if c}


def _with(rows: list[_Row], x: sp.Expr, side: int) -> list[_Row]:
    return [row for row in rows if side * row.form.get(x, 0) > 0]


def _joined(a: _Row, b: _Row, x: sp.Expr) -> _Row:
    def mixed(first: dict[Any, Fraction], second: dict[Any, Fraction]) -> dict[Any, Fraction]:
        sums = {
            k: first.get(k, 0) / a.form[x] - second.get(k, 0) / b.form[x] for k in first | second
        }
        return {k: each for k, each in sums.items() if each}

    return _Row(mixed(a.form, b.form), mixed(a.weights, b.weights), a.is_strict or b.is_strict)


def by_bounds(
    goal: sp.Expr,
    bounds: Sequence[Bound],
    order: Sequence[sp.Symbol],
    is_known: Callable[[sp.Expr], bool],
) -> Iterator[list[sp.Expr]]:
    """In powers of each unknown's distances from its bounds, functions and late symbols first."""
    tries = iter(range(_MOST_TRIES))

    def rank(x: sp.Expr) -> tuple[int, int]:
        return (1, x.count_ops()) if x.args else (0, order.index(x) if x in order else len(order))

    def sums(part: sp.Expr, done: frozenset[sp.Expr]) -> Iterator[list[sp.Expr]]:
        if done and (part == 0 or is_known(part)):
            yield [part] if part else []
            return
        if part.is_number or next(tries, None) is None:
            return
        x = max((each for each in ordered(unknowns(part)) if not each.is_number), key=rank)
        if x in done or (line := coefficients(part, x)) is None:
            return
        usable = [each for each in bounds if not each.gap.has(*done)]
        for rows in _bases(x, line[::-1], usable):
            found = []
            for weight, basis in rows:
                if (terms := next(sums(sp.expand(weight), done | {x}), None)) is None:
                    break
                found += [each * basis for each in terms]
            else:
                yield found

    return sums(goal, frozenset())


def _bases(
    x: sp.Expr, given: list[sp.Expr], bounds: list[Bound]
) -> Iterator[list[tuple[sp.Expr, sp.Expr]]]:
    """Each writes the polynomial in x as weights of functions that are not negative."""
    degree, t = len(given) - 1, sp.Symbol("distance.")
    ends: dict[bool, list[tuple[sp.Expr, sp.Expr, sp.Expr]]] = {True: [], False: []}
    for each in reversed(bounds):
        line = coefficients(each.gap, x) or []
        if len(line) == 2 and (slope := line[0]).is_Rational:
            ends[bool(slope > 0)].append((sp.expand(x - each.gap / slope), slope, each.gap))

    def weights(top: sp.Expr, bottom: sp.Expr) -> list[sp.Expr]:
        moved = sp.Add(*(c * top**k * bottom ** (degree - k) for k, c in enumerate(given)))
        return (coefficients(moved, t) or [])[::-1]

    for end, slope, gap in ends[True] + ends[False]:
        yield [(c, gap**k) for k, c in enumerate(weights(end + t / slope, sp.S.One))]
    for (low, up, above), (high, down, below) in product(ends[True], ends[False]):
        width = (high - low) ** degree
        yield [
            (c / (up**k * (-down) ** (degree - k)), above**k * below ** (degree - k) / width)
            for k, c in enumerate(weights(low + high * t, 1 + t))
        ]
    if not any(given[1::2]):
        yield [(c, x**k) for k, c in enumerate(given)]
    elif degree == 2 and given[2].is_Rational:
        c, b, a = given
        yield [(a, (x + b / (2 * a)) ** 2), (c - b**2 / (4 * a), sp.S.One)]
