"""The commands and their options. Each imports its work on use, to keep start-up short."""

from pathlib import Path
from typing import Annotated

import typer

__all__ = ["app"]

app = typer.Typer(
    help="Formulas for finite-buffer queues: derived, proved, and accurate in floating point.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="A formula, such as mm1c.mean.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


@app.command("list")
def list_(as_json: Json = False) -> None:
    """List every formula, with its parameters and source."""
    from derive.cli.listing import run

    run(as_json)


@app.command()
def show(name: Name, as_json: Json = False) -> None:
    """Show a formula, its domain, its derivation step by step, and its claims."""
    from derive.cli.show import run

    run(name, as_json)


@app.command("eval")
def eval_(
    name: Name,
    values: Annotated[
        list[str] | None,
        typer.Argument(metavar="PARAMETER=VALUE...", help="Such as rho=0.9 capacity=10."),
    ] = None,
    digits: Annotated[
        int | None,
        typer.Option(help="Take the inputs exactly and give this many digits (1 to 1000)."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Evaluate a formula."""
    from derive.cli.evaluate import run

    run(name, values or [], digits, as_json)


@app.command()
def export(
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Formulas or models.")],
    to: Annotated[str, typer.Option(help="python or latex.")],
    out: Annotated[Path | None, typer.Option(help="Write to this file.")] = None,
    as_json: Json = False,
) -> None:
    """Print a self-contained snippet."""
    from derive.cli.generate import run_export

    run_export(names, to, out, as_json)


@app.command()
def regenerate(
    out: Annotated[Path, typer.Option(help="The folder to write to.")] = Path("generated"),
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; fail if the folder is out of date.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Derive, prove, stabilize and emit the catalogue."""
    from derive.cli.generate import run_regenerate

    raise typer.Exit(run_regenerate(out, check, as_json))


@app.command()
def check(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME...]", help="Formulas or models; all of them by default."),
    ] = None,
    examples: Annotated[int, typer.Option(help="Inputs to draw for each formula.")] = 300,
    seed: Annotated[int, typer.Option(help="The same seed draws the same inputs.")] = 0,
    target: Annotated[str, typer.Option(help="The generated code to test.")] = "python",
    as_json: Json = False,
) -> None:
    """Prove the claims, and property-test the generated code against mpmath."""
    from derive.cli.check import run

    raise typer.Exit(run(names or [], examples, seed, target, as_json))


@app.command()
def expand(
    name: Name,
    order: Annotated[int, typer.Option(help="The last power of 1/sqrt(n) (0 to 16).")] = 1,
    as_json: Json = False,
) -> None:
    """Expand an mm1c formula at rho = 1 + mu/sqrt(n), capacity = c*sqrt(n)."""
    from derive.cli.expand import run

    run(name, order, as_json)
