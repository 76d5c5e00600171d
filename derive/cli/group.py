"""The command group. A command's module is imported only when that command runs."""

from collections.abc import Mapping
from importlib import import_module

import click

from derive.cli.usage import examples
from derive.system.errors import InputError, unknown_name

__all__ = ["LazyGroup", "group", "json_option", "model_group"]

_COMMANDS = {
    "list": ("listing", "List or search the formulas."),
    "show": ("show", "Show a formula, its derivation and its claims."),
    "eval": ("evaluate", "Evaluate a formula."),
    "export": ("export", "Print a formula as self-contained code or LaTeX."),
    "regenerate": ("regenerate", "Write the code and LaTeX of the catalogue, or of your formulas."),
    "check": ("check", "Prove the claims and property-test the generated code."),
    "expand": ("expand", "Expand a closed form in heavy traffic."),
    "density": ("density", "Give the workload density for your own rates, in closed form."),
    "solve": ("solve", "Give the exact losses and waits of a queue or a rate limiter."),
    "size": ("size", "Find the fewest servers or the least capacity that meets a target."),
    "simulate": ("simulate", "Simulate a model, with confidence intervals."),
    "replay": ("replay", "Run a log of requests through a rate limiter."),
    "audit": ("audit", "Give the verdict on every statement of the papers."),
    "handbook": ("handbook", "Write the catalogue, or your formulas, as a static site."),
}
_MODELS = {
    "servers": "A pool of servers, for a loss, a service level or a wait.",
    "queue": "A queue with one server or many.",
    "token-bank": "A rate limiter that is refilled on a timer.",
    "leaky-bucket": "A rate limiter as in nginx, Go, GCRA and Envoy from 1.31.",
    "workload": "A queue whose rates depend on its workload.",
    "tail": "How the loss under complete rejection falls with the capacity.",
    "stable": "The heavy-traffic limit under heavy-tailed service.",
    "whitt": "Bounded waiting time, the finite dam, and their duals.",
    "little": "The joint law of queue length and waiting time.",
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
            raise click.UsageError(str(self._unknown(cmd_name)), ctx)
        module, _, attribute = self.table[cmd_name][0].partition(":")
        command: click.Command = getattr(
            import_module(f"derive.cli.{module}"), attribute or "command"
        )
        command.epilog = _verbatim(examples(f"{ctx.command_path} {cmd_name}"))
        return command

    def _unknown(self, name: str) -> InputError:
        if self.kind != "model":
            return unknown_name(self.kind, name, self.table)
        from derive.laws.throttle_remarks import unknown_model

        return unknown_model(name, self.table)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section(f"{self.kind.capitalize()}s"):
            formatter.write_dl([(name, summary) for name, (_, summary) in self.table.items()])


def model_group(name: str, text: str, homes: Mapping[str, str]) -> LazyGroup:
    """A command with one for each model, which `homes` gives as `module` or `module:name`."""
    table = {model: (home, _MODELS[model]) for model, home in homes.items()}
    return LazyGroup(name, "model", table, text)


def _verbatim(text: str) -> str:
    """Click does not rewrap a paragraph that opens with a backspace."""
    return f"\b\n{text}"


_SUMMARY = "Formulas for finite-buffer queues: derived, proved, and accurate in floating point."
group = click.version_option(package_name="lossq")(
    LazyGroup("lossq", "command", _COMMANDS, f"{_SUMMARY}\n\n{_verbatim(examples('lossq'))}")
)
