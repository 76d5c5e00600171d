"""Printed code computes what its program does, whatever was inlined, pruned or named on the way."""

import ast
import math
import re
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import product

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.emit.python.files import SCALAR_TARGET
from derive.engine.emit.record import Code
from derive.engine.emit.targets import RUNNABLE
from derive.engine.floats import operations as ops
from derive.engine.floats.passes.choices import cases_of, choice
from derive.engine.floats.passes.facts import Facts
from derive.engine.floats.passes.linking import link
from derive.engine.floats.passes.sign_tests import with_early_tests
from derive.engine.floats.special import drafts
from derive.engine.floats.special.drafts import Value
from derive.engine.floats.tree import (
    Condition,
    Const,
    Form,
    Guard,
    Op,
    Program,
    Requirement,
    Routine,
    Var,
    fold,
    rewrite,
)
from derive.engine.floats.tree import Test as Is
from derive.engine.formula import Derivation, Formula
from derive.engine.language.display.notation import Notation

A, B = Var("a"), Var("b")
ZERO, ONE, TWO = (Const(Fraction(each)) for each in (0, 1, 2))
# Any `a`, and a positive `b`.
GUARDS = (
    Guard("a", None, False, None, False, False, "finite"),
    Guard("b", ZERO, False, None, False, False, "positive"),
)
SIZES = [5e-324, 1e-200, 0.1, 1.0, 2.0, 800.0, 1e308]
POINTS = list(product([0.0, *SIZES, *(-each for each in SIZES)], SIZES))


def in_ieee(function, on_error):
    """The platform's own function, which NumPy's might not be, without its exceptions."""

    def apply(*arguments):
        try:
            return np.float64(function(*arguments))
        except (OverflowError, ValueError):
            return on_error(*arguments)

    return apply


FUNCTIONS = {
    ops.ADD: np.add,
    ops.SUB: np.subtract,
    ops.MUL: np.multiply,
    ops.DIV: np.divide,
    ops.MIN: np.minimum,
    ops.MAX: np.maximum,
    ops.POW: in_ieee(math.pow, np.power),
    ops.NEG: np.negative,
    ops.ABS: np.abs,
    ops.SQRT: np.sqrt,
    ops.EXP: in_ieee(math.exp, np.exp),
    ops.EXPM1: in_ieee(math.expm1, np.expm1),
    ops.LOG: in_ieee(math.log, np.log),
    ops.LOG1P: in_ieee(math.log1p, np.log1p),
}
BINARY, UNARY = list(FUNCTIONS)[:7], list(FUNCTIONS)[7:]


class Unpromised(Exception):
    """A tested value is NaN, or the sign of a zero counts."""


def run(body, routines, *arguments):
    """The plain meaning of a program."""

    def apply(operation, values):
        if isinstance(operation, ops.RoutineCall):
            return run(routines[operation.routine], routines, *values)
        if operation in (ops.DIV, ops.POW) and values[operation is ops.DIV] == 0:
            raise Unpromised
        return FUNCTIONS[operation](*values)

    def value(node):
        return fold(node, dict(zip(body.parameters, arguments, strict=True)), np.float64, apply)

    def holds(condition):
        if math.isnan(tested := value(condition.value)):
            raise Unpromised
        return condition.test.holds(tested)

    taken = (each for each in body.branches[:-1] if all(map(holds, each.conditions)))
    return value(next(taken, body.branches[-1]).tree)


def case(result, *tests):
    return Form(tuple(Condition(*each) for each in tests), result)


def trees(callable_routines, leaves):
    binary = st.sampled_from([*BINARY, *map(ops.RoutineCall, 3 * callable_routines)])
    return st.recursive(
        st.sampled_from([A, B, A, B, ZERO, ONE, TWO]),
        lambda inner: (
            st.builds(Op, binary, inner, inner) | st.builds(Op, st.sampled_from(UNARY), inner)
        ),
        max_leaves=leaves,
    )


def bodies(*routines):
    tests = st.tuples(trees(routines, 2), st.sampled_from(Is))
    cases = st.builds(
        lambda r, t: case(r, *t), trees(routines, 4), st.lists(tests, min_size=1, max_size=2)
    )
    return st.lists(cases, min_size=1, max_size=3).map(tuple)


@st.composite
def programs(draw):
    inner = Routine("inner", ("a", "b"), draw(bodies()))
    outer = Routine("outer", ("a", "b"), draw(bodies("inner")))
    return Program(GUARDS, draw(bodies("inner", "outer")), (inner, outer))


def formula(name="f"):
    domain = Domain(Parameter(sp.Symbol("a", real=True)), Parameter(sp.Symbol("b", real=True), 0))
    derivation = Derivation(sp.S.Zero, ())
    return Formula(name, name, sp.Symbol(name), domain, None, Notation(), lambda: derivation)


