"""Seeded expressions and domains, aimed at ends, poles, zero bases and parities."""

import itertools

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter, exact_sign
from derive.engine.algebra.walks import is_real_and_exact
from derive.engine.functions import FUNCTIONS, Need
from derive.system.errors import InputError

x, y = sp.symbols("x y", real=True)
HALF, TINY = sp.Rational(1, 2), sp.Rational(1, 10**12)
NUMBERS = [*map(sp.Integer, (1, 1, 2, -1, 3)), HALF]
NAMES = "exp log sqrt abs sin cos tan atan asin acos sinh cosh tanh asinh acosh atanh erf erfc cbrt"
UNARY = [FUNCTIONS[name].symbolic for name in f"{NAMES} gamma exp log sqrt log abs".split()]
ENDS = [(0, 1), (0, sp.oo), (-1, 1), (-sp.oo, sp.oo), (1, sp.oo), (-sp.oo, 0), (0, 2), (-1, 0)]
TIED_ENDS = [(0, x), (x, sp.oo), (x, 1), (0, x**2), (-x, x), (1 - x, 2), ((-1) ** x, 2)]
VALUES = [sp.Rational(k, 2) for k in range(-6, 7)] + [sp.Integer(k) for k in (7, -7, 20)]
VALUES += [each + side * TINY for each in (-1, 0, 1) for side in (-1, 1)]


def expression(random, depth):
    while not is_real_and_exact(found := _tree(random, depth)) or found.is_number:
        pass
    return found


def _tree(random, depth):
    if depth == 0:
        return random.choice([x, x, y, random.choice(NUMBERS)])
    a, b = _tree(random, depth - 1), _tree(random, random.randrange(depth))
    if not (is_real_and_exact(a) and is_real_and_exact(b)):
        return x
    kind = random.randrange(10)
    if kind < 3:
        return random.choice(UNARY)(a)
    return [a + b, a - b, a - b, a * b, a / b, a**b, a ** random.choice([2, 3, HALF])][kind - 3]


def domain(random):
    def parameter(symbol, choices):
        ends = [*map(sp.S, random.choice(choices))]
        closed = [not end.is_infinite and random.random() < 0.6 for end in ends]
        return Parameter(symbol, *ends, *closed, integer=random.random() < 0.2)

    while True:
        needs = [Need(random.choice([y - x, 1 - x - y, x * y - 1, x]), random.choice(KINDS))]
        parameters = parameter(x, ENDS), parameter(y, ENDS + TIED_ENDS)
        try:
            return Domain(*parameters, assumed=needs if random.random() < 0.2 else [])
        except InputError:
            continue


KINDS = ("positive", "nonnegative", "nonzero")


def points(where):
    for a in VALUES:
        ends = (end.xreplace({x: a}) for end in (where[y].lower, where[y].upper))
        for b in dict.fromkeys(itertools.chain(VALUES, (end for end in ends if end.is_Rational))):
            if where.contains(point := {x: a, y: b}):
                yield point


def signs_seen(whole, where):
    """By Arb, at the points where it has a value as written."""
    return {exact_sign(whole, point) for point in points(where)} - {None}
