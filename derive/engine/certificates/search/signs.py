"""Steps that show the sign of a value."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product

import sympy as sp

from derive.engine.algebra.polynomials import coefficients, factor, ordered
from derive.engine.certificates.checker_text import NotShownError
from derive.engine.certificates.search.positive_sums import Bound, by_bounds, by_elimination
from derive.engine.certificates.search.state import (
    NONZERO,
    Facts,
    Search,
    Signs,
    compared,
    corners_in,
)

__all__ = ["OF_MOVING", "factors", "log_difference", "show", "side_of"]

_Method = Callable[[Search, Facts, sp.Expr, Signs], object]

#: The methods for what depends on the variable of a limit.
OF_MOVING: list[_Method] = []
_RANGES = {sp.sin: 1, sp.cos: 1, sp.erf: 1, sp.asin: sp.pi / 2, sp.atan: sp.pi / 2}
_TURNS = (0, -1, 1, 2, -2)


def show(search: Search, facts: Facts, gap: sp.Expr, wanted: Signs) -> bool:
    """Take steps after which the checker finds only these signs. If there are none, take none."""
    return _narrow(search, facts, search.plain.factor_terms(gap), wanted)


def side_of(search: Search, facts: Facts, node: sp.Expr, is_strict: bool = True) -> int:
    """1 or -1, whichever is shown."""
    for side in (1, -1):
        if _narrow(search, facts, node, {side} if is_strict else {side, 0}):
            return side
    raise NotShownError


def _need(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if not _narrow(search, facts, node, wanted):
        raise NotShownError


def _narrow(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> bool:
    known = search.plain.signs(facts, node)
    if known <= wanted:
        return True
    if corners_in(node):
        return False
    scope, question = facts["scope"], (node, frozenset(wanted))
    if not known & wanted or question in scope.failures or "frozen" in search.modes:
        return False

    def by(method: _Method) -> None:
        method(search, facts, node, wanted)
        if not search.plain.signs(facts, node) <= wanted:
            raise NotShownError

    is_moving = "large" in facts and node.has(facts["large"])
    if not node.has(sp.Dummy) and any(x.sign(node) in NONZERO - wanted for x in scope.points):
        return False
    scope.failures.add(question)  # which also keeps a method from coming round to it
    methods = [_from_outside, _by_parts, *(OF_MOVING if is_moving else _OF_FIXED)]
    if is_shown := any(search.succeeds(facts, partial(by, each), "quiet") for each in methods):
        scope.failures.discard(question)
    return is_shown


def _from_outside(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    """What holds in the end is shown outside an integral, so it holds all over its range."""
    scope = facts["scope"]
    is_outer = scope.variable and node.has(sp.Dummy) and not node.has(scope.variable)
    if is_outer and "large" not in facts and _narrow(search, scope.parent.facts, node, wanted):
        facts.update({k: x for k, x in scope.parent.facts.items() if isinstance(k, sp.Expr)})


def _by_parts(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if isinstance(node, sp.log):
        _need(search, facts, node.args[0] - 1, wanted)
    elif isinstance(node, sp.asin | sp.atan | sp.erf):
        _need(search, facts, node.args[0], wanted)
    elif not (node.is_Mul or node.is_Pow):
        return
    elif wanted == {0}:
        any(_narrow(search, facts, each.as_base_exp()[0], {0}) for each in sp.Mul.make_args(node))
    else:
        for each in sp.Mul.make_args(node):
            base, n = each.args if each.is_Pow else (each, sp.S.One)
            if base == -1:
                continue
            if wanted != NONZERO and not n.is_even:
                side_of(search, facts, base, is_strict=0 not in wanted)
            elif 0 not in wanted:
                _need(search, facts, base, NONZERO)


def _by_known_fact(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    """Of a constant, a wave, the range of a function, an arc, or a whole number."""
    if node.is_number and wanted != {0}:
        search.take(facts, "by_enclosure", search.relation(facts, node, wanted))
    elif isinstance(node, sp.sin | sp.cos):
        wave = search.formula(facts, node)
        steps = (partial(search.take, facts, "by_half_turns", wave, turns) for turns in _TURNS)
        angle = node.args[0] + (sp.pi / 2 if isinstance(node, sp.cos) else 0)
        for turns, step in zip(_TURNS, steps, strict=True):
            gaps = (angle - turns * sp.pi, (turns + 1) * sp.pi - angle)
            if all(show(search, facts, x, {1} | (wanted & {0})) for x in gaps):
                return step()
    elif atoms := [x for x in node.atoms(*_RANGES) if {node, -node} & {*_rooms(x)}]:
        search.take(facts, "by_range", search.formula(facts, atoms[0]))
    elif len(arcs := node.atoms(sp.asin, sp.atan)) == 1 and wanted in ({0, 1}, {-1, 0}):
        slope, *rest = coefficients(node, arc := arcs.pop()) or [sp.S.Zero]
        if len(rest) == 1 and slope.is_Rational and (angle := -rest[0] / slope).is_number:
            side = sum(wanted) * sp.sign(slope)
            search.take(facts, "by_inverse", search.formula(facts, arc), angle, side)
    elif wanted == {0, 1} and node.is_integer and search.signs(facts, node + 1) == {1}:
        search.take(facts, "by_whole_numbers", node)
    return None


def _rooms(call: sp.Expr) -> list[sp.Expr]:
    """Multiples of its distances from the ends of its range."""
    return [(_RANGES[call.func] + side * call).primitive()[1] for side in (1, -1)]


def _by_own_terms(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if node.is_Add and wanted not in ({0}, NONZERO) and not _is_linear(node):
        terms = ordered(node.args)
        for each in terms:
            _need(search, facts, each, wanted | {0})
        any(_narrow(search, facts, each, wanted) for each in terms)


def _by_factors(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if node.is_Add and not (form := search.plain.factor_terms(factor(node))).is_Add:
        _need(search, facts, form, wanted)
        _take_terms(search, facts, node, wanted, [form])


def factors(node: sp.Expr) -> list[sp.Expr]:
    """Those of its numerator and its denominator, each once."""
    bases = (each.base if each.is_Pow else each for each in sp.Mul.make_args(factor(node)))
    return [each for each in bases if not each.is_Rational]


def _take_terms(
    search: Search, facts: Facts, node: sp.Expr, wanted: Signs, terms: list[sp.Expr]
) -> None:
    fact = search.relation(facts, node, wanted)
    side = 1 if fact.lhs - fact.rhs == search.written(facts, node) else -1
    search.take(facts, "by_terms", fact, *(search.formula(facts, side * each) for each in terms))


def _two_sides(search: Search, facts: Facts, node: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """It is the first less the second, and both are positive multiples of exponentials."""
    groups: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(node):
        powers = sp.Mul(*(each for each in sp.Mul.make_args(term) if isinstance(each, sp.exp)))
        groups[powers] = groups.get(powers, 0) + term / powers
    if len(groups) == 2:
        sides = {side_of(search, facts, c): c * powers for powers, c in groups.items()}
        if len(sides) == 2:
            return sides[1], -sides[-1]
    raise NotShownError


def log_difference(search: Search, facts: Facts, node: sp.Expr) -> sp.Expr | None:
    """What has its sign, if it is a difference of two exponentials."""
    with suppress(NotShownError), search.trial(facts, "quiet", is_kept=False):
        plus, minus = (search.checker.logarithm(facts, x) for x in _two_sides(search, facts, node))
        return plus - minus
    return None


def _by_logarithms(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    terms = node.as_coefficients_dict()
    logs = [isinstance(each, sp.log) for each in terms]
    if len(terms) > 1 and (any(logs) if wanted == {0} else all(logs)):
        search.take(facts, "by_exponentials", search.relation(facts, node, wanted))
    else:
        plus, minus = (search.written(facts, each) for each in _two_sides(search, facts, node))
        search.take(facts, "by_logarithms", compared(plus, minus, wanted))


def _by_conjugate(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    """a - b is (a^2 - b^2)/(a + b), which has one square root less."""
    roots = [each for each in ordered(node.atoms(sp.Pow)) if each.exp == sp.S.Half]
    roots.sort(key=sp.count_ops)  # so that the last is inside no other
    if roots and node.is_Add and (other := node.xreplace({roots[-1]: -roots[-1]})) != node:
        _need(search, facts, other, NONZERO)
        if wanted == {0}:
            search.take(facts, "by_multiplying", *(search.formula(facts, x) for x in (node, other)))
            return
        side = 1 if wanted == NONZERO else side_of(search, facts, other)
        _need(search, facts, squares := sp.expand(node * other), {side * each for each in wanted})
        _take_terms(search, facts, node, wanted, [squares / other])


def _by_greater_root(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    """a + b is ((a + b)^2 + b^2 - a^2)/(2 b), so it has the sign of a root b that outweighs a."""
    for root in (each for each in ordered(node.atoms(sp.Pow)) if each.exp == sp.S.Half):
        a, b = node.as_independent(root, as_Add=True)
        if a != 0 and not (excess := sp.expand(b**2 - a**2)).has(root):
            _need(search, facts, b, wanted - {0})
            _need(search, facts, excess, {1})
            return _take_terms(search, facts, node, wanted, [node**2 / b / 2, excess / b / 2])
    return None


def _by_weaker_or_stronger(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    if wanted == NONZERO:
        side_of(search, facts, node)
    elif wanted == {0} and (_is_linear(node) or node.count_ops() < 8) and not node.is_number:
        for each in ({0, 1}, {-1, 0}):
            _need(search, facts, node, each)


def _is_linear(node: sp.Expr) -> bool:
    return all(each == 1 or each.is_Symbol for each in node.as_coefficients_dict())


def _by_positive_sum(search: Search, facts: Facts, node: sp.Expr, wanted: Signs) -> None:
    """As a sum of products of what is known not to be negative."""
    if wanted in ({0}, NONZERO) or node.is_number or node.is_Mul or node.is_Pow:
        return
    side, is_strict = sum(wanted), 0 not in wanted
    top, bottom = sp.fraction(search.plain.cancel(side * node))
    if side_of(search, facts, bottom) < 0:
        top, bottom = -top, -bottom
    bounds = list(_bounds(search, facts, top))

    def is_known(part: sp.Expr) -> bool:
        is_tried = part.is_number and not part.is_Rational
        return show(search, facts, part, {1}) if is_tried else search.signs(facts, part) <= {0, 1}

    def candidates() -> Iterator[list[sp.Expr]]:
        yield from by_elimination(top, is_strict, bounds)
        if not (_is_linear(top) and all(_is_linear(each.gap) for each in bounds)):
            order = [key for key in facts if isinstance(key, sp.Symbol)]
            yield from by_bounds(top, bounds, order, is_known)

    def use(terms: list[sp.Expr]) -> None:
        for each in terms:
            if not (is_strict and show(search, facts, each, {1})):
                show(search, facts, each, {0, 1})
        _take_terms(search, facts, node, wanted, [side * each / bottom for each in terms])

    any(search.succeeds(facts, partial(use, each)) for each in candidates())


def _bounds(search: Search, facts: Facts, node: sp.Expr) -> Iterator[Bound]:
    """The facts, and what a short step would add of whole numbers and functions."""
    for (key, known), side in product(list(facts.items()), (1, -1)):
        if isinstance(key, sp.Expr) and -side not in known and key.free_symbols:
            yield Bound(side * key, 0 not in known)
            if known == {side} and key.is_integer and search.plain.cancel(side * key - 1 - node):
                yield Bound(side * key - 1, False)
    exponentials = [each for each in ordered(node.atoms(sp.exp)) if not each.is_number]
    gaps = [*ordered(node.atoms(sp.exp, sp.log, sp.gamma, sp.Pow, *_RANGES))]
    gaps += [a - b for k, a in enumerate(exponentials[:4]) for b in (1, *exponentials[:k])]
    gaps += [room for x in ordered(node.atoms(*_RANGES)) for room in _rooms(x)]
    if len(arcs := ordered(node.atoms(sp.asin, sp.atan))) > 1:  # they may share a right angle
        gaps += [sp.pi + side * 2 * len(arcs) * arc for arc in arcs for side in (1, -1)]
    for gap in gaps:
        for wanted in ({1}, {-1}, {0, 1}, {-1, 0}):
            with search.trial(facts, is_kept=False):
                is_shown = _narrow(search, facts, gap, wanted)
            if is_shown:
                yield Bound(sum(wanted) * gap, 0 not in wanted)
                break


_OF_FIXED: list[_Method] = [
    _by_known_fact,
    _by_own_terms,
    _by_logarithms,
    _by_factors,
    _by_weaker_or_stronger,
    _by_positive_sum,
    _by_conjugate,
    _by_greater_root,
]
