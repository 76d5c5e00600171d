"""Prose and labels are written once, in Unicode, and converted here.

In prose, `$...$` marks mathematics. `escape` is for text that must stay text.
"""

import re
import unicodedata
from functools import lru_cache

import sympy as sp

__all__ = [
    "GREEK",
    "Label",
    "escape",
    "math_to_latex",
    "name_to_latex",
    "one_line",
    "prose_to_latex",
    "prose_to_text",
    "unescape",
]

_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _NAMES.split(), strict=True))

_SIGNS = "neq le ge to infty pm int cdot approx wedge dots lfloor rfloor in sim times partial"
_VARIANTS = "epsilon phi varsigma vartheta varrho ell mu"
_COMMANDS = {
    **GREEK,
    **dict(zip("≠≤≥→∞±∫·≈∧…⌊⌋∈∼×∂", _SIGNS.split(), strict=True)),
    **dict(zip("ϵϕςϑϱℓµ", _VARIANTS.split(), strict=True)),
}
_MATH = {
    **{ord(sign): f"\\{name} " for sign, name in _COMMANDS.items()},
    **str.maketrans({"−": "-", "′": "'", "″": "''", "²": "^{2}", "³": "^{3}"}),
    **str.maketrans({"Ṽ": r"\tilde{V}", "ṽ": r"\tilde{v}"}),
}
_LIGATURES = "ss ae AE oe OE o O l L i"
_TEXT = str.maketrans(
    {
        **{sign: f"\\{sign}" for sign in "#$%&_{}"},
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\texttt{\char34}",
        "–": "--",
        "—": "---",
        "‘": "`",
        "’": "'",
        "“": "``",
        "”": "''",
        "−": "$-$",
        "²": "$^2$",
        "³": "$^3$",
        "√": r"$\surd$",
        **dict(zip("ßæÆœŒøØłŁı", (rf"\{name}{{}}" for name in _LIGATURES.split()), strict=True)),
        **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
        **{sign: f"$\\{name}$" for sign, name in _COMMANDS.items()},
    }
)
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


class Label(sp.Symbol):
    """A symbol whose name is mathematics, such as `E[B²]`. Any other symbol's name is text."""


def escape(text: str) -> str:
    """Any text, for pdflatex with no package. What its fonts lack shows as `[U+4E2D]`."""
    return "".join(map(_escaped, unicodedata.normalize("NFC", re.sub(r"\s+", " ", text))))


@lru_cache(maxsize=4096)
def _escaped(sign: str) -> str:
    if ord(sign) in _TEXT or " " <= sign <= "~":
        return sign.translate(_TEXT)
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"{{[U+{ord(sign):04X}]}}"


def unescape(latex: str) -> str:
    """The text that `escape` wrote, for a medium that has every character."""
    signs = {text: chr(code) for code, text in reversed(_TEXT.items()) if "\\" in text}
    marks = {accent: mark for mark, accent in _ACCENTS.items()}
    listed = "|".join(map(re.escape, signs))

    def restored(found: re.Match[str]) -> str:
        sign, code, accent, letter = found.groups()
        if sign or code:
            return signs[sign] if sign else one_line(chr(int(code, 16)))
        return unicodedata.normalize("NFC", letter + marks.get(accent, ""))

    return re.sub(rf"({listed})|\{{\[U\+([0-9A-F]+)\]\}}|\\(.)\{{(.)\}}", restored, latex)


def one_line(text: str) -> str:
    """Text for a comment or a terminal: no line break, and nothing invisible."""
    words = " ".join(text.split())
    if words.isprintable():
        return words
    return "".join(sign if sign.isprintable() else f"[U+{ord(sign):04X}]" for sign in words)


def name_to_latex(name: str) -> str:
    """A name for math mode, letter for letter. Only a Greek letter's name is read as more."""
    if name in GREEK.values():
        return "\\" + name
    if len(name) == 1 and (name in _COMMANDS or (name.isascii() and name.isalpha())):
        return math_to_latex(name)
    if name.isascii() and name.isidentifier():
        return rf"\mathit{{{escape(name)}}}"
    return rf"\mathit{{\text{{\itshape {escape(name)}}}}}"


@lru_cache(maxsize=4096)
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
    text = re.sub(r"_\{([a-z]+)\}", r"_\1", text.replace("$", ""))
    return re.sub(r"([_^])\{([^{}]*)\}", r"\1(\2)", text)
