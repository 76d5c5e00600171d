"""The prover on claims as users write them: true, false, and meaningless in part."""

from concurrent.futures import ThreadPoolExecutor

import pytest
import sympy as sp

from derive.engine.prove import pieces, statements
from derive.jobs.userfile.from_python import decide
from derive.system.errors import InputError
from tests.engine.prove.claim_lines import judged, parts_of, stated

QUEUE = "rho:+; C:N"
SCALED = "mm1c.empty_probability(1 + mu/sqrt(n), c*sqrt(n))"

TRUE = [
    f"mm1c.mean(rho, C) + mm1c.mean(1/rho, C) | = | C | {QUEUE}",
    "mm1c.mean(1, C) | = | C/2 | C:N",
    "(sqrt(1 + x) - 1)*(sqrt(1 + x) + 1) | = | x | x:[-1, inf)",
    "log(1 + x) + log(1 - x) | = | log(1 - x^2) | x:(-1, 1)",
    "sqrt(x^2) | = | max(x, -x) | x:R",
    "coth(x) - tanh(x) | = | 2/sinh(2*x) | x:R",
    "n*(n - 1) | = | 0 | n:integer [0, 1]",
    "(-1)^(2*n) | = | 1 | n:N",
    f"0 | < | mm1c.mean(rho, C) | {QUEUE}",
    f"mm1c.mean(rho, C) | <= | C | {QUEUE}",
    f"mm1c.blocking_probability(rho, C + 1) | < | mm1c.blocking_probability(rho, C) | {QUEUE}",
    f"mm1c.mean(rho, C) | < | mm1c.mean(rho, C + 1) | {QUEUE}",
    f"mm1c.blocking_probability(rho, C) | > | max(0, 1 - 1/rho) | {QUEUE}",
    "mm1c.mean(rho, C) | < | rho/(1 - rho) | rho:unit; C:N",
    "mm1c.empty_probability(b, C) | < | mm1c.empty_probability(a, C) | C:N; a:+; b:(a, inf)",
    "mm1c.probability(rho, C, n) | <= | 1 | rho:+; C:N; n:integer [0, C]",
    "rbm.mean(m, v, c) | < | c | m:R; v:+; c:+",
    "(r^i - r^N)/(1 - r^N) | <= | 1 | r:+; N:N; i:integer [0, N]",
    "1 + x | <= | exp(x) | x:R",
    "log(1 + x) | <= | x | x:(-1, inf)",
    "x/(1 + x) | <= | log(1 + x) | x:(-1, inf)",
    "0 | < | (exp(x) - 1)/x | x:R",
    "sqrt(a*b) | <= | (a + b)/2 | a:0+; b:0+",
    "(a*b*c)^(1/3) | <= | (a + b + c)/3 | a:+; b:+; c:+",
    "a*b + b*c + c*a | <= | a^2 + b^2 + c^2 | a:R; b:R; c:R",
    "sqrt(a*b) | <= | (a - b)/(log(a) - log(b)) | a:+; b:+",
    "0 | < | x^4 - 3*x + 2.1 | x:R",
    "0 | < | n^2 - n + 0.1 | n:N0",
    "n^2 | <= | 2^n | n:integer [4, inf)",
    "1 + n*x | <= | (1 + x)^n | x:(-1, inf); n:N0",
    "(1 + 1/n)^n | < | e | n:N",
    "exp(x) | <= | 1 + x + x^2 | x:[-1, 1]",
    "x^2 | < | exp(x) | x:0+",
    "tanh(x) | < | x | x:+",
    "x^n | <= | 1 | x:[0, 1]; n:N0",
    "x^(2*n) | >= | 0 | x:R; n:N",
    "(1 - r^n)/(1 - r) | n -> inf | 1/(1 - r) | r:(-1, 1); n:N",
    "log(mm1c.blocking_probability(rho, C))/C | C -> inf | log(rho) | rho:unit",
    "pi^e | < | e^pi |",
    "-p*log(p) - (1 - p)*log(1 - p) | <= | log(2) | p:unit",
    "mm1c.mean(rho, 200) | <= | 200 | rho:+",
    "mm1_dam.loss_probability(0.987654321, K) | < | 1 | K:+",
    "(1 - exp(-0.0123457*t))/(1 - exp(-1.3*t)) | <= | 1 | t:+",
    "(1 - exp(-0.0123457*t))/(1 - exp(-1.3*t)) | t -> inf | 1 |",
    "(exp(0.0693*t) + e^(1.237*t))^2 | = | e^(0.1386*t) + 2*e^(1.3063*t) + e^(2.474*t) | t:R",
    f"sqrt(n)*{SCALED} | n -> inf | mu/(exp(mu*c) - 1) | mu:R; c:+",
    "mm1c.mean(rho, C) | C -> inf | rho/(1 - rho) | rho:unit",
    "mm1c.mean(rho, C) | C -> inf | inf | rho:[1, inf)",
    "mm1c.blocking_probability(rho, C) | C -> inf | max(0, 1 - 1/rho) | rho:+; C:N",
    "mm1c.mean(rho, C) | rho -> 0 | 0 | C:N",
    "mm1c.mean(rho, C) | rho -> 1 | C/2 | C:N",
    "mm1c.mean(rho, C) | rho -> inf | C | C:N",
    "(r^i - r^N)/(1 - r^N) | N -> inf | r^i | r:unit; N:N; i:integer [0, N]",
    "(1 + x/n)^n | n -> inf | exp(x) | x:R",
    "sqrt(n^2 + n) - n | n -> inf | 1/2 |",
    "x^x | x -> 0+ | 1 |",
    "x^k*exp(-x) | x -> inf | 0 | k:+",
    "x*exp(-x^2) | x -> -inf | 0 |",
    "log(1 + exp(x)) - x | x -> inf | 0 |",
    "abs(x)/x | x -> 0- | -1 |",
    "(exp(-a*t) - exp(-b*t))/(b - a) | b -> a | t*exp(-a*t) | a:+; b:+; t:0+",
    "rho^n | n -> inf | 0 | n:[2, inf); rho:(0, 1 - 1/n]",
    "1/(1 - rho) | rho -> a, > | 0 | a:(0, 1]; rho:unit",
    "x/(x + y) | >= | 1/2 | x:[0, 1]; y:[0, x^2]",
    "x | > | 0 | x:[log(1 + 1e-12), 1]",
    "cosh(x/2) | = | sqrt((cosh(x) + 1)/2) | x:R",
    "1/sinh(x) + 1 | > | 1/sinh(x) | x:[-1, 30]; x != 0",
    "min(exp(x) - 1, 0) | < | 0 | x:[-2, 0)",
    "atan(x) + atan(1/x) | = | pi/2 | x:+",
    "1/(1 + n*exp(-y)) | n -> inf | 0 | y:+",
    "log(n - exp(y)) | n -> inf | inf | y:+",
    "abs(binomial(n - m, 3)) | = | binomial(n - m, 3) | n:N; m:integer [0, n]",
    "max((-1)^(n*(n + 1)/2), 0) | >= | 0 | n:N",
]

