"""One definition in a file for a routine that several of its formulas call."""

from collections.abc import Callable
from dataclasses import replace

from derive.engine.algebra.calls import is_composed
from derive.engine.emit.names import routine_names
from derive.engine.floats.tree import Program, Routine, renamed
from derive.engine.formula import Formula

__all__ = ["SharedRoutines"]


class SharedRoutines:
    """`identifier` takes an owner and a word. `stem` owns the formulas that others call."""

    def __init__(self, stem: str, identifier: Callable[[str, str], str]) -> None:
        self.stem, self.identifier = stem, identifier
        self._defined: dict[Routine, str] = {}

    def claim(
        self, formula: Formula, name: str, program: Program
    ) -> tuple[dict[str, str], list[Routine]]:
        """The identifier of each routine, and those that the file does not have yet."""
        owner = self.stem if is_composed(formula.expression) else name
        words, identifiers, new = routine_names(program), dict[str, str](), []
        for routine in program.routines:
            # Two are the same only if they also call the same routines.
            key = replace(renamed(routine, identifiers), name=f"{owner} {routine.name}")
            if key not in self._defined:
                wanted = self.identifier(owner, words[routine.name])
                is_taken = wanted in self._defined.values()
                self._defined[key] = (
                    self.identifier(name, words[routine.name]) if is_taken else wanted
                )
                new.append(routine)
            identifiers[routine.name] = self._defined[key]
        return identifiers, new
