from dataclasses import replace

import mpmath
import pytest
import sympy as sp

import derive
from derive.accuracy.properties import check_implementations
from derive.display.notation import Notation
from derive.domain import Domain, Parameter
from derive.errors import StabilizeError
from derive.records import Derivation, Formula
from derive.stabilize import stabilize
from derive.stabilize.phi import phi_coefficients
from derive.stabilize.proof import prove_program
from derive.tree import Op

x = sp.Symbol("x", real=True)
r, k = sp.symbols("r k", positive=True)
LINE = Domain(Parameter(x))
LOADS = Domain(Parameter(r, 0), Parameter(k, 0))
TERMS = Domain(Parameter(r, 0), Parameter(k, 1, lower_closed=True, integer=True))

OUTSIDE_THE_CATALOGUE = {
    "langevin": (sp.coth(x) - 1 / x, LINE),
    "einstein": (x**2 * sp.exp(x) / (sp.exp(x) - 1) ** 2, LINE),
    "logistic": (1 / (1 + sp.exp(-x)), LINE),
    "dam": ((1 - r) / (1 - r * sp.exp((r - 1) * k)), LOADS),
    "annuity": ((1 - (1 + r) ** -k) / r, TERMS),
    "rational": (k / (k + 1) * (1 - r) ** 2, LOADS),
}


@pytest.mark.parametrize("name", OUTSIDE_THE_CATALOGUE)
def test_the_method_is_general(name):
    expression, domain = OUTSIDE_THE_CATALOGUE[name]
    formula = Formula(name, name, x, domain, None, Notation(), lambda: Derivation(expression, ()))
    namespace = {}
    exec(derive.export(formula, to="python"), namespace)
    report = check_implementations(formula, {"snippet": namespace[name]}, examples=150)
    assert report.passed, report.describe()
    assert report.worst_scaled_ulp <= 32


@pytest.mark.parametrize("order", [2, 3, 4, 5])
def test_phi_polynomials_are_accurate_up_to_the_switch(order):
    with mpmath.workdps(40):
        for z in mpmath.linspace(-2, 2, 81):
            true = mpmath.hyp1f1(1, order + 1, z) / mpmath.factorial(order)
            assert abs(mpmath.polyval(list(phi_coefficients(order)), z) / true - 1) < 2**-52


def test_every_wrong_branch_fails_its_proof():
    formula = derive.formula("mm1c.mean")
    program = stabilize(formula.expression, formula.domain)
    for branch in program.branches:
        wrong = replace(branch, result=Op("mul", *branch.result.args))
        with pytest.raises(StabilizeError, match=branch.name):
            prove_program(
                replace(program, branches=(wrong,)), formula.expression, formula.domain, {}
            )


def test_what_it_cannot_handle_is_refused():
    with pytest.raises(StabilizeError, match="sin"):
        stabilize(sp.sin(x) / x, LINE)
