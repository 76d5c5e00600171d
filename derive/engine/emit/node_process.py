"""Call JavaScript in node. Each Python process starts its own, once, and stops it on exit."""

import json
import os
import struct
import subprocess
from functools import partial
from itertools import count
from multiprocessing.util import Finalize

from derive.engine.emit.record import Loaded
from derive.system.errors import LossqError

__all__ = ["load_js"]

# A request and its reply are a line of JSON each. Doubles go as hex, since JSON has no NaN or -0.
_SERVER = """
import { createInterface } from "node:readline";
const modules = new Map();
for await (const line of createInterface({ input: process.stdin })) {
    const { key, code, name, inputs } = JSON.parse(line);
    const reply = {};
    try {
        if (code !== undefined) {
            const text = Buffer.from(code).toString("base64");
            modules.set(key, await import(`data:text/javascript;base64,${text}`));
        } else {
            const doubles = inputs.map((hex) => Buffer.from(hex, "hex").readDoubleBE());
            const bytes = Buffer.alloc(8);
            bytes.writeDoubleBE(modules.get(key)[name](...doubles));
            reply.value = bytes.toString("hex");
        }
    } catch (error) {
        reply.error = String(error).slice(0, 2000);
    }
    console.log(JSON.stringify(reply));
}
"""


class _Node:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            ["node", "--input-type=module", "--eval", _SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self.loaded: set[int] = set()
        # Unlike atexit, this runs in a forked worker too. If Python is killed, node reads the end
        # of its input and leaves.
        self.stop = Finalize(None, self._stop, exitpriority=0)

    def _stop(self) -> None:
        del _RUNNING[os.getpid()]
        self.process.kill()
        self.process.communicate()

    def ask(self, **request: object) -> str:
        assert self.process.stdin
        assert self.process.stdout
        reply = None
        try:
            self.process.stdin.write(json.dumps(request).encode() + b"\n")
            self.process.stdin.flush()
            reply = json.loads(self.process.stdout.readline())
        except (OSError, ValueError):
            raise LossqError("node stopped without an answer: it must be 14.18 or later.") from None
        finally:
            if reply is None:  # a late answer would be taken for the next one
                self.stop()
        if "error" in reply:
            raise LossqError(f"node could not run the exported code: {reply['error']}")
        return str(reply.get("value"))


_RUNNING: dict[int, _Node] = {}
_KEYS = count()


def load_js(code: str, arities: dict[str, int]) -> dict[str, Loaded]:
    key = next(_KEYS)
    _node_with(key, code)  # so that a fault in the module shows now
    return {name: partial(_call, key, code, name) for name in arities}


def _node_with(key: int, code: str) -> _Node:
    if os.getpid() not in _RUNNING:
        _RUNNING[os.getpid()] = _Node()
    node = _RUNNING[os.getpid()]
    if key not in node.loaded:
        node.ask(key=key, code=code)
        node.loaded.add(key)
    return node


def _call(key: int, code: str, name: str, *arguments: float) -> float:
    inputs = [struct.pack(">d", each).hex() for each in arguments]
    value = _node_with(key, code).ask(key=key, name=name, inputs=inputs)
    return float(struct.unpack(">d", bytes.fromhex(value))[0])
