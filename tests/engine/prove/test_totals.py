"""Claims with sums, products, integrals and derivatives, as users write them."""

import pytest
import sympy as sp

import derive
from derive.engine.prove.trial_points import hard_points
from derive.engine.prove.witnesses import witness_among
from tests.engine.prove.claim_lines import judged, stated


def erlang_b(servers):
    return f"(a^({servers})/({servers})!/sum(a^k/k!, k, 0, {servers}))"


B, NEXT_B = erlang_b("c"), erlang_b("c + 1")
QUEUED = "a^c/c!*c/(c - a)"
ERLANG_C = f"{QUEUED}/(sum(a^j/j!, j, 0, c - 1) + {QUEUED})"
IMPATIENT = "product(a/(1 + t*j), j, 1, k)"

TRUE = [
    f"{NEXT_B} | = | a*{B}/(c + 1 + a*{B}) | a:+; c:N0",
    f"{ERLANG_C} | = | c*{B}/(c - a*(1 - {B})) | c:N; a:(0, c)",
    f"sum((1 + t*k)*{IMPATIENT}, k, 1, n) | = | a*sum({IMPATIENT}, k, 0, n - 1) | a:+; t:0+; n:N",
    "sum(k, k, 1, n) | = | n*(n + 1)/2 | n:N0",
    "sum(k^3, k, 1, n) | = | sum(k, k, 1, n)^2 | n:N0",
    "sum(k*rho^k, k, 0, C)/sum(rho^k, k, 0, C) | = | mm1c.mean(rho, C) | rho:+; C:N",
    "sum(k*mm1c.probability(rho, C, k), k, 0, C) | = | mm1c.mean(rho, C) | rho:+; C:N",
    "sum(mm1c.probability(rho, C, k), k, 0, C) | = | 1 | rho:+; C:N",
    "sum(x^k, k, 0, n) | = | (1 - x^(n + 1))/(1 - x) | x:R; n:N0",
    (
        "sum(x^k, k, 0, n) | = | Piecewise((n + 1, x == 1), ((1 - x^(n + 1))/(1 - x), True)) | "
        "x:+; n:N0"
    ),
    "sum(x^k, k, 0, inf) | = | 1/(1 - x) | x:(-1, 1)",
    "sum(k*(1 - x)*x^k, k, 0, inf) | = | x/(1 - x) | x:[0, 1)",
    "sum(exp(-a)*a^k/k!, k, 0, inf) | = | 1 | a:+",
    "sum(k^2*exp(-a)*a^k/k!, k, 0, inf) | = | a^2 + a | a:0+",
    "sum(x^k/k, k, 1, inf) | = | -log(1 - x) | x:(-1, 1)",
    "sum(1/(k*(k + 1)), k, 1, inf) | = | 1 |",
    "sum(1/k - 1/(k + 2), k, 1, inf) | = | 3/2 |",
    "sum(1/(k*(k + 1)), k, 1, n) | = | n/(n + 1) | n:N0",
    "sum(1/(k*(k + 1)), k, 1, n) | n -> inf | 1 | n:N",
    "sum(a^k/k!, k, 0, n) | n -> inf | exp(a) | a:+; n:N0",
    "sum(k, k, 1, n)/n^2 | n -> inf | 1/2 | n:N",
    "sum(sqrt(k + 1) - sqrt(k), k, 0, n) | = | sqrt(n + 1) | n:N0",
    "sum(log(1 + 1/k), k, 1, n) | = | log(n + 1) | n:N",
    "sum(k*k!, k, 0, n) | = | (n + 1)! - 1 | n:N0",
    "sum(binomial(n, k), k, 0, n) | = | 2^n | n:N0",
    "sum(binomial(n, k)*p^k*(1 - p)^(n - k), k, 0, n) | = | 1 | p:unit; n:N0",
    "sum(k*binomial(n, k)*p^k*(1 - p)^(n - k), k, 0, n) | = | n*p | p:[0, 1]; n:N",
    "sum(binomial(n, k)^2, k, 0, n) | = | binomial(2*n, n) | n:N0",
    "sum((-1)^k*binomial(n, k), k, 0, n) | = | 0 | n:N",
    "sum(binomial(k, m), k, m, n) | = | binomial(n + 1, m + 1) | m:N0; n:integer [m, inf)",
    "sum((-1)^k, k, 0, n) | = | (1 + (-1)^n)/2 | n:N0",
    (
        "sum(k*a^k/k!, k, 0, c)/sum(a^k/k!, k, 0, c) | = | a*(1 - a^c/c!/sum(a^k/k!, k, 0, c)) | "
        "a:+; c:N"
    ),
    "a^c/c!/sum(a^k/k!, k, 0, c) | < | 1 | a:+; c:N",
    "sum(a^k/k!, k, 0, n) + sum(a^k/k!, k, n + 1, inf) | = | exp(a) | a:+; n:N0",
    "sum(1/k, k, 1, n) | <= | 1 + log(n) | n:N",
    "sum(1/k^2, k, 1, n) | <= | 2 - 1/n | n:N",
    "sum(1/k, k, 1, 100) | > | 5 |",
    "sum(k, k, 1, 100) | = | 5050 |",
    "product(k, k, 1, n) | = | n! | n:N0",
    "product(1 + 1/k, k, 1, n) | = | n + 1 | n:N0",
    "product(1 - 1/k^2, k, 2, n) | = | (n + 1)/(2*n) | n:N",
    "product(n - k, k, 0, m - 1) | = | n!/(n - m)! | n:N; m:integer [0, n]",
    "product(x^k, k, 1, n) | = | x^(n*(n + 1)/2) | x:+; n:N",
    "product(a/min(k, c), k, 1, n) | = | a^n/(c!*c^(n - c)) | a:+; c:N; n:integer [c, inf)",
    "product(1 + k^2, k, 1, n + 1) | = | (n^2 + 2*n + 2)*product(1 + j^2, j, 1, n) | n:N0",
    "sum(min(k, c), k, 0, n) | = | c*(c + 1)/2 + c*(n - c) | c:N; n:integer [c, inf)",
    "sum(Piecewise((1, k == 2), (0, True)), k, 0, n) | = | 1 | n:integer [2, inf)",
    "sum(sum(j, j, 1, k), k, 1, n) | = | n*(n + 1)*(n + 2)/6 | n:N",
    "sum(product(a/j, j, 1, k), k, 0, n) | = | sum(a^k/k!, k, 0, n) | a:+; n:N",
    "sum(sin(k), k, 0, n) | = | sum(sin(n - k), k, 0, n) | n:N",
    "diff(sum(x^k, k, 0, inf), x) | = | 1/(1 - x)^2 | x:unit",
    "integral(cos(n*t), t, 0, 2*pi) | = | 0 | n:N",
    "integral(a*exp(-a*t), t, 0, inf) | = | 1 | a:+",
    "integral(exp(a*t), t, 0, x) | = | (exp(a*x) - 1)/a | a:R; x:R",
    "integral(rbm.density(m, v, c, x), x, 0, c) | = | 1 | m:R; v:+; c:+",
    "integral(x*rbm.density(m, v, c, x), x, 0, c) | = | rbm.mean(m, v, c) | m:R; v:+; c:+",
    "integral(exp(-(t - m)^2/(2*s^2))/(s*sqrt(2*pi)), t, -inf, inf) | = | 1 | m:R; s:+",
    "integral(t^2*exp(-t^2/2), t, -inf, inf) | = | sqrt(2*pi) |",
    "integral(2*exp(-t^2)/sqrt(pi), t, 0, x) | = | erf(x) | x:R",
    "integral(1/(pi*(1 + t^2)), t, -inf, inf) | = | 1 |",
    "integral(b^a*t^(a - 1)*exp(-b*t)/gamma(a), t, 0, inf) | = | 1 | a:+; b:+",
    "integral(t^n*exp(-t), t, 0, inf) | = | n! | n:N0",
    "integral(t^(a - 1)*(1 - t)^(b - 1), t, 0, 1) | = | gamma(a)*gamma(b)/gamma(a + b) | a:+; b:+",
    "integral(a*t^(a - 1)*exp(-t^a), t, 0, inf) | = | 1 | a:+",
    "integral(a/t^(a + 1), t, 1, inf) | = | 1 | a:+",
    "integral(exp(-abs(t))/2, t, -inf, inf) | = | 1 |",
    "integral(max(0, 1 - abs(t)), t, -2, 2) | = | 1 |",
    "integral(abs(t), t, 0, x) | = | x*abs(x)/2 | x:R",
    "integral(log(t), t, 0, 1) | = | -1 |",
    "integral(t*log(t), t, 1, x) | = | x^2*log(x)/2 - x^2/4 + 1/4 | x:+",
    "integral(1/t, t, -2, -1) | = | -log(2) |",
    "integral(1/(t*(t + 1)), t, 1, inf) | = | log(2) |",
    "integral(sin(t)^2, t, 0, pi) | = | pi/2 |",
    "integral(exp(-t)*cos(b*t), t, 0, inf) | = | 1/(1 + b^2) | b:R",
    "integral(1/sqrt(t), t, 0, 1) | = | 2 |",
    "integral(integral(exp(-s - t), s, 0, t), t, 0, inf) | = | 1/2 |",
    "integral(exp(t^2), t, 0, x) | > | 0 | x:+",
    (
        "integral(sin(t)/t, t, 1, x) + integral(sin(t)/t, t, 0, 1) | = | "
        "integral(sin(t)/t, t, 0, x) | x:+"
    ),
    (
        "integral(exp(t^2)*t^3 + exp(t^3), t, 0, x) | = | "
        "integral(exp(u^3), u, 0, x) + integral(exp(u^2)*u^3, u, 0, x) | x:+"
    ),
    "diff(integral(exp(t^3), t, 0, x), x) | = | exp(x^3) | x:R",
    "-diff((1 - rho)*s/(s - rho + rho*exp(-s)), s) | s -> 0 | rho/(2*(1 - rho)) | rho:unit",
    (
        "diff((1 - rho)*(1 - z)*exp(rho*(z - 1))/(exp(rho*(z - 1)) - z), z) | z -> 1 | "
        "rho + rho^2/(2*(1 - rho)) | rho:unit; z:unit"
    ),
    "n! | >= | 2^(n - 1) | n:N",
    "n! | <= | n^n | n:N",
    "binomial(2*n, n) | <= | 4^n | n:N0",
    "n! | > | 2^n | n:integer [4, inf)",
    "diff(integral(exp(-x*t), t, 0, inf), x) | = | -1/x^2 | x:+",
    "integral(sqrt(1 + t^4), t, 0, x) | = | integral(sqrt(1 + (x - t)^4), t, 0, x) | x:+",
    "integral(x/(x + t)^2, t, 0, inf) | = | 1 | x:+",
    "integral(exp(1/t)/t^2, t, 0, -1) | = | -exp(-1) |",
    "integral(integral(exp(s^3), s, 0, t), t, 0, x) | > | 0 | x:+",
    "log(sum(a^k/k!, k, 0, n)) | n -> inf | a | a:+; n:N0",
    "diff(tan(x), x) | = | 1/cos(x)^2 | x:R",
    "diff(exp(-1/x^2), x) | = | 2*exp(-1/x^2)/x^3 | x:R",
    "diff(integral(exp(x*t^3), t, 0, 1), x) | > | 0 | x:R",
    "Piecewise((diff(sum(x^k, k, 0, inf), x), x < 1/2), (4, True)) | <= | 4 | x:unit",
    "sum(1/(k^2*(k + 1)), k, 1, inf) | = | pi^2/6 - 1 |",
    "sum(1/k^4, k, 1, inf) | = | pi^4/90 |",
    "sum((-1)^k*x^(2*k + 1)/(2*k + 1)!, k, 0, inf) | = | sin(x) | x:R",
    "sum((-x)^k/(2*k)!, k, 0, inf) | = | cos(sqrt(x)) | x:0+",
    "sum(k/(2*k + 1)!, k, 0, inf) | = | 1/(2*e) |",
    "product((2*k - 1)/(2*k), k, 1, n) | = | binomial(2*n, n)/4^n | n:N0",
    "exp(x) | > | 1 + x^n/n! | x:+; n:N",
    "mmck.blocking_probability(a, c, K) | < | 1 | a:+; c:N; K:integer [c, inf)",
]

