"""How a line of a log falls into words, as one regular expression that picks the wanted ones.

The expression matches every line once, whatever the line holds, and never backtracks far.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

__all__ = ["BRACKETED_TIME", "LABEL", "TIME", "Grammar"]

_MOST_WORDS = 200

TIME = r"\d\d?/[A-Za-z]{3}/\d{4}[: ][^\]\n]{5,40}|\d{4}-\d\d-\d\d[T ]\d[^\]\n]{4,40}"
BRACKETED_TIME = re.compile(rf"\[({TIME})\]")
LABEL = re.compile(r" *([A-Za-z_@$][\w.@-]{0,80})(?:=|:(?!//|:))")

# A quote ends its word only before a space or a label, since not every server escapes those within.
_QUOTED = r'"[^"\\\n]*+(?:(?:\\.|"(?![,;]?\s|\w++=))[^"\\\n]*+)*"[,;]?'
_BRACKETED = r"\[[^\]\n]*+\](?=\s)|\{[^}\n]*+\}(?=\s)"
# nginx writes several addresses or times as `a, b`.
_LIST = r"(?:(?<=[\d-],) [\d-][^ \t\n]*+)*"
_BARE = rf'[^ \t\n"]++(?:(?<=[=:]){_QUOTED}|[^ \t\n]*+){_LIST}'
_WORD = rf"(?>{_QUOTED}|{_BRACKETED}|{_BARE}|[^ \t\n]++)"
_W3C_WORD = rf"(?>{_QUOTED}|[^ \t\n]++)"
_SPACED_TIME = r"\d[\d/A-Za-z-]{7,10}[ :]\d\d:\d\d:[\d.,]*\dZ?(?: ?[+-]\d\d:?\d\d| UTC)?(?=,?\s)"


@dataclass(frozen=True)
class Grammar:
    separator: str = " "
    """A space stands for any run of spaces and tabs."""
    anchor: int | None = None
    """The place of a time in brackets. Words after it count from it, however many come before."""
    is_w3c: bool = False

    @cached_property
    def _word(self) -> str:
        if self.separator == " ":
            return _W3C_WORD if self.is_w3c else _WORD
        if self.separator == "\t":
            return r"[^\t\n]*+"
        plain = rf'[^{self.separator}\n"]*+'
        return rf'(?>{plain}(?:"[^"\n]*+"{plain})*[^{self.separator}\n]*+)'

    @property
    def _gap(self) -> str:
        return r"[ \t]*+" if self.separator == " " else f"[{self.separator}]?+"

    def split(self, text: str) -> list[str]:
        """The words of one line, with its quotes."""
        if self.anchor is not None and (time := BRACKETED_TIME.search(text)):
            plain = Grammar(self.separator)
            before = plain.split(text[: time.start()]) + [""] * self.anchor
            return [*before[: self.anchor], time[1], *plain.split(text[time.end() :])]
        words = re.finditer(rf"(?!\n)({self._word}){self._gap}", text + "\n")
        return [word[1] for word in islice(words, _MOST_WORDS)]

    def cells(
        self, texts: Sequence[str], places: Sequence[int | str]
    ) -> dict[int | str, list[str]]:
        """For each position or label, its cell in each line."""
        labels = list(dict.fromkeys(place for place in places if isinstance(place, str)))
        positions = sorted({place for place in places if isinstance(place, int)})
        pattern = "".join(map(self._labelled, labels)) + self._positional(positions) + r".*\n"
        found = re.findall(pattern, "\n".join(texts) + "\n")
        wanted: list[int | str] = [*labels, *positions]
        columns = [found] if len(wanted) == 1 else map(list, zip(*found, strict=True))
        return dict(zip(wanted, map(_unquoted, columns), strict=True))

    def _labelled(self, label: str) -> str:
        if self.separator == " ":
            skipped, value = rf"{self._word}[ \t]*+", f"{_SPACED_TIME}|{self._word}|"
        else:
            skipped, value = f"{self._word}[{self.separator}]", self._word
        return rf"(?=(?:{skipped}){{0,{_MOST_WORDS}}}? *+{re.escape(label)}(?:=|: ?)({value})|)"

    def _positional(self, positions: list[int]) -> str:
        def run(start: int, stop: int, guard: str = "") -> str:
            last = max((place for place in positions if start <= place < stop), default=-1)
            return "".join(
                f"({'' if place in positions else '?:'}{guard}{self._word}|){self._gap}"
                for place in range(start, last + 1)
            )

        end = max(positions, default=0) + 1
        if self.anchor is None:
            return run(0, end)
        before = run(0, self.anchor, rf"(?!\[(?:{TIME})\])")
        time = f"({'' if self.anchor in positions else '?:'}{TIME})"
        after = run(self.anchor + 1, end)
        return rf"(?={before})(?:(?:[^\[\n]*+\[)+?{time}\]{self._gap}{after}|)"


def _unquoted(cells: list[str]) -> list[str]:
    joined = "".join(cells)
    if '"' not in joined and "[" not in joined:
        return cells
    return [_inside(cell) for cell in cells]


def _inside(cell: str) -> str:
    word = cell.rstrip(",; ")
    return word[1:-1] if len(word) > 1 and word[0] + word[-1] in ('""', "[]") else cell
