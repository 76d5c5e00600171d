import pytest
import sympy as sp

from derive.derivation.volterra import kernels
from derive.derivation.volterra.kernels import K, b, w, x, y, z
from derive.derivation.volterra.kernels import barrier_density as p
from derive.derivation.volterra.kernels import barrier_tail as G
from derive.derivation.volterra.kernels import service_tail as S
from derive.system.errors import DerivationError, InputError


@pytest.mark.parametrize("rule", kernels.RULES)
@pytest.mark.parametrize(("start", "level"), [(0, 3), (2, 7), (4, 13), (11, 14)])
def test_kernels_count_the_sizes_that_cross_or_are_lost(rule, start, level):
    sizes = [sp.Rational(2 * k + 1, 2) for k in range(16)]
    after = [kernels.RULES[rule].subs({w: start, b: size, K: 9}) for size in sizes]

    def count(chance):
        chance = chance.subs({x: level, y: start, K: 9})
        return len(sizes) * chance.replace(
            S, lambda t: sp.Rational(sum(bool(s > t) for s in sizes), 16)
        )

    kernel = kernels.kernel(rule)
    assert count(kernel.crossing) == sum(bool(each > level) for each in after)
    assert count(kernel.loss) == sum(a != start + s for a, s in zip(after, sizes, strict=True))


def test_random_barriers_give_the_kernels_of_section_7_3():
    crossing = {rule: kernels.kernel(rule, random_barrier=True).crossing for rule in kernels.RULES}
    assert crossing["partial"] == S(x - y) * G(x)
    assert crossing["impatient"] == S(x - y) * G(y)
    assert crossing["complete"] == S(x - y) * G(x) - sp.Integral(S(z - y) * p(z), (z, x, sp.oo))


def test_a_new_rule_needs_no_new_code():
    halved = sp.Piecewise((w + b, w <= K), (w + b / 2, True))
    assert kernels.kernel_of(halved).crossing.subs({K: 1, y: 2, x: 5}) == S(6)
    with pytest.raises(DerivationError, match="not linear"):
        kernels.kernel_of(w + b**2)
    with pytest.raises(InputError, match="Did you mean partial"):
        kernels.kernel("partal")


def test_iterates_and_resolvent_of_an_exponential_kernel():
    first = 3 * sp.exp(y - x)
    assert sp.simplify(kernels.iterated(first, 3).doit() / first - 9 * (x - y) ** 2 / 2) == 0
    for rate, solves in ((2, True), (1, False)):
        equation = kernels.resolvent_equation(first, 3 * sp.exp(rate * (x - y)))
        assert (sp.simplify((equation.lhs - equation.rhs).doit()) == 0) is solves
