"""What a target is, and what it is handed."""

import shutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from derive.engine.emit.names import Reserved, function_names
from derive.engine.floats.tree import Program
from derive.engine.formula import Formula, Model
from derive.system.errors import LossqError

__all__ = ["Code", "Codes", "Loaded", "Runner", "Target"]


class Code(NamedTuple):
    """A formula's program, and what its header says of its accuracy in place of the promise."""

    program: Program
    remark: str = ""


Codes = Mapping[Formula, Code]
#: A function of generated code, which Python can call.
Loaded = Callable[..., float]


class Runner(NamedTuple):
    """How a target's snippets are run."""

    #: The program that must be on the PATH.
    tool: str | None
    #: What no function of a snippet is called.
    reserved: Reserved
    #: From source text, and the name and number of parameters of each function wanted.
    load: Callable[[str, dict[str, int]], dict[str, Loaded]]


@dataclass(frozen=True)
class Target:
    #: As `--to` takes it. It is also the target's folder.
    name: str
    #: As a reader knows it.
    language: str
    snippet: Callable[[Sequence[Formula], Codes], str]
    #: The text of each file for whole models, by path. Several models are the catalogue, `lossq`.
    #: A single one is a user's, and names its own file.
    files: Callable[[Sequence[Model], Codes], dict[str, str]]
    #: None if the target only displays formulas, so that it needs no programs.
    runner: Runner | None

    def missing_tool(self) -> str | None:
        """The program that `load` needs and this machine lacks, if there is one."""
        tool = self.runner.tool if self.runner else None
        return tool if tool and not shutil.which(tool) else None

    def load(self, codes: Codes) -> dict[Formula, Loaded]:
        """Export the formulas as one snippet, and build it. The functions survive a fork."""
        if self.runner is None:
            raise LossqError(f"{self.language} cannot be run.")
        if tool := self.missing_tool():
            raise LossqError(
                f"the {self.name} code cannot be run: {tool} is not on the PATH. Install it."
            )
        names = function_names(list(codes), self.runner.reserved)
        arities = {name: len(formula.domain.names) for formula, name in names.items()}
        functions = self.runner.load(self.snippet(list(codes), codes), arities)
        return {formula: functions[name] for formula, name in names.items()}
