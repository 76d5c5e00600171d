"""What the zero test knows about functions other than `exp` and `log`."""

from collections.abc import Callable
from functools import lru_cache
from math import prod

import sympy as sp

from derive.engine.algebra.polynomials import TooLargeError, cancel, ordered
from derive.engine.algebra.rate_steps import by_unit, common_step, small_multiples
from derive.engine.algebra.walks import has_kind, kinds, rebuilt, with_parts
from derive.engine.functions import FUNCTIONS, Need, function_of
from derive.engine.functions.table import cbrt

__all__ = [
    "by_definitions",
    "has_relations",
    "in_fewest_functions",
    "is_differentiable",
    "needs_of",
    "opened",
    "power_rule",
    "with_abs",
    "with_gammas_related",
]

_MAX_MULTIPLE = 64  # of an angle, and the longest shift of gamma
_IN_TABLE = {each.symbolic: each for each in FUNCTIONS.values() if isinstance(each.symbolic, type)}
_DEFINED = tuple(kind for kind, each in _IN_TABLE.items() if each.definition)
_RELATED = frozenset(_IN_TABLE) - {sp.exp, sp.log}
_SMOOTH = {sp.Add, sp.Mul, sp.Pow, sp.polygamma} | {
    kind for kind, each in _IN_TABLE.items() if not (each.has_corners or kind is cbrt)
}


def has_relations(expression: sp.Expr) -> bool:
    return not _RELATED.isdisjoint(kinds(expression))


def is_differentiable(expression: sp.Expr) -> bool:
    """Is it built from powers and the table's functions alone, and has no corner?"""
    parts = kinds(expression)
    return all(each in _SMOOTH or issubclass(each, sp.Atom) for each in parts)


def needs_of(node: sp.Expr) -> list[Need]:
    """What a power or a function needs of its arguments. A base that may not be 0 is `positive`."""
    if node.is_Pow and node.exp.is_Integer:
        return [Need(node.base, "nonzero")] if node.exp < 0 else []
    if node.is_Pow:
        is_root = node.exp.is_Rational and node.exp > 0
        return [Need(node.base, "nonnegative" if is_root else "positive")]
    if (function := function_of(node)) is None:
        return []
    try:
        return function.domain(*node.args)
    except ValueError:  # SymPy refuses a maximum of what is not real
        return [Need(sp.S.NegativeOne, "positive")]


@lru_cache(maxsize=1 << 14)
def with_abs(node: sp.Expr) -> sp.Expr:
    """With `Abs` for its only kind of corner."""
    if not has_kind(node, sp.Min, sp.Max):
        return node
    parts = [with_abs(each) for each in node.args]
    if not isinstance(node, sp.Min | sp.Max):
        return with_parts(node, *parts)
    result, *others = ordered(parts)
    side = 1 if isinstance(node, sp.Max) else -1
    for each in others:
        result = (result + each + side * sp.Abs(result - each)) / 2
    return result


def opened(node: sp.Abs | cbrt, sign: int) -> sp.Expr:
    """Without its corner at 0, where its argument has this sign or is 0."""
    size = sign * node.args[0]
    return size if isinstance(node, sp.Abs) else sign * sp.cbrt(size)


def by_definitions(expression: sp.Expr) -> sp.Expr:
    """With each function that the table defines by others written in those."""

    def defined(node: sp.Expr) -> sp.Expr:
        function = function_of(node)
        return function.definition(*node.args) if function and function.definition else node

    return rebuilt(expression, _DEFINED, defined)


