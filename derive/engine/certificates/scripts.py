"""Find the steps of a script, write it, and run it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from derive.engine.certificates.checker_text import (
    NotShownError,
    checker_text,
    imports_text,
    loaded,
    names_in,
    whole_checker,
)
from derive.engine.certificates.claim_text import ClaimText, Draft, comment
from derive.engine.certificates.printer import FROM_SYMPY
from derive.engine.certificates.search.state import ProvisoError, Search, SplitError
from derive.engine.certificates.search.statements import find_steps
from derive.engine.prove.assertion import Assertion
from derive.system.errors import LossqError

__all__ = ["NoCertificateError", "certificate", "failure"]

_MOST_PROVISOS = 12
_OPENING = (
    '"""A certificate by lossq. It exits with status 0 only if each statement is shown, exactly."""'
)
_ENDING = """if __name__ == "__main__":
    with evaluate(False):  # so that SymPy simplifies nothing before it is checked
        statements = list(claim())
    for number, statement in enumerate(statements, 1):
        prove({}, statement)
        print(f"Statement {number} holds.")
"""
_ASSUMED = {
    "provided=": """        for condition in statement.get("provided", []):
            print(f"  It is shown only where {condition}.")
""",
    "nonzero=[": """        for divisor in statement.get("nonzero", []):
            print(f"  It is shown only where {divisor} is not 0.")
