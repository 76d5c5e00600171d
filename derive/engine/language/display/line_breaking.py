"""Break any formula into lines that fit, as a compositor would. It needs only amsmath."""

import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from derive.engine.language.display.latex_width import arguments, fence, items, table, width

__all__ = ["clauses", "fitted", "terms"]

_RELATIONS = {"=", "<", ">", r"\le", r"\leq", r"\ge", r"\geq", r"\to", r"\approx", r"\sim"}
_SIGNS = {"+", "-", r"\cdot", r"\times", r"\wedge", r"\vee"}
_OPENING = re.compile(r"(\\[bB]igg?l)?[(\[]$")
_CLOSING = re.compile(r"(\\[bB]igg?r)?[)\]]$")
_INDENT = 4.5
_NARROWEST = 16.0
_OVERFLOW = 1000.0
_PER_BRACKET = 12.0


def clauses(latex: str) -> list[str]:
    r"""The parts that `\qquad` sets apart, or the lines of a block that is flush left."""
    if latex.startswith(r"\begin{aligned}") and len(items(latex)) == 1:
        rows = table(fence(latex)[1])
        if all(row[:-1] == [""] for row in rows):
            return [row[-1] for row in rows]
    found = [""]
    for item in items(latex):
        if item.strip() == r"\qquad":
            found.append("")
        else:
            found[-1] += item
    return [each.strip() for each in found if each]


def terms(latex: str) -> list[str]:
    """The parts between which a browser may wrap: each starts at a relation, a sign or a gap."""
    pieces = items(latex)
    found = pieces[:1]
    for (before, piece), depth in zip(pairwise(pieces), _depths(pieces)[1:], strict=False):
        is_weak = piece.strip() in _RELATIONS | {"+", "-", r"\quad"}
        starts = is_weak and not depth and _break(before.strip(), piece.strip())
        found.append(piece if starts else found.pop() + piece)
    return found


def fitted(latex: str, room: float) -> str:
    """The formula as it is if it fits in `room` widths of a digit, and otherwise as a block."""
    if width(latex) <= room:
        return latex
    parts = [_clause(each, room) for each in clauses(latex)]
    return parts[0] if len(parts) == 1 else _block([f"&{each}" for each in parts], "[1ex]")


def _block(rows: Sequence[str], gap: str = "") -> str:
    return "\\begin{aligned}\n" + f" \\\\{gap}\n".join(rows) + "\n\\end{aligned}"


def _clause(latex: str, room: float) -> str:
    """A short left side stays beside the rest, and the lines hang from its relation."""
    if width(latex) <= room:
        return latex
    pieces = items(latex)
    depths = _depths(pieces)
    for index, piece in enumerate(pieces):
        left, rest = "".join(pieces[:index]), "".join(pieces[index:])
        if piece.strip() in _RELATIONS and not depths[index] and 0 < width(left) < room / 4:
            first, *others = _lines(rest, room - width(left))
            if not others:
                return left + first
            return _block([f"{left}&{first}", *(f"&{_hanging(each, '')}" for each in others)])
    return _stacked(latex, room)


def _stacked(latex: str, room: float) -> str:
    first, *others = _lines(latex, max(room, _NARROWEST))
    rows = [f"&{first}", *("&" + _hanging(each, r"\quad ") for each in others)]
    return _block(rows) if others else first


def _hanging(line: str, before_relation: str) -> str:
    first = items(line)[0].strip()
    if first in _RELATIONS:
        return before_relation + line
    return r"\quad {}" + line if first in _SIGNS else rf"\quad {line}"


def _depths(pieces: Sequence[str]) -> list[int]:
    """How many brackets are open before each piece."""
    steps = (bool(_OPENING.match(p.strip())) - bool(_CLOSING.match(p.strip())) for p in pieces)
    return list(accumulate(steps, lambda depth, step: max(depth + step, 0), initial=0))


