"""Names, arguments, options and JSON keys of commit 881b68d. More may be added, and none may go.

`surface.json` was recorded at that commit by the `describe_` functions here. Never record it again.
"""

import dataclasses
import inspect
import json
import pkgutil
import shlex
from pathlib import Path

import click
import pytest

from derive.cli.group import group

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))
FILES = {
    "mine.toml": """
        [formula.twice]
        expression = "2*x"
        parameters = { x = "(0, 1)" }
        [claim.true]
        left = "twice(x)"
        right = "x + x"
        parameters = { x = "(0, 1)" }
        [claim.false]
        left = "twice(x)"
        right = "x"
        parameters = { x = "(0, 1)" }
    """,
    "times.csv": "time\n0\n0.1\n0.2\n0.25\n3\n3.1\n7\n",
    "loads.csv": "rho\n0.5\n",
}


def describe_call(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    plain = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "positional": [p.name for p in plain if p.kind is not p.KEYWORD_ONLY],
        "keywords": [p.name for p in plain if p.kind is not p.POSITIONAL_ONLY],
        "required": [p.name for p in plain if p.default is p.empty],
    }


def describe_object(value):
    found = describe_call(value) if callable(value) else {}
    if inspect.isclass(value):
        fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
        names = {*dir(value), *(each.name for each in fields)} - {*dir(Exception), *dir(tuple)}
        found["members"] = sorted(name for name in names if not name.startswith("_"))
    return found


def describe_options(words):
    command = group
    for word in words.split()[1:]:
        command = command.get_command(click.Context(command), word)
    found = []
    for parameter in command.params:
        if isinstance(parameter, click.Option):
            found += [*parameter.opts, *parameter.secondary_opts]
            found += [f"{parameter.opts[0]} {c}" for c in getattr(parameter.type, "choices", ())]
    return found


def describe_keys(document, path=""):
    if isinstance(document, list):
        return {key for item in document for key in describe_keys(item, f"{path}[]")}
    if isinstance(document, dict):
        inner = (describe_keys(value, f"{path}/{key}") for key, value in document.items())
        return {f"{path}/{key}" for key in document}.union(*inner)
    return set()


@pytest.mark.parametrize("module", SURFACE["python"])
def test_names_and_arguments(module):
    for name, released in SURFACE["python"][module].items():
        now = describe_object(pkgutil.resolve_name(f"{module}:{name}"))
        positional = released.get("positional", [])
        assert now.get("positional", [])[: len(positional)] == positional, name
        assert set(now.get("required", [])) <= set(released.get("required", [])), name
        for kind in ("keywords", "members"):
            assert set(released.get(kind, [])) <= set(now.get(kind, [])), name


@pytest.mark.parametrize("module", SURFACE["exported"])
def test_names_stay_in_all(module):
    assert set(SURFACE["exported"][module]) <= set(pkgutil.resolve_name(module).__all__)


@pytest.mark.parametrize("command", SURFACE["options"])
def test_options(command):
    assert set(SURFACE["options"][command]) <= set(describe_options(command))


@pytest.mark.parametrize("command", SURFACE["json"])
def test_json_keys(command, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    run = cli(*shlex.split(command), "--json")
    assert set(SURFACE["json"][command]) <= describe_keys(run.json)
