"""Compile C or Rust to a shared library, and call it in this process."""

import ctypes
import subprocess
import tempfile
from pathlib import Path

from derive.engine.accuracy.trials import Implementation
from derive.system.errors import LossqError

__all__ = ["GCC", "RUSTC", "load_c", "load_rust"]

GCC = ("gcc", "-std=c99", "-Wall", "-Wextra", "-Werror", "-O2")
RUSTC = ("rustc", "--edition=2021", "-D", "warnings", "-O")
_SECONDS = 300


def load_c(code: str, arities: dict[str, int]) -> dict[str, Implementation]:
    library = _build(code, "snippet.c", [*GCC, "-shared", "-fPIC"], ["-lm"])
    return {name: _function(library, name, count) for name, count in arities.items()}


def load_rust(code: str, arities: dict[str, int]) -> dict[str, Implementation]:
    """Each function gets a wrapper with C's calling convention."""
    lines = [code, "pub mod entries {"]
    for index, (name, count) in enumerate(arities.items()):
        typed = ", ".join(f"x{k}: f64" for k in range(count))
        call = f"super::{name}({typed.replace(': f64', '')})"
        lines.append(f'#[no_mangle] pub extern "C" fn entry{index}({typed}) -> f64 {{ {call} }}')
    library = _build("\n".join([*lines, "}"]), "snippet.rs", [*RUSTC, "--crate-type=cdylib"], [])
    return {
        name: _function(library, f"entry{index}", count)
        for index, (name, count) in enumerate(arities.items())
    }


def _build(code: str, filename: str, command: list[str], libraries: list[str]) -> ctypes.CDLL:
    """A loaded library outlives its file, so nothing is left to remove later."""
    with tempfile.TemporaryDirectory(prefix="lossq-", ignore_cleanup_errors=True) as folder:
        source, built = Path(folder, filename), Path(folder, "snippet.so")
        source.write_text(code, encoding="utf-8")
        try:
            done = subprocess.run(
                [*command, source, "-o", built, *libraries],
                stdin=subprocess.DEVNULL, capture_output=True, timeout=_SECONDS,
            )  # fmt: skip
            if done.returncode == 0:
                return ctypes.CDLL(str(built))
            reason = done.stderr.decode(errors="replace").strip()[:2000]
        except (OSError, subprocess.TimeoutExpired) as error:
            reason = str(error)
    raise LossqError(f"{command[0]} could not build the exported code:\n{reason}")


def _function(library: ctypes.CDLL, name: str, count: int) -> Implementation:
    return ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count)((name, library))
