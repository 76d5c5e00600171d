"""The part of a formula that is to blame at a point, for a header or for a refusal."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Literal, NamedTuple

import mpmath
import sympy as sp

from derive.engine.algebra.domain import Domain
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.language.display.notation import Notation
from derive.system.errors import PrecisionError

__all__ = ["Culprit", "culprit", "has_value", "text_of"]

_SEVERE = 300  # times an error is magnified
_BITS = 100
_MAX_BITS = 3000
_NUDGE_BITS = 70
_MAX_PARTS = 200
_LONGEST = 80  # characters
_PLAIN = Notation()
_Point = Mapping[sp.Symbol, Fraction]


class Culprit(NamedTuple):
    part: sp.Expr
    fault: Literal["cancels", "overflows", "underflows", "magnifies"]

    @property
    def text(self) -> str:
        return text_of(self.part)


def text_of(part: sp.Expr) -> str:
    """A long one loses its middle, at spaces."""
    whole = _PLAIN.code(part)
    if len(whole) <= _LONGEST:
        return whole
    half = _LONGEST // 2
    return f"{whole[:half].rsplit(' ', 1)[0]} ... {whole[-half:].split(' ', 1)[-1]}"


def culprit(
    expression: sp.Expr, domain: Domain, inputs: Sequence[float], *, inherent: bool
) -> Culprit | None:
    """With `inherent`, only a part that is itself ill-conditioned, so that no rewriting helps."""
    point = dict(zip(domain.symbols, map(Fraction, inputs), strict=True))
    reals = [each.symbol for each in domain if not each.integer]
    parts = [*dict.fromkeys(_parts(expression))][:_MAX_PARTS]
    sizes = {part: size for part in parts if (size := _size(part, point)) is not None}
    for part in parts:  # a sum of known terms has no size only if they cancel without end
        if part.is_Add and all(each in sizes or not each.args for each in part.args):
            sizes.setdefault(part, mpmath.mpf(0))
    losses = {part: _magnification(part, size, point) for part, size in sizes.items()}
    # Where the value itself is near 0, that is the plainest way to say where the point is.
    for part in sorted(
        losses, key=lambda each: (not inherent or each != expression, -losses[each])
    ):
        if losses[part] > _SEVERE and (not inherent or _is_sensitive(part, point, reals)):
            is_near_zero = part.is_Add or (sizes[part] * _SEVERE < 1 and not part.is_Pow)
            return Culprit(part, "cancels" if is_near_zero else "magnifies")
    if inherent:  # the terms of an exponent may cancel, or a power's base be rounded
        steep = (x for x in parts if _has_exponent(x) and _is_sensitive(x, point, reals))
        return next((Culprit(each, "magnifies") for each in steep), None)
    for part, size in sizes.items():
        if size and not _is_double(size):
            return Culprit(part, "overflows" if size > 1 else "underflows")
    return None


def has_value(expression: sp.Expr, domain: Domain, inputs: Sequence[float]) -> bool:
    """As it is written, and not only as a limit."""
    point = dict(zip(domain.symbols, map(Fraction, inputs), strict=True))
    try:
        with suppress(PrecisionError):
            evaluate(expression, point, _BITS, max_bits=_MAX_BITS)
    except SingularPointError:
        return False
    return True


def _has_exponent(part: sp.Expr) -> bool:
    return isinstance(part, sp.exp | sp.gamma) or bool(part.is_Pow and not part.exp.is_number)


def _is_double(size: mpmath.mpf) -> bool:
    return bool(sys.float_info.min <= size <= sys.float_info.max)


def _parts(node: sp.Basic) -> Iterator[sp.Expr]:
    """Inner ones first. A sum of two inputs is exact where it cancels, and so is never to blame."""
    for each in node.args:
        yield from _parts(each)
    is_exact = node.is_Add and len(node.args) == 2 and all(map(_is_input, node.args))
    if isinstance(node, sp.Expr) and node.args and node.free_symbols and not is_exact:
        yield node


def _is_input(term: sp.Expr) -> bool:
    return bool(term.is_Integer or term.is_Symbol or (-term).is_Symbol)


def _value(part: sp.Expr, point: _Point) -> mpmath.mpf | None:
    with suppress(SingularPointError, PrecisionError):
        if part.free_symbols <= point.keys():
            return evaluate(part, point, _BITS, max_bits=_MAX_BITS)
    return None


def _size(part: sp.Expr, point: _Point) -> mpmath.mpf | None:
    value = _value(part, point)
    return None if value is None else abs(value)


def _magnification(part: sp.Expr, size: mpmath.mpf, point: _Point) -> mpmath.mpf:
    """Of the relative errors of its operands. An input has none."""
    if part.is_Add:
        spread = sum(_size(term, point) or 0 for term in part.args)
    elif isinstance(part, sp.Function) and len(part.args) == 1 and not _is_input(part.args[0]):
        name = sp.Dummy(real=True)
        spread = _size(part.args[0] * part.func(name).diff(name).subs(name, part.args[0]), point)
    elif part.is_Pow and not _is_input(part.base) and _is_double(size):
        spread = size * (_size(part.exp, point) or 0)
    else:
        return mpmath.mpf(0)
    if not spread or isinstance(part, sp.exp):  # its exponent is below 750, or it does not matter
        return mpmath.mpf(0)
    return spread / size if size else mpmath.inf


def _is_sensitive(part: sp.Expr, point: _Point, reals: Sequence[sp.Symbol]) -> bool:
    centre = _value(part, point)
    for symbol in reals:
        moved = _value(part, {**point, symbol: point[symbol] * (1 - Fraction(1, 2**_NUDGE_BITS))})
        if centre is None or moved is None:
            continue
        if mpmath.ldexp(abs(moved - centre), _NUDGE_BITS) > _SEVERE * abs(centre):
            return True
    return False
