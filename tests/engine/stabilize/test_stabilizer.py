from dataclasses import replace

import mpmath
import pytest
import sympy as sp

import derive
from derive.engine.accuracy.properties import check_implementations
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.values_on_loci import finite_value
from derive.engine.floats import operations as ops
from derive.engine.floats.assembly import assemble
from derive.engine.floats.phi_polynomials import phi_coefficients
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Condition, Form, Op, Var, rewrite
from derive.engine.floats.tree import Test as Comparison
from derive.engine.formula import Derivation, Formula
from derive.engine.language.display.notation import Notation
from derive.engine.stabilize import stabilize
from derive.engine.stabilize.proof.branches import prove_program
from derive.engine.stabilize.proof.joins import prove_joins
from derive.system.errors import StabilizeError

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
    report = check_implementations(
        formula, {"snippet": namespace[name]}, program=stabilize(expression, domain), examples=150
    )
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
        wrong = branch._replace(tree=Op(ops.MUL, *branch.tree.args))
        with pytest.raises(StabilizeError, match="branch 1 is not proved"):
            prove_program(
                replace(program, branches=(wrong,)), formula.expression, formula.domain, {}
            )


def test_what_it_cannot_handle_is_refused():
    with pytest.raises(StabilizeError, match="besselj"):
        stabilize(sp.besselj(0, x) / x, LINE)


def test_wrong_arithmetic_or_a_wrong_test_between_calls_fails_its_proof():
    formula = derive.formula("mm1c_refined.mean_tokens")
    program = stabilize(formula.expression, formula.domain)
    first, last = program.branches
    swapped = {Var("refill"): Var("arrivals"), Var("arrivals"): Var("refill")}
    opposite = (Condition(first.conditions[0].value, Comparison.NEGATIVE),)
    prove_joins(program, formula.expression, formula.domain)
    for branches in (
        (first, last._replace(tree=Op(ops.ADD, *last.tree.args))),
        (first._replace(tree=rewrite(first.tree, swapped)), last),
        (first._replace(conditions=opposite), last),
        (last,),
    ):
        with pytest.raises(StabilizeError):
            prove_joins(replace(program, branches=branches), formula.expression, formula.domain)


def test_a_logarithm_with_the_wrong_exponent_taken_out_fails_its_proof():
    softplus = sp.log(1 + sp.exp(x))
    program = stabilize(softplus, LINE)
    for branch in program.branches:
        wrong = branch._replace(tree=Op(ops.ADD, branch.tree, Var("x")))
        with pytest.raises(StabilizeError, match="branch 1 is not proved"):
            prove_program(replace(program, branches=(wrong,)), softplus, LINE, {})


@pytest.mark.parametrize(
    ("expression", "end", "value"),
    [
        (x * sp.log(x), 0, 0),
        ((1 - x) * sp.log(1 - x) + k, 1, k),
        (x**x, 0, 1),
        (sp.sinh(k * sp.sqrt(1 - x)) / sp.sqrt(1 - x), 1, k),
        (x**k * sp.log(x), 0, 0),
        (sp.log(x), 0, None),
        (x**k / x, 0, None),
        (x / x**k, 0, None),
        (sp.exp(k / x), 0, None),
    ],
)
def test_the_value_at_a_closed_end_is_its_limit_if_there_is_one(expression, end, value):
    domain = Domain(Parameter(k, 0), Parameter(x, 0, 1, True, True))
    assert finite_value(expression, domain, Locus(x, sp.Integer(end))) == value


@pytest.mark.parametrize("target", ["python", "c", "js", "rust"])
def test_formulas_in_one_snippet_share_their_callees(target):
    jobs, tokens = (derive.formula(f"gig1_refined.{s}_overflow_rate") for s in ("job", "token"))
    alone, both = derive.export(jobs, to=target), derive.export(jobs, tokens, to=target)
    assert both.count("in two halves") == alone.count("in two halves") > 0


def test_a_cancellation_that_needs_its_own_exponent_is_multiplied_out():
    # 66 is not recognised as n(n - 1)/2, so the form for any exponent has a pole at 0.
    formula = derive.define("f", "((1 + r)^12 - 1 - 12*r - 66*r^2)/r^3", {"r": "[0, 1]"})
    namespace = {}
    exec(derive.export(formula, to="python"), namespace)
    assert namespace["f"](1e-9) == pytest.approx(220 + 495e-9, rel=1e-14)


@pytest.mark.parametrize(
    "tree",
    [
        Op(ops.EXP, Op(ops.LOG, Var("x"))),
        Op(ops.MUL, Op(ops.SQRT, Var("x")), Op(ops.SQRT, Var("x"))),
    ],
    ids=["exp of log", "square of root"],
)
def test_an_identity_is_proved_only_where_its_side_conditions_hold(tree):
    def prove(domain):
        prove_program(assemble(Piece(x, domain, (Form((), tree),)), {}), x, domain, {})

    prove(Domain(Parameter(x, 0)))
    with pytest.raises(StabilizeError, match="'x' is negative"):
        prove(LINE)


def test_a_routine_may_be_called_only_on_the_side_where_it_is_proved():
    root = Op(ops.SQRT, Op(ops.MUL, Var("x"), Var("x")))
    routines = {"right": Piece(x, Domain(Parameter(x, 0, lower_closed=True)), (Form((), root),))}

    def prove(test):
        call = Form((Condition(Var("x"), test),), Op(ops.RoutineCall("right"), Var("x")))
        program = assemble(Piece(x, LINE, (call, Form((), Var("x")))), routines)
        prove_program(program, x, LINE, routines)

    prove(Comparison.NOT_NEGATIVE)
    with pytest.raises(StabilizeError, match="outside its domain"):
        prove(Comparison.NEAR_ZERO)
