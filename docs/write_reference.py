"""Write the reference pages that come from the code: `python docs/write_reference.py`."""

import dataclasses
import inspect
import re
from collections.abc import Iterable, Iterator, Sequence
from importlib import import_module
from pathlib import Path

import click

from derive import catalogue
from derive.cli.group import group
from derive.engine.language.display.markup import one_line, prose_to_text

FOLDER = Path(__file__).parent / "reference"
NOTICE = "<!-- Do not edit: `python docs/write_reference.py` writes this page from the code. -->"
MODULES = (
    "derive",
    "derive.solve",
    "derive.simulate",
    "derive.testing",
    "derive.records",
    "derive.sources",
    "derive.display.markup",
)


def pages() -> dict[Path, str]:
    blocks = {"options.md": _options(), "python.md": _python(), "catalogue.md": _catalogue()}
    return {FOLDER / name: "\n\n".join([NOTICE, *each]) + "\n" for name, each in blocks.items()}


def _options() -> Iterator[str]:
    yield "# Commands and their options"
    yield (
        "This is the text of `lossq COMMAND --help`. Every command also takes `--json`. "
        "[Commands](commands.md) gives the exit statuses, the JSON keys and the limits."
    )
    yield from _command(click.Context(group, info_name="lossq"))


def _command(context: click.Context) -> Iterator[str]:
    command = context.command
    yield f"## {context.command_path}"
    yield f"`{' '.join([context.command_path, *command.collect_usage_pieces(context)])}`"
    yield _help_text(_required(command.help, context.command_path))
    if command.epilog and not isinstance(command, click.Group):
        yield _help_text(command.epilog)
    rows = []
    for option in command.params:
        is_listed = isinstance(option, click.Option) and option.opts != ["--json"]
        if is_listed and (record := option.get_help_record(context)):
            _required(option.help, f"{context.command_path} {record[0]}")
            rows.append((f"`{record[0]}`", record[1]))
    if rows:
        yield _table(("Option", "Meaning"), rows)
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            inner = command.get_command(context, name)
            yield from _command(click.Context(inner, parent=context, info_name=name))


def _help_text(text: str) -> str:
    """Click leaves the lines of a paragraph that opens with a backspace as they are."""
    paragraphs = inspect.cleandoc(text).split("\n\n")
    return "\n\n".join(
        f"```text{each[1:]}\n```" if each[0] == "\b" else each for each in paragraphs
    )


def _python() -> Iterator[str]:
    yield "# The Python interface"
    yield (
        "These are the public names of the package `derive`. Those of the package `lossq` are "
        "the formulas of the [catalogue](catalogue.md)."
    )
    for module in map(import_module, MODULES):
        yield f"## {module.__name__}"
        yield inspect.getdoc(module).split("\n\n")[0]
        for name in module.__all__:
            yield from _public_name(f"{module.__name__}.{name}", getattr(module, name))


def _public_name(name: str, value: object) -> Iterator[str]:
    yield f"### {name}"
    if inspect.isfunction(value):
        yield f"`{name.rpartition('.')[2]}{_arguments(value)}`"
    if inspect.isfunction(value) or inspect.isclass(value):
        text = inspect.cleandoc(value.__doc__ or "")
        is_automatic = text.startswith(f"{value.__name__}(")
        yield _required("" if is_automatic else text, name)
    if inspect.isclass(value) and (members := _members(value)):
        yield f"It has {', '.join(f'`{each}`' for each in members)}."


def _arguments(function: object) -> str:
    signature = inspect.signature(function)
    plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    text = str(inspect.Signature(plain))
    return re.sub(r"<function (\w+) at \w+>", r"\1", text)


def _members(kind: type) -> list[str]:
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = dict.fromkeys([*(each.name for each in fields), *vars(kind)])
    return [
        f"{name}()" if inspect.isfunction(vars(kind).get(name)) else name
        for name in names
        if not name.startswith("_")
    ]


def _catalogue() -> Iterator[str]:
    yield "# The catalogue"
    yield (
        "`lossq show MODEL.NAME` gives a formula with its derivation and its claims. "
        "The parameters are in the order of the arguments. "
        "In Python, call [`lossq.MODEL.NAME`](targets.md#python) for numbers, or "
        "[`derive.formula`](formula-files.md#from-python) for symbols."
    )
    for model in catalogue.models():
        yield f"## {model.name}: {model.title}"
        yield one_line(prose_to_text(model.description))
        parameters = {
            (f"`{each.name}`", f"`{each.interval}`", one_line(each.meaning)): None
            for formula in model.formulas
            for each in formula.domain
        }
        yield _table(("Parameter", "Interval", "Meaning"), parameters)
        rows = [
            (
                f"`{each.name.partition('.')[2]}({', '.join(each.domain.names)})`",
                each.title,
                str(each.source or ""),
            )
            for each in model.formulas
        ]
        yield _table(("Formula", "What it gives", "Source"), rows)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = ([" ".join(cell.split()).replace("|", r"\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def _required(text: str | None, owner: str) -> str:
    if not text:
        raise ValueError(f"{owner} needs a help text or a docstring.")
    return text


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
