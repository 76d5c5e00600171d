"""What a formula's public function does with its inputs, for scalars and for arrays."""

from collections.abc import Sequence

from derive.engine.emit.infix import indented
from derive.engine.emit.python.cases import CaseFunctions
from derive.engine.emit.python.text import array_test, as_floats, bracketed, literal, scalar_guard
from derive.engine.floats.tree import Node

__all__ = ["EntryPoints"]

_FEW_STEPS = 4  # which may as well be written for scalars and again for arrays


class EntryPoints(CaseFunctions):
    #: The name of the function that scalars and arrays share, once there is one.
    _body: str | None = None

    def shared_body(self) -> list[str]:
        """One function for scalars and arrays, unless they would have little in common."""
        _, steps, result = self.layout.body
        most = _FEW_STEPS if isinstance(result, tuple) else 1
        if len(steps) <= most and all(isinstance(each.value, Node) for each in steps):
            return []
        self._body = self.writer.fresh(self.stem)
        return self.function(self._body, self.parameters, self.layout.body)

    def _called_body(self, module: str) -> str:
        return f"{self._body}({', '.join([module, *self.parameters])})"

    def on_scalars(self) -> list[str]:
        write, names = self.printers["math"], self.parameters
        lines = self._returned_float()
        tests: list[str] = []  # those with no step between them share a statement
        for steps, requirement in reversed(self.layout.checks):
            tests.insert(0, write.condition(requirement.condition))
            if steps:
                head = f"if {' and '.join(tests)}:"
                lines, tests = [*self.steps(steps, "math"), head, *indented(lines)], []
        tests[:0] = (scalar_guard(each, write) for each in self.definition.guards)
        guards = " and ".join(tests)
        return [
            f"if {' and '.join(f'isinstance({each}, _SCALAR)' for each in names)}:",
            "    try:",
            *indented([as_floats(names), f"if {guards}:", *indented(lines)], 8),
            "    except (ArithmeticError, TypeError, ValueError):",
            "        pass  # floats raise or turn complex where NumPy gives infinity or NaN",
        ]

    def _returned_float(self) -> list[str]:
        write, (_, steps, result) = self.printers["math"], self.layout.body
        if self._body:
            return [f"return float({self._called_body('math')})"]
        lines = self.steps(steps, "math")
        if not isinstance(result, tuple):
            return [*lines, f"return float({write(result)})"]
        return [*lines, *self.tests_in_turn(result, "float({})", 20)]

    def on_arrays(self) -> list[str]:
        lines = self._requirements()
        if self._body:
            return [*lines, f"return {self._called_body('np')}"]
        body = self.layout.body
        return [*lines, *self.writer.remark(body.comment), *self.block(body, "np", self.stem)]

    def _requirements(self) -> list[str]:
        writer, write, lines = self.writer, self.printers["np"], []

        def required(parameter: str, rule: str, tests: Sequence[str]) -> list[str]:
            name = write.names[parameter]
            return bracketed("_require(", [f'"{name}"', name, literal(rule), *tests], ")", 4)

        for guard in self.definition.guards:
            tests = [*writer.finite_bounds(guard, write), *writer.wholeness(guard, write)]
            lines += required(guard.name, guard.rule, tests)
        wholes = self.definition.requirements
        for (steps, each), whole in zip(self.layout.checks, wholes, strict=True):
            lines += self.steps(steps, "np")
            lines += required(each.parameter, each.rule, [array_test(each, whole, write)])
        return lines

    def constant(self) -> list[str]:
        """The body of a formula that has no parameter."""
        comment, steps, result = self.layout.body
        lines = [*self.writer.remark(comment), *self.steps(steps, "np")]
        if isinstance(result, tuple):
            lines += [*self.table("value =", result, "np", self.stem), "return float(value)"]
        else:
            lines.append(f"return float({self.printers['np'](result)})")
        return ['with np.errstate(all="ignore"):', *indented(lines)]
