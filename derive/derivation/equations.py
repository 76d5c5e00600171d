"""Solvers, with each answer put back into its equations and proved to satisfy them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.derivation.constant_coefficients import Operator, shapes_of
from derive.engine.algebra.combinations import eliminated
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.normal_form import Generators, is_zero, no_hyperbolics, reduced
from derive.engine.algebra.polynomials import Field, Ratio, ordered
from derive.engine.algebra.walks import has_kind, rebuilt, slope, substituted, symbols_in
from derive.engine.formula import Equation
from derive.engine.language.display.markup import Label
from derive.engine.prove.assertion import completed
from derive.engine.prove.totals import closed
from derive.system.errors import DerivationError

__all__ = ["Solution", "closed_form", "require_zero", "slope_at", "solve_boundary", "solve_linear"]


def require_zero(residual: sp.Expr, what: str) -> None:
    if not is_zero(residual):
        raise DerivationError(f"{what} is not proved: the residual is {residual}.")


@dataclass(frozen=True)
class Solution:
    """A function found from its equations."""

    unknown: sp.Expr
    value: sp.Expr

    def __call__(self, argument: sp.Expr | int) -> sp.Expr:
        return substituted(self.value, {self.unknown.args[0]: argument})

    def put_into(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with this function in place, and its sums and integrals done."""
        return closed_form(_substitute(expression, self.unknown, self.value))


def slope_at(function: sp.Expr, point: sp.Expr | int) -> sp.Expr:
    variable = function.args[0]
    return sp.Subs(function.diff(variable), variable, point)


def _substitute(node: sp.Expr, unknown: sp.Expr, value: sp.Expr) -> sp.Expr:
    """With `value` for the function `unknown`, and its derivatives taken."""
    if not has_kind(node, unknown.func):
        return node
    if isinstance(node, sp.Derivative):
        return reduce(slope, node.variables, _substitute(node.expr, unknown, value))
    if isinstance(node, sp.Subs):
        point = dict(zip(node.variables, node.point, strict=True))
        return substituted(_substitute(node.expr, unknown, value), point)
    parts = [_substitute(each, unknown, value) for each in node.args]
    if node.func == unknown.func:
        return substituted(value, {unknown.args[0]: parts[0]})
    return node.func(*parts)


def closed_form(expression: sp.Expr) -> sp.Expr:
    """With each sum and integral done by the prover, but for those of unspecified functions."""
    return rebuilt(expression, (sp.Sum, sp.Integral), _closed)


def _closed(total: sp.Sum | sp.Integral) -> sp.Expr:
    if has_kind(total, AppliedUndef):
        return total
    found = closed(total, completed(Domain(), total))
    if has_kind(found, sp.Sum, sp.Integral):
        raise DerivationError(f"no closed form of {total} was found.")
    return found


def solve_linear(
    residuals: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """The one solution of a linear system whose coefficients may hold exponentials."""
    plain = [no_hyperbolics(each) for each in residuals]
    generators = Generators(*plain)
    field = generators.field(*plain, *unknowns)
    values = eliminated([_row(field, each, unknowns) for each in plain], len(unknowns))
    if values is None or len(values) < len(unknowns):
        raise DerivationError(f"the equations do not determine {', '.join(map(str, unknowns))}.")
    solution = {
        unknown: reduced(generators.restore(field.quotient(values[place])))
        for place, unknown in enumerate(unknowns)
    }
    for residual in residuals:
        require_zero(residual.xreplace(solution), "a linear equation")
    return solution


def _row(field: Field, residual: sp.Expr, unknowns: Sequence[sp.Symbol]) -> list[Ratio]:
    """The weight of each unknown in the numerator, and then the right side."""
    places = [field.atoms.index(each) for each in unknowns]
    numerator = field(residual).above
    row = [numerator.derivative(place) for place in places]
    is_hidden = any(atom.has(*unknowns) for atom in field.atoms if atom not in unknowns)
    if is_hidden or any(weight.degrees()[place] > 0 for weight in row for place in places):
        raise DerivationError(f"{residual} is not linear in {', '.join(map(str, unknowns))}.")
    row.append(-numerator.subs(dict.fromkeys(places, 0)))
    return [Ratio(each, field.one.below) for each in row]


def solve_boundary(
    unknown: sp.Expr,
    equation: Equation,
    conditions: Sequence[Equation],
    *,
    given: Sequence[Solution] = (),
) -> Solution:
    """Solve a linear recurrence or differential equation with constant coefficients.

    `given` holds functions already solved for.
    """
    residuals = [each.residual for each in (equation, *conditions)]
    for known in given:
        residuals = [_substitute(each, known.unknown, known.value) for each in residuals]
    operator, forcing = _parted(residuals[0], unknown)
    if (shapes := shapes_of(-no_hyperbolics(forcing), operator.variable)) is None:
        raise DerivationError(f"{forcing} is no sum of polynomials times exponentials.")
    free = {Label(f"a_{index}"): each for index, each in enumerate(operator.kernel())}
    general = sp.Add(*(name * each for name, each in free.items()), operator.inverse(shapes))
    require_zero(_substitute(residuals[0], unknown, general), f"the equation for {unknown}")
    ends = [closed_form(_substitute(each, unknown, general)) for each in residuals[1:]]
    return Solution(unknown, reduced(general.xreplace(solve_linear(ends, list(free)))))


def _parted(residual: sp.Expr, unknown: sp.Expr) -> tuple[Operator, sp.Expr]:
    """What is done to the unknown function, and what is added to that."""
    variable = unknown.args[0]
    uses = ordered(
        each for each in residual.atoms(unknown.func, sp.Derivative) if each.has(unknown.func)
    )
    names = {each: sp.Symbol(f"use.{index}") for index, each in enumerate(uses)}
    plain = residual.xreplace(names)
    is_discrete = not any(isinstance(each, sp.Derivative) for each in uses)
    weights = {}
    for each, name in names.items():
        weight = slope(plain, name)
        shift = sp.S.Zero if each.is_Derivative else each.args[0] - variable
        is_constant = symbols_in(weight).isdisjoint({variable, *names.values()})
        if not (is_constant and (shift.is_Integer if is_discrete else shift == 0)):
            raise DerivationError(f"{residual} is not linear with constant coefficients.")
        weights[int(each.derivative_count if each.is_Derivative else shift)] = weight
    forcing = substituted(plain, dict.fromkeys(names.values(), sp.S.Zero))
    return Operator(variable, weights, is_discrete), forcing
