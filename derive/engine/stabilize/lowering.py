"""From a rational function of known quantities to its most accurate tree."""

from collections.abc import Iterator, Mapping
from fractions import Fraction
from functools import lru_cache, reduce

import sympy as sp

from derive.engine.algebra.polynomials import Field, cancel, ordered, unknowns
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Samples
from derive.engine.floats.tree import NEAR, Node, Op, Var, applies
from derive.engine.stabilize.coordinates import is_root
from derive.engine.stabilize.polynomial import Polynomial
from derive.engine.stabilize.true_signs import sharpened, with_true_sign
from derive.engine.stabilize.work import spend
from derive.system.errors import StabilizeError

__all__ = ["Lowering"]

# How many variables to try grouping by, at each depth. Deeper choices matter less and cost more.
_BREADTH = (8, 3, 2)
_CANCELS = 1000.0  # a relative error, in units of 2**-53
_LARGE_LOG = 16.0  # also its error, in units of 2**-53
_SHORT = 4  # terms
_LOW_DEGREE = 3


class Lowering:
    """Builds trees for one branch.

    `atoms` gives the tree of each symbol that is not a parameter. `complements` gives a tree for
    `1 - symbol`, where one is known that does not cancel. `fixed` holds the switches, which are
    computed before the branch is chosen. Unless it is `thorough`, no parameter is shifted.
    """

    def __init__(
        self,
        samples: Samples,
        definitions: Mapping[sp.Symbol, sp.Expr],
        fixed: Mapping[sp.Expr, Node] | None = None,
        thorough: bool = True,
    ) -> None:
        self.samples = samples
        self.atoms: dict[sp.Expr, Node] = {}
        self.complements: dict[sp.Expr, Node] = {}
        self.fixed = fixed or {}
        self._definitions, self._thorough = definitions, thorough
        self._rewriting = False
        self._done: dict[Polynomial, Node] = {}
        self._factored: dict[Polynomial, Node] = {}
        self._lowered: dict[sp.Expr, Node] = {}
        for symbol, definition in definitions.items():
            self.atoms[symbol] = self.rational(definition)
            if not is_root(definition):
                self.complements[symbol] = self.rational(1 - definition)

    def atom(self, atom: sp.Expr) -> Node:
        if atom not in self.atoms:
            self.atoms[atom] = self._new_atom(atom)
        return self.atoms[atom]

    def _new_atom(self, atom: sp.Expr) -> Node:
        if atom.is_Symbol:
            return Var(atom.name)
        if isinstance(atom, sp.log):
            return self._logarithm(atom.args[0])
        if atom in build.CONSTANTS:
            return build.CONSTANTS[atom]
        if is_root(atom):
            root = Op(ops.SQRT, self.sharp(atom.base))
            return build.product(Fraction(1), [(root, int(atom.exp.p))])
        raise StabilizeError(f"{atom} is not a rational function, an exponential or a logarithm.")

    def _logarithm(self, argument: sp.Expr) -> Node:
        argument = argument.xreplace(self._definitions)
        direct = Op(ops.LOG, self.sharp(argument))
        if argument.is_Symbol or argument.is_Integer:
            return direct
        gaps = [self.rational(each - 1) for each in (argument, 1 / argument)]
        above, below = (Op(ops.LOG1P, gap) for gap in gaps)
        # Each of those fails far out on the other side of 1. In this difference one term is zero.
        either = Op(ops.SUB, *(Op(ops.LOG1P, Op(ops.MAX, gap, build.const(0))) for gap in gaps))
        return self.samples.best([above, Op(ops.NEG, below), direct, either])

    def exponential(self, exponent: sp.Expr) -> Node:
        """`exp(exponent)`. For an exact base `pow` is better: it never rounds the logarithm."""
        for logarithm in ordered(exponent.atoms(sp.log)):
            base, power = logarithm.args[0], cancel(exponent / logarithm)
            if power.is_Integer:
                return self.rational(base**power)
            is_exact = base.is_Integer or (base.is_Symbol and base not in self._definitions)
            if is_exact and not power.has(sp.log):
                return Op(ops.POW, self.rational(base), self.rational(power))
        return Op(ops.EXP, self.rational(exponent)) if exponent != 0 else build.ONE

    def power(self, exponent: sp.Expr) -> Node:
        """As `exponential`, for one that multiplies the result, so that its error counts in full.

        A large logarithm has a larger absolute error than its rounded argument has a relative one.
        """
        plain = self.exponential(exponent)
        logs = ordered(exponent.atoms(sp.log))
        if not (applies(plain, ops.EXP) and logs):
            return plain
        share = sp.expand(exponent, log=False).coeff(logs[0])
        weights = [cancel(sp.expand(exponent, log=False).coeff(each) / share) for each in logs]
        if share.has(sp.log) or not all(each.is_Integer for each in weights):
            return plain
        pairs = list(zip(logs, weights, strict=True))
        logarithm = sp.Add(*(weight * each for each, weight in pairs))
        if cancel(exponent - share * logarithm) != 0:
            return plain
        base = sp.Mul(*(each.args[0] ** weight for each, weight in pairs))
        parts = [*map(self.rational, (base, share, logarithm))]
        size, error = abs(self.samples.values(parts[2])), self.samples.estimate(parts[0]).relative()
        is_better = (size > _LARGE_LOG).any() and not (error[size >= NEAR] > _LARGE_LOG).any()
        return Op(ops.POW_BY_LOG, *parts) if is_better else plain

    def rational(self, expression: sp.Expr) -> Node:
        if expression not in self._lowered:
            form = self.product([(expression, 1)])
            for known, tree in self.fixed.items():
                if (ratio := cancel(expression / known)) in (1, -1):
                    reused = tree if ratio == 1 else Op(ops.NEG, tree)
                    form = reused if self.samples.is_as_good(reused, form) else form
            self._lowered[expression] = form
        return self._lowered[expression]

    def sharp(self, expression: sp.Expr) -> Node:
        """As `rational`, with the true sign."""
        return with_true_sign(expression, self.rational(expression), self.samples)

    def product(self, factors: list[tuple[sp.Expr, int]]) -> Node:
        """A product of integer powers of rational functions, with common factors cancelled."""
        field = _field(frozenset().union(*(unknowns(factor) for factor, _ in factors)))
        scale, powers = Fraction(1), dict[Polynomial, int]()
        for factor, power in factors:
            if not (value := field(factor)) and power > 0:
                return build.const(0)
            for side, times in ((value.above, power), (value.below, -power)):
                constant, parts = Polynomial.of(field, side).factors()
                scale *= Fraction(constant) ** times
                for part, count in parts:
                    powers[part] = powers.get(part, 0) + count * times
        return self._product(scale, powers, 0)

    def _product(self, scale: Fraction | int, powers: dict[Polynomial, int], depth: int) -> Node:
        nodes = [(self._irreducible(part, depth), k) for part, k in powers.items() if k != 0]
        if depth == 0:
            nodes = [(sharpened(node, self.samples) if k < 0 else node, k) for node, k in nodes]
        return build.product(scale, sorted(nodes, key=lambda pair: build.cost(pair[0])))

    def _polynomial(self, polynomial: Polynomial, depth: int) -> Node:
        if polynomial not in self._factored:
            constant, parts = polynomial.factors()
            self._factored[polynomial] = self._product(constant, dict(parts), depth)
        return self._factored[polynomial]

    def _irreducible(self, polynomial: Polynomial, depth: int) -> Node:
        if len(polynomial.terms) == 1:
            return self.atom(polynomial.atoms[0])
        if polynomial not in self._done:
            candidates = list(dict.fromkeys(self._groupings(polynomial, depth)))
            candidates += self._rewritten(polynomial)
            best = self.samples.best(candidates)
            if (
                depth < 2
                and _is_simple(polynomial)
                and (self.samples.estimate(best).relative() > _CANCELS).any()
            ):
                best = self.samples.best(
                    [best, *self._from_anchors(polynomial), *self._larger_first(polynomial)]
                )
            self._done[polynomial] = best
        return self._done[polynomial]

    def _rewritten(self, polynomial: Polynomial) -> Iterator[Node]:
        """Forms that use what the symbols stand for: a conjugate, one logarithm, the parameters."""
        atoms = polynomial.atoms
        is_plain = all(each.is_Symbol and each not in self._definitions for each in atoms)
        if self._rewriting or is_plain:
            return
        expression = polynomial.expression
        original = expression.xreplace(self._definitions)
        logs = ordered(expression.atoms(sp.log))
        self._rewriting = True
        try:
            weights = [expression.coeff(each) for each in logs]
            rest = expression - sp.Add(*(w * each for w, each in zip(weights, logs, strict=True)))
            if len(logs) > 1 and rest == 0 and all(each.is_Integer for each in weights):
                pairs = zip(logs, weights, strict=True)
                yield self._logarithm(sp.Mul(*(each.args[0] ** w for each, w in pairs)))
            elif original != expression and not logs:
                yield self.rational(sp.expand(original))
            roots = ordered(filter(is_root, original.atoms(sp.Pow)))
            if roots and not logs:
                conjugate = original.xreplace({roots[0]: -roots[0]})
                if (norm := sp.expand(original * conjugate)) != 0:
                    yield Op(ops.DIV, self.rational(norm), self.rational(conjugate))
        finally:
            self._rewriting = False

    def _from_anchors(self, polynomial: Polynomial) -> Iterator[Node]:
        """In a parameter's distance from a bound or a locus: `r K - x` as `(r - 1) K - (x - K)`."""
        if self._rewriting or not self._thorough:
            return
        expression = polynomial.expression
        for index, (symbol, value) in enumerate(self.samples.anchors):
            if expression.has(symbol):
                distance = sp.Symbol(f"distance.{index}")
                self._rewriting = True
                try:
                    self.atoms[distance] = self.rational(symbol - value)
                    yield self.rational(expression.xreplace({symbol: value + distance}))
                finally:
                    self._rewriting = False

    def _larger_first(self, polynomial: Polynomial) -> Iterator[Node]:
        """`1 - p - q` as `(1 - max(p, q)) - min(p, q)`, which is exact where it cancels."""
        is_bare = all(sum(k) == 0 or sum(k) == abs(c) == 1 for k, c in polynomial.terms)
        if len(polynomial.terms) != 3 or not is_bare:
            return
        terms = polynomial.expression.as_ordered_terms()
        for sign in (1, -1):
            pair = [t for t in terms if not (sign * t).could_extract_minus_sign()]
            if len(pair) == 2:
                parts = [self.rational(sign * each) for each in pair]
                third = self.rational(sign * (sp.Add(*terms) - sp.Add(*pair)))
                total = build.add(build.add(Op(ops.MAX, *parts), third), Op(ops.MIN, *parts))
                yield total if sign > 0 else build.neg(total)

    def _groupings(self, polynomial: Polynomial, depth: int) -> Iterator[Node]:
        """The polynomial in powers of one variable, or of its complement, for several variables."""
        uses = polynomial.uses
        present = sorted((i for i, count in enumerate(uses) if count), key=lambda i: -uses[i])
        breadth = _BREADTH[depth] if depth < len(_BREADTH) else 1
        for rank, index in enumerate(present):
            symbol = polynomial.field.atoms[index]
            if rank < breadth:
                yield self._horner(polynomial, index, self.atom(symbol), depth)
            if symbol in self.complements and (depth == 0 or rank < breadth):
                shifted = polynomial.complemented(index)
                yield self._horner(shifted, index, self.complements[symbol], depth)

    def _horner(self, polynomial: Polynomial, index: int, variable: Node, depth: int) -> Node:
        spend(1)
        terms = [(k, self._polynomial(c, depth + 1)) for k, c in polynomial.by_powers(index)]

        def step(higher: tuple[int, Node], lower: tuple[int, Node]) -> tuple[int, Node]:
            raised = build.product(1, [(higher[1], 1), (variable, higher[0] - lower[0])])
            return lower[0], build.add(*sorted((lower[1], raised), key=_constants_last))

        lowest, total = reduce(step, terms)
        return build.product(1, [(total, 1), (variable, lowest)]) if lowest else total


@lru_cache(maxsize=4096)
def _field(atoms: frozenset[sp.Expr]) -> Field:
    return Field(ordered(atoms))


def _is_simple(polynomial: Polynomial) -> bool:
    """A longer one has too many terms once a parameter is shifted."""
    return len(polynomial.terms) <= _SHORT and polynomial.degree <= _LOW_DEGREE


def _constants_last(node: Node) -> bool:
    return not isinstance(build.unsigned(node)[1], Op | Var)
