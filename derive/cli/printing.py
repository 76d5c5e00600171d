"""Plain output: JSON documents, named numbers and notes."""

import json
import math
import os
import sys

__all__ = ["note", "print_json", "print_pairs", "shown_number"]

_INFINITY = os.urandom(16).hex()  # a stand-in that no user's text can hold


def print_json(document: object) -> None:
    """Strict JSON. It has no word for infinity, but parsers read 1e999 as one."""
    text = json.dumps(_marked(document), indent=2, allow_nan=False)
    for sign in ("", "-"):
        text = text.replace(json.dumps(sign + _INFINITY), f"{sign}1e999")
    print(text)


def _marked(value: object) -> object:
    if isinstance(value, dict):
        return {key: _marked(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_marked(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        if math.isnan(value):
            return None
        return _INFINITY if value > 0 else f"-{_INFINITY}"
    return value


def print_pairs(rows: dict[str, str]) -> None:
    for name, text in rows.items():
        print(f"{name:{max(map(len, rows))}}  {text}", flush=True)


def shown_number(value: float) -> str:
    """The digits that a solver can vouch for; JSON has them all."""
    return f"{value:.12g}"


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
