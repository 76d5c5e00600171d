"""Call code in an interpreter. Each Python process starts its own, once, and stops it on exit.

A request is a line of words: `load PATH`, or `call NAME` and the arguments. So is its reply:
`ok` with any result, or `error` and a message. A double goes as the 16 hex digits of its bits.
"""

import os
import struct
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from multiprocessing.util import Finalize
from pathlib import Path

from derive.engine.emit.record import Loaded
from derive.system.errors import LossqError

__all__ = ["Interpreter"]


@dataclass(frozen=True)
class Interpreter:
    #: It runs a loop that answers the requests, and leaves at the end of its input.
    command: tuple[str, ...]
    suffix: str
    oldest_version: str

    def load(self, code: str, arities: dict[str, int]) -> dict[str, Loaded]:
        self._holding(code)  # so that a fault in the code shows now
        return {name: partial(self._call, code, name) for name in arities}

    def _holding(self, code: str) -> "_Process":
        """It holds one snippet at a time, since two may use the same names."""
        key = (os.getpid(), self)
        if key not in _RUNNING:
            _RUNNING[key] = _Process(self)
        running = _RUNNING[key]
        if running.code is not code:
            running.code = None
            with tempfile.TemporaryDirectory(prefix="lossq-") as folder:
                path = Path(folder, f"lossq_snippet{self.suffix}")
                path.write_text(code, encoding="utf-8")
                running.ask(f"load {path}")
            running.code = code
        return running

    def _call(self, code: str, name: str, *arguments: float) -> float:
        inputs = (struct.pack(">d", each).hex() for each in arguments)
        value = self._holding(code).ask(" ".join(["call", name, *inputs]))
        return float(struct.unpack(">d", bytes.fromhex(value))[0])


class _Process:
    def __init__(self, interpreter: Interpreter) -> None:
        self.interpreter = interpreter
        self.process = subprocess.Popen(
            interpreter.command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.code: str | None = None
        # Unlike atexit, this runs in a worker too. If Python is killed, the interpreter reads the
        # end of its input and leaves.
        self.stop = Finalize(None, self._stop, exitpriority=0)

    def _stop(self) -> None:
        del _RUNNING[os.getpid(), self.interpreter]
        self.process.kill()
        self.process.communicate()

    def ask(self, request: str) -> str:
        assert self.process.stdin
        assert self.process.stdout
        tool, reply = self.interpreter.command[0], b""
        try:
            self.process.stdin.write(os.fsencode(request) + b"\n")
            self.process.stdin.flush()
            reply = self.process.stdout.readline()
        except OSError:
            pass  # as if it had not answered
        finally:
            if not reply:  # a late answer would be taken for the next one
                self.stop()
        if not reply:
            oldest = self.interpreter.oldest_version
            raise LossqError(f"{tool} stopped without an answer: it must be {oldest} or later.")
        status, _, text = reply.decode(errors="replace").strip().partition(" ")
        if status != "ok":
            raise LossqError(f"{tool} could not run the exported code: {text[:2000]}")
        return text


_RUNNING: dict[tuple[int, Interpreter], _Process] = {}
