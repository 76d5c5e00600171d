"""Writing one file so that it is never seen half written. Nothing here loads SymPy."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from derive.system.errors import InputError

__all__ = ["STAGING", "replacing", "require_file", "write_file"]

STAGING = ".lossq-staging-"


def require_file(path: Path, option: str = "--out") -> None:
    """Refuse a place that cannot be a file, before any work is done."""
    if path.is_dir():
        raise InputError(f"{option} {path} is a folder: name a file.")
    if not path.parent.is_dir():
        raise InputError(f"{option} {path} cannot be written: there is no folder {path.parent}.")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A stream that takes the file's place in a single step, if the block succeeds."""
    require_file(path)
    if path.exists() and not path.is_file():  # a device or a pipe cannot be replaced
        with tempfile.TemporaryFile() as held:
            yield held
            held.seek(0)
            with path.open("wb") as device:
                shutil.copyfileobj(held, device)
        return
    path = path.resolve()
    with tempfile.TemporaryDirectory(prefix=STAGING, dir=path.parent) as staging:
        new = Path(staging, path.name)
        with new.open("wb") as stream:
            yield stream
        if path.exists():
            shutil.copymode(path, new)
        os.replace(new, path)


def write_file(path: Path, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())