def _lines(latex: str, room: float) -> list[str]:
    """The cheapest breaks: few, outside brackets, and at the weakest operators."""
    if width(latex) <= room:
        return [latex]
    pieces = list(_narrowed(latex, room - _INDENT - 1))
    depths = _depths(pieces)
    breaks = {0: (0.0, "")}
    for index, (before, after) in enumerate(pairwise(map(str.strip, pieces)), 1):
        if found := _break(before, after):
            breaks[index] = (found[0] + _PER_BRACKET * depths[index], found[1])
    breaks[len(pieces)] = (0.0, "")
    places = list(breaks)
    runs = (width("".join(pieces[start:end])) for start, end in pairwise(places))
    reach = dict(zip(places, accumulate(runs, initial=0.0), strict=True))
    best: dict[int, tuple[float, int]] = {0: (0.0, 0)}
    for count, end in enumerate(places[1:], 1):
        options = []
        for start in reversed(places[:count]):
            spare = room - (reach[end] - reach[start]) - width(breaks[start][1]) - 2 * bool(start)
            cost = -_OVERFLOW * spare + _OVERFLOW if spare < 0 else (spare / room) ** 2
            options.append((best[start][0] + breaks[start][0] + cost, start))
            if spare < 0:
                break
        best[end] = min(options)
    lines, end = [], len(pieces)
    while end:
        start = best[end][1]
        lines.append(breaks[start][1] + "".join(pieces[start:end]).strip())
        end = start
    return lines[::-1]


def _break(before: str, after: str) -> tuple[float, str] | None:
    """What a break between two pieces costs, and what then starts the new line."""
    if before in _RELATIONS | _SIGNS | {r"\quad"} or _OPENING.match(before):
        return None
    if after in _RELATIONS or after == r"\quad":
        return 2.0, ""
    if after in _SIGNS:
        return 3.0 if after in "+-" else 5.0, ""
    if before in (",", ";"):
        return 1.0, ""
    ends_factor = _CLOSING.match(before) or before.startswith((r"\frac", r"\left", r"\sqrt"))
    if after == r"\," and (ends_factor or before.startswith(r"\mathit")):
        return 6.0, r"\times "
    if after[0] in "^_.,;/'!" or _CLOSING.match(after) or after.startswith(r"\text{ "):
        return None
    if ends_factor:
        return 6.0, r"\times "
    return (9.0, r"\times ") if before[0] == "^" and not _OPENING.match(after) else None


def _narrowed(latex: str, room: float) -> Iterator[str]:
    """The pieces, with each that is too wide opened up or broken inside."""
    for item in items(latex):
        command, parts = arguments(item)
        if width(item) <= room:
            yield item
        elif command.startswith(r"\begin"):
            yield _table(item, room)
        elif command.startswith(r"\left"):
            opening, inside, closing = fence(item)
            if opening == r"\left(":
                yield from (r"\biggl( ", *_narrowed(inside, room - 2), r"\biggr) ")
            else:
                yield f"{opening} {_stacked(inside, room - 3.5)} {closing} "
        elif command in ("", r"\frac", r"\sqrt", "^", "_"):
            yield command + "".join(f"{{{_stacked(each, room - 2.5)}}}" for each in parts) + " "
        else:
            yield item


def _table(item: str, room: float) -> str:
    """Cases that are too wide. Long conditions go under their values."""
    opening, inside, closing = fence(item)
    rows = table(inside)
    if any(len(row) != 2 for row in rows) or "aligned" in opening:
        return item
    style = r"\displaystyle "
    values = [value.removeprefix(style) for value, _ in rows]
    beside = room - 4.5 - max(width(when) for _, when in rows)
    if max(map(width, values)) <= beside or beside > 0.7 * room:
        lines = [
            f"{style}{_stacked(value, beside)} & {when}"
            for value, (_, when) in zip(values, rows, strict=True)
        ]
    else:
        lines = [
            style + _stacked(rf"{value} \quad {when}", room - 4.5)
            for value, (_, when) in zip(values, rows, strict=True)
        ]
    return f"{opening}\n" + " \\\\[2.5ex]\n".join(lines) + f"\n{closing} "