FALSE = [
    f"{NEXT_B} | = | a*{B}/(c + a*{B}) | a:+; c:N0",
    "sum(k^2, k, 1, n) | = | n*(n + 1)*(2*n + 1)/6 + 1e-40 | n:N",
    "sum(mm1c.probability(rho, C, k), k, 1, C) | = | 1 | rho:+; C:N",
    "sum(x^k, k, 0, n) | = | Piecewise((n, x == 1), ((1 - x^(n + 1))/(1 - x), True)) | x:+; n:N0",
    "sum(x^k/k!, k, 1, inf) | = | exp(x) | x:R",
    "sum((-1)^k*binomial(n, k), k, 0, n) | = | 0 | n:N0",
    "sum(x^(m*k), k, 0, n)*(1 - x^m) | = | 1 - x^(m*n) | x:unit; m:N0; n:N",
    "a^c/c!/sum(a^k/k!, k, 0, c) | < | 1 | a:+; c:N0",
    "sum(1/k, k, 1, n) | <= | 4 | n:N",
    "product(k - 3, k, 1, n) | > | 0 | n:N",
    "sum(min(k, c), k, 0, n) | = | c*(c + 1)/2 + c*(n - c) | c:N; n:N",
    (
        "sum(Piecewise((1, k <= 2), (0, True)), k, 0, n)*"
        "sum(Piecewise((0, k <= 2), (1, True)), k, 0, n) | "
        "= | 0 | n:N"
    ),
    "sum(abs(k - 2), k, 0, n)^2 | = | sum(k - 2, k, 0, n)^2 | n:N",
    "integral(exp(-t^2), t, 0, inf) | = | sqrt(pi) |",
    (
        "integral(Piecewise((1, t < 1), (0, True)), t, 0, 2)*"
        "integral(Piecewise((0, t < 1), (1, True)), t, 0, 2) | "
        "= | 0 |"
    ),
    "-diff((1 - rho)*s/(s - rho + rho*exp(-s)), s) | s -> 0 | rho/(1 - rho) | rho:unit",
    "integral(exp(-t^2), t, 0, 1) | = | sqrt(pi)*erf(1)/2 + 1e-60 |",
    "sum(x^k, k, 0, inf) | = | 1/(1 - x) + 1e-60 | x:unit",
    "sum(1/k^2, k, 2, inf) | = | pi^2/6 |",
    "exp(x) | > | 1 + x^n/n! | x:0+; n:N",
    "sum(x^k, k, 0, n)*0^((x - 1)^2) | = | 0 | x:R; n:N",
]

