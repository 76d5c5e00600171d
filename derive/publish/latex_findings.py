"""A claim's statements and witness in LaTeX, for the document and the handbook."""

import sympy as sp

from derive.engine.claim import Claim
from derive.engine.language.display.markup import escape, math_to_latex
from derive.engine.language.display.statement_text import number_text, statement_text
from derive.engine.prove.statements import Judgement, Statement, Witness
from derive.publish.statement_wording import Math, Sentence

__all__ = ["statement_rows", "witness_sentence"]

_DIGITS, _MOST_DIGITS = 5, 15


def statement_rows(judgement: Judgement, claim: Claim) -> list[str]:
    """Those that are formulas, for math mode. A numeric comparison has nothing to display."""
    return [
        statement_text(each, claim.notation.latex, latex=True) + _case(each.case, claim)
        for each in judgement.statements
        if isinstance(each, Statement)
    ]


def _case(prose: str, claim: Claim) -> str:
    if not prose:
        return ""
    parts = f"if {prose}".split("$") if claim.source else [f"if {prose}"]
    return r" \quad " + " ".join(
        math_to_latex(part) if index % 2 else rf"\text{{{escape(part)}}}"
        for index, part in enumerate(parts)
        if part
    )


def witness_sentence(witness: Witness, claim: Claim) -> Sentence:
    parts: Sentence = []
    for symbol, value in witness.point.items():
        assignment = Math(f"{claim.notation.latex(symbol)} = {_number(value)}")
        parts += [", " if parts else "At ", assignment]
    start = " " if parts else "Here "
    digits = _telling_digits(witness)
    left, right = Math(_number(witness.left, digits)), Math(_number(witness.right, digits))
    if claim.source is None:
        return [*parts, f"{start}the left side is ", left, " and the right side is ", right, "."]
    return [*parts, f"{start}this gives ", right, ", and the true value is ", left, "."]


def _telling_digits(witness: Witness) -> int:
    """Enough to tell the two sides apart, if they differ."""
    for digits in range(_DIGITS, _MOST_DIGITS + 1):
        if number_text(witness.left, digits - 1) != number_text(witness.right, digits - 1):
            return digits
    return _DIGITS


def _number(value: sp.Expr, digits: int = _DIGITS) -> str:
    if value.is_Symbol:
        return rf"\text{{{escape(value.name)}}}"
    text = number_text(value, digits)
    if value.is_Rational and "." not in text:
        return text
    if not sp.N(value).is_real:
        return str(sp.latex(value))
    mantissa, _, power = text.partition("e")
    shown = mantissa if value.is_Float else rf"{mantissa}\ldots"
    return shown + (rf" \times 10^{{{int(power)}}}" if power else "")
