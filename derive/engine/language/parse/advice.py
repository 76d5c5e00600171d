"""What someone probably meant by text that cannot be read."""

import re
from collections.abc import Collection

from derive.system.errors import quoted, unknown_name

__all__ = ["for_latex", "for_unknown_name"]

# In a TOML or Python string, the backslash of `\rho` has already made a control character of `r`.
_ESCAPES = {"\a": "a", "\b": "b", "\f": "f", "\n": "n", "\r": "r", "\t": "t", "\v": "v"}
_ESCAPED_COMMANDS = re.compile(
    "\a(lpha|pprox)|\b(eta|inom|ig|ar)|\f(rac)|\n(u|eq?)\\b|\r(ho|ight)|\v(ar[a-z]+)"
    "|\t(heta|au|imes|anh?|ext|frac|ilde)"
)


def for_latex(text: str) -> str | None:
    """None unless the text holds a LaTeX command."""
    if found := _ESCAPED_COMMANDS.search(text):
        command = f"\\{_ESCAPES[found[0][0]]}{found[0][1:]}"
    elif found := re.search(r"\\[a-zA-Z]{2,20}", text):
        command = found[0]
    else:
        return None
    return (
        f"{command} is LaTeX. Write plain text with no backslash, such as rho/(1 - rho) for "
        r"\frac{\rho}{1-\rho}."
    )


def for_unknown_name(name: str, declared: Collection[str], is_function: bool) -> str:
    if factors := _split(name, declared):
        return f"unknown name {quoted(name)}: a * is missing, as in {'*'.join(factors)}."
    if is_function:
        return f"{name} is a function: write {name}(...), or declare {name} among the parameters."
    if declared:
        way_out = f"The names here are {', '.join(declared)}."
    else:
        way_out = (
            f'Declare it with its interval, as in parameters = {{ {name[:60]} = "(0, inf)" }}.'
        )
    return str(unknown_name("name", name, declared, way_out))


def _split(name: str, declared: Collection[str]) -> list[str]:
    """Declared names that spell this one, if there are any."""
    ways: dict[int, list[str]] = {0: []}
    for start in range(min(len(name), 200)):
        for each in declared:
            if start in ways and name.startswith(each, start):
                ways.setdefault(start + len(each), [*ways[start], each])
    return ways.get(len(name), [])
