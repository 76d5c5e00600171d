"""The command group. A command's module is imported only when that command runs."""

from importlib import import_module

import click

from derive.errors import unknown_name

__all__ = ["group", "json_option"]

# Name: its module in derive.cli, which defines `command`, and its line in --help.
_COMMANDS = {
    "list": ("listing", "List every formula, with its parameters and source."),
    "show": ("show", "Show a formula, its derivation and its claims."),
    "eval": ("evaluate", "Evaluate a formula."),
    "export": ("export", "Print a self-contained snippet of code or LaTeX."),
    "regenerate": ("regenerate", "Derive, prove, stabilize and emit the catalogue."),
    "check": ("check", "Prove the claims and property-test the generated code."),
    "expand": ("expand", "Expand an mm1c formula in heavy traffic."),
}

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            raise unknown_name("command", cmd_name, _COMMANDS)
        command: click.Command = import_module(f"derive.cli.{_COMMANDS[cmd_name][0]}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, summary) for name, (_, summary) in _COMMANDS.items()])


@click.group(cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="lossq")
def group() -> None:
    """Formulas for finite-buffer queues: derived, proved, and accurate in floating point."""
