"""One tree, built from the leaves up, with each part in the form that measures best."""

from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import partial, reduce
from itertools import combinations, starmap

import numpy as np
import sympy as sp

from derive.engine.algebra.polynomials import TooLargeError, ordered
from derive.engine.algebra.signs import signs
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.as_written import as_written
from derive.engine.floats.error_bounds import Mask
from derive.engine.floats.piece import Role
from derive.engine.floats.tree import Form, Node, Op, Var, applies, rewrite, walk
from derive.engine.functions import FUNCTIONS, function_of
from derive.engine.functions.held import Held
from derive.engine.stabilize.direct import sums
from derive.engine.stabilize.direct.angles import IdealAngles, has_several_waves, of_exact_angle
from derive.engine.stabilize.direct.growing_factors import is_extreme, with_growth_last
from derive.engine.stabilize.direct.hyperbolic import as_hyperbolic, as_inverse_hyperbolic
from derive.engine.stabilize.direct.identities import HIGH_POWER, Expm1, Rewrite, logarithm_of
from derive.engine.stabilize.direct.waves import wave_products, wave_sums
from derive.engine.stabilize.lowering import Lowering
from derive.engine.stabilize.problem import Problem
from derive.engine.stabilize.special.equal_forms import other_calls
from derive.engine.stabilize.true_signs import with_true_sign
from derive.engine.stabilize.work import is_late, spend
from derive.system.errors import StabilizeError

__all__ = ["Effort", "short_form"]

_SOME_LOSS = 8.0  # how far a sum may magnify the errors of its terms
_LOST = 1000.0  # a relative error, in units of 2**-53
_NEARLY_ALL = 4  # a thrifty rewrite leaves at most one in so many of the lost samples
_MAX_DEPTH = 5  # of rewrites within rewrites
_FEW_REWRITES, _MAX_REWRITES = 12, 150  # after the first, any accurate form will do
_GROUPED_DEPTH = 2  # up to here a regrouping, which is short but slow to find, is tried first
_WORK = 4  # for each part
_MAX_ROOT = 4  # any higher one is taken by pow
_MAX_GAP = 3  # between the powers of a polynomial in Horner's form, on average
# What is tested, or goes on into a root or a logarithm, needs its true sign.
_SHARP_ROLES = (Role.GAP, Role.INNER, Role.EXCESS, Role.DIVISOR)
_ARCS = (FUNCTIONS["asin"], FUNCTIONS["acos"])
_IN_HALVES = "The exponential is taken in two halves, since it alone could leave the doubles."
_GROWTH_LAST = "A factor that could overflow alone is split in two, by its half argument."


class Effort(Enum):
    """Which parts are rewritten."""

    SHARP = "only those whose sign matters"
    THRIFTY = "also those whose loss of digits it ends"
    FULL = "any that it makes more accurate"


def short_form(problem: Problem, expression: sp.Expr, effort: Effort) -> Form:
    builder = _Builder(problem, effort)
    tree = builder.tree(expression, problem.role in _SHARP_ROLES)
    return Form((), tree, " ".join(builder.comments_in(tree)))


