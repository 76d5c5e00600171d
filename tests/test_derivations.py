"""Every derivation in the catalogue can be followed by hand."""

import re

import pytest
import sympy as sp
from sympy.core.function import AppliedUndef

import derive
from derive.engine.algebra.calls import Call
from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.formula import Derivation, Equation, Formula, Step
from derive.engine.language.display.markup import prose_to_text
from derive.engine.language.display.notation import Notation

STANDARD = {"e", "E"}  # Euler's number and an expectation
WORDS = re.compile(r"(?<!_)(log|min|max)|Var|(?<![A-Za-z])d(?=W)")
NAME = r"[^\W\d_²³](?:_\([^()]*\)|_max|_[^\W_²³]|\^\*)?"
ALONE = re.compile(rf"({NAME})[²′]*(\([^()]*\))?")


def names(text):
    return set(re.findall(NAME, WORDS.sub(" ", prose_to_text(text))))


def named_alone(text):
    """`h(x)` and `θ = 2μ/σ²` each introduce something, and `αt` does not."""
    left = prose_to_text(text).split(" = ")[0]
    return names(left) if ALONE.fullmatch(left) else set()


def names_in(expression, notation):
    symbols = [notation.text(symbol) for symbol in expression.free_symbols]
    functions = [notation.text(call.func(0.5)) for call in expression.atoms(AppliedUndef)]
    return names(" ".join(symbols + functions))


def undefined(formula):
    """The names that a step uses before its prose or the left of an equation has given them."""
    notation, missing = formula.notation, set()
    given = sp.Tuple(formula.symbol, *formula.domain.symbols, *formula.abbreviations)
    known = STANDARD | names_in(given, notation)
    for step in formula.steps:
        used = set()
        for mathematics in step.text.split("$")[1::2]:
            known |= named_alone(mathematics)
            used |= names(mathematics)
        for equation in step.equations:
            left, *_ = equation.sides
            if not isinstance(left, Call):
                known |= named_alone(notation.text(left))
            used |= names(equation.when) | names_in(sp.Tuple(*equation.sides), notation)
        missing |= used - known
    return missing


def derived(value, *steps):
    domain = Domain(Parameter(x))
    return Formula(
        "f", "f", sp.Symbol("y"), domain, None, Notation(), lambda: Derivation(value, steps)
    )


x, q = sp.symbols("x q", real=True)


@pytest.mark.parametrize("formula", derive.formulas(), ids=lambda formula: formula.name)
def test_every_symbol_is_a_parameter_or_has_been_introduced(formula):
    assert undefined(formula) == set()


def test_an_undefined_symbol_is_noticed():
    use = Step("So $2μ$ is positive.", Equation(x + q, 1))
    introduction = Step("Let $μ$ be a rate.", Equation(q, 1 - x))
    assert undefined(derived(x, use, introduction)) == {"μ", "q"}
    assert undefined(derived(x, introduction, use)) == set()


def test_the_singular_step_shows_the_derivatives_that_it_divides():
    step = derived((sp.exp(x) - 1 - x) / (3 * x**2), Step("Given.")).steps[-1]
    assert "twice in $x$" in step.text
    shown = [(str(each.sides[0]), each.sides[1], each.when) for each in step.equations[2:]]
    assert shown == [("N′′", 1, "x = 0"), ("D′′", 6, "x = 0"), ("y", sp.Rational(1, 6), "x = 0")]


def test_a_singularity_inside_a_function_gets_its_limit_alone():
    (equation,) = derived(sp.log(1 + (sp.exp(x) - 1) / x), Step("Given.")).steps[-1].equations
    assert equation.sides[1] == sp.log(2)


def test_the_overflow_scv_displays_every_moment_and_reaches_load_one():
    formula = derive.formula("mm1c.overflow_scv")
    equations = [equation for step in formula.steps for equation in step.equations]
    solved = {str(each.sides[0]) for each in equations if not each.sides[-1].has(AppliedUndef)}
    assert {"w(n)", "G", "R"} <= solved
    assert {"m(capacity)", "u(capacity)"} <= {str(each.sides[0]) for each in equations}
    _, capacity = formula.domain.symbols
    at_load_one = (2 * capacity**2 + 4 * capacity + 3) / (3 * capacity + 3)
    assert sp.cancel(equations[-1].sides[-1] - at_load_one) == 0