F = formula()


def meanings(program):
    routines, found = {each.name: each for each in program.routines}, {}
    for point in POINTS:
        with np.errstate(all="ignore"), suppress(Unpromised):
            found[point] = run(program, routines, *map(np.float64, point))
    return found


@settings(max_examples=60)
@given(programs())
def test_plain_python_gives_the_programs_own_doubles_and_never_raises(program):
    function = SCALAR_TARGET.load({F: Code(program)})[F]
    values = {point: function(*point) for point in POINTS}
    assert all(type(each) is float for each in values.values())
    right = meanings(program)
    np.testing.assert_array_equal([values[each] for each in right], list(right.values()))


def call(name, *arguments):
    return Op(ops.RoutineCall(name), *arguments)


def routine(name, *cases):
    return Routine(name, ("a", "b"), cases)


GAP = Op(ops.SUB, A, B)
SIDES = routine("sides", case(Op(ops.EXP, A), (A, Is.NEGATIVE)), case(Op(ops.LOG1P, A)))
NEAR = routine("near", case(A, (A, Is.NEAR_ZERO), (B, Is.NEAR_ZERO)), case(call("sides", GAP, ONE)))
# A choice within a value within a case, a shared routine with a constant, and a further test.
NESTED = Program(
    GUARDS,
    (
        case(TWO, (A, Is.ZERO)),
        case(TWO, (Op(ops.SUB, B, TWO), Is.ZERO)),
        case(Op(ops.MUL, B, call("near", A, B)), (GAP, Is.POSITIVE)),
        case(Op(ops.ADD, call("sides", ONE, A), call("sides", A, B))),
    ),
    (SIDES, NEAR),
    (Requirement("a", Condition(Op(ops.ADD, A, Op(ops.SQRT, B)), Is.NOT_ZERO), "another"),),
)


@pytest.mark.parametrize("target", [*RUNNABLE.values(), SCALAR_TARGET], ids=[*RUNNABLE, "scalar"])
def test_each_target_takes_the_right_case_and_tests_the_requirement(target, tool):
    if target.runner.tool:
        tool(target.runner.tool)
    function, right = target.load({F: Code(NESTED)})[F], meanings(NESTED)
    del right[-1.0, 1.0]
    assert [function(*each) for each in right] == pytest.approx([*right.values()], rel=1e-15)
    if target.name == "python":
        with pytest.raises(ValueError, match="a must be another"):
            function(-1.0, 1.0)
        assert math.isnan(function(math.nan, -1.0))
    else:
        assert math.isnan(function(-1.0, 1.0))


def linked(*cases, routines=()):
    return link((Program(GUARDS, cases, routines),))


def test_a_routine_that_is_used_once_loses_the_case_that_its_caller_rules_out():
    (function,), routines = linked(
        case(call("sides", A, B), (A, Is.NEGATIVE)), case(B), routines=(SIDES,)
    )
    assert not routines
    assert [each.tree for each in cases_of(function.tree)] == [Op(ops.EXP, A), B]


def test_a_shared_routine_keeps_what_any_caller_needs_and_no_idle_parameter():
    below, above = Op(ops.NEG, B), Op(ops.MUL, B, B)
    longer = routine("sides", *SIDES.branches[:1], case(A, (A, Is.NEAR_ZERO)), SIDES.branches[1])
    for other, count in ((below, 3), (above, 2)):
        both = Op(ops.ADD, call("sides", B, A), call("sides", other, A))
        (shared,) = linked(case(both), routines=(longer,)).routines.values()
        assert (len(cases_of(shared.tree)), shared.parameters) == (count, ("a",))


def test_a_formula_that_another_calls_is_defined_once():
    itself = Program(GUARDS, SIDES.branches)
    caller = Program(GUARDS, (case(call("sides", GAP, B)),), (SIDES,))
    (shared,) = link((caller, itself)).routines.values()
    assert (shared.is_body, shared.owner) == (True, 1)


def test_neighbours_with_one_value_become_one_case():
    (function,), _ = linked(case(ONE, (A, Is.ZERO)), case(ONE, (A, Is.NEGATIVE)), case(B))
    assert [each.conditions for each in cases_of(function.tree)] == [
        (Condition(A, Is.NOT_POSITIVE),),
        (),
    ]


def body_of(*cases):
    """As lines of plain Python, without the guards."""
    code = SCALAR_TARGET.snippet([F], {F: Code(Program(GUARDS, cases))})
    function = next(each for each in ast.parse(code).body if getattr(each, "name", "") == "f")
    kept = (x for x in function.body[1:] if not re.search(r"raise|float\(", ast.unparse(x)))
    return "\n".join(map(ast.unparse, kept)).replace("math.", "").splitlines()


