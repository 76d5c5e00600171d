"""A user's claim: its two sides, its relation and perhaps its limit."""

import re
from dataclasses import dataclass, field, replace

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter
from derive.engine.algebra.signs import signs
from derive.engine.claim import Claim, Outcome
from derive.engine.language.intervals import infinity, require_name
from derive.engine.language.parse import parse_expression
from derive.engine.prove.conjecture import Approach, Conjecture, Relation, decide
from derive.engine.prove.statements import Judgement, Verdict
from derive.jobs.userfile.expressions import NOTATION, Callables, Reader, Written
from derive.system.errors import InputError, TimeLimitError, quoted
from derive.system.time_limits import time_limit

__all__ = ["CLAIM_SECONDS", "OwnClaim", "own_claim"]

CLAIM_SECONDS = 20.0
_MAX_SECONDS = 86_400

_RELATIONS: dict[str, Relation] = {
    "=": "=", "==": "=", "<": "<", "<=": "<=", "≤": "<=", ">": ">", ">=": ">=", "≥": ">=",
}  # fmt: skip
_LIMIT = re.compile(r"\s*(\S+?)\s*(?:[-−–]>|→)(.*?)\^?([-−+⁺⁻]?)\s*", re.DOTALL)


@dataclass(frozen=True, eq=False)
class OwnClaim(Claim):
    conjecture: Conjecture = field(kw_only=True, repr=False)

    def judge(self, seconds: float = CLAIM_SECONDS) -> Outcome:
        if not 0 < seconds <= _MAX_SECONDS:
            raise InputError(
                f"the time limit {seconds:g} is out of range: give up to {_MAX_SECONDS} seconds."
            )
        try:
            with time_limit(seconds, "the search for a proof or a witness"):
                return Outcome(decide(self.conjecture))
        except TimeLimitError as error:
            reason = str(error)
        except Exception as error:  # SymPy has many ways to give up on an unusual expression
            reason = f"the prover gave up ({type(error).__name__}: {str(error)[:200]})"
        return Outcome(Judgement(Verdict.UNDECIDED, reason))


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
) -> OwnClaim:
    if not name.strip() or not name.isprintable() or len(name) > 200:
        raise InputError(f"{label}: a claim's name must be one short line of text.")
    if relation.strip() not in _RELATIONS:
        raise InputError(f"{label}: relation {quoted(relation)} is unknown: use =, <=, <, >= or >.")
    sign = _RELATIONS[relation.strip()]
    approach, whole, rest = None, domain, domain
    if limit is not None:
        approach, whole, rest = _approach(limit, domain, f"{label}, limit")
    reader = Reader(whole, formulas, corners=True)
    left = reader.read(sides[0], f"{label}, left")
    right = infinity(str(sides[1]), dict.fromkeys(whole.names)) if approach else None
    right = right or reader.read(sides[1], f"{label}, right")
    if approach and right.has(approach.variable):
        raise InputError(
            f"{label}: right is a limit, so it cannot depend on {approach.variable}: put the "
            "ratio or the difference of the two sides on the left."
        )
    statement = f"{sides[0]} {'->' if limit and sign == '=' else sign} {sides[1]}"
    statement += f" as {limit.strip()}" if limit else ""
    title = f"{description.strip().rstrip('.')}: {statement}" if description.strip() else statement
    return OwnClaim(
        name, title, None, NOTATION, about=tuple(dict.fromkeys(reader.called)),
        conjecture=Conjecture(left, sign, right, rest, tuple(reader.requirements), approach),
    )  # fmt: skip


def _approach(text: str, domain: Domain, label: str) -> tuple[Approach, Domain, Domain]:
    """The approach, the domain with its variable, and the domain without."""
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
        variable = sp.Symbol(name, real=True)
        approach = Approach(variable, point, sides, optional=len(sides) == 2)
        return approach, domain.extended(Parameter(variable)), domain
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
    rest = [
        replace(
            each,
            lower_closed=each.lower_closed and not each.lower.is_infinite,
            upper_closed=each.upper_closed and not each.upper.is_infinite,
        )
        for each in domain.without(parameter.symbol, point)
    ]
    if any(each.lower.has(sp.nan) or each.upper.has(sp.nan) for each in rest):
        raise InputError(
            f"{label}: a bound that depends on {name} has no plain limit: simplify it."
        )
    return Approach(parameter.symbol, point, sides), domain, Domain(*rest)


def _has_room(parameter: Parameter, point: sp.Expr, side: int, domain: Domain) -> bool:
    """May the interval hold values just on this side of the point?"""
    near, far = (parameter.lower, parameter.upper)[::side]
    if point.is_infinite:
        return bool(near == point)
    starts = near.is_infinite or signs(side * (point - near), domain) != {-1}
    return bool(starts and (far.is_infinite or 1 in signs(side * (far - point), domain)))
