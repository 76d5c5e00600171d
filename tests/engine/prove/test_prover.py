from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from sympy import Rational, exp, log, oo, sqrt

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.high_precision import SingularPointError, evaluate
from derive.engine.algebra.limits import limit, singularities
from derive.engine.algebra.normal_form import Generators, is_zero
from derive.engine.algebra.series import series
from derive.engine.algebra.signs import signs
from derive.engine.prove import comparisons
from derive.engine.prove.numeric_agreement import Agrees
from derive.engine.prove.statements import Equal, Less, Tends, Verdict, judge
from derive.system.errors import DerivationError, InputError, PrecisionError

a, b, r, t = sp.symbols("a b r t", positive=True)
x = sp.Symbol("x", real=True)
POSITIVE = Domain(Parameter(a, 0), Parameter(b, 0))
LINE = Domain(Parameter(x))


@pytest.mark.parametrize(
    "expression",
    [
        r ** (2 * a + 1) - r * (r**a) ** 2,
        (1 / r) ** a - r**-a,
        exp(a * log(r)) - r**a,
        4**a - (2**a) ** 2,
        sp.cosh(x) ** 2 - sp.sinh(x) ** 2 - 1,
        exp(a / (1 + r)) * exp(a * r / (1 + r)) - exp(a),
        (sqrt(r) - 1) * (sqrt(r) + 1) - r + 1,
        log(a * b) - log(a) - log(b),
    ],
)
def test_identities_are_proved(expression):
    assert is_zero(expression)


@pytest.mark.parametrize(
    "expression",
    [
        Rational(1, 10**60) * exp(x),
        sqrt(x**2) - x,
        (x**2) ** (a / 2) - x**a,
        log(x**2) - 2 * log(x),
        sp.nan,
        1 / (exp(a) ** 2 - exp(2 * a) + (a + 1) ** 2 - a**2 - 2 * a - 1),
    ],
)
def test_what_is_not_zero_is_not_proved(expression):
    assert not is_zero(expression)


@pytest.mark.parametrize(
    ("expression", "domain", "expected"),
    [
        (exp(x) - 1 - x, LINE, {0, 1}),
        (sp.sinh(a) - a - a**3 / 6, POSITIVE, {1}),
        ((sp.sinh(a) / a) ** 2 + sp.tanh(a) / a - 2, POSITIVE, {1}),
        (a - b, POSITIVE, {-1, 0, 1}),
        (1 - a, Domain(Parameter(a, 0, 1, upper_closed=True)), {0, 1}),
        (b - a, Domain(Parameter(a, 0), Parameter(b, a)), {1}),
        ((a - 1) ** 2 - Rational(1, 10**40), POSITIVE, {-1, 0, 1}),
        (exp(a) - 1 - a - a**2 * Rational(500001, 10**6), POSITIVE, {-1, 0, 1}),
    ],
)
def test_sign_certificates(expression, domain, expected):
    assert signs(expression, domain) == expected


def test_series_agrees_with_sympy():
    expression = (1 + a * t) ** (b / t) / sp.sinh(t) + log(2 + t)
    found = sum(c * t**k for k, c in series(expression, t, 1).coefficients.items())
    assert is_zero(found - sp.series(expression, t, 0, 2).removeO())


def test_a_limit_never_ignores_an_undecided_sign():
    share = a * exp(a * t) / (a * exp(a * t) + b * exp(b * t))
    assert limit(share, t, oo, POSITIVE) is None
    assert limit(share, t, oo, Domain(Parameter(a, 0), Parameter(b, a))) == 0
    assert limit(share, t, oo, Domain(Parameter(a, 0), Parameter(b, 0, a))) == 1


def test_a_limit_never_divides_by_what_may_be_zero():
    assert limit(x / (x + t), t, sp.S.Zero, LINE) is None
    assert limit(a / (a + t), t, sp.S.Zero, POSITIVE) == 1


def test_a_pole_is_not_a_removable_singularity():
    assert singularities(exp(x) / x, LINE) == ()
    (found,) = singularities((exp(-a) - exp(-b)) / (b - a), POSITIVE)
    assert (found.locus.gap, found.value) == (b - a, exp(-a))


