"""One list of operations, which every target runs against mpmath."""

import math
import random
import re
from fractions import Fraction
from functools import cache, partial
from itertools import chain

import mpmath
import numpy as np
import pytest
import sympy as sp
from mpmath import mpf

import derive
from checks.engine.special_cases import CASES
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.emit.python.files import SCALAR_TARGET
from derive.engine.emit.record import Code
from derive.engine.emit.targets import RUNNABLE, TARGETS
from derive.engine.floats import operations as ops
from derive.engine.floats import tree
from derive.engine.floats.tree import (
    Assignment,
    Condition,
    Const,
    Form,
    Guard,
    Op,
    Program,
    Routine,
    Var,
)
from derive.engine.formula import Derivation, Formula
from derive.engine.functions import FUNCTIONS
from derive.engine.language.display.notation import Notation
from derive.engine.stabilize import stabilize

TOOLS = {name: each.runner.tool for name, each in RUNNABLE.items() if each.runner.tool}
RANDOM = random.Random(0)
CODES = {}
A, B = map(Var, "ab")


def number(value):
    return Const(Fraction(value))


def only(result):
    return Form((), result, "The rest.")


def formula_for(name, parameters, result, routines=()):
    """A formula whose program is this tree."""
    domain = Domain(*(Parameter(sp.Symbol(each, real=True)) for each in parameters))
    guards = tuple(Guard(each, None, False, None, False, False, "finite") for each in parameters)
    derivation = Derivation(sp.S.Zero, ())
    formula = Formula(name, name, sp.Symbol(name), domain, None, Notation(), lambda: derivation)
    CODES[formula] = Code(Program(guards, (only(result),), routines))
    return formula


def load(target, formulas):
    return TARGETS[target].load({each: CODES[each] for each in formulas})


def named(word):
    known = {each.value: each for each in (*ops.BasicOperation, *ops.Compound, *ops.Special)}
    known |= FUNCTIONS
    word = re.sub(r"_\d+$", "", word)
    return known.get(word) or ops.Remainder(int(word.removeprefix("phi")))


def sizes(low, high, signs=(1,), how_many=150):
    return [RANDOM.choice(signs) * 10 ** RANDOM.uniform(low, high) for _ in range(how_many)]


def each_of(values):
    return [(value,) for value in values]


def phi(order, z):
    return mpmath.hyp1f1(1, order + 1, z) / math.factorial(order)


def divided_difference(*nodes):
    """By the definition, with equal nodes moved apart by far less than a double can tell."""
    with mpmath.workprec(700 + 150 * len(nodes)):
        z = [node + k * mpmath.ldexp(1, -130) for k, node in enumerate(sorted(nodes))]
        return sum(mpmath.exp(a) / mpmath.fprod(a - b for b in z if b is not a) for a in z)


def clusters(size, how_many=120):
    """Nodes that are equal, close, about as far apart as the series reaches, or very far."""
    gaps = [
        lambda: 0.0,
        lambda: 10 ** RANDOM.uniform(-16, 0),
        lambda: RANDOM.uniform(0, 4),
        lambda: RANDOM.uniform(2, 2 * size + 1),
        lambda: 10 ** RANDOM.uniform(0, 30),
    ]
    points = [(0.0,) * size, (-1e200, *[0.0] * (size - 1)), (0.0, *[-1e200] * (size - 1))]
    for _ in range(how_many):
        kinds = RANDOM.sample(gaps, RANDOM.randint(1, 3))
        nodes = [RANDOM.choice([0.0, -RANDOM.uniform(0, 300)])]
        while len(nodes) < size:
            nodes.append(nodes[-1] - RANDOM.choice(kinds)())
        points.append(tuple(RANDOM.sample(nodes, size)))
    return points


EDGES = [0.0, 5e-324, *(math.nextafter(at, to) for at in (2, -2, 0.25, -0.25) for to in (0, at))]
NEAR = [*EDGES, *sizes(-20, 0, (1, -1)), *(RANDOM.uniform(-2, 2) for _ in range(300))]
EXPONENTS = [*NEAR, *sizes(0, 2.84, (1, -1)), -1e30, 1e30]
PAIRS = list(zip(sizes(-9, 9, (1, -1)), sizes(-9, 9, (1, -1)), strict=True))
HUGE_POWERS = [
    (math.exp(RANDOM.uniform(-700, 700) / y), y)
    for y in (*sizes(0, 18, (1, -1)), *sizes(9.3, 10, (1, -1)))
]
SUMS = [
    *((x, 0.0) for x in (*sizes(-280, 280), *sizes(-0.4, 0.4), *sizes(-0.03, 0.03))),
    *((1.0, x) for x in (*sizes(-20, 0, (1, -1)), *sizes(0, 30))),
]


