"""Python functions for scalars and NumPy arrays."""

import keyword
from collections.abc import Sequence
from typing import ClassVar

from derive.emit.describe import PROMISE, describe, wrap
from derive.emit.infix import InfixPrinter
from derive.emit.names import legal_names
from derive.records import Formula
from derive.stabilize import stabilize
from derive.tree import Assignment, Branch, Var, phi_order, walk

__all__ = ["docstring", "python_functions"]

_WIDTH = 100
_RESERVED = {
    *keyword.kwlist,
    *("abs", "float", "isinstance", "kernel", "len", "math", "np", "overload", "xp"),
    *("ArithmeticError", "ValueError", "l", "O", "I"),
}


class _Printer(InfixPrinter):
    power_operator = "**"
    _LIBRARY: ClassVar = ("exp", "expm1", "log", "log1p")

    def __init__(self, names: dict[str, str], module: str) -> None:
        super().__init__(names)
        self.infinity = f"{module}.inf"
        self.is_integer = "np.floor({0}) == {0}" if module == "np" else "{0}.is_integer()"
        self.functions = {name: f"{module}.{name}({{}})" for name in self._LIBRARY}
        self.functions |= {"abs": "abs({})", "phi1": f"_phi1({module}, {{}})"}

    def call(self, name: str, *arguments: str) -> str:
        if phi_order(name) > 1:
            return f"_horner(_{name.upper()}, {arguments[0]})"
        return super().call(name, *arguments)

    def assignments(self, assignments: Sequence[Assignment]) -> list[str]:
        return [f"{self.names[each.name]} = {self(each.value)}" for each in assignments]


def docstring(lines: list[str]) -> list[str]:
    safe = [line.replace("\\", "\\\\").replace('"', '\\"') for line in lines]
    return [f'"""{safe[0]}"""'] if len(safe) == 1 else [f'"""{safe[0]}', *safe[1:], '"""']


def _indented(lines: Sequence[str], levels: int = 1) -> list[str]:
    return [" " * 4 * levels + line if line else "" for line in lines]


def _bracketed(head: str, items: Sequence[str], tail: str, levels: int = 0) -> list[str]:
    """On one line if it fits, and otherwise as a formatter would break it."""
    room, joined = _WIDTH - 4 * levels, ", ".join(items)
    if len(head + joined + tail) <= room:
        return [head + joined + tail]
    inner = [joined] if len(joined) + 4 <= room else [f"{item}," for item in items]
    return [head, *_indented(inner), tail]


def _if(tests: Sequence[str], levels: int) -> list[str]:
    line = f"if {' and '.join(tests)}:"
    if len(line) + 4 * levels <= _WIDTH:
        return [line]
    return ["if (", *_indented([tests[0], *(f"and {test}" for test in tests[1:])]), "):"]


def python_functions(formula: Formula, name: str, accuracy: str | None) -> str:
    """The public function, its array kernel, and one function for each branch."""
    writer = _Writer(formula, name)
    parts = [
        writer.public(accuracy or PROMISE),
        writer.kernel(),
        *map(writer.branch, writer.program.branches),
    ]
    return "\n\n\n".join("\n".join(part) for part in parts)


class _Writer:
    def __init__(self, formula: Formula, name: str) -> None:
        self.formula, self.name = formula, name
        self.program = stabilize(formula.expression, formula.domain)
        self.names = legal_names(self.program, _RESERVED)
        self.parameters = [self.names[each] for each in self.program.parameters]

    def _signature(self, name: str, kind: str, returns: str, *first: str) -> list[str]:
        typed = [*first, *(f"{each}: {kind}" for each in self.parameters)]
        return _bracketed(f"def {name}(", typed, f") -> {returns}")

    def _arguments(self, branch: Branch) -> list[str]:
        roots = (branch.result, *(each.value for each in branch.assignments))
        used = {node.name for node in walk(*roots) if isinstance(node, Var)}
        known = (*self.program.parameters, *(each.name for each in self.program.prelude))
        return [self.names[each] for each in known if each in used]

    def public(self, accuracy: str) -> list[str]:
        usage = (
            "Scalars give a float, and arrays are broadcast. Input outside the domain raises "
            "ValueError, and NaN gives NaN."
        )
        text = [*describe(self.formula), "", *wrap(f"{usage} {accuracy}", hanging="")]
        keywords = [f"{each}={each}" for each in self.parameters]
        body = [
            *docstring(text),
            *_if([f"isinstance({each}, _SCALAR)" for each in self.parameters], 1),
            "    try:",
            *_indented(self._scalar_path(), 2),
            "    except (ArithmeticError, ValueError):",
            "        pass  # math raises where NumPy gives infinity",
            *_bracketed("return _blockwise(", [f"_{self.name}_block", *keywords], ")", 1),
        ]
        return [
            "@overload",
            *self._signature(self.name, "float", "float: ..."),
            "@overload",
            *self._signature(self.name, "ArrayLike", "float | _Array: ..."),
            *self._signature(self.name, "ArrayLike", "float | _Array:"),
            *_indented(body),
        ]

    def _scalar_path(self) -> list[str]:
        write = _Printer(self.names, "math")
        choices = write.assignments(self.program.prelude)
        for branch in self.program.branches:
            head = f"return float(_{self.name}_{branch.name}("
            call = _bracketed(head, ["math", *self._arguments(branch)], "))", 5)
            if branch is self.program.branches[-1]:
                choices += call
            else:
                choices += [*_if([*map(write.condition, branch.conditions)], 4), *_indented(call)]
        guards = [" and ".join(write.guard(guard)) for guard in self.program.guards]
        conversions = [f"{each} = float({each})" for each in self.parameters]
        return [*conversions, *_if(guards, 3), *_indented(choices)]

    def kernel(self) -> list[str]:
        write = _Printer(self.names, "np")
        body = []
        for guard in self.program.guards:
            name = self.names[guard.name]
            items = [f'"{name}"', name, f'"{guard.rule}"', *write.guard(guard)]
            body += _bracketed("_require(", items, ")", 1)
        body += [*write.assignments(self.program.prelude), "return _select("]
        body.append(f"    len({self.parameters[0]}),")
        for branch in self.program.branches:
            tests = [*map(write.condition, branch.conditions)]
            test = tests[0] if len(tests) == 1 else " & ".join(f"({each})" for each in tests)
            test = "True" if branch is self.program.branches[-1] else test
            items = [test, f"_{self.name}_{branch.name}", *self._arguments(branch)]
            body += _indented(_bracketed("(", items, "),", 2))
        return [
            *self._signature(f"_{self.name}_block", "_Array", "_Array:"),
            *_indented([*body, ")"]),
        ]

    def branch(self, branch: Branch) -> list[str]:
        write = _Printer(self.names, "xp")
        typed = ["xp: Any", *(f"{each}: _Real" for each in self._arguments(branch))]
        body = [
            *docstring([branch.comment]),
            *write.assignments(branch.assignments),
            f"return {write(branch.result)}",
        ]
        head = _bracketed(f"def _{self.name}_{branch.name}(", typed, ") -> _Real:")
        return [*head, *_indented(body)]