# Somewhere a term has no value, or the whole diverges.
MEANINGLESS = [
    "sum(x^k, k, 0, inf) | = | 1/(1 - x) | x:[-1, 1)",
    "sum(x^k, k, 0, inf) | = | 1/(1 - x) | x:(1, 3)",
    "sum(1/(k*(k + 1)), k, 0, n) | = | n/(n + 1) | n:N0",
    "sum(1/((k - 3)*(k - 2)), k, 0, n) | = | -1/3 - 1/(n - 2) | n:integer [5, inf)",
    "sum(k/k, k, 0, n) | = | n + 1 | n:N",
    "sum(1/k, k, 1, inf) | > | 0 |",
    "sum(sin(k^2), k, 1, n)^2 | n -> inf, >= | 0 | n:N",
    "sum(1/k, k, 1, inf) - sum(1/k, k, 2, inf) | = | 1 |",
    "sum((-1)^k, k, 0, inf) | = | 1/2 |",
    "sum(sqrt(k + 1) - sqrt(k), k, 0, inf) | >= | 0 |",
    "sum(k, k, m, n) | = | (n + m)*(n - m + 1)/2 | m:N; n:N",
    "integral(1/t^2, t, -1, 1) | = | -2 |",
    "integral(1/t, t, -1, 1) | = | 0 |",
    "integral(1/(t - a)^2, t, 0, 1) | = | 1/(a*(a - 1)) | a:R",
    "integral(tan(t), t, 0, pi) | = | 0 |",
    "integral(sin(t), t, 0, inf) | = | 1 |",
    "integral(t, t, -inf, inf) | = | 0 |",
    "integral(t/(1 + t^2), t, -inf, inf) | = | 0 |",
    "0*integral(t^(a - 1), t, 0, 1) | = | 0 | a:(-1, 1)",
    "integral(exp(t)/t, t, -1, 1) | = | integral(exp(u)/u, u, -1, 1) |",
    "integral(1/t^2, t, 1, x) | = | 1 - 1/x | x:[0, 2]",
    "integral(exp(-1/t)/t^2, t, 0, -1) | = | exp(1) |",
    "integral((t^2 - x^2)/(t^2 + x^2)^2, t, 0, 1) | = | -1/(1 + x^2) | x:[0, 0]",
    "integral(integral(exp(-t*s), s, 0, inf), t, 0, 1) | > | 0 |",
    "integral(integral(exp(s^3)/s^2, s, t, 1), t, 0, 1) | > | 0 |",
    "integral(integral(exp(s^3)/t, s, 0, 1), t, 0, 1) | > | 0 |",
    "integral(sum(t^k, k, 0, inf), t, 0, 1) | > | 0 |",
    "integral(exp(t^3)/x, t, 0, 1)^2 | >= | 0 | x:R",
    "sum(k, k, 1, x) | x -> 1/2 | 3/8 |",
    "sum(1, k, 1, n/2)/n | n -> inf | 1/2 | n:N",
    "diff(sqrt(x^2 - 2*x + 1), x)^2 | = | 1 | x:R",
    "diff(atan(tan(x)), x) | = | 1 | x:[20, 30]",
    "diff(1/(1 + exp(1/x)), x) | >= | 0 | x:R",
    "sin(pi*n)/n | = | 0 | n:N0",
]

