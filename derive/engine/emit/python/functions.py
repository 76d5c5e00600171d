"""Python functions for scalars and NumPy arrays."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence

from derive.engine.emit.comments import formula_comment, visible
from derive.engine.emit.infix import WIDTH, InfixPrinter, indented
from derive.engine.emit.names import legal_names
from derive.engine.emit.python.library import reserved
from derive.engine.emit.record import Codes
from derive.engine.emit.shared_routines import SharedRoutines
from derive.engine.floats import operations as ops
from derive.engine.floats.dependencies import integrates, variables
from derive.engine.floats.tree import Assignment, Branch, Program, Routine
from derive.engine.formula import Formula
from derive.engine.functions import Function

__all__ = ["docstring", "python_functions"]

_USAGE = (
    "Scalars give a float, and arrays are broadcast. Input outside the domain raises ValueError, "
    "and NaN gives NaN."
)


class _Printer(InfixPrinter):
    """`module` is `math` for scalars, `np` for arrays, and `xp` where either may come."""

    power_operator = "**"

    def __init__(self, names: Mapping[str, str], routines: Mapping[str, str], module: str) -> None:
        super().__init__(names)
        self.routines, self.module = routines, module
        self.infinity = f"{module}.inf"

    def call(self, operation: ops.Operation, *arguments: str) -> str:
        callee, name = "", ops.word(operation)
        match operation:
            case ops.Integral(routine):
                callee, arguments = "_integral", (f"{self.routines[routine]}__block", *arguments)
            case ops.RoutineCall(routine):
                callee, arguments = self.routines[routine], (self.module, *arguments)
            case ops.PHI1 | ops.MIN | ops.MAX | ops.EXPDD | ops.POW_BY_LOG:
                callee, arguments = f"_{name}", (self.module, *arguments)
            case ops.Remainder():
                callee, arguments = "_horner", (f"_{name.upper()}", *arguments)
            case ops.Compound.IS_INTEGER:
                test = "np.floor({0}) == {0}" if self.module == "np" else "{0}.is_integer()"
                return test.format(*arguments)
            case ops.ABS:
                callee = "abs"
            case Function() if operation.spelling("math") and operation.spelling("numpy"):
                scalar, array = operation.spelling("math"), operation.spelling("numpy")
                is_alike = scalar == array
                either = f"(np.{array} if {self.module} is np else math.{scalar})"
                callee = f"{self.module}.{scalar}" if is_alike else either
            case _:
                return super().call(operation, *arguments)
        return f"{callee}({', '.join(arguments)})"

    def assignments(self, assignments: Sequence[Assignment]) -> list[str]:
        return [f"{self.names[each.name]} = {self(each.value)}" for each in assignments]


def docstring(lines: list[str]) -> list[str]:
    """No line can close it, or pass for an example that doctest would run."""
    safe = [line.replace("\\", "\\\\").replace('"', '\\"').replace(">>>", ">> >") for line in lines]
    return [f'"""{safe[0]}"""'] if len(safe) == 1 else [f'"""{safe[0]}', *safe[1:], '"""']


def _bracketed(head: str, items: Sequence[str], tail: str, levels: int = 0) -> list[str]:
    """On one line if it fits, and otherwise as a formatter would break it."""
    room, joined = WIDTH - 4 * levels, ", ".join(items)
    if len(head + joined + tail) <= room:
        return [head + joined + tail]
    inner = [joined] if len(joined) + 4 <= room else [f"{item}," for item in items]
    return [head, *indented(inner), tail]


def _if(tests: Sequence[str], levels: int) -> list[str]:
    line = f"if {' and '.join(tests)}:"
    if len(line) + 4 * levels <= WIDTH:
        return [line]
    return ["if (", *indented([tests[0], *(f"and {test}" for test in tests[1:])]), "):"]


def python_functions(names: Mapping[Formula, str], codes: Codes, stem: str) -> list[str]:
    """Those of one file. `stem` sets the routines that they share apart from any pasted beside."""
    # Two underscores keep the parts of `f` apart from those of a formula named `f_near`.
    shared = SharedRoutines(stem, lambda owner, word: f"_{owner}__in_{word}")
    return [_functions(formula, name, codes, shared) for formula, name in names.items()]


def _functions(formula: Formula, name: str, codes: Codes, shared: SharedRoutines) -> str:
    """The public function, its array kernel, one function for each branch, and its routines."""
    program, remark = codes[formula]
    routines, new = shared.claim(formula, name, program)
    main = _Writer(program, f"_{name}", routines)
    text = formula_comment(formula, main.names, _USAGE, remark)
    parts = [main.public(program, name, text), *main.parts()]
    for routine in new:
        writer = _Writer(routine, routines[routine.name], routines)
        parts += [writer.routine(), *writer.parts()]
    return "\n\n\n".join("\n".join(map(_folded, part)) for part in parts)


def _folded(line: str) -> str:
    """An assignment or a return that is too long, broken inside brackets."""
    statement = re.fullmatch(r"(    )(\w+ = |return )(.*)", line)
    if statement is None or len(line) <= WIDTH:
        return line
    margin, head, value = statement.groups()
    rows = textwrap.wrap(value, WIDTH - 8, break_long_words=False, break_on_hyphens=False)
    return "\n".join([f"{margin}{head}(", *(2 * margin + row for row in rows), f"{margin})"])


class _Writer:
    """For a program or a routine, whose private functions' names start with `stem`."""

    def __init__(self, program: Program | Routine, stem: str, routines: Mapping[str, str]) -> None:
        self.program, self.stem, self.routines = program, stem, routines
        self.names = legal_names(program, reserved)
        self.parameters = [self.names[each] for each in program.parameters]

    def _printer(self, module: str) -> _Printer:
        return _Printer(self.names, self.routines, module)

    def _signature(self, name: str, kind: str, returns: str, *first: str) -> list[str]:
        typed = [*first, *(f"{each}: {kind}" for each in self.parameters)]
        return _bracketed(f"def {name}(", typed, f") -> {returns}")

    def _arguments(self, branch: Branch) -> list[str]:
        used = variables(branch.result, *(each.value for each in branch.assignments))
        known = (*self.program.parameters, *(each.name for each in self.program.prelude))
        return [self.names[each] for each in known if each in used]

    def public(self, program: Program, name: str, text: list[str]) -> list[str]:
        if not self.parameters:
            body = ['with np.errstate(all="ignore"):', f"    return float({self.stem}__block())"]
            return [f"def {name}() -> float:", *indented([*docstring(text), *body])]
        keywords = [f"{each}={each}" for each in self.parameters]
        body = [
            *docstring(text),
            *self._scalar_path(program),
            *_bracketed("return _blockwise(", [f"{self.stem}__block", *keywords], ")", 1),
        ]
        return [
            "@overload",
            *self._signature(name, "float", "float: ..."),
            "@overload",
            *self._signature(name, "ArrayLike", "float | _Array: ..."),
            *self._signature(name, "ArrayLike", "float | _Array:"),
            *indented(body),
        ]

    def routine(self) -> list[str]:
        body = [
            "if xp is np:",
            *indented(_bracketed(f"return {self.stem}__block(", self.parameters, ")", 2)),
            *self._choices(1),
        ]
        return [*self._signature(self.stem, "_Real", "_Real:", "xp: Any"), *indented(body)]

    def parts(self) -> list[list[str]]:
        return [self._kernel(), *map(self._branch, self.program.branches)]

    def _scalar_path(self, program: Program) -> list[str]:
        """Quadrature works on arrays, so a formula that needs it gains nothing from `math`."""
        if integrates(program):
            return []
        guards = [" and ".join(self._printer("math").guard(guard)) for guard in program.guards]
        conversions = [f"{each} = float({each})" for each in self.parameters]
        return [
            *_if([f"isinstance({each}, _SCALAR)" for each in self.parameters], 1),
            "    try:",
            *indented([*conversions, *_if(guards, 3), *indented(self._choices(4))], 2),
            "    except (ArithmeticError, TypeError, ValueError):",
            "        pass  # floats raise or turn complex where NumPy gives infinity or NaN",
        ]

    def _choices(self, levels: int) -> list[str]:
        write = self._printer("math")
        lines = write.assignments(self.program.prelude)
        for branch in self.program.branches:
            head = f"return float({self.stem}__{branch.name}("
            call = _bracketed(head, ["math", *self._arguments(branch)], "))", levels + 1)
            if branch is self.program.branches[-1] or not branch.conditions:
                return [*lines, *call]
            lines += [*_if([*map(write.condition, branch.conditions)], levels), *indented(call)]
        return lines

    def _kernel(self) -> list[str]:
        write = self._printer("np")
        body = []
        if isinstance(self.program, Program):
            for guard in self.program.guards:
                name = self.names[guard.name]
                rule = json.dumps(visible([guard.rule])[0], ensure_ascii=False)
                items = [f'"{name}"', name, rule, *write.guard(guard)]
                body += _bracketed("_require(", items, ")", 1)
        elif self.parameters:
            body += _bracketed(
                f"[{', '.join(self.parameters)}] = np.broadcast_arrays(", self.parameters, ")", 1
            )
        body += [*write.assignments(self.program.prelude), "return _select("]
        body.append(f"    {self.parameters[0]}.shape," if self.parameters else "    (),")
        for branch in self.program.branches:
            tests = [*map(write.condition, branch.conditions)]
            test = tests[0] if len(tests) == 1 else " & ".join(f"({each})" for each in tests)
            test = "True" if branch is self.program.branches[-1] or not tests else test
            items = [test, f"{self.stem}__{branch.name}", *self._arguments(branch)]
            body += indented(_bracketed("(", items, "),", 2))
        kind = "_Array" if isinstance(self.program, Program) else "_Real"
        return [*self._signature(f"{self.stem}__block", kind, "_Array:"), *indented([*body, ")"])]

    def _branch(self, branch: Branch) -> list[str]:
        write = self._printer("xp")
        typed = ["xp: Any", *(f"{each}: _Real" for each in self._arguments(branch))]
        body = [
            *(docstring(visible([branch.comment])) if branch.comment else []),
            *write.assignments(branch.assignments),
            f"return {write(branch.result)}",
        ]
        head = _bracketed(f"def {self.stem}__{branch.name}(", typed, ") -> _Real:")
        return [*head, *indented(body)]
