"""A sum of exponentials as a combination of divided differences of exp.

The sum is a linear functional applied to exp, so Newton's interpolation formula rewrites it
exactly. Where it vanishes to order m its first m Newton coefficients are zero, however many of its
exponents meet at once. Divided differences of exp are positive, and can be computed accurately.
"""

from collections.abc import Iterator, Sequence

import sympy as sp

from derive.engine.algebra.polynomials import cancel, coefficients, factor, ordered
from derive.engine.stabilize.coordinates import Space
from derive.engine.stabilize.factors import Terms

__all__ = ["Combination", "combinations"]

#: The sum of `c * exp[z0, ..., zk]` over pairs `((z0, ..., zk), c)`.
Combination = tuple[tuple[tuple[sp.Expr, ...], sp.Expr], ...]
#: For each node, the weight on the value there and on each derivative.
_Functional = dict[sp.Expr, list[sp.Expr]]

_MAX_NODES = 8


def combinations(terms: Terms, order: Sequence[sp.Expr], space: Space) -> Iterator[Combination]:
    """Equal combinations, with the exponents taken in `order` and in its reverse."""
    for functional in _functionals(terms, space):
        for direction in (order, order[::-1]):
            nodes = [z for z in direction for _ in functional[z]]
            if len(nodes) <= _MAX_NODES:
                yield from _windows(nodes, _newton(functional, nodes))


def _functionals(terms: Terms, space: Space) -> Iterator[_Functional]:
    """Every derivative of exp is exp, so a term `t**k exp(z)` may count as the k-th at `z`."""
    differences = [z - terms[0][0] for z, _ in terms[1:]]
    smalls = []
    for locus in space.loci(differences[0]):
        if all(cancel(z.subs(locus.symbol, locus.value)) == 0 for z in differences):
            is_log = differences[0].has(sp.log(locus.symbol))
            smalls.append({sp.log(locus.symbol): 0} if is_log else {locus.symbol: locus.value})
    if not smalls:
        symbols = {each for z in differences for each in z.atoms(sp.log) or z.free_symbols}
        smalls.append(dict.fromkeys(ordered(symbols), 0))
    found: list[_Functional] = []
    for small in (*smalls, {}):
        functional = _graded(terms, small)
        if functional not in found:
            found.append(functional)
            yield functional


def _graded(terms: Terms, small: dict[sp.Expr, sp.Expr]) -> _Functional:
    scale = sp.Symbol("scale.")
    scaled = {each: at + scale * (each - at) for each, at in small.items()}
    weights = {}
    for z, coefficient in terms:
        weights[z] = (coefficients(coefficient.xreplace(scaled), scale) or [coefficient])[::-1]
    lowest = min(next(k for k, w in enumerate(each) if w != 0) for each in weights.values())
    return {z: each[lowest:] for z, each in weights.items()}


def _newton(functional: _Functional, nodes: list[sp.Expr]) -> list[sp.Expr]:
    """The functional's value on 1, (z - z0), (z - z0)(z - z1), and so on."""
    found = []
    for node in nodes:
        found.append(factor(sp.Add(*(w[0] for w in functional.values() if w))))
        # Multiplying the argument by (z - node) shifts the weights, by Leibniz's rule.
        functional = {
            z: [
                factor(z - node) * w + (k + 1) * following
                for k, (w, following) in enumerate(zip(weights, [*weights[1:], 0], strict=False))
            ]
            for z, weights in functional.items()
        }
    return found


def _windows(nodes: list[sp.Expr], newton: list[sp.Expr]) -> Iterator[Combination]:
    """Newton's form, and then each order in turn rewritten as differences of the one below."""
    weights = {(0, k): c for k, c in enumerate(newton) if c != 0}
    for order in range(len(nodes) - 1, 0, -1):
        yield tuple((tuple(ordered(nodes[i : j + 1])), c) for (i, j), c in sorted(weights.items()))
        for (i, j), coefficient in list(weights.items()):
            if j - i == order and nodes[i] != nodes[j]:
                share = coefficient / (nodes[j] - nodes[i])
                del weights[i, j]
                for window, sign in (((i + 1, j), 1), ((i, j - 1), -1)):
                    weights[window] = factor(weights.get(window, 0) + sign * share)
        weights = {window: c for window, c in weights.items() if c != 0}
