"""From a formula to a proved program."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np
import sympy as sp

from derive.engine.algebra.binders import BINDERS, holds
from derive.engine.algebra.calls import Call, callee, is_composed
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.fixed_powers import generalized
from derive.engine.algebra.polynomials import ordered
from derive.engine.floats.as_written import as_written
from derive.engine.floats.assembly import assemble, callees, guards, written_out
from derive.engine.floats.crossings import Columns
from derive.engine.floats.domain_tests import with_exact_guards
from derive.engine.floats.piece import Piece
from derive.engine.floats.tree import Form, Program
from derive.engine.functions import function_of
from derive.engine.stabilize.direct.identities import HIGH_POWER
from derive.engine.stabilize.direct.large_inputs import large_inputs
from derive.engine.stabilize.direct.short_forms import direct, direct_after_all
from derive.engine.stabilize.last_bits.edges import kept_real
from derive.engine.stabilize.last_bits.mending import Mended, mended
from derive.engine.stabilize.loops.program import looped_program
from derive.engine.stabilize.methods import METHODS
from derive.engine.stabilize.parts.called_formulas import composed_forms, routines_of
from derive.engine.stabilize.problem import Method
from derive.engine.stabilize.proof.branches import prove_program
from derive.engine.stabilize.proof.joins import prove_joins
from derive.engine.stabilize.proof.ranges import prove_ranges
from derive.engine.stabilize.search import WORK, Search
from derive.engine.stabilize.signed_zeros import with_unsigned_zeros
from derive.system.errors import StabilizeError

__all__ = ["direct_program", "plain_program", "searched_program", "stabilize"]

_WORK_AGAIN = WORK // 2
_WORK_OF_PLAINER = WORK // 16


@cache
def stabilize(expression: sp.Expr, domain: Domain) -> Program:
    """A program with the value of `expression` on `domain`, each branch proved equal to it."""
    if holds(expression, *BINDERS):
        prove_ranges(expression, domain)
        return looped_program(expression, domain, stabilize, _of_callee)
    if unknown := [f for f in ordered(expression.atoms(sp.Function)) if not _is_known(f)]:
        raise StabilizeError(f"{unknown[0]} has no floating-point form here.")
    if is_composed(expression):
        return _composed(expression, domain)
    return _for_high_powers(expression, domain) or searched_program(expression, domain)


def _is_known(node: sp.Function) -> bool:
    return isinstance(node, Call | sp.Piecewise) or function_of(node) is not None


def _for_high_powers(expression: sp.Expr, domain: Domain) -> Program | None:
    """Without multiplying them out: directly, or else as a case of any exponent."""
    if not (general := generalized(expression, domain, HIGH_POWER - 1)):
        return None
    with suppress(StabilizeError):
        search = Search((direct, direct_after_all, large_inputs))
        piece = search.piece(expression, domain)
        if not search.broken:
            return _finished(piece, search.routines)
    with suppress(StabilizeError):
        function = callee("any_power", general.domain, general.expression)
        return _composed(function(*domain.symbols, *general.counts.values()), domain)
    return None


def searched_program(
    expression: sp.Expr,
    domain: Domain,
    methods: Sequence[Method] = METHODS,
    hard_points: Sequence[Sequence[float]] = (),
) -> Program:
    """For the expression as it stands, with `hard_points` among the samples. If the proof fails,
    the search is made again with only forms that are proved."""
    if holds(expression, *BINDERS):
        raise StabilizeError("a sum, a product or an integral has no form but its loop.")
    work = _WORK_AGAIN if hard_points else WORK
    hints = dict(zip(domain.names, np.array(hard_points).T, strict=True)) if hard_points else None
    search = Search(methods, hints=hints)
    piece = search.piece(expression, domain, work)
    with suppress(StabilizeError):
        return _finished(piece, search.routines, hints)
    search = Search(methods, _vet, hints)
    return _finished(search.piece(expression, domain, _WORK_AGAIN), search.routines, hints)


def direct_program(expression: sp.Expr, domain: Domain) -> Program:
    """By the first method alone, which is quick."""
    return searched_program(expression, domain, (direct, direct_after_all))


def _finished(piece: Piece, routines: dict[str, Piece], hints: Columns | None = None) -> Program:
    """Parts with one form are written out in place, unless the proof then loses its way."""
    with suppress(StabilizeError):
        found = mended(*_written_out(piece, routines), hints)
        plainer = _plainer(piece, hints) if found.is_broken else None
        found = plainer or found
        return _proved(found.piece, found.routines)
    known = {name: routines[name] for name in callees(piece, routines)}
    if (found := mended(piece, known, hints))[:2] != (piece, known):
        with suppress(StabilizeError):
            return _proved(found.piece, found.routines)
    return _proved(piece, known)


def _written_out(piece: Piece, routines: dict[str, Piece]) -> tuple[Piece, dict[str, Piece]]:
    known = {name: written_out(routines[name], routines) for name in callees(piece, routines)}
    return written_out(piece, routines), known


def _plainer(piece: Piece, hints: Columns | None) -> Mended | None:
    """A series has no low part, so the first method's form may be mended where it cannot."""
    with suppress(StabilizeError):
        search = Search((direct,), hints=hints)
        plain = search.piece(piece.expression, piece.domain, _WORK_OF_PLAINER)
        found = mended(*_written_out(plain, search.routines), hints, everywhere=True)
        return None if found.is_doubtful else found
    return None


def _proved(piece: Piece, routines: dict[str, Piece]) -> Program:
    prove_program(assemble(piece, routines), piece.expression, piece.domain, routines)
    program = assemble(kept_real(piece, routines), routines)
    program = with_unsigned_zeros(program, piece.expression, piece.domain)
    return with_exact_guards(program, piece.domain)


def _vet(piece: Piece, routines: dict[str, Piece]) -> None:
    prove_program(Program((), piece.branches), piece.expression, piece.domain, routines)


def _of_callee(body: sp.Expr, domain: Domain) -> Program:
    return (_composed if isinstance(body, sp.Piecewise) else stabilize)(body, domain)


def _composed(expression: sp.Expr, domain: Domain) -> Program:
    piece = Piece(expression, domain, tuple(composed_forms(expression)))
    routines = routines_of(expression, _of_callee)
    program = Program(guards(domain), piece.branches, routines)
    prove_ranges(expression, domain)
    prove_joins(program, expression, domain)
    return with_exact_guards(program, domain)


def plain_program(expression: sp.Expr, domain: Domain) -> Program:
    """The expression as it is written, which may cancel or overflow."""
    piece = Piece(expression, domain, (Form((), as_written(expression)),))
    return with_exact_guards(assemble(piece, {}), domain)
