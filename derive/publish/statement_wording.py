"""What was checked and on which domain, as plain text or as LaTeX.

A sentence is a list of plain words and `Math`, so that each medium sets its own.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, cast

import sympy as sp

from derive.engine.algebra.domain import Domain, Parameter, sides_of
from derive.engine.claim import Claim
from derive.engine.language.display.markup import math_to_latex, prose_to_text
from derive.engine.prove.assertion import Approach
from derive.engine.prove.counterexamples import Unless
from derive.engine.prove.sampled import Sampled
from derive.engine.prove.statements import Judgement, Statement
from derive.publish.counts import scope_words

__all__ = [
    "Math",
    "Sentence",
    "SharedDomain",
    "checked_groups",
    "checked_lines",
    "is_own",
    "scope_prose",
]


class Math(str):
    """A part of a sentence that is mathematics."""


Sentence = list[str]


class SharedDomain(NamedTuple):
    """The statements that share a domain, which is empty if they have no parameter."""

    domain: Sentence
    statements: list[Sentence]


#: What a judgement keeps of each thing that it judged.
_Checked = Statement | Sampled | Unless

_SIGNS = {"<=": "≤", ">=": "≥"}
_NEEDS = {"positive": ">", "nonnegative": "≥", "nonzero": "≠"}
#: More values of one input than this are given by the first, the last and their number.
_LISTED_VALUES = 6
#: A side with more nodes than this would fill several lines of a page.
_LONGEST_TYPESET = 160
#: Cases inside a larger expression are as tall as several lines, so they count for this many.
_INNER_CASES = 60


@dataclass(frozen=True)
class _Wording:
    """`write` prints an expression, and `markup` the mathematics of prose."""

    write: Callable[[sp.Expr], str]
    markup: Callable[[str], str]
    longest: int | None = None

    def statement(self, checked: _Checked) -> Sentence:
        """What is asserted, and then its case if it has one."""
        if isinstance(checked, Sampled):
            sentence = [checked.what]
        elif isinstance(checked, Statement):
            sentence = self._relation(checked)
        else:
            sentence = ["this does not always hold: ", *self._joined(checked.statements)]
        return [*sentence, ", if ", *self._prose(checked.case)] if checked.case else sentence

    def domain(self, checked: _Checked) -> Sentence:
        """Such as "for ρ > 0, integer C ≥ 1". It is empty if there is no parameter."""
        if isinstance(checked, Sampled):
            return self._points(checked.points)
        if not isinstance(checked, Statement):
            return []
        sentence: Sentence = []
        for parameter in _used(checked):
            sentence += [", " if sentence else "for ", *self._parameter(parameter)]
        for need in checked.domain.assumed:
            left, _, right = sides_of(need)
            condition = self._chain([left, right], _NEEDS[need.kind])
            sentence += [", " if sentence else "for ", condition]
        return sentence

    def whole(self, checked: _Checked) -> Sentence:
        domain = self.domain(checked)
        return [*self.statement(checked), "; ", *domain] if domain else self.statement(checked)

    def _joined(self, statements: Sequence[Statement]) -> Sentence:
        sentence: Sentence = []
        for each in statements:
            sentence += ["; and ", *self.whole(each)] if sentence else self.whole(each)
        return sentence

    def _prose(self, prose: str) -> Sentence:
        parts = enumerate(prose.split("$"))
        return [Math(self.markup(part)) if index % 2 else part for index, part in parts if part]

    def _side(self, expression: sp.Expr) -> str | None:
        """None if it is too long for the medium."""
        if self.longest:
            _, *inner = sp.preorder_traversal(expression)
            size = sum(_INNER_CASES if each.is_Piecewise else 1 for each in inner)
            if size >= self.longest:
                return None
        return self.write(expression)

    def _chain(self, sides: Sequence[sp.Expr], sign: str) -> Math:
        elided = self.markup("(…)")
        return Math(f" {self.markup(sign)} ".join(self._side(each) or elided for each in sides))

    def _relation(self, statement: Statement) -> Sentence:
        sides = [statement.left, statement.right]
        sign = _SIGNS.get(statement.relation, statement.relation)
        named = [] if statement.name is None else [Math(self.write(statement.name)), ": "]
        if statement.approach and sign == "=":
            return [*named, self._chain(sides, "→"), *self._approach(statement.approach)]
        if statement.approach:
            approach = self._approach(statement.approach)
            return [*named, self._chain(sides, sign), " in the limit", *approach]
        if statement.is_vacuous and sign == "=":
            return [*named, "both sides come to ", self._chain(sides[:1], sign)]
        return [*named, self._chain(sides, sign)]

    def _approach(self, approach: Approach) -> Sentence:
        variable, point, sides = approach
        sentence = [" as ", self._chain([variable, point], "→")]
        if len(sides) == 1 and not point.is_infinite:
            sentence.append(" from above" if sides[0] > 0 else " from below")
        return sentence

    def _parameter(self, parameter: Parameter) -> Sentence:
        name = self.write(parameter.symbol)
        has_lower, has_upper = not parameter.lower.is_infinite, not parameter.upper.is_infinite
        if has_upper:
            bounds = f"{name} {self._sign('≤' if parameter.upper_closed else '<', parameter.upper)}"
            if has_lower:
                sign = self.markup("≤" if parameter.lower_closed else "<")
                bounds = f"{self.write(parameter.lower)} {sign} {bounds}"
        elif has_lower:
            bounds = f"{name} {self._sign('≥' if parameter.lower_closed else '>', parameter.lower)}"
        else:
            return ["any integer " if parameter.integer else "any ", Math(name)]
        return ["integer ", Math(bounds)] if parameter.integer else [Math(bounds)]

    def _sign(self, sign: str, bound: sp.Expr) -> str:
        return f"{self.markup(sign)} {self.write(bound)}"

    def _points(self, points: Sequence[dict[str, str]]) -> Sentence:
        """The values that each input takes. Not every combination of them need be a point."""
        inputs: dict[str, dict[str, None]] = {}
        for point in points:
            for name, value in point.items():
                inputs.setdefault(name, {})[value] = None
        sentence: Sentence = []
        for name, found in inputs.items():
            values = list(found)
            listed = ", ".join(values)
            if len(values) > _LISTED_VALUES:
                listed = f"{values[0]}, {values[1]}, …, {values[-1]} ({len(values)} values)"
            is_words = name.isascii() or " " in name
            label = name if is_words else Math(self.markup(name))
            sentence += ["; " if sentence else "with ", label, f" = {listed}"]
        return sentence


def _used(checked: Statement) -> Domain:
    """A paper's domain is shared among statements, and may name more than this one has."""
    if checked.written:  # a user's, whose sides may have lost a parameter in simplifying
        return checked.domain
    point = checked.approach.point if checked.approach else 0
    return checked.domain.needed_by(sp.Tuple(checked.left, checked.right, point))


