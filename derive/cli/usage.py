"""An example of each command, for its help, and what to say when it is typed wrongly."""

from difflib import get_close_matches

import click

from derive.system.errors import quoted

__all__ = ["examples", "explained"]

_FIRST = ("eval", "show", "size servers")
_EXAMPLES = {
    "list": "erlang",
    "show": "mm1c.mean",
    "eval": "erlang.b erlangs=10 servers=12",
    "export": "mm1c.mean --to c",
    "regenerate": "--file mine.toml --out formulas",
    "check": "mm1c.mean --against mylib:mean",
    "expand": "mm1c.blocking_probability --order 2",
    "density": '--rule partial --arrivals "2/(1+x)" --capacity 5',
    "solve queue": '--arrivals 3/h --service "exp(rate=4/h)" --capacity 7',
    "solve token-bank": "--refill 10/s --arrivals 9/s --capacity 20",
    "solve leaky-bucket": "--refill 10/s --arrivals 9/s --capacity 20",
    "solve workload": '--rule partial --arrivals 0.8 --service "det(1)" --capacity 5',
    "solve tail": '--arrivals 0.8 --service "erlang(k=2, mean=1)"',
    "solve stable": "--alpha 1.5 --gamma 1 --eta 1 --kappa 100",
    "size servers": '--arrivals 20/s --service "exp(mean=300ms)" --loss 1%',
    "size queue": '--arrivals 9/s --service "det(100ms)" --loss 1e-6',
    "size token-bank": "--refill 10/s --arrivals 9/s --loss 1% --for envoy",
    "size leaky-bucket": "--refill 10/s --arrivals 9/s --loss 1% --for nginx",
    "size workload": '--rule partial --arrivals 0.8 --service "det(1)" --loss 1%',
    "simulate queue": '--arrivals 1.8 --service "det(1)" --servers 2',
    "simulate token-bank": "--refill 10/s --arrivals 9/s --capacity 20",
    "simulate leaky-bucket": "--refill 10/s --arrivals 9/s --capacity 20",
    "simulate workload": '--rule partial --arrivals 0.8 --service "det(1)" --capacity 5',
    "simulate whitt": '--model 2 --arrivals 0.8 --service "det(1)" --capacity 5',
    "simulate little": '--arrivals 0.9 --service "exp(mean=1)"',
    "replay": "leaky-bucket access.log --refill 10/s --capacity 20 --key address",
    "audit": "whitt-2004 --errata",
    "handbook": "erlang --out site",
}


def examples(path: str) -> str:
    """For a command such as `lossq solve queue`, or for each that a group holds."""
    words = path.split()[1:]
    names = [name for name in _EXAMPLES if name.split()[: len(words)] == words] if words else _FIRST
    return "\n".join(["For example:", *(f"  lossq {name} {_EXAMPLES[name]}" for name in names)])


def explained(error: click.UsageError) -> str:
    """Click's complaint in the style of lossq's own errors, with a command that works."""
    context, message = error.ctx, error.format_message()
    message = message[:1].lower() + message[1:].rstrip(".") + "."
    if context is None:
        return message
    if isinstance(error, click.MissingParameter) and error.param is not None:
        message = _missing(error.param, context)
    elif isinstance(error, click.NoSuchOption):
        message = _unknown_option(error.option_name, context)
    return f"{message}\n\n{examples(context.command_path)}"


def _missing(parameter: click.Parameter, context: click.Context) -> str:
    if isinstance(parameter, click.Option):
        return f"{parameter.opts[0]} is missing. {parameter.help}"
    return f"{parameter.make_metavar(context)} is missing."


def _unknown_option(name: str, context: click.Context) -> str:
    options = (each for each in context.command.params if isinstance(each, click.Option))
    known = [each.opts[0].removeprefix("--") for each in options if not each.hidden]
    # Click's own guesses are too free: it takes --rate for --trace.
    likely = get_close_matches(name.lstrip("-")[:100], known, n=1, cutoff=0.75)
    hint = f" Did you mean --{likely[0]}?" if likely else ""
    return f"unknown option {quoted(name)}.{hint} `{context.command_path} --help` lists them all."
