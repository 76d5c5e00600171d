"""Identities of angles, inverse functions and gamma, and their false neighbours."""

import pytest

from tests.engine.prove.claim_lines import judged, stated

SUM_OF_ARCSINES = "asin(u) + asin(v) | = | asin(u*sqrt(1 - v^2) + v*sqrt(1 - u^2))"

TRUE = [
    "4*atan(1/5) - atan(1/239) | = | pi/4 |",
    "asin(3/5) + asin(5/13) | = | asin(56/65) |",
    "asin(sin(x)) | = | pi - x | x:[2, 4]",
    f"{SUM_OF_ARCSINES} | u:[0, 1/2]; v:[0, 1/2]",
    "acos(u) + acos(v) | = | acos(u*v - sqrt((1 - u^2)*(1 - v^2))) | u:[0, 1]; v:[0, 1]",
    "asinh(tan(x)) | = | log(tan(x/2 + pi/4)) | x:(-pi/2, pi/2)",
    "tan(u + v) | = | (tan(u) + tan(v))/(1 - tan(u)*tan(v)) | u:R; v:R",
    "gamma(1/2 + x)*gamma(1/2 - x) | = | pi/cos(pi*x) | x:(-1/2, 1/2)",
    "gamma(1/3)*gamma(2/3) | = | 2*pi/sqrt(3) |",
    "gamma(2*x) | = | 2^(2*x - 1)*gamma(x)*gamma(x + 1/2)/sqrt(pi) | x:+",
    "(a^n + b^n)^(1/n) | n -> inf | max(a, b) | a:+; b:+; n:N",
]

FALSE = [
    "atan(2) + atan(3) | = | -pi/4 |",
    "asin(sin(x)) | = | x | x:[0, 1.571]",
    "acosh(cosh(x)) | = | x | x:[-1e-20, 5]",
    "acos(2*x^2 - 1) | = | 2*acos(x) | x:[-1e-9, 1]",
    f"{SUM_OF_ARCSINES} | u:[0, 0.71]; v:[0, 0.71]",
    "gamma(x)*gamma(2 - x) | = | pi/sin(pi*x) | x:unit",
    "(c*a^n + b^n)^(1/n) | n -> inf | a | a:+; b:(0, a); c:0+; n:N",
]


@pytest.mark.parametrize("line", TRUE)
def test_true_identities_are_proved(line):
    assert judged(line).verdict == "proved"


@pytest.mark.parametrize("line", FALSE)
def test_false_neighbours_are_not_proved(line):
    assert stated(line).proof(1) is None