class _Builder:
    """A `sharp` part is one whose sign matters: a divisor, a radicand, a logarithm's argument."""

    def __init__(self, problem: Problem, effort: Effort) -> None:
        self.problem, self.effort, self.is_full = problem, effort, effort is Effort.FULL
        self.domain, self.samples = problem.domain, problem.samples
        self._has_exact_angles = problem.is_second_try
        if effort is Effort.THRIFTY and has_several_waves(problem.expression):
            given, self._has_exact_angles = problem.samples, True
            self.samples = IdealAngles(given.inputs, given.size, given.routines, given.anchors)
        self.comments: dict[Node, list[str]] = {}
        self._trees: dict[tuple[sp.Expr, bool], Node] = {}
        self._open: list[sp.Expr] = []  # those whose rewrites are being tried
        self._rewrites = 0  # tried for the outermost of those

    def tree(self, node: sp.Expr, sharp: bool = False) -> Node:
        if not node.args:
            return as_written(node)
        if (node, sharp) in self._trees:
            return self._trees[node, sharp]
        best = written = self._written(node, sharp)
        self._rewrites = self._rewrites if self._open else 0
        may_rewrite = len(self._open) < _MAX_DEPTH and self._rewrites < _MAX_REWRITES
        may_rewrite = may_rewrite and not is_late()
        if may_rewrite and node not in self._open and (sharp or self.effort is not Effort.SHARP):
            self._open.append(node)
            candidates = [written]
            with suppress(TooLargeError):
                for each in self._rewritten(node, written, sharp):
                    candidates.append(each)
                    if self._rewrites > _FEW_REWRITES and not self._lost(each).any():
                        break
            self._open.pop()
            best = self._choice([*dict.fromkeys(candidates)])
        if (sharp or self.problem.is_second_try) and node.is_Add:
            best = with_true_sign(node, best, self.samples, with_pi=self.problem.is_second_try)
        if may_rewrite and node not in self._open:
            self._trees[node, sharp] = best
        return best

    def comments_in(self, tree: Node) -> list[str]:
        return [*dict.fromkeys(x for node in walk(tree) for x in self.comments.get(node, ()))]

    def _choice(self, candidates: list[Node]) -> Node:
        written, best = candidates[0], self.samples.best(candidates)
        if self.is_full or best == written:
            return best
        before, after = self._lost(written), self._lost(best)
        if applies(written, *_ARCS) and (own := before & ~self._lost(written.args[0])).any():
            before, after = own, after & own  # no form mends what its argument has lost
        return written if _NEARLY_ALL * after.sum() > before.sum() else best

    def _lost(self, tree: Node) -> Mask:
        """An infinity or an exact 0 may well be right, so it counts only in the whole formula."""
        estimate = self.samples.estimate(tree)
        return (estimate.relative() > _LOST) & ~np.isinf(estimate.value)

    def _written(self, node: sp.Expr, sharp: bool) -> Node:
        spend(_WORK)
        if node.is_Add:
            return self._horner(node) or reduce(build.add, map(self.tree, node.as_ordered_terms()))
        if node.is_Mul or (node.is_Pow and node.exp.is_Rational):
            return self._product(node, sharp)
        if node.is_Pow:
            return Op(ops.POW, self.tree(node.base, sharp=True), self._exponent(node.exp))
        if isinstance(node, sp.exp | Expm1):
            function = ops.EXP if isinstance(node, sp.exp) else ops.EXPM1
            return Op(function, self._exponent(node.args[0]))
        if (record := function_of(node)) is None and not isinstance(node, Held):
            raise StabilizeError(f"{node} has no floating-point form here.")
        # A square has no slope at its zeros, so the sine of 180 degrees must be exactly 0.
        is_squared = isinstance(node, sp.sin | sp.cos) and self.problem.expression.has(node**2)
        if is_squared and not sharp and self._lost(as_written(node)).any():
            for in_half_turns, _ in other_calls(node):
                return self.tree(in_half_turns)
        needs_angle = sharp or self._has_exact_angles or isinstance(node, sp.tan)
        if needs_angle and (wave := of_exact_angle(node, self.samples)):
            return wave
        names = sp.symbols(f"argument.:{len(node.args)}", real=True)
        if record:
            tests_sign = record.has_corners and (sharp or 0 in node.args)  # as max(0, x) does
            sharp = tests_sign or bool(record.domain(*names[: record.arity]))
        pairs = zip(names, node.args, strict=True)
        arguments: dict[Node, Node] = {Var(name.name): self.tree(x, sharp) for name, x in pairs}
        return rewrite(as_written(node.func(*names)), arguments)

    def _horner(self, total: sp.Expr) -> Node | None:
        found = sums.in_powers(total)
        if found is None or len(found[1]) > _MAX_GAP * len(total.args):
            return None
        variable, (*lower, highest) = self.tree(found[0]), found[1]
        tree = self.tree(highest)
        for coefficient in reversed(lower):
            tree = build.mul(variable, tree)
            tree = build.add(self.tree(coefficient), tree) if coefficient != 0 else tree
        return tree

    def _exponent(self, exponent: sp.Expr) -> Node:
        """Where its terms cancel, their rounding is a relative error of the whole power."""
        return self.tree(exponent, sharp=self.is_full)

    def _product(self, node: sp.Expr, sharp: bool) -> Node:
        pairs = [pair for each in node.as_ordered_factors() for pair in self._power(each, sharp)]
        whole, flat = build.product(Fraction(1), pairs), build.cancelled(pairs)
        if build.cost(flat) < build.cost(whole) and self.samples.is_as_good(flat, whole):
            self.comments[build.unsigned(flat)[1]] = self.comments_in(whole)
            return flat
        return whole

    def _power(self, factor: sp.Expr, sharp: bool) -> list[tuple[Node, int]]:
        """One factor of a product, as whole powers of trees."""
        if not (factor.is_Pow and factor.exp.is_Rational):
            return [(self.tree(factor, sharp), 1)]
        base, count, order = factor.base, factor.exp.p, factor.exp.q
        inner = self.tree(base, sharp or count < 0 or order > 1)
        direction, (whole, rest) = 1 if count > 0 else -1, divmod(abs(count), order)
        if whole >= HIGH_POWER or order > _MAX_ROOT:
            power = Op(ops.POW, inner, as_written(factor.exp))
            return [(self.samples.best([power, *self._by_logarithm(base, factor.exp)]), 1)]
        if order == 1:
            return [(inner, count)]
        root = Op(FUNCTIONS["cbrt"], inner) if order == 3 else self._square_root(base, inner)
        root = Op(ops.SQRT, root) if order == _MAX_ROOT else root
        return [(inner, direction * whole), (root, direction * rest)]

    def _square_root(self, radicand: sp.Expr, inner: Node) -> Node:
        terms = sp.Add.make_args(radicand)
        if len(terms) == 2 and all(each.is_Pow and each.exp == 2 for each in terms):
            return Op(FUNCTIONS["hypot"], *(self.tree(each.base) for each in ordered(terms)))
        return Op(ops.SQRT, inner)

    def _by_logarithm(self, base: sp.Expr, exponent: sp.Expr) -> Iterator[Node]:
        """A rounded base near 1 has lost digits that its logarithm has not."""
        if not base.is_Atom and not (exponent.is_integer and -1 in signs(base, self.domain)):
            y, logarithm = self._exponent(exponent), self.tree(sp.log(base))
            yield Op(ops.EXP, build.mul(y, logarithm))
            if self.is_full:
                yield Op(ops.POW_BY_LOG, self.tree(base, sharp=True), y, logarithm)

    def _rewritten(self, node: sp.Expr, written: Node, sharp: bool) -> Iterator[Node]:
        if isinstance(node, sp.log):
            yield from self._logarithms(node.args[0], written)
        elif node.is_Pow and not node.exp.is_Rational:
            yield from self._by_logarithm(node.base, node.exp)
        elif node.is_Mul and np.isinf(self.samples.estimate(written).relative()).any():
            yield from self._trees_of(map(Rewrite, as_hyperbolic(node)), sharp)
            yield from self._trees_of(sums.with_exponential_inside(node), sharp)
            yield from self._with_one_exponential(node, sharp)
            yield from self._with_power_last(node, sharp)
            if late := with_growth_last(written, self.samples):
                self.comments[build.unsigned(late)[1]] = [_GROWTH_LAST]
                yield late
            if len(self._open) == 1:
                yield from self._trees_of(sums.with_exponential_outside(node, self.domain), sharp)
        elif node.is_Add and self._cancels(node.args).any():
            yield from self._trees_of(map(Rewrite, as_hyperbolic(node)), sharp)
            yield from self._trees_of(wave_products(node), sharp)
            is_outer = len(self._open) <= _GROUPED_DEPTH
            if is_outer:
                yield from self._trees_of(sums.as_squares(node), sharp)
                yield from self._grouped(node)
            if len(node.args) <= sums.MAX_PAIRED:
                yield from self._trees_of(sums.by_identities(node, self.domain), sharp)
            if len(node.args) > 2:
                yield self._in_pairs(node)
            if (product := sums.factored(node)) is not None:
                yield from self._trees_of(iter([Rewrite(product)]), sharp)
            if not is_outer:
                yield from self._grouped(node)
            yield from self._trees_of(wave_sums(node), sharp)
        elif function_of(node) and self._lost(written).any():
            yield from self._trees_of(starmap(Rewrite, other_calls(node)), sharp)

    def _trees_of(self, rewrites: Iterator[Rewrite], sharp: bool) -> Iterator[Node]:
        for value, comment in rewrites:
            if value not in self._open and not value.has(sp.zoo, sp.nan, sp.I):
                self._rewrites += 1
                tree = self.tree(value, sharp)
                if comment:
                    self.comments[build.unsigned(tree)[1]] = [comment]
                yield tree

    def _cancels(self, terms: tuple[sp.Expr, ...]) -> Mask:
        """Or is NaN. Two exact terms lose nothing."""
        estimates = [self.samples.estimate(self.tree(each)) for each in terms]
        if len(terms) == 2 and not any(each.error.any() for each in estimates):
            return np.zeros(self.samples.size, dtype=bool)
        with np.errstate(all="ignore"):
            values = np.array([each.value for each in estimates])
            return np.asarray(~(abs(values).sum(axis=0) <= _SOME_LOSS * abs(values.sum(axis=0))))

    def _in_pairs(self, total: sp.Expr) -> Node:
        """With each term beside the one that it cancels most often."""
        left, groups = total.as_ordered_terms(), []
        counts = {pair: int(self._cancels(pair).sum()) for pair in combinations(left, 2)}
        for pair in sorted(counts, key=lambda each: -counts[each]):
            if counts[pair] and all(each in left for each in pair):
                groups.append(sp.Add(*pair))
                left = [each for each in left if each not in pair]
        return reduce(build.add, map(self.tree, (*groups, *left)))

    def _grouped(self, total: sp.Expr) -> Iterator[Node]:
        """Multiplied out, and in Horner's form by whichever variable suits it."""
        rational, meanings = sums.named(total)
        if sums.is_short(rational):
            lowering = Lowering(self.samples, {}, thorough=len(self._open) <= _GROUPED_DEPTH)
            for name, meaning in meanings.items():
                lowering.atoms[name] = self.tree(meaning)
                if isinstance(meaning, sp.exp):
                    lowering.complements[name] = build.neg(self.tree(Expm1(*meaning.args)))
            yield lowering.rational(rational)

    def _with_one_exponential(self, product: sp.Expr, sharp: bool) -> Iterator[Node]:
        """Exponents are added before anything overflows."""
        factors = [each for each in product.args if not each.as_base_exp()[1].is_number]
        exponent = logarithm_of(sp.Mul(*factors), self.domain)
        if not factors or exponent is None:
            return
        cofactor = self.tree(sp.Mul(*(each for each in product.args if each not in factors)), sharp)
        halves: list[Node] = [Op(ops.EXP, self._exponent(exponent / 2))]
        if len(factors) > 1:
            yield build.times(Op(ops.EXP, self._exponent(exponent)), cofactor)
        elif factors[0].is_Pow:
            halves.append(self.tree(factors[0].base ** (factors[0].exp / 2)))
        half = self.samples.best(halves)
        if (self.samples.values(cofactor) == 0).any():  # 0 times infinity would be NaN
            half = Op(ops.MIN, half, build.LARGEST)
        tree = build.mul(build.mul(cofactor, half), half)
        self.comments[build.unsigned(tree)[1]] = [_IN_HALVES]
        yield tree

    def _with_power_last(self, product: sp.Expr, sharp: bool) -> Iterator[Node]:
        """`(a * s) * s` or `(a / s) / s`, since the power alone could leave the doubles."""
        for base, power in (each.as_base_exp() for each in product.args):
            if power in (2, -2, 3, -3) and base is not sp.E and not base.is_Atom:
                root = self.tree(base, sharp or power < 0)
                if (power == 2 and base.has(sp.Function)) or is_extreme(root, self.samples, power):
                    rest = self.tree(product / base**power, sharp)
                    step = build.mul if power > 0 else partial(Op, ops.DIV)
                    yield reduce(step, [root] * abs(power), rest)

    def _logarithms(self, argument: sp.Expr, written: Node) -> Iterator[Node]:
        if argument.is_Atom or not (self.samples.estimate(written).relative() > _SOME_LOSS).any():
            return
        found = [self.tree(each) for each in as_inverse_hyperbolic(argument)]
        if not argument.is_Add and (spread := logarithm_of(argument, self.domain)) is not None:
            found.append(self.tree(spread))
        found.append(Op(ops.LOG1P, self.tree(argument - 1, self.is_full)))
        if argument.as_numer_denom()[1].free_symbols:
            found.append(build.neg(Op(ops.LOG1P, self.tree(1 / argument - 1, self.is_full))))
        yield from found
        lost = [self.samples.estimate(each).relative() > _LOST for each in (written, *found)]
        if self.is_full and min(map(np.sum, lost)) > np.all(lost, axis=0).sum():
            yield self.problem.call(sp.log(argument, evaluate=False), self.domain, Role.LOGARITHM)