def beside_logarithm(terms):
    with mpmath.workprec(200):
        return (*terms, float(mpmath.log(mpf(terms[0]) + terms[1])) * (1 + 2.0**-40))


#: The true function, the inputs to try, and the most ULP allowed.
OPERATIONS = {
    "add": (lambda a, b: a + b, PAIRS, 0.5),
    "sub": (lambda a, b: a - b, PAIRS, 0.5),
    "mul": (lambda a, b: a * b, PAIRS, 0.5),
    "div": (lambda a, b: a / b, PAIRS, 0.5),
    "min": (min, PAIRS, 0),
    "max": (max, PAIRS, 0),
    "neg": (lambda a: -a, each_of(EXPONENTS), 0),
    "abs": (abs, each_of(EXPONENTS), 0),
    "sqrt": (mpmath.sqrt, each_of([0.0, *sizes(-300, 300)]), 0.5),
    "exp": (mpmath.exp, each_of(EXPONENTS), 2),
    "expm1": (mpmath.expm1, each_of(EXPONENTS), 6),
    "log": (mpmath.log, each_of([*sizes(-300, 300), *sizes(-1e-9, 1e-9)]), 2),
    "log1p": (mpmath.log1p, each_of([*sizes(-30, 30), *sizes(-30, 0, (-1,))]), 2),
    "pow": (mpmath.power, [*HUGE_POWERS, (1.0, 1e300), (0.0, 0.0), (-2.0, 3.0), (2.0, 1e15)], 4),
    "sum_error": (lambda a, b: a + b - float(a + b), PAIRS, 0),
    "product_error": (lambda a, b: a * b - float(a * b), PAIRS, 0),
    "residual": (lambda a, q, b: a - q * b, [(a, a / b, b) for a, b in PAIRS], 0),
    # The result is 2^-40 of the logarithm, so this leaves the logarithm 90 bits.
    "log_error": (lambda a, b, y: mpmath.log(a + b) - y, [*map(beside_logarithm, SUMS)], 8),
    "if_finite": (lambda a: a, each_of(EXPONENTS), 0),
    "at_most": (lambda x, error: x + error, PAIRS, 0.5),
    "off_zero": (lambda x, error: mpmath.sign(x) * max(abs(x), error), PAIRS, 0),
    "lowered": (lambda z, error: z - error if error > 1 else z, PAIRS, 0.5),
    "lowered_power": (
        lambda x, y, error: x**y * (mpmath.exp(-abs(y) * error / x) if abs(y) * error > x else 1),
        [
            (1.0, 2.0**54, 2.0**-52),
            (1.0, -(2.0**55), 2.0**-52),
            (3.0, 2.5, 1e-15),
            (2.0, -3.0, 0.0),
        ],
        2,
    ),
    "phi1": (partial(phi, 1), each_of(EXPONENTS), 6),
    **{f"phi{m}": (partial(phi, m), each_of(NEAR), 4) for m in range(2, 9)},
    **{f"expdd_{n}": (divided_difference, clusters(n), 32) for n in range(2, 10)},
    **CASES,
}


def operation(name):
    parameters = [f"x{k}" for k in range(len(OPERATIONS[name][1][0]))]
    return formula_for(f"op_{name}", parameters, Op(named(name), *map(Var, parameters)))


def when(value, test, result):
    return Form((Condition(value, test),), result, "A case.")


