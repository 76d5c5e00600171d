"""From a formula to a proved program."""

from contextlib import suppress
from functools import cache

import sympy as sp

from derive.engine.algebra.calls import callee, is_composed
from derive.engine.algebra.domain import Domain
from derive.engine.algebra.fixed_powers import generalized
from derive.engine.floats.as_written import as_written
from derive.engine.floats.assembly import assemble, body, guards, written_out
from derive.engine.floats.piece import Form, Piece
from derive.engine.floats.tree import (
    Program,
)
from derive.engine.stabilize.parts.called_formulas import composed_forms, routines_of
from derive.engine.stabilize.proof.branches import prove_program
from derive.engine.stabilize.proof.joins import prove_joins
from derive.engine.stabilize.search import Search
from derive.system.errors import StabilizeError

__all__ = ["has_high_powers", "plain_program", "searched_program", "stabilize"]

_HIGH_POWER = 9  # from the next on, a power of 1e30 is near overflow


@cache
def stabilize(expression: sp.Expr, domain: Domain) -> Program:
    """A program with the value of `expression` on `domain`, each branch proved equal to it."""
    if is_composed(expression):
        return _composed(expression, domain)
    return _for_any_power(expression, domain) or searched_program(expression, domain)


def has_high_powers(expression: sp.Expr, domain: Domain) -> bool:
    return generalized(expression, domain, _HIGH_POWER) is not None


def _for_any_power(expression: sp.Expr, domain: Domain) -> Program | None:
    if general := generalized(expression, domain, _HIGH_POWER):
        function = callee("any_power", general.domain, general.expression)
        with suppress(StabilizeError):
            return _composed(function(*domain.symbols, *general.counts.values()), domain)
    return None


def searched_program(expression: sp.Expr, domain: Domain) -> Program:
    """For the expression as it stands, so with any fixed power multiplied out.

    Parts with one form are written out in place. If the proof then loses its way they stay
    routines, and if it still does, the search is made again with only forms that are proved.
    """
    search = Search()
    piece, routines = search.piece(expression, domain), search.routines
    with suppress(StabilizeError):
        known = {name: written_out(each, routines) for name, each in routines.items()}
        program = assemble(written_out(piece, routines), known)
        prove_program(program, expression, domain, routines)
        return program
    with suppress(StabilizeError):
        return _proved(piece, routines)
    search = Search(_vet)
    return _proved(search.piece(expression, domain), search.routines)


def _proved(piece: Piece, routines: dict[str, Piece]) -> Program:
    program = assemble(piece, routines)
    prove_program(program, piece.expression, piece.domain, routines)
    return program


def _vet(piece: Piece, routines: dict[str, Piece]) -> None:
    prove_program(Program((), *body(piece)), piece.expression, piece.domain, routines)


def _composed(expression: sp.Expr, domain: Domain) -> Program:
    def program_of(called: sp.Expr, inside: Domain) -> Program:
        return (_composed if isinstance(called, sp.Piecewise) else stabilize)(called, inside)

    piece = Piece(expression, domain, tuple(composed_forms(expression)))
    routines = routines_of(expression, program_of)
    program = Program(guards(domain), *body(piece), routines)
    prove_joins(program, expression, domain)
    return program


def plain_program(expression: sp.Expr, domain: Domain) -> Program:
    """The expression as it is written, which may cancel or overflow."""
    return assemble(Piece(expression, domain, (Form((), as_written(expression)),)), {})