def tree(text):
    """From Python's syntax, in `a` and `b`."""
    leaves = {"a": Value(A), "b": Value(B)}
    names = ("exp", "log", "log1p", "max", "sqrt")
    return eval(text, leaves | {name: partial(drafts.call, name) for name in names}).node


@pytest.mark.parametrize(
    ("written", "printed"),
    [
        ("-(-log(b) + a * b)", "log(b) - a * b"),
        ("-(a - 1 + b) / b", "(1.0 - a - b) / b"),
        ("a - b * -log(b)", "a + b * log(b)"),
        ("log(b) * (a * b + 1) - (1 + b * a)", "total = a * b + 1.0; log(b) * total - total"),
        ("(a - b) * (b - a)", "a_minus_b = a - b; -a_minus_b * a_minus_b"),
    ],
)
def test_a_value_is_computed_once_and_with_no_needless_sign(written, printed):
    assert "; ".join(body_of(case(tree(written)))).replace("return ", "") == printed


def test_a_doubled_product_is_computed_once_whichever_factor_is_doubled():
    (function,), _ = linked(case(tree("exp(2 * a * b) - 2 * b * a")))
    assert function.tree == tree("exp(2 * a * b) - 2 * a * b")


@pytest.mark.parametrize(
    ("gap", "limit", "general", "is_needed"),
    [
        ("a", "b / 2", "b * (0.5 + a * b) * exp(a / b)", False),
        ("a - b", "1 / (b + 1)", "exp(b - a) / (1 + a)", False),
        ("b - 1", "a", "a / (1 + a * log(b))", False),
        ("a", "b", "b + a * exp(b)", True),  # 0 times an overflow
        ("a", "b", "b + a / (b * b)", True),  # 0 over an underflow
        ("a", "b", "b * log1p(a) / a", True),
        ("a", "b / 3", "b * (1 / (3 + a))", True),  # which rounds twice
        ("a", "a - a", "-a * b", True),  # which is -0
    ],
)
def test_an_equality_keeps_its_case_only_if_the_general_form_differs(
    gap, limit, general, is_needed
):
    (function,), _ = linked(case(tree(limit), (tree(gap), Is.ZERO)), case(tree(general)))
    assert len(cases_of(function.tree)) == 1 + is_needed


def test_a_quotient_keeps_its_sign_over_a_square_that_may_underflow():
    assert body_of(case(tree("exp(-(a * a / (b * b)))")))[-1].startswith("return exp(")
    assert not body_of(case(tree("exp(-(a * a / (a * b)))")))[-1].startswith("return exp(")


def test_mirror_images_become_one_case():
    above, below = tree("a + log1p(exp(b - a))"), tree("log1p(exp(a - b)) + b")
    (function,), _ = linked(case(above, (GAP, Is.NOT_NEGATIVE)), case(below))
    assert function.tree == tree("max(a, b) + log1p(exp(-abs(a - b)))")
    (function,), _ = linked(case(above, (GAP, Is.NOT_NEGATIVE)), case(tree("log1p(exp(a - b))")))
    assert len(cases_of(function.tree)) == 2


@settings(max_examples=40)
@given(trees((), 6), st.sampled_from([GAP, A]), st.sampled_from(Is))
def test_joined_mirror_images_give_the_same_doubles(side, gap, test):
    image = rewrite(side, {A: B, B: A} if gap == GAP else {A: Op(ops.NEG, A)})
    program = Program(GUARDS, (case(side, (gap, test)), case(image)))
    function, right = SCALAR_TARGET.load({F: Code(program)})[F], meanings(program)
    np.testing.assert_array_equal([function(*each) for each in right], list(right.values()))


def test_the_sign_of_a_logarithm_is_tested_as_that_of_a_difference():
    two_sided = tree("log1p(max((b - 3) / 3, 0)) - log1p(max((3 - b) / b, 0))")
    for logarithm in (two_sided, tree("log(b / 3)")):
        assert body_of(case(A, (logarithm, Is.NEGATIVE)), case(B))[0] == "if b < 3.0:"


def test_a_tested_value_has_no_case_that_an_earlier_test_has_taken():
    part = routine("part", case(TWO, (A, Is.ZERO)), case(tree("log(b)")))
    cases = case(ONE, (A, Is.ZERO)), case(A, (call("part", A, B), Is.NEAR_ZERO)), case(B)
    (function,), _ = linked(*cases, routines=(part,))
    assert cases_of(function.tree)[1].conditions == (Condition(tree("log(b)"), Is.NEAR_ZERO),)


