"""What the two kinds of Python share: docstrings, guards on scalars, and long lines."""

import json
import re
from collections.abc import Sequence

from derive.engine.emit.comments import visible
from derive.engine.emit.descriptions import wrap
from derive.engine.emit.infix import WIDTH, Dialect, InfixPrinter, broken, indented
from derive.engine.floats.domain_tests import may_be_undecided
from derive.engine.floats.tree import Guard, Requirement

__all__ = [
    "NUMPY_USAGE",
    "ON_ARRAYS",
    "ON_SCALARS",
    "array_test",
    "as_floats",
    "bracketed",
    "defined",
    "docstring",
    "literal",
    "scalar_guard",
    "with_docstring",
]

ON_SCALARS = Dialect(
    "math.inf", "math.isfinite({})", both="and", either="or", power=" ** ", pi="math.pi"
)
ON_ARRAYS = Dialect(
    "np.inf", "np.isfinite({})", both="&", either="|", power=" ** ", pi="np.pi", brackets_tests=True
)
NUMPY_USAGE = (
    "Scalars give a float, and arrays are broadcast. Input outside the domain raises ValueError, "
    "and NaN gives NaN."
)


def docstring(lines: Sequence[str]) -> list[str]:
    """No line can close it, or pass for an example that doctest would run."""
    safe = [line.replace("\\", "\\\\").replace('"', '\\"').replace(">>>", ">> >") for line in lines]
    return [f'"""{safe[0]}"""'] if len(safe) == 1 else [f'"""{safe[0]}', *safe[1:], '"""']


def with_docstring(words: str, definition: list[str]) -> list[str]:
    """The words go before those of any docstring that the function has."""
    start = 1 + next(k for k, line in enumerate(definition) if line.endswith(":"))
    head, body = definition[:start], definition[start:]
    if body[0].startswith('    """'):
        end = next(k for k, line in enumerate(body) if line.endswith('"""'))
        words = " ".join([words, *(line.strip(' "') for line in body[: end + 1])])
        body = body[end + 1 :]
    text = docstring(visible(wrap(words, hanging="", width=WIDTH - 12)))
    return [*head, *indented(text), *body]


def literal(text: str) -> str:
    return json.dumps(visible([text])[0], ensure_ascii=False)


def as_floats(names: Sequence[str]) -> str:
    """An int or a NumPy scalar would bring its own arithmetic."""
    return f"{', '.join(names)} = {', '.join(f'float({each})' for each in names)}"


def scalar_guard(guard: Guard, write: InfixPrinter) -> str:
    """It holds inside the domain, and fails for NaN."""
    name = write.names[guard.name]
    lower = f"{write(guard.lower)} {'<=' if guard.lower_closed else '<'}" if guard.lower else ""
    upper = f"{'<=' if guard.upper_closed else '<'} {write(guard.upper)}" if guard.upper else ""
    if guard.integer:  # which infinity is not
        bounds = f"{lower} {name} {upper}".strip()
        if guard.lower and not upper:
            bounds = f"{name} {'>=' if guard.lower_closed else '>'} {write(guard.lower)}"
        return f"{bounds} and {name}.is_integer()" if lower or upper else f"{name}.is_integer()"
    if not lower and not upper:
        return f"math.isfinite({name})"
    return f"{lower or '-math.inf <'} {name} {upper or '< math.inf'}"


def array_test(check: Requirement, whole: Requirement, write: InfixPrinter) -> str:
    """`whole` is the requirement with no names for its parts."""
    if may_be_undecided(whole):
        return f"~({write.failure(check.condition)})"
    return write.condition(check.condition)


def bracketed(head: str, items: Sequence[str], tail: str, margin: int = 0) -> list[str]:
    """On one line if it fits, and otherwise with the items on lines of their own."""
    room, joined = WIDTH - margin, ", ".join(items)
    if len(head + joined + tail) <= room or not items:
        return [head + joined + tail]
    rows = [items[0]]
    for item in items[1:]:
        if len(rows[-1]) + len(item) + len(", ,") + 4 <= room:
            rows[-1] += f", {item}"
        else:
            rows[-1:] = [f"{rows[-1]},", item]
    return [head, *indented(rows), tail]


def defined(
    name: str, typed: Sequence[str], returns: str, body: Sequence[str], text: Sequence[str] = ()
) -> list[str]:
    rows = [*(docstring(text) if text else []), *(row for line in body for row in _folded(line))]
    return [*bracketed(f"def {name}(", typed, f") -> {returns}:"), *indented(rows)]


def _folded(line: str) -> list[str]:
    """A statement of a function's body that is too long, broken inside brackets."""
    statement = re.fullmatch(r"( *)([\w, \[\]]+ = |return |if not |if |elif )([^\"]*?)(:?)", line)
    if len(line) + 4 <= WIDTH or statement is None:
        return [line]
    margin, head, value, colon = statement.groups()
    if (call := re.fullmatch(r"([\w.]*)\((.*)\)", value)) and _is_balanced(call[2]):
        head, value = head + call[1], call[2]
    rows = broken(value, WIDTH - 8 - len(margin))
    return indented([f"{head}(", *indented(rows), f"){colon}"], len(margin))


def _is_balanced(text: str) -> bool:
    depth = 0
    for letter in text:
        depth += {"(": 1, ")": -1}.get(letter, 0)
        if depth < 0:
            return False
    return True
