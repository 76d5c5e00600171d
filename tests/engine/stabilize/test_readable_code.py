"""What a reviewer would send back in the code of a user's formula."""

import ast
import re

import pytest

import derive
from derive.engine.accuracy.reference import reference
from derive.engine.emit.record import Code
from derive.engine.emit.targets import target
from derive.engine.stabilize import stabilize
from derive.system.errors import PrecisionError

REAL, POSITIVE = "(-inf, inf)", "(0, inf)"


def body_of(expression, **parameters):
    """The lines of plain Python after the guard, with their comments."""
    formula = derive.define("f", expression, parameters)
    code = Code(stabilize(formula.computed, formula.domain))
    text = target("python", scalar=True).snippet([formula], {formula: code})
    function = next(each for each in ast.parse(text).body if getattr(each, "name", "") == "f")
    guard = next(each for each in function.body if isinstance(each, ast.If))
    return "\n".join(text.splitlines()[guard.end_lineno : function.end_lineno])


@pytest.mark.parametrize("sign", "+-")
def test_either_root_of_a_quadratic_is_short_and_says_why(sign):
    body = body_of(f"(-b {sign} sqrt(b^2 + a*c))/a", a=POSITIVE, b=REAL, c="[0, inf)")
    assert re.search(r"# .* conjugate.*\n +return -?c / \(b [+-] root\)", body)


def test_a_series_needs_no_case_for_its_own_first_term_nor_a_guard_beyond_it():
    assert not re.search("==|_safe", body_of("(x - sin(x))/x^3", x=REAL))


def test_a_small_divisor_is_not_inverted_before_it_is_used():
    assert "1.0 / x" not in body_of("(exp(x) - 1)/x", x=REAL)


def test_one_is_not_added_and_taken_away_again():
    assert "x + 1.0" not in body_of("(log(1 + x) - x)/x^2", x="(-1, inf)")


def test_a_determinant_over_a_norm_has_no_limit_at_the_origin_and_so_no_branch():
    text, parameters = "(b*c - a*d)/(c^2 + d^2)", dict.fromkeys("abcd", REAL)
    with pytest.raises(PrecisionError):
        reference(derive.define("f", text, parameters), (0.0, 0.0, 0.0, 0.0))
    assert "if " not in body_of(text, **parameters)