FALSE = [
    "p^(1/n) | n -> inf | 1 | p:[0, 1]",
    "rho^n | n -> inf | 0 | n:[1, inf); rho:(0, 1 + 1/n)",
    "abs(y) | = | y | n:N0; y:[(-1)^n, 2]",
    "sqrt((log(1 + 1e-12) - 1e-13)^2) | < | 0 |",
    # SymPy itself takes this difference to be positive.
    "abs(1/(m*n) - 1/2) | = | 1/(m*n) - 1/2 | m:N; n:N",
    "min(1/(m + n), 1e-9) | = | 1e-9 | m:N; n:N",
    # And it would settle each of these as it is read.
    "0^atan(n) | = | 0 | n:N0",
    "Piecewise((1, asin(k/n) == 0), (0, True)) | = | 0 | n:N; k:integer [0, n]",
    "Piecewise((1, acos(n) == 0), (0, True)) | = | 0 | n:integer [0, 1]",
    "min(binomial(n - 2, 3), 1) | = | binomial(n - 2, 3) | n:integer [50, inf)",
    "Piecewise((1, binomial(x, n + 1/2) == 0), (0, True)) | = | 0 | x:+; n:N",
    "Piecewise((1, product(0, k, 1, n) == 0), (0, True)) | = | 1 | n:N0",
    "Piecewise((1, (-1)^(n*(n + 1)/2) == 1), (0, True)) | = | 0 | n:N",
    "(x^2 - 1)/(x - 1) | = | (x^2 - 1)/(x - 1) + Piecewise((1, x == 1), (0, True)) | x:+",
    "exp(-1e400*x) | < | 1e-400 | x:+",
    "(-1)^n | n -> inf | 1 | n:N",
    "atan(tan(x)) | = | x | x:[0, 1.6]",
    f"mm1c.mean(rho, C) + mm1c.mean(1/rho, C) | = | C + 1e-60 | {QUEUE}",
    "exp(x) | = | exp(x)*(1 + 1e-900) | x:R",
    "sqrt(x^2) | = | x | x:(-1e-40, inf)",
    "abs(x - 1e9) | = | 1e9 - x | x:+",
    "pi | = | 3.14159265358979323846264338327950288419716939937510582097494 |",
    "1 + x | < | exp(x) | x:R",
    "0 | < | x | x:[0, 1]",
    "0 | < | (exp(x) - 1 - x)/x^2*(x - 3)^2 | x:R",
    "1 | < | sinh(x)/x | x:R",
    "1e-60 | <= | (x - 1.2345)^2 | x:R",
    "1e-40 | <= | (x^2 - 2)^2 | x:R",
    "1e-30 | <= | (x - 0.37)^2 + (y - 41.5)^2 | x:+; y:+",
    "1e-40 | <= | exp(x) - 3*x + 3*log(3) - 3 | x:R",
    "exp(-1e12*(x - 0.7371)^2) | < | 1/2 | x:R",
    "log(x) | < | 200 | x:+",
    "x^0.01 | > | log(x) | x:(1e6, inf)",
    "n^2 | <= | 2^n | n:N",
    "0 | < | (n - 12345)^2 | n:N",
    "x^n | < | 1 | x:[0, 1); n:N0",
    f"mm1c.mean(rho, C) | <= | C - 1e-60 | {QUEUE}",
    "mm1c.mean(rho, C) | < | C/2 | rho:(0, 1]; C:N",
    "sqrt(a*b) | < | (a + b)/2 | a:(0, 7.7); b:(7.6, 9)",
    "a*exp(a*x)/(a*exp(a*x) + b*exp(b*x)) | x -> inf | 0 | a:+; b:+",
    "mm1c.blocking_probability(rho, C) | C -> inf | 0 | rho:(0, 1.000001)",
    "x^n | n -> inf | 0 | x:[0, 1]",
    "mm1_dam.loss_probability(rho, K) | K -> inf | 0 | rho:(0, 1.00001)",
    "x^x | > | 0.69220062756 | x:+",
    "x^n | >= | 0 | x:R; n:N",
    "y/(x + y) | x -> 0+ | 1 | y:0+",
    "abs(x)/x | x -> 0 | 1 |",
    "1/x | x -> 0 | inf |",
    "exp(1/x) | x -> 0 | 0 |",
    "(1 + 1/n)^n | n -> inf | e + 1e-60 |",
    "(a - 3.21)^2/((a - 3.21)^2 + 1/n) | n -> inf | 1 | a:+",
    f"sqrt(n)*{SCALED} | n -> inf | mu/(exp(mu*c) - 1) + 1e-60 | mu:R; c:+",
]