""",
}
# A reader is told what each key that the claim uses means.
_LEGEND = {
    "left=": "`left` is `right` on the `domain`.",
    "variable=": "With a `variable`, that is the limit of `left` at `point`.",
    "sides=": 'In `sides`, "+" is from above.',
    "provided=": "What `provided` lists is assumed, not shown: nothing is shown where it fails.",
    "nonzero=[": "It is assumed, not shown, that no divisor in `nonzero` is 0.",
    "steps=": "Each step is checked.",
    "Piecewise": "A `Piecewise` is the first value whose condition holds.",
    "cls=Function": "A `Function` is any that is continuous, and makes each term integrable.",
    "nonzero=True": "One with `nonzero=True` is assumed never to be 0.",
}


class NoCertificateError(LossqError):
    """The checker cannot redo the argument. The message says where it stopped."""


def certificate(words: Sequence[str], statements: Sequence[Assertion]) -> str:
    """A script for these equalities and limits, under a comment with these sentences.

    It has been run, just as it is written.
    """
    if any(each.relation != "=" for each in statements):
        raise NoCertificateError("it bounds a limit, and the checker does only equalities")
    reason = None
    for is_refined in (False, True):
        try:
            return _script(words, statements, is_refined)
        except NotShownError as error:
            reason = reason or str(error).removeprefix("NOT SHOWN: ")
    raise NoCertificateError(reason)


def failure(script: str) -> str | None:
    """What it would exit with, or None if it passes."""
    module = loaded(script)
    try:
        for statement in _statements(module):
            module.prove({}, statement)
    except NotShownError as error:
        return str(error)
    return None


def _statements(module: Any, claim: str = "") -> list[Any]:
    exec(claim, vars(module))
    with sp.evaluate(False):
        return list(module.claim())


def _script(words: Sequence[str], statements: Sequence[Assertion], is_refined: bool) -> str:
    writer = _Writer(statements, is_refined)
    drafts: dict[str, list[Draft]] = {}
    for each in statements:
        if (text := writer.claim.text([Draft(each)]).partition("yield")[2]) not in drafts:
            drafts[text] = writer.drafts(each)
    claim = writer.claim.text([each for found in drafts.values() for each in found])
    checker = whole_checker(FROM_SYMPY, is_refined)
    for statement in _statements(checker, claim):
        checker.prove({}, statement)
    legend = [sentence for key, sentence in _LEGEND.items() if key in claim]
    heading = f"{comment(' '.join(map(_sentence, words)))}\n{comment(' '.join(legend))}"
    helpers = checker_text({"prove", *names_in(claim)}, checker.ENTERED)
    ending = _ENDING + "".join(lines for key, lines in _ASSUMED.items() if key in claim)
    code = "\n\n".join([f"{heading}\n{claim}", helpers, ending])
    script = f"{_OPENING}\n{imports_text(code, FROM_SYMPY)}\n\n{code}"
    if reason := failure(script):
        raise NotShownError(reason)
    return script


def _sentence(words: str) -> str:
    return words if words.endswith(".") else f"{words}."


class _Writer:
    def __init__(self, statements: Sequence[Assertion], is_refined: bool) -> None:
        self.claim = ClaimText(statements)
        self.checker, self.plain = (whole_checker(FROM_SYMPY, is_refined) for _ in range(2))

    def drafts(self, statement: Assertion) -> list[Draft]:
        """With their steps. A limit is taken from each side by itself if it must be."""
        try:
            return [self._draft(statement)]
        except NotShownError:
            if not statement.approach or len(statement.approach.sides) == 1:
                raise
        sides = ({"sides": each} for each in "+-")
        return [self._draft(statement, each) for each in sides]

    def _draft(self, statement: Assertion, found: dict[str, Any] | None = None) -> Draft:
        """Where a divisor is 0, an equality holds by continuity. A limit needs a case."""
        draft = Draft(statement, found=dict(found or {}))
        if statement.approach:
            if (order := _order_of_roots(statement)) > 1:
                draft.found["order_of_roots"] = order
            try:
                return self._searched(draft)
            except (ProvisoError, NotShownError) as error:
                spelt_out = replace(draft, is_spelt_out=True)
                if self.claim.text([spelt_out]).count("Piecewise") > self.claim.text([draft]).count(
                    "Piecewise"
                ):
                    draft = spelt_out
                elif isinstance(error, NotShownError):
                    raise
        provided: list[sp.Rel] = []
        while len(provided) < _MOST_PROVISOS:
            try:
                return self._searched(draft, provided)
            except ProvisoError as proviso:
                is_locus = (
                    draft.is_spelt_out
                    and (proviso.condition.lhs - proviso.condition.rhs).is_polynomial()
                )
                if is_locus or proviso.condition in provided:
                    raise NotShownError(f"it is not shown unless {proviso.condition}") from None
                provided.append(proviso.condition)
        raise NotShownError("it needs too many provisos")

    def _searched(self, draft: Draft, provided: Sequence[sp.Rel] = ()) -> Draft:
        text = self.claim.text([draft]) + "\n    yield locals()"
        statement, names = _statements(self.checker, text)
        given = statement.setdefault("domain", [])[:]
        statement["provided"] = list(provided)
        originals = {names[x]: each for each, x in self.claim.printer.names.items() if x in names}
        search = Search(self.checker, self.plain, originals, draft.statement.whole_domain)
        if (bound := getattr(draft.statement, "bound", None)) is not None:
            search.bound = search.from_prover(sp.S(bound))
        if draft.statement.approach and _needs_series(draft.statement):
            search.modes = frozenset(["series"])
        try:
            find_steps(search, statement)
        except SplitError as split:
            raise NotShownError(f"the sign of {split.gap} is not shown") from None
        found = {key: statement[key] for key in ("provided", "nonzero", "steps")}
        if len(statement["domain"]) > len(given):
            found["domain"] = [*_evaluated(statement["domain"], self.plain)]
        return replace(draft, found=draft.found | found)


def _evaluated(conditions: list[sp.Rel], checker: Any) -> Iterator[sp.Rel]:
    for each in conditions:
        yield each.func(*map(checker.evaluated, each.args), evaluate=False)


def _needs_series(statement: Assertion) -> bool:
    """Likely so. A script is shorter if it keeps to one way to its limits."""
    assert statement.approach is not None
    variable, point, _ = statement.approach
    calls = [x for x in statement.left.atoms(sp.Function, sp.Pow) if x.has(variable)]
    calls = [x for x in calls if not (x.is_Pow and x.exp.is_Rational and x.base.is_Symbol)]
    calls = [x for x in calls if not (x.is_Pow and x.exp.is_Integer)]
    return any(point.is_finite or (x.is_Pow and x.base.has(variable)) for x in calls)


def _order_of_roots(statement: Assertion) -> int:
    """With this power for the variable, its roots are whole powers."""
    assert statement.approach is not None
    variable = statement.approach.variable
    powers = (each for each in statement.left.atoms(sp.Pow) if each.base.has(variable))
    cubes = [3 for each in statement.left.atoms(sp.Function) if each.func.__name__ == "cbrt"]
    return math.lcm(*cubes, *(each.exp.q for each in powers if each.exp.is_Rational))
