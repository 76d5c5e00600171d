"""A formula file as TOML: its keys and the types of their values, before any mathematics."""

import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from derive.engine.language.parse.advice import for_latex
from derive.system.errors import InputError, quoted, unknown_name
from derive.system.text_files import read_text

__all__ = ["Document", "Entry", "read_document", "require_model_keys"]

FORMAT = 1
MAX_BYTES = 500_000
MAX_ENTRIES = 500
_MAX_DESCRIPTION = 2000
_MAX_CONDITIONS = 12

# Whether each key is required.
_SHARED_KEYS = dict.fromkeys(["parameters", "assume", "where", "description"], False)
_KEYS = {
    "formula": {"expression": True, **_SHARED_KEYS},
    "claim": {"left": True, "right": True, "relation": False, "limit": False, **_SHARED_KEYS},
}
_MODEL_KEYS = {
    "birth-death": {"births": True, "deaths": True, "capacity": True, "means": False},
    "diffusion": {"drift": True, "variance": True, "capacity": True, "means": False},
    "workload": {
        "rule": True,
        "arrivals": True,
        "speed": False,
        "service": False,
        "capacity": False,
    },
}
_SECTIONS = ("formula", "claim", "model")
_PIECES = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|\'\'\'.*?'{3,5}|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|\#[^\n]*'''
    r"""|[“„](?P<curly>[^“”"\n]*)[”“"]|(?P<word>[\w\u0300-\u036f-]+)|(?P<space>[^\S\n\t ])""",
    re.DOTALL,
)


class Entry(NamedTuple):
    """`label` starts the messages about it."""

    name: str
    label: str
    fields: dict[str, str]
    parameters: dict[str, str]
    assume: list[str]
    where: dict[str, str]
    means: dict[str, str]


class Document(NamedTuple):
    description: str
    formulas: list[Entry]
    claims: list[Entry]
    models: list[Entry]
    doubt: str


def read_document(path: Path) -> Document:
    text, encoding = read_text(path, MAX_BYTES)
    doubt = ""
    if encoding.guessed:
        doubt = f"{path} is not Unicode, and was read as cp1252: save it as UTF-8."
    table = _toml(re.sub("[\udc80-\udcff]", "\ufffd", text), path, doubt)
    version = table.get("format", FORMAT)
    version = FORMAT if version == str(FORMAT) else version
    if type(version) is int and version > FORMAT:
        raise InputError(
            f"{path}: format = {version} is newer than this lossq reads (format = {FORMAT}): "
            "upgrade lossq."
        )
    if type(version) is not int or version != FORMAT:
        raise InputError(f"{path}: format is {quoted(str(version))}: write format = {FORMAT}.")
    _require_known(table, ["format", "description", *_SECTIONS], str(path))
    formulas, claims, models = (_entries(table.get(kind, {}), kind, path) for kind in _SECTIONS)
    if not 1 <= (count := len(formulas) + len(claims) + len(models)) <= MAX_ENTRIES:
        raise InputError(
            f"{path} has {count} entries: it needs from 1 to {MAX_ENTRIES} "
            "tables such as [formula.NAME], [claim.NAME] or [model.NAME]."
        )
    description = _text(table.get("description", ""), "description", str(path))
    return Document(description, formulas, claims, models, doubt)


def _toml(text: str, path: Path, doubt: str) -> dict[str, Any]:
    try:
        return tomllib.loads(_PIECES.sub(_as_toml, text.rstrip("\x1a")), parse_float=str)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply: it is not a formula file.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else text.rstrip().rpartition("\n")[2]
        usual = "Give each name once, put text in quotes, and keep { ... } on one line."
        advice = for_latex(line) or doubt or usual
        raise InputError(
            f"{path} is not valid TOML: {str(error)[:200]}, in {quoted(line.strip())}. {advice}"
        ) from None


def _as_toml(piece: re.Match[str]) -> str:
    """TOML wants quotes around a key such as ρ, and knows no curly quotes or no-break spaces."""
    if piece["curly"] is not None:
        return f'"{piece["curly"]}"'
    if piece["word"] and not piece["word"].isascii():
        return f'"{piece["word"]}"'
    return " " if piece["space"] else piece[0]


def _require_known(table: Collection[str], keys: Collection[str], label: str) -> None:
    for key in table:
        if key not in keys:
            error = unknown_name("key", key, keys, f"The keys here are {', '.join(keys)}.")
            raise InputError(f"{label}: {error}")


def _require_keys(table: Collection[str], keys: dict[str, bool], label: str) -> None:
    _require_known(table, keys, label)
    for key, is_required in keys.items():
        if is_required and key not in table:
            raise InputError(f'{label}: {key} is missing: add {key} = "...".')


def require_model_keys(keys: Collection[str], kind: object, label: str) -> str:
    """The kind, once the keys are those that such a model takes."""
    kinds = f"The kinds are {', '.join(_MODEL_KEYS)}."
    if kind is None:
        raise InputError(f'{label}: kind is missing: add kind = "...". {kinds}')
    if str(kind) not in _MODEL_KEYS:
        raise InputError(f"{label}: {unknown_name('kind', str(kind), _MODEL_KEYS, kinds)}")
    _require_keys(keys, {"kind": True, **_MODEL_KEYS[str(kind)], **_SHARED_KEYS}, label)
    return str(kind)


def _table(value: object, label: str, example: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{label} must be a table, such as {example}.")
    return value


def _text(value: object, key: str, label: str) -> str:
    if type(value) not in (str, int):
        raise InputError(f"{label}: {key} must be text in quotes, not {quoted(str(value))}.")
    if key == "description" and len(str(value)) > _MAX_DESCRIPTION:
        raise InputError(
            f"{label}: the description has over {_MAX_DESCRIPTION} characters: cut it."
        )
    return str(value)


def _entries(section: object, kind: str, path: Path) -> list[Entry]:
    entries = []
    for name, value in _table(section, f"{path}: {kind}", f"[{kind}.NAME]").items():
        label = f"{path}, {kind}.{name if name.isprintable() and len(name) < 61 else quoted(name)}"
        table = _table(value, label, f"[{kind}.NAME]")
        if kind == "model":
            require_model_keys(table, table.get("kind"), label)
        else:
            _require_keys(table, _KEYS[kind], label)
        means = _texts(table.pop("means", {}), "means", '{ waiting = "max(n - 1, 0)" }', label)
        parameters = _texts(table.pop("parameters", {}), "parameters", '{ x = "(0, 1)" }', label)
        where = _texts(table.pop("where", {}), "where", '{ q = "r^(C + 1)" }', label)
        assume = _conditions(table.pop("assume", []), label)
        fields = {key: _text(each, key, label) for key, each in table.items()}
        entries.append(Entry(name, label, fields, parameters, assume, where, means))
    return entries


def _texts(value: object, key: str, example: str, label: str) -> dict[str, str]:
    what = "the interval" if key == "parameters" else "the value"
    table = _table(value, f"{label}: {key}", example)
    return {name: _text(each, f"{what} of {quoted(name)}", label) for name, each in table.items()}


def _conditions(value: object, label: str) -> list[str]:
    conditions = value if isinstance(value, list) else [value]
    if len(conditions) > _MAX_CONDITIONS:
        raise InputError(
            f"{label}: assume has {len(conditions)} conditions, and the limit is {_MAX_CONDITIONS}."
        )
    return [_text(each, "each condition of assume", label) for each in conditions]