def _kept(judgement: Judgement) -> Sequence[_Checked]:
    return cast(Sequence[_Checked], judgement.statements)


def is_own(claim: Claim) -> bool:
    """Is it a user's, and so neither a paper's nor a law of the catalogue?"""
    return not (claim.source or claim.statements)


def checked_lines(claim: Claim, judgement: Judgement) -> list[str]:
    """Each statement with its domain, whole and as plain text."""
    wording = _Wording(claim.notation.text, prose_to_text)
    return list(dict.fromkeys("".join(wording.whole(each)) for each in _kept(judgement)))


def checked_groups(claim: Claim, judgement: Judgement) -> list[SharedDomain]:
    """The statements by their domain, in LaTeX. A user's are set whole, however long."""
    longest = None if is_own(claim) else _LONGEST_TYPESET
    wording = _Wording(claim.notation.latex, math_to_latex, longest)
    groups: dict[tuple[str, ...], SharedDomain] = {}
    for each in _kept(judgement):
        domain, sentence = wording.domain(each), wording.statement(each)
        if domain:
            domain[0] = domain[0].capitalize()
        group = groups.setdefault(tuple(domain), SharedDomain(domain, []))
        if sentence not in group.statements:
            group.statements.append(sentence)
    return sorted(groups.values(), key=lambda group: bool(group.domain))


def scope_prose(claim: Claim) -> str:
    """Its scope, and what it cites."""
    coverage = claim.coverage
    is_corrected = claim.correction is not None
    return scope_words(coverage.scope, coverage.covers, coverage.cites, is_corrected=is_corrected)
