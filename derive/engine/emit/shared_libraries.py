"""Compile C or Rust to a shared library, and call it in this process."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

from derive.engine.emit.record import Loaded
from derive.system.errors import LossqError

__all__ = ["build_library", "function_in"]

_SECONDS = 300


def build_library(
    code: str, filename: str, command: list[str], libraries: list[str]
) -> ctypes.CDLL:
    """A loaded library outlives its file, so nothing is left to remove later."""
    with tempfile.TemporaryDirectory(prefix="lossq-", ignore_cleanup_errors=True) as folder:
        source, built = Path(folder, filename), Path(folder, "snippet.so")
        source.write_text(code, encoding="utf-8")
        try:
            done = subprocess.run(
                [*command, source, "-o", built, *libraries],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_SECONDS,
            )
            if done.returncode == 0:
                return ctypes.CDLL(str(built))
            reason = done.stderr.decode(errors="replace").strip()[:2000]
        except (OSError, subprocess.TimeoutExpired) as error:
            reason = str(error)
    raise LossqError(f"{command[0]} could not build the exported code:\n{reason}")


def function_in(library: ctypes.CDLL, name: str, count: int) -> Loaded:
    return ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count)((name, library))
