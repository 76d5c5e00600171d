"""For exponents that vary independently: divided differences of exp.

The domain is cut by which exponent of each sum is the largest. Within such a region all the sum's
forms are exact and none overflows, so further cuts can go wherever the estimated errors say.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from itertools import combinations, product
from math import factorial

import numpy as np
import sympy as sp

from derive.engine.algebra import polynomials
from derive.engine.algebra.limits import Locus
from derive.engine.algebra.normal_form import exponential, exponentials, is_zero
from derive.engine.algebra.polynomials import as_fraction, gcd, ordered
from derive.engine.floats import build
from derive.engine.floats import operations as ops
from derive.engine.floats.error_bounds import Mask, Samples
from derive.engine.floats.portable_values import Array
from derive.engine.floats.tree import Condition, Form, Node, Op, Test, applies, walk
from derive.engine.stabilize.branch_builder import BranchBuilder
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.differences import newton
from derive.engine.stabilize.differences.newton import Combination
from derive.engine.stabilize.factors import Factored, Terms, absorbed, factorize
from derive.engine.stabilize.lowering import Lowering
from derive.system.errors import StabilizeError

__all__ = ["centres", "difference_forms", "largest_exponents"]

_MAX_REGIONS = 24
_MAX_CUTS = 3
_CENTRES = (sp.S.One, sp.Integer(2), sp.S.Half, sp.S.NegativeOne)
_GOOD_ENOUGH = 64.0  # in units of 2**-53
_Signs = dict[sp.Expr, int]


@dataclass(frozen=True)
class _Sum:
    """A factor with its largest exponent taken out. A form of None leaves it as it is."""

    terms: Terms
    top: sp.Expr
    power: int
    nodes: list[sp.Expr]
    forms: list[Combination | None]


def centres(space: Space) -> Iterator[Locus]:
    """Where a sum vanishes though its exponents do not, as `p**q + (1 - p)**q - 1` at `q = 1`."""
    sums = [terms for terms, _ in factorize(space).sums if len(terms) > 2]
    for symbol, value in product(space.domain.symbols, _CENTRES):
        locus = Locus(symbol, value)
        if 0 in space.signs(locus.gap) and any(_centred(each, locus, space) for each in sums):
            yield locus


def _centred(terms: Terms, centre: Locus, space: Space) -> Terms | None:
    """The same sum with exponents that vanish at the centre, if the sum does."""
    at = {centre.symbol: centre.value}
    moved = tuple(
        (sp.expand(z - z.xreplace(at), log=False), space.original(c * exponential(z.xreplace(at))))
        for z, c in terms
    )
    is_rational = not any(exponentials(c) for _, c in moved)
    if not is_rational or moved == terms or len({z for z, _ in moved}) < len(moved):
        return None
    return moved if is_zero(sp.Add(*(c.xreplace(at) for _, c in moved))) else None


def difference_forms(space: Space, samples: Samples, centre: Locus | None = None) -> list[Form]:
    factored = factorize(space)
    if not factored.sums:
        raise StabilizeError("there is no sum of exponentials.")
    spread = [_spread(terms, space) for terms, _ in factored.sums]
    if centre is not None:
        centred = [_centred(terms, centre, space) for terms, _ in factored.sums]
        sums = ((new or old, k) for new, (old, k) in zip(centred, factored.sums, strict=True))
        factored = replace(factored, sums=tuple(sums))
        spread = [new or old for new, old in zip(centred, spread, strict=True)]
    everywhere = Lowering(samples, space.definitions)
    forms = []
    for tops, signs in largest_exponents(spread, space):
        conditions = tuple(
            Condition(everywhere.rational(z), Test.NOT_NEGATIVE if sign > 0 else Test.NEGATIVE)
            for z, sign in signs.items()
        )
        region = _Region(factored, space, samples.only(samples.holds(conditions)))
        for (terms, power), spread_terms, top in zip(factored.sums, spread, tops, strict=True):
            region.add(terms, spread_terms, top, power)
        forms += [each._replace(conditions=conditions + each.conditions) for each in region.forms()]
    return forms


def _spread(terms: Terms, space: Space) -> Terms:
    bases = [base for base in space.bases if any(z.has(sp.log(base)) for z, _ in terms)]
    return absorbed(terms, bases)


def largest_exponents(sums: list[Terms], space: Space) -> list[tuple[list[sp.Expr], _Signs]]:
    """Each choice of largest exponents that is not plainly impossible, and the signs it needs."""
    found = []
    for tops in product(*(ordered(z for z, _ in terms) for terms in sums)):
        signs: _Signs = {sp.S.One: 1}
        gaps = (top - z for top, terms in zip(tops, sums, strict=True) for z, _ in terms)
        for direction in (space.direction(gap) for gap in gaps if gap != 0):
            sign, magnitude = direction.as_coeff_Mul()
            if sign == 1 and magnitude.could_extract_minus_sign():
                sign, magnitude = -sign, -magnitude
            if signs.setdefault(magnitude, int(sign)) != sign:
                break
        else:
            found.append((list(tops), {z: sign for z, sign in signs.items() if z != 1}))
    if not 0 < len(found) <= _MAX_REGIONS:
        raise StabilizeError("too many exponents can be the largest.")
    return found


class _Region:
    def __init__(self, factored: Factored, space: Space, samples: Samples) -> None:
        self.factored, self.space, self.samples = factored, space, samples
        self.trial = self._builder(samples)
        self.sums: list[_Sum] = []
        self.errors: list[Array] = []  # for each sum: by form, then by sample

    def _builder(self, samples: Samples) -> BranchBuilder:
        lowering = Lowering(samples, self.space.definitions)
        return BranchBuilder(self.factored.exponent, self.space, lowering)

    def add(self, terms: Terms, spread: Terms, top: sp.Expr, power: int) -> None:
        terms, spread = (
            tuple((polynomials.factor(z - top), c) for z, c in each) for each in (terms, spread)
        )
        nodes = ordered(z for z, _ in spread)
        values = np.array([self.samples.values(self.trial.lowering.rational(z)) for z in nodes])
        below = (values[:, None] < values[None, :]).sum(axis=(1, 2))
        nodes = [nodes[index] for index in np.argsort(below, kind="stable")]
        forms = [None, *dict.fromkeys(newton.combinations(spread, nodes, self.space))]
        factor = _Sum(terms, top, power, nodes, forms)
        # The common factor is left out: it is about to cancel, and might overflow if it did not.
        trees = [self.trial.lowering.rational(_parts(factor, f, self.trial)[1]) for f in forms]
        errors = np.array([self.samples.estimate(tree).relative(1e-290) for tree in trees])
        least = np.maximum(errors.min(axis=0), _GOOD_ENOUGH)
        with np.errstate(invalid="ignore"):
            self.errors.append(np.clip(np.nan_to_num(errors / least, nan=1.0), 1, 1e9))
        self.sums.append(factor)

    def _choice(self, rows: Mask) -> tuple[list[int], float]:
        """The best form of each sum on these samples, and how much accuracy they give up."""
        # Exponents stand in for logarithms, which platforms round differently.
        losses = [np.maximum(np.frexp(each[:, rows])[1] - 3, 0).sum(axis=1) for each in self.errors]
        return [int(each.argmin()) for each in losses], float(sum(each.min() for each in losses))

    def _cuts(self) -> Iterator[tuple[sp.Expr, Test]]:
        for factor in self.sums:
            for a, b in combinations(factor.nodes, 2):
                yield polynomials.factor(a - b), Test.NEAR_ZERO
                if not self.space.direction(a - b).is_number:
                    yield self.space.direction(a - b), Test.NEGATIVE

    def forms(self) -> Iterator[Form]:
        cuts = [
            Condition(self.trial.lowering.rational(z), t) for z, t in dict.fromkeys(self._cuts())
        ]
        yield from self._grow((), np.ones(self.samples.size, dtype=bool), cuts, _MAX_CUTS)

    def _grow(
        self, taken: tuple[Condition, ...], rows: Mask, cuts: Sequence[Condition], depth: int
    ) -> Iterator[Form]:
        chosen, loss = self._choice(rows)
        if loss > 0 and depth > 0:
            sides = [(rows & (held := self.samples.holds([cut])), rows & ~held) for cut in cuts]
            after = [sum(self._choice(side)[1] for side in pair) for pair in sides]
            if min(after) < loss:
                best = after.index(min(after))
                yield from self._grow((*taken, cuts[best]), sides[best][0], cuts, depth - 1)
                yield from self._grow(taken, sides[best][1], cuts, depth - 1)
                return
        builder = self._builder(self.samples.only(rows))
        for factor, index in zip(self.sums, chosen, strict=True):
            builder.exponent += factor.power * factor.top
            builder.multiply(sp.Mul(*_parts(factor, factor.forms[index], builder)), factor.power)
        for polynomial, power in self.factored.polynomials:
            builder.multiply(polynomial, power)
        tree = builder.tree()
        if any(applies(node, ops.EXPDD, ops.PHI1) for node in walk(tree)):
            comment = "Divided differences of exp, which do not cancel where exponents meet."
        else:
            comment = "The largest exponent of each sum is taken out, so that nothing overflows."
        yield Form(taken, tree, comment)


def _parts(
    factor: _Sum, form: Combination | None, builder: BranchBuilder
) -> tuple[sp.Expr, sp.Expr]:
    """The form's common factor, which is left open to cancellation, and the rest."""
    if form is None:
        return sp.S.One, builder.decaying(factor.terms)
    parts = [as_fraction(c) for _, c in form]
    common = reduce(gcd, (p for p, _ in parts)) / reduce(gcd, (q for _, q in parts))
    lowering = builder.lowering
    terms = [
        build.mul(lowering.rational(c / common), _divided_difference(nodes, lowering))
        for nodes, c in form
    ]
    symbol = sp.Symbol(f"differences.{len(lowering.atoms)}")
    lowering.atoms[symbol] = reduce(build.add, terms)
    return sp.numer(common), symbol / sp.denom(common)


def _divided_difference(nodes: tuple[sp.Expr, ...], lowering: Lowering) -> Node:
    if len(set(nodes)) == 1:
        scale = Fraction(1, factorial(len(nodes) - 1))
        return build.product(scale, [(lowering.exponential(nodes[0]), 1)])
    if len(nodes) == 2 and 0 in nodes:
        return Op(ops.PHI1, lowering.rational(sp.Add(*nodes)))
    return Op(ops.EXPDD, *map(lowering.rational, nodes))
