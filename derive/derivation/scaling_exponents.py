"""How time, space and loss scale in heavy traffic, when space grows as a power of time."""

from functools import cache
from typing import NamedTuple

import sympy as sp

from derive.derivation.equations import require_zero, solve_linear
from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import factor
from derive.engine.formula import Equation, Step
from derive.engine.language.display.markup import Label

eta = sp.Symbol("eta", real=True)
kappa, H, K = sp.symbols("kappa H K", positive=True)
#: The sizes of `eta` and of `1 - rho`, which have one sign, and the limit's loss rate.
drift, gap, rate = sp.symbols("drift gap rate", positive=True)
n, c, loss = sp.symbols("n c_n loss", positive=True)

LABELS = {
    eta: Label("η"),
    kappa: Label("κ"),
    drift: Label("|η|"),
    gap: Label("|1 − ρ|"),
    rate: Label("π"),
    c: Label("c_n"),
    loss: Label("π_n"),
}

RELATIONS = (
    Equation(c, n**H),
    Equation(n * gap / c, drift),
    Equation(K, kappa * c),
    Equation(loss, rate * c / n),
)


class Scales(NamedTuple):
    """Every quantity of the relations, in terms of the one that is given."""

    n: sp.Expr
    c: sp.Expr
    gap: sp.Expr
    K: sp.Expr
    loss: sp.Expr


@cache
def indexed_by(given: sp.Symbol) -> Scales:
    """`given` is `n`, `gap` or `K`. The relations are linear in the logarithms."""
    quantities = (n, c, gap, K, loss)
    logs = {each: sp.Symbol(f"log.{each}", real=True) for each in quantities if each != given}
    named = {sp.log(each): name for each, name in logs.items()}
    linear = [
        sp.expand_log(sp.log(each.sides[0] / each.sides[1])).xreplace(named) for each in RELATIONS
    ]
    found = solve_linear(linear, list(logs.values()))
    values = {each: _product(found[name]) for each, name in logs.items()}
    for relation in RELATIONS:
        # Every base is positive and every exponent real, which SymPy cannot see for 1/(H - 1).
        ratio = (relation.sides[0] / relation.sides[1]).xreplace(values)
        require_zero(sp.expand_log(sp.log(ratio), force=True), "a scaling relation")
    return Scales(*(values.get(each, each) for each in quantities))


def _product(logarithm: sp.Expr) -> sp.Expr:
    powers = sp.Poly(logarithm, *ordered(logarithm.atoms(sp.log)))
    return sp.Mul(*(each.args[0] ** factor(powers.coeff_monomial(each)) for each in powers.gens))


def scaling_steps() -> tuple[Step, ...]:
    by_load, by_size = indexed_by(gap), indexed_by(K)
    return (
        Step(
            "Scale time by $n$ and space by $c_n$, with $0 < H < 1$. The drift and the capacity "
            "must stay finite, and the limit loses $π$ per unit of scaled time.",
            *RELATIONS,
        ),
        Step(
            "These are linear in the logarithms. In terms of the load,",
            Equation(n, by_load.n),
            Equation(K, by_load.K),
            Equation(loss, by_load.loss),
        ),
        Step("In terms of the capacity,", Equation(loss, by_size.loss)),
    )
