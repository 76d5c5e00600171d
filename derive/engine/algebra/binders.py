"""Where an expression holds sums, products and integrals, in the formulas that it calls too."""

from functools import lru_cache
from itertools import count

import sympy as sp

from derive.engine.algebra.calls import Call
from derive.engine.algebra.polynomials import ordered
from derive.engine.algebra.walks import has_kind, rebuilt, symbols_in

__all__ = ["BINDERS", "REPEATED", "holds", "with_calls_opened"]

REPEATED = (sp.Sum, sp.Product)
BINDERS = (*REPEATED, sp.Integral)


def holds(expression: sp.Expr, *kinds: type) -> bool:
    calls = expression.atoms(Call) if has_kind(expression, Call) else ()
    return has_kind(expression, *kinds) or any(holds(each.body, *kinds) for each in calls)


@lru_cache(maxsize=256)
def with_calls_opened(expression: sp.Expr) -> sp.Expr:
    """With each called formula that holds one written out."""
    numbers = count()

    def written_out(call: Call) -> sp.Expr:
        if not holds(call.body, *BINDERS):
            return call
        parameters, body = call.definition
        bound = {x for each in body.atoms(*BINDERS) for x in each.variables}
        clashes = ordered(bound & symbols_in(sp.Tuple(*call.args)))
        fresh = {x: sp.Symbol(f"{x.name}.{next(numbers)}", **x.assumptions0) for x in clashes}
        passed = dict(zip(parameters, call.args, strict=True))
        return with_calls_opened(body.xreplace(fresh | passed))

    return rebuilt(expression, (Call,), written_out)
