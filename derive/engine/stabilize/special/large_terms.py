"""Collect the terms `p log(b)` of Stirling's formula so that no large ones are left to cancel.

The arguments of the gamma functions are sums of a few counts, such as `k` and `n - k`. Each count
`v` gets one logarithm, `v log(m / v)`. Where those would still cancel to first order, as about the
mode of a distribution, each gives up its `m - v` and becomes a deviance (Loader 2000).
"""

from collections.abc import Iterator, Mapping
from itertools import combinations, permutations

import sympy as sp

from derive.engine.algebra.normal_form import ordered
from derive.engine.algebra.polynomials import as_fraction, cancel, factor
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.exact_sums import compensated, is_polynomial
from derive.engine.floats.tree import Op
from derive.engine.functions.held import held
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.rewrites import best_form, values_at
from derive.engine.stabilize.true_signs import with_true_sign

__all__ = ["LARGE_NUMBER", "large_terms"]

_Counts = Mapping[sp.Expr, sp.Expr]
LARGE_NUMBER = 16  # a constant argument above this counts as a parameter would


def large_terms(
    gammas: _Counts, powers: _Counts, rest: sp.Expr, problem: Problem, fine: bool
) -> tuple[sp.Expr, dict[sp.Expr, sp.Rational]]:
    """`rest`, less `e u` over `gammas`, plus `p log(b)` over `powers`: as an expression, and the
    fixed powers that remain to be added in the same way. If `fine`, one count of two may be a
    deviance too."""
    counts = _Basis(gammas, problem)
    ratios = dict.fromkeys(counts.chosen, sp.S.One)
    fixed, loose = {}, []
    for base, power in powers.items():
        shares, left = counts.shares(sp.expand(power))
        for count, share in shares.items():
            ratios[count] *= base**share
        fixed[base], varying = left.as_coeff_Add()
        loose.append(varying * sp.log(base))
    linear = rest - sp.Add(*(e * u for u, e in gammas.items()))
    terms = []
    for count in _balanced(ratios, linear, rest, counts, fine):
        mean = factor(count * ratios.pop(count))
        terms.append(
            -held("deviance")(
                count, _with_sharp_sums(mean, problem), _exactly(count - mean, problem)
            )
        )
        linear -= count - mean
    terms += [
        count * sp.log(ratio, evaluate=False) for count, ratio in ratios.items() if ratio != 1
    ]
    return sp.Add(*terms, *loose, factor(linear) if terms else linear), fixed


class _Basis:
    """The fewest and finest counts of which every argument is a sum, but for a small constant."""

    def __init__(self, gammas: _Counts, problem: Problem) -> None:
        self.unit = max((u for u in gammas if u.is_Rational and u > LARGE_NUMBER), default=None)
        #: Each argument without its small constant.
        self.main = {u: self.main_part(u) for u in ordered(gammas)}
        candidates = {main: u for u, main in reversed(self.main.items()) if main != 0}
        is_pair = len(candidates) == 2
        for u, v in permutations(self.main, 2):
            gap = self.main[u] - self.main[v]
            is_signed = is_pair and not gap.could_extract_minus_sign()
            if gammas[u] * gammas[v] < 0 and gap != 0:
                values = values_at(gap, problem)
                if not (values < 0).any() or (is_signed and (values > 0).any()):
                    candidates.setdefault(gap, gap)
        sums = {a + b for a, b in combinations(candidates, 2)}
        self.chosen: list[sp.Expr] = []
        for main in sorted(
            ordered(candidates), key=lambda m: (m in sums, m not in self.main.values())
        ):
            if self.main_part(self.shares(main)[1]) != 0:
                self.chosen.append(candidates[main])

    def main_part(self, total: sp.Expr) -> sp.Expr:
        constant, varying = total.as_coeff_Add()
        return varying + (round(constant / self.unit) * self.unit if self.unit else 0)

    def _vector(self, total: sp.Expr) -> Mapping[sp.Expr, sp.Expr]:
        return {k: c for k, c in self.main_part(total).as_coefficients_dict().items() if c != 0}

    def shares(self, total: sp.Expr) -> tuple[dict[sp.Expr, sp.Expr], sp.Expr]:
        """How often it holds each count, and what is left. Terms that no count has are left."""
        columns, wanted = [*map(self._vector, self.chosen)], self._vector(total)
        keys = ordered({key for column in columns for key in column})
        entries = [each.get(key, 0) for key in keys for each in (*columns, wanted)]
        solved, pivots = sp.Matrix(len(keys), len(columns) + 1, entries).rref()
        if len(columns) in pivots:
            return {}, total
        shares = {count: solved[k, -1] for k, count in enumerate(self.chosen) if solved[k, -1]}
        return shares, sp.expand(total - sp.Add(*(c * share for c, share in shares.items())))


def _balanced(
    ratios: _Counts, linear: sp.Expr, rest: sp.Expr, counts: _Basis, fine: bool
) -> tuple[sp.Expr, ...]:
    """The counts whose `m - v` take away the linear terms, if all are large."""
    mains = {count: ratio.xreplace(counts.main) for count, ratio in ratios.items()}
    gaps = {c: counts.main_part(c) * (r - 1) for c, r in mains.items() if cancel(r - 1) != 0}
    main = counts.main_part(sp.expand(linear))
    own = set(sp.Add.make_args(sp.expand(rest)))

    def subsets() -> Iterator[tuple[sp.Expr, ...]]:
        yield tuple(gaps)
        if len(gaps) > (1 if fine else 2):
            yield from combinations(gaps, len(gaps) - 1)

    for subset in subsets():
        left = sp.expand(cancel(main + sp.Add(*(gaps[each] for each in subset))))
        if all(term.is_number or term in own for term in sp.Add.make_args(left)):
            return subset
    return ()


def _with_sharp_sums(product: sp.Expr, problem: Problem) -> sp.Expr:
    """A logarithm will be taken of it, so a factor such as `1 - p - q` needs all its digits."""
    sharp = {}
    for total in (each.as_base_exp()[0] for each in sp.Mul.make_args(product)):
        plain = as_written(total)
        if total.is_Add and (tree := with_true_sign(total, plain, problem.samples)) != plain:
            sharp[total] = held(f"exactly {total}", tree)(total)
    return product.xreplace(sharp)


def _exactly(gap: sp.Expr, problem: Problem) -> sp.Expr:
    """It cancels on a ridge too narrow for the samples to find, so its products are made exact."""
    above, below = as_fraction(gap)
    if above.could_extract_minus_sign():  # two counts often have opposite gaps
        return -_exactly(-gap, problem)
    plain = as_written(above)
    is_linear = all(sp.total_degree(term) <= 1 for term in sp.Add.make_args(above))
    if is_linear or not is_polynomial(plain, problem.domain.names):
        return gap
    tree = compensated(plain)
    if below != 1:
        tree = Op(ops.DIV, tree, best_form(factor(below), problem).tree)
    return held(f"exactly {gap}", tree)(gap)
