"""The command group. A command's module is imported only when that command runs."""

from collections.abc import Mapping
from importlib import import_module

import click

from derive.system.errors import unknown_name

__all__ = ["LazyGroup", "group", "json_option"]

_COMMANDS = {
    "list": ("listing", "List every formula, with its parameters and source."),
    "show": ("show", "Show a formula, its derivation and its claims."),
    "eval": ("evaluate", "Evaluate a formula."),
    "export": ("export", "Print a self-contained snippet of code or LaTeX."),
    "regenerate": ("regenerate", "Derive, prove, stabilize and emit the catalogue."),
    "check": ("check", "Prove the claims and property-test the generated code."),
    "expand": ("expand", "Expand a closed form in heavy traffic."),
    "density": ("density", "Give the workload density for your own rates, in closed form."),
    "solve": ("solve", "Solve a model numerically."),
    "size": ("size", "Find the fewest servers or the least capacity that meets a target."),
    "simulate": ("simulate", "Simulate a model, with confidence intervals."),
    "replay": ("replay", "Run a recorded trace through a rate limiter."),
    "audit": ("audit", "Give the verdict on every statement of the papers."),
    "handbook": ("handbook", "Write the catalogue, or your formulas, as a static site."),
}

json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print one JSON document and nothing else."
)


class LazyGroup(click.Group):
    """`table` gives each command's `module` or `module:name` in derive.cli, and its summary."""

    def __init__(self, name: str, kind: str, table: Mapping[str, tuple[str, str]], text: str):
        super().__init__(name, help=text, context_settings={"help_option_names": ["-h", "--help"]})
        self.kind, self.table = kind, table

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.table)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """`help COMMAND` means `COMMAND --help`."""
        return super().parse_args(ctx, [*args[1:], "--help"] if args[:1] == ["help"] else args)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.table:
            if self.kind == "model":
                from derive.laws.throttle_remarks import unknown_model

                raise unknown_model(cmd_name, self.table)
            raise unknown_name(self.kind, cmd_name, self.table)
        module, _, attribute = self.table[cmd_name][0].partition(":")
        command: click.Command = getattr(
            import_module(f"derive.cli.{module}"), attribute or "command"
        )
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(f"{self.kind.capitalize()}s"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self.table.items()])


_SUMMARY = """Formulas for finite-buffer queues: derived, proved, and accurate in floating point.

\b
To begin, try:
  lossq eval erlang.b erlangs=10 servers=12
  lossq show mm1c.mean
  lossq size servers --arrivals 20/s --service "exp(mean=300ms)" --loss 1%
"""
group = click.version_option(package_name="lossq")(
    LazyGroup("lossq", "command", _COMMANDS, _SUMMARY)
)
