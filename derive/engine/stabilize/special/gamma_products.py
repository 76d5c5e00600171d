"""Products of gamma functions and powers, and their logarithms, by Stirling's formula.

Each factor may overflow where the product is moderate. With `lgamma(u)` written as Stirling's terms
and a small remainder, the large terms are collected symbolically: see `large_terms`.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import permutations

import sympy as sp

from derive.engine.algebra.limits import Locus, Singularity
from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import factor
from derive.engine.algebra.signs import signs
from derive.engine.algebra.values_on_loci import finite_value
from derive.engine.floats.tree import Form
from derive.engine.functions import FUNCTIONS
from derive.engine.functions.held import held
from derive.engine.stabilize.direct.identities import Expm1
from derive.engine.stabilize.problem import Attempt, Problem
from derive.engine.stabilize.singular_places import form_at, gap_tree
from derive.engine.stabilize.special.large_terms import LARGE_NUMBER, large_terms
from derive.engine.stabilize.special.peaks import GAMMAS, gamma_arguments
from derive.engine.stabilize.special.rewrites import best_form, values_at, within

__all__ = ["gamma_forms"]

_MAX_SHIFT = 8
_NEAR_OVERFLOW = 600  # an exponent
_LARGE_COFACTOR = 1e50  # times this, an exponential that underflows would break the promise
_COMMENT = "By Stirling's formula, with the large terms cancelled symbolically."


def _counts() -> dict[sp.Expr, sp.Expr]:
    return defaultdict(lambda: sp.S.Zero)


@dataclass
class _Logarithm:
    """The sum of `e lgamma(u)` over `gammas`, of `p log(b)` over `powers`, and of `rest`."""

    problem: Problem
    #: Whole numbers that are at least 1, since the places where they are 0 have their own branches.
    counts: tuple[sp.Expr, ...]
    gammas: dict[sp.Expr, sp.Expr] = field(default_factory=_counts)
    powers: dict[sp.Expr, sp.Expr] = field(default_factory=_counts)
    rest: sp.Expr = sp.S.Zero

    def add_terms(self, total: sp.Expr, times: sp.Expr = sp.S.One) -> None:
        for term in sp.Add.make_args(total):
            weight, call = term.as_independent(sp.loggamma, sp.log, as_Add=False)
            weight *= times
            if isinstance(call, sp.loggamma) and weight.is_Rational:
                self.gammas[sp.expand(call.args[0])] += weight
            elif isinstance(call, sp.log) and weight.is_Rational and call.has(*GAMMAS):
                self.powers[self.add_factors(call.args[0], weight)] += weight
            elif isinstance(call, sp.log):
                self.powers[call.args[0]] += weight
            elif call.is_Add:
                self.add_terms(call, weight)
            else:
                self.rest += term * times

    def add_factors(self, product: sp.Expr, times: sp.Expr = sp.S.One) -> sp.Expr:
        """It returns the factors that stay outside."""
        outside = []
        for each in sp.Mul.make_args(product):
            base, power = each.as_base_exp()
            if base is sp.E:
                self.add_terms(power, times)
            elif (arguments := gamma_arguments(base)) and power.is_Rational:
                for argument, count in arguments:
                    self.gammas[sp.expand(argument)] += count * power * times
            elif (not power.is_Integer and self._is_positive(base)) or (
                base.is_Atom and power.is_Integer and self._is_positive(base) and power > 9
            ):
                self.powers[base] += power * times
            else:
                outside.append(each)
        return self._without_factorials(sp.Mul(*outside), times)

    def _without_factorials(self, product: sp.Expr, times: sp.Expr) -> sp.Expr:
        """SymPy has multiplied out the `365!` that stood beside `(365 - k)!`."""
        number, others = product.as_coeff_Mul()
        for constant in sorted({u.as_coeff_Add()[0] for u in self.gammas if not u.is_number}):
            if constant.is_Integer and LARGE_NUMBER < constant <= _height(number):
                for count in (1, -1):
                    if 2 * _height(left := number / sp.gamma(constant) ** count) < _height(number):
                        self.gammas[constant] += count * times
                        number = left
        return number * others

    def _is_positive(self, value: sp.Expr) -> bool:
        return not (values_at(value, self.problem) < 0).any()

    def _is_from_one(self, value: sp.Expr) -> bool:
        bounds = (1, *self.counts)
        return any(-1 not in signs(value - bound, self.problem.domain) for bound in bounds)

    @property
    def applies(self) -> bool:
        return bool(self.gammas) and all(map(self._is_positive, self.gammas))

    def lower_arguments(self) -> None:
        """By `gamma(u + 1) = u gamma(u)`. Arguments that differ by a whole number then meet."""
        for argument in ordered(self.gammas):
            count = self.gammas.pop(argument)
            for _ in range(_MAX_SHIFT):
                lower = argument - 1
                steps = (lower - other for other, times in self.gammas.items() if times != 0)
                is_above_another = any(each.is_Integer and each >= 0 for each in steps)
                if lower.as_coeff_Add()[0] < 0 and not is_above_another:
                    break
                is_positive = signs(lower, self.problem.domain) == {1} or self._is_from_one(lower)
                if not is_positive:
                    break
                self.powers[lower] += count
                argument = lower
                if argument.is_number:  # `n!` is now in `n`, as the other factors have it
                    break
            self.gammas[argument] += count
        self.gammas = {u: count for u, count in self.gammas.items() if count != 0}

    def plain(self) -> sp.Expr:
        gammas = (count * FUNCTIONS["lgamma"].symbolic(u) for u, count in self.gammas.items())
        return sp.Add(self.rest, *gammas, *(p * sp.log(b) for b, p in self.powers.items()))

    def by_stirling(self, fine: bool) -> tuple[sp.Expr, dict[sp.Expr, sp.Rational]]:
        """The same as a sum, and the fixed powers whose logarithms are left out of that. If `fine`,
        it keeps its digits also where it is near 0 because two arguments are close."""
        self.lower_arguments()
        remainders = {}
        for u, count in self.gammas.items():
            self.powers[u] += count * (u - sp.S.Half)
            self.powers[2 * sp.pi] += count / 2
            name = "stirling_from_one" if self._is_from_one(u) else "stirling"
            remainders[u] = count * held(name)(u)
        pairs = permutations(self.gammas.items(), 2) if fine else ()
        for (u, count), (v, other) in sorted(pairs, key=lambda p: sp.count_ops(p[0][0] - p[1][0])):
            if count == -other > 0 and {u, v} <= remainders.keys():
                del remainders[u], remainders[v]
                remainders[u, v] = count * held("stirling_difference")(u, v, u - v)
        large, fixed = large_terms(self.gammas, self.powers, self.rest, self.problem, fine)
        return sp.Add(large, *remainders.values()), fixed


def _height(number: sp.Rational) -> int:
    return abs(int(number.p).bit_length() - int(number.q).bit_length())


def _fixed_powers(powers: dict[sp.Expr, sp.Rational]) -> sp.Expr:
    """With one square root for all the halves."""
    halves = {base: power for base, power in powers.items() if power.q == 2}
    others = sp.Mul(*(base**power for base, power in powers.items() if base not in halves))
    whole = sp.Mul(*(base ** int(power) for base, power in halves.items()))
    side = 1 if sum(map(sp.sign, halves.values())) > 0 else -1
    radicand = sp.Mul(*(base ** (side * sp.sign(power)) for base, power in halves.items()))
    return others * whole * (held("sqrt", positive=True)(radicand) ** side if radicand != 1 else 1)


def gamma_forms(problem: Problem) -> Iterator[Attempt]:
    """The plainest first."""
    expression = problem.expression
    if not expression.has(*GAMMAS):
        return
    plain = _Rewriter(problem, (), by_stirling=False).rewritten(expression)
    if plain != expression:
        yield partial(_forms, problem, [], plain, "By lgamma, which does not overflow.")
    ends, inside = _empty_counts(problem), problem
    for end in ends.values():
        inside = within(inside, inside.samples.values(gap_tree(end.locus)) != 0)
    seen = {expression}
    for by_ratios, fine in ((False, False), (True, False), (True, True)):
        rewriter = _Rewriter(inside, tuple(ends), by_ratios=by_ratios, fine=fine)
        rewritten = rewriter.rewritten(expression)
        if rewritten not in seen:
            seen.add(rewritten)
            yield partial(_forms, inside, [*ends.values()], rewritten, _COMMENT)


def _forms(problem: Problem, ends: list[Singularity], value: sp.Expr, comment: str) -> list[Form]:
    at_ends = (form_at(end, problem.expression, problem.domain, problem.call) for end in ends)
    return [
        *(
            form._replace(comment="Stirling's formula does not reach a count of 0.")
            for form in at_ends
        ),
        best_form(value, problem)._replace(comment=comment),
    ]


def _empty_counts(problem: Problem) -> dict[sp.Expr, Singularity]:
    """Each count that is 0 at an end of the domain, if the formula is plain there.

    A count is the `k` of a `k!`, or the gap between two such.
    """
    expression, domain = problem.expression, problem.domain
    counts = set()
    for call in expression.atoms(*GAMMAS):
        arguments = [u for u, _ in gamma_arguments(call)] or call.args
        counts |= {sp.expand(u - 1) for u in arguments}
    counts |= {first - second for first, second in permutations(counts, 2)}
    found = {}
    for each in (each for each in domain if each.integer):
        is_bound = any(each.symbol in other.depends_on for other in domain)
        for end, inward in ((each.lower, 1), (each.upper, -1)):
            count = inward * (each.symbol - end)
            if count not in counts or not count.is_integer or (is_bound and not end.is_number):
                continue
            value = finite_value(expression, domain, locus := Locus(each.symbol, end))
            if 0 in signs(count, domain) and value is not None and not value.has(*GAMMAS):
                found[count] = Singularity(locus, value)
    return found


@dataclass(frozen=True)
class _Rewriter:
    """With `by_ratios`, a difference of two products goes by the logarithm of their ratio."""

    problem: Problem
    counts: tuple[sp.Expr, ...]
    by_stirling: bool = True
    by_ratios: bool = False
    fine: bool = False

    def rewritten(self, node: sp.Expr) -> sp.Expr:
        if not node.has(*GAMMAS):
            return node
        found = None
        if node.is_Add or isinstance(node, sp.log | sp.loggamma):
            found = self._logarithm(node) or self._difference(node)
        elif node.is_Pow and not node.exp.is_Rational and node.base.has(*GAMMAS):
            found = sp.exp(node.exp * self.rewritten(sp.log(node.base)), evaluate=False)
        elif self.by_stirling and not isinstance(node, sp.gamma | sp.factorial):
            found = self._product(node)
        return self._inside(node) if found is None else found

    def _inside(self, node: sp.Expr) -> sp.Expr:
        return node.func(*map(self.rewritten, node.args)) if node.has(*GAMMAS) else node

    def _logarithm(self, total: sp.Expr) -> sp.Expr | None:
        logarithm = _Logarithm(self.problem, self.counts)
        logarithm.add_terms(total)
        if not logarithm.applies:
            return None
        if not self.by_stirling:
            return logarithm.plain()
        exponent, fixed = logarithm.by_stirling(self.fine)
        square = factor(sp.Mul(*(base ** (2 * power) for base, power in fixed.items())))
        return exponent + (sp.log(square, evaluate=False) / 2 if square != 1 else 0)

    def _difference(self, total: sp.Expr) -> sp.Expr | None:
        if not (self.by_ratios and total.is_Add and len(total.args) == 2):
            return None
        second, first = sorted(total.args, key=lambda term: (term.has(*GAMMAS), sp.count_ops(term)))
        logarithm = self._logarithm(sp.log(-first / second, evaluate=False))
        return None if logarithm is None else -self.rewritten(second) * Expm1(logarithm)

    def _product(self, product: sp.Expr) -> sp.Expr | None:
        logarithm = _Logarithm(self.problem, self.counts)
        outside = logarithm.add_factors(product)
        if not logarithm.applies:
            return None
        exponent, fixed = logarithm.by_stirling(fine=False)
        cofactor = _fixed_powers(fixed) * sp.Mul(*map(self._inside, sp.Mul.make_args(outside)))
        tree = best_form(exponent, self.problem).tree
        sizes = self.problem.samples.values(tree)
        is_large = (abs(values_at(cofactor, self.problem)) > _LARGE_COFACTOR).any()
        if not ((sizes > _NEAR_OVERFLOW).any() or is_large):
            return cofactor * sp.exp(exponent, evaluate=False)
        return held("scaled_exp")(cofactor, exponent)
