"""What a site holds, and where each thing's page is."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

from derive.engine.claim import Claim, Outcome
from derive.engine.emit.names import function_names
from derive.engine.emit.record import Codes
from derive.engine.formula import Formula, Model
from derive.papers.berger_whitt_1992.recompute import TableCell
from derive.publish.errata import Section, errata

__all__ = ["Contents"]

_LONGEST_STEM = 80


@dataclass(frozen=True, eq=False)
class Contents:
    """`is_own` says that the words are a user's, in which `$` marks nothing."""

    title: str
    description: str
    is_own: bool
    models: Mapping[Model, Sequence[Formula]]
    outcomes: Mapping[Claim, Outcome]
    codes: Codes
    cells: Sequence[TableCell] = ()

    @cached_property
    def formulas(self) -> list[Formula]:
        return [formula for formulas in self.models.values() for formula in formulas]

    @cached_property
    def stems(self) -> dict[Formula, str]:
        """File names in ASCII, distinct even where case is ignored."""
        spelled = function_names(self.formulas, lambda _: False)
        names = (each.name if each.name.isascii() else spelled[each] for each in self.formulas)
        return dict(zip(self.formulas, _distinct(names), strict=True))

    @cached_property
    def anchors(self) -> dict[Claim, str]:
        names = (claim.name.lower() for claim in self.outcomes)
        return dict(zip(self.outcomes, _distinct(names), strict=True))

    @cached_property
    def faults(self) -> list[Section]:
        return errata(self.outcomes)

    def links(self, root: str) -> dict[str, str]:
        """Each formula's page by its name, from a page whose way to the top is `root`."""
        return {each.name: f"{root}formulas/{stem}.html" for each, stem in self.stems.items()}


def _distinct(names: Iterable[str]) -> list[str]:
    found: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_.]+", "-", name).strip("-.")[:_LONGEST_STEM] or "unnamed"
        tries = (stem if number == 1 else f"{stem}-{number}" for number in count(1))
        free = next(each for each in tries if each.lower() not in found)
        found[free.lower()] = free
    return list(found.values())
