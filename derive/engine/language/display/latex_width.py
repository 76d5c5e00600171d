"""How wide LaTeX will set a formula, near enough to choose line breaks."""

import re
from functools import lru_cache

__all__ = ["arguments", "fence", "items", "table", "width"]

_DELIMITER = r"\s*(?:\\[A-Za-z]+|\\.|\S)"
_TOKEN = re.compile(
    rf"(?:\\(?:left|right|[bB]igg?[lr])(?![A-Za-z]){_DELIMITER}|\\begin\{{array\}}\{{(?:@\{{\}}|\w)*\}}"
    r"|\\(?:begin|end)\{\w+\}|\\\\(?:\[[\d.]+ex\]|\{\})?|\\sqrt\[3\]|\\[A-Za-z]+|\\.|\S)\s*",
    re.DOTALL,
)
_OPENS = re.compile(r"\{|\\left(?![A-Za-z])|\\begin\{")
_CLOSES = re.compile(r"\}|\\right(?![A-Za-z])|\\end\{")
_WORDS = (r"\text", r"\mathit", r"\operatorname")
_ARITY = {r"\frac": 2, r"\binom": 2, r"\sqrt[3]": 1, "^": 1, "_": 1}
_ARITY |= dict.fromkeys((*_WORDS, r"\sqrt", r"\tilde", r"\hat", r"\bar", r"\mathrm"), 1)
_SIGNS = {
    0.0: r"\displaystyle \itshape \left. \right. \limits",
    0.35: r"\, \; \! \ ",
    0.6: r"' . | ! [ ] i j l",
    0.9: r"( ) , ; t",
    1.0: r"0 1 2 3 4 5 6 7 8 9 / c e r s",
    1.6: r"w \pi \omega \Gamma \Phi \Delta \cdot",
    2.0: r"m M W K N H X \quad \infty \int",
    2.5: r"+ - \times \pm \wedge \dots",
    2.7: r"= < > \le \leq \ge \geq \neq \approx \sim \in",
    3.2: r"\to \sum \prod \log \lim \sin \cos \tan",
    4.0: r"\qquad \exp \min \max \sinh \cosh \tanh \coth",
    6.2: r"\arcsin \arccos \arctan",
}
_WIDTHS = {sign: size for size, signs in _SIGNS.items() for sign in signs.split()}
_MARGINS = {r"\frac": 0.5, r"\sqrt": 2.0, r"\sqrt[3]": 2.3, r"\binom": 3.0}
_SCRIPT = 0.75


@lru_cache(maxsize=4096)
def _nesting(token: str) -> int:
    return bool(_OPENS.match(token)) - bool(_CLOSES.match(token))


def items(latex: str) -> list[str]:
    """The pieces that no line break can enter, each with the space after it."""
    groups: list[str] = []
    depth = 0
    for token in _TOKEN.findall(latex):
        groups.append(groups.pop() + token if depth else token)
        depth = max(depth + _nesting(token), 0)
    found: list[str] = []
    owed = 0
    for group in groups:
        found.append(found.pop() + group if owed else group)
        owed = max(owed - 1, 0) + _ARITY.get(group.strip(), 0)
    return found


def arguments(item: str) -> tuple[str, list[str]]:
    """A command and its arguments. A group in braces is the one argument of no command."""
    first, *rest = _TOKEN.findall(item)
    if first.startswith("{"):
        return "", [item.strip()[1:-1]]
    if first.strip() not in _ARITY:
        return first.strip(), []
    parts = (each.strip() for each in items("".join(rest)))
    return first.strip(), [each[1:-1] if each.startswith("{") else each for each in parts]


def fence(item: str) -> tuple[str, str, str]:
    """The opening, the inside and the closing of a `\\left` or a `\\begin`."""
    tokens = _TOKEN.findall(item)
    return tokens[0].strip(), "".join(tokens[1:-1]), tokens[-1].strip()


def table(inside: str) -> list[list[str]]:
    """The cells of each row of an environment."""
    rows = [[""]]
    for item in items(inside):
        if item.startswith("\\\\"):
            rows.append([""])
        elif item.startswith("&"):
            rows[-1].append("")
        else:
            rows[-1][-1] += item
    return [[cell.strip() for cell in row] for row in rows]


@lru_cache(maxsize=4096)
def width(latex: str) -> float:
    """In widths of a digit. It errs on the wide side."""
    total = script = 0.0
    for item in items(latex):
        size = _width(item.strip())
        if item[0] in "^_":  # a subscript and a superscript share their place
            total, script = total + max(size - script, 0), size
        else:
            total, script = total + size, 0.0
    return total


@lru_cache(maxsize=4096)
def _width(item: str) -> float:
    if item.startswith(r"\begin"):
        opening, inside, _ = fence(item)
        rows = table(inside)
        columns = range(max(map(len, rows)))
        sizes = [max(width("".join(row[k : k + 1])) for row in rows) for k in columns]
        gaps = 0 if "aligned" in opening else len(sizes) - 1
        return sum(sizes) + 2.0 * gaps + 2.2 * ("cases" in opening)
    if _OPENS.match(item) and item[0] != "{":
        return width(fence(item)[1]) + 3.4
    command, parts = arguments(item)
    if not parts:
        return _WIDTHS.get(command, 1.55 if command.isupper() else 1.2)
    if command in _WORDS:
        letters = re.sub(r"\\[A-Za-z]+ ?|\\.", "x", re.sub(r"\\itshape |[{}$]", "", parts[0]))
        return sum(1.6 if each.isupper() or each in "mw" else 1.0 for each in letters)
    widest = max(map(width, parts))
    if command in ("^", "_"):
        return _SCRIPT * widest + 0.1
    return widest + _MARGINS.get(command, 0.0)
