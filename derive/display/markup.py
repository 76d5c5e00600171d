"""Prose and labels are written once, in Unicode, and converted here.

In prose, `$...$` marks mathematics. `escape` is for text that must stay text.
"""

import re

import sympy as sp

__all__ = ["GREEK", "Label", "escape", "math_to_latex", "prose_to_latex", "prose_to_text"]

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _NAMES.split(), strict=True))

_COMMANDS = {
    **GREEK, "≠": "neq", "≤": "le", "≥": "ge", "→": "to", "∞": "infty", "±": "pm", "∫": "int",
    "·": "cdot", "≈": "approx", "∧": "wedge", "…": "dots", "⌊": "lfloor", "⌋": "rfloor",
}  # fmt: skip
_MATH = {
    **{ord(sign): f"\\{name} " for sign, name in _COMMANDS.items()},
    **str.maketrans({"−": "-", "′": "'", "″": "''", "²": "^{2}", "³": "^{3}"}),
}
_TEXT = str.maketrans({
    **{sign: f"\\{sign}" for sign in "#$%&_{}"},
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
})  # fmt: skip


class Label(sp.Symbol):
    """A symbol whose name is mathematics, such as `E[B²]`. Any other symbol's name is text."""


def escape(text: str) -> str:
    return text.translate(_TEXT)


def math_to_latex(text: str) -> str:
    text = re.sub(r"√(\w)", r"\\sqrt{\1}", text)
    text = re.sub(r"(?<![A-Za-z\\])(log|exp|lim|min|max)(?![A-Za-z])", r"\\\1", text)
    text = re.sub(r"\bVar\b", r"\\operatorname{Var}", text)
    return re.sub(r"(\\[A-Za-z]+) (?![A-Za-z])", r"\1", text.translate(_MATH))


def prose_to_latex(text: str) -> str:
    parts = text.split("$")
    return "".join(
        f"${math_to_latex(part)}$" if index % 2 else escape(part)
        for index, part in enumerate(parts)
    )


def prose_to_text(text: str) -> str:
    return re.sub(r"([_^])\{([^{}]*)\}", r"\1(\2)", text.replace("$", ""))