# The parts of each would cancel if the partial sums were replaced by their series.
FALSE_IN_THE_LIMIT = [
    "n^2*(sum(1/k^3, k, 1, inf) - sum(1/k^3, k, 1, n)) | n -> inf | 0 | n:N",
    "sum(exp(-k^2/n^2), k, 0, n + 20) - sum(exp(-k^2/n^2), k, 0, n) | n -> inf | 0 | n:N",
    "0^(exp(1) - sum(1/k!, k, 0, n)) | n -> inf | 1 | n:N",
]

# Each is false at one value of a parameter, where the general closed form divides by zero.
FALSE_AT_ONE_VALUE = [
    "sum((1 - x)*x^k, k, 0, inf) | = | 1 | x:[0, 1]",
    "integral(cos(n*t), t, 0, 2*pi) | = | 0 | n:N0",
    "integral(a/(a^2 + t^2), t, 0, 1) | > | 0 | a:[0, 1]",
    "integral(a*exp(-a*t), t, 0, inf) | = | 1 | a:0+",
    "diff(integral(x^3*exp(-x^2*t), t, 0, inf), x) | = | Piecewise((0, x == 0), (1, True)) | x:R",
    "integral(x/(x + t)^2, t, 0, inf) | = | 1 | x:0+",
    "integral(2*x^2*t/(x^2 + t^2)^2, t, 0, 1) | = | 1/(1 + x^2) | x:R",
    "integral(exp((x - y)*t), t, 0, 1)*(abs(x - y) + 1) | <= | 0 | x:+; y:R; x >= y; x <= y",
    "integral(x/t^2, t, x, 1) | = | 1 - x | x:[0, 1]",
]