def test_a_value_is_guarded_only_in_the_case_where_it_can_fail():
    near = case(tree("exp(a) + b"), (tree("2 * a"), Is.NEAR_ZERO))
    lines = body_of(near, case(B, (A, Is.NEGATIVE)), case(tree("exp(a)")))
    assert lines[1] == "    return exp(a) + b"
    assert lines[-1] != "return exp(a)"


def test_a_size_is_compared_without_abs():
    assert body_of(case(A, (B, Is.NEAR_ZERO)), case(B))[0] == "if b < 2.0:"


@pytest.mark.parametrize(
    ("part", "use", "name"),
    [
        ("a * a - b", "sqrt(x) + x", "radicand"),
        ("a * b * b + a", "log1p(x) + x", "excess"),
        ("exp(a * b)", "b * x * x", "half_power"),
        ("log1p(max((a - b) / b, 0)) - log1p(max((b - a) / a, 0))", "x * b", "log_a_over_b"),
        ("log1p(max((1 - 2 * b) / b, 0)) - log1p(max(a, 0))", "x * b", "log_ratio"),
        ("(b * b) * (b * b)", "x + 1 / x", "b4"),
        ("b * b * b", "x + 1 / x", "b_cubed"),
    ],
)
def test_a_value_is_named_after_what_it_is(part, use, name):
    lines = body_of(case(tree(re.sub(r"\bx\b", f"({part})", use))))
    assert lines[-2].startswith(f"{name} = ")


def test_a_comment_stands_above_the_lines_that_it_speaks_of():
    near = Form((Condition(GAP, Is.NEARER_ZERO),), tree("log1p(a - b)"), "Near 1, by log1p.")
    part = routine("part", near, case(tree("log(b)")))
    whole = Form((), Op(ops.SQRT, Op(ops.ABS, call("part", A, B))), "By a root.")
    code = SCALAR_TARGET.snippet([F], {F: Code(Program(GUARDS, (whole,), (part,)))})
    assert re.search(r"# Near 1, by log1p.\n.* if .* else .*\n +# By a root.\n.*sqrt", code)


def test_a_case_that_both_sides_start_with_is_tested_once():
    sides = [routine(x, case(TWO, (A, Is.ZERO)), case(tree(f"{x}(a)"))) for x in ("exp", "sqrt")]
    cases = case(call("exp", A, B), (B, Is.NEAR_ZERO)), case(call("sqrt", A, B))
    (function,), _ = linked(*cases, routines=tuple(sides))
    results = [each.tree for each in cases_of(function.tree)]
    assert results == [TWO, tree("exp(a)"), tree("sqrt(a)")]


def test_a_rounding_error_has_that_name_on_either_side_of_a_sum():
    high, low = tree("a * b - 1"), Op(ops.PRODUCT_ERROR, A, B)
    for total in (Op(ops.ADD, high, low), Op(ops.SUB, low, high)):
        lines = body_of(case(Op(ops.MUL, total, Op(ops.MUL, high, low))))
        assert "rounding_error = _f_product_error(a, b)" in lines


def test_a_requirement_that_cannot_fail_is_dropped():
    needs = [Requirement("b", Condition(tree(x), Is.POSITIVE), x) for x in ("b + 1", "b - 1")]
    (function,), _ = link((Program(GUARDS, (case(B),), (), tuple(needs)),))
    assert [each.rule for each in function.requirements] == ["b - 1"]


def test_plain_python_guards_only_what_can_fail():
    def calls(*cases):
        code = SCALAR_TARGET.snippet([F], {F: Code(Program(GUARDS, cases))})
        return {each.name for each in ast.parse(code).body if isinstance(each, ast.FunctionDef)}

    ratio = Op(ops.DIV, Op(ops.LOG, B), Op(ops.EXPM1, Op(ops.NEG, Op(ops.ABS, A))))
    assert calls(case(ratio)) == {"f", "_safe_div"}
    assert calls(case(ONE, (A, Is.ZERO)), case(ratio)) == {"f"}


@given(trees((), 4), st.lists(st.sampled_from(Is), min_size=1, max_size=3))
def test_an_early_test_takes_the_same_case(exponent, tests):
    exponent = Op(ops.MUL, exponent, Op(ops.LOG, B))
    order = [Is.NEAR_ZERO, *tests]
    cases = [case(Const(Fraction(k)), (exponent, test)) for k, test in enumerate(order)]
    tree = choice(cases)
    early = cases_of(with_early_tests(tree, Facts.inside(GUARDS)))
    before = meanings(Program(GUARDS, tuple(cases)))
    after = meanings(Program(GUARDS, tuple(early)))
    assert before.items() <= after.items()
