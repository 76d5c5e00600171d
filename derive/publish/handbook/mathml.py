"""LaTeX as MathML that a browser sets unaided. No word reaches the converter, so none is markup."""

import html
import re
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

from latex2mathml.converter import convert_to_element
from markupsafe import Markup, escape

from derive.engine.language.display.latex_width import arguments, items, width
from derive.engine.language.display.line_breaking import clauses, fitted, terms
from derive.engine.language.display.markup import math_to_latex, unescape

__all__ = ["block", "inline_math", "prose", "wrapping"]

# In widths of a digit: what a phone shows, and what the widest column does.
_PHONE, _COLUMN = 30.0, 76.0
_WORD = re.compile(r"\\(?:text|mathit)\{")
# The converter knows arrays, but not these parts of amsmath.
_PLAINER = (
    (r"\\\\(\[[\d.]+ex\]|\{\})", r"\\\\"),
    (r"\\operatorname\{atan2\}", r"{\\operatorname{atan}\\!2}"),
    (r"@\{\}|\\displaystyle", ""),
    (r"\\begin\{aligned\}", r"\\begin{array}{rl}"),
    (r"\\end\{aligned\}", r"\\end{array}"),
    (r"&(?=[=<>]|\\(?:[lg]eq?|to)\b)", "&{}"),
)
_BINOMIAL_BRACKET = "2.047em"  # as the converter sizes it
_TIGHT = {"/", "|", "!", "…", "′", "″"}
_ORDINARY = {"∞", "∂"}
_SCRIPTED = {"msub", "msup", "msubsup", "munderover"}
_CLOSING = {")", "]", "|", "}", "⌋", "!", "…"}
_MATH = re.compile(r"\$([^$]*)\$([.,;:)]*)")  # with the punctuation after it
_FORMULA_NAME = re.compile(r"\b([a-z][a-z0-9_]*\.[a-z][a-z0-9_]*)\b")


@cache
def inline_math(latex: str, *, display: bool = False) -> Markup:
    words: list[tuple[str, bool]] = []
    source = _without_words(latex, words)
    for pattern, plainer in _PLAINER:
        source = re.sub(pattern, plainer, source)
    root = convert_to_element(source)
    root.attrib = {"displaystyle": "true"} if display else {}
    for element in root.iter():
        element.text = html.unescape(element.text or "")
        if element.tag == "mtext" and element.text.isdigit():
            text, is_name = words[int(element.text)]
            element.text = text.replace(" ", "\N{NO-BREAK SPACE}")
            if is_name:
                element.tag, element.attrib = "mi", {"class": "name", "mathvariant": "normal"}
    for element in root.iter():
        _as_tex_would(element, display)
    for element in root.iter():
        _space(element)
    return Markup(tostring(root, encoding="unicode", short_empty_elements=False))


def _without_words(latex: str, words: list[tuple[str, bool]]) -> str:
    """Each text or long name gives way to its index in `words`."""
    done = ""
    while found := _WORD.search(latex):
        item = items(latex[found.start() :])[0]
        command, (inside,) = arguments(item)
        if inside.startswith(r"\text{\itshape "):
            inside = arguments(inside)[1][0].removeprefix(r"\itshape ")
        done += rf"{latex[: found.start()]}{{\text{{{len(words)}}}}}"
        words.append((unescape(inside), command == r"\mathit"))
        latex = latex[found.start() + len(item) :]
    return done + latex


def _as_tex_would(element: Element, display: bool) -> None:
    """Mend the choices of the converter that a browser shows badly."""
    text = element.text or ""
    if element.tag == "mtable":
        is_aligned = element[0][0].get("columnalign") == "right"
        element.attrib = {"class": "aligned" if is_aligned else "cases"}
        element.set("displaystyle", str(display).lower())
    elif element.tag == "mo" and (text.isalpha() or text in _ORDINARY):
        element.tag, element.attrib = "mi", {}
    elif element.tag == "mi" and "Α" <= text <= "Ω":
        element.set("mathvariant", "normal")
    elif element.tag == "msqrt":  # or the sign hangs below a short letter
        SubElement(element, "mspace", height="0.7em")
    elif element.tag == "msubsup" and element[0].text == "∑":
        element.tag = "munderover"
    elif element.tag == "msup" and element[1].text in ("′", "″"):  # the sign is raised already
        element.tag = "mrow"
    elif element.get("minsize") == _BINOMIAL_BRACKET:
        element.attrib = {}
    elif "minsize" in element.attrib:  # the font's next size is too tall for a superscript
        element.attrib = {"stretchy": "false"}


def _is_named(element: Element) -> bool:
    """Is it the name of a function, such as log or arctan?"""
    return element.tag == "mi" and len(element.text or "") > 1 and "class" not in element.attrib


def _space(element: Element) -> None:
    scripts = element[1:] if element.tag in _SCRIPTED else []
    tight = [each for script in scripts for each in script.iter("mo") if each.text != ","]
    if element.tag == "mo" and element.text in _TIGHT:
        tight.append(element)
    for each in tight:
        each.attrib |= {"lspace": "0", "rspace": "0"}
    if element.tag not in ("mrow", "mtd"):
        return
    for before, after in pairwise(element):
        is_operator = before.tag == "mo" and before.text not in _CLOSING
        if is_operator and after.text in ("−", "+"):
            after.set("form", "prefix")
        if _is_named(before) and after.tag in ("mi", "mn", "msub", "msup"):
            before.set("style", before.get("style", "") + "margin-right: 0.17em;")
        if _is_named(after) and not is_operator:
            after.set("style", "margin-left: 0.17em;")


def block(latex: str) -> Markup:
    """A display, in pieces that wrap. What cannot wrap scrolls."""
    shown = []
    for clause in clauses(latex):
        first, *rest = terms(clause) if width(clause) > _PHONE else [clause]
        # The empty group keeps a leading sign binary.
        parts = [fitted(first, _COLUMN), *("{}" + fitted(part, _COLUMN) for part in rest)]
        pieces = (inline_math(part, display=True) for part in parts)
        shown.append(Markup('<span class="clause">{}</span>').format(Markup().join(pieces)))
    return Markup('<div class="display">{}</div>').format(Markup().join(shown))


def prose(text: str, links: Mapping[str, str] | None = None) -> Markup:
    """The catalogue's prose, with `$...$` for mathematics. `links` are the formulas' pages."""
    words, *rest = _MATH.split(text)
    shown = _linked(words, links or {})
    for math, stop, words in zip(rest[::3], rest[1::3], rest[2::3], strict=True):
        shown += wrapping(math_to_latex(math), stop) + _linked(words, links or {})
    return shown


def wrapping(latex: str, stop: str = "") -> Markup:
    """Mathematics in a line of text, which may break between its pieces but not before `stop`."""
    first, *rest = terms(latex) if width(latex) > _PHONE / 2 else [latex]
    pieces = [inline_math(first), *(inline_math("{}" + each) for each in rest)]
    if stop:
        pieces[-1] = Markup('<span class="unbroken">{}{}</span>').format(pieces[-1], stop)
    return Markup("<wbr>").join(pieces)


def _linked(text: str, links: Mapping[str, str]) -> Markup:
    link = Markup('<a href="{}"><code>{}</code></a>')
    return Markup().join(
        link.format(links[part], part) if index % 2 and part in links else escape(part)
        for index, part in enumerate(_FORMULA_NAME.split(text))
    )
