"""`--plot FILE`."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.system.errors import InputError, quoted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["drawing_option", "plot_option", "write_figure", "write_plot"]

# Without a date, the same plot gives the same file.
_FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def _format(path: Path) -> str:
    return path.suffix[1:].lower()


def _checked(_context: click.Context, _option: click.Parameter, name: str | None) -> Path | None:
    """Refuse before any time is spent on solving."""
    if name is None:
        return None
    from derive.solve.sizing.loss_plot import require_matplotlib

    path, shown = Path(name), f"--plot={quoted(name, 200)}"
    if path.is_dir():
        raise InputError(f"{shown} is a folder: name a file, such as loss.png.")
    if _format(path) not in _FORMATS:
        raise InputError(f"{shown} has no known format: end the name with .png, .svg or .pdf.")
    if not path.parent.is_dir():
        raise InputError(f"{shown} cannot be written: make its folder first.")
    require_matplotlib()
    return path


def drawing_option(what: str) -> Callable[..., Any]:
    text = f"Also draw {what}, as .png, .svg or .pdf."
    return click.option("--plot", metavar="FILE", callback=_checked, help=text)


plot_option = drawing_option("loss against capacity")


def write_plot(path: Path, model: str, capacity: str | int, **options: Any) -> None:
    from derive.solve.sizing.loss_plot import plot_loss

    write_figure(path, plot_loss(model, capacity, **options))


def write_figure(path: Path, figure: "Figure") -> None:
    from matplotlib import rc_context

    from derive.system.atomic_writes import replacing

    image, kind = io.BytesIO(), _format(path)
    with rc_context({"svg.hashsalt": "lossq"}):
        figure.savefig(image, format=kind, metadata=_FORMATS[kind])
    try:
        with replacing(path) as stream:
            stream.write(image.getvalue())
    except OSError as error:
        raise InputError(
            f"--plot={quoted(str(path), 200)} cannot be written ({error.strerror}): "
            "choose another place."
        ) from None