@pytest.mark.parametrize("jump", [1 - abs(x) / x, sp.Max(x, 0) / x, abs(sp.sin(x)) / x])
def test_a_jump_is_not_a_removable_singularity(jump):
    assert singularities(jump, LINE) == ()


@pytest.mark.parametrize(
    "statement",
    [
        Equal(exp(x), exp(x) + Rational(1, 10**60), LINE),
        Less(0, x**2, LINE),
        Tends((exp(a * t) - 1) / t, b, POSITIVE, t, 0),
    ],
)
def test_false_statements_are_refuted_inside_the_domain(statement):
    found = judge([statement])
    assert found.verdict is Verdict.REFUTED
    assert statement.domain.contains(found.witness.point)


def test_a_prover_that_cannot_fail_is_caught(monkeypatch):
    monkeypatch.setattr(comparisons, "is_zero", lambda expression: True)
    found = judge([Equal(a, a, POSITIVE)])
    assert (found.verdict, found.is_disputed) == (Verdict.UNDECIDED, True)


def test_an_empty_domain_or_claim_is_an_error():
    with pytest.raises(InputError, match="no point"):
        Domain(Parameter(a, 0, 1, integer=True))
    with pytest.raises(DerivationError):
        judge([])


def test_cancellation_that_fools_two_precisions_is_measured():
    value = evaluate(exp(t) - 1 - t, {t: Fraction(1, 2**2000)})
    assert abs(mpmath.ldexp(value, 4001) - 1) < 1e-15


def test_the_evaluator_fails_loudly():
    with pytest.raises(PrecisionError, match="did not settle"):
        evaluate(sp.cosh(t) ** 2 - sp.sinh(t) ** 2 - 1, {t: Fraction(1)}, max_bits=2000)
    with pytest.raises(SingularPointError):
        evaluate(1 / (t - 1), {t: Fraction(1)})


@pytest.mark.parametrize(
    ("rows", "verdict"),
    [
        ([({"a": 0.5}, 1.0, 1 + 1e-12)], Verdict.CHECKED),
        ([({"a": 0.5}, 1.0, 1.0), ({"a": 2}, 1.0, 1 + 1e-8)], Verdict.REFUTED),
        ([({"a": 0.5}, 1.0, float("nan"))], Verdict.UNDECIDED),
        ([], Verdict.UNDECIDED),
    ],
)
def test_numbers_are_at_best_checked(rows, verdict):
    assert judge([Equal(a, a, POSITIVE), Agrees("a table", lambda: rows, 1e-10)]).verdict is verdict


@given(st.sets(st.fractions(-9, 9, max_denominator=10**6).filter(bool), min_size=1, max_size=4))
def test_generators_for_unrelated_rates_restore_the_expression(rates):
    t = sp.Symbol("t", real=True)
    rates = [*map(sp.Rational, rates), 2 * sp.Rational(min(rates)), sp.Rational(sum(rates))]
    total = sp.Add(*(sp.exp(rate * t) for rate in rates))
    generators = Generators(total)
    rational = generators.rational(total)
    assert generators.restore(rational) == total
    assert all(abs(each.exp) <= 1000 for each in rational.atoms(sp.Pow))


def test_terms_of_related_generators_are_added():
    t = sp.Symbol("t", real=True)
    generators = Generators(sp.exp(t) + sp.exp(101 * t))
    slow, fast = generators.exponents
    assert generators.terms(3 * slow**101 - fast) == {101 * t: 2}


def test_a_long_power_is_multiplied_out_only_if_it_may_cancel():
    r = sp.Symbol("r", positive=True)
    assert not is_zero(1 - (1 + r) ** -(10**9))
    assert is_zero((1 + r) ** 20 / 3 - sp.expand((1 + r) ** 20) / 3)
    assert is_zero((r**2 - 25) ** 20 / (r - 5) ** 20 - (r + 5) ** 20)
    assert is_zero((1 + sqrt(2)) ** 20 * (1 - sqrt(2)) ** 20 - 1)
