"""Distinct, legal identifiers for a program's names in a target language."""

import re
import unicodedata
from collections.abc import Collection

from derive.display.markup import GREEK
from derive.tree import Program

__all__ = ["legal_names"]


def legal_names(program: Program, reserved: Collection[str]) -> dict[str, str]:
    """A name that is already legal keeps itself, parameters first; others gain underscores."""
    assignments = [*program.prelude, *(a for b in program.branches for a in b.assignments)]
    chosen: dict[str, str] = {}
    for group in (program.parameters, [each.name for each in assignments]):
        wanted = {name: _ascii(name) for name in group if name not in chosen}
        for name in sorted(wanted, key=lambda name: wanted[name] != name or name in reserved):
            candidate = wanted[name]
            while candidate in reserved or candidate in chosen.values():
                candidate += "_"
            chosen[name] = candidate
    return chosen


def _ascii(name: str) -> str:
    """Helpers start with an underscore, so no name of a user's may."""
    spelled = "".join(GREEK.get(letter, letter) for letter in unicodedata.normalize("NFKD", name))
    spelled = re.sub(r"[^A-Za-z0-9_]", "", spelled)
    return spelled if spelled[:1].isalpha() else f"p{spelled}"
