"""The argument: with each exponential taken for an unknown, the difference of the sides cancels.

Each operation is first shown to have a value all over the domain, so no 0/0 is cancelled.
"""

from __future__ import annotations

from collections.abc import Callable

from sympy import (
    Add,
    Dummy,
    Eq,
    Expr,
    Function,
    Mul,
    Ne,
    Piecewise,
    Pow,
    Rational,
    S,
    Symbol,
    cancel,
    cosh,
    exp,
    expand,
    factor_list,
    fraction,
    log,
    sinh,
    tanh,
)

from derive.engine.certificates.checker.verdict import Conditions, NotShownError, Statement

Power = Function("Power", positive=True)  # Power(b, z) is the unknown that stands for b**z
Log = Function("Log", real=True)


def by_cancelling(statement: Statement) -> None:
    domain = [*statement["domain"], *statement.get("provided", [])]
    left, right = (rational(S(statement[side]), domain) for side in ("left", "right"))
    if "variable" in statement or cancel(left - right) != 0:
        raise NotShownError("the sides do not cancel")


def rational(node: Expr, domain: Conditions) -> Expr:
    """The expression as a rational function of the unknowns."""
    if isinstance(node, Rational | Symbol):
        return node
    if isinstance(node, Power):  # optional
        return node
    if isinstance(node, Piecewise):  # optional
        return rational(chosen(node, lambda a, b: are_equal(a, b, domain)), domain)
    parts = [rational(each, domain) for each in node.args]
    if isinstance(node, Add | Mul):
        return node.func(*parts)
    if isinstance(node, Pow) and parts[1].is_Integer and parts[1] >= 0:
        return Pow(*parts)
    if isinstance(node, Pow) and parts[1] == -1 and parts[0].is_Rational and parts[0] != 0:
        return 1 / parts[0]
    if isinstance(node, Pow) and parts[1].is_Integer:  # optional
        show_nonzero(parts[0], domain)
        return Pow(*parts)
    if isinstance(node, exp) or node is S.Exp1:  # optional
        return power(S.Exp1, Mul(*parts))
    if isinstance(node, sinh | cosh | tanh):  # optional
        return rational(node.func(*node.args, evaluate=False).rewrite(exp, deep=False), domain)
    if isinstance(node, Pow) and is_positive(parts[0], domain):  # optional
        return power(*parts)
    if isinstance(node, log) and len(parts) == 1:  # optional
        return log_of(parts[0], domain)
    raise NotShownError(f"{node} is not shown to have a value, by this script's rules")


def chosen(pieces: Piecewise, equal: Callable[[Expr, Expr], bool]) -> Expr:
    for value, condition in pieces.args:
        if condition is S.true or (isinstance(condition, Eq) and equal(*condition.args)):
            return value
        if not isinstance(condition, Eq):
            break
    raise NotShownError(f"no piece of {pieces} is shown to apply")


def are_equal(a: Expr, b: Expr, domain: Conditions) -> bool:
    """Everywhere, or else nowhere."""
    if (gap := cancel(rational(a, domain) - rational(b, domain))) != 0:
        show_nonzero(gap, domain)
    return bool(gap == 0)


def power(base: Expr, exponent: Expr) -> Expr:
    """For example, r**(2*C + 1) is r * Power(r, C)**2."""
    terms = expand(exponent).as_coefficients_dict().items()
    is_plain = base is not S.Exp1
    return Mul(*((base if z == 1 and is_plain else Power(base, z)) ** c for z, c in terms))


def log_of(value: Expr, domain: Conditions) -> Expr:
    """The logarithm of a product of positive factors is the sum of theirs."""
    total = S.Zero
    for factor in Mul.make_args(value):
        base, n = factor.as_base_exp()
        if not is_positive(base, domain):
            raise NotShownError(f"{base} > 0 is not shown")
        base, z = base.args if isinstance(base, Power) else (base, 1)
        total += n * z * {S.Exp1: 1, S.One: 0}.get(base, Log(base))
    return total


def is_positive(value: Expr, domain: Conditions) -> bool:
    """Write each symbol through a positive one, the last first, and look at the terms."""
    bounds = [each for each in domain if each.lhs.is_Symbol and each.rel_op[0] in "<>"]
    if not bounds:
        return all(
            term.is_positive for term in Add.make_args(expand(Mul(*fraction(cancel(value)))))
        )
    x, t = bounds[-1].lhs, Dummy(positive=True)
    others = [each for each in bounds if each.lhs != x]
    if not value.has(x):
        return is_positive(value, others)
    ends = {each.rel_op: rational(each.rhs, others) for each in bounds if each.lhs == x}
    low, high = ends.get(">", ends.get(">=")), ends.get("<", ends.get("<="))
    inside = high - t if low is None else low + t if high is None else (low + high * t) / (1 + t)
    places = [inside, *(end for sign, end in ends.items() if "=" in sign)]
    return all(is_positive(value.subs(x, place), others) for place in places)


def show_nonzero(value: Expr, domain: Conditions) -> None:
    """Each factor has one sign, or is excluded, or is 0 only where a simpler one is."""
    constant, factors = factor_list(fraction(cancel(value))[0])
    excluded = [expand(each.lhs - each.rhs) for each in domain if isinstance(each, Ne)]
    for factor, _ in [(constant, 1), *factors]:
        if any(each in excluded or is_positive(each, domain) for each in (factor, -factor)):
            continue
        if isinstance(factor, Log):  # optional
            show_nonzero(factor.args[0] - 1, domain)
            continue
        if factor.has(Power) and factor.is_Add and len(factor.args) == 2:  # optional
            show_nonzero(log_of(-factor.args[0] / factor.args[1], domain), domain)
            continue
        raise NotShownError(f"{factor} != 0 is not shown")
