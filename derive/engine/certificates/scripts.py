"""Find what a script must be told, write it, and run it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import sympy as sp
from sympy.core.function import AppliedUndef

from derive.engine.algebra.limits import singularities
from derive.engine.algebra.syntax import Syntax
from derive.engine.algebra.walks import rebuilt
from derive.engine.certificates.checker_text import (
    Checker,
    checker_text,
    imports_text,
    names_in,
    obstacle,
    run_text,
)
from derive.engine.certificates.claim_text import (
    FROM_SYMPY,
    WHOLE,
    Draft,
    NoTextError,
    claim_text,
    comment,
)
from derive.engine.certificates.hints import hints_for
from derive.engine.certificates.singular_cases import special_values
from derive.engine.functions import Function
from derive.engine.prove.assertion import Assertion, as_syntax
from derive.system.errors import LossqError

__all__ = ["NoCertificateError", "certificate"]

_Conditions = tuple[tuple[sp.Expr, str], ...]

_SIGNS = {"positive": ">", "nonnegative": ">=", "nonzero": "!="}
_OPENING = '''"""A certificate. It exits with status 0 only if every statement of `claim` is shown.

lossq wrote it, but it needs only SymPy and python-flint. It is exact, and tries no points.
"""'''
# A reader is told what each key that the claim uses means.
_LEGEND = {
    "left=": "Each statement says that `left` equals `right` wherever all of `domain` holds.",
    "variable=": "With a `variable`, it is the limit of `left` as that tends to `point`.",
    "sides=": '`sides` has "+" for the limit from above, and "-" for that from below.',
    "provided=": (
        "`provided` lists what the sides need in order to have a value as they are written, where "
        "this script does not derive it from the domain. At a removable singularity, sides that "
        "are equal all round it have the same limit."
    ),
    "Piecewise": "In a `Piecewise`, the first value whose condition holds is taken.",
    "special_values=": "`special_values` is a hint to check these values of symbols by themselves.",
    "antiderivatives=": "`antiderivatives` are hints for sums, products and integrals.",
    "pieces=": "`pieces` are hints: an antiderivative on each piece of a range, and its end.",
    "last_terms_apart=": "`last_terms_apart` is a hint, which makes one sum as long as another.",
    "order_of_roots=": "`order_of_roots` is a hint for a change of variable.",
    "by_parity=": "`by_parity` is a hint to take even and odd values of the variable apart.",
    "parts_of_angles=": "`parts_of_angles` is a hint to write angles as multiples of smaller ones.",
    "Function(": (
        "A `Function` is any for which each term has a value: one under an integral must be "
        "continuous, and every term of an integral to infinity must be integrable."
    ),
}
_GENERAL = "by_cases"
_LONG_CLAIM = 2500  # characters, past which one more run costs more than a spare method


class NoCertificateError(LossqError):
    """The checker cannot redo the argument. The message says where it stopped."""


def certificate(words: Sequence[str], statements: Sequence[Assertion]) -> str:
    """A script for these equalities and limits, under a comment with these paragraphs.

    It has been run, and it has been seen to fail with each statement made false.
    """
    if any(each.relation != "=" for each in statements):
        raise NoCertificateError("it bounds a limit, and the checker does only equalities")
    checker = Checker(FROM_SYMPY)
    try:
        found = [_draft(each, checker) for each in statements]
    except NoTextError as error:
        raise NoCertificateError(str(error)) from None
    distinct: dict[str, Draft] = {}
    for draft in found:
        distinct.setdefault(claim_text([replace(draft, remark="")]), draft)
    drafts = list(distinct.values())
    hinted = [
        replace(each, special_values=special_values(each.statement)) if each.is_spelt_out else each
        for each in drafts
    ]
    argument = "by_taylor" if any(each.approach for each in statements) else "by_cancelling"
    if checker.obstacle(claim_text(hinted), argument) is None:
        drafts, optional = hinted, checker.used
    else:
        argument, optional = _GENERAL, _fewest_methods(claim_text(drafts), checker)
    script = _script(words, claim_text(drafts), argument, optional)
    if reason := obstacle(run_text(script), argument):
        raise NoCertificateError(reason)
    for draft in drafts:
        if checker.obstacle(claim_text([replace(draft, error=1)]), argument) is None:
            raise NoCertificateError("the conditions of a statement leave no point")
    return script


def _script(words: Sequence[str], claim: str, argument: str, optional: set[str]) -> str:
    legend = " ".join(sentence for key, sentence in _LEGEND.items() if key in claim)
    heading = "\n#\n".join(comment(each) for each in (*words, legend) if each)
    helpers = names_in(claim) & {"primitive"}
    checker = checker_text({"main", argument, *helpers, *optional})
    ending = f'if __name__ == "__main__":\n    sys.exit(main(claim(), {argument}))\n'
    code = "\n\n\n".join([f"{heading}\n{claim}", checker, ending])
    return f"{_OPENING}\n\n{imports_text(code, FROM_SYMPY)}\n\n\n{code}"


def _fewest_methods(claim: str, checker: Checker) -> set[str]:
    """The optional parts of the checker that the script needs. Many ways to a sign are spare."""
    if reason := checker.obstacle(claim, _GENERAL):
        raise NoCertificateError(reason)
    used = checker.used
    if len(claim) > _LONG_CLAIM:
        return used
    for method in reversed(checker.sign_methods):
        checker.barred.add(method)
        if method not in used:
            continue
        if checker.obstacle(claim, _GENERAL) is None:
            used = checker.used
        else:
            checker.barred.remove(method)
    return used


def _draft(statement: Assertion, checker: Checker) -> Draft:
    """With the hints that the general argument needs, and as few provisos as it can."""

    def failure(draft: Draft) -> str | None:
        return checker.obstacle(claim_text([draft]), _GENERAL)

    plain = Draft(statement, remark=_remark(statement))
    reasons: dict[_Conditions, str] = {}
    for draft in _attempts(plain):
        if reason := failure(draft):
            reasons.setdefault(draft.provided, reason)  # with the best hints
        else:
            for condition in reversed(draft.provided):
                fewer = replace(draft, provided=tuple(c for c in draft.provided if c != condition))
                draft = fewer if failure(fewer) is None else draft
            return draft
    raise NoCertificateError([*reasons.values()][-1])


def _remark(statement: Assertion) -> str:
    """What a paper calls the left side, and the case that the statement is for."""
    name, case = getattr(statement, "name", None), getattr(statement, "case", "")
    sentences = [f"The left side is {name}." if isinstance(name, sp.Symbol) else ""]
    sentences.append(f"The case {case.replace('$', '')}." if case else "")
    return " ".join(filter(None, sentences))


def _attempts(plain: Draft) -> Iterator[Draft]:
    """The plainest first."""
    statement = plain.statement
    sides = sp.Tuple(statement.left, statement.right)
    hinted = [plain]
    if any(hints := hints_for(sides, statement.whole_domain)):
        hinted.insert(0, replace(plain, hints=hints._asdict()))
    orders = [each.exp.q for each in statement.left.atoms(sp.Pow) if each.exp.is_Rational]
    if statement.approach and (order := math.lcm(*orders)) > 1:
        hinted.insert(0, replace(plain, order_of_roots=order))
    angles = [each.args[0].expand() for each in sides.atoms(sp.sin, sp.cos, sp.tan)]
    multiples = [c for each in angles for c in each.as_coefficients_dict().values()]
    if (parts := math.lcm(*(each.q for each in multiples))) > 1:
        hinted.append(replace(plain, parts_of_angles=parts))
    if statement.approach and statement.approach.variable.is_integer:
        hinted.append(replace(plain, by_parity=True))
    yield from hinted
    if statement.approach:
        spelt_out = [replace(each, is_spelt_out=True) for each in hinted]
        if "Piecewise" in claim_text(spelt_out[:1]):
            yield from (hinted := spelt_out)
    loci, needs = _singular_loci(statement), _provisos(statement)
    if hinted[0].is_spelt_out:  # its singular cases are covered, so they must not be left out
        loci, needs = (), tuple(each for each in needs if not each[0].is_polynomial())
    for provided in dict.fromkeys([loci, loci + needs]):
        if provided:
            yield from (replace(draft, provided=provided) for draft in hinted)


def _singular_loci(statement: Assertion) -> _Conditions:
    """Off the places where a side reads 0/0."""
    sides = [statement.right] if statement.approach else [statement.left, statement.right]
    sides += [each.function for each in sp.Tuple(*sides).atoms(sp.Integral, sp.Sum)]
    gaps = [
        each.locus.gap
        for side in sides
        if not side.has(sp.Integral, sp.Sum, sp.oo, -sp.oo, AppliedUndef)
        for each in singularities(_in_general(side), statement.domain)
        if each.locus.gap.free_symbols <= set(statement.domain.symbols)
    ]
    return tuple((gap, "!=") for gap in dict.fromkeys(gaps))


def _in_general(side: sp.Expr) -> sp.Expr:
    """With the last of its pieces, whose divisors the others usually share."""
    return rebuilt(side, (sp.Piecewise,), lambda pieces: pieces.args[-1].expr)


def _provisos(statement: Assertion) -> _Conditions:
    """The conditions without which a side has no value as it stands, unless they are plain."""
    found = dict.fromkeys(need for side in statement.as_written for need in _needs(side))
    variable = statement.approach.variable if statement.approach else None
    return tuple(
        (gap, relation)
        for gap, relation in found
        if not (gap.is_Rational or gap.is_positive or variable in gap.free_symbols)
    )


def _needs(node: Syntax) -> Iterator[tuple[sp.Expr, str]]:
    """A piece is left out, since it needs a value only where it is chosen."""
    if node.operation in WHOLE:
        node = as_syntax(node.value)
    if node.operation == "pieces":
        return
    for part in node.parts:
        yield from _needs(part)
    values = [part.value for part in node.parts]
    if isinstance(node.operation, Function):
        yield from ((need, _SIGNS[kind]) for need, kind in node.operation.domain(*values))
    elif node.operation == "/":
        yield from ((factor, "!=") for factor in sp.Mul.make_args(values[1]))
    elif node.operation == "^":
        base, exponent = values
        if exponent.is_negative:
            yield base, "!="
        if exponent.is_integer is False:
            yield base, ">="