# `step` ignores a parameter and has a constant branch; `twice` calls it with a constant.
STEP = Routine(
    "step",
    ("a", "idle"),
    (when(Op(ops.NEG, A), tree.Test.NEGATIVE, Op(ops.SQRT, A)), only(number(7))),
    (Assignment("root", Op(ops.SQRT, A)), Assignment("spare", Op(ops.EXP, number(1)))),
)
TWICE = Routine(
    "twice",
    ("a", "b"),
    (
        only(
            Op(
                ops.ADD,
                Op(ops.RoutineCall("step"), A, number(1)),
                Op(ops.RoutineCall("step"), number(9), B),
            )
        ),
    ),
)
NAN = Op(ops.SUB, Op(ops.EXP, A), Op(ops.EXP, A))  # for large a
#: A tree, its routines, and its exact values.
PROGRAMS = {
    "routines": (
        Op(ops.RoutineCall("twice"), A, B),
        (STEP, TWICE),
        {(4, 0): 5, (-4, 0): 10, (0, 0): 10},
    ),
    "constant_call": (Op(ops.RoutineCall("step"), number(4), number(0)), (STEP,), {(1, 1): 2}),
    "constant_phi": (Op(ops.MUL, Op(ops.PHI1, number(0)), A), (), {(3, 0): 3}),
    "constant_node": (Op(ops.EXPDD, number(0), A, B), (), {(0, 0): 0.5}),
    "negative": (Op(ops.SUB, A, Op(ops.NEG, Op(ops.POW, number(-3), B))), (), {(1, 2): 10}),
    "huge": (
        Op(ops.DIV, Op(ops.MUL, number(3 * 2**1100), A), B),
        (),
        {(1, 2.0**100): 3 * 2.0**1000, (0, 1): 0, (-1, 1): -math.inf},
    ),
    "tiny": (Op(ops.DIV, A, number(2**1100)), (), {(2.0**200, 0): 2.0**-900, (1, 0): 0}),
    "vast": (Op(ops.ADD, A, number(10**5000)), (), {(1, 0): math.inf}),
    **{
        f"nan_{name}_{side}": (Op(named(name), *pair), (), {(1000, -1): math.nan})
        for name in ("min", "max", "expdd")
        for side, pair in enumerate([(NAN, B), (B, NAN)])
    },
    # The logarithm is not the base's, to show which of the two is used.
    "small_logarithm": (
        Op(ops.POW_BY_LOG, A, number(3), B),
        (),
        {(2, 0): 1, (2, 2): 8, (2, -9): 8},
    ),
    "guarded_power": (Op(ops.POW, A, B), (), {(1, math.nan): math.nan, (math.nan, 0): math.nan}),
    "infinite_power": (Op(ops.POW, A, Op(ops.EXP, B)), (), {(1, 1000): 1}),
    "odd_power": (Op(ops.POW, A, B), (), {(-1, 1e15 + 1): -1, (-2, 2001): -math.inf}),
    "complex_root": (Op(ops.SQRT, A), (), {(-1, 0): math.nan, (4, 0): 2}),
    "pole": (
        Op(ops.DIV, Op(ops.LOG, A), B),
        (),
        {(0, 1): -math.inf, (2, 0): math.inf, (1, 0): math.nan},
    ),
    "overflowing_error": (Op(ops.SUM_ERROR, Op(ops.PRODUCT_ERROR, A, A), B), (), {(1e200, 1): 0}),
    "no_correction": (Op(ops.Special.IF_FINITE, Op(ops.DIV, A, B)), (), {(1, 0): 0, (0, 0): 0}),
    "complex_power": (Op(ops.POW, A, B), (), {(-1, 0.5): math.nan}),
}


@cache
def built(target):
    formulas = {name: operation(name) for name in OPERATIONS}
    formulas |= {name: formula_for(name, "ab", *case[:2]) for name, case in PROGRAMS.items()}
    functions = target.load({each: CODES[each] for each in formulas.values()})
    return {name: functions[formula] for name, formula in formulas.items()}


@pytest.fixture(params=[*RUNNABLE, "scalar"])
def run(request, tool):
    """The values of a named function at a list of points."""
    target = RUNNABLE.get(request.param, SCALAR_TARGET)
    if target.runner.tool:
        tool(target.runner.tool)

    def values(name, points):
        one_by_one = [built(target)[name](*point) for point in points]
        if request.param != "python":
            return [one_by_one]
        return [one_by_one, built(target)[name](*np.array(points, float).T)]

    return values


@cache
def truth(name):
    function, points, _ = OPERATIONS[name]
    with mpmath.workprec(200):
        return [function(*map(mpf, point)) for point in points]


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation(name, run):
    _, points, allowed = OPERATIONS[name]
    trials = (zip(points, each, truth(name), strict=True) for each in run(name, points))
    for point, got, true in chain(*trials):
        with mpmath.workprec(200):
            if abs(true) >= mpmath.ldexp(1, 1024):
                assert got == math.inf, point
            else:
                error = abs(float(got) - true) / math.ulp(max(abs(float(true)), 1e-300))
                assert error <= allowed, point


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program(name, run):
    values = PROGRAMS[name][2]
    for got in run(name, list(values)):
        np.testing.assert_array_equal(got, list(values.values()))


def test_the_list_has_every_function():
    emitted = {name for name, each in FUNCTIONS.items() if each.is_emitted}
    assert emitted | {each.value for each in ops.Special} <= OPERATIONS.keys()


def test_the_list_has_every_operation_of_the_catalogue():
    programs = (stabilize(each.computed, each.domain) for each in derive.formulas("mm1c", "rbm"))
    used = {node.operation for each in programs for node in each.nodes() if isinstance(node, Op)}
    listed = {named(name) for name in OPERATIONS}
    assert {each for each in used if not isinstance(each, ops.RoutineCall)} <= listed


@pytest.mark.parametrize("target", ["python", *TOOLS])
def test_an_unknown_operation_is_not_printed(target):
    with pytest.raises(NotImplementedError, match="cannot print coth"):
        TARGETS[target].snippet([formula_for("f", "a", Op(FUNCTIONS["coth"], A))], CODES)