MEANINGLESS = [
    ("rho^2/(1 - rho) | < | rho/(1 - rho) | rho:(0, 1]", "rho = 1"),
    ("max(x, 0)/max(x, 0) | = | 1 | x:R", "whole region"),
    ("binomial(n, k)/binomial(n, k) | = | 1 | n:N; k:N", "whole region"),
    ("atan(x) + atan(1/x) | <= | pi/2 | x:R", "x = 0"),
    ("sqrt(x)^2 | = | x | x:R", "not real"),
    ("exp(log(x)) | = | x | x:(-1e-30, 1)", "not real"),
    ("0 | < | 1/x | x:[0, 1]", "x = 0"),
    ("mm1c.mean(rho, C) | <= | C | rho:+; C:[1, inf)", "must be an integer"),
    ("mm1c.mean(rho, C - 1) | = | mm1c.mean(rho, C - 1) | rho:+; C:N", "outside its domain"),
    ("mm1c.mean(-1 - 1/n, C) | n -> inf | mm1c.mean(1, C) | C:N", "outside its domain"),
]


@pytest.mark.parametrize("line", TRUE)
def test_true_claims_are_proved(line):
    found = judged(line)
    assert found.verdict == "proved", found


@pytest.mark.parametrize(
    "condition",
    [
        "integral(Piecewise((1, t > 0), (-1, True)), t, -1, 1) == 0",
        "integral(1e9*exp(-1e12*(t - 0.7371)^2) + 1, t, 0, 1) > 2",
        "max(integral(1e9*exp(-1e12*(t - 0.7371)^2) + 1, t, 0, 1), 2) > 2",
    ],
)
def test_a_true_condition_on_an_integral_is_not_read_as_false(condition):
    assert stated(f"Piecewise((1, {condition}), (0, True)) | = | 0 |").proof() is None


