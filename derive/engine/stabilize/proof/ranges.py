"""What a loop or a call needs, and would not miss.

The root of a negative number is NaN in any language. But a sum that runs backwards, a routine that
is called outside its domain and a quadrature across a pole all give plausible numbers.
"""

from dataclasses import replace

import sympy as sp

from derive.engine.algebra.calls import Call, value_at
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.walks import symbols_in
from derive.engine.prove.discharge import USUAL_DEPTH, is_met
from derive.engine.prove.obligations import Obligation, obligations_of
from derive.system.errors import StabilizeError

__all__ = ["prove_ranges"]


def prove_ranges(expression: sp.Expr, domain: Domain) -> None:
    """A private routine is part of a derivation, which answers for what goes in and comes out."""
    found = obligations_of(expression, domain)
    needs = [each for each in found if each.is_of_range]
    if not all(_is_met(each, domain) for each in _poles_of_integrands(found, domain)):
        needs += [each for each in found if each.kind == "convergent"]
    for each in needs:
        if not _is_met(each, domain):
            raise StabilizeError(f"it is not ruled out that {each.fault}: narrow the parameters.")


def _poles_of_integrands(found: list[Obligation], domain: Domain) -> list[Obligation]:
    def is_moving(divisor: Obligation) -> bool:
        own = symbols_in(divisor.expression) - set(domain.symbols)
        return any(each.symbol in own and not each.integer for each in divisor.domain or ())

    return [replace(x, kind="nonzero") for x in found if x.kind == "divisor" and is_moving(x)]


def _is_met(need: Obligation, domain: Domain) -> bool:
    calls = need.expression.atoms(Call)
    if any(each.is_private for each in calls):
        return True
    if calls:
        need = need.about(value_at(need.expression, domain, {}))
    return any(is_met(need, domain, depth) for depth in (0, USUAL_DEPTH))