@pytest.mark.parametrize("line", TRUE)
def test_true_claims_are_proved(line):
    found = judged(line)
    assert found.verdict == "proved", found


@pytest.mark.parametrize("line", FALSE)
def test_false_claims_are_refuted(line):
    found = judged(line)
    assert found.verdict == "refuted", found


@pytest.mark.parametrize("line", FALSE + MEANINGLESS + FALSE_IN_THE_LIMIT + FALSE_AT_ONE_VALUE)
def test_no_proof_is_found_even_without_a_witness_or_a_second_opinion(line):
    assert stated(line).proof(1) is None


@pytest.mark.parametrize("line", MEANINGLESS)
def test_what_has_no_value_is_not_refuted(line):
    assert stated(line).witness() is None


def test_a_derivative_across_a_jump_of_the_integrand_is_refused():
    with pytest.raises(derive.InputError, match="corner"):
        stated("diff(integral(Piecewise((1, t < 1), (0, True)), t, 0, x), x) | <= | 1 | x:+")


def test_an_integral_from_an_infinity_to_itself_is_refused():
    with pytest.raises(derive.InputError, match="same infinity"):
        stated("integral(exp(-t^4), t, inf, inf) | > | 0 |")


def test_the_search_for_a_witness_leaves_an_index_alone():
    claim = stated("sum(x/(1 + k*x)^3, k, 0, n) | > | 0 | x:+; n:N")
    assert claim.domain.contains(next(hard_points(claim.left, claim.domain)))


def test_a_called_formula_does_not_capture_its_argument(tmp_path):
    file = tmp_path / "sums.toml"
    file.write_text("""
        [formula.f]
        expression = "sum(k*n, k, 1, n)"
        parameters = { n = "integer [1, inf)" }
        [claim.nested]
        left = "sum(f(k), k, 1, m)"
        right = "sum(k^2*(k + 1)/2, k, 1, m)"
        parameters = { m = "integer [1, inf)" }
    """)
    (claim,) = derive.load(file).claims.values()
    assert claim.judge().printed.verdict == "proved"


def test_the_search_for_a_witness_gives_up_a_slow_series():
    claim = stated("sum(x^k/k^2, k, 1, inf) | < | 1 | x:unit")
    (x,) = claim.domain.symbols
    quick, slow = ({x: sp.Rational(each)} for each in ("0.9", "0.999"))
    assert witness_among(claim, [slow], simplify=False) is None
    assert witness_among(claim, [slow, quick], simplify=False).point == quick