def test_the_search_finds_no_witness_against_a_tight_inequality():
    assert judged("e*x | <= | exp(x) | x:R").verdict == "proved"
    assert judged("-1/e | <= | x*log(x) | x:0+").verdict == "proved"


@pytest.mark.parametrize("line", FALSE)
def test_false_claims_are_refuted(line):
    found = judged(line)
    assert found.verdict == "refuted", found


@pytest.mark.parametrize("line", FALSE + [line for line, _ in MEANINGLESS])
def test_no_proof_is_found_even_without_a_witness_or_a_second_opinion(line):
    assert stated(line).proof(3) is None


@pytest.mark.parametrize(("line", "reason"), MEANINGLESS)
def test_a_claim_must_mean_something_everywhere(line, reason):
    found = judged(line)
    assert found.verdict == "undecided"
    assert reason in found.reason


@pytest.mark.parametrize(
    ("line", "point"),
    [
        ("1e-60 | <= | (x - 1.2345)^2 | x:R", ["1.2345"]),
        ("n^2 | <= | 2^n | n:N", ["3"]),
        ("log(x) | < | 200 | x:+", ["1e120"]),
        ("mm1c.mean(rho, C) | < | C/2 | rho:(0, 1]; C:N", ["1", "1"]),
    ],
)
def test_witnesses_are_simple(line, point):
    assert list(judged(line).witness.point.values()) == list(map(sp.Rational, point))


@pytest.mark.parametrize("in_thread", [False, True])
def test_the_time_limit_gives_undecided(in_thread):
    *claim, options = parts_of(f"mm1c.overflow_scv(rho, C)^2 | >= | 1 | {QUEUE}")
    if in_thread:
        with ThreadPoolExecutor() as pool:
            found = pool.submit(decide, *claim, **options, time_limit=0.01).result()
    else:
        found = decide(*claim, **options, time_limit=0.01)
    assert (found.verdict, "time limit" in found.reason) == ("undecided", True)


def test_a_prover_that_cannot_fail_proves_nothing(monkeypatch):
    monkeypatch.setattr(pieces, "holds", lambda goal, depth: True)
    found = statements.judge([stated("x | < | x + 1 | x:R")])
    assert (found.is_disputed, "false variant" in found.reason) == (True, True)


def test_the_second_opinion_stops_a_false_proof_and_a_false_witness(monkeypatch):
    def disputed(line):
        return statements.judge([stated(line)]).is_disputed

    wrong = ["x^2 | > | 0 | x:R", "integral(1/(1 + t^2), t, 0, x) | = | x | x:+"]
    wrong += ["sum(x^k, k, 1, inf) | = | 1/(1 - x) | x:unit", "x^(1/n) | n -> inf | 1 | x:[0, 1]"]
    with monkeypatch.context() as patch:
        patch.setattr(statements.Statement, "proof", lambda self, depth=0: "normal form")
        patch.setattr(statements.Statement, "argument", lambda self, depth: None)
        assert all(map(disputed, wrong))
    outside = statements.Witness({sp.Symbol("x", positive=True): sp.S.Zero}, sp.S.Zero, sp.S.Zero)
    monkeypatch.setattr(statements.Statement, "proof", lambda self, depth=0: None)
    monkeypatch.setattr(statements.Statement, "witness", lambda self: outside)
    assert disputed("x^2 | > | 0 | x:+")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x | ~ | x | x:R", "use =, <="),
        ("x | x -> 1 | x | x:R", "cannot depend on x"),
        ("x | x -> 2 | 2 | x:unit", "cannot happen"),
        ("n | n -> 2 | 2 | n:N", "must tend to inf"),
        ("mm1c.mean(-1, 2) | = | 0 |", "rho must be"),
        ("mm1c.mean(1) | = | 0 |", "takes 2 arguments"),
        ("mm1c.mean(2, 10^100) | = | 0 |", "too large"),
    ],
)
def test_a_malformed_claim_is_bad_input(line, message):
    with pytest.raises(InputError, match=message):
        judged(line)