def in_fewest_functions(expression: sp.Expr, tidy: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
    """The same wherever it is defined. `tidy` gives equal arguments one form."""
    expression = by_definitions(with_abs(expression))
    expression = rebuilt(expression, tuple(_RELATED), lambda f: f.func(*map(tidy, f.args)))
    if has_kind(expression, sp.gamma):
        expression = _with_gammas_joined(expression)
    if has_kind(expression, sp.sin, sp.cos):
        expression = _with_angles_parted(expression)
        expression = rebuilt(expression, (sp.log, sp.Pow, sp.Abs, sp.asin), _with_one_form_inside)
    return expression


def power_rule(atom: sp.Expr) -> tuple[int, sp.Expr] | None:
    """A whole power of a function that can be written without it, and what that is."""
    if atom is sp.I:
        return 2, sp.S.NegativeOne
    if isinstance(atom, sp.sin):
        return 2, 1 - sp.cos(atom.args[0]) ** 2
    if isinstance(atom, cbrt):
        return 3, atom.args[0]
    if isinstance(atom, sp.Abs) and not atom.has(sp.I):
        return 2, atom.args[0] ** 2
    return None


def _with_gammas_joined(expression: sp.Expr) -> sp.Expr:
    """By `gamma(x + 1) = x gamma(x)`, from the lowest that occurs, which is not at a pole."""
    lowest: list[sp.Expr] = []
    joined = {}
    arguments = {each: sp.expand(each.args[0]) for each in ordered(expression.atoms(sp.gamma))}
    for each, argument in sorted(arguments.items(), key=lambda pair: pair[1].as_coeff_Add()[0]):
        for start in lowest:
            if (shift := argument - start).is_Integer and shift <= _MAX_MULTIPLE:
                joined[each] = prod(start + k for k in range(shift)) * sp.gamma(start)
                break
        else:
            lowest.append(argument)
            joined[each] = sp.gamma(argument)
    return expression.xreplace(joined)


def with_gammas_related(expression: sp.Expr) -> sp.Expr:
    """By the reflection and duplication formulas, where they lead to a gamma that is there."""
    arguments = (each.args[0] for each in ordered(expression.atoms(sp.gamma)))
    kept = [each for each in arguments if each.is_polynomial()]
    related = {}
    for x in list(kept):
        others = [each for each in kept if each != x]
        # At a whole number the reflection is only a limit, so the argument must be free to move.
        can_move = x.is_number or not all(each.is_integer for each in x.free_symbols)
        if can_move and any((x + each).is_Integer for each in others):
            related[sp.gamma(x)] = sp.pi / (sp.sin(sp.pi * x) * sp.gamma(1 - x))
            kept.remove(x)
    for x in kept:
        if any((2 * each - x).is_Integer for each in kept if each != x):
            halves = sp.gamma(x / 2) * sp.gamma((x + 1) / 2)
            related[sp.gamma(x)] = 2 ** (x - 1) * halves / sp.sqrt(sp.pi)
    return expression.xreplace(related)


def _with_angles_parted(expression: sp.Expr) -> sp.Expr:
    """In the sines and cosines of a few unrelated angles, by the addition formulas."""
    waves = ordered(expression.atoms(sp.sin, sp.cos))
    pairs = [(sp.S.One, sp.S.Zero)] * len(waves)  # the cosine and the sine of what is added so far
    for unit, counts in by_unit([each.args[0] for each in waves], divide=True).items():
        if unit is sp.pi:  # SymPy knows these best one by one
            parts = {count: {count: 1} for count in counts.values()}
        else:
            step = common_step(counts.values())
            is_inverse = isinstance(unit, sp.asin | sp.atan)
            parts = small_multiples(counts.values(), sp.Rational(1, step.q) if is_inverse else step)
        for place, count in counts.items():
            for size, times in parts[count].items():
                (a, b), (c, d) = pairs[place], _multiple(size * unit, times)
                pairs[place] = a * c - b * d, a * d + b * c
    found = zip(waves, pairs, strict=True)
    return expression.xreplace({f: s if isinstance(f, sp.sin) else c for f, (c, s) in found})


def _with_one_form_inside(node: sp.Expr) -> sp.Expr:
    """Without the square of a sine. The zero test takes that out only at the top."""
    inside, *others = node.args
    if not has_kind(inside, sp.sin) or (node.is_Pow and node.exp.is_Integer):
        return node
    if isinstance(node, sp.Abs):
        return _with_one_form_inside(sp.Pow(inside**2, sp.S.Half, evaluate=False))
    inside = cancel(inside)
    powers = (each for each in inside.atoms(sp.Pow) if isinstance(each.base, sp.sin))
    lowered = {
        each: (1 - sp.cos(*each.base.args) ** 2) ** (each.exp // 2) * each.base ** (each.exp % 2)
        for each in powers
        if each.exp.is_Integer
    }
    return node.func(cancel(inside.xreplace(lowered)), *others)


def _multiple(angle: sp.Expr, times: int) -> tuple[sp.Expr, sp.Expr]:
    if abs(times) > _MAX_MULTIPLE:
        raise TooLargeError
    cosine, name = sp.cos(angle), sp.Dummy()
    first, second = sp.chebyshevt(times, name), sp.chebyshevu(times - 1, name)
    return first.xreplace({name: cosine}), sp.sin(angle) * second.xreplace({name: cosine})
