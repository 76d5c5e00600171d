"""Products as powers and gamma functions, and those that stay in terms of the shortest."""

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import cancel, coefficients, factor, ordered
from derive.engine.algebra.signs import signs
from derive.engine.algebra.walks import outermost, substituted, symbols_in
from derive.engine.prove.assertion import is_endless, with_parameters
from derive.engine.prove.pieces import is_nonzero, is_positive, outside_binders
from derive.engine.prove.totals.lengths import MAX_EXTRA_TERMS, length_of

__all__ = ["closed_product", "with_products_joined"]


def closed_product(product: sp.Product, domain: Domain) -> sp.Expr:
    """Factor by factor. Those that stay are counted from 0."""
    body, named, first, _ = outermost(product)
    if is_endless(length := length_of(product)):
        return product
    name = "factor."
    while any(each.name == name for each in symbols_in(product)):
        name += "_"
    index = sp.Symbol(name, integer=True, nonnegative=True)
    inside = with_parameters(domain, *domain, Parameter(index, 0, length - 1, True, True, True))
    parts = sp.Mul.make_args(factor(substituted(body, {named: first + index})))
    found = {part: _of_factor(part, inside[index], length, inside) for part in parts}
    done = [each for each in found.values() if each is not None]
    rest = [part for part in parts if found[part] is None]
    stays = sp.Product(sp.Mul(*rest), (index, 0, length - 1)) if rest else sp.S.One
    return sp.Mul(*done, stays)


def _of_factor(part: sp.Expr, over: Parameter, length: sp.Expr, inside: Domain) -> sp.Expr | None:
    index = over.symbol
    if index not in symbols_in(part):
        return part**length
    base, power = part.as_base_exp()
    if index not in symbols_in(base):
        is_real = is_positive(base, inside, 0)
        return base ** sp.Sum(power, (index, 0, length - 1)) if is_real else None
    line = coefficients(base, index) or []
    if len(line) != 2 or not power.is_Integer or not is_nonzero(line[0], inside, 0):
        return None
    step, start = line[0], cancel(line[1] / line[0])
    if signs(start, inside) == {1}:
        return (step**length * sp.gamma(start + length) / sp.gamma(start)) ** power
    top = 1 - start  # the factors fall from one less than this
    if all(is_positive(each, inside, 0) for each in (top, top - length)):
        return ((-step) ** length * sp.gamma(top) / sp.gamma(top - length)) ** power
    return None


def with_products_joined(expression: sp.Expr) -> sp.Expr:
    """A product that is a few factors longer than another is that one times those."""
    found = {each for each in outside_binders(expression, pieces=False) if each.func is sp.Product}
    shortest: list[sp.Product] = []
    joined = {}
    for each in sorted(ordered(found), key=lambda each: length_of(each).as_coeff_Add()[0]):
        body, index, first, last = outermost(each)
        for short in shortest:
            extra = length_of(each) - length_of(short)
            is_alike = outermost(short)[:3] == (body, index, first)
            if is_alike and extra.is_Integer and extra <= MAX_EXTRA_TERMS:
                factors = (substituted(body, {index: last - k}) for k in range(extra))
                joined[each] = sp.Mul(short, *factors)
                break
        else:
            shortest.append(each)
    return expression.xreplace(joined)
