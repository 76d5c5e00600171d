"""A user's claim: its two sides, its relation and perhaps its limit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.polynomials import TooLargeError
from derive.engine.algebra.signs import signs
from derive.engine.algebra.syntax import Syntax
from derive.engine.claim import Claim, Outcome
from derive.engine.language.intervals import infinity, require_name
from derive.engine.language.parse import parse_expression
from derive.engine.prove.assertion import (
    Approach,
    FormulaCall,
    Relation,
    is_rounding,
    with_parameters,
)
from derive.engine.prove.statements import MAX_DEPTH, Judgement, Statement, Verdict, judge
from derive.jobs.userfile.expressions import NOTATION, Callables, EntryReader, Written
from derive.system.errors import InputError, TimeLimitError, quoted
from derive.system.workers import run_limited

__all__ = ["CLAIM_SECONDS", "OwnClaim", "own_claim"]

CLAIM_SECONDS = 20.0
_MAX_SECONDS = 86_400

_RELATIONS: dict[str, Relation] = {"=": "=", "<": "<", "<=": "<=", ">": ">", ">=": ">="}
_RELATIONS |= {"==": "=", "≤": "<=", "≥": ">="}
_LIMIT = re.compile(r"\s*(\S+?)\s*(?:[-−–]>|→)(.*?)\^?([-−+⁺⁻]?)\s*", re.DOTALL)


@dataclass(frozen=True, eq=False)
class OwnClaim(Claim):
    statement: Statement = field(kw_only=True, repr=False)

    def judge(self, seconds: float = CLAIM_SECONDS) -> Outcome:
        if not 0 < seconds <= _MAX_SECONDS:
            raise InputError(
                f"the time limit {seconds:g} is out of range: give up to {_MAX_SECONDS} seconds."
            )
        task = partial(judge, [self.statement], depth=MAX_DEPTH)
        try:
            return Outcome(run_limited(task, seconds, "the search for a proof or a witness"))
        except (TimeLimitError, TooLargeError) as error:
            reason = str(error)
        except RecursionError:
            reason = "it is nested too deeply for the prover"
        return Outcome(Judgement(Verdict.UNDECIDED, reason, statements=(self.statement,)))


def own_claim(
    name: str,
    sides: tuple[Written, Written],
    domain: Domain,
    *,
    relation: str,
    limit: str | None,
    description: str,
    label: str,
    formulas: Callables,
    assume: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
) -> OwnClaim:
    if not name.strip() or not name.isprintable() or len(name) > 200:
        raise InputError(f"{label}: a claim's name must be one short line of text.")
    if relation.strip() not in _RELATIONS:
        raise InputError(f"{label}: relation {quoted(relation)} is unknown: use =, <=, <, >= or >.")
    sign = _RELATIONS[relation.strip()]
    approach = None if limit is None else _approach(limit, domain, f"{label}, limit")
    whole = domain
    if approach and approach.variable not in domain.symbols:
        whole = domain.extended(Parameter(approach.variable))
    reader = EntryReader(whole, formulas, label, where or {})
    if assume:
        reader.assume(assume)
        is_used = approach and any(
            x.expression.has(approach.variable) for x in reader.domain.assumed
        )
        domain = with_parameters(reader.domain, *(whole if is_used else domain))
    left = reader.read(sides[0], "left", steps=approach is not None)
    if approach:
        _require_roundings(left, approach.variable, label)
    infinite = approach and infinity(str(sides[1]), dict.fromkeys([*whole.names, *reader.where]))
    right = Syntax.leaf(infinite) if infinite else reader.read(sides[1], "right")
    if approach and any(node.value == approach.variable for node in right.walk()):
        raise InputError(
            f"{label}: right is a limit, so it cannot depend on {approach.variable}: put the "
            "ratio or the difference of the two sides on the left."
        )
    title = f"{sides[0]} {'->' if limit and sign == '=' else sign} {sides[1]}"
    if limit:
        title += f" as {limit.strip()}"
    if description.strip():
        title = f"{description.strip().rstrip('.')}: {title}"
    statement = Statement(
        left.value, right.value, domain, relation=sign, approach=approach, written=(left, right)
    )
    about = tuple(each.name for each in reader.called.values())
    return OwnClaim(name, title, None, NOTATION, about=about, statement=statement)


def _require_roundings(left: Syntax, variable: sp.Symbol, label: str) -> None:
    """Of the functions that jump, a limit may have only those that round what moves."""
    for node in left.walk():
        if node.operation != "call" or isinstance(node, FormulaCall):
            continue
        if not (is_rounding(node) and node.parts[0].value.has(variable)):
            raise InputError(
                f"{label}, left: {node.name} cannot be used here: a limit may have floor and "
                f"ceiling, of what depends on {variable}."
            )


def _approach(text: str, domain: Domain, label: str) -> Approach:
    found = _LIMIT.fullmatch(text) if len(text) < 500 else None
    if found is None:
        raise InputError(f"{label}: {quoted(text)} is not like n -> inf, x -> 1 or x -> 0+.")
    name = found[1]
    require_name(name, label)
    others = {each.name: each.symbol for each in domain if each.name != name}
    point = infinity(found[2], others)
    point = point or parse_expression(" " * found.start(2) + found[2], others, label=label)
    sides: tuple[int, ...] = (1, -1) if not found[3] else (1,) if found[3] in "+⁺" else (-1,)
    sides = (-int(sp.sign(point)),) if point.is_infinite else sides
    if name not in domain.names:
        return Approach(sp.Symbol(name, real=True), point, sides)
    parameter = next(each for each in domain if each.name == name)
    dependents = [each for each in domain if parameter.symbol in each.depends_on]
    if not point.is_infinite and (parameter.integer or dependents):
        raise InputError(
            f"{label}: {name} is an integer or bounds another parameter, so it must tend to inf."
        )
    sides = tuple(side for side in sides if _has_room(parameter, point, side, domain))
    if not sides:
        raise InputError(
            f"{label}: {quoted(text)} cannot happen for {name} in {parameter.interval}: "
            "change the point or the interval."
        )
    return Approach(parameter.symbol, point, sides)


def _has_room(parameter: Parameter, point: sp.Expr, side: int, domain: Domain) -> bool:
    """May the interval hold values just on this side of the point?"""
    near, far = (parameter.lower, parameter.upper)[::side]
    if point.is_infinite:
        return bool(near == point)
    starts = near.is_infinite or signs(side * (point - near), domain) != {-1}
    return bool(starts and (far.is_infinite or 1 in signs(side * (far - point), domain)))
