"""Classical inequalities, and their false neighbours. No witness is sought here."""

import pytest

from derive.engine.language.intervals import parse_domain
from derive.engine.language.parse import parse_expression
from derive.engine.prove import inequalities
from derive.engine.prove.inequalities import Goal, holds

INTERVALS = {"+": "(0, inf)", "0+": "[0, inf)", "R": "(-inf, inf)", "unit": "(0, 1)"}
KL = "p*log(p/q) + (1 - p)*log((1 - p)/(1 - q))"


def goal(line):
    """A line reads `smaller < larger | name:interval; ...`, or has `<=`."""
    claim, listed = line.split(" | ")
    pairs = (each.strip().split(":") for each in listed.split(";"))
    domain = parse_domain({name: INTERVALS.get(text, text) for name, text in pairs}, "test")
    symbols = dict(zip(domain.names, domain.symbols, strict=True))
    sides = claim.replace("<=", "<").split("<")
    smaller, larger = (parse_expression(each, symbols, label="test") for each in sides)
    return Goal(larger - smaller, domain, "<=" not in claim)


TRUE = [
    # DLMF 4.5
    "x/(1 + x) < log(1 + x) | x:(-1, 0)",
    "-log(1 - x) < x/(1 - x) | x:unit",
    "abs(log(1 - x)) < 3*x/2 | x:(0, 0.5828]",
    "log(x) <= a*(x^(1/a) - 1) | a:+; x:+",
    "abs(log(1 + x)) <= -log(1 - abs(x)) | x:(-1, 1)",
    "exp(-x/(1 - x)) <= 1 - x | x:(-inf, 1)",
    "exp(x) <= 1/(1 - x) | x:(-inf, 1)",
    "x/(1 + x) <= 1 - exp(-x) | x:(-1, inf)",
    "exp(x/(1 + x)) <= 1 + x | x:(-1, inf)",
    "exp(x*y/(x + y)) < (1 + x/y)^y | x:+; y:+",
    "(1 + x/y)^y < exp(x) | x:+; y:+",
    "exp(-x) < 1 - x/2 | x:(0, 1.5936]",
    "abs(exp(x) - 1) <= 7*abs(x)/4 | x:(-1, 1)",
    "abs(exp(x) - 1) <= exp(abs(x)) - 1 | x:R",
    # DLMF 4.18
    "2*x/pi <= sin(x) | x:[0, pi/2]",
    "sin(x) < x | x:+",
    "x <= tan(x) | x:[0, pi/2)",
    "cos(x) <= sin(x)/x | x:[0, pi]",
    "sin(x)/x <= 1 | x:R",
    "pi < sin(pi*x)/(x*(1 - x)) | x:unit",
    "sin(pi*x)/(x*(1 - x)) <= 4 | x:unit",
    "sqrt(sin(x)^2 + sinh(y)^2) <= cosh(y) | x:R; y:R",
    "abs(sinh(y)) <= sqrt(cos(x)^2 + sinh(y)^2) | x:R; y:R",
    # DLMF 4.32
    "cosh(x) <= (sinh(x)/x)^3 | x:R",
    "sin(x)*cos(x) < tanh(x) | x:+",
    "abs(x - y)*sqrt(sinh(x)*sinh(y)) <= abs(cosh(x) - cosh(y)) | x:+; y:+",
    "atan(x) <= pi/2*tanh(x) | x:0+",
    # Young, Pinsker, Bernoulli, Hoeffding and the means
    "a*b <= a^p/p + b^(p/(p - 1))*(p - 1)/p | a:0+; b:0+; p:(1, inf)",
    f"2*(p - q)^2 <= {KL} | p:[0, 1]; q:unit",
    "1 + r*x <= (1 + x)^r | x:[-1, inf); r:[1, inf)",
    "(1 + x)^r <= 1 + r*x | x:(-1, inf); r:[0, 1]",
    "cosh(x) <= exp(x^2/2) | x:R",
    "a^t*b^(1 - t) <= t*a + (1 - t)*b | a:+; b:+; t:[0, 1]",
    "(a*b*c*d)^(1/4) <= (a + b + c + d)/4 | a:+; b:+; c:+; d:+",
    "2*a*b/(a + b) <= sqrt(a*b) | a:0+; b:0+",
    "(a - b)/(log(a) - log(b)) <= (2*sqrt(a*b) + (a + b)/2)/3 | a:+; b:+",
    # The other functions of the table
    "abs(sin(x) - sin(y)) <= abs(x - y) | x:R; y:R",
    "1 - x^2/2 <= cos(x) | x:R",
    "x/(1 + x^2) < atan(x) | x:+",
    "x <= asin(x) | x:[0, 1]",
    "asinh(x) < x | x:+",
    "erfc(x) <= exp(-x^2) | x:0+",
    "erfc(x) < exp(-x^2)/(x*sqrt(pi)) | x:+",
    "cbrt(x) <= 1 + abs(x) | x:R",
    "hypot(x, y) <= abs(x) + abs(y) | x:R; y:R",
]

FALSE = [
    "abs(log(1 - x)) < 3*x/2 | x:(0, 0.5829]",
    "exp(-x) < 1 - x/2 | x:(0, 1.5937]",
    "log(x) < a*(x^(1/a) - 1) | a:+; x:+",
    "(1 + x/y)^y < exp(x) | x:0+; y:+",
    "2*x/pi < sin(x) | x:(0, pi/2]",
    "x <= tan(x) | x:[0, pi/2]",
    "x <= tan(x) | x:[0, 1.571]",
    "pi < sin(pi*x)/(x*(1 - x)) | x:(0, 1]",
    "cosh(x) <= exp(0.4999*x^2) | x:R",
    "atan(x) <= 1.5707*tanh(x) | x:0+",
    f"2.001*(p - q)^2 <= {KL} | p:unit; q:unit",
    "1 + r*x <= (1 + x)^r | x:(-1, inf); r:[0.999, inf)",
    "x <= asin(x) | x:[0, 1.001]",
    "0 < 1 + cos(x) | x:+",
    "x*y/(x^2 + y^2) <= 1/2 | x:[0, 1]; y:[0, 1]",
    "y/x <= 1 | x:[0, 1]; y:[0, x]",
    "0 < x^y | x:[0, 1]; y:0+",
    "0 <= x^y | x:[0, 1]; y:[-1, 1]",
    "0 <= y | n:integer [0, inf); y:[(-1)^n, 2]",
    "0 < 1 + (-1)^n | n:integer [0, inf)",
    "0 < 1/(2*x - 3)^2 | x:[1, 2]",
]


@pytest.mark.parametrize("line", TRUE)
def test_true_inequalities_are_proved(line):
    assert any(holds(goal(line), depth) for depth in range(7))


@pytest.mark.parametrize("line", FALSE)
def test_false_neighbours_are_not_proved_even_if_no_sample_warns_of_them(line, monkeypatch):
    monkeypatch.setattr(inequalities, "is_plausible", lambda goal: True)
    assert not holds(goal(line), 2)
