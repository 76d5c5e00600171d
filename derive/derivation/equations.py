"""SymPy's solvers, each answer put back into its equations and proved to satisfy them."""

from collections.abc import Sequence
from dataclasses import dataclass

import sympy as sp
from sympy.concrete.gosper import gosper_sum
from sympy.core.function import AppliedUndef

from derive.engine.algebra.normal_form import Generators, as_fraction, is_zero, ordered, reduced
from derive.engine.formula import Equation
from derive.engine.language.display.markup import Label
from derive.system.errors import DerivationError

__all__ = ["Solution", "closed_form", "require_zero", "slope_at", "solve_boundary", "solve_linear"]


def require_zero(residual: sp.Expr, what: str) -> None:
    if not is_zero(residual):
        raise DerivationError(f"{what} is not proved: the residual is {residual}.")


@dataclass(frozen=True)
class Solution:
    """A function found from its equations, and any unknown constants found with it."""

    unknown: sp.Expr
    general: sp.Expr
    value: sp.Expr
    constants: dict[sp.Symbol, sp.Expr]

    def __call__(self, argument: sp.Expr | int) -> sp.Expr:
        return self.value.subs(self.unknown.args[0], argument)

    def put_into(self, expression: sp.Expr) -> sp.Expr:
        """`expression` with this function in place, and its sums and integrals done."""
        return closed_form(_substitute(expression, self.unknown, self.value)).subs(self.constants)


def slope_at(function: sp.Expr, point: sp.Expr | int) -> sp.Expr:
    variable = function.args[0]
    return sp.Subs(function.diff(variable), variable, point)


def _substitute(expression: sp.Expr, unknown: sp.Expr, value: sp.Expr) -> sp.Expr:
    variable = unknown.args[0]
    expression = expression.replace(unknown.func, lambda argument: value.subs(variable, argument))
    return expression.replace(
        lambda node: isinstance(node, sp.Derivative | sp.Subs), lambda node: node.doit()
    )


def closed_form(expression: sp.Expr) -> sp.Expr:
    """Do every sum and integral, proving each by its difference or its derivative."""
    return expression.replace(
        lambda node: isinstance(node, sp.Sum | sp.Integral) and not node.has(AppliedUndef), _total
    )


def _total(operator: sp.Sum | sp.Integral) -> sp.Expr:
    ((variable, lower, upper),) = operator.limits
    result = sp.S.Zero
    for term in sp.Add.make_args(_separated(operator.function, variable)):
        scale, shape = term.as_independent(variable, as_Add=False)
        shape = sp.powsimp(shape)
        if isinstance(operator, sp.Sum):
            end = sp.Symbol("end.", integer=True)
            partial = gosper_sum(shape.subs(variable, end), (end, lower, variable))
            if partial is None:
                raise DerivationError(f"the sum of {shape} has no closed form.")
            start = partial.subs(variable, lower - 1)
            require_zero(partial - partial.subs(variable, variable - 1) - shape, "a sum")
        else:
            partial = sp.integrate(shape, variable, conds="none")
            start = partial.subs(variable, lower)
            require_zero(partial.diff(variable) - shape, "an integral")
        result += scale * (partial.subs(variable, upper) - start)
    return result


def _separated(expression: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """A sum of terms, each a constant times a product of functions of `variable`."""
    scale, shape = sp.factor_terms(expression).as_independent(variable, as_Add=False)
    grouped: dict[sp.Expr, sp.Expr] = {}
    for term in sp.Add.make_args(sp.expand(shape)):
        constant, part = sp.factor_terms(term).as_independent(variable, as_Add=False)
        grouped[part] = grouped.get(part, 0) + constant
    return sp.Add(*(sp.Mul(scale, constant, part) for part, constant in grouped.items()))


def solve_linear(
    residuals: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]
) -> dict[sp.Symbol, sp.Expr]:
    """The one solution of a linear system whose coefficients may hold exponentials."""
    generators = Generators(*residuals)
    cleared = [as_fraction(generators.rational(each))[0] for each in residuals]
    found = sp.linsolve(cleared, *unknowns)
    values = next(iter(found), None)
    if values is None or any(value.has(*unknowns) for value in values):
        raise DerivationError(f"the equations do not determine {', '.join(map(str, unknowns))}.")
    solution = {
        unknown: reduced(generators.restore(value))
        for unknown, value in zip(unknowns, values, strict=True)
    }
    for residual in residuals:
        require_zero(residual.xreplace(solution), "a linear equation")
    return solution


def solve_boundary(
    unknown: sp.Expr,
    equation: Equation,
    conditions: Sequence[Equation],
    *,
    given: Sequence[Solution] = (),
    constants: Sequence[sp.Symbol] = (),
) -> Solution:
    """Solve a linear recurrence or differential equation under boundary conditions.

    `given` holds functions already solved for; `constants` are further unknowns in the equations.
    """
    residuals = [each.residual for each in (equation, *conditions)]
    for known in given:
        residuals = [_substitute(each, known.unknown, known.value) for each in residuals]
    general = _general_solution(residuals[0], unknown)
    free = ordered(general.free_symbols - residuals[0].free_symbols)
    names = [Label(f"a_{index}") for index in range(len(free))]
    general = general.xreplace(dict(zip(free, names, strict=True)))
    require_zero(_substitute(residuals[0], unknown, general), f"the equation for {unknown}")
    found = solve_linear(
        [closed_form(_substitute(each, unknown, general)) for each in residuals[1:]],
        [*names, *constants],
    )
    value = reduced(general.xreplace(found))
    return Solution(unknown, general, value, {each: found[each] for each in constants})


def _general_solution(residual: sp.Expr, unknown: sp.Expr) -> sp.Expr:
    if residual.has(sp.Derivative):
        hint = "nth_linear_constant_coeff_" + (
            "homogeneous" if _forcing(residual, unknown) == 0 else "undetermined_coefficients"
        )
        return sp.dsolve(residual, unknown, hint=hint).rhs
    # rsolve is dependable, and quick, only for one simple forcing term at a time.
    variable = unknown.args[0]
    forcing = _forcing(residual, unknown)
    operator = sp.expand(sp.Add(*(t for t in sp.Add.make_args(residual) if t.has(unknown.func))))
    general = sp.rsolve(operator, unknown)
    free = dict.fromkeys(general.free_symbols - residual.free_symbols, 0)
    for term in sp.Add.make_args(_separated(forcing, variable)) if forcing != 0 else ():
        scale, shape = term.as_independent(variable, as_Add=False)
        general += scale * sp.rsolve(operator + shape, unknown).xreplace(free)
    return general


def _forcing(residual: sp.Expr, unknown: sp.Expr) -> sp.Expr:
    return _substitute(residual, unknown, sp.S.Zero)
