"""Distinct, legal identifiers for parameters, functions and files in a target language."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

from derive.engine.formula import Formula, Model
from derive.engine.language.display.markup import GREEK

__all__ = ["Reserved", "distinct", "file_stem", "function_names", "in_ascii"]

#: Whether a language, or the code that lossq writes in it, has its own use for a name.
Reserved = Callable[[str], bool]


def distinct(names: Iterable[str], reserved: Reserved, taken: Iterable[str] = ()) -> dict[str, str]:
    """A name that is already legal keeps itself; the others are respelled and gain underscores."""
    wanted = {name: in_ascii(name) for name in names}
    used, chosen = set(taken), {}
    for name in sorted(wanted, key=lambda name: wanted[name] != name or reserved(name)):
        candidate = wanted[name]
        while reserved(candidate) or candidate in used:
            candidate += "_"
        used.add(candidate)
        chosen[name] = candidate
    return {name: chosen[name] for name in wanted}


def function_names(
    formulas: Sequence[Formula], reserved: Reserved, prefix: str = ""
) -> dict[Formula, str]:
    """Each formula's name, less `prefix`, with `_` for `.`. Two may have the same name."""
    wanted = {each: each.name.removeprefix(prefix) for each in formulas}
    spelled = distinct(wanted.values(), reserved)
    chosen: dict[Formula, str] = {}
    for formula, name in wanted.items():
        if spelled[name] in chosen.values():
            spelled |= distinct([name], reserved, [*spelled.values(), *chosen.values()])
        chosen[formula] = spelled[name]
    return chosen


def file_stem(models: Sequence[Model], reserved: Reserved) -> str:
    """A single model is a user's, and gives its name to the file. Several are the catalogue."""
    if len(models) != 1:
        return "lossq"
    name = models[0].name
    # Some file systems ignore case.
    return distinct([name], lambda stem: stem.lower() == "lossq" or reserved(stem))[name]


def in_ascii(name: str) -> str:
    """Helpers start with an underscore, so no name of a user's may."""
    spelled = "".join(map(_letter, unicodedata.normalize("NFKD", name)))
    return spelled if spelled[:1].isalpha() else f"p{spelled}"


def _letter(letter: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9]", letter):
        return letter
    if letter in GREEK:
        return GREEK[letter]
    if unicodedata.combining(letter):
        return ""
    return f"u{ord(letter):04x}" if letter.isalnum() else "_"
